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
_PLAUSIBLE_BPM = (29, FASTEST_BPM)
_HIGH_REJECTION = 0.3
_ENOUGH_TO_JUDGE = 12

_CURES = {
    Reason.CORRELATION: "they differ from the template: look for ectopy, noise or movement",
    Reason.NO_TEMPLATE: "too few agreed to make a template: look for noise or a loose electrode",
    Reason.NOISE: "they were much noisier than the rest: let the subject relax",
    Reason.AMPLITUDE: "their size differs from the template's: look for movement",
    Reason.PREMATURE: "they came early (see averaging.premature_ratio)",
    Reason.GAP: "frames were lost in them (on a live unit, run `hrecg doctor`)",
}
_LOOSE = {Reason.LEAD_OFF: "off", Reason.SATURATION: "saturated"}


def pulse_warnings(rate_bpm: float | None, silence_s: float) -> list[str]:
    if rate_bpm is not None and not _PLAUSIBLE_BPM[0] <= rate_bpm <= _PLAUSIBLE_BPM[1]:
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


def of_beats(averaging: Averaging, quality: Quality, *, final: bool) -> list[str]:
    """Warn of rejected beats and changes of shape, in X, Y and Z and then in the other leads."""

    def of(one: Averaging) -> list[str]:
        changed = one.shape_has_changed if final else one.counting and one.selector.shape_changed
        warnings = _rejection_warnings(one.tally, quality)
        if changed:
            warnings.append(_SHAPE_CHANGED)
        if one.selector.drifted:
            warnings.append(_DRIFTED)
        return warnings

    warnings = of(averaging)
    theirs = (
        [text for text in of(averaging.others) if text not in warnings] if averaging.others else []
    )
    return warnings + [f"In the leads other than X, Y and Z: {text}" for text in theirs]


def loose_leads(tally: Tally) -> list[str]:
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
    if quality.too_fast_bpm:
        return _loose_warnings(tally)
    detected = tally.accepted + tally.rejected.total()
    warnings = _loose_warnings(tally)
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
    failed = Counter({reason: tally.rejected[reason] for reason in (*_CURES, *_LOOSE)})
    following = tally.rejected[Reason.FOLLOWS_REJECTED]
    share = (failed.total() + following) / max(1, detected)
    if detected < _ENOUGH_TO_JUDGE or share <= _HIGH_REJECTION:
        return warnings
    reason = failed.most_common(1)[0][0]
    if reason in _LOOSE:
        return warnings
    leads = [
        lead for (why, lead), n in tally.blamed.items() if why is reason and n > failed[reason] / 3
    ]
    where = f" (lead {', '.join(leads)})" if leads else ""
    why = f"mostly because {_CURES[reason]}{where}"
    if quality.tone and reason in (Reason.CORRELATION, Reason.NO_TEMPLATE):
        why = f"probably because of the tone at {quality.tone.hz:.1f} Hz"
    warnings.append(f"{share:.0%} of the beats were rejected, {why}.")
    if following > 3 * tally.accepted and not quality.tone:
        warnings.append(
            "Nearly every good beat follows a rejected one, as in bigeminy, and the standard "
            "rejects those too. Set averaging.reject_following = false to average them; the "
            "result is then non-standard."
        )
    return warnings
