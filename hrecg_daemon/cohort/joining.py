"""The sheet's rows, matched to the table's. Whatever is in doubt is named, and never guessed."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from hrecg_daemon.cohort.entry import Entry, named
from hrecg_daemon.cohort.headings import KEYS
from hrecg_daemon.cohort.keys import Names, same, with_keys
from hrecg_daemon.cohort.sheet import Line
from hrecg_daemon.cohort.table import columns_of
from hrecg_daemon.cohort.visits import CHANGE_COLUMNS
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.study import Details

_ROWS_NAMED = 10
_NOTES_REPEATED = 3
"""How the sheet was read may be why nothing matches, so a refusal tells of that too."""


def join(
    path: Path, lines: Sequence[Line], entries: Sequence[Entry], notes: list[str]
) -> list[str]:
    """Fill the entries' rows from the sheet, and give the columns that it has added."""
    names = Names(entries)
    claims = _claims(path, with_keys(path, lines, names, notes), names, notes)
    taken = {name.casefold() for name in columns_of(entry.row for entry in entries)}
    taken |= {*CHANGE_COLUMNS}
    added = {
        heading: f"sheet.{heading}" if heading.casefold() in taken else heading
        for heading in lines[0].others
    }
    for entry, own in claims.items():
        if len(own) > 1:
            entry.add_problem(_matched_twice(path, entry, own))
        elif _take_details(entry, own[0], f"row {own[0].number} of {path.name}", notes):
            entry.line = own[0].number
            entry.row |= {added[heading]: cell for heading, cell in own[0].others.items()}
    if missed := [entry.name for entry in entries if entry not in claims]:
        notes.append(f"No row of {path} is used for {named(missed)}.")
    return list(added.values())


def _matched_twice(path: Path, entry: Entry, lines: Sequence[Line]) -> str:
    numbers = " and ".join(str(line.number) for line in lines[:_ROWS_NAMED])
    if len(lines) > _ROWS_NAMED:
        numbers += " and others"
    problem = f"Rows {numbers} of {path.name} match it, so none is used."
    visits = list(dict.fromkeys(line.known["visit"] for line in lines if "visit" in line.known))
    if len(visits) > 1 and not entry.row["visit"]:
        problem += (
            f" They are of the visits {named(visits)}, and it has no visit: give it one, or name "
            "each visit's file in a column called `recording`."
        )
    return problem


def _claims(
    path: Path, lines: Sequence[Line], names: Names, notes: list[str]
) -> dict[Entry, list[Line]]:
    """The rows that match each entry."""
    claims, unmatched = defaultdict(list), []
    # A column called `study` may hold the name of the trial.
    by_study = any("study" in line.known and _matches(line, "study", names) for line in lines)
    keys = KEYS if by_study else ("recording", "subject", "study")
    for line in lines:
        column = next((key for key in keys if key in line.known), None)
        entries = _matches(line, column, names) if column else []
        which = f"{line.number} ({line.known[column] if column else 'it names none'})"
        if not entries:
            unmatched.append(which)
        elif _is_ambiguous(line, column, entries):
            folders = named([str(entry.folder) for entry in entries])
            notes.append(
                f"Row {which} of {path} matches different recordings, so it is not used: "
                f"{folders}. Name one, as it is written here."
            )
        else:
            for entry in entries:
                claims[entry].append(line)
    if len(unmatched) == len(lines):
        raise InputError(
            f"No row of {path} matches a result. It has rows {named(unmatched[:3])}, "
            f"and the results have names such as {names.entries[0].row['study']}. List those "
            "under `recording`; `subject` serves only where the results already have subjects."
            + "".join(f" {note}" for note in notes[:_NOTES_REPEATED])
        )
    if unmatched:
        notes.append(f"These rows of {path} match no result: {named(unmatched)}.")
    return claims


def _matches(line: Line, column: str, names: Names) -> list[Entry]:
    """Find the entries that a row names.

    Its key in `column` decides. Where that leaves several, its other cells may tell them apart.
    """
    entries = names.find(column, line.known[column])
    if study := line.known.get("study"):
        entries = [entry for entry in entries if entry in names.find("study", study)] or entries
    for detail in ("subject", "visit"):
        if wanted := line.known.get(detail):
            agreeing = [entry for entry in entries if same(entry.row[detail], wanted)]
            if detail == "visit" and column == "subject":  # Then the two together are the key.
                entries = agreeing or [entry for entry in entries if not entry.row[detail]]
            else:
                entries = agreeing or entries
    return entries


def _is_ambiguous(line: Line, column: str | None, entries: Sequence[Entry]) -> bool:
    """Tell whether a row matches several recordings, where it must mean only one.

    A row may be of all of a subject's recordings, but cannot give them all one visit.
    """
    if column == "subject":
        entries = [entry for entry in entries if "visit" in line.known and not entry.row["visit"]]
    return len({entry.recording for entry in entries}) > 1


def _take_details(entry: Entry, line: Line, where: str, notes: list[str]) -> bool:
    """What is stored stands. False if the row may be someone else's, or another visit's."""
    given = {}
    for name in (name for name in Details.model_fields if name in line.known):
        cell, stored = line.known[name], entry.row[name]
        try:
            given[name] = getattr(Details.model_validate({name: cell}), name)
        except ValidationError:
            notes.append(f"The {name} in {where}, {cell[:70]}, is not understood, and is not used.")
            continue
        if stored is not None and not same(stored, given[name]):
            clash = f"Its {name} is stored as {stored}, but {where} has {cell}"
            if name in ("subject", "visit"):
                entry.add_problem(f"{clash}, so that row is not used.")
                return False
            notes.append(f"{entry.name}: {clash}. The stored one is used.")
    entry.row |= {name: value for name, value in given.items() if entry.row[name] is None}
    return True
