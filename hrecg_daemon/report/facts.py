"""How a result came about, as labelled facts."""

from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.report import wording
from hrecg_daemon.report.wording import FINAL_NOISE, NOT_RECORDED, figure

Facts = list[tuple[str, str]]

_LEAD_SYSTEMS = {
    LeadSystem.BIPOLAR: "Bipolar",
    LeadSystem.FRANK: "Frank",
    LeadSystem.STANDARD: "Standard",
    LeadSystem.DERIVED: "Derived from 12 leads (Kors)",
}
_ENDINGS = {
    "noise_target": "at the noise target",
    "max_beats": "at the limit of beats",
    "end_of_signal": "at the end of the signal",
    "end_of_stretch": "at the end of the stretch",
    "next_phase": "when the next phase began",
    "phase_end": "at the end of the phase",
    "shape_changed": "when the beats changed shape",
    "new_template": "when a new template was asked for",
    "too_few_beats": "when too few beats were being accepted",
    None: NOT_RECORDED,
}


def basis(result: Result) -> str:
    """The beats and the noise that a verdict rests on, in a few words."""
    beats, noise_uv = result.beats, result.late_potentials.noise_uv
    said = f"{beats.accepted} of {beats.detected} beats averaged"
    return said if noise_uv is None else f"{said}, {FINAL_NOISE.lower()} {noise_uv:.2f} µV"


def main_facts(result: Result) -> Facts:
    """The few facts that a reader of the verdict needs."""
    facts = [
        ("Beats", f"{result.beats.accepted} of {result.beats.detected} averaged"),
        (FINAL_NOISE, figure(result.late_potentials.noise_uv, 2, "µV")),
        ("Heart rate", figure(result.heart_rate_bpm, 0, "bpm")),
        ("Unfiltered QRS", figure(result.late_potentials.qrs_ms, 0, "ms")),
        ("Leads", _leads(result)),
        ("Length used", _length(result)),
        ("Lost signal", _lost_signal(result)),
        ("Mains", NOT_RECORDED if "mains" in result.not_recorded else wording.mains(result.mains)),
    ]
    if stretch := wording.stretch(result):
        facts.append(("Stretch", f"Only {stretch}"))
    return facts


def shared_facts(first: Result, start_s: float, end_s: float) -> Facts:
    """The main facts of a study with phases: only those that hold for every phase."""
    return [("Leads", _leads(first)), ("Phases", wording.span(start_s, end_s))]


def all_facts(result: Result) -> Facts:
    late, rejections = result.late_potentials, wording.rejections(result.beats)
    facts = dict(main_facts(result))
    if late.noise_window_ms:
        facts[FINAL_NOISE] += " RMS, from {:.0f} to {:.0f} ms".format(*late.noise_window_ms)
    facts["Rejected"] = rejections or "none"
    facts["Stopped"] = _ENDINGS[result.ended_by]
    if not result.standard:
        facts["Stopped"] += "; non-standard settings"
    facts["Filter"] = _filter(result)
    facts["Sampling"] = f"{result.sample_rate_hz:g} Hz"
    if result.measured_rate_hz:
        facts["Sampling"] += f" (measured {figure(result.measured_rate_hz)})"
    if result.leads != late.leads:
        facts["All leads"] = " ".join(result.leads)
    if result.impedance:
        facts["Impedance"] = wording.impedance(result.impedance, at_bedside=False)
    if result.prefiltering:
        facts[wording.PREFILTERED] = result.prefiltering
    elif "prefiltering" in result.not_recorded:
        facts[wording.PREFILTERED] = NOT_RECORDED
    return list(facts.items())


def _leads(result: Result) -> str:
    late = result.late_potentials
    if late.lead_system is LeadSystem.UNKNOWN:
        return ", ".join(late.leads)
    return f"{_LEAD_SYSTEMS[late.lead_system]}: {', '.join(late.leads)}"


def _length(result: Result) -> str:
    return wording.elapsed(result.frames.total / result.sample_rate_hz)


def _lost_signal(result: Result) -> str:
    frames = result.frames
    if frames.lost is None:
        return NOT_RECORDED
    lost = "none"
    if frames.lost:
        lost = f"{frames.lost} of {frames.total} samples ({100 * frames.lost / frames.total:.3g}%)"
    if result.stream and result.stream.smallest_loss_ms is not None:
        smallest_ms = result.stream.smallest_loss_ms
        return f"{lost}, by the time stamps; a loss under {smallest_ms:g} ms would not show"
    return lost


def _filter(result: Result) -> str:
    poles = result.settings.get("late_potentials", {}).get("highpass_poles", 4)
    parts = [f"{wording.band(result.late_potentials)}, bidirectional, {poles} poles"]
    if result.droop_corrected:
        parts.append("the chip's droop corrected")
    if corner_hz := result.corrected_corner_hz:
        parts.append(f"the board's {corner_hz:.0f} Hz input filter corrected")
    return "; ".join(parts)
