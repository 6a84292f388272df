"""Undoes the droop of the ADS129x's sinc³ decimation filter, and of a board's input filter."""

import numpy as np
from scipy import ndimage

from hrecg_daemon.model.blocks import Floats

# 1/sinc³ as a series in s = sin²(πf/rate): 1 + 0.48 s + 0.5 s², within 0.5% up to a quarter of
# the rate. As a filter it has five taps, so it cannot ring into the ST segment.
_S = np.array([0, -1, 2, -1, 0]) / 4
_KERNEL = np.array([0, 0, 1, 0, 0]) + 0.48 * _S + 0.5 * np.convolve(_S, _S, "same")
# The nine-point central difference: a slope per sample, within 3% up to a quarter of the rate.
_SLOPE = np.array([-1 / 280, 4 / 105, -1 / 5, 4 / 5, 0, -4 / 5, 1 / 5, -4 / 105, 1 / 280])


def undo_droop(uv: Floats) -> Floats:
    """Undo the droop of the chip's decimation filter, along the last axis."""
    return ndimage.convolve1d(uv, _KERNEL, mode="nearest")


def undo_corner(uv: Floats, corner_hz: float, rate_hz: float) -> Floats:
    """Undo a first-order low-pass filter, along the last axis.

    An RC filter's input is its output plus RC times that output's slope.
    """
    return uv + ndimage.convolve1d(uv, _SLOPE * rate_hz / (2 * np.pi * corner_hz), mode="nearest")
