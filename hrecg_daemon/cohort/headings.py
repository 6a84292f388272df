"""The header of the subjects' sheet: where it is, and what each heading means."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from hrecg_daemon.cohort.grids import HEADER_WITHIN, Grid, read_grids
from hrecg_daemon.model.errors import InputError

ID_KINDS = ("recording", "study", "subject")
"""The kinds of ID by which a row can be matched to a result."""
_HEADINGS = {
    "recording": ("recording", "file", "record"),
    "study": ("study",),
    "subject": ("subject", "participant", "patient"),
    "visit": ("visit", "redcap_event", "redcap event", "event"),
    **{name: (name,) for name in ("age", "sex", "operator")},
}
"""The columns that mean something here, each with the headings that it goes by, best first."""
_IDLE_SUFFIX = re.compile(r"(?<=[a-z])[ _.-]*(id|no\.?|number|name|\(?(years?|yrs?|y)\)?)$")
"""An ending that does not change what a heading means, as in "subject id" or "age (years)"."""
_PERSONS_NAME = re.compile("(subj|pa).*name")
"""A heading such as "subject name" or "patient name", whose column holds names and not IDs."""
_RECORD_ID = re.compile(r"[# ]*record[ _.-]*(id|no\.?|number)", re.I)
_EVENT = re.compile(r"(redcap[ _])?event[ _]name", re.I)
_OF_THE_SUBJECT = re.compile(
    r"(subject|participant|patient|demographic|baseline|characteristic|detail|general)s?( \w+)?",
    re.I,
)
"""Upper headings under which an age or a sex is still the subject's own."""


@dataclass(frozen=True)
class Header:
    """The sheet's headings, and the grid that they were found in."""

    grid: Grid
    headings: list[str]
    first_row: int
    """The index of the first row under it."""


@dataclass(frozen=True)
class _Candidate:
    """A row that may be the header, since it has a heading for some kind of ID."""

    grid: Grid
    number: int
    known_headings: int
    filled_cells: int

    @property
    def rank(self) -> tuple[int, int]:
        """A title may hold a heading too. The header has most of them, and is then the widest."""
        return self.known_headings, self.filled_cells


def find_header(path: Path, notes: list[str]) -> Header:
    """Find the header, in the worksheet that the workbook opens at if that has one."""
    best: dict[str | None, _Candidate] = {}  # By worksheet. A text file's is None.
    for grid in read_grids(path):
        for candidate in _candidates(grid):
            if grid.worksheet not in best or candidate.rank > best[grid.worksheet].rank:
                best[grid.worksheet] = candidate
    if not best:
        raise InputError(
            f"{path} has no column called recording, study or subject, so its rows cannot be "
            "matched. Give one of those headings to the column that says whose each row is."
        )
    # A lone heading may be only a note, so any worksheet with several columns goes before it.
    chosen = max(best.values(), key=lambda header: (header.filled_cells > 1, header.grid.active))
    grid = chosen.grid
    if others := [str(name) for name in best if name != grid.worksheet]:
        notes.append(
            f"Of the worksheets of {path}, only {grid.worksheet} is read, and not "
            f"{', '.join(others)}. To read another, select it and save the workbook."
        )
    return _with_second_row(path, grid, chosen.number, notes)


def _candidates(grid: Grid) -> Iterator[_Candidate]:
    filled_rows = ((number, row) for number, row in enumerate(grid.rows) if any(row))
    for number, row in islice(filled_rows, HEADER_WITHIN):
        known = known_columns(row)
        if known.keys() & ID_KINDS:
            yield _Candidate(grid, number, len(known), sum(map(bool, row)))


def known_columns(headings: Sequence[str]) -> dict[str, int]:
    """Give the place of the best column for each meaning that some heading has."""
    return {name: columns[0] for name in _HEADINGS if (columns := columns_for(name, headings))}


def columns_for(name: str, headings: Iterable[str]) -> list[int]:
    """List the places of the columns that could mean `name`, best first.

    "Subject ID" counts as `subject`, but "Subject name" does not. "Event" counts as `visit` only in
    REDCap's own spellings.
    """
    exact = [heading.casefold().lstrip("# ") for heading in headings]
    bare = [_without_suffix(heading) for heading in exact]
    columns = []
    for wanted in _HEADINGS[name]:
        for spellings in (exact, bare):
            for place, heading in enumerate(spellings):
                if heading == wanted and ("event" not in wanted or is_event(exact[place])):
                    columns.append(place)
    return list(dict.fromkeys(columns))


def _without_suffix(heading: str) -> str:
    return heading if _PERSONS_NAME.match(heading) else _IDLE_SUFFIX.sub("", heading)


def is_record_id(heading: str) -> bool:
    """Tell whether a heading is "Record ID": a person in REDCap, but elsewhere a recording."""
    return bool(_RECORD_ID.fullmatch(heading))


def is_event(heading: str) -> bool:
    """Tell whether a heading is "Event name", which is REDCap's for a visit."""
    return bool(_EVENT.fullmatch(heading))


def _with_second_row(path: Path, grid: Grid, number: int, notes: list[str]) -> Header:
    """Read a header that may have two rows.

    The upper heading is joined to one that comes twice, and to an age or a sex that may be someone
    else's: the `Age` under `Mother` is `Mother Age`.
    """
    row = grid.rows[number]
    if number > 0 and _groups_columns(grid, number - 1):
        upper = number - 1
    elif number + 1 < len(grid.rows) and _is_lower_header(row, grid.rows[number + 1]):
        upper = number
    else:
        return Header(grid, row, number + 1)
    width = max(len(grid.rows[upper]), len(grid.rows[upper + 1]))
    lower = grid.rows[upper + 1] + [""] * (width - len(grid.rows[upper + 1]))
    headings, joined = [], []
    for group, own in zip(_upper_headings(grid, upper, width), lower, strict=True):
        is_personal = known_columns([own]).keys() & {"age", "sex"}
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
    looks_like_title = labels == list(range(first, first + len(labels)))
    return not looks_like_title or (merged and len(labels) > 1)


def _is_lower_header(header: Sequence[str], row: Sequence[str]) -> bool:
    """Tell whether the row under the header is its second row, and not the first of the data.

    It then holds no ID and no whole number, and gives words to columns that have no heading.
    """
    id_places = [place for name, place in known_columns(header).items() if name in ID_KINDS]
    if any(place < len(row) and row[place] for place in id_places):
        return False
    unheaded = [cell for heading, cell in zip_longest(header, row, fillvalue="") if not heading]
    return any(cell[:1].isalpha() for cell in unheaded) and not any(map(str.isdigit, row))


def _upper_headings(grid: Grid, number: int, width: int) -> list[str]:
    """Give the upper heading of each column. Where no cell is merged, each lasts until the next."""
    row = grid.rows[number]
    has_merged = any(merged_row == number for merged_row, _ in grid.widths)
    groups = [""] * width
    for place, cell in enumerate(row):
        if cell:
            covered = grid.widths.get((number, place), 1) if has_merged else width
            for column in range(place, min(place + covered, width)):
                groups[column] = cell
    return groups
