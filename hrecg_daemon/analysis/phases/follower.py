"""Averages all the accepted beats of each phase, with a template of the phase's own."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.analysis.core import CoreResult
from hrecg_daemon.analysis.late_potentials.declaration import LATE_POTENTIALS
from hrecg_daemon.analysis.phases.declaration import CURVE_MS, PHASES, PhaseSettings
from hrecg_daemon.analysis.phases.rows import phase_row, tabulated
from hrecg_daemon.analysis.protocol import Follower
from hrecg_daemon.analysis.row_results import BeginResult, ResultBuilder
from hrecg_daemon.dsp.averaging.window import CutBeat
from hrecg_daemon.model.events import Preview, Row, Table, Waveform
from hrecg_daemon.model.phases import BASELINE, Phase
from hrecg_daemon.model.result import Ending

_NEW_SHAPE = (
    "The beats changed shape during this phase, and its average has only those of one shape. "
    "Divide the phase, or leave its start out with phases.settle_s."
)


class PhaseFollower(Follower):
    """Gives a row as each phase ends. A live study that is never given a phase has no rows."""

    def __init__(self, averaging: Averaging, begin_result: BeginResult) -> None:
        self._averaging = averaging
        self._begin_result = begin_result
        self._info = averaging.average.info
        self._settings: PhaseSettings = getattr(averaging.average.settings, PHASES.name)
        self._rows: list[Row] = []
        self._phase: Phase | None = None
        """The latest named phase. Until there is one, the beats are the baseline's."""
        self._builder: ResultBuilder | None = begin_result(0)
        """None between phases."""

    def add(self, beat: CutBeat, measured_rate_hz: float | None) -> tuple[()]:
        time_s = self._info.start_s + beat.index / self._info.rate_hz
        settled = self._phase is None or time_s >= self._phase.start_s + self._settings.settle_s
        if self._builder and settled:
            self._builder.add(beat)
            deque(self._averaging.add(beat, measured_rate_hz), maxlen=0)
        return ()

    def end_phase(
        self, frame: int, ended_by: Ending, measured_rate_hz: float | None
    ) -> Iterator[Row]:
        if self._builder and frame > 0:
            yield self._row(self._builder, frame, ended_by, measured_rate_hz)
            self._averaging.next_average(same_template=False)
        self._builder = None

    def begin_phase(self, frame: int, phase: Phase) -> tuple[()]:
        self._phase = phase
        begun_s = self._info.start_s + frame / self._info.rate_hz
        settling_s = max(0.0, phase.start_s + self._settings.settle_s - begun_s)
        self._builder = self._begin_result(frame, settling_s)
        return ()

    def new_template(self) -> None:
        self._averaging.new_template()

    def preview(self) -> Preview | None:
        if self._phase and (preview := self._averaging.preview()):
            return replace(preview, phase=self._phase.name)
        return None

    def finish(self, frames: int, measured_rate_hz: float | None) -> Iterator[Row | Table]:
        if self._phase and self._builder:
            yield self._row(self._builder, frames, "end_of_signal", measured_rate_hz)
        if self._rows:
            yield tabulated(self._rows)

    def _row(
        self, builder: ResultBuilder, end: int, ended_by: Ending, measured_rate_hz: float | None
    ) -> Row:
        averaging = self._averaging
        deque(averaging.finish(measured_rate_hz), maxlen=0)
        findings = averaging.measure(final=True)
        result = self._explained(
            builder.build(averaging, findings, end, ended_by, measured_rate_hz)
        )

        average, time_ms = averaging.average, averaging.average.time_ms()
        if result.beats.accepted:
            waveform = average.zeroed()
            magnitude_uv = findings[LATE_POTENTIALS.name].curves["magnitude_uv"]
            curve_uv = np.interp(CURVE_MS, time_ms, magnitude_uv).round(2).tolist()
        else:  # The stored averages are one array, in which every row has a place.
            zeros = np.zeros((len(time_ms), len(average.leads)))
            waveform, curve_uv = Waveform(time_ms, average.leads, zeros), []
        record = phase_row(
            result,
            self._rows[0].result if self._rows else result,
            findings,
            number=len(self._rows) + 1,
            phase=self._phase.name if self._phase else BASELINE,
            start_s=result.from_s,
            end_s=result.to_s,
            filtered_qrs_uv=curve_uv,
        )
        self._rows.append(Row(PHASES.name, record, waveform, result))
        return self._rows[-1]

    def _explained(self, result: CoreResult) -> CoreResult:
        """Add what only a phase needs to be told: which it is, and whether it was too short."""
        number = len(self._rows) + 1
        warnings = [f"This is phase {number} alone: {result.from_s:.0f} to {result.to_s:.0f} s."]
        if self._averaging.shape_has_changed:
            warnings.append(_NEW_SHAPE)
        late = result.late_potentials
        if result.beats.detected < self._averaging.average.settings.criteria.min_beats:
            late = late.model_copy(update={"reason": f"the phase is too short, and {late.reason}"})
        return result.model_copy(
            update={"late_potentials": late, "warnings": [*warnings, *result.warnings]}
        )
