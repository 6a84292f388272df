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
        if None not in (onset_ms, offset_ms) and holds_result(self.folder):
            with journal_lock(self.folder):
                mend_markers_file(self.folder)
        return self._change(lambda stored: self._placing(stored, analysis, onset_ms, offset_ms))

    def clear_markers(self, analysis: str = QRS) -> ResultFolder:
        """Go back to the automatic markers."""

        def changes(stored: ResultFolder) -> list[Change]:
            if analysis not in (*stored.journal.markers, *marked_analyses()):
                move_markers(
                    stored.automatic_outcome, analysis, None, None
                )  # It names whatever is misspelt.
            unjournalled = analysis == QRS and QRS not in stored.journal.markers
            if unjournalled and part_for_key(stored.automatic_outcome, QRS).markers == "manual":
                raise InputError(
                    f"The markers of {self.folder} are part of its {RESULT}. Analyse its recording "
                    "again into the same folder, and they can then be cleared."
                )
            return self._marker_lines(stored, analysis, None)

        return self._change(changes)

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
        comment = _text("comment", comment or "", MAX_COMMENT) or None

        def changes(stored: ResultFolder) -> list[Change]:
            by_hand = onset_ms is not None or offset_ms is not None
            markers = self._placing(stored, analysis, onset_ms, offset_ms) if by_hand else []
            shown = replace(stored, pending=tuple(markers))
            if decision == "accepted":  # Nobody can have seen what cannot be read.
                shown.check_readable()
            line = self._line("review", review=decision, comment=comment, seen=shown.review_digest)
            return [*markers, line]

        return self._change(changes)

    def edit_details(self, edits: Mapping[str, Any]) -> ResultFolder:
        """Change those that `edits` names. None, or empty text, clears one."""
        if self.independent:
            raise InputError("An independent reader changes only their own markers and review.")
        change = self._line("details", details=journal.checked_details(edits))
        return self._change(lambda _: [change])

    def correct_start(self, started: datetime) -> ResultFolder:
        """Correct the start of a study that began before its clock was set."""
        return self._change(lambda _: [self._line("started", started=started)])

    def merge(self, offered: Iterable[Change]) -> ResultFolder:
        """Add those of another copy's changes that are new here."""
        return self._change(lambda stored: stored.journal.unseen(offered))

    def _change(self, changes_for: Callable[[ResultFolder], list[Change]]) -> ResultFolder:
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
        return replace(stored)

    def _refuse_if_stale(self, stored: ResultFolder) -> None:
        stale = self.digest is not None and self.digest != stored.page_digest
        if stale or self.revision not in (None, stored.revision):
            who = next((last.by for last in stored.journal.changes[-1:]), None) or "Someone"
            raise journal.ConflictError(
                f"{who} has changed this study since you opened it, so your change was not "
                "saved. Look at it again, then repeat the change if it still holds."
            )

    def _placing(
        self, stored: ResultFolder, key: str, onset_ms: float | None, offset_ms: float | None
    ) -> list[Change]:
        """Check that the markers can be measured between, and give the lines that set them."""
        both = onset_ms is not None and offset_ms is not None
        now = stored.automatic_outcome if both else stored.outcome
        measured = part_for_key(move_markers(now, key, onset_ms, offset_ms), key)
        markers = Markers(
            onset_ms=measured.onset_ms if onset_ms is None else onset_ms,
            offset_ms=measured.offset_ms if offset_ms is None else offset_ms,
        )
        if (main_key := stored_key(now, key)) != key:
            move_markers(now, main_key, markers.onset_ms, markers.offset_ms)
        return self._marker_lines(stored, key, markers)

    def _marker_lines(
        self, stored: ResultFolder, key: str, markers: Markers | None
    ) -> list[Change]:
        of_phases = any("@" in each for each in (key, *stored.journal.markers))
        if of_phases:
            key = stored_key(stored.automatic_outcome, key)
        if "@" in key:
            return [self._line("markers", analysis=key, markers=markers)]
        lines = [self._line("markers", analysis=key, markers=markers, with_first_phase=True)]
        # Markers that an earlier release set on the first phase alone would outrank these.
        if (
            of_phases
            and (own := first_phase_key(stored.automatic_outcome, key)) in stored.journal.markers
        ):
            lines.append(self._line("markers", analysis=own, markers=None))
        return lines

    def _line(self, kind: str, **fields: Any) -> Change:
        return Change(kind=OWN + kind if self.independent else kind, by=name_of(self.by), **fields)


def name_of(by: str | None) -> str:
    """Give the name to journal a change under: `by`, or else this account's."""
    if by is not None and by.strip():
        return _text("name", " ".join(by.split()), MAX_SUBJECT_LENGTH)
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"


def _text(what: str, text: str, longest: int) -> str:
    if len(text) > longest:
        raise InputError(f"The {what} has {len(text)} characters, and the limit is {longest}.")
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).strip()
