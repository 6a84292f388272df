"""The cells of a CSV or xlsx file, as the text that its author saw."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path
from typing import Any

from hrecg_daemon.formats.reading.decoding import decode, encoding_of
from hrecg_daemon.model.errors import InputError

MAX_BYTES = 20_000_000
"""The largest size of a CSV file, or of all that an xlsx file unpacks to."""
MAX_ROWS = 100_000
"""The most rows under the header."""
HEADER_WITHIN = 50
"""The header is looked for in this many rows."""
_MAX_CELLS = 2_000_000
_SEPARATORS = ",;\t| "
_SAVE = "Save it as CSV or xlsx, without a password."
_KEEP_LESS = "Keep only the rows and columns of this study."
_FORMAT_PARTS = re.compile(r'"[^"]*"|\\.|\[[^]]*]|[_*].|General|.', re.S | re.I)
"""Splits an Excel number format into quoted texts, escapes, [colours], paddings and characters."""
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >]")
_INVISIBLE = re.compile("[\0\u200b\ufeff]")
_ZIP_SIGNATURE = b"PK\x03\x04"


@dataclass(frozen=True)
class Grid:
    """One worksheet, or one reading of a text file. Places are (row, column), from 0."""

    rows: list[list[str]]
    worksheet: str | None = None
    encoding: str = "utf-8"
    active: bool = False
    """The workbook opens at this worksheet."""
    widths: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """The number of columns that each merged cell covers, by its place."""
    uncalculated: Sequence[str] = ()
    """The cells, such as `B2`, that are read as empty since their formulas have no value."""


def read_grids(path: Path) -> Iterator[Grid]:
    """Yield a grid for each visible worksheet, or for each separator that a text file may have."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name the subjects' sheet, as CSV or xlsx.")
    _check_size(path, path.stat().st_size)
    data = path.read_bytes()
    if data.startswith(_ZIP_SIGNATURE):
        yield from _worksheets(path, data)
        return
    text = decode(data).rstrip("\0\x1a")  # Padding, and the mark with which DOS ended a file.
    if text.count("\0") > len(text) / 100 + 1:  # A text may have a stray NUL, but not over 1%.
        raise InputError(f"{path} is neither text nor an xlsx workbook. {_SAVE}")
    # A spreadsheet may write a million rows of bare separators after the last that is filled.
    text = text.rstrip(_SEPARATORS + "\r\n")
    _check_rows(path, text.count("\n") or text.count("\r"))
    text = re.sub(r"\r+\n|\r", "\n", text) + "\n\n"  # The last row is empty, unless in a quote.
    for separator in _SEPARATORS:
        # The comma is always tried, since a sheet of one column has no separator at all.
        if separator != "," and separator not in text:
            continue
        lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):
            yield Grid([[*map(_tidy, line)] for line in lines], encoding=encoding_of(data))


def _worksheets(path: Path, data: bytes) -> Iterator[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(path, sum(part.file_size for part in archive.infolist()))
            parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        _check_rows(path, max(part.count(b"</row>") for part in parts) - 1)
        has_formulas = any(map(_FORMULA_TAG.search, parts))
        with warnings.catch_warnings(action="ignore"):  # Of styles and drop-down lists.
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data)) if has_formulas else None
    except InputError:
        raise
    except Exception:  # Its XML parser and zipfile have many errors of their own.
        raise InputError(f"{path} is damaged, or is not an xlsx workbook. {_SAVE}") from None
    never_calculated = any(b'fullCalcOnLoad="1"' in part for part in parts)
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        if sheet.max_row * sheet.max_column > _MAX_CELLS:
            raise InputError(
                f"{path} spans {sheet.dimensions} of {sheet.title}, and the limit is "
                f"{_MAX_CELLS:,} cells. Copy the table to a new workbook."
            )
        blank = _uncalculated(sheet, formulas[sheet.title], never_calculated) if formulas else []
        for coordinate in blank:
            sheet[coordinate] = None
        rows = [[_shown(c.value, c.number_format) for c in row] for row in sheet.iter_rows()]
        widths = {}
        for merged in sheet.merged_cells.ranges:  # Such as a group's name beside all its members.
            top, left = merged.min_row - 1, merged.min_col - 1  # openpyxl counts from 1.
            for row in rows[top + 1 : merged.max_row]:
                row[left] = rows[top][left]
            widths[top, left] = merged.size["columns"]
        active = sheet is book.active
        yield Grid(rows, sheet.title, active=active, widths=widths, uncalculated=blank)


def _uncalculated(values: Any, formulas: Any, never_calculated: bool) -> list[str]:
    """List the cells whose formulas a script wrote, and no spreadsheet has yet worked out.

    Some libraries store no value for them. Others store 0 for each, and ask to be recalculated.
    """
    cells = [
        values[cell.coordinate]
        for row in formulas.iter_rows()
        for cell in row
        if cell.data_type == "f"
    ]
    if never_calculated and not any(cell.value for cell in cells):
        return [cell.coordinate for cell in cells]
    # A formula whose value is an empty text has the type of a text.
    return [cell.coordinate for cell in cells if cell.value is None and cell.data_type == "n"]


def _shown(value: object, number_format: str) -> str:
    """Give a workbook's cell as text. A number has the 15 digits that Excel keeps."""
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        digits = f"{value:.15g}"
        return _tidy(_as_id(digits, number_format)) if digits.isdigit() else digits
    return "" if value is None else _tidy(str(value))


def _as_id(digits: str, number_format: str) -> str:
    """Write a whole number as a format such as `000` or `"P-"000` shows it: 007, or P-007.

    A format that only adds a unit, decimals or thousands is of a quantity, which stays bare.
    """
    parts = _FORMAT_PARTS.findall(number_format)
    if ";" in parts:  # The later sections are for negative numbers, zero and text.
        parts = parts[: parts.index(";")]
    parts = ["#" if part.casefold() in ("general", "@") else part for part in parts]
    digit_places = [place for place, part in enumerate(parts) if part in ("0", "#")]
    if not digit_places:
        return digits
    first_digit, *later_digits = digit_places
    if {".", ",", "%", "?", "E"} & set(parts[first_digit:]):
        return digits
    shown = [_literal_text(part) for part in parts]
    has_prefix = any(map(str.isalnum, "".join(shown[:first_digit])))
    if not has_prefix and parts.count("0") < 2:
        return digits
    # Fill the places from the right, one digit each. The first place takes all that are left.
    rest = digits.zfill(parts.count("0"))
    for place in reversed(later_digits):
        shown[place] = rest[-1:]
        rest = rest[:-1]
    shown[first_digit] = rest
    return "".join(shown)


def _literal_text(part: str) -> str:
    """Give the text that a part of a number format shows. A colour or a padding shows none."""
    if part.startswith(("[", "_", "*")):
        return ""
    return part.removeprefix("\\").strip('"')


def _tidy(cell: str) -> str:
    """Remove a cell's invisible characters and extra spaces, and unwrap `="007"`.

    That form is how some programs keep Excel from changing an ID.
    """
    cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    cell = " ".join(cell.split())
    return re.sub(r'^="(.*)"$', r"\1", cell)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} holds over {MAX_BYTES // 10**6} MB, and the limit for a sheet is that and "
            f"{MAX_ROWS:,} rows. {_KEEP_LESS}"
        )


def _check_rows(path: Path, rows: int) -> None:
    if rows > MAX_ROWS + HEADER_WITHIN:
        raise InputError(
            f"{path} has {rows:,} rows, and the limit for a sheet is {MAX_ROWS:,}. {_KEEP_LESS}"
        )
