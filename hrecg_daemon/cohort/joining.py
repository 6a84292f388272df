"""The sheet's rows, matched to the table's. Whatever is in doubt is named, and never guessed."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from hrecg_daemon.cohort.entry import Entry, list_of
from hrecg_daemon.cohort.headings import ID_KINDS
from hrecg_daemon.cohort.id_columns import NameIndex, is_same_detail, with_ids
from hrecg_daemon.cohort.sheet import SheetRow
from hrecg_daemon.cohort.table import columns_of
from hrecg_daemon.cohort.visits import CHANGE_COLUMNS
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.study import Details

_ROWS_NAMED = 10
_MOST_QUOTED_LETTERS = 70
_NOTES_REPEATED = 3
"""How the sheet was read may be why nothing matches, so a refusal tells of that too."""


def join(
    path: Path, sheet_rows: Sequence[SheetRow], entries: Sequence[Entry], notes: list[str]
) -> list[str]:
    """Fill the entries' rows from the sheet, and give the columns that it has added."""
    names = NameIndex(entries)
    rows_by_entry = _rows_by_entry(path, with_ids(path, sheet_rows, names, notes), names, notes)
    taken = {name.casefold() for name in columns_of(entry.row for entry in entries)}
    taken |= {*CHANGE_COLUMNS}
    added = {
        heading: f"sheet.{heading}" if heading.casefold() in taken else heading
        for heading in sheet_rows[0].others
    }
    for entry, matching in rows_by_entry.items():
        if len(matching) > 1:
            entry.add_problem(_matched_twice(path, entry, matching))
            continue
        [sheet_row] = matching
        if _take_details(entry, sheet_row, f"row {sheet_row.number} of {path.name}", notes):
            entry.sheet_row_number = sheet_row.number
            entry.row |= {added[heading]: cell for heading, cell in sheet_row.others.items()}
    if missed := [entry.name for entry in entries if entry not in rows_by_entry]:
        notes.append(f"No row of {path} is used for {list_of(missed)}.")
    return list(added.values())


def _matched_twice(path: Path, entry: Entry, sheet_rows: Sequence[SheetRow]) -> str:
    """Word the problem of an entry that several rows match."""
    numbers = " and ".join(str(sheet_row.number) for sheet_row in sheet_rows[:_ROWS_NAMED])
    if len(sheet_rows) > _ROWS_NAMED:
        numbers += " and others"
    problem = f"Rows {numbers} of {path.name} match it, so none is used."
    visit_cells = (sheet_row.known.get("visit") for sheet_row in sheet_rows)
    visits = list(dict.fromkeys(filter(None, visit_cells)))
    if len(visits) > 1 and not entry.row["visit"]:
        problem += (
            f" They are of the visits {list_of(visits)}, and it has no visit: give it one, or name "
            "each visit's file in a column called `recording`."
        )
    return problem


def _rows_by_entry(
    path: Path, sheet_rows: Sequence[SheetRow], names: NameIndex, notes: list[str]
) -> dict[Entry, list[SheetRow]]:
    """Find the rows that match each entry. Refuse a sheet in which none matches any."""
    rows_by_entry = defaultdict(list)
    unmatched = []
    # A column called `study` may hold the name of the trial, and is then the last to be tried.
    by_study = any(
        "study" in sheet_row.known and _matches(sheet_row, "study", names)
        for sheet_row in sheet_rows
    )
    kinds = ID_KINDS if by_study else ("recording", "subject", "study")
    for sheet_row in sheet_rows:
        id_kind = next((kind for kind in kinds if kind in sheet_row.known), None)
        if id_kind is None:
            unmatched.append(f"{sheet_row.number} (it names none)")
            continue
        entries = _matches(sheet_row, id_kind, names)
        which = f"{sheet_row.number} ({sheet_row.known[id_kind]})"
        if not entries:
            unmatched.append(which)
        elif _is_ambiguous(sheet_row, id_kind, entries):
            folders = list_of([str(entry.folder) for entry in entries])
            notes.append(
                f"Row {which} of {path} matches different recordings, so it is not used: "
                f"{folders}. Name one, as it is written here."
            )
        else:
            for entry in entries:
                rows_by_entry[entry].append(sheet_row)
    if len(unmatched) == len(sheet_rows):
        raise InputError(
            f"No row of {path} matches a result. It has rows {list_of(unmatched[:3])}, "
            f"and the results have names such as {names.entries[0].row['study']}. List those "
            "under `recording`; `subject` serves only where the results already have subjects."
            + "".join(f" {note}" for note in notes[:_NOTES_REPEATED])
        )
    if unmatched:
        notes.append(f"These rows of {path} match no result: {list_of(unmatched)}.")
    return rows_by_entry


def _matches(sheet_row: SheetRow, id_kind: str, names: NameIndex) -> list[Entry]:
    """Find the entries that a row names.

    Its ID of this kind decides. Where that leaves several, its other cells may tell them apart.
    """
    entries = names.find(id_kind, sheet_row.known[id_kind])
    if study := sheet_row.known.get("study"):
        entries = [entry for entry in entries if entry in names.find("study", study)] or entries
    for detail in ("subject", "visit"):
        if wanted := sheet_row.known.get(detail):
            agreeing = [entry for entry in entries if is_same_detail(entry.row[detail], wanted)]
            if detail == "visit" and id_kind == "subject":  # Then the two together are the ID.
                entries = agreeing or [entry for entry in entries if not entry.row[detail]]
            else:
                entries = agreeing or entries
    return entries


def _is_ambiguous(sheet_row: SheetRow, id_kind: str, entries: Sequence[Entry]) -> bool:
    """Tell whether a row matches several recordings, where it must mean only one.

    A row may be of all of a subject's recordings, but cannot give them all one visit.
    """
    if id_kind == "subject":
        if "visit" not in sheet_row.known:
            return False
        entries = [entry for entry in entries if not entry.row["visit"]]
    return len({entry.recording for entry in entries}) > 1


def _take_details(entry: Entry, sheet_row: SheetRow, where: str, notes: list[str]) -> bool:
    """Fill the entry's empty details from its row. A detail that is already stored is kept.

    If the row may be someone else's, or another visit's, fill nothing and give False.
    """
    given = {}
    for name in Details.model_fields:
        if name not in sheet_row.known:
            continue
        cell = sheet_row.known[name]
        stored = entry.row[name]
        try:
            given[name] = getattr(Details.model_validate({name: cell}), name)
        except ValidationError:
            quoted = cell[:_MOST_QUOTED_LETTERS]
            notes.append(f"The {name} in {where}, {quoted}, is not understood, and is not used.")
            continue
        if stored is not None and not is_same_detail(stored, given[name]):
            clash = f"Its {name} is stored as {stored}, but {where} has {cell}"
            if name in ("subject", "visit"):
                entry.add_problem(f"{clash}, so that row is not used.")
                return False
            notes.append(f"{entry.name}: {clash}. The stored one is used.")
    entry.row |= {name: value for name, value in given.items() if entry.row[name] is None}
    return True
