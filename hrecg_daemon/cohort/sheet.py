"""The rows of the subjects' sheet: what each one names, and what it says of that."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from hrecg_daemon.cohort.headings import (
    ID_KINDS,
    Header,
    columns_for,
    find_header,
    is_event,
    known_columns,
)
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.study import Details

_NUMBER = re.compile(r"[-−]?(0|[1-9]\d{0,10})([.,]\d+([eE][-+]\d\d)?)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_MISSING = re.compile(r"|n/?a|nan|null|unknown|[-–.?]|#n/a", re.IGNORECASE)
_YEARS = re.compile(r"(\d{1,3})(?:[.,]\d+)? ?(?:y|yrs?|years?)?", re.IGNORECASE)
_SEXES = {"woman": "female", "man": "male"}
_EXAMPLES = 5
_MOST_QUOTED_LETTERS = 70


@dataclass(frozen=True)
class SheetRow:
    """One row of the subjects' sheet."""

    number: int
    """The row's number, as a spreadsheet counts rows."""
    known: dict[str, str]
    """The row's filled cells among the IDs and the details, going by the headings alone."""
    others: dict[str, str | float | None]
    """The columns that are carried through, by heading."""
    identifiers: dict[str, str]
    """The cells that could hold an ID, and that of REDCap's event, by heading."""


def read_sheet(path: Path, notes: list[str]) -> list[SheetRow]:
    """Read the sheet's rows. `notes` is told of whatever had to be assumed or passed over."""
    header = find_header(path, notes)
    headings = header.headings
    rows = _rows_under(header, path, notes)
    columns = [list(cells) for cells in zip(*rows.values(), strict=True)]
    known_places = known_columns(headings)
    identifying = [place for kind in ID_KINDS for place in columns_for(kind, headings)]
    identifying += [place for place, heading in enumerate(headings) if is_event(heading)]

    known = {}
    absorbed = set()  # The columns that fill the table's own of that name, and are not carried.
    for name, place in known_places.items():
        heading = headings[place]
        if [cell.casefold() for cell in headings].count(heading.casefold()) > 1:
            raise InputError(f"{path} has two columns called {heading}. Rename one.")
        if heading.casefold() != name and place not in identifying:
            notes.append(f"The column {heading} of {path} is taken as `{name}`.")
        known[name], unread = _details(name, columns[place])
        if unread:
            notes.append(_not_understood(name, heading, unread, path))
        elif heading.casefold() == name:
            absorbed.add(place)

    carried: dict[str, Sequence[str | float | None]] = {}
    for place, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        if (heading or any(cells)) and place not in absorbed:
            unique = heading if heading and heading not in carried else f"{heading}_{place + 1}"
            as_text = place in identifying or place in known_places.values()
            carried[unique] = cells if as_text else _typed(cells)
    return [
        SheetRow(
            number,
            {name: cells[index] for name, cells in known.items() if cells[index]},
            {heading: cells[index] for heading, cells in carried.items()},
            {headings[place]: row[place] for place in identifying},
        )
        for index, (number, row) in enumerate(rows.items())
    ]


def _rows_under(header: Header, path: Path, notes: list[str]) -> dict[int, list[str]]:
    """Give the filled rows by their numbers, each as long as the header.

    A row that repeats the header is passed over.
    """
    grid = header.grid
    width = len(header.headings)
    # `read_grids` ends a text with an empty row, which only an open quote can swallow.
    if grid.worksheet is None and grid.rows[-1]:
        raise InputError(f"Row {len(grid.rows)} of {path} opens a quote that is never closed.")
    if grid.encoding == "cp1252":
        notes.append(
            f"{path} is read as Windows-1252. If letters come out wrong, save it as UTF-8."
        )
    if cells := grid.uncalculated:
        notes.append(
            f"The formulas of {path} have no stored values in {_some_of(cells)}, so those cells "
            "are empty. Open it in a spreadsheet program, and save it again."
        )
    rows = {}
    for number, row in enumerate(grid.rows[header.first_row :], header.first_row + 1):
        if any(row[width:]):
            notes.append(f"Row {number} of {path} has more cells than the header, and is not used.")
        elif any(row) and row != grid.rows[header.first_row - 1]:
            rows[number] = (row + [""] * width)[:width]
    if not rows:
        raise InputError(" ".join([f"{path} has no usable row under its header.", *notes[-1:]]))
    return rows


def _details(name: str, cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """Give a known column's values, with "" for none, and the cells that were not understood."""
    if name in ID_KINDS:
        return list(cells), []  # NA may be someone's ID.
    values = {cell: _detail(name, cell) for cell in dict.fromkeys(cells)}
    unread = [cell for cell, value in values.items() if value is None]
    return [values[cell] or "" for cell in cells], unread


def _detail(name: str, cell: str) -> str | None:
    """Give a cell as `Details` takes it: "" if it is empty, and None if it is not understood."""
    if _MISSING.fullmatch(cell):
        return ""
    if name == "age" and (years := _YEARS.fullmatch(cell)):
        cell = years[1]
    elif name == "sex":
        cell = _SEXES.get(cell.casefold(), cell)
    else:  # pandas writes 2.0 for 2 in a column that has gaps.
        cell = re.sub(r"^(\d+)[.,]0$", r"\1", cell)
    try:
        Details.model_validate({name: cell})
    except ValidationError:
        return None
    return cell


def _not_understood(name: str, heading: str, cells: Sequence[str], path: Path) -> str:
    column = f"sheet.{heading}" if heading.casefold() == name else heading
    cure = " Registries differ in their codes, so write F and M." if name == "sex" else ""
    return (
        f"The {name} in {path} is not understood where it is {_some_of(cells)}. It is left out "
        f"of `{name}` there, and the column `{column}` has it as written.{cure}"
    )


def _some_of(texts: Sequence[str]) -> str:
    listed = ", ".join(text[:_MOST_QUOTED_LETTERS] for text in texts[:_EXAMPLES])
    return listed if len(texts) <= _EXAMPLES else f"{listed} and {len(texts) - _EXAMPLES} more"


def _typed(cells: Sequence[str]) -> Sequence[str | float | None]:
    """Turn a column into numbers if all its cells plainly are, and otherwise leave it as text.

    It stays text if it has an ID such as 007, if its commas may mark thousands as in 1,234, or if
    two of its cells, such as 1.1 and 1.10, would become the same fraction.
    """
    filled = {cell for cell in cells if not _MISSING.fullmatch(cell)}
    commas = [cell for cell in filled if "," in cell]
    doubtful = commas and all(map(_THOUSANDS_OR_DECIMAL.fullmatch, commas))
    if filled and not doubtful and all(map(_NUMBER.fullmatch, filled)):
        plain = {cell: cell.replace(",", ".").replace("−", "-") for cell in filled}
        numbers = {cell: float(n) if "." in n else int(n) for cell, n in plain.items()}
        fractions = [number for number in numbers.values() if number % 1]
        if len(set(fractions)) == len(fractions):
            return [numbers.get(cell) for cell in cells]
    return [cell or None for cell in cells]
