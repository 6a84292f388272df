"""Clipping that AC coupling and noise have softened, as it shows in an average of beats.

A clipped QRS has a flat top between two corners. So may a healthy one, where two waves happen to
balance, but breathing upsets that balance from beat to beat. An amplifier's ceiling holds the top
still, and it is the corners that move.
"""

from collections.abc import Sequence

import numpy as np

from hrecg_daemon.model.blocks import Flags, Floats

_CORE_MS, _REACH_MS, _STEP_MS, _ST_MS = 80, 60, 0.1, (90, 340)
_SPIKE_MS = 8.0
"""How far to each side a pacing spike rings."""
_FLAT, _STEEP = 0.1, 0.4
"""Shares of the gentler flank's slope. The corners lie between the two."""
_LEAST_FLANK_UV_MS, _LEAST_TOP_MS = 8.0, 4.0
_TOP_OVER_CORNERS = 1.6
"""A round peak has a top a third as long as its corners."""
_SHARP_MS, _SHARP_SHARE = 2.0, 1 / 3
"""Corners that do not move must be this short, outright and against the top."""
_STILL, _MOVING = 1.5, 1.8
"""How much the slope varies between beats, over how much noise alone varies it."""


def is_clipped(time_ms: Floats, uv: Floats, deviations: Floats, spikes_ms: Sequence[float]) -> bool:
    """Whether one lead's QRS is clipped, given the averager's `deviations` and any pacing spikes.

    The flat PR segment between a spike and the QRS is no clipped top, so spikes are passed over.
    """
    step_ms = float(time_ms[1] - time_ms[0])
    lag = max(1, round(1 / step_ms))
    between_ms = time_ms[:-lag] + lag * step_ms / 2
    slope = (uv[lag:] - uv[:-lag]) / (lag * step_ms)
    slope[_near(between_ms, spikes_ms)] = 0
    in_qrs = (abs(time_ms) < _CORE_MS) & ~_near(time_ms, spikes_ms)
    spread = ((deviations[:, lag:] - deviations[:, :-lag]) ** 2).sum(axis=0)
    noise = spread[slice(*np.searchsorted(between_ms, _ST_MS))].mean()
    outward_ms = np.arange(0, _REACH_MS, _STEP_MS)
    for sign in (1, -1):
        peak_ms = time_ms[np.argmax(np.where(in_qrs, sign * uv, -np.inf))]
        sides = [
            -way * sign * np.interp(peak_ms + way * outward_ms, between_ms, slope)
            for way in (-1, 1)
        ]
        flank = min(side.max() for side in sides)
        if flank < _LEAST_FLANK_UV_MS:
            continue
        before, after = (np.argmax(side > _STEEP * flank) for side in sides)
        span_ms = peak_ms + _STEP_MS * np.arange(-before, after + 1)
        if _near(span_ms, spikes_ms).any():
            continue
        flat = abs(np.interp(span_ms, between_ms, slope)) < _FLAT * flank
        top_ms, corners_ms = _STEP_MS * flat.sum(), _STEP_MS * (~flat).sum()
        if top_ms < max(_LEAST_TOP_MS, _TOP_OVER_CORNERS * corners_ms):
            continue
        varying = np.interp(span_ms, between_ms, spread)
        still = np.median(varying[flat]) <= _STILL**2 * noise
        sharp = corners_ms < min(_SHARP_MS, _SHARP_SHARE * top_ms)
        if still and (sharp or varying[~flat].mean() > _MOVING**2 * noise):
            return True
    return False


def _near(time_ms: Floats, spikes_ms: Sequence[float]) -> Flags:
    return np.asarray((abs(np.subtract.outer(time_ms, spikes_ms)) <= _SPIKE_MS).any(axis=1))
