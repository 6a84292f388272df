"""The verdict of one average in words: its grounds, its measures, and what weakens it."""

import re

from hrecg_daemon.analysis.late_potentials.declaration import (
    WIDTH_ERROR_MS,
    LatePotentials,
    Measures,
    Verdict,
)
from hrecg_daemon.report import wording
from hrecg_daemon.report.cautions import without_bedside_advice
from hrecg_daemon.report.presentation import Conclusion, Line, Measure, Sentence, TextTable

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
_OTHER, _FIXED, _AUTOMATIC = "Other end", "Fixed end", "Automatic"
"""The titles of the further columns in the table of measures."""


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
    """Say in one sentence how many measures are abnormal, or why there is no verdict."""
    if late.verdict is Verdict.INDETERMINATE:
        return f"There is no verdict, because {plain_reason(late.reason or '')}."
    count = len(late.abnormal)
    criteria = late.criteria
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
    return sorted(reason.split("; "), key=lambda clause: not clause.startswith("the QRS is"))


def weaknesses(late: LatePotentials) -> list[str]:
    """A sentence for each thing that weakens the verdict, the worst first."""
    sentences = []
    if late.automatic:  # The automatic measures are kept apart only if markers were set by hand.
        how = ", and give an implausible QRS" if late.implausible_markers else ""
        sentences.append(
            f"The markers were set by hand{how}. With the automatic markers it is "
            f"{late.automatic.verdict.value}."
        )
    elif late.other_endpoint:
        sentences.append(_burst_sentence(late))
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
    # The width is beside the point if there is no verdict for some other reason.
    undecided_anyway = late.reason and late.applicable
    if late.width_unsure and not undecided_anyway:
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


def _burst_sentence(late: LatePotentials) -> str:
    other = wording.other_offset(late)
    if other is None or other.fqrs_ms is None or late.fqrs_ms is None:
        return wording.STRAY_BURST
    if other.fqrs_ms > late.fqrs_ms:
        taken, otherwise = "left out", "With"
    else:
        taken, otherwise = "counted", "Without"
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


def measure_details(late: LatePotentials) -> list[Line]:
    """The table of measures, what its columns are, and how the verdict follows from it."""
    full_grounds = Sentence(text=wording.grounds_in_full(late))
    if late.noise_uv is None:
        return [full_grounds]
    notes = [Sentence(text=note) for note in _table_notes(late) if note]
    return [measure_table(late), full_grounds, *notes]


def measure_table(late: LatePotentials) -> TextTable:
    """The three measures, with a further column for each other way of placing the markers."""
    others = _other_columns(late)
    rows = []
    for key in wording.MEASURES:
        measure = _measure(late, key)
        # `measure.flag` is empty where there is no verdict, but the details show it even then.
        flag = wording.flag(late) if key in late.abnormal else ""
        likely_range = measure.likely_range or wording.NOT_MEASURED
        limit = measure.limit or wording.NOT_MEASURED
        other_values = [wording.measure(other, key) for other in others.values()]
        rows.append([measure.name, measure.value, likely_range, limit, flag, *other_values])
    header = ["Measure", "Value", wording.INTERVAL, wording.LIMIT, "", *others]
    return TextTable(header=header, rows=rows)


def _table_notes(late: LatePotentials) -> list[str]:
    """Say which figures the verdict uses, and what each further column is."""
    meanings = {
        wording.AS_RECORDED: "gives them at this recording's own noise",
        _FIXED: "puts the markers at a fixed level, for comparing visits; the limits do not apply",
        _AUTOMATIC: "is what the instrument's own markers gave",
    }
    if other := late.other_endpoint:
        meanings[_OTHER] = (
            "is the other choice of offset, as a burst stands apart from the QRS; "
            f"the verdict would be {other.verdict}"
        )
    of_columns = [f"“{title}” {meanings[title]}." for title in _other_columns(late)]
    return [wording.which_measures(late), *of_columns]


def _other_columns(late: LatePotentials) -> dict[str, Measures]:
    columns = {
        wording.AS_RECORDED: late.as_recorded if late.at_reference_noise else None,
        _AUTOMATIC: late.automatic,
        _OTHER: wording.other_offset(late),
        _FIXED: late.fixed_endpoint,
    }
    return {title: measures for title, measures in columns.items() if measures}
