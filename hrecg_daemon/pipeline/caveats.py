"""Warnings about the method and the signal, as opposed to the beats."""

from collections.abc import Container, Hashable, Iterator

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.prefiltering import clipped_leads
from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.dsp.conditioning.quality import Quality
from hrecg_daemon.dsp.conditioning.repetition import BAND_HZ
from hrecg_daemon.dsp.conditioning.stretch import EVERY_ROW, lead_groups
from hrecg_daemon.model.blocks import StreamInfo
from hrecg_daemon.model.result import FrameCounts, LeadQuality, Mains
from hrecg_daemon.settings.processing import STANDARD_CORRELATION, AveragingSettings

# At 8 µV a lead, 300 beats leave about 0.8 µV in the vector magnitude: over the standard's limit.
_HIGH_NOISE_UV = 8.0
_HIGH_MAINS_UV = 10.0
_HIGH_WANDER_UV = 1000.0
_HIGH_OFFSET_MV = 300.0
_HARMLESS_MAINS_LEFT_UV = 5.0
"""Mains that is cancelled to less than this needs no advice."""
_BEATS_TO_FORECAST = 8
_CLEARLY_WORST = 1.5
"""A lead is named if it has this many times the noise of the next worst."""
_RELEASE_SHARE = 0.8
_MUSCLE = "Muscle noise is high: let the subject lie still, relaxed and warm."


class Latch:
    """Keeps advice from coming and going while a figure hovers about its limit."""

    def __init__(self) -> None:
        self._over: dict[Hashable, bool] = {}

    def over(self, key: Hashable, value: float | None, limit: float) -> bool:
        """Tell whether the figure that `key` names is over its limit, and remember the answer.

        Once over, it stays so until it has fallen to `_RELEASE_SHARE` of the limit.
        """
        if self._over.get(key):
            limit *= _RELEASE_SHARE
        self._over[key] = (value or 0) > limit
        return self._over[key]


def departures(settings: ProcessingSettings) -> list[str]:
    """The settings that make a result non-standard."""
    averaging, filtering = settings.averaging, settings.late_potentials
    checks = [
        (
            averaging.correlation < STANDARD_CORRELATION,
            f"averaging.correlation is {averaging.correlation:g}, under {STANDARD_CORRELATION}",
        ),
        (not averaging.reject_following, "the beat after a rejected beat was averaged"),
        (filtering.highpass_poles != 4, "the high-pass filter has two poles, not four"),
        (filtering.lowpass_hz < 250, f"the band ends at {filtering.lowpass_hz:g} Hz, under 250"),
        (
            settings.dc.mode != "off" and settings.dc.corner_hz > 0.5,
            f"the band starts at {settings.dc.corner_hz:g} Hz, over 0.5",
        ),
    ]
    return [f"Non-standard: {text}." for departs, text in checks if departs]


def lead_warnings(average: Average, *, live: bool = False) -> list[str]:
    """Warn of miswired leads and, if `live`, of clipping. A result has that in `prefiltering`."""
    warnings: list[str] = []
    for rows in lead_groups(average.info.leads):
        warnings += average.lead_checks(rows).warnings
    if live and (clipped := clipped_leads(average, EVERY_ROW)):
        warnings.append(f"The QRS is clipped in lead {', '.join(clipped)}: lower the gain.")
    return warnings


def filter_warnings(average: Average) -> list[str]:
    """Name a filter at the bedside, while there is still time to turn it off."""
    words = average.prefiltering(final=False).words or ""
    if "filter" not in words and "upsampling" not in words:  # Clipping has its own warning.
        return []
    return [
        f"The signal has been through {words}, so there will be no verdict. Turn that off in the "
        "amplifier's own program, and then begin a new study."
    ]


def tone_warnings(quality: Quality) -> list[str]:
    if (tone := quality.tone) is None:
        return []
    size_uv = float(f"{tone.peak_uv:.1g}")  # To one significant figure.
    lead = list(quality.leads)[tone.lead]
    return [
        f"A steady tone at {tone.hz:.1f} Hz has about {size_uv:.0f} µV (peak) in lead {lead}. "
        "Unlike the mains it is not cancelled: look for a railway, a motor, a stimulator or "
        "another monitor, and move the wires away from it."
    ]


def unsearched_warnings(settings: ProcessingSettings) -> list[str]:
    if settings.late_potentials.find_filters:
        return []
    return [
        "The signal was not searched for filters (late_potentials.find_filters is false), and is "
        "taken on your word to be unfiltered."
    ]


def dc_warnings(settings: ProcessingSettings) -> list[str]:
    warnings = []
    if settings.dc.mode == "monitor":
        warnings.append(
            "DC mode `monitor`: the displayed signal is unfit for reading the ST segment."
        )
    if settings.dc.mode not in ("off", "zero-phase") and settings.dc.corner_hz > 0.05:
        warnings.append("dc.corner_hz is over 0.05 Hz, which distorts the ST segment.")
    return warnings


def noise_warnings(rule: AveragingSettings, beats: int, noise_uv: float) -> list[str]:
    # Noise falls as 1/√beats, which tells how many beats the target takes.
    needed = beats * (noise_uv / rule.target_noise_uv) ** 2
    if beats < rule.warn_beats or needed <= rule.warn_beats:
        return []
    return [
        f"The baseline noise is too high: {rule.warn_beats} beats did not bring it down to "
        f"{rule.target_noise_uv:g} µV. Prepare the skin again, and let the subject relax."
    ]


def forecast_warnings(
    rule: AveragingSettings,
    beats: int,
    noise_uv: float | None,
    quality: dict[str, LeadQuality],
    latch: Latch,
) -> list[str]:
    """Warn early, while it can still be mended, if the noise will not reach its target.

    Noise falls with the square root of the beats. A lead that is clearly the worst is named.
    """
    noises_uv = {name: lead.noise_uv or 0.0 for name, lead in quality.items()}
    if noise_uv is not None and beats >= _BEATS_TO_FORECAST:
        one_beat_uv = noise_uv * beats**0.5
    else:
        # With no average yet, halve the worst lead's noise, so that only gross noise warns.
        one_beat_uv = max(noises_uv.values(), default=0.0) / 2
    at_best_uv = one_beat_uv / rule.max_beats**0.5
    if beats >= rule.warn_beats or not latch.over("forecast", at_best_uv, rule.target_noise_uv):
        return []
    second_worst_uv = sorted(noises_uv.values())[-2] if len(noises_uv) > 1 else 0.0
    worst = [
        lead
        for lead, uv in noises_uv.items()
        if latch.over((lead, "worst"), uv, _CLEARLY_WORST * second_worst_uv)
    ]
    return [
        f"The noise will not reach its target of {rule.target_noise_uv:g} µV, even in "
        f"{rule.max_beats} beats. Let the subject lie still, relaxed and warm, and prepare the "
        "skin again" + (f", first for lead {worst[0]}." if worst else ".")
    ]


def loss_warnings(frames: FrameCounts) -> list[str]:
    if not frames.lost:
        return []
    return [
        f"{frames.lost} of {frames.total} frames were lost ({frames.lost / frames.total:.2%}). "
        "Short gaps were bridged, and beats with longer ones rejected."
    ]


def impedance_warnings(info: StreamInfo) -> list[str]:
    if info.impedance is None or not info.impedance.high:
        return []
    corner = (
        " On this board that lowers the input filter's corner, so high-frequency QRS reads low: by "
        "up to 3% for each 10 kΩ."
    )
    high = f"The impedance of electrode {', '.join(info.impedance.high)} was high."
    return [high + corner if info.input_corner_hz else high]


def with_advice(
    quality: Quality,
    mains: Mains | None,
    loose: Container[str],
    latch: Latch,
    noise_advice: str | None = None,
) -> dict[str, LeadQuality]:
    """Add advice to each lead's figures.

    A `loose` lead gets none, since it has every fault at once and only one cure. A noisy lead gets
    `noise_advice`, or else the usual advice on muscle noise.
    """
    left_uv = mains.left_uv if mains and mains.cancelled else {}

    def advice(name: str, lead: LeadQuality) -> Iterator[str]:
        is_noisy = latch.over((name, "noise"), lead.noise_uv, _HIGH_NOISE_UV)
        if is_noisy and not explains_noise(quality):
            yield noise_advice or _MUSCLE
        has_mains = lead.mains_hz and latch.over((name, "mains"), lead.mains_uv, _HIGH_MAINS_UV)
        cancelled = name in left_uv and left_uv[name] < _HARMLESS_MAINS_LEFT_UV
        if has_mains and not cancelled:
            yield (
                f"Mains interference at {lead.mains_hz} Hz is high: prepare the skin again, twist "
                "the wires together, and move them away from power cords."
            )
        if latch.over((name, "wander"), lead.wander_uv, _HIGH_WANDER_UV):
            yield "The baseline wanders: tape the wires down, and check that the gel is fresh."
        if abs(lead.offset_mv or 0) > _HIGH_OFFSET_MV:
            yield (
                "The electrode offset is high: use fresh silver-silver chloride electrodes of one "
                "make."
            )

    return {
        name: lead.model_copy(update={"advice": [] if name in loose else list(advice(name, lead))})
        for name, lead in quality.leads.items()
    }


def explains_noise(quality: Quality) -> bool:
    """Tell whether what was measured as noise is too fast a pulse, or a tone in its band."""
    has_tone_in_band = quality.tone is not None and quality.tone.hz >= BAND_HZ
    return bool(quality.too_fast_bpm) or has_tone_in_band
