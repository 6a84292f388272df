"""Warnings about the beats: their rate, and why they were rejected."""

from collections import Counter

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.dsp.averaging.tally import SILENCE_S, Tally
from hrecg_daemon.dsp.conditioning.quality import Quality
from hrecg_daemon.dsp.conditioning.repetition import FASTEST_BPM
from hrecg_daemon.model.events import Reason
from hrecg_daemon.model.result import BeatCounts

_SHAPE_CHANGED = (
    "The beats have changed shape for good, and the new shape is left out of the average. To "
    "average it instead, ask a live unit for a new template, or analyse that part of a file alone."
)
_DRIFTED = (
    "The beats changed shape gradually, and the average holds both the earlier and the later "
    "shape. Name phases, or analyse a shorter stretch."
)
_SLOWEST_BPM = 29
"""Like `FASTEST_BPM`, a little outside the stated range, so that a rate at its edge passes."""
_HIGH_REJECTED_SHARE = 0.3
_BEATS_TO_JUDGE_REJECTION = 12

_CURES = {
    Reason.CORRELATION: "they differ from the template: look for ectopy, noise or movement",
    Reason.NO_TEMPLATE: "too few agreed to make a template: look for noise or a loose electrode",
    Reason.NOISE: "they were much noisier than the rest: let the subject relax",
    Reason.AMPLITUDE: "their size differs from the template's: look for movement",
    Reason.PREMATURE: "they came early (see averaging.premature_ratio)",
    Reason.GAP: "frames were lost in them (on a live unit, run `hrecg doctor`)",
}
_LOOSE = {Reason.LEAD_OFF: "off", Reason.SATURATION: "saturated"}
"""The reasons that point to a loose electrode, with the word for a lead in that state."""


def pulse_warnings(rate_bpm: float | None, silence_s: float) -> list[str]:
    if rate_bpm is not None and not _SLOWEST_BPM <= rate_bpm <= FASTEST_BPM:
        return [
            f"The heart rate of about {rate_bpm:.0f} a minute is beyond the range of 30 to 220 "
            "that this instrument is made for. If that is implausible, check the sample rate."
        ]
    if silence_s <= SILENCE_S:
        return []
    return [f"No beats were detected for {silence_s:.0f} s: check the electrodes and the signal."]


def count_warnings(counts: BeatCounts, template_from_s: float) -> list[str]:
    if not counts.detected:
        return ["No beats were found: check that the leads hold an ECG."]
    if not template_from_s:
        return []
    return [
        f"The average was begun again at {template_from_s:.0f} s, with a new template. The beats "
        "accepted before then are not in it."
    ]


def selection_warnings(averaging: Averaging, quality: Quality, *, final: bool) -> list[str]:
    """Warn of rejected beats and changes of shape, in X, Y and Z and then in the other leads."""
    warnings = _group_warnings(averaging, quality, final=final)
    if not averaging.others:
        return warnings
    of_others = _group_warnings(averaging.others, quality, final=final)
    return warnings + [
        f"In the leads other than X, Y and Z: {text}" for text in of_others if text not in warnings
    ]


def _group_warnings(averaging: Averaging, quality: Quality, *, final: bool) -> list[str]:
    """Give the `selection_warnings` of one group of leads that are judged together."""
    if final:
        shape_changed = averaging.shape_has_changed
    else:
        shape_changed = averaging.counting and averaging.selector.shape_changed
    warnings = _rejection_warnings(averaging.tally, quality)
    if shape_changed:
        warnings.append(_SHAPE_CHANGED)
    if averaging.selector.drifted:
        warnings.append(_DRIFTED)
    return warnings


def loose_leads(tally: Tally) -> list[str]:
    """Name the leads for which any beat was rejected because they were off or saturated."""
    return list(dict.fromkeys(lead for reason, lead in tally.blamed if reason in _LOOSE))


def _loose_warnings(tally: Tally) -> list[str]:
    """Warn once of all the leads that were off or saturated: one electrode can take many."""
    if not (leads := loose_leads(tally)):
        return []
    who = f"Lead {leads[0]} was" if len(leads) == 1 else f"Leads {', '.join(leads)} were"
    how = " or ".join(word for reason, word in _LOOSE.items() if tally.rejected[reason])
    count = sum(tally.rejected[reason] for reason in _LOOSE)
    return [f"{who} {how} for {count} of the beats, which were rejected."]


def _rejection_warnings(tally: Tally, quality: Quality) -> list[str]:
    """Warn of loose leads, of the rhythm, and of a high share of rejected beats."""
    warnings = _loose_warnings(tally)
    if quality.too_fast_bpm:  # The heart rate has its own warning, which explains the rest.
        return warnings
    detected = tally.accepted + tally.rejected.total()
    if tally.in_step_with_mains:
        warnings.append(
            "The beats keep step with the mains, as at a fixed paced rate. Averaging cannot then "
            "lessen what is left of it, which could pass for a late potential."
        )
    if tally.irregular > detected / 2:
        warnings.append(
            "The rhythm is irregular (atrial fibrillation, or marked sinus arrhythmia): beats "
            "were judged on their shape, and not on their timing."
        )
    return warnings + _high_rejection_warnings(tally, quality, detected)


def _high_rejection_warnings(tally: Tally, quality: Quality, detected: int) -> list[str]:
    """Say why, if a high share of the `detected` beats was rejected."""
    failed = Counter({reason: tally.rejected[reason] for reason in (*_CURES, *_LOOSE)})
    following = tally.rejected[Reason.FOLLOWS_REJECTED]
    share = (failed.total() + following) / max(1, detected)
    if detected < _BEATS_TO_JUDGE_REJECTION or share <= _HIGH_REJECTED_SHARE:
        return []
    [(commonest, count)] = failed.most_common(1)
    if commonest in _LOOSE:  # Loose leads have their own warning.
        return []
    # A lead is named if it is to blame for over a third of these beats.
    leads = [
        lead
        for (reason, lead), times in tally.blamed.items()
        if reason is commonest and times > count / 3
    ]
    where = f" (lead {', '.join(leads)})" if leads else ""
    why = f"mostly because {_CURES[commonest]}{where}"
    if quality.tone and commonest in (Reason.CORRELATION, Reason.NO_TEMPLATE):
        why = f"probably because of the tone at {quality.tone.hz:.1f} Hz"
    warnings = [f"{share:.0%} of the beats were rejected, {why}."]
    if following > 3 * tally.accepted and not quality.tone:
        warnings.append(
            "Nearly every good beat follows a rejected one, as in bigeminy, and the standard "
            "rejects those too. Set averaging.reject_following = false to average them; the "
            "result is then non-standard."
        )
    return warnings
