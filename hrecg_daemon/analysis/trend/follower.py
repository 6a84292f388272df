"""Cuts a recording into successive averages, and accounts for what lies between them."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.analysis.protocol import Follower
from hrecg_daemon.analysis.row_results import BeginResult
from hrecg_daemon.analysis.trend.declaration import TREND, Gap
from hrecg_daemon.analysis.trend.rows import TrendAverage, TrendRows
from hrecg_daemon.dsp.averaging.averager import stop_rule
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.averaging.window import CutBeat
from hrecg_daemon.model.events import Reason, Row, Table
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.model.result import Ending, Stop

_GAP_S = 15.0
"""A shorter wait between two averages is no gap."""
_SILENCE_S = 60.0
_STALLED_BEATS, _STALLED_SHARE = 60, 0.2
"""An average is given up when so few of so many beats have joined it."""
_SUITING_SHARE = 0.75
"""A template that accepted this share of the beats is kept for the next average."""
_NEAR_TARGET = 1.2
"""An average that is cut short still compares with the rest within this factor of their noise."""

_NO_BEATS = "no beats were detected"
_ENDED = "the recording ended before the average was complete"
_CUT_SHORT = {
    "next_phase": "a phase began before the average was complete",
    "phase_end": "a phase ended before the average was complete",
    "shape_changed": "the beats changed shape",
    "new_template": "a new template was asked for",
}
_REJECTED = {
    Reason.CORRELATION: "the beats differed from the template",
    Reason.AMPLITUDE: "the beats differed from the template",
    Reason.NO_TEMPLATE: "too few beats agreed to make a template",
    Reason.NOISE: "the beats were too noisy",
    Reason.PREMATURE: "the beats were premature",
    Reason.GAP: "frames were lost",
    Reason.LEAD_OFF: "an electrode was off",
    Reason.SATURATION: "a channel was saturated",
}


class TrendFollower(Follower):
    """Applies the stop rule to one average after another. `averaging` itself ignores that rule."""

    def __init__(self, averaging: Averaging, begin_result: BeginResult) -> None:
        self._averaging = averaging
        averaging.selector.replaces_template = False  # A new shape gets a new row instead.
        self._begin_result = begin_result
        self._settings = averaging.average.settings
        self._rate_hz = averaging.average.info.rate_hz
        self._start_s = averaging.average.info.start_s
        self._rows = TrendRows()
        self._detected = 0
        self._template_wanted = False
        self._frame = 0
        """How far the beats have come. One average's stretch ends here, and the next begins."""
        self._measured_rate_hz: float | None = None
        self._covered_s = self._start_s
        """The end of the last row."""
        self._waiting_from_s = self._start_s
        """The time of the last accepted beat or new template."""
        self._causes: dict[str, None] = {}
        """The causes of the gap since the last row, in their order."""
        self._rejected: Counter[Reason] = Counter()
        """The beats that were rejected since `_waiting_from_s`."""
        self._recent: deque[Reason | None] = deque(maxlen=_STALLED_BEATS)
        self._begin()

    @property
    def _now_s(self) -> float:
        return self._start_s + self._frame / self._rate_hz

    def add(self, beat: CutBeat, measured_rate_hz: float | None) -> Iterator[Row]:
        averaging = self._averaging
        self._frame, self._measured_rate_hz = beat.index, measured_rate_hz
        if self._template_wanted:
            self._template_wanted = False
            yield from self._give_up("new_template")
        if (beat.interval_s or 0) > _SILENCE_S:
            yield from self._give_up("too_few_beats", self._cause(self._now_s))
        self._detected += 1
        self._present.builder.add(beat)
        self._note(averaging.add(beat, measured_rate_hz))
        if averaging.selector.shape_changed:
            yield from self._give_up("shape_changed")
        elif stop := self._stop():
            yield self._row(stop)
            counts = averaging.tally.counts()
            self._begin(same_template=counts.accepted / counts.detected >= _SUITING_SHARE)
        elif self._stalled():
            cause = _commonest(Counter(filter(None, self._recent)))
            yield from self._give_up("too_few_beats", cause)

    def end_phase(
        self, frame: int, ended_by: Ending, measured_rate_hz: float | None
    ) -> Iterator[Row]:
        self._measured_rate_hz = measured_rate_hz
        return self._cut_at(frame, ended_by)

    def begin_phase(self, frame: int, phase: Phase) -> Iterator[Row]:
        return self._cut_at(frame, "next_phase")

    def new_template(self) -> None:
        self._template_wanted = True

    def finish(self, frames: int, measured_rate_hz: float | None) -> Iterator[Row | Table]:
        self._frame, self._measured_rate_hz = frames, measured_rate_hz
        end_s = self._now_s
        self._note(self._averaging.finish(measured_rate_hz))
        waited = end_s - self._waiting_from_s > _GAP_S or not self._detected
        yield from self._give_up("end_of_signal", self._cause(end_s) if waited else _ENDED)
        summary = self._rows.summary(frames / self._rate_hz, self._detected, self._gap(end_s))
        yield Table(TREND.name, self._rows.all, summary)

    def _begin(self, *, same_template: bool = False) -> None:
        self._averaging.next_average(same_template=same_template)
        self._present = TrendAverage(self._averaging.average, self._begin_result(self._frame))
        self._first_frame = self._frame
        self._next_look = self._settings.averaging.min_beats
        self._recent.clear()

    def _cut_at(self, frame: int, ended_by: Ending) -> Iterator[Row]:
        """Keep the present average from crossing the start or the end of a phase."""
        if frame == self._first_frame:
            return
        self._frame = frame
        if self._detected:
            yield from self._give_up(ended_by)
        else:
            self._begin()

    def _note(self, steps: Iterable[Decision | Stop]) -> None:
        for step in steps:
            if not isinstance(step, Decision):
                continue
            if self._averaging.selector.judge is not None:
                self._recent.append(step.reason)
            if step.reason is not None:
                self._rejected[step.reason] += 1
                continue
            time_s = self._start_s + step.index / self._rate_hz
            if not self._present.beats and time_s - self._waiting_from_s > _GAP_S:
                self._causes[self._cause(time_s)] = None
            self._present.accept(step, time_s)
            self._waiting_from_s = time_s
            self._rejected.clear()

    def _stop(self) -> Stop | None:
        """The noise takes longer to find than a beat to average, so it is not found every time.

        It falls as 1/√beats, which tells when the target is due. The next look is halfway there.
        """
        rule, beats, average = self._settings.averaging, self._present.beats, self._present.average
        if beats < self._next_look:
            return None
        due = beats * ((average.noise_uv() or 0) / rule.target_noise_uv) ** 2
        halfway = min(int(beats + due) // 2, 3 * beats // 2, rule.max_beats)
        self._next_look = max(beats + 1, halfway)
        return stop_rule(rule, beats, average.noise_uv)

    def _stalled(self) -> bool:
        full = len(self._recent) == _STALLED_BEATS
        return full and self._recent.count(None) < _STALLED_SHARE * _STALLED_BEATS

    def _give_up(self, ended_by: Ending, cause: str | None = None) -> Iterator[Row]:
        """End the average before the stop rule has, and learn a new template.

        `cause` explains any gap that follows, where `ended_by` does not say enough.
        """
        present, settings = self._present, self._settings
        least_beats = max(2, min(settings.criteria.min_beats, settings.averaging.min_beats))
        most_uv = _NEAR_TARGET * settings.averaging.target_noise_uv
        if present.beats >= least_beats and (present.average.noise_uv() or 0) <= most_uv:
            yield self._row(ended_by)
        self._causes[cause or _CUT_SHORT[ended_by]] = None
        self._waiting_from_s = self._now_s
        self._rejected.clear()
        self._begin()

    def _row(self, ended_by: Ending) -> Row:
        ended = self._present
        result = ended.builder.build(
            self._averaging, ended.findings, self._frame, ended_by, self._measured_rate_hz
        )
        row = self._rows.add(ended, result, self._gap(ended.start_s))
        self._covered_s = ended.end_s
        self._causes.clear()
        return row

    def _gap(self, until_s: float) -> Gap | None:
        if not self._causes or (until_s - self._covered_s <= _GAP_S and self._rows.all):
            return None
        reason = "; ".join(self._causes)
        return Gap(start_s=round(self._covered_s, 3), end_s=round(until_s, 3), reason=reason)

    def _cause(self, time_s: float) -> str:
        """Why no beat has been accepted up to this time."""
        silent = time_s - self._waiting_from_s > _GAP_S + 3 * self._rejected.total()
        return _NO_BEATS if silent or not self._detected else _commonest(self._rejected)


def _commonest(rejected: Counter[Reason]) -> str:
    reasons = (_REJECTED[reason] for reason, _ in rejected.most_common() if reason in _REJECTED)
    return next(reasons, "too few beats were accepted")
