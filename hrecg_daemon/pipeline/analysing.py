"""One recording through the pipeline: opening it, measuring it and saving its result.

scipy takes a second to load, so it waits until the file has opened: a bad one is refused at once.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES
from hrecg_daemon.assembly.load import settle
from hrecg_daemon.assembly.markers import apply_markers, move_markers, with_first_phase
from hrecg_daemon.assembly.outcome import Event, Outcome
from hrecg_daemon.assembly.processing import as_stored, suited_to
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.formats.reading.finding import locate
from hrecg_daemon.formats.reading.note_phases import phases_in, unused_note_warnings
from hrecg_daemon.formats.reading.opened import FileRecording
from hrecg_daemon.formats.reading.recording import InMemory, OpenFile
from hrecg_daemon.model.blocks import Recording
from hrecg_daemon.model.phases import Phase, checked
from hrecg_daemon.pipeline.options import Options
from hrecg_daemon.pipeline.reanalysis import (
    VOID_EXPORT,
    differences_from_stored,
    unused_marker_warnings,
)
from hrecg_daemon.pipeline.reopening import is_private, source_of
from hrecg_daemon.review.editor import name_of
from hrecg_daemon.review.result_writer import writing_result
from hrecg_daemon.studies import journal, outputs
from hrecg_daemon.studies.journal import QRS, Change
from hrecg_daemon.studies.ownership import Source
from hrecg_daemon.studies.result_folder import ResultFolder

if TYPE_CHECKING:
    from hrecg_daemon.pipeline.pipeline import Pipeline

Input = Path | InMemory | FileRecording
PipelineProgress = Callable[["Pipeline", int], None]
"""Called after each block, with the number of frames done."""
Progress = Callable[[int, int], None]
"""Called after each block, with the frames done and the frames in all."""


@dataclass(frozen=True)
class OpenInput:
    """A recording that has been opened, with all that is needed to analyse it."""

    options: Options
    given: Input
    recording: FileRecording
    """Only the stretch that was asked for, with its phases."""
    settings: Settings
    earlier: ResultFolder | None
    """The result that is being made again, if one was named instead of a recording."""
    warnings: Sequence[str]
    """About the choice of phases."""

    def measure(self, progress: Progress | None = None) -> Outcome:
        """Analyse it, and keep nothing."""
        automatic = self._automatic_outcome(progress, keep=None, inherits_markers=False)
        return self._outcome_by_hand(automatic) or automatic

    def save(self, out: Path, is_same: Callable[[], bool], progress: Progress | None) -> Outcome:
        """Analyse it into a folder.

        An early release's result does not name its recording. If the folder holds one, `is_same`
        is asked whether it came from this recording, and so may be replaced.
        """
        inherits = self._has_earlier_stretch()  # Markers belong to the average they were set on.
        private = is_private(self.given)
        writing = writing_result(
            out, self._source(out), is_same, inherit_markers=inherits, private=private
        )
        with writing as writer:
            automatic = self._automatic_outcome(progress, writer.add, inherits_markers=inherits)
            return writer.save(
                automatic, self._outcome_by_hand(automatic), list(self._journal_changes())
            )

    def _has_earlier_stretch(self) -> bool:
        """Tell whether an earlier result is being made again, of the same stretch."""
        if self.earlier is None:
            return False
        return self.options.stretch == (self.earlier.source.from_s, self.earlier.source.to_s)

    def _automatic_outcome(
        self,
        progress: Progress | None,
        keep: Callable[[Event], None] | None,
        *,
        inherits_markers: bool,
    ) -> Outcome:
        """Run the pipeline, and add the warnings that only the file and the options can give."""
        recording = self.recording
        from_s, to_s = self.options.stretch

        def report_progress(_: "Pipeline", done: int) -> None:
            if progress is not None:
                progress(done - recording.first, recording.frames)

        outcome = process(
            recording,
            self.settings,
            whole=self.options.whole,
            phases=recording.phases,
            to_s=to_s,
            progress=report_progress,
            keep=keep,
        )
        warnings = [VOID_EXPORT] if recording.stated.void else []
        warnings += [*self._stored_result_warnings(outcome.result), *self.warnings]
        if not self.options.sets_markers and not inherits_markers:
            warnings += unused_marker_warnings((self.earlier or recording).markers)
        result = outputs.with_warnings(outcome.result, warnings)
        result = result.model_copy(update={"from_s": result.from_s or from_s})
        return replace(outcome, result=result, notes=recording.notes)

    def _outcome_by_hand(self, automatic: Outcome) -> Outcome | None:
        """Measure the main average and the first phase between the markers that were asked for."""
        if not self.options.sets_markers:
            return None
        outcome = move_markers(automatic, QRS, self.options.onset_ms, self.options.offset_ms)
        markers = {QRS: outcome.result.late_potentials}
        return apply_markers(automatic, with_first_phase(outcome, markers, [QRS]))

    def _stored_result_warnings(self, result: Result) -> Iterator[str]:
        """Say how the result differs from the one that is stored in the study, if it does."""
        options = self.options
        if any(options.stretch) or self.earlier or not isinstance(self.given, Path):
            return
        if (study := locate(self.given)).is_dir():
            own_settings = settle({}, self.recording.stored_settings).recorded()
            has_other_options = bool(
                options.whole or options.leads or options.phases or options.phases_from_file
            )
            same_settings = own_settings == self.settings.recorded() and not has_other_options
            yield from differences_from_stored(study, result, same_settings=same_settings)

    def _source(self, out: Path) -> Source:
        """Describe the recording and how it was read, so that it can be read like that again."""
        options = self.options
        phases = self.recording.phases
        from_s, to_s = options.stretch
        leads = options.leads.split(",") if isinstance(options.leads, str) else options.leads
        how = {
            "profile": options.choices.get("profile"),
            "leads": tuple(leads) if leads else None,
            "rate_hz": options.rate_hz,
            "unit": options.unit,
            "paper": self.settings.report.paper,
            "spectra": self.settings.report.spectra,
            "report_details": self.settings.report.details,
            "from_s": from_s,
            "to_s": to_s,
            "whole": options.whole,
            "phases": tuple((phase.name, phase.start_s) for phase in phases),
            "phase_ends_s": {phase.name: phase.end_s for phase in phases if phase.end_s},
        }
        source = source_of(self.given, self.recording, self.earlier)
        if source.parent:
            how["written_to"] = str(out.resolve())
        return source.model_copy(update=how)

    def _journal_changes(self) -> Iterator[Change]:
        """Give the journal's lines that must be in place before the result is."""
        by = name_of(None)
        if self.recording.stated.void and not self.earlier:
            yield Change(kind="review", by=by, review="void", comment=VOID_EXPORT)
        if self.options.details:
            details = journal.checked_details(self.options.details)
            yield Change(kind="details", by=by, details=details)


def open_input(options: Options, given: Input, earlier: ResultFolder | None = None) -> OpenInput:
    """Open a recording, cut it to the stretch asked for, and choose its phases and settings."""
    if isinstance(given, FileRecording):
        whole = given
    else:
        profile = options.choices.get("profile")
        whole = OpenFile(given, profile, options.leads, options.rate_hz, options.unit).recording()
    phases, warnings = _phases(options, whole)
    recording = replace(whole, phases=phases).stretch(*options.stretch)
    settings = _settings(options, whole, earlier)
    return OpenInput(options, given, recording, settings, earlier, warnings)


def _phases(options: Options, recording: FileRecording) -> tuple[Sequence[Phase], list[str]]:
    """Give the phases that were asked for, or else a study's own; and any warnings about them."""
    phases = list(options.phases)
    warnings = []
    if any(phase not in recording.phases for phase in phases):
        # Refuse a new phase that lies beyond the end of the recording.
        latest_s = phases[-1].end_s or phases[-1].start_s
        checked(phases, recording.duration_s(latest_s))
    if options.phases_from_file and recording.phases:
        phases += recording.phases
    elif options.phases_from_file:
        # An instrument may note that the recording has ended, which begins nothing.
        last_s = max((note.time_s for note in recording.notes), default=0.0)
        end_s = recording.duration_s(last_s)
        notes = [note for note in recording.notes if note.time_s < end_s]
        phases += phases_in(notes, recording.name)
        warnings = unused_note_warnings(notes)
    return checked(phases or recording.phases), warnings


def _settings(options: Options, recording: FileRecording, earlier: ResultFolder | None) -> Settings:
    """Lay the user's choices over the settings of an earlier result or a study, if there are any.

    Those earlier settings are dropped if they were for another profile.
    """
    profile = options.choices.get("profile") or recording.profile
    base = as_stored(earlier.result.settings) if earlier else recording.stored_settings
    if not base or base.get("profile") != profile:
        base = suited_to(recording.info.leads, profile)
    if earlier and (source := earlier.source).paper:
        pages = {"spectra": source.spectra, "details": source.report_details}
        base = {**base, "report": {"paper": source.paper, **pages}}
    settings = settle(options.choices, base)
    if _corner_has_changed(base, settings):
        settings = settle(options.choices, _without_custom_limits(base))
    return settings


def _corner_has_changed(stored: Mapping[str, Any], now: Settings) -> bool:
    """Tell whether the stored limits were made for another high-pass corner than the present."""
    criteria = stored.get("criteria", {})
    made_for = criteria.get("highpass_hz") or stored.get("late_potentials", {}).get("highpass_hz")
    return made_for is not None and made_for != now.late_potentials.highpass_hz


def _without_custom_limits(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Take a laboratory's own limits, and the name "custom", out of stored settings."""
    limits = (*MEASURE_NAMES, "highpass_hz", "max_noise_uv")
    criteria = stored.get("criteria", {})
    kept = {
        key: value for key, value in criteria.items() if key not in limits and value != "custom"
    }
    return {**stored, "criteria": kept}


def process(
    recording: Recording,
    settings: Settings,
    *,
    whole: bool = False,
    phases: Sequence[Phase] = (),
    to_s: float | None = None,
    progress: PipelineProgress | None = None,
    keep: Callable[[Event], None] | None = None,
) -> Outcome:
    """Push blocks until averaging ends, with the options of `Pipeline`.

    `keep` is given every event.
    """
    from hrecg_daemon.pipeline.pipeline import Pipeline

    pipeline = Pipeline(
        recording.info,
        settings,
        whole=whole,
        live=False,
        warnings=recording.warnings,
        phases=phases,
        to_s=to_s,
    )
    after_block = (lambda _: None) if progress is None else partial(progress, pipeline)
    for event in pipeline.run(recording.blocks(), after_block):
        if keep is not None:
            keep(event)
    assert pipeline.outcome is not None
    return pipeline.outcome
