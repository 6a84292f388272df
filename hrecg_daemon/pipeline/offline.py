"""A whole recording through the pipeline, to a result and its files.

scipy takes a second to load, so it waits until the file has opened: a bad one is refused at once.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hrecg_daemon.assembly.load import Tree, settle, users_choices
from hrecg_daemon.assembly.markers import marked, moved
from hrecg_daemon.assembly.outcome import Event, Outcome
from hrecg_daemon.assembly.processing import as_stored, suited_to
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.formats.objects import in_memory
from hrecg_daemon.formats.reading.finding import is_result, locate
from hrecg_daemon.formats.reading.opened import FileRecording
from hrecg_daemon.formats.reading.recording import InMemory, OpenFile
from hrecg_daemon.formats.reading.times import Phases, Time, phases_in, phases_of, stretch_of
from hrecg_daemon.model.blocks import Recording
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase, checked
from hrecg_daemon.pipeline.reanalysis import (
    VOID_EXPORT,
    stored_differs,
    unused_markers,
    without_limits_of_another_corner,
)
from hrecg_daemon.pipeline.reopening import (
    Places,
    identity_of,
    is_private,
    places_of,
    recording_of,
    refuse_overwriting,
    source_of,
)
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.printing import current_report
from hrecg_daemon.review.result_writer import writing_result
from hrecg_daemon.studies import journal, outputs
from hrecg_daemon.studies.journal import QRS
from hrecg_daemon.studies.names import AVERAGE, RESULT
from hrecg_daemon.studies.ownership import Source
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.series import read_row, row_named

if TYPE_CHECKING:
    from hrecg_daemon.pipeline.pipeline import Pipeline

Progress = Callable[["Pipeline", int], None]
"""Called after each block, with the number of frames done."""
Input = Path | InMemory | FileRecording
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
    """`hrecg analyze` for one recording, study or result, or for an MNE Raw or a wfdb Record.

    The arguments are that command's options.
    """
    job = Job(
        choices_of(config, profile, overrides, trend),
        whole,
        report,
        leads,
        rate_hz,
        unit,
        onset_ms,
        offset_ms,
        stretch=stretch_of(from_s, to_s),
        phases=phases_of(phases),
        phases_from_file=phases_from_file,
        recordings=None if recordings is None else places_of(Path(recordings)),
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
    """The same for an array of [frames, leads] in microvolts, with NaN where one is missing."""
    choices = choices_of(config, profile, overrides, trend)
    job = Job(choices, whole, report, stretch=stretch_of(from_s, to_s), phases=phases_of(phases))
    return job.run(ArrayRecording(uv, rate_hz, leads).checked(), None if out is None else Path(out))


def read_outcome(
    path: Path | str,
    *,
    markers: bool = True,
    phase: str | None = None,
    row: int | None = None,
    series: str | None = None,
) -> Outcome:
    """From a study, an `--out` folder or its `result.json`, with any markers set by hand.

    It may be that of one `phase`, or of one `row` of a `series`, counted from 1.
    """
    path = Path(path)
    found = ResultFolder(path if path.is_dir() else path.parent)
    if path.is_dir() or path.name == RESULT:
        outcome = found.automatic
    else:
        result, average = outputs.read_result(path), found.folder / AVERAGE
        outcome = Outcome(result, outputs.parse_average(average, outputs.contents(average), result))
    outcome = marked(outcome, found.markers) if markers else outcome
    if phase is not None:
        series, row = row_named(outcome, phase)
    return outcome if row is None else read_row(found.folder, outcome, row, series)


def choices_of(
    config: Path | str | None, profile: str | None, overrides: Sequence[str], trend: bool
) -> Tree:
    """`--trend` is short for a setting."""
    return users_choices(config, profile, [*overrides, *["trend.enabled=true"] * trend])


def input_of(given: Any) -> Path | InMemory:
    return Path(given) if isinstance(given, str | os.PathLike) else in_memory(given)


@dataclass(frozen=True)
class Job:
    """How to analyse each of any number of files."""

    choices: Tree = field(default_factory=dict)
    whole: bool = False
    report: bool = True
    leads: Sequence[str] | None = None
    rate_hz: float | None = None
    unit: str | None = None
    onset_ms: float | None = None
    offset_ms: float | None = None
    details: Mapping[str, object] = field(default_factory=dict)
    """Of the subject, for the `out` folder."""
    stretch: tuple[float | None, float | None] = (None, None)
    phases: Sequence[Phase] = ()
    phases_from_file: bool = False
    recordings: Places | None = None
    """Where to look for the recordings of results, if they have moved."""
    earlier: ResultFolder | None = None
    """The result that is being made again."""

    def __post_init__(self) -> None:
        settle(self.choices)  # Bad settings are refused before any file is read.
        journal.checked_details(self.details)

    def open(self, given: Input) -> tuple[FileRecording, Settings]:
        profile = self.choices.get("profile")
        if not isinstance(given, FileRecording):
            given = OpenFile(given, profile, self.leads, self.rate_hz, self.unit).recording()
        # What was analysed before keeps its settings, unless the user asks for another profile.
        base = as_stored(self.earlier.result.settings) if self.earlier else given.stored_settings
        if not base or base.get("profile") != (profile or given.profile):
            base = suited_to(given.info.leads, profile or given.profile)
        if self.earlier and (source := self.earlier.source).paper:
            pages = {"spectra": source.spectra, "details": source.report_details}
            base = {**base, "report": {"paper": source.paper, **pages}}
        recording = replace(given, phases=self._phases_of(given)).stretch(*self.stretch)
        settings = settle(self.choices, base)
        if other := without_limits_of_another_corner(base, settings):
            settings = settle(self.choices, other)
        return recording, settings

    def run(
        self, given: Input, out: Path | None, progress: Callable[[int, int], None] | None = None
    ) -> Outcome:
        """`progress` is told the frames done and the frames in all."""
        if isinstance(given, Path):
            refuse_overwriting([given], out)
            if not self.earlier and is_result(given):
                earlier = ResultFolder(given)
                return self._again(earlier).run(
                    recording_of(earlier, self.recordings), out, progress
                )
        recording, settings = self.open(given)
        # Markers belong to the average that they were set on.
        inherits = bool(out and self.earlier and self.stretch == _stretch_of(self.earlier.source))

        def tell(_: "Pipeline", done: int) -> None:
            if progress is not None:
                progress(done - recording.first, recording.frames)

        def measure(keep: Callable[[Event], None] | None) -> tuple[Outcome, Outcome | None]:
            whole, phases = self.whole, recording.phases
            made = process(
                recording, settings, whole=whole, phases=phases, progress=tell, keep=keep
            )
            notes = list(self._differences(given, recording, settings, made.result))
            if not (self._by_hand or inherits):
                notes += unused_markers((self.earlier or recording).markers)
            stretch = dict(zip(("from_s", "to_s"), self.stretch, strict=True))
            result = outputs.with_warnings(made.result, notes).model_copy(update=stretch)
            made = replace(made, result=result, notes=recording.notes)
            return made, moved(made, QRS, self.onset_ms, self.offset_ms) if self._by_hand else None

        if out is None:
            automatic, by_hand = measure(None)
            return by_hand or automatic
        source = source_of(given, recording, self.earlier)
        source = source.model_copy(update=self._options(recording, settings))
        if source.parent:
            source = source.model_copy(update={"written_to": str(out.resolve())})
        same, private = partial(self.gave, given, out), is_private(given)
        with writing_result(out, source, same, markers=inherits, private=private) as writer:
            outcome = writer.save(*measure(writer.add))
        if recording.stated.void and not self.earlier:
            Editor(out).review("void", VOID_EXPORT)
        if self.details:
            Editor(out).edit_details(self.details)
        if self.report:
            current_report(out)
        return outcome

    def key_of(self, path: Path) -> str:
        """The `Source.key` of the result that it would give."""
        with suppress(InputError, OSError):
            if is_result(path):
                source = ResultFolder(path).source
                return self._stretched(source).key if any(self.stretch) else source.key
        return self._stretched(Source(identity=identity_of(path) or "", name="")).key

    def gave(self, given: Input, folder: Path) -> bool:
        """Whether a result that does not say whose it is came from this recording.

        It did if the recording, with that result's settings, gives its average again.
        """
        with suppress(InputError):
            then = ResultFolder(folder).automatic
            choices = as_stored(then.result.settings)
            again = replace(self, choices=choices, whole=then.result.stopped == "end_of_signal")
            now = process(*again.open(given), whole=again.whole)
            if then.average is None or now.average is None:
                kept = {"frames", "beats", "quality"}
                return then.result.model_dump(include=kept) == now.result.model_dump(include=kept)
            was, found = then.average.uv, now.average.uv
            return was.shape == found.shape and bool(np.abs(was - found).max() < _SAME_UV)
        return False

    @property
    def _by_hand(self) -> bool:
        return self.onset_ms is not None or self.offset_ms is not None

    def _again(self, earlier: ResultFolder) -> "Job":
        """As that result was made, but for what is asked for now."""
        source = earlier.source
        # An older result does not say. If its signal ran out, `whole` takes the same beats.
        whole = earlier.result.stopped == "end_of_signal" if source.whole is None else source.whole
        phases = [] if self.phases_from_file else [Phase(*phase) for phase in source.phases]
        return replace(
            self,
            choices=({"profile": source.profile} if source.profile else {}) | self.choices,
            whole=self.whole or whole,
            leads=self.leads or source.leads,
            rate_hz=self.rate_hz or source.rate_hz,
            unit=self.unit or source.unit,
            stretch=self.stretch if any(self.stretch) else _stretch_of(source),
            phases=self.phases or phases,
            earlier=earlier,
        )

    def _options(self, recording: FileRecording, settings: Settings) -> dict[str, object]:
        """What `_again` and the reading room need to be told."""
        leads = self.leads.split(",") if isinstance(self.leads, str) else self.leads
        return {
            "profile": self.choices.get("profile"),
            "leads": tuple(leads) if leads else None,
            "rate_hz": self.rate_hz,
            "unit": self.unit,
            "paper": settings.report.paper,
            "spectra": settings.report.spectra,
            "report_details": settings.report.details,
            "from_s": self.stretch[0],
            "to_s": self.stretch[1],
            "whole": self.whole,
            "phases": tuple(map(astuple, recording.phases)),
        }

    def _stretched(self, source: Source) -> Source:
        return source.model_copy(update={"from_s": self.stretch[0], "to_s": self.stretch[1]})

    def _phases_of(self, recording: FileRecording) -> Sequence[Phase]:
        """A study's own, unless others are asked for."""
        if (phases := list(self.phases)) and not set(phases) <= set(recording.phases):
            checked(phases, recording.duration_s(phases[-1].start_s))
        if self.phases_from_file:
            phases += recording.phases or phases_in(recording.notes, recording.name)
        return checked(phases or recording.phases)

    def _differences(
        self, given: Input, recording: FileRecording, settings: Settings, result: Result
    ) -> Iterator[str]:
        if recording.stated.void:
            yield VOID_EXPORT
        if any(self.stretch) or self.earlier or not isinstance(given, Path):
            return
        if (found := locate(given)).is_dir():
            usual = settle({}, recording.stored_settings).recorded() == settings.recorded()
            usual &= not (self.whole or self.leads or self.phases or self.phases_from_file)
            yield from stored_differs(found, result, as_stored=usual)


def _stretch_of(source: Source) -> tuple[float | None, float | None]:
    return source.from_s, source.to_s


def process(
    recording: Recording,
    settings: Settings,
    *,
    whole: bool = False,
    phases: Sequence[Phase] = (),
    progress: Progress | None = None,
    keep: Callable[[Event], None] | None = None,
) -> Outcome:
    """Push blocks until averaging ends. `keep` is given every event."""
    from hrecg_daemon.pipeline.pipeline import Pipeline

    pipeline = Pipeline(
        recording.info,
        settings,
        whole=whole,
        live=False,
        warnings=recording.warnings,
        phases=phases,
    )
    told = (lambda _: None) if progress is None else partial(progress, pipeline)
    for event in pipeline.run(recording.blocks(), told):
        if keep is not None:
            keep(event)
    assert pipeline.outcome is not None
    return pipeline.outcome
