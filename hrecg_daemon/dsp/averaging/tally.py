"""Counts of what happened to the beats."""

from collections import Counter, deque
from itertools import repeat
from math import hypot
from operator import add
from statistics import median

from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.averaging.window import CutBeat
from hrecg_daemon.model.events import Reason
from hrecg_daemon.model.result import BeatCounts

SILENCE_S = 5.0
_ENOUGH, _IN_STEP = 30, 0.3


class Pulse:
    """The trigger's own record, whatever became of the beats."""

    def __init__(self, rate_hz: float, from_s: float = 0.0) -> None:
        """Silence is counted from `from_s` after the first frame."""
        self._rate_hz = rate_hz
        self._recent_s: deque[float] = deque(maxlen=8)
        self._intervals = 0
        self._total_s = self._longest_s = 0.0
        self._last_s = from_s

    def add(self, beat: CutBeat) -> None:
        time_s = beat.index / self._rate_hz
        self._longest_s, self._last_s = max(self._longest_s, time_s - self._last_s), time_s
        if beat.interval_s is not None and beat.interval_s < SILENCE_S:
            self._recent_s.append(beat.interval_s)
            # A beat may have been missed in a gap, and the interval would then be two.
            if beat.interval_s < 1.75 * median(self._recent_s):
                self._intervals += 1
                self._total_s += beat.interval_s

    def silence_s(self, now_s: float) -> float:
        return now_s - self._last_s

    def longest_silence_s(self, now_s: float) -> float:
        return max(self._longest_s, self.silence_s(now_s))

    def recent_bpm(self, measured_rate_hz: float | None) -> float | None:
        return self._bpm(median(self._recent_s), measured_rate_hz) if self._recent_s else None

    def mean_bpm(self, measured_rate_hz: float | None) -> float | None:
        if not self._intervals:
            return None
        return self._bpm(self._total_s / self._intervals, measured_rate_hz)

    def _bpm(self, nominal_s: float, measured_rate_hz: float | None) -> float:
        return round(60 / nominal_s * (measured_rate_hz or self._rate_hz) / self._rate_hz, 1)


class Tally:
    def __init__(self) -> None:
        self.accepted = 0
        self.rejected: Counter[Reason] = Counter()
        self.blamed: Counter[tuple[Reason, str]] = Counter()
        self.irregular = 0
        self._mains_sum: list[complex] = []
        self._mains_uv2 = 0.0

    def add(self, decision: Decision, *, irregular: bool) -> None:
        self.irregular += irregular
        if decision.reason is None:
            self.accepted += 1
            if decision.cut and decision.cut.hum:
                phasors = decision.cut.hum.fundamental(decision.index)
                self._mains_sum = list(map(add, phasors, self._mains_sum or repeat(0)))
                self._mains_uv2 += _power(phasors)
        else:
            self.rejected[decision.reason] += 1
            self.blamed.update((decision.reason, lead) for lead in decision.leads)

    def drop_accepted(self) -> None:
        """Count the accepted beats as rejected, because their average has been discarded."""
        self.rejected += Counter({Reason.OLD_TEMPLATE: self.accepted})
        self.accepted, self._mains_sum, self._mains_uv2 = 0, [], 0.0

    @property
    def in_step_with_mains(self) -> bool:
        """Whether the mains meets most beats at one phase, so that averaging does not lessen it."""
        kept_uv2 = _power(self._mains_sum)
        return self.accepted >= _ENOUGH and kept_uv2 > _IN_STEP * self.accepted * self._mains_uv2

    def counts(self) -> BeatCounts:
        rejected = {reason.value: count for reason, count in self.rejected.most_common()}
        detected = self.accepted + self.rejected.total()
        return BeatCounts(detected=detected, accepted=self.accepted, rejected=rejected)


def _power(phasors: list[complex]) -> float:
    return hypot(*map(abs, phasors)) ** 2
