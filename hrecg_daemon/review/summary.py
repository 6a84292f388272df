"""A batch's `summary.csv`: some columns of the cohort table, kept in step with its folders."""

import csv
import io
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hrecg_daemon.cohort.table import Row, row_of
from hrecg_daemon.disk.files import text_cell, write_csv
from hrecg_daemon.disk.locks import locked_path
from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.formats.reading.decoding import decode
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
COLUMNS = ("file", *_FROM_TABLE, "folder")
log = logging.getLogger(__name__)


def folder_name(stem: str, taken: set[str]) -> str:
    """A name that is not in `taken`, which it joins. Case does not count, as on some disks."""
    name = stem = re.sub(r"^\.+|[\x00-\x1f/\\]", "_", stem)[:200] or "_"
    copies = 1
    while name.lower() in taken or name.lower() == SUMMARY:
        copies += 1
        name = f"{stem}-{copies}"
    taken.add(name.lower())
    return name


def is_summary(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(re.match(rb'(\xef\xbb\xbf)?"?file"?[,;\t]"?verdict', file.read(32)))
    return False


def update(out: Path, inputs: Iterable[tuple[str, Path | str]]) -> None:
    """Add each input, with its folder or the message of its failure. Earlier rows are kept."""
    with _editing(out, (path.parent for path in out.glob(f"*/{RESULT}"))) as rows:
        places = {_key(row): row for row in rows}
        for file, found in inputs:
            earlier = places.pop(("failed", text_cell(file)), {})
            if isinstance(found, str):
                places["failed", text_cell(file)] = earlier | {"file": file, "error": found}
            else:
                places.setdefault(("folder", found.name), {"folder": found.name})["file"] = file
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
    found = ResultFolder(folder)
    row = row_of(found)
    cells = {column: row.get(name) for column, name in _FROM_TABLE.items()}
    return cells | {"file": earlier.get("file") or row.get("recording") or folder.name}


@contextmanager
def _editing(out: Path, drawn: Iterable[Path]) -> Iterator[list[Row]]:
    """Columns that someone has added are kept. It is as private as the folders that are `drawn`."""
    path = out / SUMMARY
    with locked_path(path) as data:
        rows = _parse(data, out)
        yield rows
        columns = list(dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)]))
        cells = ([row.get(name) for name in columns] for row in rows)
        safe = ([text_cell(c) if isinstance(c, str) else c for c in row] for row in cells)
        private = not is_exposed(path.stat()) or any(ResultFolder(f).private for f in drawn)
        write_csv(path, [columns, *safe], private=private)


def _parse(data: bytes, out: Path) -> list[Row]:
    """A spreadsheet may have saved it again, with another separator or in a code page."""
    text = decode(data)
    separator = next((letter for letter in text[:32] if letter in ",;\t"), ",")
    try:
        lines = list(csv.DictReader(io.StringIO(text, newline=""), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"{out / SUMMARY} is damaged ({error}). Delete it.") from None
    rows: list[Row] = []
    taken: set[str] = set()
    for line in lines:
        if not line["file"]:
            continue
        if line.get("folder") is None:  # The first release named no folders, but chose them so.
            given = Path(line["file"].removeprefix("'"))
            name = folder_name(given.name if (out / given.name).is_dir() else given.stem, taken)
            line["folder"] = "" if line.get("error") else name
        elif not (out / line["folder"]).is_dir():
            line["folder"] = line["folder"].removeprefix("'")
        rows.append({name: cell for name, cell in line.items() if name})
    return rows
