"""Who counts. Every statistic, figure and paragraph is made from what `who_counts` returns.

Each recording is either used, through one of its folders, or is left out for one named reason.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from hrecg_daemon.cohort.entry import Entry, grouped, list_of, names_of
from hrecg_daemon.cohort.gathering import Cohort
from hrecg_daemon.cohort.visits import best_of_visit, by_subject, in_order, visit_naming
from hrecg_daemon.report.wording import STAGED

NO_GROUP = "(none)"
_REASONS = {
    "void": "it is void",
    "failed": "its analysis failed",
    "problem": "it has a problem",
    "simulated": "it is simulated",
    "no_group": "it is in no group",
    "no_subject": "it has no subject ID",
    "not_first_visit": "it is not the subject's first visit",
}
"""The words for each reason to leave a recording out. Any other reason is in words already."""


@dataclass(frozen=True)
class Sample:
    """The recordings that count, and those that are left out."""

    by: Sequence[str]
    """The columns whose cells make the groups."""
    used: list[Entry]
    """One for each recording. It has several only if its stretches differ in visit or group."""
    left_out: dict[str, list[Entry]]
    """One entry for each recording that is not used, by the reason."""
    first_visits: bool
    """Only each subject's first visit is used."""
    notes: list[str]
    """The cohort's list of what its user must be told."""

    def group_of(self, entry: Entry) -> str:
        """Name an entry's group. With no columns to group by, it is "all"."""
        return _group_of(entry, self.by)

    @cached_property
    def visits_by_person(self) -> list[list[Entry]]:
        """Each person's entries among those used: earliest first, and one for each visit."""
        return _visits(self.used, self.left_out, self.notes)

    def late_starters(self) -> list[Entry]:
        """List the entries that serve as a first visit because an earlier one is left out."""
        return _late_starters(self.visits_by_person, self.left_out)


def who_counts(
    cohort: Cohort,
    purpose: str,
    *,
    by: Sequence[str] = (),
    first_visits: bool = False,
    with_simulated: bool = False,
    among: Iterable[Entry] | None = None,
    unfit: Callable[[Entry], str | None] = lambda entry: None,
) -> Sample:
    """Decide which recordings count, and name the rest in the cohort's notes.

    `purpose` completes "Left out of ...". `among` narrows the choice to the recordings of those
    entries. `unfit` may give a further reason to leave out one that would otherwise count.
    """

    def reason_against(entry: Entry) -> str | None:
        if entry.is_void:
            return "void"
        if entry.failed:
            return "failed"
        if entry.in_doubt:
            return "problem"
        if entry.row["origin"] in STAGED and not with_simulated:
            return "simulated"
        if _group_of(entry, by) == NO_GROUP:
            return "no_group"
        return unfit(entry)

    entries = cohort.entries
    if among is not None:
        keys = {entry.stretch_key for entry in among}
        entries = [entry for entry in entries if entry.stretch_key in keys]
    reasons = {entry: reason_against(entry) for entry in entries if entry.stand_in is None}
    counted = _once_each(reasons, by, cohort.notes)
    used = [entry for entry in counted if not reasons[entry]]
    left_out = grouped(
        (entry for entry in counted if reasons[entry]), lambda entry: reasons[entry] or ""
    )
    if first_visits:
        firsts = {first for first, *_ in _visits(used, left_out, cohort.notes)}
        if later := [entry for entry in used if entry not in firsts]:
            left_out["not_first_visit"] = later
        used = [entry for entry in used if entry in firsts]
    for reason, left in left_out.items():
        words = _REASONS.get(reason, reason)
        cohort.notes.append(f"Left out of {purpose}, as {words}: {names_of(left)}.")
    return Sample(by, used, left_out, first_visits, cohort.notes)


def _once_each(
    reasons: dict[Entry, str | None], by: Sequence[str], notes: list[str]
) -> list[Entry]:
    """Keep one stretch of each recording, or one for each visit and group that they were given.

    `reasons` has every entry, with the reason against it or None. Where no stretch of a visit is
    usable, one is still kept, to be counted as left out.
    """
    visit_of = visit_naming(reasons)
    kept = []
    for stretches in grouped(reasons, lambda entry: entry.recording).values():
        for of_visit in grouped(stretches, visit_of).values():
            usable = [entry for entry in of_visit if not reasons[entry]]
            for alike in grouped(usable, lambda entry: _group_of(entry, by)).values():
                kept.append(best_of_visit(alike, notes))
            if not usable:
                kept.append(of_visit[0])
    return kept


def _visits(
    used: Sequence[Entry], left_out: dict[str, list[Entry]], notes: list[str]
) -> list[list[Entry]]:
    """Put each person's visits in order, and tell of those whose true first is left out."""
    people = by_subject(used, notes)
    if starters := _late_starters(people, left_out):
        whose = [f"{entry.row['subject'] or 'no subject'} ({entry.name})" for entry in starters]
        notes.append(
            "Where a subject's first visit is left out, a later visit is taken as the first. "
            f"That is so for {list_of(whose)}."
        )
    return people


def _late_starters(people: Iterable[list[Entry]], left_out: dict[str, list[Entry]]) -> list[Entry]:
    """List each person's first visit that is used, if an earlier one of theirs is left out."""
    lost = []
    for reason, entries in left_out.items():
        if reason != "not_first_visit":
            lost += entries
    lost_by_person = grouped(lost, lambda entry: entry.person)
    starters = []
    for first, *_ in people:
        others = lost_by_person.get(first.person, [])
        visit_of = visit_naming([first, *others])
        other_visits = [entry for entry in others if visit_of(entry) != visit_of(first)]
        if any(_is_earlier(other, than=first) for other in other_visits):
            starters.append(first)
    return starters


def _is_earlier(visit: Entry, than: Entry) -> bool:
    ordered, _ = in_order([than, visit])
    return ordered[0] is visit


def _group_of(entry: Entry, by: Sequence[str]) -> str:
    cells = [entry.row.get(column) for column in by]
    if None in cells:
        return NO_GROUP
    return " / ".join(map(str, cells)) or "all"
