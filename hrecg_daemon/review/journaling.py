"""Adds to a journal, so that wherever it is cut off no file is left to contradict it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.disk.files import create_like_folder, sync_path, write_json
from hrecg_daemon.disk.locks import Lock
from hrecg_daemon.disk.system import move
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies import journal
from hrecg_daemon.studies.journal import MAX_BYTES, OWN, QRS, Change
from hrecg_daemon.studies.names import AUTOMATIC, JOURNAL, MARKERS, NEXT_MARKERS, REPORT, RESULT
from hrecg_daemon.studies.outputs import contents
from hrecg_daemon.studies.ownership import stamp_of
from hrecg_daemon.studies.result_folder import ResultFolder


@contextmanager
def journal_lock(folder: Path) -> Iterator[None]:
    """Hold the folder's journal lock, as everyone must who changes it or puts a report in it."""
    # The journal is its own lock file. If there is none, an empty one is made, and later removed.
    path = folder / JOURNAL
    lock = None
    while lock is None:
        with suppress(FileExistsError):
            create_like_folder(path, private=ResultFolder(folder).private)
        with suppress(FileNotFoundError):  # The last holder added nothing, and deleted it.
            lock = Lock(path)
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):
                if not path.stat().st_size:
                    path.unlink()


def reports_in(folder: Path) -> list[Path]:
    """List the folder's own report, which may not exist, and those drawn of a series' rows."""
    names = [series.name for series in SERIES]
    numbered = filter(stamp_of, folder.glob("*-[0-9]*.pdf"))
    return [folder / REPORT, *(path for path in numbered if path.name.rpartition("-")[0] in names)]


def remove_reports(folder: Path) -> None:
    for path in reports_in(folder):
        path.unlink(missing_ok=True)


def mend_markers_file(folder: Path) -> None:
    """Write a damaged `markers.json` again from the journal. Hold `journal_lock` first."""
    try:
        journal.markers_file(folder)
    except InputError:
        stored = journal.Journal(journal.parse(contents(folder / JOURNAL) or b"", folder / JOURNAL))
        if markers := stored.markers.get(QRS):
            write_json(folder / MARKERS, {"format": 1, **markers.to_dict()})
        else:
            (folder / MARKERS).unlink()


def append(folder: Path, changes: Sequence[Change]) -> None:
    """Journal these changes, after any that were found outside it. Hold `journal_lock` first.

    The order matters if the process is killed. First the next `markers.json` is prepared, and the
    files that the changes outdate are removed. Then the lines are written, and only then is
    `markers.json` replaced.
    """
    if not changes:
        return
    after = ResultFolder(folder, pending=tuple(changes))
    added = [*after.journal.unwritten, *changes]
    old_markers = journal.markers_file(folder)
    new_markers = after.journal.markers.get(QRS)
    next_markers_file = journal.next_markers(folder, old_markers)
    with (folder / JOURNAL).open("ab+") as file:
        file.seek(0)
        data = file.read()
        kept = journal.whole_length(data)
        lines = b"".join(change.line() for change in added)
        if kept and not data[:kept].endswith(b"\n"):
            lines = b"\n" + lines
        if kept + len(lines) > MAX_BYTES:
            raise InputError(f"{folder / JOURNAL} is full: the limit is {MAX_BYTES // 10**6} MB.")
        if old_markers != new_markers:
            end_points = new_markers.to_dict() if new_markers else {}
            write_json(next_markers_file, {"format": 1, **end_points}, private=after.private)
        if not all(change.kind.startswith(OWN) for change in added):
            remove_reports(folder)
        if any(change.kind == "markers" for change in added) and (folder / AUTOMATIC).exists():
            move(folder / AUTOMATIC, folder / RESULT)  # result.json had the old markers in it.
        file.truncate(kept)
        file.write(lines)
        file.flush()
        os.fsync(file.fileno())
    if new_markers is None:
        (folder / MARKERS).unlink(missing_ok=True)
    elif new_markers != old_markers:
        move(next_markers_file, folder / MARKERS)
    for used in folder.glob(f"{NEXT_MARKERS}*"):
        used.unlink()
    sync_path(folder)
