"""The one reader of a study or an `analyze --out` folder, as it stands after every change."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.assembly.markers import apply_markers, part_for_key, with_first_phase
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.disk.files import sha256
from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.model.blocks import Origin, SourceNote
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Row, Table
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import journal, lineage, outputs, series
from hrecg_daemon.studies.event_log import Note
from hrecg_daemon.studies.journal import OWN, Change, Journal, Markers, Review
from hrecg_daemon.studies.names import AUTOMATIC, AVERAGE, REPORT, RESULT, SOURCE
from hrecg_daemon.studies.ownership import Source, Stamp, digest, read_source, stamp_of
from hrecg_daemon.studies.study import Clock, Study, is_study

RECOVERED = (
    "The unit stopped unexpectedly during this study, which was recovered from what had reached "
    "the disk. It may be shorter than was intended."
)
NO_RESULT = "It has no result yet: it is recording, or was interrupted."
AGREED_MS = 5.0
"""Readers whose end points are further apart than this disagree."""
_MEASURED = {"verdict", "fqrs_ms", "rms40_uv", "las40_ms", "duration_ms"}
"""The figures that a review signs, where they are measured between markers set by hand."""


def holds_result(folder: Path) -> bool:
    """Tell whether a folder is a study or a result, even one that is not yet complete."""
    return (folder / RESULT).is_file() or is_study(folder) or outputs.was_cut_off(folder)


def problem_of(stored: "ResultFolder", error: Exception) -> str:
    """Say why a folder could not be read."""
    if isinstance(error, InputError) and stored.study and not (stored.folder / RESULT).exists():
        return NO_RESULT
    return str(error) or type(error).__name__


@dataclass(frozen=True)
class _File:
    path: Path
    data: bytes | None
    """None if there is no such file."""


@dataclass(frozen=True)
class ResultFolder:
    """A study or an `--out` folder, as it stands after every change in its journal.

    Each file is read once, when it is first needed: make another to see later changes. What cannot
    be read is an `InputError` or an `OSError`.
    """

    folder: Path
    row: int | None = None
    """If set, `outcome` is that of this row of a series, counted from 1. A row has no review."""
    of_series: str | None = None
    """The series that `row` is in; by default, the trend."""
    reader: str | None = None
    """An independent reader, whose own markers and review are then the only ones seen."""
    pending: tuple[Change, ...] = ()
    """Changes that are not yet journalled, to see the folder as it would be after them."""

    # The recording and the subject.

    @cached_property
    def study(self) -> Study | None:
        """The recording, if it is in this folder."""
        return Study(self.folder) if is_study(self.folder) else None

    @cached_property
    def first_source(self) -> Source:
        """The recording that was analysed, with the details and start as they were first given."""
        if self.study is None:
            # A result of the first release has no source.json, and is known by its own bytes.
            return read_source(self.folder) or Source(
                identity=hashlib.sha256(self._result_file.data or b"").hexdigest(),
                name=self.folder.resolve().name,
            )
        manifest = self.study.manifest
        place = self.folder.resolve()
        details = {name: getattr(manifest, name) for name in Details.model_fields}
        report = manifest.settings.get("report", {})
        return Source(
            identity=manifest.id,
            name=place.name,
            details=Details.model_construct(**details),
            started=manifest.started,
            clock=manifest.clock,
            path=str(place),
            recovered=self.study.recovered,
            paper=report.get("paper"),
            spectra=report.get("spectra", False),
            report_details=report.get("details", False),
        )

    @cached_property
    def source(self) -> Source:
        """The recording that was analysed, with its present details and start."""
        started = self.journal.started
        corrected = {"started": started, "clock": "corrected"} if started else {}
        details = self.journal.details(self.first_source.details)
        return self.first_source.model_copy(update={"details": details, **corrected})

    @property
    def as_parent(self) -> Source:
        """The source of a result that is made from this one."""
        source = self.source
        known = dict.fromkeys([*source.known_changes, *lineage.change_ids(self.journal)])
        return source.model_copy(
            update={
                "notes": self.notes,
                "parent": str(self.folder.resolve()),
                "ancestors": source.lineage,
                "known_changes": tuple(known),
            }
        )

    @cached_property
    def ancestry(self) -> lineage.Ancestry:
        """The study and the results that it was made from, wherever they are now."""
        return lineage.ancestry_of(self.folder, self.first_source)

    @property
    def name(self) -> str:
        """The study's ID, or the recording's name."""
        return self.first_source.name

    @property
    def details(self) -> Details:
        return self.source.details

    @property
    def started(self) -> datetime | None:
        return self.source.started

    @property
    def clock(self) -> Clock | None:
        return self.source.clock

    @property
    def origin(self) -> Origin | None:
        return self.study.manifest.origin if self.study else self._automatic_result.origin

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        return self.study.notes() if self.study else self.first_source.notes

    @property
    def private(self) -> bool:
        """Whether only its owner may read it. Whatever is made from it must then be private too."""
        paths = filter(Path.exists, (self.folder, self.folder / SOURCE, self.folder / RESULT))
        return not all(is_exposed(path.stat()) for path in paths)

    # The figures. They come from the very bytes that the digests are taken of.

    @cached_property
    def _result_file(self) -> _File:
        """The file of the automatic result. With markers, `result.json` may be only a copy."""
        if data := outputs.contents(self.folder / AUTOMATIC):
            return _File(self.folder / AUTOMATIC, data)
        return _File(self.folder / RESULT, outputs.contents(self.folder / RESULT))

    @cached_property
    def _average_file(self) -> _File:
        return _File(self.folder / AVERAGE, outputs.contents(self.folder / AVERAGE))

    @cached_property
    def _automatic_result(self) -> Result:
        result = outputs.parse_result(self._result_file.path, self._result_file.data)
        return result.model_copy(update={"origin": self.origin}) if self.study else result

    @cached_property
    def automatic_outcome(self) -> Outcome:
        """The outcome as the analysis gave it, with no markers set by hand."""
        result = self._automatic_result
        notes = [SourceNote(note.time_s, note.text) for note in self.notes]
        return Outcome(
            result,
            outputs.parse_average(self._average_file.path, self._average_file.data, result),
            series.read_tables(self.folder, lambda: result),
            # A result made from a file has that file's notes, and none of its own.
            notes or (result.file.notes if result.file else ()),
        )

    @cached_property
    def whole_outcome(self) -> Outcome:
        """The whole study's outcome, whatever `row` is, with the markers that were set by hand."""
        return apply_markers(self.automatic_outcome, self.markers)

    @cached_property
    def outcome(self) -> Outcome:
        """The outcome of `row` if one is named, and else `whole_outcome`."""
        if self.row:
            return series.read_row(self.folder, self.whole_outcome, self.row, self.of_series)
        return self.whole_outcome

    def check_identified(self) -> Source:
        """Raise an `InputError` unless the folder can say which recording it is of."""
        return self.source

    def check_measurable(self) -> Outcome:
        """Raise an `InputError` unless the result, its average and its series can be read."""
        return self.automatic_outcome

    def check_readable(self) -> Outcome:
        """Raise an `InputError` unless those can also be measured between the present markers."""
        return self.outcome

    @property
    def result(self) -> Result:
        """The result of `outcome`. Without markers this reads no average, and is much quicker."""
        return self.outcome.result if self.markers or self.row else self._automatic_result

    @cached_property
    def series(self) -> dict[str, Table]:
        if self.markers:
            return dict(self.outcome.series)
        return series.read_tables(self.folder, lambda: self._automatic_result)

    @property
    def phases(self) -> list[Row]:
        """Each phase's row, with the markers that were set by hand."""
        return list(self.whole_outcome.phases) if series.has_phases(self.folder) else []

    @cached_property
    def checksums(self) -> list[str]:
        """The checksums of the files that the analysis made. A series counts once it has ended.

        Phases count from the first, since each has a verdict, and an average to be measured.
        """
        stored = (self._result_file.data, self._average_file.data)
        checksums = [hashlib.sha256(data or b"").hexdigest() for data in stored]
        for each in SERIES:
            if each.of_phases or series.is_whole(self.folder, each.name):
                suffixes = (".json", ".jsonl", ".npy") if each.of_phases else (".json", ".jsonl")
                paths = (self.folder / (each.name + suffix) for suffix in suffixes)
                checksums += [sha256(path) for path in paths if path.exists()]
        return checksums

    # The markers and reviews that people have added.

    @cached_property
    def journal(self) -> Journal:
        """The stored changes and the `pending` ones, or only those that `reader` may see."""
        whole = journal.read(self.folder)
        whole = replace(whole, changes=(*whole.changes, *self.pending))
        return whole if self.reader is None else whole.of_reader(self.reader)

    @cached_property
    def markers(self) -> dict[str, Markers]:
        """The markers that were set by hand, by key. The first phase shares the main result's."""
        markers, shared = self.journal.markers, self.journal.shared_markers
        if shared and series.has_phases(self.folder):
            with suppress(InputError):  # A damaged result can still be made void.
                return with_first_phase(self.automatic_outcome, markers, shared)
        return markers

    @cached_property
    def review(self) -> Review:
        """The last review. Only a void extends to a row of a series."""
        review = self.journal.review(lambda: self.review_digest)
        return Review() if self.row and review.decision != "void" else review

    @property
    def revision(self) -> int:
        """The number of changes so far. Older programs quote it in place of `page_digest`."""
        return len(self.journal.changes)

    @cached_property
    def review_digest(self) -> str:
        """A digest of the recording, the result and the markers. A review stores it as `seen`."""
        markers = {key: pair.to_dict() for key, pair in self.markers.items()}
        measured = None
        # Figures between such markers are not stored, so a later release could change them.
        with suppress(InputError):
            parts = filter(None, (part_for_key(self.whole_outcome, key) for key in sorted(markers)))
            measured = [each.model_dump(include=_MEASURED) for each in parts]
        return _digest(self.first_source.key, self.checksums, markers, measured)

    @property
    def page_digest(self) -> str:
        """A digest of all that a page shows.

        A request quotes it as `digest`, so that nobody changes a study without having seen it.
        """
        changes = [change.id for change in self.journal.changes]
        return _digest(self.review_digest, self.details.to_dict(), changes)

    @cached_property
    def readings(self) -> dict[str, "ResultFolder"]:
        """The folder as each independent reader has it."""
        return {name: replace(self, reader=name) for name in self.journal.readers()}

    @property
    def disagree(self) -> bool:
        """Whether independent readers differ, in any phase, and no later review has settled it."""
        done = [each for each in self.readings.values() if each.review.decision != "unreviewed"]
        if len(done) < 2 or self._review_settles_readings():
            return False
        if len({each.review.decision for each in done}) > 1:
            return True
        by_reader = ([each.result, *(row.result for row in each.phases)] for each in done)
        by_average = zip(*by_reader, strict=True)
        return any(map(_read_differently, by_average))

    def _review_settles_readings(self) -> bool:
        """Tell whether the review that stands was made by someone who could see every reading."""
        if self.review.decision == "unreviewed":
            return False
        review, changes = self.journal.in_force["review"], self.journal.changes
        readings = [change for change in changes if change.kind.startswith(OWN)]
        if changes.index(review) < changes.index(readings[-1]):
            return False
        # Nothing is ever sent to a unit, so a review made there saw no reading made here.
        return not review.copied or all(reading.copied for reading in readings)

    def inheritable_changes(self) -> list[Change]:
        """Give the changes in force, for a copy that has none of the history behind them."""
        changes = []
        for field, change in self.journal.in_force.items():
            if len(change.new_values) > 1:
                # Its other details may since have been overridden, so each goes by itself.
                detail = Details.model_validate({field: change.new_values[field]})
                change = change.model_copy(update={"id": f"{change.id}:{field}", "details": detail})
            elif change.review and not change.seen:
                # Without the history, only a digest can tell whether the review stands.
                seen = "outdated" if self.review.outdated else self.review_digest
                change = change.model_copy(update={"seen": seen})
            changes.append(change)
        return changes

    # Warnings.

    @cached_property
    def alteration_warning(self) -> str | None:
        """The warning, if it is a study that fails its checksums. This reads all its files."""
        return self.study.alteration_warning() if self.study else None

    @property
    def clashes(self) -> list[str]:
        """The warnings about copies of the study that were changed without knowing of each other.

        There is one for each field that they set differently, and one for each conflicted copy of
        the journal.
        """
        warnings = []
        for field, theirs in self.journal.overruled().items():
            their_value = _quoted(theirs.new_values[field])
            our_value = _quoted(self.journal.in_force[field].new_values[field])
            warnings.append(
                f"Another copy has {field} {their_value} (by {theirs.by or 'someone'}), but it is "
                f"{our_value} here. Set it here again, either way, to settle that."
            )
        for name in self.journal.conflicted_copies:
            warnings.append(
                f'"{name}" is a conflicted copy of the journal, whose changes count too. '
                "Check the study, and review it again to take them in."
            )
        return warnings

    @cached_property
    def behind_warning(self) -> str | None:
        """The warning, if a study or a result that it descends from has been corrected since."""
        if self.study or self.reader is not None:
            return None
        known = [*self.first_source.known_changes, *lineage.change_ids(self.journal)]
        for folder in self.ancestry.folders:
            with suppress(InputError, OSError):
                ancestor = ResultFolder(folder)
                if news := self._news_from(ancestor, known):
                    return (
                        f"It was made from {folder}, which now has {', '.join(news)}. "
                        "Check that, and analyse it again into this folder."
                    )
                # Whatever this ancestor has taken in from earlier ones has just been compared.
                known += lineage.change_ids(ancestor.journal)
        return None

    def _news_from(self, ancestor: "ResultFolder", known_ids: list[str]) -> list[str]:
        """Say what an ancestor has changed, or has a clash over, that concerns this result."""
        own_values = {**dict(self.details), "review": self.review.decision}
        clashes = [field for field in ancestor.journal.overruled() if field in own_values]
        if ancestor.source.key == self.source.key:  # Markers belong to one stretch.
            keys = {change.analysis for change in ancestor.journal.changes if change.analysis}
            own_values |= {f"markers of {key}": self.journal.markers.get(key) for key in keys}
        corrections = lineage.corrections(ancestor.journal, known_ids, own_values)
        return [
            *(f"{field} {_quoted(value)}" for field, value in corrections),
            *(f"a clash over its {field}" for field in clashes),
        ]

    @property
    def problems(self) -> list[str]:
        """Each reason not to use it as it is. This reads all its files."""
        return [*filter(None, (self.alteration_warning, self.behind_warning)), *self.clashes]

    @property
    def remarks(self) -> list[str]:
        """The things to tell a reader that can be found quickly, whether harmful or not."""
        return [RECOVERED, *self.clashes] if self.first_source.recovered else self.clashes

    # The report.

    @cached_property
    def report_digest(self) -> str:
        """A digest of all that the report shows."""
        shown = self.source.model_dump(include={"name", "details", "started", "clock"})
        said = self.problems, self.remarks, [note.to_dict() for note in self.notes]
        return _digest(self.review_digest, self.row, shown, self.review.to_dict(), said)

    def has_current_report(self) -> bool:
        """Tell whether `report.pdf` is stamped with the folder's present state."""
        stamp = stamp_of(self.folder / REPORT)
        return stamp is not None and stamp == Stamp(digest(self.source.key), self.report_digest)

    def is_own_report(self, path: Path) -> bool:
        """Whether `path` is a report of this study or recording, of whatever age."""
        stamp = stamp_of(path)
        return stamp is not None and stamp.source_digest == digest(self.source.key)


def _read_differently(readings: Sequence[Result]) -> bool:
    """Whether readers of one average differ in their verdicts, or by much in their end points."""
    parts = [result.late_potentials for result in readings]
    verdicts = {each.verdict for each in parts}
    onsets_ms = [each.onset_ms or 0 for each in parts]
    offsets_ms = [each.offset_ms or 0 for each in parts]
    spread_ms = max(max(onsets_ms) - min(onsets_ms), max(offsets_ms) - min(offsets_ms))
    return len(verdicts) > 1 or spread_ms > AGREED_MS


def _digest(*parts: object) -> str:
    return digest(json.dumps(parts, sort_keys=True, default=str))


def _quoted(value: object) -> str:
    return "unset" if value is None else f'"{value}"'
