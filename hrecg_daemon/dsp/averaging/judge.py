"""Whether a beat is fit to be averaged, judged on its own (docs/methods.md)."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import gt

import numpy as np
from scipy import signal

from hrecg_daemon.dsp.averaging.rhythm import Rhythm
from hrecg_daemon.dsp.averaging.seeding import Seed
from hrecg_daemon.dsp.averaging.template import Match, Template
from hrecg_daemon.dsp.averaging.window import CutBeat, Window
from hrecg_daemon.dsp.conditioning.stretch import EVERY_ROW, Mark, Rows
from hrecg_daemon.model.blocks import Floats, runs
from hrecg_daemon.model.events import Reason
from hrecg_daemon.model.leads import DERIVED_LIMB, XYZ
from hrecg_daemon.settings.processing import AveragingSettings

UNLIKE = (Reason.CORRELATION, Reason.AMPLITUDE)
_NEAR_QRS_MS = (-100, 150)
"""A gap here would touch the QRS or a late potential."""
_NOISE_ZONE_MS, _NOISE_ZONE_GAP_MS = (150, 360), 20
"""A longer gap here would pass for a quiet stretch, and be taken as the noise sample."""
_LIVE_UV = 15.0
"""RMS of a lead's QRS above which its disappearance can be told."""
_DEAD_SIZE = 0.2
_HARMLESS_NOISE_UV = 3.0
_NOISE_MEMORY = 32
_MOST_BRIDGED = 0.99
_TERMS = 16, 64
"""The beats that the first template serves for, and the most: each serves twice as long."""
_TEMPLATE_MEMORY, _LATEST_BEATS, _RELATED = 128, 8, 0.5


@dataclass(slots=True)
class Judgement:
    reason: Reason | None
    match: Match
    noise_uv2: list[float]
    """Each lead's variance outside the QRS, in the late-potential band."""
    bridged: float = 0.0
    """The share of the noise zone that was lost and bridged."""
    drifted: bool = False
    """Whether the beat is like the latest beats, but not like the template."""
    leads: tuple[str, ...] = ()
    """The leads to blame, if any are."""


def signal_fault(
    beat: CutBeat, start: int, window: Window, settings: AveragingSettings, rows: Rows = EVERY_ROW
) -> tuple[Reason | None, list[int]]:
    """What is wrong with the samples of the window at `start`, and in which of these rows."""
    if start not in beat.recorded or start + window.length - 1 not in beat.recorded:
        return Reason.INCOMPLETE, []
    marks = beat.signal.marks[rows, start : start + window.length]
    if not np.count_nonzero(marks):
        return None, []
    by_lead = np.bitwise_or.reduce(marks, axis=1)
    for mark, reason in ((Mark.LEAD_OFF, Reason.LEAD_OFF), (Mark.SATURATED, Reason.SATURATION)):
        if leads := np.flatnonzero(by_lead & mark.value).tolist():
            return reason, leads
    lost = marks[0] > 0
    gaps = runs(lost)

    def longest_ms(span_ms: tuple[float, float]) -> float:
        span = window.span(*span_ms)
        touching = (n for at, n in gaps if at < span.stop and at + n > span.start)
        return max(touching, default=0) * 1000 / window.rate_hz

    if (
        by_lead[0] & Mark.GAP.value
        or longest_ms(_NEAR_QRS_MS) > settings.bridge_ms
        or longest_ms(_NOISE_ZONE_MS) > _NOISE_ZONE_GAP_MS
        or lost[window.qrs].mean() > settings.lost_fraction
    ):
        return Reason.GAP, []
    return None, []


class Judge:
    """Holds the template, and what is usual for noise and rhythm.

    Beats are matched to the template a run at a time, and then judged in turn. The template
    changes only after so many beats, so it does not matter how they were cut into runs.
    """

    def __init__(self, settings: AveragingSettings, leads: Sequence[str], seed: Seed) -> None:
        """`leads` are the names of the template's rows."""
        self._settings, self._leads = settings, leads
        window = self._window = seed.template.window
        successive = zip(seed.beats, seed.beats[1:], strict=False)
        self.rhythm = Rhythm(
            later.interval_s
            for earlier, later in successive
            if later.interval_s == (later.index - earlier.index) / window.rate_hz
        )
        self._last_had_shape = False
        self._noise_zone = window.span(*_NOISE_ZONE_MS)

        spared, energy = (*XYZ, *DERIVED_LIMB), seed.template.lead_energy
        least = np.array([0 if lead in spared else settings.channel_correlation for lead in leads])
        if settings.correlation_mode == "per_lead":
            least = np.maximum(least, settings.correlation)
        # A lead with no signal has no correlation to test; the result says that it is flat.
        self._least = [(i, r) for i, r in enumerate(least.tolist()) if r and energy[i] > 1e-6]
        self._live = energy > _LIVE_UV**2 * seed.template.qrs_uv.shape[1]
        self._template_beats = len(seed.beats)
        self._latest: deque[Floats] = deque(maxlen=_LATEST_BEATS)
        self._use(seed.template, _TERMS[0])

        # The quiet parts of the beat: clear of this QRS, and at a high rate of its neighbours.
        clear_ms = 850 * (self.rhythm.usual_s or 1) - 70
        after = window.span(70, min(300, max(110, clear_ms)))
        self._quiet = np.zeros(after.stop)
        self._quiet[window.span(-min(200, clear_ms), -65)] = self._quiet[after] = 1
        self._quiet /= self._quiet.sum()
        aligned, _ = self.template.align(np.array([beat.signal.uv for beat in seed.beats]))
        self._recent_uv2 = np.resize(self._noise_uv2(aligned), (_NOISE_MEMORY, len(leads)))
        self._accepted = 0
        self._renew_noise_limit()

    def judge(self, beat: CutBeat) -> Judgement:
        match, noise_uv2 = self._matched(beat)
        start, rows = round(match.start), self.template.rows
        reason, leads = signal_fault(beat, start, self._window, self._settings, rows)
        if reason is None:
            reason, leads = self._shape_fault(match)
        drifted = False
        if reason in UNLIKE and (again := self._against_latest(match)):
            match, reason, drifted = again, None, True
        premature = self.rhythm.is_premature(beat.interval_s, self._settings.premature_ratio)
        if reason is None and self._last_had_shape and beat.interval_s:
            self.rhythm.add(beat.interval_s)
        self._last_had_shape = reason is None
        if reason is None and premature:
            reason = Reason.PREMATURE
        if reason is None and any(noisy := list(map(gt, noise_uv2, self._limit_uv2))):
            reason, leads = Reason.NOISE, np.flatnonzero(noisy).tolist()
        if reason is not None:
            return Judgement(reason, match, noise_uv2, leads=tuple(self._leads[i] for i in leads))
        lost = beat.signal.marks[rows][0, start:][self._noise_zone]
        bridged = min(_MOST_BRIDGED, int(np.count_nonzero(lost)) / len(lost))
        return Judgement(None, match, noise_uv2, bridged, drifted)

    def accept(self, judged: Judgement) -> None:
        """Learn from an accepted beat.

        Only such beats set the shape and the noise that are usual.
        """
        self._latest.append(judged.match.uv)
        self._term_uv += judged.match.uv
        self._term_beats += 1
        self._recent_uv2[self._accepted % _NOISE_MEMORY] = judged.noise_uv2
        self._accepted += 1
        if self._accepted % 8 == 0:
            self._renew_noise_limit()

    def revives_a_lead_of(self, other: "Judge") -> bool:
        """A lead that was dead when the other template was made has a QRS in this one."""
        was_dead = other.template.lead_energy < _DEAD_SIZE**4 * self.template.lead_energy
        return bool((self._live & was_dead).any())

    def _renew_template(self) -> None:
        old, beats = self.template, self._template_beats + self._term_beats
        uv = (self._template_beats * old.uv + self._term_uv) / beats
        self._template_beats = min(beats, _TEMPLATE_MEMORY)
        self._use(Template(self._window, uv, old.rows, old.lag), min(2 * self._term, _TERMS[1]))

    def _use(self, template: Template, term: int) -> None:
        """Judge the next `term` beats by this template."""
        self.template: Template = template
        self._term = self._left = term
        self._term_uv, self._term_beats = np.zeros_like(template.uv), 0
        self._run: Floats | None = None
        self._ahead: dict[int, tuple[Match, list[float]]] = {}

    def _against_latest(self, match: Match) -> Match | None:
        """The beat over the mean of the latest that were accepted, if it is like them.

        An ST segment can rise faster than the template follows. A sudden change fails here too.
        """
        if match.correlation < _RELATED or len(self._latest) < _LATEST_BEATS:
            return None
        latest = Template(self._window, np.mean(self._latest, axis=0), self.template.rows)
        [again] = latest.compare(match.uv[None], np.array([match.start]))
        return again if self._shape_fault(again)[0] is None else None

    def _matched(self, beat: CutBeat) -> tuple[Match, list[float]]:
        if not self._left:
            self._renew_template()
        if beat.run is None or beat.run is not self._run or beat.place not in self._ahead:
            cuts = beat.signal.uv[None] if beat.run is None else beat.run[beat.place :]
            aligned, starts = self.template.align(cuts[: self._left])
            matches, noises = self.template.compare(aligned, starts), self._noise_uv2(aligned)
            self._run = beat.run
            self._ahead = dict(enumerate(zip(matches, noises.tolist(), strict=True), beat.place))
        self._left -= 1
        return self._ahead[beat.place]

    def _shape_fault(self, match: Match) -> tuple[Reason | None, list[int]]:
        # Correlation is blind to scale, and over all leads together to one that has gone dead.
        if match.correlation > 0.5 and min(match.lead_sizes) < _DEAD_SIZE * match.size:
            dead = np.array(match.lead_sizes) < _DEAD_SIZE * match.size
            rest = np.array(match.lead_correlations)[~dead & self._live]
            if (dead & self._live).any() and (rest > 0.95).all():
                return Reason.LEAD_OFF, np.flatnonzero(dead & self._live).tolist()
        if match.correlation < self._settings.correlation:
            return Reason.CORRELATION, []
        if unlike := [i for i, least in self._least if match.lead_correlations[i] < least]:
            return Reason.CORRELATION, unlike
        if abs(match.size - 1) > self._settings.amplitude_tolerance:
            return Reason.AMPLITUDE, []
        return None, []

    def _noise_uv2(self, aligned: Floats) -> Floats:
        """Measure the noise power of aligned beats against the template, as [beats, leads]."""
        rows, length = self.template.rows, len(self._quiet)
        residue = aligned[:, rows, :length] - self.template.uv[rows, :length]
        filtered = signal.sosfilt(_band(self._window.rate_hz), residue - residue[..., :1])
        variance: Floats = np.vecdot(filtered * filtered, self._quiet)
        return variance

    def _renew_noise_limit(self) -> None:
        usual_uv2 = np.sort(self._recent_uv2, axis=0)[_NOISE_MEMORY // 2]
        limit_uv2 = np.maximum(self._settings.noise_ratio**2 * usual_uv2, _HARMLESS_NOISE_UV**2)
        self._limit_uv2: list[float] = limit_uv2.tolist()


@cache
def _band(rate_hz: float) -> Floats:
    return signal.butter(2, (40, min(250, 0.4 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
