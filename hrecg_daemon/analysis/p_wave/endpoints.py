"""Where the filtered P wave begins and ends, and how far noise could move that."""

import numpy as np
from scipy import ndimage

from hrecg_daemon.analysis.p_wave.declaration import PMeasures
from hrecg_daemon.analysis.p_wave.markers import between
from hrecg_daemon.model.blocks import Floats

LEVEL_UV = 0.8
"""The end points lie where the signal itself has this size, so that noise does not move them."""
_OVER_NOISE = 1.7
"""The least threshold, in noise RMS: the noise's own 5 ms mean hardly ever reaches it."""
_SEGMENT_MS = 5.0
_CORE_MS = 25.0
_DIP_COST, _MOST_GAIN = 0.5, 2.0
_CLEAR_MS = 4.0
"""The filtered P wave must be over for this long before the QRS, to have an end of its own."""
_DRAWS = 100


def edges(
    time_ms: Floats, magnitude_uv: Floats, middle: int, noise_uv: float
) -> tuple[float | None, float | None]:
    """Onset and offset. Each is None if the activity goes on to that end of the signal.

    Going out from the middle, time over the threshold earns and time under it costs, and the wave
    ends where the balance peaks. So it bridges a dip, but does not reach out to a blip.
    """
    step_ms = float(time_ms[1] - time_ms[0])
    threshold_uv = max(float(np.hypot(LEVEL_UV, noise_uv)), _OVER_NOISE * noise_uv)
    size = round(_SEGMENT_MS / step_ms) // 2 * 2 + 1
    excess = ndimage.uniform_filter1d(magnitude_uv, size, mode="nearest") / threshold_uv - 1

    def edge(direction: int) -> float | None:
        outward = excess[middle::direction]
        earned = np.where(outward > 0, np.clip(outward, 1e-3, _MOST_GAIN), -_DIP_COST)
        core = earned[: round(_CORE_MS / step_ms)]
        np.maximum(core, 0, out=core)
        end = int(np.argmax(np.cumsum(earned)))
        if outward[end] <= 0 or (len(outward) - 1 - end) * step_ms < _CLEAR_MS:
            return None
        reach = end + outward[end] / (outward[end] - outward[end + 1])
        return float(time_ms[middle] + direction * reach * step_ms)

    return edge(-1), edge(1)


def intervals(
    time_ms: Floats,
    filtered: Floats,
    deviations: Floats,
    middle: int,
    noise_uv: float,
    measures: PMeasures,
) -> dict[str, tuple[float, float]]:
    """90% intervals, from measuring again with fresh draws of the average's own noise added.

    `filtered` is [leads, samples], and `deviations` are as the averager's.
    """
    draws = []
    random = np.random.default_rng(0)  # Seeded: the same study always gives the same result.
    for signs in random.choice((-1.0, 1.0), (_DRAWS, len(deviations))):
        magnitude_uv = np.linalg.norm(filtered + np.tensordot(signs, deviations, 1), axis=0)
        onset_ms, offset_ms = edges(time_ms, magnitude_uv, middle, 2**0.5 * noise_uv)
        if onset_ms is not None and offset_ms is not None:
            again = between(time_ms, magnitude_uv, onset_ms, offset_ms)
            draws.append((again.duration_ms, again.rms20_uv))
    if len(draws) < _DRAWS // 2:
        return {}
    values = np.array([measures.duration_ms, measures.rms20_uv])
    spread = np.array(draws) - np.median(np.array(draws), axis=0)
    reach = np.quantile(abs(spread), 0.9, axis=0)
    # An end point that could jump across a dip makes the interval lopsided.
    low = np.minimum(values - reach, np.quantile(np.array(draws), 0.1, axis=0))
    high = np.maximum(values + reach, np.quantile(np.array(draws), 0.9, axis=0))
    bounds = np.column_stack([np.maximum(low, 0), high]).round(2).tolist()
    return {"duration_ms": tuple(bounds[0]), "rms20_uv": tuple(bounds[1])}
