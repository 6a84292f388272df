"""How well the measures repeat between each subject's first two visits.

These are the HF-QRS paper's tables, by lead and pooled, and the same statistics for the other
measures. Pairs are given as rows of the cohort table, the earlier visit first.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES, Verdict
from hrecg_daemon.assembly.comparison import LEAD_GROUPS, RAZ_GRADES, concordance, relative_error
from hrecg_daemon.cohort.changes import repeat_visits
from hrecg_daemon.cohort.counting import Sample
from hrecg_daemon.cohort.entry import names_of
from hrecg_daemon.cohort.statistics import describe, icc, kappa, limits_of_agreement
from hrecg_daemon.cohort.table import (
    FIGURES,
    Row,
    columns_of,
    is_among,
    too_weak_analyses,
    usable_figure,
)
from hrecg_daemon.model.errors import InputError

REPRODUCIBILITY_COLUMNS = (
    "measure",
    "n",
    "relative_error_mean",
    "relative_error_sd",
    "bias",
    "low",
    "high",
    "icc",
    "concordance_mean",
    "concordance_sd",
    "kappa",
    "subjects",
    "group",
)
_HF_MEASURES = ("rms_uv", "kurtosis")
_TWELVE_LEADS = {
    "hf_qrs.raz_concordance": (*LEAD_GROUPS["limb"], *LEAD_GROUPS["V"]),
    "hf_qrs.raz_concordance_cr": (*LEAD_GROUPS["limb"], *LEAD_GROUPS["CR"]),
}
"""The paper counts concordance twice: with the chest leads as V leads, and as CR leads."""
_OF_RECORDING = ("noise_uv", "heart_rate_bpm", "*beats*", "beat_to_beat.variable")
"""Patterns of the figures that describe a recording, or are no quantity, and are not compared."""

Pair: TypeAlias = tuple[Row, Row]


def reproducibility(sample: Sample) -> Iterator[Row]:
    """Yield the table's rows for each group. A subject is in the group of their first visit."""
    people = repeat_visits(sample)
    if not people:
        rehearse = " To rehearse, add --with-simulated." if "simulated" in sample.left_out else ""
        raise InputError(
            "No subject has two visits that count, so there is no reproducibility to measure. Give "
            f"each recording its subject and visit, as in a sheet for --subjects.{rehearse}"
        )
    if further := [entry for visits in people for entry in visits[2:]]:
        sample.notes.append(
            f"Left out of the reproducibility, as it is past the second visit: {names_of(further)}."
        )
    for group in sorted({sample.group_of(visits[0]) for visits in people}):
        pairs = [(a.row, b.row) for a, b, *_ in people if sample.group_of(a) == group]
        yield from (row | {"group": group} for row in reproducibility_of(pairs))


def reproducibility_of(pairs: Sequence[Pair]) -> Iterator[Row]:
    """Yield a row for each measure, then those that pool leads, then the zones' concordance."""
    columns = columns_of(row for pair in pairs for row in pair)
    for column in columns:
        is_measure = is_among(column, (*FIGURES, "hf_qrs.leads.*.kurtosis"))
        if is_measure and not is_among(column, _OF_RECORDING):
            yield _agreement(column, pairs, [column])
    judged = [
        pair for pair in pairs if all(row["verdict"] != Verdict.INDETERMINATE for row in pair)
    ]
    for column in MEASURE_NAMES:
        yield _agreement(f"with_verdict.{column}", judged, [column])
    verdicts = [(a["verdict"], b["verdict"]) for a, b in judged]
    yield {
        "measure": "verdict",
        "n": len(judged),
        "subjects": len(judged),
        "kappa": kappa(verdicts),
    }
    for measure in _HF_MEASURES:
        for name, leads in LEAD_GROUPS.items():
            pooled = [f"hf_qrs.leads.{lead}.{measure}" for lead in leads]
            if set(pooled) & set(columns):
                yield _agreement(f"hf_qrs.{name}_leads.{measure}", pairs, pooled)
    for name, leads in _TWELVE_LEADS.items():
        yield from _concordance(name, pairs, leads)
    weak = [{*too_weak_analyses(first), *too_weak_analyses(second)} for first, second in pairs]
    for analysis in sorted(set().union(*weak)):
        count = sum(analysis in of_pair for of_pair in weak)
        yield {"measure": f"left_out.too_weak.{analysis}", "n": count, "subjects": count}


def _agreement(measure: str, pairs: Iterable[Pair], columns: Sequence[str]) -> Row:
    """Compare the two visits in one column, or in several that are pooled."""
    by_subject = [_usable_values(pair, columns) for pair in pairs]
    values = [both for own in by_subject for both in own]
    errors = describe([error for a, b in values if (error := relative_error(a, b)) is not None])
    return {
        "measure": measure,
        "n": len(values),
        "subjects": sum(map(bool, by_subject)),
        "relative_error_mean": errors.get("mean"),
        "relative_error_sd": errors.get("sd"),
        # The second visit minus the first, as in every other change.
        **limits_of_agreement([(b, a) for a, b in values]),
        # Across leads, the differences between the leads would pass for agreement.
        "icc": icc(values) if len(columns) == 1 else None,
    }


def _concordance(name: str, pairs: Iterable[Pair], leads: Sequence[str]) -> Iterator[Row]:
    """Count, for each grade, the leads of 12 that have it at both visits or at neither."""
    columns = [f"hf_qrs.leads.{lead}.raz" for lead in leads]
    grades = [_usable_values(pair, columns) for pair in pairs]
    complete = [own for own in grades if len(own) == len(leads)]
    if not complete:
        return
    for grade in RAZ_GRADES:
        counts = describe([concordance(own, grade) for own in complete])
        yield {
            "measure": f"{name}.{grade}",
            "n": len(complete),
            "subjects": len(complete),
            "concordance_mean": counts["mean"],
            "concordance_sd": counts["sd"],
        }


def _usable_values(pair: Pair, columns: Iterable[str]) -> list[tuple[Any, Any]]:
    """Give both visits' cells in each column where both are usable."""
    first, second = pair
    cells = [(usable_figure(first, column), usable_figure(second, column)) for column in columns]
    return [both for both in cells if None not in both]
