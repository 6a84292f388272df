"""The one name of each thing, and how figures are written, in the report, terminal and pages."""

from collections.abc import Mapping, Sequence

from hrecg_daemon.analysis.late_potentials.declaration import (
    Criteria,
    JudgedMeasures,
    LatePotentials,
    Verdict,
)
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import Impedance, Origin, SourceChannel
from hrecg_daemon.model.result import BeatCounts, LeadQuality, Mains, by_advice

MEASURES = {
    "fqrs_ms": ("Filtered QRS", "ms"),
    "rms40_uv": ("RMS40", "µV"),
    "las40_ms": ("LAS40", "ms"),
}
FINAL_NOISE = "Final noise"
"""The standard's figure, in the finished average's ST segment. A verdict needs it under a limit."""
RUNNING_NOISE = "Running noise"
"""The steadier figure that averaging stops by."""
RAW_NOISE = "Raw noise"
"""The noise of one lead, before averaging."""
BAND_NOISE = "Band noise"
"""The noise of one averaged lead, in the high-frequency band."""
INTERVAL = "Likely range (90%)"
LIMIT = "Abnormal if"
AS_RECORDED = "As recorded"
HF_QRS = "High-frequency QRS"
NOT_MEASURED = "–"
NOT_RECORDED = "not recorded"
"""Stands for a fact that an earlier release did not store."""
TAIL_ONLY = (
    "Nonspecific: the filtered QRS is not prolonged, and only its faint end is abnormal. That is "
    "as common in healthy people as after infarction."
)
STRAY_BURST = (
    "There is a burst of activity too far from the QRS to be part of it, so no likely ranges are "
    "given. Check the offset on the curve."
)
REJECTIONS = {
    "incomplete": "cut off",
    "lead_off": "lead off",
    "saturation": "saturated",
    "gap": "signal lost",
    "no_template": "no template yet",
    "correlation": "different shape",
    "amplitude": "different size",
    "premature": "premature",
    "noise": "noisy",
    "follows_rejected": "after a rejected beat",
    "old_template": "earlier template",
}
"""Why a beat was left out of the average, by the reason's name in a result."""
PREFILTERED = "Filtered before"
UNSURE_DATE = "(unsure: the unit's clock was not set)"
VOID = "VOID: do not use this result"
REVIEWS = {"accepted": "Accepted", "flagged": "Flagged", "void": "Void", None: "Not reviewed"}
RAZ_GRADES = {None: "not graded", "none": "none", "A": "slight", "AP": "moderate", "N": "marked"}
RAZ_MEANING = (
    "A reduced amplitude zone is a dip between two peaks of the signal's outline. Slight (A in "
    "tables): any dip. Moderate (AP): the second peak is large too. Marked (N): moderate both "
    "above and below the baseline."
)
RAZ_USUAL = (
    "Zones are usual in health: a marked one in 3 leads of 12 is typical, and a mean RMS of 2.8 to "
    "6.3 µV. Look for a change in one person, rather than at a grade."
)
ORIGINS = {
    Origin.DEVICE: "Recorded by this instrument",
    Origin.SIMULATED: "SIMULATED: not a person",
    Origin.REPLAYED: "REPLAYED: a stored recording, played back",
    Origin.FILE: "Imported from a file",
    None: "Origin not recorded",
}
STAGED = (Origin.SIMULATED, Origin.REPLAYED)
"""The origins with no person attached. Such a result is marked, and is not to be signed."""
_STREAM_ORIGINS: dict[Origin | None, str] = {
    Origin.DEVICE: "Recorded from an amplifier's LSL stream",
    Origin.REPLAYED: "REPLAYED: a file played as an LSL stream",
}
_MOST_NOTES = 10
_CRITERIA = {
    "task-force-1991": "the 1991 task force's limits",
    "arvc-2010": "the 2010 ARVC criteria",
}


def figure(value: float | None, digits: int = 1, unit: str = "") -> str:
    return NOT_MEASURED if value is None else f"{value:.{digits}f} {unit}".strip()


def counted(count: int, noun: str) -> str:
    """The count with its noun, as in "1 lead" and "3 leads"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(names: Sequence[str], most: int = 3) -> str:
    """The names as in "a, b and c", or as in "a, b, c and 4 more"."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    if len(names) > 1:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return "".join(names)


def measure(measures: object, name: str) -> str:
    """Write a measure to the precision that was judged, so that 19.96 µV does not read as 20.0."""
    value = getattr(measures, name, None)
    return figure(value, 2 if name == "rms40_uv" else 1, MEASURES[name][1])


def other_offset(late: LatePotentials) -> JudgedMeasures | None:
    """What the other choice of offset would give, unless no heart's QRS could be that long."""
    other = late.other_endpoint
    return other if other and other.fqrs_ms and late.is_plausible(other) else None


def interval(late: LatePotentials, name: str) -> str:
    """Write a likely range by its two ends, as it may be lopsided.

    A range reaches to the other choice of offset, so it says nothing where that is implausible.
    """
    if name not in late.intervals or (late.other_endpoint and not other_offset(late)):
        return NOT_MEASURED
    return "{:.1f} to {:.1f}".format(*late.intervals[name])


def limit(criteria: Criteria, name: str) -> str:
    strict, inclusive = ("<", "≤") if name == "rms40_uv" else (">", "≥")
    sign = inclusive if criteria.inclusive else strict
    return f"{sign} {getattr(criteria, name):g} {MEASURES[name][1]}"


def flag(late: LatePotentials) -> str:
    """The word for a measure past its limit. With no verdict, it cannot be called abnormal."""
    if not late.has_limits:
        return ""
    return "beyond limit" if late.verdict is Verdict.INDETERMINATE else "abnormal"


def qualifiers(late: LatePotentials) -> list[str]:
    """A word or two for each thing that weakens the verdict."""
    words = row_qualifiers(tail_only=late.tail_only, borderline=late.borderline)
    if not late.applicable:
        # A result of an earlier release tells of pacing only in its reason.
        paced = late.paced in ("ventricle", "both") or "QRS is paced" in (late.reason or "")
        words.append("paced QRS" if paced else "wide QRS")
    if late.implausible_markers:
        words.append("implausible markers set by hand")
    elif late.automatic:
        words.append("markers set by hand")
    return words


def row_qualifiers(*, tail_only: bool, borderline: bool, by_hand: bool = False) -> list[str]:
    """The qualifiers that a row of a series or a table knows of."""
    words = {
        "nonspecific": tail_only,
        "borderline": borderline,
        "markers set by hand": by_hand,
    }
    return [word for word, holds in words.items() if holds]


def qualified(word: str, qualifiers: Sequence[str]) -> str:
    return f"{word} ({', '.join(qualifiers)})" if qualifiers else word


def verdict(late: LatePotentials) -> str:
    """The verdict with whatever weakens it, as in "Positive (borderline)"."""
    return qualified(late.verdict.value.capitalize(), qualifiers(late))


def uncapitalized(label: str) -> str:
    """Lower only the first letter, for the middle of a sentence, so that QRS stays QRS."""
    return label[:1].lower() + label[1:]


def headline(late: LatePotentials) -> str:
    return f"Late potentials: {uncapitalized(verdict(late))}"


def _verdict_rule(criteria: Criteria) -> str:
    """Whose limits they are, and what makes a verdict of them. The task force gave no such rule."""
    needed = "all 3" if criteria.required == 3 else f"at least {criteria.required}"
    if criteria.require_fqrs:
        needed += ", with the filtered QRS among them"
    usual = {"task-force-1991": 2, "arvc-2010": 1}.get(criteria.name, criteria.required)
    limits = _CRITERIA.get(criteria.name, "the laboratory's own criteria")
    if criteria.required != usual or criteria.require_fqrs:
        return f"These are {limits}. By the laboratory's rule, a positive result needs {needed}."
    if criteria.name == "task-force-1991":
        return f"These are {limits}. By later convention, a positive result needs {needed}."
    return f"By {limits}, a positive result needs {needed}."


def grounds_in_full(late: LatePotentials) -> str:
    """The grounds of the verdict in full, with the rule that it follows."""
    if late.verdict is Verdict.INDETERMINATE:
        return f"There is no verdict, because {late.reason}."
    count = len(late.abnormal)
    verb = "are" if count > 1 else "is"
    return f"{count or 'None'} of the 3 measures {verb} abnormal. {_verdict_rule(late.criteria)}"


def rejections(beats: BeatCounts) -> str:
    """How many beats were rejected for each reason; empty if none was."""
    return ", ".join(
        f"{count} {REJECTIONS.get(reason, reason)}"
        for reason, count in beats.rejected.items()
        if count
    )


def contact(
    electrodes_off: Sequence[str],
    lead_off: Sequence[str],
    saturated: Sequence[str],
    *,
    all_off: bool,
) -> str:
    """Say which electrodes or leads are off or saturated; empty while all are on."""
    if all_off:
        return "Check the right-leg electrode (RL): without it, every electrode reads as off."
    for kind, names, state in (
        ("Electrode", electrodes_off, "off"),
        ("Lead", lead_off, "off"),
        ("Lead", saturated, "saturated"),
    ):
        if names:
            if len(names) == 1:
                return f"{kind} {names[0]} is {state}."
            return f"{kind}s {', '.join(names)} are {state}."
    return ""


def advice(warnings: Sequence[str], quality: Mapping[str, LeadQuality]) -> list[str]:
    """All that a status advises, each thing once."""
    return [*warnings, *by_advice(quality, said=warnings)]


def which_measures(late: LatePotentials) -> str:
    """Say which figures the verdict uses; empty if there are none."""
    if late.fqrs_ms is None:
        return ""
    used = "as recorded, at this recording's own noise"
    if late.automatic:
        used = "between the markers that were set by hand"
    elif late.at_reference_noise:
        used = f"at the reference noise of {late.reference_noise_uv:g} µV"
        if late.has_limits:
            used += ", where the limits were set"
    decided = late.verdict is not Verdict.INDETERMINATE
    return f"The verdict uses the measures {used}." if decided else f"The measures are {used}."


def mains(hum: Mains | None) -> str:
    """Describe the mains interference, by the lead that has most."""
    if hum is None:
        return "not measured"
    if hum.hz is None:
        return "none found"
    size_uv = max(hum.found_uv.values(), default=0)
    left_uv = max(hum.left_uv.values(), default=0)
    fate = f"cancelled, leaving {left_uv:.1f} µV" if hum.cancelled else "not cancelled"
    return f"{hum.hz:.1f} Hz, up to {figure(size_uv, 1 if size_uv < 10 else 0, 'µV')}; {fate}"


def impedance(contacts: Impedance, *, at_bedside: bool = True) -> str:
    age = f"{contacts.age_s / 60:.0f} min" if contacts.age_s >= 90 else f"{contacts.age_s:.0f} s"
    text = f"{contacts.figures()} kΩ (± 20%, ± 0.5 kΩ) at {contacts.frequency_hz:g} Hz"
    if contacts.age_s >= 1:
        text += f", {age} before"
    if contacts.high:
        text += f". High: {', '.join(contacts.high)}."
    if contacts.high and at_bedside:
        text += " Clean and abrade the skin there again."
    if contacts.unsure:
        unsure = ", ".join(contacts.unsure)
        text = f"{text.rstrip('.')}. Poor contact cannot be told from good: {unsure}."
    return text


def origin(result: Result) -> str:
    """Where a result's signal came from."""
    if result.stream and result.origin in _STREAM_ORIGINS:
        return _STREAM_ORIGINS[result.origin]
    return ORIGINS[result.origin]


def _channels(channels: Sequence[SourceChannel]) -> str:
    """Say which channel each lead was taken from, with the channel's label if that differs."""
    phrases = []
    for channel in channels:
        label = "" if channel.label == channel.lead else f" ({channel.label})"
        phrases.append(f"{channel.lead} = channel {channel.number}{label}")
    return ", ".join(phrases)


def file_lines(result: Result) -> list[str]:
    """How another program's file or stream was understood, and what its operator typed into it."""
    if stream := result.stream:
        return [
            f"Read from the stream {stream.name} on {stream.host}: {_channels(stream.channels)}."
        ]
    if (file := result.file) is None:
        return []
    channels = _channels(file.channels)
    sizes = " or ".join(dict.fromkeys(f"{channel.uv_per_value:.4g}" for channel in file.channels))
    lines = [f"Read as {file.format}: {channels}; 1 in the file is {sizes} µV."]
    for note in file.notes[:_MOST_NOTES]:
        lines.append(f"Note at {clock(round(note.time_s, 1))}: {note.text}")
    if (more := len(file.notes) - _MOST_NOTES) > 0:
        lines.append(f"The result's JSON has {more} more notes.")
    return lines


def stretch(result: Result) -> str:
    """The part of the recording that a result is of; empty if that is all of it."""
    if result.from_s is None and result.to_s is None:
        return ""
    end = clock(round(result.to_s, 1)) if result.to_s else "the end"
    return f"from {clock(round(result.from_s or 0, 1))} to {end}"


def clock(seconds: float) -> str:
    """Write a time as it is typed: m:ss or h:mm:ss, with any fraction."""
    minutes, rest = divmod(round(seconds, 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{rest:06.3f}".rstrip("0").removesuffix(".")
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def elapsed(seconds: float) -> str:
    """A time or a length to the second: m:ss, or h:mm:ss from an hour."""
    return clock(round(seconds))


def span(start_s: float, end_s: float) -> str:
    return f"{elapsed(start_s)}–{elapsed(end_s)}"


def band(late: LatePotentials) -> str:
    if late.lowpass_hz is None:
        return f"{late.highpass_hz:g} Hz high-pass"
    return f"{late.highpass_hz:g}–{late.lowpass_hz:g} Hz"
