"""Puts each subject's visits in order, with one recording for each."""

import re
from collections.abc import Callable, Iterable, Sequence

from hrecg_daemon.cohort.entry import Entry, grouped, list_of
from hrecg_daemon.model.text import folded

OF_BOTH_VISITS = ("visit", "study", "origin", "verdict")
CHANGE_COLUMNS = (
    "subject",
    *(f"{end}_{name}" for name in OF_BOTH_VISITS for end in ("from", "to")),
    "days",
)
"""The first columns of the table of changes."""
_FIRST_WORDS = re.compile("pre|before|base")
"""A visit whose name begins so is taken as the first, unless dates say otherwise."""


def by_subject(entries: Iterable[Entry], notes: list[str]) -> list[list[Entry]]:
    """Give each person's entries, earliest first, and one for each visit."""
    people, unsure = [], []
    for _, own in sorted(grouped(entries, lambda entry: entry.person).items()):
        of_each_visit = grouped(own, visit_naming(own)).values()
        visits, is_sure = in_order([best_of_visit(same, notes) for same in of_each_visit])
        people.append(visits)
        if not is_sure:
            unsure.append(visits[0].row["subject"] or visits[0].name)
    if unsure:
        notes.append(
            f"Neither numbers nor sure dates tell the order of some visits of {list_of(unsure)}, "
            "so their names or the sheet's order do. Number them in the sheet's `visit` column, or "
            "with `hrecg study edit`."
        )
    return people


def visit_naming(entries: Iterable[Entry]) -> Callable[[Entry], str]:
    """Make a function that gives the same name to those of `entries` that are of one visit.

    Stretches of one recording are one visit, unless someone has given each a visit of its own.
    """
    labels = {entry.recording: entry.row["visit"] for entry in entries if entry.row["visit"]}
    return lambda entry: folded(entry.row["visit"] or labels.get(entry.recording, entry.recording))


def best_of_visit(entries: Sequence[Entry], notes: list[str]) -> Entry:
    """Choose among the entries of one visit, and name the others in `notes`."""
    # Stretches share their start, and then the earliest stands for the recording.
    best = max(
        reversed(entries), key=lambda entry: (*entry.preference, -(entry.row.get("from_s") or 0))
    )
    for other in entries:
        if other is not best:
            notes.append(f"{other.folder} is left out: {best.folder} is of the same visit.")
    return best


def in_order(visits: Sequence[Entry]) -> tuple[list[Entry], bool]:
    """Sort one person's visits, and say whether numbers or sure dates decided the order.

    Visits that are all numbered go by number, and others by date if each has a sure one. Failing
    that, a baseline comes first, and the rest go by name. Names that differ in more than their
    numbers, such as "drug" and "washout", go by their order in the sheet.
    """
    names = {visit: _naturally(visit.row["visit"] or visit.row["study"]) for visit in visits}
    differ_in_words = len({re.sub(r"\d", "", name) for name in names.values()}) > 1

    def by_name(visit: Entry) -> tuple[bool, int, str]:
        place_in_sheet = visit.sheet_row_number if differ_in_words else 0
        return not _FIRST_WORDS.match(names[visit]), place_in_sheet, names[visit]

    ordered = sorted(visits, key=by_name)
    if len(visits) == 1 or all((visit.row["visit"] or "").isdecimal() for visit in visits):
        return ordered, True
    times = {visit.time_s for visit in visits}
    if None not in times:
        ordered.sort(key=lambda visit: visit.time_s or 0)
    each_has_own_time = len(times - {None}) == len(visits)
    return ordered, each_has_own_time


def _naturally(name: str) -> str:
    """Pad a name's numbers, so that "week 2" sorts before "week 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower())
