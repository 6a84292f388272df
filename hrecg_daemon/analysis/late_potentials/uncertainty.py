"""How much noise is left in an average, and how far it could move the measures.

An interval tells where repeated studies at the same noise would centre. It is often lopsided,
because an end point can jump to another crossing in one direction only.

The noise and the intervals come from the averager's `deviations`: [sub-averages, leads, samples].
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from hrecg_daemon.analysis.late_potentials.declaration import (
    MEASURE_NAMES,
    LatePotentialSettings,
    Measures,
)
from hrecg_daemon.analysis.simson import one_way
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import rate_of

Intervals = dict[str, tuple[float, float]]

_ST_MS = (90.0, 340.0)
_DRAWS = 200
_WIDENING = 1.2
"""Allows for knowing the noise from 16 sub-averages only, and for taking the shorter side of the
draws. Calibrated in docs/validation.md."""


def steady_noise_uv(time_ms: Floats, deviations: Floats, settings: LatePotentialSettings) -> float:
    """RMS of the filtered vector magnitude of the noise alone, over the ST segment and T wave."""
    first, last = np.searchsorted(time_ms, _ST_MS)
    rate_hz = rate_of(time_ms)
    filtered = one_way(deviations[..., : first - 1 : -1], rate_hz, settings)
    power_uv2 = np.einsum("ijk,ijk->k", filtered, filtered)[len(time_ms) - last :]
    # Tens of milliseconds at a time, and then the median: at a high rate the next QRS intrudes.
    pieces = power_uv2[: len(power_uv2) // 5 * 5].reshape(5, -1).mean(axis=1)
    return float(np.sqrt(np.sort(pieces)[2]))


def drawn_intervals(
    time_ms: Floats,
    filtered: Floats,
    filtered_deviations: Floats,
    measure: Callable[[Floats], Floats],
    measures: Measures,
    other: Measures | None,
) -> Intervals:
    """90% intervals, from measuring the average again under fresh draws of its own noise.

    `measure` takes magnitudes as [draws, samples], and gives [measures, draws].

    The noise already in the average is first shrunk out of it. Otherwise each draw would have
    twice the power, and its higher threshold would measure a different thing. Where the
    offset could have been chosen otherwise, the intervals reach to what that would give.
    """
    if measures.onset_ms is None or measures.offset_ms is None:
        return {}
    step_ms = float(time_ms[1] - time_ms[0])
    noise_uv2 = np.median((filtered_deviations**2).sum(axis=(0, 1))[time_ms > _ST_MS[0]])
    power_uv2 = ndimage.uniform_filter1d((filtered**2).sum(axis=0), max(1, round(5 / step_ms)))
    # Outside the QRS only what stands well clear of the noise is kept.
    outside = (time_ms < measures.onset_ms - 2) | (time_ms > measures.offset_ms + 2)
    shrinkage = noise_uv2 * (1 + outside) / np.maximum(power_uv2, 1e-18)
    clean = filtered * np.sqrt(np.maximum(0, 1 - shrinkage))

    random = np.random.default_rng(0)  # Seeded: the same study always gives the same result.
    signs = random.choice((-1.0, 1.0), (_DRAWS, len(filtered_deviations)))
    again = np.tensordot(signs, filtered_deviations, 1)
    again += clean
    draws = measure(np.sqrt(np.einsum("dls,dls->ds", again, again)))
    draws = draws[:, ~np.isnan(draws[0])]
    if draws.shape[1] < _DRAWS // 2:
        return {}

    bounds = {}
    for name, values in zip(MEASURE_NAMES, draws, strict=True):
        value = getattr(measures, name)
        low, middle, high = np.quantile(values, (0.05, 0.5, 0.95)).tolist()
        # The draws' shorter side is their plain scatter. The longer holds any jump to another
        # crossing, which can go one way only.
        scatter = _WIDENING * min(middle - low, high - middle)
        ends = [low, high, value - scatter, value + scatter, getattr(other or measures, name)]
        bounds[name] = round(max(0.0, min(ends)), 2), round(max(ends), 2)
    return bounds
