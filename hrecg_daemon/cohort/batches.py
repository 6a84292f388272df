"""Reads a batch's `summary.csv`, and names its folders. `review/summary.py` writes it."""

import csv
import io
import re
from contextlib import suppress
from pathlib import Path

from hrecg_daemon.cohort.table import Row
from hrecg_daemon.formats.reading.decoding import decode
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.names import SUMMARY

_UNFIT_FOR_FOLDER = re.compile(r"^\.+|[\x00-\x1f/\\]")
"""Leading dots, which would hide a folder, and control characters and slashes."""
_MOST_NAME_LETTERS = 200
_SUMMARY_HEADER = re.compile(rb'(\xef\xbb\xbf)?"?file"?[,;\t]"?verdict')
"""The first two headings, with any byte-order mark, quotes or separator of a spreadsheet's."""
_HEADER_START_LENGTH = 32
"""How many bytes or letters of a file are enough to match `_SUMMARY_HEADER`."""


def folder_name(stem: str, taken: set[str]) -> str:
    """Choose a name that is not in `taken`, and add it. Case does not count, as on some disks."""
    stem = _UNFIT_FOR_FOLDER.sub("_", stem)[:_MOST_NAME_LETTERS] or "_"
    name = stem
    copies = 1
    while name.lower() in taken or name.lower() == SUMMARY:
        copies += 1
        name = f"{stem}-{copies}"
    taken.add(name.lower())
    return name


def is_summary(path: Path) -> bool:
    """Tell whether a file is the `summary.csv` of a batch."""
    with suppress(OSError), path.open("rb") as file:
        return bool(_SUMMARY_HEADER.match(file.read(_HEADER_START_LENGTH)))
    return False


def parse_summary(data: bytes, out: Path) -> list[Row]:
    """Read the rows, even after a spreadsheet has changed the separator or the code page."""
    text = decode(data)
    separator = next((letter for letter in text[:_HEADER_START_LENGTH] if letter in ",;\t"), ",")
    try:
        lines = list(csv.DictReader(io.StringIO(text, newline=""), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"{out / SUMMARY} is damaged ({error}). Delete it.") from None
    rows: list[Row] = []
    taken: set[str] = set()
    # A cell that could pass for a formula was written with a ' before it.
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
