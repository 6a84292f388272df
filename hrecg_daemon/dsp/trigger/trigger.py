"""Beat detection: which of the QRS energy's peaks are beats.

Each peak has evidence for or against it, from its height over a threshold that lies between the
background and the recent beats. Each interval has a cost, from how unlike the recent rhythm it
is. A peak is a beat if it lies on the best-scoring chain of peaks over the next second or so. In
a clean signal the evidence outweighs any cost, so ectopic beats are kept; in noise the rhythm
decides. The same rule finds a small beat in a pause, and passes over P and T waves.
"""

import math
from collections import deque
from statistics import median

from hrecg_daemon.dsp.conditioning.stretch import Stretch
from hrecg_daemon.dsp.trigger.qrs_energy import Peak, QrsEnergy
from hrecg_daemon.settings.processing import TriggerSettings

# Tuned on the labels of the MIT-BIH databases and on synthetic extremes (docs/validation.md).
# Evidence and costs are in natural logarithms of a peak's height over its threshold.
_HORIZON_S = 1.0
_MEMORY_BEATS = 9
_BACKGROUND_GAIN = 2.6
"""The factor from the background to the height of the peaks that noise makes."""
_LEAST_CONTRAST = 2.7
"""No threshold is nearer the background than this, so that pure noise gives no beats."""
_HIGHEST_THRESHOLD = 0.65
_MOST_EVIDENCE = 2.0
_HOPELESS = -1.2
_EARLY, _EARLY_COST, _NOISE_COST = 0.75, 0.3, 0.9
"""Under this fraction of the usual interval a beat costs, and the more so in noise."""
_LATE, _LATE_COST, _MOST_LATE_COST = 1.3, 0.65, 0.6
_T_WAVE_S, _P_WAVE_S, _WAVE_RATIO, _WAVE_COST = 0.37, 0.28, 0.6, 1.5
"""A much smaller peak this soon after or before a beat is likely its T or P wave."""


class Trigger:
    """The beat detector.

    It is causal and streaming, and reports a beat within about two seconds.
    """

    def __init__(self, settings: TriggerSettings, rate_hz: float, lead_count: int) -> None:
        self._settings = settings
        self._rate_hz = rate_hz
        self._energy = QrsEnergy(rate_hz, lead_count)
        self._pending: deque[Peak] = deque()
        self._last: Peak | None = None
        self._intervals_s = deque([0.8], _MEMORY_BEATS)
        self._heights = deque([1.0], _MEMORY_BEATS)
        self._interval_s, self._height = 0.8, 1.0
        self._samples = 0

    @property
    def decided_until(self) -> int:
        """Every beat before this sample has been given out."""
        return math.floor((self._energy.known_until_s - _HORIZON_S) * self._rate_hz)

    def process(self, stretch: Stretch) -> list[int]:
        """The sample index of each beat now decided, to within about 20 ms."""
        self._samples += len(stretch)
        self._pending += self._energy.process(stretch)
        return self._decide(self._energy.known_until_s - _HORIZON_S)

    def finish(self) -> list[int]:
        self._pending += self._energy.finish()
        return self._decide(self._samples / self._rate_hz)

    def _decide(self, until_s: float) -> list[int]:
        beats = []
        while self._pending and self._pending[0].time_s < until_s:
            if self._opens_best_chain():
                self._remember(self._pending[0])
                beats.append(max(0, round(self._pending[0].time_s * self._rate_hz)))
            self._pending.popleft()
        return beats

    def _remember(self, beat: Peak) -> None:
        if self._last is not None:
            self._intervals_s.append(min(beat.time_s - self._last.time_s, 2.5))
            self._interval_s = median(self._intervals_s)
        self._heights.append(beat.height)
        # The lower third, so that small beats among large ectopic ones set the threshold.
        self._height = min(1.0, max(0.3, sorted(self._heights)[len(self._heights) // 3]))
        self._last = beat

    def _opens_best_chain(self) -> bool:
        first = self._pending[0]
        if self._evidence(first) < _HOPELESS:
            return False
        end_s = first.time_s + _HORIZON_S
        # For each peak, the best chain that ends there: its score, and whether it holds `first`.
        chains: list[tuple[Peak | None, float, bool]] = [(self._last, 0.0, False)]
        for peak in self._pending:
            if peak.time_s > end_s:
                break
            if (evidence := self._evidence(peak)) >= _HOPELESS:
                score, holds = max((s - self._cost(p, peak), h) for p, s, h in chains)
                chains.append((peak, score + evidence, holds or peak is first))
        end_s = min(end_s, self._samples / self._rate_hz)
        return max((s - (self._lateness(end_s - p.time_s) if p else 0), h) for p, s, h in chains)[1]

    def _evidence(self, peak: Peak) -> float:
        noise = _BACKGROUND_GAIN * peak.background
        threshold = noise + self._settings.threshold * max(0.0, self._height - noise)
        threshold = max(min(threshold, _HIGHEST_THRESHOLD), _LEAST_CONTRAST * peak.background)
        evidence = math.log(peak.height / threshold)
        return evidence if evidence < 0 else _MOST_EVIDENCE * math.tanh(evidence / _MOST_EVIDENCE)

    def _cost(self, earlier: Peak | None, later: Peak) -> float:
        if earlier is None:
            return 0.0
        interval_s = later.time_s - earlier.time_s
        if 1000 * interval_s < self._settings.refractory_ms:
            return math.inf
        cost = self._lateness(interval_s)
        if interval_s < _EARLY * self._interval_s:
            weight = _EARLY_COST + _NOISE_COST * min(later.background, 0.5)
            cost += weight * math.log(_EARLY * self._interval_s / interval_s)
        step = math.log(later.height / earlier.height)
        if interval_s < (_P_WAVE_S if step > 0 else _T_WAVE_S):
            cost += _WAVE_COST * max(0.0, abs(step) + math.log(_WAVE_RATIO))
        return cost

    def _lateness(self, interval_s: float) -> float:
        excess = interval_s / (_LATE * self._interval_s)
        return min(_LATE_COST * math.log(excess), _MOST_LATE_COST) if excess > 1 else 0.0
