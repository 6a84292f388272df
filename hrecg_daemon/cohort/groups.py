"""A paper's table: each group's figures, changes and verdicts, and what was left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES, Verdict
from hrecg_daemon.cohort.counting import Sample
from hrecg_daemon.cohort.entry import Entry, grouped, list_of, names_of
from hrecg_daemon.cohort.statistics import DESCRIPTION, describe
from hrecg_daemon.cohort.table import (
    CHANGE,
    FIGURES,
    Row,
    changes_between,
    columns_of,
    is_figure,
    too_weak_analyses,
    usable_figure,
)
from hrecg_daemon.model.text import folded
from hrecg_daemon.report.wording import STAGED

SUMMARY_COLUMNS = ("group", "measure", *DESCRIPTION, "studies")
PHASE_SUMMARY_COLUMNS = ("group", "phase", *SUMMARY_COLUMNS[1:])
_COUNTS = (
    *((f"verdict.{verdict}", "verdict", verdict) for verdict in Verdict),
    ("tail_only", "late_potentials.tail_only", 1),
    *((f"sex.{sex}", "sex", sex) for sex in ("female", "male")),
    *((f"review.{word}", "review", word) for word in ("accepted", "flagged", "unreviewed")),
)
"""The name of each count, its column, and the value that is counted."""


@dataclass(frozen=True)
class _Point:
    """One average among those summarised: of a recording, or of one of its phases."""

    entry: Entry
    row: Row
    reference: Row | None = None
    """The row that its changes are measured from: the first phase's, or the first visit's."""


def summary(sample: Sample, *, per_phase: bool = False) -> Iterator[Row]:
    """Yield the summary's rows. Every group has the same ones, so a count of nothing reads 0."""
    points = _by_phase(sample) if per_phase else _by_visit(sample)
    columns = columns_of(point.row for point in points)
    figures = ["age", *filter(is_figure, columns)]
    changed = {name for point in points for name in _changes(point)}
    changes = [name + CHANGE for name in figures if name + CHANGE in changed]
    every = [*sample.used, *(entry for left in sample.left_out.values() for entry in left)]
    groups = sorted({sample.group_of(entry) for entry in every})
    for group in groups:
        own = [point for point in points if sample.group_of(point.entry) == group]
        by_phase = _phases(own, points) if per_phase else {None: own}
        for phase, of_phase in by_phase.items():
            if of_phase:
                rows = _rows(of_phase, figures, changes)
                yield from ({"group": group, "phase": phase} | row for row in rows)
        yield from ({"group": group} | row for row in _left_out(sample, group))
    sample.notes.extend(_cautions(sample, points, groups, per_phase=per_phase))


def _by_phase(sample: Sample) -> list[_Point]:
    """Make a point for each phase, with the first phase that its change is measured from."""
    points = []
    for entry in sample.used:
        first, *later = entry.phase_rows()
        points += [_Point(entry, first), *(_Point(entry, row, first) for row in later)]
    return points


def _by_visit(sample: Sample) -> list[_Point]:
    """Make a point for each recording, with the first visit that its change is measured from.

    A subject has one change in a group: that of the earliest later visit which is in it.
    """
    references = {}
    for first, *later in sample.visits_by_person:
        for of_group in grouped(later, sample.group_of).values():
            references[of_group[0]] = first.row
    return [_Point(entry, entry.row, references.get(entry)) for entry in sample.used]


def _phases(own: Iterable[_Point], every: Iterable[_Point]) -> dict[str | None, list[_Point]]:
    """Sort a group's points by phase, with names in the order and spelling of their first use."""
    names: dict[str, str | None] = {}
    for point in every:
        names.setdefault(folded(point.row["phase"] or ""), point.row["phase"])
    by_phase: dict[str | None, list[_Point]] = {name: [] for name in names.values()}
    for point in own:
        by_phase[names[folded(point.row["phase"] or "")]].append(point)
    return by_phase


def _changes(point: _Point) -> Row:
    return changes_between(point.reference, point.row, FIGURES) if point.reference else {}


def _has_verdict(row: Row | None) -> bool:
    return row is not None and row["verdict"] != Verdict.INDETERMINATE


def _rows(
    points: Sequence[_Point], figures: Sequence[str], changes: Sequence[str]
) -> Iterator[Row]:
    """Describe one group, or one phase of a group."""
    rows = [point.row for point in points]
    yield {"measure": "recordings", "n": len(rows)}
    yield {"measure": "subjects", "n": len({point.entry.person for point in points})}
    yield from _described(rows, figures)
    yield from _described(filter(_has_verdict, rows), MEASURE_NAMES, "with_verdict.")
    if later := [point for point in points if point.reference]:
        judged = [
            point for point in later if _has_verdict(point.row) and _has_verdict(point.reference)
        ]
        yield from _described(map(_changes, later), changes)
        late_changes = [name + CHANGE for name in MEASURE_NAMES]
        yield from _described(map(_changes, judged), late_changes, "with_verdict.")
    for measure, column, value in _COUNTS:
        yield {"measure": measure, "n": sum(row.get(column) == value for row in rows)}
    if staged := sum(row["origin"] in STAGED for row in rows):
        yield {"measure": "SIMULATED", "n": staged}
    for analysis, weak in _too_weak(points).items():
        yield _count(f"left_out.too_weak.{analysis}", weak)


def _described(rows: Iterable[Row], columns: Iterable[str], prefix: str = "") -> Iterator[Row]:
    """Yield a row of statistics for each column, with `prefix` before the measure's name."""
    rows = list(rows)
    for column in columns:
        cells = [usable_figure(row, column) for row in rows]
        yield {"measure": prefix + column} | describe([cell for cell in cells if cell is not None])


def _too_weak(points: Iterable[_Point]) -> dict[str, list[Entry]]:
    """List, by analysis, the entries in which it has too few beats to be graded."""
    weak: dict[str, list[Entry]] = {}
    for point in points:
        for analysis in too_weak_analyses(point.row):
            weak.setdefault(analysis, []).append(point.entry)
    return weak


def _left_out(sample: Sample, group: str) -> Iterator[Row]:
    """Count a group's recordings that are left out. Void and simulated ones always have a row."""

    def of_group(entries: Iterable[Entry]) -> list[Entry]:
        return [entry for entry in entries if sample.group_of(entry) == group]

    for reason in dict.fromkeys(("void", "simulated", *sample.left_out)):
        yield _count(f"left_out.{reason}", of_group(sample.left_out.get(reason, ())))
    if sample.first_visits and sample.late_starters():
        yield _count("later_visit_as_first", of_group(sample.late_starters()))


def _count(measure: str, entries: Sequence[Entry]) -> Row:
    return {"measure": measure, "n": len(entries), "studies": names_of(entries)}


def _cautions(
    sample: Sample, points: Sequence[_Point], groups: Sequence[str], *, per_phase: bool
) -> Iterator[str]:
    if len(set(map(folded, groups))) < len(groups):
        yield f"Some groups differ only in letter case, and are kept apart: {list_of(groups)}."
    for group, used in grouped(sample.used, sample.group_of).items():
        if (people := len({entry.person for entry in used})) < len(used):
            yield (
                f"The {len(used)} recordings of the group {group} are of {people} subjects, and "
                "each counts in its n. For one from each subject, add --first-visits."
            )
    if per_phase:
        yield from _phase_cautions(sample)
    else:
        yield from _visit_cautions(sample)
    for analysis, weak in _too_weak(points).items():
        yield (
            f"The figures of {analysis} are left out of the summary where they rest on too few "
            f"beats to be graded (n = {len(weak)}): {names_of(dict.fromkeys(weak))}."
        )
    pooled = [point.row for point in points if usable_figure(point.row, "fqrs_ms") is not None]
    if undecided := sum(not _has_verdict(row) for row in pooled):
        what = "averages" if per_phase else "recordings"
        yield (
            f"The summary's figures include {undecided} {what} with no verdict, such as noisy or "
            "wide ones. Its rows `with_verdict` leave those out."
        )


def _phase_cautions(sample: Sample) -> Iterator[str]:
    firsts = {entry.phases[0]["phase"] for entry in sample.used if entry.phases}
    if len(set(map(folded, firsts))) > 1:
        yield (
            "Each change is from its study's first phase, and those are not all the same: "
            f"{list_of(sorted(firsts))}."
        )


def _visit_cautions(sample: Sample) -> Iterator[str]:
    if phased := [entry for entry in sample.used if len(entry.phases) > 1]:
        hidden = sum(
            entry.row["verdict"] != Verdict.POSITIVE
            and any(phase["verdict"] == Verdict.POSITIVE for phase in entry.phases)
            for entry in phased
        )
        positives = f", of which {hidden} are positive only in a later phase" if hidden else ""
        yield (
            f"The summary leaves out the later phases of {len(phased)} recordings{positives}. "
            f"For every phase, add --per-phase. They are {names_of(phased)}."
        )
    some_later_visits_share_a_group = any(
        len(later) > len(grouped(later, sample.group_of)) for _, *later in sample.visits_by_person
    )
    if some_later_visits_share_a_group:
        yield (
            "The summary's changes are from each subject's first visit to the second. For those "
            "to each later visit, add --by visit."
        )
