"""What a cohort's figure shows: its points, the lines that join them, and their places."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hrecg_daemon.cohort.counting import Sample
from hrecg_daemon.cohort.entry import Entry
from hrecg_daemon.cohort.table import Row
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import folded

_NO_PHASES = "no phases"
_MOST_VISIT_NAMES = 8
"""The most visit names that are shown. With more, such as dates, visits go by their order."""
_MOST_PLACES = 28
"""More could not be labelled across a page."""
_GROUP_GAP = 0.5
"""The extra distance between groups, where places are 1 apart."""


class Place(NamedTuple):
    """A place along the axis."""

    group: str
    step: str
    """The phase or the visit; empty if the figure has only groups."""


@dataclass(frozen=True)
class Point:
    """One average: of a recording, or of one of its phases."""

    entry: Entry
    place: Place
    row: Row


Line = list[Point]


def shows_phases(sample: Sample, *, per_phase: bool) -> bool:
    """Whether the lines run across phases. They do if that is asked for, or nobody came twice."""
    phased = any(len(entry.phases) > 1 for entry in sample.used)
    return phased and (per_phase or all(len(visits) == 1 for visits in sample.visits_by_person))


def lines_of(sample: Sample, *, per_phase: bool = False) -> list[Line]:
    """Give the figure's lines, on which every recording that counts has its point or points."""
    if shows_phases(sample, per_phase=per_phase):
        return _phase_lines(sample)
    return _visit_lines(sample)


def _phase_lines(sample: Sample) -> list[Line]:
    """Make a line for each recording. A phase's name is spelt as where it was first used."""
    spelling: dict[str, str] = {}
    lines = []
    for entry in sample.used:
        line = []
        for row in entry.phase_rows():
            name = row["phase"] or _NO_PHASES
            step = spelling.setdefault(folded(name), name)
            line.append(Point(entry, Place(sample.group_of(entry), step), row))
        lines.append(line)
    return lines


def _visit_lines(sample: Sample) -> list[Line]:
    """Make a line for each subject. A further recording of one visit is a point on its own."""
    names = {folded(entry.row["visit"] or ""): entry.row["visit"] for entry in sample.used}
    all_named = "" not in names and len(names) <= _MOST_VISIT_NAMES
    repeated = any(len(visits) > 1 for visits in sample.visits_by_person)
    numbers = {
        (entry.person, folded(entry.row["visit"] or entry.stretch_key)): number
        for visits in sample.visits_by_person
        for number, entry in enumerate(visits, 1)
    }

    def point(entry: Entry) -> Point:
        visit = folded(entry.row["visit"] or entry.stretch_key)
        if not repeated or "visit" in sample.by:
            name = ""
        elif all_named:
            name = names[visit]
        else:
            name = str(numbers.get((entry.person, visit), 1))
        step = f"visit {name}" if name.isdecimal() else name
        return Point(entry, Place(sample.group_of(entry), step), entry.row)

    joined = {entry for visits in sample.visits_by_person for entry in visits}
    alone = [[entry] for entry in sample.used if entry not in joined]
    return [list(map(point, entries)) for entries in (*sample.visits_by_person, *alone)]


def positions_of(lines: Sequence[Line]) -> dict[Place, float]:
    """Lay out the places that have points, in the order in which the lines pass through them."""
    places = {point.place for line in lines for point in line}
    if len(places) > _MOST_PLACES:
        raise InputError(
            f"The figure would have {len(places)} groups and phases or visits side by side, and "
            f"{_MOST_PLACES} is the limit. Choose fewer groups with --by, or name fewer folders."
        )
    groups = _in_order([point.place.group for point in line] for line in lines)
    steps = _in_order([point.place.step for point in line] for line in lines)
    steps.sort(key=lambda step: step == _NO_PHASES)  # That one goes last.
    ordered = sorted(places, key=lambda place: (groups.index(place.group), steps.index(place.step)))
    gap = _GROUP_GAP if len(steps) > 1 else 0
    return {place: number + gap * groups.index(place.group) for number, place in enumerate(ordered)}


def _in_order(sequences: Iterable[Sequence[str]]) -> list[str]:
    """Sort names so that each follows those that come before it in some sequence."""
    earlier: dict[str, set[str]] = defaultdict(set)
    for sequence in sequences:
        for number, name in enumerate(sequence):
            earlier[name] |= set(sequence[:number]) - {name}
    ordered: list[str] = []
    while waiting := earlier.keys() - set(ordered):
        # Sequences may contradict each other, so take the name with the fewest still before it.
        first = min(waiting, key=lambda name: (len(earlier[name] & waiting), _natural(name)))
        ordered.append(first)
    return ordered


def _natural(name: str) -> tuple[str, int, str]:
    """Put "visit 2" before "visit 10"."""
    return name.rstrip("0123456789").casefold(), len(name), name
