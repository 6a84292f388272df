"""One pipeline's share of the stream: a study, or the monitoring between two studies."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hrecg_daemon.acquisition.protocol import Marker
from hrecg_daemon.assembly.outcome import Event, Outcome
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model import events
from hrecg_daemon.model.blocks import BLOCK_MS, Block, StreamInfo
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.phases import LONGEST_NAME, Phase, with_phase
from hrecg_daemon.model.result import FrameCounts
from hrecg_daemon.net import messages
from hrecg_daemon.net.commands import Findings, StudyNote
from hrecg_daemon.net.publisher import Publisher
from hrecg_daemon.pipeline.pipeline import Pipeline
from hrecg_daemon.recording.recorder import Recorder
from hrecg_daemon.settings.study import Details

_AVERAGE_INTERVAL_S = 0.25
_MAX_NOTES = 1000
_MAX_MARKERS = 500
"""Half of a study's notes, so that another program's markers never crowd out the operator's."""
log = logging.getLogger(__name__)


class Session:
    """Analyses blocks, and publishes what it finds. On its own it only monitors."""

    study_id: str | None = None

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings,
        publisher: Publisher,
        warnings: Sequence[str] = (),
    ) -> None:
        monitor = self.study_id is None
        self.pipeline = Pipeline(info, settings, monitor=monitor, warnings=warnings)
        self.info = info
        self._publisher = publisher
        self._last_block: Block | None = None
        self.frames = 0
        self.lost_frames = 0

    def push(self, block: Block) -> None:
        self._last_block = block
        self.frames += len(block)
        self.lost_frames += int(np.count_nonzero(block.lost))
        for event in self.pipeline.push(block):
            self._handle(event)

    def end(self, reason: str) -> None:
        """Give out the last beats, and the result if one is due."""
        for event in self.pipeline.finish():
            self._handle(event)

    def _handle(self, event: Event) -> None:
        if isinstance(event, events.Beat) and self._last_block is not None:
            self._publish_beat(event, self._last_block)

    def _publish_beat(self, beat: events.Beat, block: Block) -> None:
        """Publish a beat if anyone wants it. Its time of day is counted back from the block's."""
        if messages.Beat.topic not in self._publisher.wanted:
            self._publisher.pass_over(messages.Beat)
            return
        ago_s = (block.first_index - beat.index) / (block.measured_rate_hz or self.info.rate_hz)
        self._publisher.publish(
            messages.Beat(
                study=self.study_id,
                index=beat.index,
                time_s=beat.time_s,
                time_ns=block.time_ns - round(1e9 * ago_s),
                accepted=beat.accepted,
                reason=beat.reason,
                correlation=beat.correlation,
                counted=beat.counted,
                rate_hz=self.info.rate_hz,
                leads=list(self.info.leads),
                qrs_uv=beat.qrs_uv,
                template_uv=beat.template_uv,
            )
        )


class StudySession(Session):
    """A session that also records and averages. Its pipeline is new, so re-analysis is exact."""

    study_id: str

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings,
        publisher: Publisher,
        warnings: Sequence[str],
        *,
        recorder: Recorder,
        first_index: int,
        on_outcome: Callable[[Recorder], None],
    ) -> None:
        self.study_id = recorder.id
        self.recorder = recorder
        self._warnings = list(warnings)
        """The pipeline shares this list, so a warning that is added later reaches the result."""
        super().__init__(info, settings, publisher, self._warnings)
        self._first_index = first_index
        self._on_outcome = on_outcome
        self.details = Details(**dict(recorder.manifest))
        self._length_s = 60 * settings.study.max_minutes
        self.notes: list[StudyNote] = []
        self.phases: tuple[Phase, ...] = ()
        self._kept_markers = 0
        self.dropped_markers = 0
        """How many markers came after the study had its limit of them."""
        self._template_wanted = False
        self._average_changed = False
        self._average_due_s = 0.0
        publisher.forget_study()

    @property
    def frames_left(self) -> int:
        """The frames until the study has its set length, which is rounded up to whole messages."""
        message_frames = round(self.info.rate_hz * BLOCK_MS / 1000)
        length_frames = max(1, round(self._length_s * self.info.rate_hz))
        return message_frames * math.ceil(length_frames / message_frames) - self.frames

    def push(self, block: Block) -> None:
        if self._template_wanted:
            block = replace(block, new_template=True)
            self._template_wanted = False
        self.recorder.write(block)
        super().push(block)
        if self.pipeline.summary.state is events.State.LEARNING:
            self._publisher.forget(messages.Average)  # It went with the old template.
        elif self._average_kind.topic in self._publisher.wanted:
            self.publish_average()

    def begin_phase(self, name: str, by: str) -> Phase:
        self.phases = with_phase(self.phases, name, self.frames / self.info.rate_hz)
        phase = self.phases[-1]
        self.pipeline.add_phase(phase)
        self.recorder.log("phase", name=phase.name, by=by)
        self._publisher.forget(messages.PhaseAverage)
        return phase

    def note(self, text: str, by: str) -> None:
        if len(self.notes) >= _MAX_NOTES:
            raise HrecgError(f"This study has its limit of {_MAX_NOTES} notes.")
        self._add_note(self.frames, text, by)

    def _add_note(self, frame: int, text: str, by: str) -> None:
        self.notes.append(StudyNote(time_s=frame / self.info.rate_hz, text=text, by=by))
        self.recorder.log("note", index=frame, text=text, by=by)

    def mark(self, marker: Marker) -> None:
        """Keep a marker as a note at its own frame, and begin a phase if it asks for one."""
        frame = min(marker.index - self._first_index, self.frames)
        if frame < 0:
            return
        if len(self.notes) >= _MAX_NOTES or self._kept_markers >= _MAX_MARKERS:
            self.dropped_markers += 1
            return
        self._kept_markers += 1
        self._add_note(frame, marker.text, marker.by)
        if marker.begins_phase:
            try:
                self.begin_phase(self._unused_phase_name(marker.text), marker.by)
            except HrecgError as refusal:
                message = f"A marker is kept as a note, but begins no phase. {refusal}"
                log.warning("%s", message)
                self.recorder.notice(marker.index, "markers", message)

    def _unused_phase_name(self, text: str) -> str:
        """The text, cut to length. A program repeats its markers, so "rest" may become "rest 2"."""
        taken = {phase.name.casefold() for phase in self.phases}
        name = text[:LONGEST_NAME].strip()
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{text[: LONGEST_NAME - len(' 99')].strip()} {number}"
        return name

    def new_template(self) -> None:
        """Ask for a new template. The request travels in the next block, so that it is recorded."""
        self._template_wanted = True

    def end(self, reason: str) -> None:
        """Record anything that was lost, give out the last events, and have the study sealed."""
        if failure := self.recorder.status().failure:
            self._warnings.append(f"The study was cut short. {failure}")
        if self.dropped_markers:
            text = f"{self.dropped_markers} markers were not kept: the study had its limit."
            self._add_note(self.frames, text, "hrecg")
        super().end(reason)
        self.recorder.finish(reason)

    def status(self) -> messages.StudyStatus:
        return messages.StudyStatus(
            id=self.study_id,
            **dict(self.details),
            first_index=self._first_index,
            elapsed_s=self.frames / self.info.rate_hz,
            length_s=self._length_s,
            frames=FrameCounts(total=self.frames, lost=self.lost_frames),
            notes=len(self.notes),
            unrecorded_frames=self.recorder.status().dropped_frames,
            phases=list(self.phases),
        )

    def _handle(self, event: Event) -> None:
        super()._handle(event)
        if isinstance(event, events.Beat):
            self.recorder.add_beat(event)
            self._average_changed |= event.accepted
        elif isinstance(event, events.Row):
            self.recorder.add_to_series(event)
            self._publisher.publish(messages.row_message(event.series, event.record, self.study_id))
        elif isinstance(event, events.Table):
            self.recorder.add_to_series(event)
        elif isinstance(event, Outcome):
            self.recorder.set_outcome(event)
            self._on_outcome(self.recorder)
            self._publisher.publish_findings(Findings.of(event, self.study_id, self.details))
            beats = event.result.beats
            log.info(
                "Study %s has its result: %d of %d beats averaged.",
                self.study_id,
                beats.accepted,
                beats.detected,
            )

    @property
    def _average_kind(self) -> type[messages.Average]:
        """The message for the average so far. Once the study has its result, that is a phase's."""
        return messages.Average if self.pipeline.outcome is None else messages.PhaseAverage

    def publish_average(self) -> None:
        """Measure and publish the average so far, if it has changed and is not too soon."""
        if not self._average_changed or time.monotonic() < self._average_due_s:
            return
        self._average_changed = False
        kind = self._average_kind
        phase = self.phases[-1].name if self.phases and kind is messages.PhaseAverage else None
        if phase is None and self.pipeline.summary.state is not events.State.AVERAGING:
            return
        preview = self.pipeline.preview()
        # The beats of the phase before go on being decided for a few seconds.
        if preview and preview.phase == phase:
            of_phase = {} if phase is None else {"phase": phase}
            self._publisher.publish(kind.of(preview, self.study_id, final=False, **of_phase))
            self._average_due_s = time.monotonic() + _AVERAGE_INTERVAL_S
