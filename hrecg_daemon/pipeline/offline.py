"""Analysing recordings and reading results, as the Python API and `hrecg analyze` ask for it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hrecg_daemon.assembly.load import Tree, users_choices
from hrecg_daemon.assembly.markers import apply_markers
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.processing import as_stored
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.formats.objects import in_memory
from hrecg_daemon.formats.reading.finding import is_result
from hrecg_daemon.formats.reading.recording import InMemory
from hrecg_daemon.formats.reading.times import Phases, Time, phases_of, stretch_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.pipeline.analysing import Input, Progress, open_input
from hrecg_daemon.pipeline.analysing import process as process
from hrecg_daemon.pipeline.options import Options
from hrecg_daemon.pipeline.reopening import (
    identity_of,
    recording_of,
    recordings_by_identity,
    refuse_overwriting,
)
from hrecg_daemon.review.printing import ensure_report
from hrecg_daemon.studies import outputs
from hrecg_daemon.studies.names import AVERAGE, RESULT
from hrecg_daemon.studies.ownership import Source
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.series import read_row, row_named

_SAME_UV = 2.0
"""Two analyses of one recording, with the same settings, give averages closer than this."""


def analyze(
    path: Path | str | Any,
    *,
    out: Path | str | None = None,
    whole: bool = False,
    report: bool = True,
    profile: str | None = None,
    config: Path | str | None = None,
    overrides: Sequence[str] = (),
    leads: Sequence[str] | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    onset_ms: float | None = None,
    offset_ms: float | None = None,
    trend: bool = False,
    from_s: Time | None = None,
    to_s: Time | None = None,
    phases: Phases = (),
    phases_from_file: bool = False,
    recordings: Path | str | None = None,
) -> Outcome:
    """Analyse one recording, study or result, or an MNE Raw or a wfdb Record.

    The arguments are the options of `hrecg analyze`.
    """
    job = AnalysisJob(
        choices=choices_of(config, profile, overrides, trend),
        whole=whole,
        report=report,
        leads=leads,
        rate_hz=rate_hz,
        unit=unit,
        onset_ms=onset_ms,
        offset_ms=offset_ms,
        stretch=stretch_of(from_s, to_s),
        phases=phases_of(phases),
        phases_from_file=phases_from_file,
        recordings=None if recordings is None else recordings_by_identity(Path(recordings)),
    )
    return job.run(input_of(path), None if out is None else Path(out))


def analyze_samples(
    uv: ArrayLike,
    rate_hz: float,
    leads: Sequence[str],
    *,
    out: Path | str | None = None,
    whole: bool = False,
    report: bool = True,
    profile: str | None = None,
    config: Path | str | None = None,
    overrides: Sequence[str] = (),
    trend: bool = False,
    from_s: Time | None = None,
    to_s: Time | None = None,
    phases: Phases = (),
) -> Outcome:
    """Analyse an array of [frames, leads] in microvolts, with NaN for a missing sample."""
    choices = choices_of(config, profile, overrides, trend)
    job = AnalysisJob(
        choices, whole, report, stretch=stretch_of(from_s, to_s), phases=phases_of(phases)
    )
    return job.run(ArrayRecording(uv, rate_hz, leads).checked(), None if out is None else Path(out))


def read_outcome(
    path: Path | str,
    *,
    markers: bool = True,
    phase: str | None = None,
    row: int | None = None,
    series: str | None = None,
) -> Outcome:
    """Read a study, an `--out` folder or its `result.json`, with any markers set by hand.

    Name a `phase`, or a `row` of a `series` (counted from 1), to have the outcome of that alone.
    """
    path = Path(path)
    stored = ResultFolder(path if path.is_dir() else path.parent)
    if path.is_dir() or path.name == RESULT:
        outcome = stored.automatic_outcome
    else:
        # A result under another name, with its average beside it.
        result = outputs.read_result(path)
        average = stored.folder / AVERAGE
        outcome = Outcome(result, outputs.parse_average(average, outputs.contents(average), result))
    if markers:
        outcome = apply_markers(outcome, stored.markers)
    if phase is not None:
        series, row = row_named(outcome, phase)
    return outcome if row is None else read_row(stored.folder, outcome, row, series)


def choices_of(
    config: Path | str | None, profile: str | None, overrides: Sequence[str], trend: bool
) -> Tree:
    """Gather the settings that the user chose. `--trend` is short for one of them."""
    if trend:
        overrides = [*overrides, "trend.enabled=true"]
    return users_choices(config, profile, overrides)


def input_of(given: Any) -> Path | InMemory:
    return Path(given) if isinstance(given, str | os.PathLike) else in_memory(given)


class AnalysisJob(Options):
    """Analyses any number of inputs, each with the same options."""

    def run(self, given: Input, out: Path | None, progress: Progress | None = None) -> Outcome:
        """Analyse a recording, or make a result again from its recording, and save it in `out`."""
        job = self
        earlier = None
        if isinstance(given, Path):
            refuse_overwriting([given], out)
            if is_result(given):
                earlier = ResultFolder(given)
                job = self.filled_from(earlier)
                given = recording_of(earlier, self.recordings)
                refuse_overwriting([given], out)
        opened = open_input(job, given, earlier)
        if out is None:
            return opened.measure(progress)
        outcome = opened.save(out, partial(job.is_source_of, given, out), progress)
        if self.report:
            ensure_report(out)
        return outcome

    def source_key_of(self, path: Path) -> str:
        """Give the `Source.key` of the result that this input would have."""
        from_s, to_s = self.stretch
        stretch = {"from_s": from_s, "to_s": to_s}
        with suppress(InputError, OSError):
            if is_result(path):
                source = ResultFolder(path).source
                return source.model_copy(update=stretch if any(self.stretch) else {}).key
        return Source(identity=identity_of(path) or "", name="").model_copy(update=stretch).key

    def is_source_of(self, given: Input, folder: Path) -> bool:
        """Tell whether the result in `folder`, which names no recording, came from `given`.

        It did if the recording, with that result's settings, gives its average again.
        """
        with suppress(InputError):
            then = ResultFolder(folder).automatic_outcome
            opened = open_input(replace(self, choices=as_stored(then.result.settings)), given)
            whole = then.result.stopped == "end_of_signal"
            now = process(opened.recording, opened.settings, whole=whole)
            if then.average is None or now.average is None:
                compared = {"frames", "beats", "quality"}
                return then.result.model_dump(include=compared) == now.result.model_dump(
                    include=compared
                )
            then_uv, now_uv = then.average.uv, now.average.uv
            return then_uv.shape == now_uv.shape and bool(np.abs(then_uv - now_uv).max() < _SAME_UV)
        return False
