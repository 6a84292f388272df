"""The verdict of one average in words: its grounds, its measures, and what weakens it."""

import re

from hrecg_daemon.analysis.late_potentials.declaration import (
    WIDTH_ERROR_MS,
    LatePotentials,
    Verdict,
)
from hrecg_daemon.report import wording
from hrecg_daemon.report.cautions import without_bedside_advice
from hrecg_daemon.report.presentation import Conclusion, Measure

SHORTER_REASONS = [
    (
        r"the noise of (\S+ µV) is not under the limit of (\S+ µV)( \([^)]*\))?",
        r"the noise is too high (\1, where it must be under \2)",
    ),
    (
        r"\((\d+ ms) unfiltered, as in bundle branch block or a paced rhythm\), and the criteria "
        r"apply under (\S+ ms)",
        r"(unfiltered QRS \1, where the criteria need under \2)",
    ),
]


def conclusion_of(late: LatePotentials) -> Conclusion:
    """Word one average's late potentials. A live average's provisional ones will do."""
    return Conclusion(
        verdict=late.verdict,
        qualifiers=wording.qualifiers(late),
        label=wording.verdict(late),
        grounds=grounds(late),
        measures=[_measure(late, key) for key in wording.MEASURES],
        weaknesses=weaknesses(late),
    )


def grounds(late: LatePotentials) -> str:
    if late.verdict is Verdict.INDETERMINATE:
        return f"There is no verdict, because {plain_reason(late.reason or '')}."
    count, criteria = len(late.abnormal), late.criteria
    said = (
        "None of the 3 measures is abnormal",
        "1 of the 3 measures is abnormal",
        "2 of the 3 measures are abnormal",
        "All 3 measures are abnormal",
    )[count]
    if criteria.name == "arvc-2010":
        said += " by the 2010 ARVC criteria"
    elif criteria.name != "task-force-1991":
        said += " by the laboratory's own limits"
    if late.verdict is Verdict.NEGATIVE and count >= criteria.required:
        return f"{said}, but a positive result needs the filtered QRS among them."
    if count in (1, 2):
        return f"{said}; a positive result needs {criteria.required}."
    return f"{said}."


def plain_reason(reason: str) -> str:
    return ", and ".join(plain_reasons(reason))


def plain_reasons(reason: str) -> list[str]:
    """Each reason for having no verdict, in short, and without advice for the bedside.

    A wide or paced QRS goes first, since no better recording would mend that.
    """
    reason = without_bedside_advice(reason)
    for pattern, shorter in SHORTER_REASONS:
        reason = re.sub(pattern, shorter, reason)
    return sorted(reason.split("; "), key=lambda one: not one.startswith("the QRS is"))


def weaknesses(late: LatePotentials) -> list[str]:
    """A sentence for each thing that weakens the verdict, the worst first."""
    sentences = []
    if late.automatic:
        how = ", and give an implausible QRS" if late.implausible_markers else ""
        sentences.append(
            f"The markers were set by hand{how}. With the automatic markers it is "
            f"{late.automatic.verdict.value}."
        )
    elif late.other_endpoint:
        sentences.append(_burst(late))
    if late.tail_only:
        sentences.append(wording.TAIL_ONLY)
    if late.borderline and late.automatic:
        sentences.append("Borderline: moving a marker by 0.5 ms would change the verdict.")
    elif late.borderline:
        sentences.append("Borderline: the verdict could change within the measures' likely ranges.")
    if late.as_recorded_differs:
        other = "negative" if late.verdict is Verdict.POSITIVE else "positive"
        sentences.append(
            "This recording is unusually quiet, so the values are adjusted to the usual noise "
            f"level. As recorded, it would be {other}."
        )
    if late.width_unsure and not (late.reason and late.applicable):
        sentences.append(
            f"The unfiltered QRS ({late.qrs_ms:.0f} ± {WIDTH_ERROR_MS:g} ms) is too near "
            f"{late.criteria.wide_qrs_ms:g} ms to be sure whether the criteria apply: check its "
            "width on the ECG."
        )
    if _could_pass_for_negative(late):
        sentences.append("This is not a negative result: a late potential could be hidden.")
    return sentences


def _could_pass_for_negative(late: LatePotentials) -> bool:
    """Tell whether there is no verdict, though the measures are shown within their limits."""
    undecided = late.verdict is Verdict.INDETERMINATE and late.fqrs_ms is not None
    comparable = late.has_limits and late.applicable
    return undecided and comparable and late.criteria.verdict(late.abnormal) is Verdict.NEGATIVE


def _burst(late: LatePotentials) -> str:
    other = wording.other_offset(late)
    if other is None or other.fqrs_ms is None or late.fqrs_ms is None:
        return wording.STRAY_BURST
    taken, otherwise = (
        ("left out", "With") if other.fqrs_ms > late.fqrs_ms else ("counted", "Without")
    )
    outcome = "" if other.verdict is late.verdict else f", and the verdict {other.verdict.value}"
    return (
        f"A burst of activity apart from the QRS was {taken}. {otherwise} it the filtered QRS "
        f"would be {other.fqrs_ms:.0f} ms{outcome}: check the offset on the curve."
    )


def _measure(late: LatePotentials, key: str) -> Measure:
    name, unit = wording.MEASURES[key]
    likely_range = wording.interval(late, key)
    return Measure(
        key=key,
        name=name,
        value=wording.measure(late, key),
        likely_range="" if likely_range == wording.NOT_MEASURED else f"{likely_range} {unit}",
        limit=wording.limit(late.criteria, key) if late.has_limits else "",
        flag=wording.flag(late) if key in late.abnormal and not late.reason else "",
    )
