"""The header of the subjects' sheet: where it is, and what each heading means."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hrecg_daemon.cohort.grids import HEADER_WITHIN, Grid, read_grids
from hrecg_daemon.model.errors import InputError

KEYS = ("recording", "study", "subject")
"""The columns by which a row can be matched to a result."""
_HEADINGS = {
    "recording": ("recording", "file", "record"),
    "study": ("study",),
    "subject": ("subject", "participant", "patient"),
    "visit": ("visit", "redcap_event", "redcap event", "event"),
    **{name: (name,) for name in ("age", "sex", "operator")},
}
"""The columns that mean something here, each with the headings that it goes by, best first."""
_AFTERWORD = re.compile(r"(?<=[a-z])[ _.-]*(id|no\.?|number|name|\(?(years?|yrs?|y)\)?)$")
_RECORD_ID = re.compile(r"[# ]*record[ _.-]*(id|no\.?|number)", re.I)
_EVENT = re.compile(r"(redcap[ _])?event[ _]name", re.I)
_OF_THE_SUBJECT = re.compile(
    r"(subject|participant|patient|demographic|baseline|characteristic|detail|general)s?( \w+)?",
    re.I,
)
"""Upper headings under which an age or a sex is still the subject's own."""


@dataclass(frozen=True)
class Header:
    grid: Grid
    headings: list[str]
    first_row: int
    """The index of the first row under it."""


def find_header(path: Path, notes: list[str]) -> Header:
    """Find the header, in the worksheet that the workbook opens at if that has one."""
    best: dict[str | None, tuple[tuple[int, int], Grid, int]] = {}
    for grid in read_grids(path):
        filled = ((number, row) for number, row in enumerate(grid.rows) if any(row))
        for number, row in islice(filled, HEADER_WITHIN):
            # A title may hold a heading too. The header has most of them, and is then the widest.
            known = places(row)
            rank = len(known), sum(map(bool, row))
            if known.keys() & KEYS and rank > best.get(grid.worksheet, [(0, 0)])[0]:
                best[grid.worksheet] = rank, grid, number
    if not best:
        raise InputError(
            f"{path} has no column called recording, study or subject, so its rows cannot be "
            "matched. Give one of those headings to the column that says whose each row is."
        )
    tables = [(grid, number) for (_, width), grid, number in best.values() if width > 1]
    tables = tables or [(grid, number) for _, grid, number in best.values()]
    grid, number = max(tables, key=lambda table: table[0].active)
    if others := [str(name) for name in best if name != grid.worksheet]:
        notes.append(
            f"Of the worksheets of {path}, only {grid.worksheet} is read, and not "
            f"{', '.join(others)}. To read another, select it and save the workbook."
        )
    return _with_second_row(path, grid, number, notes)


def places(headings: Sequence[str]) -> dict[str, int]:
    """The place of the best column for each meaning that some heading has."""
    return {name: columns[0] for name in _HEADINGS if (columns := columns_for(name, headings))}


def columns_for(name: str, headings: Iterable[str]) -> list[int]:
    """The columns that could be `name`, best first. "Subject ID" counts, but not "Subject name"."""
    exact = [heading.casefold().lstrip("# ") for heading in headings]
    bare = [c if re.match("(subj|pa).*name", c) else _AFTERWORD.sub("", c) for c in exact]
    columns = (
        place
        for wanted in _HEADINGS[name]
        for spellings in (exact, bare)
        for place, heading in enumerate(spellings)
        if heading == wanted and ("event" not in wanted or is_event(exact[place]))
    )
    return list(dict.fromkeys(columns))


def is_record_id(heading: str) -> bool:
    """Whether it is REDCap's heading for a person, which others use for a recording."""
    return bool(_RECORD_ID.fullmatch(heading))


def is_event(heading: str) -> bool:
    """Whether it is REDCap's heading for a visit."""
    return bool(_EVENT.fullmatch(heading))


def _with_second_row(path: Path, grid: Grid, number: int, notes: list[str]) -> Header:
    """Read a header that may have two rows.

    The upper heading is joined to one that comes twice, and to an age or a sex that may be someone
    else's: the `Age` under `Mother` is `Mother Age`.
    """
    row = grid.rows[number]
    if number and _groups_columns(grid, number - 1):
        upper = number - 1
    elif number + 1 < len(grid.rows) and _is_lower_header(row, grid.rows[number + 1]):
        upper = number
    else:
        return Header(grid, row, number + 1)
    width = max(len(grid.rows[upper]), len(grid.rows[upper + 1]))
    lower = grid.rows[upper + 1] + [""] * (width - len(grid.rows[upper + 1]))
    headings, joined = [], []
    for group, own in zip(_spread(grid, upper, width), lower, strict=True):
        is_personal = places([own]).keys() & {"age", "sex"}
        needs_group = lower.count(own) > 1 or (is_personal and not _OF_THE_SUBJECT.fullmatch(group))
        if group and own and group != own and needs_group:
            joined.append(f"{group} {own}")
            headings.append(joined[-1])
        else:
            headings.append(own or group)
    if joined:
        notes.append(
            f"{path} has a header of two rows, which are joined: {', '.join(joined[:6])}. "
            "For a column to keep its own heading, such as `age`, take away the one above it."
        )
    return Header(grid, headings, upper + 2)


def _groups_columns(grid: Grid, number: int) -> bool:
    """Whether this row, just above the header, names groups of columns and is not a title."""
    row, header = grid.rows[number], grid.rows[number + 1]
    first = next(place for place, heading in enumerate(header) if heading)
    labels = [place for place, cell in enumerate(row) if cell]
    if not labels or labels[0] < first:
        return False
    merged = any(grid.widths.get((number, place), 1) > 1 for place in labels)
    # A title, or a line such as "Exported, 1 May", begins in the first column and has no gaps.
    return labels != list(range(first, first + len(labels))) or (merged and len(labels) > 1)


def _is_lower_header(header: Sequence[str], row: Sequence[str]) -> bool:
    """Whether the row under the header has no key, and gives words to columns that have none."""
    cells = dict(enumerate(row))
    if any(cells.get(place) for name, place in places(header).items() if name in KEYS):
        return False
    unheaded = [cell for place, cell in cells.items() if not any(header[place : place + 1])]
    return any(cell[:1].isalpha() for cell in unheaded) and not any(map(str.isdigit, row))


def _spread(grid: Grid, number: int, width: int) -> list[str]:
    """The upper heading of each column. Where no cell is merged, each lasts until the next."""
    row = grid.rows[number]
    has_merged = any(merged_row == number for merged_row, _ in grid.widths)
    groups = [""] * width
    for place, cell in enumerate(row):
        if cell:
            covered = grid.widths.get((number, place), 1) if has_merged else width
            for column in range(place, min(place + covered, width)):
                groups[column] = cell
    return groups
