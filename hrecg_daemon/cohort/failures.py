"""The recordings whose analysis failed, of which a batch's `summary.csv` is the only trace."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hrecg_daemon.cohort.batches import is_summary, parse_summary
from hrecg_daemon.cohort.entry import Entry, failed_entry
from hrecg_daemon.cohort.table import Row
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.names import SUMMARY

_UNCOUNTED = "Recordings whose analysis failed cannot be counted"


def failures(folders: Iterable[Path], entries: Sequence[Entry], notes: list[str]) -> list[Entry]:
    """Make an entry for each recording that a batch failed on, unless it has a result after all.

    The batches are those under `folders`, and any that was analysed again, whole, into them.
    """
    errors: dict[Path, str] = {}
    for folder in folders:
        for path in sorted(folder.rglob(SUMMARY)):
            errors |= _errors_in(_rows_of(path, notes))
    ancestors = []
    for entry in entries:
        if entry.account:
            ancestors += entry.account.ancestry.folders
    descended_from = set(ancestors)
    for batch in dict.fromkeys(ancestor.parent for ancestor in ancestors):
        rows = _rows_of(batch / SUMMARY, notes)
        unused = {batch / row["folder"] for row in rows if row["folder"]} - descended_from
        # It was analysed again whole if each folder that gave no new result gave a failure.
        if all(any(_may_be(file, folder) for file in errors) for folder in unused):
            errors |= _errors_in(rows)
    accounted_for = [entry.folder.absolute() for entry in entries]
    accounted_for += [Path(entry.row["recording"]) for entry in entries if entry.row["recording"]]
    failed = []
    # Two batches may name one file, so the fullest of its names goes first.
    for file in sorted(errors, key=lambda file: -len(file.parts)):
        if not any(_may_be(file, path) for path in accounted_for):
            failed.append(failed_entry(file, errors[file]))
            accounted_for.append(file)
    return failed


def _rows_of(path: Path, notes: list[str]) -> list[Row]:
    """Read a batch's summary. Any other file of that name has no rows."""
    try:
        if is_summary(path):
            return parse_summary(path.read_bytes(), path.parent)
        if path.is_file() and _was_a_summary(path):
            notes.append(f"{_UNCOUNTED}: the heading of {path} has been changed.")
    except (InputError, OSError) as error:
        notes.append(f"{_UNCOUNTED}: {error}")
    return []


def _was_a_summary(path: Path) -> bool:
    """Tell whether a file has a summary's headings near its start, though not in their places."""
    with path.open("rb") as file:
        beginning = file.read(2000).lower()
    return all(column in beginning for column in (b"file", b"verdict", b"error"))


def _errors_in(rows: Iterable[Row]) -> dict[Path, str]:
    """Give the error of each input that has no folder, by its path as it was typed."""
    failed = (row for row in rows if row.get("error") and not row["folder"])
    return {Path(row["file"].removeprefix("'")): row["error"] for row in failed}


def _may_be(typed: Path, whole: Path) -> bool:
    """Tell whether a path that was typed in some unknown folder can mean the `whole` one."""
    parts = tuple(part for part in typed.parts if part != "..")
    without_suffix = whole.parent / whole.stem  # A WFDB record may be typed so.
    return any(path.parts[-len(parts) :] == parts for path in (whole, without_suffix))
