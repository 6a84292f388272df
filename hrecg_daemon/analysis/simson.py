"""Simson's bidirectional filter (Circulation 1981;64:235)."""

from functools import lru_cache

import numpy as np
from scipy import signal

from hrecg_daemon.analysis.late_potentials.declaration import LatePotentialSettings
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import rate_of

LEAST_RATE_HZ = 975
"""The standard asks for 1 kHz. CardioLab's 977 Hz changes no measure (docs/validation.md)."""
_PRIMING_MS = 10.0


def lowpass_hz(settings: LatePotentialSettings, rate_hz: float) -> float | None:
    """Give the low-pass corner, or None when the sample rate leaves no room for it."""
    return settings.lowpass_hz if settings.lowpass_hz < 0.495 * rate_hz else None


def bidirectional(time_ms: Floats, uv: Floats, settings: LatePotentialSettings) -> Floats:
    """Filter forward from the start to mid-QRS, and backward from the end, along the last axis.

    The filter rings, but this way it rings into the QRS. A forward-backward filter would ring
    into the ST segment, and look like a late potential.
    """
    rate_hz = rate_of(time_ms)
    middle = int(np.argmin(abs(time_ms)))
    forward = one_way(uv[..., :middle], rate_hz, settings)
    backward = one_way(uv[..., : middle - 1 : -1], rate_hz, settings)
    return np.concatenate([forward, backward[..., ::-1]], axis=-1)


def one_way(uv: Floats, rate_hz: float, settings: LatePotentialSettings) -> Floats:
    """Apply the band filter in one direction, along the last axis.

    The opening straight line is taken away first. That spares the filter a step, and the high-pass
    would stop a straight line anyway.
    """
    span = max(2, round(_PRIMING_MS / 1000 * rate_hz))
    level = uv[..., :span].mean(axis=-1, keepdims=True)
    slope = (uv[..., span : 2 * span].mean(axis=-1, keepdims=True) - level) / span
    line = level + slope * (np.arange(uv.shape[-1]) - (span - 1) / 2)
    return signal.sosfilt(_design(round(rate_hz, 3), settings), uv - line)


@lru_cache(16)
def _design(rate_hz: float, settings: LatePotentialSettings) -> Floats:
    poles, corner_hz = settings.highpass_poles, settings.highpass_hz
    sections = [signal.butter(poles, corner_hz, "highpass", fs=rate_hz, output="sos")]
    if (top_hz := lowpass_hz(settings, rate_hz)) is not None:
        sections.append(signal.butter(2, top_hz, fs=rate_hz, output="sos"))
    return np.vstack(sections)
