"""Rows as a CSV or xlsx file that Excel, R and pandas all open as it is meant."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from hrecg_daemon.cohort.table import Row
from hrecg_daemon.disk.files import replacing, text_cell, write_text

TABLE_SUFFIXES = (".csv", ".xlsx")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TO_ASCII = str.maketrans({"µ": "u", "±": "+/-", "≥": ">=", "≤": "<=", "³": "^3", "\u2212": "-"})
_OUR_SENTENCES = re.compile(r"warnings|problem|prefiltering|\w+\..*(reason|advice|faults)")
"""The columns that hold this program's own words, and not a user's."""
_NOT_TEXT = re.compile(
    r"(?!(0|[1-9]\d{0,10})$)[\d.,:/\- ]+"  # 007 or 1-2, but not a plain whole number, which is safe
    r"|\d+(\.\d*)?[ED][+-]?\d+"  # 1E5
    r"|N/?A|NaN|NULL|None|TRUE|FALSE"
    r"|(\d+[- ]?)?(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEPT?|OCT|NOV|DEC)[- ]?\d+",  # MAR1
    re.IGNORECASE,
)


def write_table(
    path: Path, columns: Sequence[str], rows: Iterable[Row], *, private: bool = False
) -> None:
    """Write a workbook if the name ends in .xlsx, and otherwise CSV."""
    if _is_workbook(path):
        with replacing(path, private=private) as partial:
            _write_workbook(partial, columns, rows)
    else:
        write_text(path, csv_text(columns, rows), private=private)


def csv_text(columns: Sequence[str], rows: Iterable[Row]) -> str:
    """Give a table as CSV text.

    Excel needs a byte-order mark to read UTF-8, and some scripts trip on one. So our own sentences
    are put in ASCII, and the mark is there only if someone's text needs it.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(text_cell, columns))
    writer.writerows([_cell(name, row.get(name)) for name in columns] for row in rows)
    table = text.getvalue()
    return table if table.isascii() else "\ufeff" + table


def begins_with(path: Path, start: str) -> bool:
    """Whether a table's header begins so, even after a spreadsheet has saved it in its own way."""
    if _is_workbook(path):
        return _only_header(path).startswith(start)
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return re.sub(r"[;\t]", ",", file.read(200).replace('"', "")).startswith(start)


def mistaken_for_values(texts: Iterable[str | None]) -> list[str]:
    """List the texts that a program which guesses types would change: 007 to 7, 1-2 to a date."""
    return sorted({text for text in texts if text and _NOT_TEXT.fullmatch(text)})


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _write_workbook(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write a table as an xlsx workbook.

    Text is stored as text, so that 007 keeps its zeros and nothing is run as a formula.
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    sheet.freeze_panes = "A2"
    for number, name in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(name), 10) + 2

    def cell_of(value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
        cell.data_type = "s"  # A string, even if it begins with =.
        cell.number_format = "@"  # Excel's format Text, so that it stays one when it is edited.
        return cell

    sheet.append([cell_of(name) for name in columns])
    for row in rows:
        sheet.append([cell_of(row.get(name)) for name in columns])
    book.save(path)


def _only_header(path: Path) -> str:
    """Give a workbook's first row, with commas, or "" if it has further worksheets.

    Such a workbook holds someone's own work.
    """
    from openpyxl import load_workbook

    with suppress(Exception), path.open("rb") as file:  # Its parsers have many errors of their own.
        [sheet] = load_workbook(file, read_only=True).worksheets
        return ",".join(map(str, next(sheet.iter_rows(max_row=1, values_only=True))))
    return ""


def _cell(column: str, value: object) -> str:
    if isinstance(value, str):
        return text_cell(value.translate(_TO_ASCII) if _OUR_SENTENCES.fullmatch(column) else value)
    return "" if value is None else str(value)
