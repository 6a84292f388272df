"""A result, in the words and figures of the report."""

from hrecg_daemon.blocks import LeadSystem
from hrecg_daemon.report.style import shortened
from hrecg_daemon.result import Criteria, JudgedMeasures, LatePotentials, Result, Verdict

MEASURES = {
    "fqrs_ms": ("Filtered QRS", "ms"),
    "rms40_uv": ("RMS40", "µV"),
    "las40_ms": ("LAS40", "ms"),
}
_LEAD_SYSTEMS = {
    LeadSystem.BIPOLAR: "Bipolar",
    LeadSystem.FRANK: "Frank",
    LeadSystem.STANDARD: "Standard",
    LeadSystem.DERIVED: "Derived from 12 leads (Kors)",
    LeadSystem.UNKNOWN: "Not stated",
}
_STOPPED = {
    "noise_target": "at the noise target",
    "max_beats": "at the limit of beats",
    "end_of_signal": "at the end of the signal",
}


def figure(value: float | None, digits: int = 1, unit: str = "") -> str:
    return "–" if value is None else f"{value:.{digits}f} {unit}".strip()


def measure(measures: object, name: str) -> str:
    """To the precision that was judged, so that 19.96 µV does not read as an abnormal 20.0."""
    value = getattr(measures, name, None)
    return figure(value, 2 if name == "rms40_uv" else 1, MEASURES[name][1])


def limit(criteria: Criteria, name: str) -> str:
    signs = "<≤" if name == "rms40_uv" else ">≥"
    return f"{signs[criteria.inclusive]} {getattr(criteria, name):g} {MEASURES[name][1]}"


def headline(found: LatePotentials) -> str:
    notes = ["borderline"] * found.borderline + ["markers set by hand"] * bool(found.automatic)
    return f"Late potentials: {found.verdict.value}" + f" ({', '.join(notes)})" * bool(notes)


def grounds(found: JudgedMeasures, criteria: Criteria) -> str:
    if found.verdict is Verdict.INDETERMINATE:
        return f"There is no verdict, because {found.reason}."
    return (
        f"Abnormal measures: {len(found.abnormal)} of 3. "
        f"The criteria ({criteria.name}) are met at {criteria.required} or more."
    )


def band(found: LatePotentials) -> str:
    if found.lowpass_hz is None:
        return f"{found.highpass_hz:g} Hz high-pass"
    return f"{found.highpass_hz:g}–{found.lowpass_hz:g} Hz"


def method_facts(result: Result) -> list[tuple[str, str]]:
    found, frames = result.late_potentials, result.frames
    leads = ", ".join(shortened(lead, 12) for lead in found.leads)
    poles = result.settings.get("late_potentials", {}).get("highpass_poles", 4)
    measured = f" (measured {figure(result.measured_rate_hz)})" * bool(result.measured_rate_hz)
    share = f" ({100 * frames.lost / frames.total:.3g}%)" if frames.lost else ""
    return [
        ("Lead system", f"{_LEAD_SYSTEMS[found.lead_system]}: {shortened(leads, 70)}"),
        (
            "Filter",
            f"{band(found)}, bidirectional, {poles} poles"
            + "; the chip's droop corrected" * result.droop_corrected,
        ),
        (
            "Sampling",
            f"{result.sample_rate_hz:g} Hz{measured}, {frames.total / result.sample_rate_hz:.0f} s",
        ),
        ("Lost frames", f"{frames.lost} of {frames.total}{share}"),
        ("Heart rate", figure(result.heart_rate_bpm, 0, "a minute")),
    ]


def averaging_facts(result: Result) -> list[tuple[str, str]]:
    found, beats = result.late_potentials, result.beats
    reasons = ", ".join(f"{why.replace('_', ' ')} {n}" for why, n in beats.rejected.items() if n)
    noise = figure(found.noise_uv, 2, "µV")
    if found.noise_window_ms:
        noise += " RMS, from {:.0f} to {:.0f} ms".format(*found.noise_window_ms)
    return [
        ("Beats", f"{beats.accepted} accepted of {beats.detected} detected"),
        ("Rejected", f"{sum(beats.rejected.values())}: {reasons}" if reasons else "none"),
        ("Stopped", _STOPPED[result.stopped] + "; non-standard settings" * (not result.standard)),
        ("Noise", noise),
        ("QRS", figure(found.qrs_ms, 0, "ms unfiltered")),
    ]
