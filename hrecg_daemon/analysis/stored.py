"""A finished result and its average, looked at again: its curves, and markers set by hand."""

from hrecg_daemon.analysis.core import AnyResult, CoreResult, CoreSettings
from hrecg_daemon.analysis.hf_qrs.measurement import band_passed
from hrecg_daemon.analysis.late_potentials.declaration import JudgedMeasures
from hrecg_daemon.analysis.late_potentials.measurement import (
    PACED,
    Conditions,
    LatePotentialAnalysis,
)
from hrecg_daemon.analysis.spectra.measurement import area_ratios
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Curves, Waveform

MARKER_RANGE_MS = (-200.0, 300.0)
_SHORTEST_MS = 20.0
_BY_HAND = "The QRS's onset and offset were set by hand; the automatic ones are kept beside them."
_IMPLAUSIBLE = "The markers set by hand give an implausible QRS: look at where they stand."
_STEPS_MS = ((-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5))
"""The least that a reader moves the onset or the offset."""


def curves(result: CoreResult, average: Waveform) -> Curves:
    """The filtered forms of the average, by the result's own settings."""
    settings = result.core_settings()
    analysis = _analysis(result, average, settings)
    high = None if result.hf_qrs is None else band_passed(average, settings.hf_qrs)
    return Curves(average, analysis.filtered, analysis.magnitude_uv, high)


def with_markers(
    result: AnyResult, average: Waveform | None, onset_ms: float | None, offset_ms: float | None
) -> AnyResult:
    """The result measured between these markers. One that is None stays where it is."""
    late = result.late_potentials
    if average is None or late.noise_uv is None:
        raise InputError("No beat was averaged, so there is no QRS to set markers on.")
    onset_ms = late.onset_ms if onset_ms is None else onset_ms
    offset_ms = late.offset_ms if offset_ms is None else offset_ms
    if onset_ms is None or offset_ms is None:
        raise InputError("No end points were found automatically: give both onset and offset.")
    low_ms, high_ms = MARKER_RANGE_MS
    if not low_ms <= onset_ms <= offset_ms - _SHORTEST_MS <= high_ms - _SHORTEST_MS:
        raise InputError(
            f"Onset {onset_ms:g} ms and offset {offset_ms:g} ms are not allowed. They count from "
            f"mid-QRS, from {low_ms:g} to {high_ms:g} ms, and the onset must come at least "
            f"{_SHORTEST_MS:g} ms before the offset (as in -45 and 70)."
        )
    analysis = _analysis(result, average, result.core_settings())
    automatic = JudgedMeasures(**late.model_dump(include=set(JudgedMeasures.model_fields)))
    placed, *stepped = (
        analysis.between(onset_ms + earlier, offset_ms + later, late.noise_uv)
        for earlier, later in ((0, 0), *_STEPS_MS)
    )
    by_hand = dict(placed) | {
        "markers": "manual",
        "automatic": late.automatic or automatic,
        # The intervals say how far noise moves the automatic end points, not these.
        "intervals": {},
        "borderline": any(other.verdict is not placed.verdict for other in stepped),
    }
    late = late.model_copy(update=by_hand)
    warnings = [text for text in result.warnings if text not in (_BY_HAND, _IMPLAUSIBLE)]
    warnings.append(_BY_HAND)
    if late.implausible_markers:
        warnings.append(_IMPLAUSIBLE)
    return result.model_copy(
        update={
            "late_potentials": late,
            "spectra": result.spectra and area_ratios(analysis.leads, offset_ms),
            "warnings": warnings,
        }
    )


def _analysis(
    result: CoreResult, average: Waveform, settings: CoreSettings
) -> LatePotentialAnalysis:
    late = result.late_potentials
    rate_hz = result.original_rate_hz or result.sample_rate_hz
    conditions = Conditions(
        result.beats.accepted,
        rate_hz,
        late.lead_system,
        result.prefiltering,
        lead_faults=late.lead_faults,
        paced=PACED in (late.reason or ""),  # Every release has said it in these words.
    )
    return LatePotentialAnalysis(average, settings, conditions)
