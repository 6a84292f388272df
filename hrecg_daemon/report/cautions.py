"""A result's warnings, as they are told to someone who reads it after the recording.

A result stores its warnings as sentences, and the same sentences guide the operator at the bedside.
Stored results cannot be reworded, so the advice that is of use only there is taken out here.
The tests check each pattern against the sentence that it is meant for.
"""

import re
from collections.abc import Iterable, Sequence

from hrecg_daemon.assembly.result import Result
from hrecg_daemon.report import wording

_BURST = "A burst of activity stands apart"
BEDSIDE_ADVICE = [
    r": let the subject lie still, relaxed and warm",
    r": let the subject relax",
    r" Prepare the skin again, and let the subject relax\.",
    r": prepare the skin again, twist the wires together, and move them [^.]*",
    r": tape the wires down, [^.]*",
    r": use fresh silver[^.]*",
    r": look for a railway, [^.]*",
    r": check the electrodes and the signal",
    r": check its electrodes",
    r" Check its electrodes\.",
    r" \(on a live unit, [^)]*\)",
    r"ask a live unit for a new template, or ",
    r": record again at a lower gain, unfiltered",
]
SHORTER = [
    (
        r"^These are Frank leads\. The late-potential limits.*",
        "These are Frank leads; the limits were made for bipolar ones, and may not carry over.",
    ),
    (
        r"^X, Y and Z were derived from the 12 leads.*",
        "X, Y and Z were derived from the 12 leads, so the limits may not carry over.",
    ),
    (r"^Lead ([^:,]+): (Muscle noise is high|The baseline wanders)\.", r"\2 in lead \1."),
    (r"^Lead ([^:]+): (Muscle noise is high|The baseline wanders)\.", r"\2 in leads \1."),
    (
        r"they differ from the template: look for ectopy, noise or movement",
        "their shape differed (ectopy, noise or movement)",
    ),
    (r"too few agreed to make a template: look for (noise or a loose electrode)", r"of \1"),
    (r"their size differs from the template's: look for movement", "their size varied"),
    (r" \(see averaging\.premature_ratio\)", ""),
    (
        r"(\d+) of \d+ frames were lost \((\S+%)\)\. Short gaps were bridged, [^.]*",
        r"\2 of the signal was lost (\1 samples)",
    ),
    (r"frames were lost in them", "signal was lost in them"),
    (r": beats were judged on their shape, and not on their timing", ""),
]
SAID_WITH_THE_VERDICT = (
    _BURST,
    "The QRS's onset and offset were set by hand",
    "The markers set by hand give an implausible",
)
"""A conclusion says each of these in its own words."""
_WHICH_ROW = re.compile(r"This is (phase|average) \d+ ")
"""A report's heading says which phase or row it is of."""
_OF_THE_LEAD_SYSTEM = re.compile(r"These are Frank leads|X, Y and Z were derived")
"""The cautions that hold for every recording with such leads.

What is wrong with this recording goes before them.
"""
_LEADS = re.compile(r"^Lead [^:]+: | in leads? [^.]+(?=\.$)| \(lead [^)]+\)")
"""The three ways in which a caution names its leads: at its start, at its end, or in brackets."""
_FIGURE = re.compile(r"(?<![A-Za-z\d])(\d+(?:\.\d+)?)")
"""A number that is not part of a name, such as V1 or RMS40."""


def without_bedside_advice(text: str) -> str:
    return re.sub("|".join(BEDSIDE_ADVICE), "", text)


def cautions_from(warnings: Iterable[str], *, at_bedside: bool = False) -> list[str]:
    """Each warning once and in short. `at_bedside` keeps the advice on making a recording."""
    cautions = []
    for warning in warnings:
        if warning.startswith(SAID_WITH_THE_VERDICT) or _WHICH_ROW.match(warning):
            continue
        text = warning if at_bedside else without_bedside_advice(warning)
        for pattern, shorter in SHORTER:
            text = re.sub(pattern, shorter, text)
        cautions.append(text)
    return sorted(dict.fromkeys(cautions), key=is_of_the_lead_system)


def not_recorded(result: Result) -> list[str]:
    """The caution for a phase or a row whose own warnings an earlier release did not store."""
    if "warnings" not in result.not_recorded:
        return []
    return [
        "Mains and warnings about the signal, such as those of lost signal, were not recorded for "
        "single phases or averages. Analyse the recording again to have them."
    ]


def in_full(result: Result) -> list[str]:
    """The warnings word for word, but for one that would offer an implausible offset."""
    if wording.other_offset(result.late_potentials):
        return list(result.warnings)
    return [text for text in result.warnings if not text.startswith(_BURST)]


def is_of_the_lead_system(caution: str) -> bool:
    return bool(_OF_THE_LEAD_SYSTEM.match(caution))


def kind_of(caution: str) -> str:
    """The caution without its figures and its leads, to tell when two say the same thing."""
    return _FIGURE.sub("#", _LEADS.sub("", caution))


def merged(cautions: Sequence[str]) -> str:
    """One sentence for several of a kind. A figure in which they differ becomes a range."""
    if len(set(cautions)) == 1:
        return cautions[0]
    texts = [_LEADS.sub("", caution) for caution in cautions]
    # This yields every text's first figure, then every text's second, and so on.
    by_place = zip(*map(_FIGURE.findall, texts), strict=False)

    def range_of_next(match: re.Match[str]) -> str:
        figures = sorted(next(by_place, match.groups()), key=float)
        return figures[0] if figures[0] == figures[-1] else f"{figures[0]}–{figures[-1]}"

    return _FIGURE.sub(range_of_next, texts[0])
