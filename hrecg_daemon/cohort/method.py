"""How a result was made, in the words of a paper, and where a cohort's results differ in that."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

from hrecg_daemon.analysis.beat_to_beat.declaration import BeatToBeatSettings
from hrecg_daemon.analysis.core import CoreSettings
from hrecg_daemon.analysis.hf_trend.declaration import HfTrendSettings
from hrecg_daemon.analysis.late_potentials.criteria import filter_mismatch, noise_limit_uv
from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.analysis.phases.declaration import PhaseSettings
from hrecg_daemon.assembly.processing import as_stored
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.model.leads import XYZ
from hrecg_daemon.report import wording
from hrecg_daemon.studies.result_folder import ResultFolder

Method: TypeAlias = dict[str, str]
"""A phrase for each aspect; an empty one where that does not apply."""

ASPECTS_OF_MEASURING = ("high-pass filter", "lead system", "reference noise")
"""The aspects that must be the same for figures to compare, or for one set of limits to serve."""
_LEADS = {
    LeadSystem.BIPOLAR: "bipolar X, Y and Z leads",
    LeadSystem.FRANK: "Frank X, Y and Z leads",
    LeadSystem.DERIVED: "X, Y and Z leads derived from the 12 leads (Kors)",
}
_LIMITS = {
    "task-force-1991": "the task force's limits; it gave no rule for combining them",
    "arvc-2010": "the limits of the 2010 ARVC criteria",
}


def method_of(stored: ResultFolder) -> Method:
    """Describe how a stored result was made, with every analysis and series that it has."""
    result = stored.result
    settings = result.core_settings()
    late = result.late_potentials
    averaging = settings.averaging
    poles = {2: "two", 4: "four"}[settings.late_potentials.highpass_poles]
    band = wording.band(late).replace("–", "-")
    mains = "not removed"
    if settings.mains.cancel == "auto":
        mains = "estimated between beats and subtracted where present"
    weighting = "averaged"
    if averaging.weighting == "weighted":
        weighting = "weighted by their noise and averaged"
    reference_noise = "the recording's own noise"
    if late.reference_noise_uv:
        reference_noise = (
            f"a noise of {late.reference_noise_uv:g} µV RMS, or the recording's own if that was "
            "higher, so that quieter recordings would not read longer"
        )
    return {
        "version": result.software_version,
        "standard": "following" if result.standard else "with settings that depart from",
        "lead system": _LEADS.get(late.lead_system, f"the leads {', '.join(late.leads)}"),
        "rate": f"{result.original_rate_hz or result.sample_rate_hz:g} Hz",
        "mains": mains,
        "selection": _selection(result, settings),
        "weighting": weighting,
        "noise_target": f"once at least {averaging.min_beats} beats had brought the noise to "
        f"{averaging.target_noise_uv:g} µV or less",
        "max_beats": f"at the limit of {averaging.max_beats} beats",
        "high-pass filter": f"{band} ({poles}-pole Butterworth high-pass)",
        "reference noise": reference_noise,
        **_judgement(late, settings),
        **_high_frequency(result, settings),
        **_further_analyses(result, stored.series),
    }


def with_counts(phrases: Iterable[str], total: int = 0) -> str:
    """Give the one phrase if all have it, or else each with its count.

    `total` is the number of results, which is greater if some have no phrase.
    """
    counts = Counter(phrases)
    if len(counts) == 1 and counts.total() >= total:
        return next(iter(counts))
    return " or ".join(f"{phrase} (n = {count})" for phrase, count in counts.most_common())


def mixtures(
    methods: Sequence[Method],
    aspects: Iterable[str] = (*ASPECTS_OF_MEASURING, "set of criteria", "HF-QRS band"),
) -> dict[str, str]:
    """Give the aspects in which methods differ, each with its kinds."""
    mixed = {}
    for aspect in aspects:
        phrases = [method[aspect] for method in methods if method[aspect]]
        if len(set(phrases)) > 1:
            mixed[aspect] = with_counts(phrases)
    return mixed


def _selection(result: Result, settings: CoreSettings) -> str:
    """Say which beats went into the average for late potentials."""
    averaging = settings.averaging
    phrase = f"correlated with a template at {averaging.correlation:g} or more"
    if averaging.correlation_mode == "per_lead":
        phrase += " in each lead"
    elif averaging.channel_correlation and not set(XYZ) <= set(result.leads):
        phrase += f", and at {averaging.channel_correlation:g} or more in each acquired lead,"
    if averaging.reject_following:
        phrase += " and did not follow a rejected beat"
    return phrase


def _high_frequency(result: Result, settings: CoreSettings) -> Method:
    """Say in which band, from which beats and by which rule high-frequency QRS was measured."""
    if (high := result.hf_qrs) is None:
        return {"HF-QRS band": "", "HF-QRS beats": "", "HF-QRS zones": ""}
    averaging = settings.averaging
    beats = "the same average"
    # Only X, Y and Z that were measured beside other leads have an average to themselves.
    if set(XYZ) < set(result.leads) and high.beats is not None:
        beats = (
            "a second average, of the accepted beats that also correlated at "
            f"{averaging.correlation:g} or more in the leads other than X, Y and Z"
        )
        if averaging.correlation_mode == "per_lead":
            beats += ", each by itself"
        elif averaging.channel_correlation:
            beats += f", and at {averaging.channel_correlation:g} or more in each of those acquired"
        if settings.hf_qrs.min_beats:
            beats += f", continued to at least {settings.hf_qrs.min_beats} where the signal allowed"
    return {
        "HF-QRS band": "{:g}-{:g} Hz".format(*high.band_hz),
        "HF-QRS beats": beats,
        "HF-QRS zones": f"{settings.hf_qrs.raz_share:.0%} or more of the updates, with a second "
        f"maximum of at least {settings.hf_qrs.raz_ratio:.0%} of the first for grades AP and N",
    }


def _further_analyses(result: Result, series: Collection[str]) -> Method:
    """Give a phrase for each of the other analyses and series, which is empty if it was off."""
    stored = as_stored(result.settings)
    method = dict.fromkeys(("p_wave", "spectra", "beat_to_beat", "phases", "trend", "hf_trend"), "")
    if p_wave := getattr(result, "p_wave", None):
        method["p_wave"] = p_wave.filter
    if result.spectra:
        method["spectra"] = "the 20-50 Hz area over the 0-20 Hz area"
    if getattr(result, "beat_to_beat", None):
        least_uv = BeatToBeatSettings(**stored.get("beat_to_beat", {})).least_uv
        method["beat_to_beat"] = f"{least_uv:g} µV RMS"
    if "phases" in series:
        method["phases"] = "all its accepted beats"
        if settle_s := PhaseSettings(**stored.get("phases", {})).settle_s:
            method["phases"] += f" but those in the first {settle_s:g} s of a named phase"
    if "trend" in series:
        method["trend"] = "the same stop rule"
    if "hf_trend" in series:
        sliding = HfTrendSettings(**stored.get("hf_trend", {}))
        method["hf_trend"] = (
            f"{sliding.beats} beats, in which a lead had fallen if its RMS was down by over "
            f"{sliding.fall_share:.0%} and {sliding.fall_uv:g} µV"
        )
    return method


def _judgement(late: LatePotentials, settings: CoreSettings) -> Method:
    """Give the rule for a verdict, and the obstacles to one. Both are empty without limits."""
    criteria = late.criteria
    configured = settings.criteria
    mismatch = filter_mismatch(configured, settings.late_potentials)
    if mismatch and (criteria.name != "custom" or not late.has_limits):
        return {"set of criteria": "", "obstacles": ""}
    fqrs, rms40, las40 = (wording.limit(criteria, name) for name in wording.MEASURES)
    rule = f"at least {criteria.required} of a filtered QRS {fqrs}, RMS40 {rms40} and LAS40 {las40}"
    if criteria.require_fqrs:
        rule += ", the first among them"
    # An earlier release filled out a laboratory's limits with those for 40 Hz, at any corner.
    ours = "our own limits, in part for 40 Hz" if mismatch else "our own limits"
    noise_uv = noise_limit_uv(configured, late.highpass_hz)
    return {
        "set of criteria": f"{rule} ({_LIMITS.get(criteria.name, ours)})",
        "obstacles": f"noise of {noise_uv:.2g} µV or more, fewer than {configured.min_beats} "
        f"beats, an unfiltered QRS of {criteria.wide_qrs_ms:g} ms or more",
    }
