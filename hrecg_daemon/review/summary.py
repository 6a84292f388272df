"""A batch's `summary.csv`: some columns of the cohort table, kept in step with its folders."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hrecg_daemon.cohort.batches import is_summary as is_summary
from hrecg_daemon.cohort.batches import parse_summary
from hrecg_daemon.cohort.table import Row, row_of
from hrecg_daemon.disk.files import text_cell, write_csv
from hrecg_daemon.disk.locks import locked_path
from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.names import RESULT, SUMMARY
from hrecg_daemon.studies.result_folder import ResultFolder

_FROM_TABLE = {
    **{name: name for name in ("verdict", "fqrs_ms", "rms40_uv", "las40_ms", "noise_uv")},
    "borderline": "late_potentials.borderline",
    "beats_detected": "beats.detected",
    "beats_accepted": "beats.accepted",
    "frames": "frames.total",
    "frames_lost": "frames.lost",
    "rate_hz": "sample_rate_hz",
    "leads": "leads",
    "reason": "late_potentials.reason",
    "warnings": "warnings",
    "error": "problem",
    **{name: name for name in ("subject", "visit", "origin", "review", "markers")},
}
COLUMNS = ("file", *_FROM_TABLE, "folder", "phase_verdicts")
log = logging.getLogger(__name__)


def update(out: Path, inputs: Iterable[tuple[str, Path | str]]) -> None:
    """Add each input, with its folder or the message of its failure. Earlier rows are kept."""
    with _editing(out, (path.parent for path in out.glob(f"*/{RESULT}"))) as rows:
        places = {_key(row): row for row in rows}
        for file, folder_or_error in inputs:
            earlier = places.pop(("failed", text_cell(file)), {})
            if isinstance(folder_or_error, str):
                places["failed", text_cell(file)] = earlier | {
                    "file": file,
                    "error": folder_or_error,
                }
            else:
                places.setdefault(
                    ("folder", folder_or_error.name), {"folder": folder_or_error.name}
                )["file"] = file
        for result in sorted(out.glob(f"*/{RESULT}")):  # Those of a run that was killed.
            if not (name := result.parent.name).startswith("."):
                places.setdefault(("folder", name), {"folder": name})
        rows[:] = [
            row | _cells(out / name, row) if kind == "folder" else row
            for (kind, name), row in places.items()
            if kind == "failed" or (out / name / RESULT).exists()
        ]


def refresh(folder: Path) -> None:
    """Bring the folder's row up to date, if it is part of a batch."""
    folder = folder.resolve()
    if not is_summary(folder.parent / SUMMARY):
        return
    try:
        with _editing(folder.parent, [folder]) as rows:
            if not (own := [row for row in rows if row["folder"] == folder.name]):
                rows += (own := [{"folder": folder.name}])
            own[0] |= _cells(folder, own[0])
    except (InputError, OSError) as error:  # The change itself is saved.
        log.warning("%s is out of date: %s", folder.parent / SUMMARY, error)


def _key(row: Row) -> tuple[str, str]:
    return ("folder", row["folder"]) if row["folder"] else ("failed", row["file"])


def _cells(folder: Path, earlier: Row) -> Row:
    stored = ResultFolder(folder)
    row = row_of(stored)
    cells = {column: row.get(name) for column, name in _FROM_TABLE.items()}
    cells["phase_verdicts"] = row["phase_verdicts"]
    return cells | {"file": earlier.get("file") or row.get("recording") or folder.name}


@contextmanager
def _editing(out: Path, drawn: Iterable[Path]) -> Iterator[list[Row]]:
    """Lock the file, yield its rows, and write them back, with any columns that someone has added.

    It is made as private as the folders that are `drawn` in it.
    """
    path = out / SUMMARY
    with locked_path(path) as data:
        rows = parse_summary(data, out)
        yield rows
        columns = list(dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)]))
        cells = ([row.get(name) for name in columns] for row in rows)
        safe = ([text_cell(c) if isinstance(c, str) else c for c in row] for row in cells)
        private = not is_exposed(path.stat()) or any(ResultFolder(f).private for f in drawn)
        write_csv(path, [columns, *safe], private=private)
