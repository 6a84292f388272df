"""Tells flutter waves from a P wave: one of them is followed or preceded by its own likeness."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from hrecg_daemon.model.blocks import Floats

_SHORTEST_CYCLE_MS, _LONGEST_CYCLE_MS = 160.0, 350.0
"""The atria flutter 170 to 375 times a minute."""
_LATEST_MS = 520.0
"""The next wave may be hidden in the QRS, so the one after it is looked for too."""
_HALF_WIDTH_MS = 60.0
_SMOOTHING_MS = 4.0
_T_WAVE_DEGREE = 5
"""Over the width that is compared, a polynomial of this degree takes away a T wave."""
_MOST_MISMATCH = 0.5
"""Sinus rhythm gave 0.74 or more, in the half of the PTB records that this was chosen on."""


def repeats(
    time_ms: Floats, uv: Floats, middle_ms: float, qrs_onset_ms: float, interval_ms: float
) -> bool:
    """Whether the wave at `middle_ms` in the average `uv` [leads, samples] is a flutter wave."""
    return _least_mismatch(time_ms, uv, middle_ms, qrs_onset_ms, interval_ms) < _MOST_MISMATCH


def _least_mismatch(
    time_ms: Floats, uv: Floats, middle_ms: float, qrs_onset_ms: float, interval_ms: float
) -> float:
    """How unlike the wave at `middle_ms` its best likeness is, elsewhere in the same heartbeat.

    The answer is 0 for a copy, and 1 for a flat line.
    """
    step_ms = float(time_ms[1] - time_ms[0])
    smooth = ndimage.gaussian_filter1d(uv, _SMOOTHING_MS / step_ms, mode="nearest")
    end_ms = min(middle_ms + _HALF_WIDTH_MS, qrs_onset_ms - 2 * _SMOOTHING_MS)
    first, last = np.searchsorted(time_ms, (end_ms - 2 * _HALF_WIDTH_MS, end_ms)).tolist()
    pieces = sliding_window_view(smooth, last - first, axis=1)  # [leads, starts, samples]
    slow = np.linalg.qr(np.vander(np.linspace(-1, 1, last - first), _T_WAVE_DEGREE + 1))[0]
    pieces = pieces - pieces @ slow @ slow.T
    wave = pieces[:, first]
    mismatches = np.linalg.norm(pieces - wave[:, None], axis=(0, 2)) / np.linalg.norm(wave)

    shifts_ms = (np.arange(len(mismatches)) - first) * step_ms
    possible = (shifts_ms >= -_LONGEST_CYCLE_MS) & (shifts_ms <= _LATEST_MS)
    # The next beat's own P wave is one interval away, and proves nothing.
    possible &= abs(shifts_ms) >= _SHORTEST_CYCLE_MS
    possible &= abs(shifts_ms) <= interval_ms - _SHORTEST_CYCLE_MS
    return float(mismatches[possible].min(initial=1))
