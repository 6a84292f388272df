"""One average from its first beat to its stop, with the analyses that follow it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.core import CoreSettings
from hrecg_daemon.analysis.protocol import Analyser, Analysis, Finding, is_on
from hrecg_daemon.dsp.averaging.averager import stop_rule
from hrecg_daemon.dsp.averaging.selection import BeatSelector, Decision, Restart
from hrecg_daemon.dsp.averaging.tally import Tally
from hrecg_daemon.dsp.averaging.window import CutBeat, Window
from hrecg_daemon.dsp.conditioning.stretch import EVERY_ROW, Rows, lead_groups
from hrecg_daemon.model.blocks import StreamInfo
from hrecg_daemon.model.events import Curves, Preview
from hrecg_daemon.model.result import Stop

_STALLED_BEATS = 30
"""The other leads' average is not waited for once none of so many beats has joined it."""


class Averaging:
    """Selects and averages beats until the stop rule is met, and feeds the analyses.

    `whole` ignores the stop rule. With `monitor`, beats are judged but never counted. Where X, Y
    and Z are measured beside other leads, they alone decide its beats and its stop. The beats that
    they accept are then judged again in the other leads, for `others`.
    """

    def __init__(
        self,
        info: StreamInfo,
        settings: CoreSettings,
        window: Window,
        analyses: Sequence[Analysis[Any]],
        *,
        whole: bool = False,
        monitor: bool = False,
        rows: Rows | None = None,
    ) -> None:
        self._info, self._settings, self._window = info, settings, window
        self._analyses = [analysis for analysis in analyses if is_on(analysis, settings)]
        self._whole, self.monitor = whole, monitor
        self._rows, *rest = lead_groups(info.leads) if rows is None else [rows]
        self.others: Averaging | None = None
        if rest and not monitor:
            theirs = [analysis for analysis in self._analyses if analysis.every_lead]
            self.others = Averaging(info, settings, window, theirs, whole=True, rows=rest[0])
        self.selector = BeatSelector(settings.averaging, info.leads, window, self._rows)
        self.tally = Tally()
        self.counting = not monitor
        self._held_stop: Stop | None = None
        """This average's stop, held back while `others` goes on to the beats that it needs."""
        self._last_decided = -1.0
        self.averages = 0
        """How many averages have been begun."""
        self._begin()

    @property
    def unfinished(self) -> bool:
        return self.counting or self._held_stop is not None

    @property
    def template_from_s(self) -> float:
        """When the template was last replaced, from the recording's start; 0 if it never was."""
        return self.template_from and self._info.start_s + self.template_from / self._info.rate_hz

    def add(self, beat: CutBeat, measured_rate_hz: float | None) -> Iterator[Decision | Stop]:
        """Take a beat. Yield the decisions that it leads to, and any stop in its place."""
        if self.monitor and self.selector.shape_changed:
            self.next_average(same_template=False)
        return self._count(self.selector.add(beat), measured_rate_hz)

    def finish(self, measured_rate_hz: float | None) -> Iterator[Decision | Stop]:
        yield from self._count(self.selector.finish(), measured_rate_hz)
        if self.counting:
            self._stop("end_of_signal")
        if self._held_stop is not None:
            yield self._end(self._held_stop, measured_rate_hz)

    def new_template(self) -> None:
        if self.counting and self.selector.judge is not None:
            self.selector.restart()
            self._begin()

    def next_average(self, *, same_template: bool) -> None:
        """Begin another average. Keeping the template spares the cost of learning one."""
        if same_template:
            self.selector.carry_on()
        else:
            self.selector.restart()
        self.tally, self.counting, self.selector.frozen = Tally(), not self.monitor, False
        self._held_stop = None
        self._begin(same_template=same_template)
        self.template_from = 0  # No accepted beat of this average has been dropped.

    def measure(self, *, final: bool) -> dict[str, Finding]:
        findings: dict[str, Finding] = {}
        for name, analyser in self._analysers.items():
            findings[name] = analyser.measure(findings, final=final)
        return findings | (self.others.measure(final=final) if self.others else {})

    def preview(self) -> Preview | None:
        """The average so far. It takes a few milliseconds."""
        if self.monitor or not self.average.averager.beats:
            return None
        findings = self.measure(final=False)
        drawn = {name: curve for one in findings.values() for name, curve in one.curves.items()}
        parts = {name: finding.part for name, finding in findings.items()}
        return Preview(self.tally.accepted, Curves(self.average.zeroed(), **drawn), parts)

    def together(self) -> "Averaging":
        """Make a fresh averaging, which accepts only beats that are fit in every lead."""
        parts = self._info, self._settings, self._window, self._analyses
        return Averaging(*parts, whole=self._whole, monitor=self.monitor, rows=EVERY_ROW)

    def _begin(self, *, same_template: bool = False) -> None:
        self.averages += 1
        self.tally.drop_accepted()
        self.template_from, self.shape_has_changed = int(self._last_decided) + 1, False
        self.average = Average(
            self._info, self._settings, self._window, self.selector.averager, self._rows
        )
        if others := self.others:
            suits = others.selector.judge is not None and not others.selector.shape_changed
            others.next_average(same_template=same_template and suits)
            self.average.take_others(others.average)
        self._beats_since_stop = self._others_idle = 0
        own = [one for one in self._analyses if not (others and one.every_lead)]
        started = {one.name: resolve_name(one.analyser)(self.average) for one in own}
        self._analysers: dict[str, Analyser] = {name: a for name, a in started.items() if a}

    def _count(
        self, steps: Iterable[Decision | Restart], measured_rate_hz: float | None
    ) -> Iterator[Decision | Stop]:
        for step in steps:
            if isinstance(step, Restart):
                self._begin()
                continue
            self._last_decided = step.index
            yield step
            if self.others and self.unfinished:
                self._pass_on(self.others, step, measured_rate_hz)
            if self.counting:
                self._take(step, measured_rate_hz)
            elif self.monitor and step.reason is None:
                self.average.update(step, measured_rate_hz)  # The status looks for filters in it.
            if self._held_stop is not None and not self._waits():
                yield self._end(self._held_stop, measured_rate_hz)
        self.shape_has_changed |= self.selector.shape_changed

    def _take(self, beat: Decision, measured_rate_hz: float | None) -> None:
        judge = self.selector.judge
        self.tally.add(beat, irregular=judge is not None and judge.rhythm.irregular)
        if beat.reason is None:
            self.average.update(beat, measured_rate_hz)
            for analyser in self._analysers.values():
                analyser.add(beat)
            rule, beats = self._settings.averaging, self.tally.accepted
            if not self._whole and (stop := stop_rule(rule, beats, self.average.noise_uv)):
                self._stop(stop)

    def _pass_on(self, others: "Averaging", beat: Decision, measured_rate_hz: float | None) -> None:
        self._others_idle += 1
        self._beats_since_stop += not self.counting
        if beat.reason is None and (cut := beat.cut):
            start = self._window.margin + beat.index - cut.index
            theirs = replace(cut, hum=cut.other_hum, traces=cut.other_traces, start=start)
            before = others.tally.accepted
            deque(others.add(theirs, measured_rate_hz), 0)
            if others.tally.accepted != before:
                self._others_idle = 0
            self.average.take_others(others.average)

    def _waits(self) -> bool:
        """Tell whether to wait for the other leads to have their beats, while they still may."""
        most, wanted = self._settings.averaging.max_beats, self._settings.hf_qrs
        return (
            self.others is not None
            and wanted.enabled
            and self.others.tally.accepted < min(wanted.min_beats, most)
            and self._others_idle < _STALLED_BEATS
            and self._beats_since_stop < most
        )

    def _stop(self, why: Stop) -> None:
        self.counting, self.selector.frozen, self._held_stop = False, True, why

    def _end(self, why: Stop, measured_rate_hz: float | None) -> Stop:
        self._held_stop = None
        if self.others:
            deque(self.others.finish(measured_rate_hz), 0)
            self.average.take_others(self.others.average)
        return why
