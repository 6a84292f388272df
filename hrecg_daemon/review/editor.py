"""The one way to change a stored result, for the command line, the reading room and a unit."""

import getpass
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from hrecg_daemon.assembly.markers import (
    first_phase_key,
    marked_analyses,
    move_markers,
    part_for_key,
    stored_key,
)
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.review import summary
from hrecg_daemon.review.journaling import append, journal_lock, mend_markers_file
from hrecg_daemon.settings.explain import refusal
from hrecg_daemon.settings.study import MAX_SUBJECT_LENGTH
from hrecg_daemon.studies import journal
from hrecg_daemon.studies.journal import MAX_COMMENT, OWN, QRS, Change, Decision, Markers
from hrecg_daemon.studies.names import REPORT, RESULT
from hrecg_daemon.studies.result_folder import ResultFolder, holds_result


@dataclass(frozen=True)
class Editor:
    """Checks each change, journals it, and shows it in `markers.json` and `summary.csv`.

    A change deletes the report, which is slow to draw (see `printing`). Each method returns the
    folder as it stands after the change.
    """

    folder: Path
    by: str | None = None
    """Who makes the change; by default, this account."""
    digest: str | None = None
    """The folder's digest as it was shown. If it has changed since, a change is refused."""
    revision: int | None = None
    """The revision as it was shown, checked likewise for programs written before the digest."""
    independent: bool = False
    """Only this person's own reading is changed."""

    def set_markers(
        self, onset_ms: float | None, offset_ms: float | None, analysis: str = QRS
    ) -> ResultFolder:
        """Set markers by hand. One that is None stays where it was.

        `analysis` is a key of `assembly.markers`. The main result's and the first phase's markers
        move together.
        """
        # A whole new pair needs nothing of the old one, and so may replace a damaged file.
        if None not in (onset_ms, offset_ms) and holds_result(self.folder):
            with journal_lock(self.folder):
                mend_markers_file(self.folder)
        return self._apply(
            lambda stored: self._checked_marker_changes(stored, analysis, onset_ms, offset_ms)
        )

    def clear_markers(self, analysis: str = QRS) -> ResultFolder:
        """Go back to the automatic markers."""

        def changes(stored: ResultFolder) -> list[Change]:
            if analysis not in (*stored.journal.markers, *marked_analyses()):
                # This raises the error that names a misspelt analysis or phase.
                move_markers(stored.automatic_outcome, analysis, None, None)
            unjournalled = analysis == QRS and QRS not in stored.journal.markers
            if unjournalled and part_for_key(stored.automatic_outcome, QRS).markers == "manual":
                raise InputError(
                    f"The markers of {self.folder} are part of its {RESULT}. Analyse its recording "
                    "again into the same folder, and they can then be cleared."
                )
            return self._marker_changes(stored, analysis, None)

        return self._apply(changes)

    def review(
        self,
        decision: str,
        comment: str | None = None,
        *,
        onset_ms: float | None = None,
        offset_ms: float | None = None,
        analysis: str = QRS,
    ) -> ResultFolder:
        """Accept, flag or void it, with these markers if any; `unreviewed` takes a review back."""
        if decision not in get_args(Decision):
            raise InputError(refusal("A review", decision, get_args(Decision)))
        comment = _checked_text("comment", comment or "", MAX_COMMENT) or None

        def changes(stored: ResultFolder) -> list[Change]:
            marker_changes = []
            if onset_ms is not None or offset_ms is not None:
                marker_changes = self._checked_marker_changes(stored, analysis, onset_ms, offset_ms)
            shown = replace(stored, pending=tuple(marker_changes))
            if decision == "accepted":  # Nobody can have seen what cannot be read.
                shown.check_readable()
            seen = shown.review_digest
            review = self._new_change("review", review=decision, comment=comment, seen=seen)
            return [*marker_changes, review]

        return self._apply(changes)

    def edit_details(self, edits: Mapping[str, Any]) -> ResultFolder:
        """Change the details that `edits` names. None, or empty text, clears one."""
        if self.independent:
            raise InputError("An independent reader changes only their own markers and review.")
        change = self._new_change("details", details=journal.checked_details(edits))
        return self._apply(lambda _: [change])

    def correct_start(self, started: datetime) -> ResultFolder:
        """Correct the start of a study that began before its clock was set."""
        return self._apply(lambda _: [self._new_change("started", started=started)])

    def merge(self, offered: Iterable[Change]) -> ResultFolder:
        """Add those of another copy's changes that are new here."""
        return self._apply(lambda stored: stored.journal.unseen(offered))

    def _apply(self, changes_for: Callable[[ResultFolder], list[Change]]) -> ResultFolder:
        """Lock the folder, and journal the changes that `changes_for` makes of it as it is."""
        if not holds_result(self.folder):
            raise InputError(
                f"{self.folder} holds no study or result. `hrecg study list` shows them."
            )
        stored = ResultFolder(self.folder, reader=name_of(self.by) if self.independent else None)
        with journal_lock(self.folder):
            stored.check_identified()
            self._refuse_if_stale(stored)
            if not stored.study and (self.folder / REPORT).exists():
                stored.check_measurable()  # The change deletes the report, to be drawn again.
            append(self.folder, changes_for(stored))
        summary.refresh(self.folder)
        return replace(stored)  # A fresh copy, which reads the files again.

    def _refuse_if_stale(self, stored: ResultFolder) -> None:
        stale_digest = self.digest is not None and self.digest != stored.page_digest
        stale_revision = self.revision is not None and self.revision != stored.revision
        if stale_digest or stale_revision:
            changes = stored.journal.changes
            who = changes[-1].by if changes and changes[-1].by else "Someone"
            raise journal.ConflictError(
                f"{who} has changed this study since you opened it, so your change was not "
                "saved. Look at it again, then repeat the change if it still holds."
            )

    def _checked_marker_changes(
        self, stored: ResultFolder, key: str, onset_ms: float | None, offset_ms: float | None
    ) -> list[Change]:
        """Check that the markers can be measured between, and give the changes that set them."""
        both_given = onset_ms is not None and offset_ms is not None
        outcome = stored.automatic_outcome if both_given else stored.outcome
        measured = part_for_key(move_markers(outcome, key, onset_ms, offset_ms), key)
        markers = Markers(
            onset_ms=measured.onset_ms if onset_ms is None else onset_ms,
            offset_ms=measured.offset_ms if offset_ms is None else offset_ms,
        )
        # The first phase's markers are the main result's too, so they must be measurable there.
        if (main_key := stored_key(outcome, key)) != key:
            move_markers(outcome, main_key, markers.onset_ms, markers.offset_ms)
        return self._marker_changes(stored, key, markers)

    def _marker_changes(
        self, stored: ResultFolder, key: str, markers: Markers | None
    ) -> list[Change]:
        """Give the changes that set the markers of `key`, or with None that clear them."""
        # A phase's key has an @. Without one, the result need not be read, and may be damaged.
        involves_phases = any("@" in each for each in (key, *stored.journal.markers))
        if involves_phases:
            key = stored_key(stored.automatic_outcome, key)
        if "@" in key:
            return [self._new_change("markers", analysis=key, markers=markers)]
        changes = [
            self._new_change("markers", analysis=key, markers=markers, with_first_phase=True)
        ]
        if involves_phases:
            # Markers that an earlier release set on the first phase alone would outrank these.
            phase_key = first_phase_key(stored.automatic_outcome, key)
            if phase_key in stored.journal.markers:
                changes.append(self._new_change("markers", analysis=phase_key, markers=None))
        return changes

    def _new_change(self, kind: str, **fields: Any) -> Change:
        """Make a change in this editor's name, and in their own reading if they are independent."""
        return Change(kind=OWN + kind if self.independent else kind, by=name_of(self.by), **fields)


def name_of(by: str | None) -> str:
    """Give the name to journal a change under: `by`, or else this account's."""
    if by is not None and by.strip():
        return _checked_text("name", " ".join(by.split()), MAX_SUBJECT_LENGTH)
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"


def _checked_text(what: str, text: str, longest: int) -> str:
    """Refuse typed text that is too long, and turn its unprintable characters into spaces."""
    if len(text) > longest:
        raise InputError(f"The {what} has {len(text)} characters, and the limit is {longest}.")
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).strip()
