"""The one pipeline that `run`, `demo` and `analyze` all push their blocks through.

    counts > mark, bridge > DC removal > ring buffer, trigger > align, judge, average > measure

Whatever decides the result is tied to a sample's index and never to its arrival, so a recording
gives the same result live and from its file, in blocks of any size.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.analysis.core import ENDS_AT_NEXT_PHASE
from hrecg_daemon.analysis.protocol import Follower, is_on
from hrecg_daemon.analysis.registry import ANALYSES, series_on
from hrecg_daemon.assembly.outcome import Event, Outcome
from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.averaging.window import CutBeat, Window
from hrecg_daemon.dsp.conditioning.display import refuse_unless_causal
from hrecg_daemon.model.blocks import Block, StreamInfo
from hrecg_daemon.model.events import AlignedBeat, Beat, Preview, Table
from hrecg_daemon.model.phases import Phase, baseline_start_s, phases_between
from hrecg_daemon.model.result import Ending, Stop
from hrecg_daemon.pipeline.builder import RecordingFacts, StretchResultBuilder
from hrecg_daemon.pipeline.detection import BeatDetector, DetectedBeats
from hrecg_daemon.pipeline.status import Summary
from hrecg_daemon.pipeline.timeline import Action, Request, Timeline

_WHERE_CUT_SHORT = {"next_phase": ENDS_AT_NEXT_PHASE, "phase_end": "where its phase ends"}


class Pipeline:
    """One study's worth of processing. The first frame pushed lies at `info.start_s`.

    `whole` ignores the stop rule. `monitor` judges beats but gives no result. `live` adds each
    beat's QRS, and lets phases be added as it goes. `aligned` adds the whole of each accepted beat.
    `warnings` are added to every result's, and the sequence is read anew for each. `to_s` is where
    the blocks will end, if the recording itself goes on.
    """

    def __init__(
        self,
        info: StreamInfo,
        settings: ProcessingSettings,
        *,
        whole: bool = False,
        monitor: bool = False,
        live: bool = True,
        aligned: bool = False,
        warnings: Sequence[str] = (),
        phases: Sequence[Phase] = (),
        to_s: float | None = None,
    ) -> None:
        if live:
            refuse_unless_causal(settings)
        self._info = info
        self._live = live
        self._aligned = aligned
        self._to_s = to_s
        self._timeline = Timeline()
        before_ms = max(analysis.before_ms for analysis in ANALYSES if is_on(analysis, settings))
        window = self._window = Window(info.rate_hz, settings.averaging.window_ms, before_ms)
        self._detector = BeatDetector(info, settings, window, live=live)
        self._averaging = Averaging(info, settings, window, ANALYSES, whole=whole, monitor=monitor)
        if aligned:
            self._averaging = self._averaging.together()
        self.summary = Summary(info, settings, self._timeline, self._detector, self._averaging)
        self.outcome: Outcome | None = None
        """The outcome of the main average. Once the signal has ended, it holds the series too."""

        facts = RecordingFacts(info, settings, warnings, to_s)
        self._new_result_builder = partial(StretchResultBuilder, facts, self._detector)
        self._main_from = self._frame_at(baseline_start_s(phases, info.start_s, to_s))
        """The frame at which the main average begins, which is where the first phase does."""
        self._main_builder = self._new_result_builder(0)
        self._in_phase = True

        phases = phases_between(phases, info.start_s, to_s)
        self._followers: list[Follower] = []
        followed = [] if monitor else series_on(settings, phased=live or bool(phases))
        for series in followed:
            analyses = ANALYSES if series.analysed else ()
            arguments: list[object] = [Averaging(info, settings, window, analyses, whole=True)]
            if series.has_results:
                arguments.append(self._new_result_builder)
            self._followers.append(resolve_name(series.follower)(*arguments))
        if self._main_from:  # What comes before the first phase belongs to none.
            self._timeline.schedule(Request(0, Action.END_PHASE))
        for phase in phases:
            self.add_phase(phase)

    def add_phase(self, phase: Phase) -> None:
        """Add a phase, before the block that holds its first frame is pushed."""
        frame = self._frame_at(phase.start_s)
        self._timeline.schedule(Request(frame, Action.BEGIN_PHASE, phase))
        self._detector.expect_phase(frame)
        if phase.end_s is not None:
            end = max(frame + 1, self._frame_at(phase.end_s))
            self._timeline.schedule(Request(end, Action.END_PHASE))

    def run(
        self, blocks: Iterable[Block], progress: Callable[[int], None] = lambda _: None
    ) -> Iterator[Event]:
        """Push blocks for as long as they can add anything. `progress` is told the frames done."""
        for block in blocks:
            yield from self.push(block)
            progress(block.end_index)
            if self.outcome is not None and not self._followers:
                return
        yield from self.finish()

    def push(self, block: Block) -> list[Event]:
        """Take the next block, and give whatever it has led to."""
        self._timeline.add(block)
        events: list[Event] = []
        rate_hz = self._info.rate_hz
        longest = self._detector.piece_frames
        for start in range(0, len(block), longest):
            piece = block if len(block) <= longest else block.part(start, start + longest, rate_hz)
            events += self._add_detected(self._detector.take(piece))
        return events

    def finish(self) -> list[Event]:
        """End the signal. The last event is the outcome, unless that has been given already."""
        events = list(self._add_detected(self._detector.finish()))
        now = self._timeline.frames
        rate_hz = self._timeline.rate_before(now)
        for follower in self._followers:
            events += follower.finish(now, rate_hz)
        events += self._events(self._averaging.finish(rate_hz), now)
        tables = {event.series: event for event in events if isinstance(event, Table)}
        if tables and self.outcome is not None:
            self.outcome = replace(self.outcome, series=tables)
        return events

    def preview(self) -> Preview | None:
        """The present phase's average so far, or else the main one."""
        if self.outcome is not None:
            for follower in self._followers:
                if preview := follower.preview():
                    return preview
        return self._averaging.preview()

    def _frame_at(self, time_s: float) -> int:
        return max(0, round((time_s - self._info.start_s) * self._info.rate_hz))

    def _add_detected(self, batches: Iterable[DetectedBeats]) -> Iterator[Event]:
        """Add each beat, after carrying out the requests that fall due before it."""
        for detected in batches:
            for beat in detected.beats:
                yield from self._carry_out_requests(beat.index)
                yield from self._add_beat(beat)
            yield from self._carry_out_requests(detected.until)

    def _add_beat(self, beat: CutBeat) -> Iterator[Event]:
        self._detector.count(beat)
        after_trigger = self._window.length - self._window.before
        now = min(beat.index + after_trigger, self._timeline.frames)
        rate_hz = self._timeline.rate_before(now)
        if self.outcome is None:
            is_for_main_average = beat.index >= self._main_from
            self._main_builder.add(beat)
        else:  # After the result, only a display needs the beats judged for their own sake.
            is_for_main_average = self._live or not self._followers
        if is_for_main_average:
            yield from self._events(self._averaging.add(beat, rate_hz), now)
        for follower in self._followers:
            yield from follower.add(beat, rate_hz)

    def _carry_out_requests(self, until: int) -> Iterator[Event]:
        for request in self._timeline.requests_by(min(until, self._timeline.frames)):
            if request.action is Action.NEW_TEMPLATE:
                self._averaging.new_template()
                for follower in self._followers:
                    follower.new_template()
            elif request.phase is None:  # Of the other two actions, only BEGIN_PHASE has a phase.
                yield from self._end_phase(request.frame, "phase_end")
            else:
                yield from self._end_phase(request.frame, "next_phase")
                yield from self._begin_phase(request.frame, request.phase)

    def _end_phase(self, frame: int, ended_by: Ending) -> Iterator[Event]:
        if not self._in_phase:
            return
        self._in_phase = False
        rate_hz = self._timeline.rate_before(frame)
        if frame > 0:
            yield from self._events(self._averaging.finish(rate_hz), frame, ended_by)
            self._averaging.selector.restart()
        for follower in self._followers:
            yield from follower.end_phase(frame, ended_by, rate_hz)

    def _begin_phase(self, frame: int, phase: Phase) -> Iterator[Event]:
        self._in_phase = True
        if frame == self._main_from:
            self._main_builder = self._new_result_builder(frame)
        for follower in self._followers:
            yield from follower.begin_phase(frame, phase)

    def _main_outcome(self, now: int, ended_by: Ending) -> Outcome:
        averaging = self._averaging
        average = averaging.average
        findings = averaging.measure(final=True)
        rate_hz = self._timeline.rate_before(now)
        result = self._main_builder.build(averaging, findings, now, ended_by, rate_hz)
        if where := _WHERE_CUT_SHORT.get(ended_by):
            result.warnings.append(f"The average ends at {result.to_s:.0f} s, {where}.")
        # The main result stands for the analysis as a whole: it has all the file's notes, and
        # says which stretch was open to it, wherever the stop rule then ended it.
        from_s = result.from_s if self._main_from else None
        result = result.model_copy(
            update={"file": self._info.file, "from_s": from_s, "to_s": self._to_s}
        )
        return Outcome(result, average.zeroed() if average.averager.beats else None)

    def _events(
        self, steps: Iterable[Decision | Stop], now: int, stretch_end: Ending = "end_of_signal"
    ) -> Iterator[Event]:
        """Turn the main averaging's steps into events.

        `now` is the frame at which they became known. `stretch_end` is why the average ends, if
        it ends here and not by the stop rule.
        """
        for step in steps:
            if not isinstance(step, Decision):
                ended_by = stretch_end if step == "end_of_signal" else step
                self.outcome = self._main_outcome(now, ended_by)
                yield self.outcome
                continue
            qrs_uv = step.qrs_uv if self._live else None
            template_uv = step.template_uv if self._live else None
            yield Beat(
                index=self._timeline.first_index + step.index,
                time_s=self._time_s(step),
                reason=step.reason,
                correlation=step.correlation,
                counted=self._averaging.counting,
                qrs_uv=None if qrs_uv is None else qrs_uv.T,
                template_uv=None if template_uv is None else template_uv.T,
                aligned=self._whole_beat(step) if self._aligned else None,
            )

    def _time_s(self, beat: Decision) -> float:
        return self._info.start_s + beat.index / self._info.rate_hz

    def _whole_beat(self, beat: Decision) -> AlignedBeat | None:
        if beat.reason is not None or beat.uv is None or beat.correlation is None:
            return None
        average = self._averaging.average
        average.measured_rate_hz = self._timeline.rate_before(round(beat.index))
        return AlignedBeat(
            average.time_ms(),
            average.leads,
            average.to_leads(beat.uv).T,
            time_s=self._time_s(beat),
            correlation=beat.correlation,
            template=self._averaging.averages,
        )
