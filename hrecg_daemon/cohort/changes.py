"""The table of changes: each later visit of a subject, against the first."""

from collections.abc import Sequence

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES
from hrecg_daemon.assembly.comparison import compare
from hrecg_daemon.cohort.counting import Sample
from hrecg_daemon.cohort.entry import Entry, list_of, names_of
from hrecg_daemon.cohort.table import FIGURES, Row, changes_between, uncertainty_cells
from hrecg_daemon.cohort.visits import CHANGE_COLUMNS, OF_BOTH_VISITS
from hrecg_daemon.studies.result_folder import ResultFolder

_DAY_S = 86_400


def lacks_subject(entry: Entry) -> str | None:
    """Give the reason to leave a recording out of whatever pairs a subject's visits."""
    return None if entry.row["subject"] else "no_subject"


def repeat_visits(sample: Sample) -> list[list[Entry]]:
    """Give the visits of each subject who has more than one, and name the other subjects."""
    if lone := [first.row["subject"] for first, *later in sample.visits_by_person if not later]:
        sample.notes.append(f"Subjects with only one visit, and so no change: {list_of(lone)}.")
    people = [visits for visits in sample.visits_by_person if len(visits) > 1]
    entries = [entry for visits in people for entry in visits]
    if weak := [entry for entry in entries if entry.row.get("too_weak")]:
        sample.notes.append(
            f"Figures that rest on too few beats to be graded have no change between visits, in "
            f"{len(weak)} of {len(entries)} recordings (see `too_weak`): {names_of(weak)}."
        )
    if phased := [entry for entry in entries if len(entry.phases) > 1]:
        sample.notes.append(
            f"Visits are compared by their first phase, and not by the later phases of "
            f"{names_of(phased)}."
        )
    return people


def changes(sample: Sample, carried: Sequence[str], *, brief: bool) -> tuple[list[str], list[Row]]:
    """Give the columns, and a row for each later visit against the subject's first."""
    rows = [
        {name: visit.row.get(name) for name in carried} | _change(first, visit, brief=brief)
        for first, *later in repeat_visits(sample)
        for visit in later
    ]
    filled = (name for row in rows for name in row if name != "warnings")
    columns = list(dict.fromkeys((*CHANGE_COLUMNS, *filled)))
    return [*columns, "warnings"], rows


def _change(first: Entry, later: Entry, *, brief: bool) -> Row:
    """Make the row that compares a later visit with the first."""
    row: Row = {"subject": first.row["subject"], "days": None}
    if first.time_s is not None and later.time_s is not None:
        row["days"] = round((later.time_s - first.time_s) / _DAY_S, 2)
    for name in OF_BOTH_VISITS:
        row |= {f"from_{name}": first.row[name], f"to_{name}": later.row[name]}
    row |= changes_between(first.row, later.row, FIGURES if brief else ("*",))
    compared = compare(ResultFolder(first.folder).result, ResultFolder(later.folder).result)
    for name in MEASURE_NAMES:
        row |= uncertainty_cells(row, name, compared.late_potentials[name])
    return row | {"warnings": " ".join(compared.warnings)}
