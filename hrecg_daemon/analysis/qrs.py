"""Where the conventional, unfiltered QRS begins and ends."""

import numpy as np
from scipy import ndimage

from hrecg_daemon.blocks import Floats

_SMOOTHING_MS = 3.5
"""A Gaussian of this SD leaves a late potential far under the threshold."""
_THRESHOLD = 0.06
_STILL_MS = 10.0
_RESUMING, _RESUMING_MS = 0.22, 35.0
_REACH_MS = 140.0
_SPIKE_MS = 4.0


def unfiltered_qrs(time_ms: Floats, uv: Floats) -> tuple[float, float]:
    """Onset and offset in ms, over all the leads of `uv` [samples, leads] together.

    Going out from the fiducial point, the QRS ends where the spatial velocity falls under 6% of
    its peak and stays there. A slow stretch inside a wide QRS is passed over, because fast
    activity follows it.
    """
    step_ms = float(time_ms[1] - time_ms[0])
    smooth = despiked(uv.T, step_ms)
    slopes = ndimage.gaussian_filter1d(smooth, _SMOOTHING_MS / step_ms, order=1, mode="nearest")
    velocity = np.sqrt((slopes**2).sum(axis=0))
    centre, reach = int(np.argmin(abs(time_ms))), round(_REACH_MS / step_ms)
    near = abs(time_ms) <= 60
    velocity /= velocity[near].max() or 1.0
    before = _outer_edge(velocity[centre::-1], reach, step_ms)
    after = _outer_edge(velocity[centre:], reach, step_ms)
    return float(time_ms[centre - before]), float(time_ms[centre + after])


def despiked(uv: Floats, step_ms: float) -> Floats:
    """[leads, samples] without pacing spikes."""
    size = 2 * max(1, round(_SPIKE_MS / step_ms)) + 1
    return np.array([ndimage.median_filter(lead, size, mode="nearest") for lead in uv])


def is_paced(time_ms: Floats, uv: Floats, qrs_ms: tuple[float, float]) -> bool:
    """A spike far steeper than the QRS comes just before or within it."""
    near = uv[(time_ms > qrs_ms[0] - 40) & (time_ms < qrs_ms[1])].T
    smooth = despiked(near, float(time_ms[1] - time_ms[0]))
    return bool(abs(np.diff(near)).max() > 4 * abs(np.diff(smooth)).max())


def _outer_edge(velocity: Floats, reach: int, step_ms: float) -> int:
    def highest_ahead(span_ms: float) -> Floats:
        size = max(2, round(span_ms / step_ms))
        return ndimage.maximum_filter1d(velocity, size, origin=-(size // 2))[:reach]

    ahead = highest_ahead(_STILL_MS)
    ahead[highest_ahead(_RESUMING_MS) > _RESUMING] += 1
    # A steep ST segment never falls to the threshold: then take the first place nearly as still.
    threshold = max(_THRESHOLD, 1.25 * ahead.min() if ahead.min() < 1 else ahead.min())
    return max(1, int(np.argmax(ahead <= threshold)))
