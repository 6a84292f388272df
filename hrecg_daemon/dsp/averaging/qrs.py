"""Where the conventional, unfiltered QRS begins and ends."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from hrecg_daemon.model.blocks import Floats

_SPIKE_MS = 4.0
_SMOOTHING_MS = 5.0
"""A Gaussian of this SD leaves a late potential under every limit below."""
_STEP_MS = 2.0
_CORE_MS, _REACH_MS = 80.0, 200.0

_STILL_MS, _PR_MS, _ST_MS = 20.0, 40.0, 70.0
_STILL, _SLOW, _FAST = 0.04, 0.12, 0.2
"""Shares of the QRS's peak speed. An ST segment is slow, and a P wave is not fast."""
_BEND, _ISOELECTRIC, _DELTA = 0.006, 0.025, 0.05
"""Shares of the QRS's height."""


def unfiltered_qrs(time_ms: Floats, uv: Floats) -> tuple[float, float]:
    """Onset and offset in ms, over all the leads of `uv` [samples, leads] together.

    The QRS begins where the signal stops being still. It ends at its last corner: where the signal
    has slowed, and what follows is one smooth curve, as an ST segment is however it slopes. A slow
    stretch within a bundle branch block is passed over, because a corner is still to come.
    """
    needed = np.searchsorted(time_ms, _REACH_MS + _ST_MS + 4 * _SMOOTHING_MS)
    time_ms, uv = time_ms[:needed], uv[:needed]
    sample_ms = float(time_ms[1] - time_ms[0])
    every = max(1, round(_STEP_MS / sample_ms))
    smooth = ndimage.gaussian_filter1d(
        despiked(uv.T, sample_ms), _SMOOTHING_MS / sample_ms, mode="nearest"
    )[:, ::every]
    time_ms, step_ms = time_ms[::every], every * sample_ms
    core, centre = abs(time_ms) <= _CORE_MS, int(np.argmin(abs(time_ms)))
    speed = np.linalg.norm(np.gradient(smooth, axis=1), axis=0)
    speed /= speed[core].max() or 1.0
    smooth /= np.linalg.norm(np.ptp(smooth[:, core], axis=1)) or 1.0

    before = _onset(speed[centre::-1], smooth[:, centre::-1], step_ms)
    baseline = smooth[:, [centre - round(before)]]
    after = _offset(speed[centre:], smooth[:, centre:] - baseline, step_ms)
    # The smoothing has spread the last corner by about half its SD.
    after_ms = max(step_ms, after * step_ms - _SMOOTHING_MS / 2)
    return float(time_ms[centre] - max(1, before) * step_ms), float(time_ms[centre] + after_ms)


def despiked(uv: Floats, step_ms: float) -> Floats:
    """[leads, samples] without pacing spikes."""
    size = 2 * max(1, round(_SPIKE_MS / step_ms)) + 1
    return np.array([ndimage.median_filter(lead, size, mode="nearest") for lead in uv])


def _onset(speed: Floats, leads: Floats, step_ms: float) -> float:
    """Find the QRS's onset, in steps back from its centre, which is where these arrays begin."""
    span, reach = round(_PR_MS / step_ms), round(_REACH_MS / step_ms)
    motion = _motion(speed, step_ms)
    baseline = leads[:, [span + np.argmin(motion[span:reach])]]
    # The PR segment lies just before whatever is fast, or leaves the baseline as a delta wave does.
    distance = np.linalg.norm(leads - baseline, axis=0)
    leaving = distance[:reach] - distance[span:][:reach] > _DELTA
    first = int(np.argmin(leaving | (_highest_ahead(speed, span)[:reach] > _FAST)))
    return first + _first_calm(motion[first : first + span])


def _offset(speed: Floats, leads: Floats, step_ms: float) -> float:
    """Find the QRS's offset, in steps on from its centre, which is where these arrays begin.

    The PR segment must be at zero.
    """
    span, reach = round(_ST_MS / step_ms) + 1, round(_REACH_MS / step_ms)
    misfit = sliding_window_view(leads, span, axis=1)[:, :reach] @ _less_parabola(span)
    bend = np.linalg.norm(misfit, axis=0).max(axis=1) / _BEND
    # A slurred end bends gently, but it returns to the baseline: such a bend counts up to twice.
    distance = np.linalg.norm(leads, axis=0) / _ISOELECTRIC
    bend *= 1 + np.clip(distance[:reach] - distance[span - 1 :][:reach], 0, 1)
    unlike_st = np.maximum(bend, speed[:reach] / _SLOW)
    # At a high rate the T wave bends too soon, but a rest on the baseline ends a QRS as well.
    unlike_rest = np.maximum(_motion(speed, step_ms), distance)[:reach]
    return _first_calm(np.minimum(unlike_st, unlike_rest))


def _motion(speed: Floats, step_ms: float) -> Floats:
    return _highest_ahead(speed, round(_STILL_MS / step_ms)) / _STILL


def _first_calm(unrest: Floats) -> float:
    """Where `unrest` first comes within 1 of its least, which is what noise and slope leave."""
    level = 1 + unrest.min()
    at = int(np.argmax(unrest <= level))
    return at and at - float((level - unrest[at]) / (unrest[at - 1] - unrest[at]))


def _highest_ahead(values: Floats, span: int) -> Floats:
    return ndimage.maximum_filter1d(values, span, origin=-(span // 2), mode="nearest")


@cache
def _less_parabola(span: int) -> Floats:
    """The matrix that takes from `span` samples the parabola that fits them best."""
    basis: Floats = np.linalg.qr(np.vander(np.linspace(-1, 1, span), 3))[0]
    return np.eye(span) - basis @ basis.T
