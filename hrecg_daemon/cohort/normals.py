"""A laboratory's own limits, from the centiles of its controls."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from hrecg_daemon.analysis.late_potentials.criteria import lacks_only_limits
from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES, CriteriaSettings
from hrecg_daemon.cohort.counting import who_counts
from hrecg_daemon.cohort.entry import Entry
from hrecg_daemon.cohort.gathering import Cohort
from hrecg_daemon.cohort.method import ASPECTS_OF_MEASURING, mixtures
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import folded
from hrecg_daemon.studies.result_folder import ResultFolder

ENOUGH = 120
"""The fewest people for a reference limit that assumes no distribution (CLSI EP28-A3c, 2010)."""
_LOW_IS_ABNORMAL = "rms40_uv"


def criteria_section(cohort: Cohort, selectors: Iterable[str], centile: float) -> str:
    """Make a `[criteria]` section of settings, whose limits are this centile of the controls.

    `selectors` name the controls, as `--controls` does, and each gives their first sound visit.
    Cautions about the limits go both into the section and into the cohort's notes.
    """
    candidates = [entry for selector in selectors for entry in _matching(cohort, selector)]
    count_of_earlier_notes = len(cohort.notes)
    sample = who_counts(cohort, "the limits", with_simulated=True, among=candidates, unfit=_unfit)
    controls = [first for first, *_ in sample.visits_by_person]
    if not controls:
        # `who_counts` has added a note for each reason to leave recordings out.
        reasons = cohort.notes[count_of_earlier_notes:][:3]
        raise InputError(" ".join(["None of the controls can be used.", *reasons]))
    methods = [
        entry.method | {"origin": "simulated" if entry.row["origin"] == "simulated" else "people"}
        for entry in controls
    ]
    if mixed := mixtures(methods, (*ASPECTS_OF_MEASURING, "origin")):
        aspect, kinds = next(iter(mixed.items()))
        raise InputError(
            f"The controls differ in their {aspect}, so one set of limits cannot serve: {kinds}. "
            "Choose controls that were measured alike."
        )
    cautions = []
    if len(controls) < ENOUGH:
        cautions.append(
            f"Too few controls: {len(controls)}, where a reference limit needs {ENOUGH}. "
            "These limits are rough."
        )
    if (len(controls) + 1) * (100 - centile) < 100:  # The centile's rank is past the last control.
        cautions.append(
            f"So few controls have no centile {centile:g}, and each limit is their most extreme "
            f"value. That flags 1 healthy person in {len(controls) + 1}."
        )
    if methods[0]["origin"] == "simulated":
        cautions.append("The controls are SIMULATED. Do not use these limits for people.")
    cohort.notes.extend(cautions)
    lines = [f"# From {len(controls)} controls, one visit each."]
    # In ASCII, since a shell's `>` may not write UTF-8.
    lines += [
        f"# Use only with the same {aspect}: {methods[0][aspect].replace('µ', 'u')}."
        for aspect in ASPECTS_OF_MEASURING
    ]
    lines += [*(f"# {caution}" for caution in cautions), "[criteria]", 'name = "custom"']
    for name in MEASURE_NAMES:
        values = sorted(entry.row[name] for entry in controls)
        own_centile = 100 - centile if name == _LOW_IS_ABNORMAL else centile
        lines.append(_limit_line(name, values, own_centile))
    return "\n".join([*lines, f"highpass_hz = {controls[0].row['late_potentials.highpass_hz']}"])


def confidence_ranks(count: int, share: float) -> tuple[int | None, int | None]:
    """Give the two ranks, from 0, between which a centile lies with 90% confidence or more.

    The number of values under the true centile is binomial, whatever their distribution. A rank
    that would lie outside the `count` values is None.
    """
    from scipy.stats import binom

    low, high = (int(binom.ppf(tail, count, share)) for tail in (0.05, 0.95))
    low_rank = low - 1 if low > 0 else None
    high_rank = high if high < count else None
    return low_rank, high_rank


def reference_limit(values: Sequence[float], centile: float) -> float:
    """Give the value at rank p (n + 1), which a share p of further healthy people fall below."""
    return float(np.percentile(values, centile, method="weibull"))


def _matching(cohort: Cohort, wanted: str) -> list[Entry]:
    """Find the entries that a pattern of IDs, a folder, or COLUMN=VALUE stands for."""
    place = Path(wanted).resolve() if wanted and Path(wanted).is_dir() else None
    matches = [
        entry
        for entry in cohort.entries
        if fnmatchcase(folded(entry.row["subject"] or entry.row["study"]), folded(wanted))
        or (place and entry.folder.resolve().is_relative_to(place))
    ]
    if not matches and "=" in wanted:
        name, _, value = wanted.partition("=")
        column = cohort.column(name)
        matches = [
            entry for entry in cohort.entries if folded(str(entry.row.get(column))) == folded(value)
        ]
    if not matches:
        raise InputError(f"--controls {wanted} matches no subject, folder or cell of the table.")
    return matches


def _unfit(entry: Entry) -> str | None:
    """Give the reason why a recording that counts elsewhere cannot serve as a control."""
    if entry.row["review"] == "flagged":
        return "it is flagged"
    reason = entry.row.get("late_potentials.reason")
    if reason and not lacks_only_limits(ResultFolder(entry.folder).result.late_potentials):
        return f"it has no verdict, because {reason}"
    return None


def _limit_line(name: str, values: Sequence[float], centile: float) -> str:
    """Make one line of the section, from the controls' sorted values."""
    limit = round(reference_limit(values, centile), 1)
    try:
        CriteriaSettings.model_validate({name: limit})
    except ValidationError:
        raise InputError(
            f"The controls give a limit of {limit:g} for {name}, which criteria.{name} does not "
            "allow. Check their markers, and that they are healthy."
        ) from None
    ranks = confidence_ranks(len(values), centile / 100)
    low, high = ("unknown" if rank is None else f"{values[rank]:.1f}" for rank in ranks)
    return (
        f"{name} = {limit}  # centile {centile:g} (90% confidence: {low} to {high}); "
        f"median {np.median(values):.1f}"
    )
