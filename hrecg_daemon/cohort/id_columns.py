"""Which of the sheet's columns name the recording, the subject and the visit.

A heading alone may not tell. REDCap's `record_id` is a person, while another sheet's "Record ID" is
a file. So each candidate is tried against the results, and two that contradict each other are
refused.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from hrecg_daemon.cohort.entry import Entry
from hrecg_daemon.cohort.headings import ID_KINDS, columns_for, is_event, is_record_id
from hrecg_daemon.cohort.sheet import SheetRow
from hrecg_daemon.model.errors import InputError

_LEADING_DOT_FOLDERS = re.compile(r"^(\.\.?/)+")
_RECORD_FILE_SUFFIX = re.compile(r"\.(hea|dat|xyz|eeg)$", re.IGNORECASE)
"""A record of several files may be named by any of them."""
_EVENT_WITH_ARM = re.compile(r"(.+?)(?:_arm_\d+| \(arm \d+:.*\))")
"""REDCap's name or label of an event: "month_6_arm_1", or "month 6 (arm 1: drug)"."""


class _IdColumn(NamedTuple):
    """A column of the sheet, taken as holding one of the `ID_KINDS`."""

    kind: str
    heading: str


class NameIndex:
    """Finds the results that a cell names."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        self._exact: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        self._any_case: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        for entry in entries:
            names = {(kind, _composed(name)) for kind, name in _names_of(entry)}
            for kind, name in names:
                self._exact[kind, name].append(entry)
            for kind, name in {(kind, name.casefold()) for kind, name in names}:
                self._any_case[kind, name].append(entry)

    def find(self, id_kind: str, cell: str) -> list[Entry]:
        """Find the results that have this cell as their recording, study or subject.

        The cell is tried as written, and then in any letter case. A recording or a study may be a
        path with either kind of slash, which is also tried without the suffix of a record's file.
        """
        names = [cell]
        if id_kind != "subject" and cell:
            path = _LEADING_DOT_FOLDERS.sub("", PureWindowsPath(cell).as_posix())
            names = [path, _RECORD_FILE_SUFFIX.sub("", path)]
        for name in names:
            if (id_kind, name) in self._exact:
                return self._exact[id_kind, name]
            if (id_kind, name.casefold()) in self._any_case:
                return self._any_case[id_kind, name.casefold()]
        return []


def is_same_detail(stored: object, given: object) -> bool:
    """Whether a stored detail is the sheet's. REDCap's event `month_6_arm_1` is visit `Month 6`."""
    if stored is None:
        return False
    ours, theirs = (_composed(str(detail)).casefold() for detail in (stored, given))
    if ours == theirs:
        return True
    event = _EVENT_WITH_ARM.fullmatch(theirs)
    return event is not None and ours.replace("_", " ") == event[1].replace("_", " ")


def with_ids(
    path: Path, sheet_rows: Sequence[SheetRow], names: NameIndex, notes: list[str]
) -> list[SheetRow]:
    """Give the rows with their IDs and visit taken from the columns that suit these results."""
    chosen = _choose_id_columns(path, sheet_rows, names)
    decided_here = set(ID_KINDS)
    event = next(filter(is_event, sheet_rows[0].identifiers), None)
    # By the headings alone, REDCap's column of events may have been taken as the visit.
    if event and all(
        sheet_row.known.get("visit", "") == sheet_row.identifiers[event] for sheet_row in sheet_rows
    ):
        decided_here.add("visit")
        visits = {entry.row["visit"] for entry in names.entries} - {None}
        events = {sheet_row.identifiers[event] for sheet_row in sheet_rows}
        if not visits or any(is_same_detail(visit, cell) for visit in visits for cell in events):
            chosen["visit"] = event
        else:
            notes.append(
                f"No stored visit is among those in the column {event} of {path}, so it is not "
                "taken as `visit`. To match by it, give the visits the same names."
            )
    for name, heading in chosen.items():
        if heading.casefold() != name:
            notes.append(f"The column {heading} of {path} is taken as `{name}`.")

    def known(sheet_row: SheetRow) -> dict[str, str]:
        cells = {name: cell for name, cell in sheet_row.known.items() if name not in decided_here}
        cells |= {name: sheet_row.identifiers[heading] for name, heading in chosen.items()}
        return {name: cell for name, cell in cells.items() if cell}

    return [replace(sheet_row, known=known(sheet_row)) for sheet_row in sheet_rows]


def _choose_id_columns(
    path: Path, sheet_rows: Sequence[SheetRow], names: NameIndex
) -> dict[str, str]:
    """Give, for each kind of ID that the sheet has, the heading of the column to take it from."""
    headings = list(sheet_rows[0].identifiers)
    candidates = {kind: [headings[at] for at in columns_for(kind, headings)] for kind in ID_KINDS}

    def names_a_result(kind: str, heading: str) -> bool:
        return any(names.find(kind, sheet_row.identifiers[heading]) for sheet_row in sheet_rows)

    # "Record ID" starts as a candidate for the recording, but may prove to be the subject.
    record_id = next(filter(is_record_id, headings), None)
    if record_id:
        if not candidates["subject"] and names_a_result("subject", record_id):
            candidates["subject"].append(record_id)
        if record_id in candidates["subject"] or "recording" in map(str.lower, headings):
            candidates["recording"].remove(record_id)
    matching = [
        _IdColumn(kind, heading)
        for kind in ID_KINDS
        for heading in candidates[kind]
        if names_a_result(kind, heading)
    ]
    for rival in matching[1:]:
        _refuse_if_at_odds(path, sheet_rows, names, matching[0], rival)

    chosen = {}
    for kind, best_first in candidates.items():
        if not best_first:
            continue
        matching_headings = [column.heading for column in matching if column.kind == kind]
        if best_first[0].casefold() == kind:
            chosen[kind] = best_first[0]
        elif matching_headings:
            chosen[kind] = matching_headings[0]
        # Subjects may be new. But a "File" that names no result is a column of other files.
        elif kind == "subject" or not matching:
            chosen[kind] = best_first[0]
    has_subjects = any(entry.row["subject"] for entry in names.entries)
    if record_id and record_id not in chosen.values() and not has_subjects:
        chosen.setdefault("subject", record_id)
    return chosen


def _refuse_if_at_odds(
    path: Path, sheet_rows: Sequence[SheetRow], names: NameIndex, first: _IdColumn, rival: _IdColumn
) -> None:
    """Refuse two columns that, in some row, name different recordings."""
    may_hold_people = first.kind == "subject" or is_record_id(first.heading)
    first_is_sure = first.heading.casefold() == "subject" or not may_hold_people
    if rival.kind == "subject" and first_is_sure:
        return  # A subject is then checked row by row, against the stored one.
    distinct_cells = {sheet_row.identifiers[rival.heading] for sheet_row in sheet_rows}
    if rival.kind == "study" and len(distinct_cells) <= len(sheet_rows) / 2:
        return  # With so many repeats, it holds the name of the trial.
    for sheet_row in sheet_rows:
        first_cell = sheet_row.identifiers[first.heading]
        rival_cell = sheet_row.identifiers[rival.heading]
        by_first = names.find(first.kind, first_cell)
        by_rival = names.find(rival.kind, rival_cell)
        shared = {entry.recording for entry in by_first} & {entry.recording for entry in by_rival}
        if by_first and by_rival and not shared:
            raise InputError(
                f"The columns {first.heading} and {rival.heading} of {path} could both say whose "
                f"each row is, and they disagree: in row {sheet_row.number}, {first_cell} is "
                f"{by_first[0].folder} but {rival_cell} is {by_rival[0].folder}. Rename one. A "
                "column of people's IDs, such as REDCap's record_id, should be called `subject`."
            )


def _names_of(entry: Entry) -> Iterator[tuple[str, str]]:
    """Yield each kind of ID and name that a result may go by. Any tail of a path is a name."""
    row = entry.row
    if row["subject"]:
        yield "subject", row["subject"]
    paths = [PureWindowsPath(entry.folder.absolute())]  # It takes either kind of slash.
    file = PureWindowsPath(row["recording"] or "")
    if file.name:
        paths += [file, file.parent / file.stem]
    names = [row["study"]]
    for path in paths:
        names += (PureWindowsPath(*path.parts[at:]).as_posix() for at in range(len(path.parts)))
    yield from product(("recording", "study"), names)


def _composed(name: str) -> str:
    """Spell a name as the sheet's cells are spelt. macOS stores an é as an e and an accent."""
    return " ".join(unicodedata.normalize("NFC", name).split())
