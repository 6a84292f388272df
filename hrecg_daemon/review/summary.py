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
"""The summary's columns that come from the cohort table, each with its name there."""
COLUMNS = ("file", *_FROM_TABLE, "folder", "phase_verdicts")
log = logging.getLogger(__name__)


def update(out: Path, inputs: Iterable[tuple[str, Path | str]]) -> None:
    """Add each input, with its folder or the message of its failure. Earlier rows are kept."""
    with _editing(out, (path.parent for path in out.glob(f"*/{RESULT}"))) as rows:
        by_key = {_key(row): row for row in rows}
        for file, folder_or_error in inputs:
            failure_key = ("failed", text_cell(file))
            earlier_failure = by_key.pop(failure_key, {})
            if isinstance(folder_or_error, str):
                by_key[failure_key] = earlier_failure | {"file": file, "error": folder_or_error}
            else:
                name = folder_or_error.name
                row = by_key.setdefault(("folder", name), {"folder": name})
                row["file"] = file
        for result in sorted(out.glob(f"*/{RESULT}")):  # Those of a run that was killed.
            name = result.parent.name
            if not name.startswith("."):
                by_key.setdefault(("folder", name), {"folder": name})
        rows.clear()
        for (kind, name), row in by_key.items():
            if kind == "failed":
                rows.append(row)
            elif (out / name / RESULT).exists():
                rows.append(row | _cells(out / name, row))


def refresh(folder: Path) -> None:
    """Bring the folder's row up to date, if it is part of a batch."""
    folder = folder.resolve()
    if not is_summary(folder.parent / SUMMARY):
        return
    try:
        with _editing(folder.parent, [folder]) as rows:
            own_row = next((row for row in rows if row["folder"] == folder.name), None)
            if own_row is None:
                own_row = {"folder": folder.name}
                rows.append(own_row)
            own_row.update(_cells(folder, own_row))
    except (InputError, OSError) as error:  # The change itself is saved.
        log.warning("%s is out of date: %s", folder.parent / SUMMARY, error)


def _key(row: Row) -> tuple[str, str]:
    """Identify a row by its folder, or by its input file if the analysis failed."""
    return ("folder", row["folder"]) if row["folder"] else ("failed", row["file"])


def _cells(folder: Path, earlier: Row) -> Row:
    """Read a folder's present cells. It keeps the `file` of its `earlier` row."""
    row = row_of(ResultFolder(folder))
    cells = {column: row.get(name) for column, name in _FROM_TABLE.items()}
    cells["phase_verdicts"] = row["phase_verdicts"]
    return cells | {"file": earlier.get("file") or row.get("recording") or folder.name}


@contextmanager
def _editing(out: Path, folders: Iterable[Path]) -> Iterator[list[Row]]:
    """Lock the file, yield its rows, and write them back, with any columns that someone has added.

    The file is made private if any of `folders`, whose figures it shows, is private.
    """
    path = out / SUMMARY
    with locked_path(path) as data:
        rows = parse_summary(data, out)
        yield rows
        columns = list(dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)]))
        cells = ([row.get(name) for name in columns] for row in rows)
        safe = ([text_cell(c) if isinstance(c, str) else c for c in row] for row in cells)
        private = not is_exposed(path.stat()) or any(ResultFolder(f).private for f in folders)
        write_csv(path, [columns, *safe], private=private)
