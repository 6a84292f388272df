"""What repeats in a signal and is not a human heart or the mains: a tone, or too fast a pulse."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from hrecg_daemon.model.blocks import Floats

_LOWEST_HZ, _HIGHEST_HZ = 7.0, 450.0
_OWN_HZ, _NEIGHBOURS_HZ = 1.0, 6.0
"""A heart makes a comb of lines, under 6 Hz apart and alike in size. A tone stands alone."""
_ALONE = 2.0
BAND_HZ, _STRONG_UV, _STRONG_BELOW_UV = 25.0, 10.0, 30.0
"""Under what Simson's filter lets through, a tone does harm only by having beats rejected."""
_MAINS_OFF, _HARMONIC = 0.036, 5.0

FASTEST_BPM = 225
"""The trigger is made for 220 a minute at most."""
_SHORTEST_S, _STEP_S = 0.055, 0.004
_PEAKED, _REPEATS, _ALIKE = 2.0, 3, 0.3


@dataclass(frozen=True)
class Tone:
    hz: float
    peak_uv: float
    lead: int
    """The one that has most of it."""


def log_spectra(uv: Floats, rate_hz: float) -> Floats:
    """The log of the size of each frequency in the steps between samples, along the last axis."""
    length = uv.shape[-1]
    window = signal.windows.hann(length, sym=False)[1:]
    bins = int(min(_HIGHEST_HZ, 0.45 * rate_hz) * length / rate_hz)
    spectra = fft.rfft((np.diff(uv) * window).astype(np.float32), length)[..., :bins]
    return np.asarray(np.log(abs(spectra) * (4 / length) + 1e-9), np.float64)


def strongest_tone(spectra: Floats, rate_hz: float, length: int) -> Tone | None:
    """Find the strongest interfering tone in the mean of `log_spectra`, given as [leads, bins].

    `length` is the number of samples that each spectrum was made from.
    """
    step_hz = rate_hz / length
    hz, sizes = step_hz * np.arange(spectra.shape[1]), np.exp(np.nan_to_num(spectra, nan=-30))
    reach = round(_NEIGHBOURS_HZ / step_hz)
    around = abs(np.arange(-reach, reach + 1)) * step_hz > _OWN_HZ
    alone = sizes > _ALONE * ndimage.maximum_filter(sizes, footprint=around[None])
    alone &= (sizes == ndimage.maximum_filter1d(sizes, 9)) & (hz >= _LOWEST_HZ)
    lines = []
    for lead, at in np.argwhere(alone[:, :-1]).tolist():
        below, top, above = sizes[lead, at - 1 : at + 2].tolist()
        line_hz = step_hz * (at + 2 * (above - below) / (below + 2 * top + above))  # Under Hann.
        step_uv = ((below**2 + top**2 + above**2) / 1.5) ** 0.5
        lines.append(Tone(line_hz, step_uv / (2 * math.sin(math.pi * line_hz / rate_hz)), lead))
    mains = [t for t in lines if min(abs(t.hz / hz - 1) for hz in (50, 60)) <= _MAINS_OFF]
    others = [
        tone
        for tone in lines
        if tone.peak_uv >= (_STRONG_UV if tone.hz >= BAND_HZ else _STRONG_BELOW_UV)
        and not any(_is_multiple(tone, hum) for hum in mains)
    ]
    return max(others, key=lambda tone: tone.peak_uv, default=None)


def _is_multiple(tone: Tone, hum: Tone) -> bool:
    """Tell whether a tone is a harmonic of mains that is strong enough to have made it.

    Such a tone is cancelled with the mains.
    """
    off_hz = abs(tone.hz - hum.hz * max(1, round(tone.hz / hum.hz)))
    return off_hz < 0.5 + 0.004 * tone.hz and tone.peak_uv < _HARMONIC * hum.peak_uv


def too_fast_bpm(uv: Floats, rate_hz: float) -> Floats:
    """For each of [epochs, leads, samples], the rate of a pulse over `FASTEST_BPM`; else NaN.

    The signal's slopes then come in bursts, as a tone's do not, and three in a row are evenly
    spaced, as a QRS's own two or a pacemaker's are not.
    """
    every = max(1, round(_STEP_S * rate_hz))
    step_s = every / rate_hz
    slopes = np.diff(uv[..., ::every])
    energy = ndimage.gaussian_filter1d(np.einsum("ijk,ijk->ik", slopes, slopes), 1.5)
    peaked = energy.mean(axis=1) > _PEAKED * np.median(energy, axis=1)
    bursts = np.sqrt(energy)
    spectra = fft.rfft(bursts - bursts.mean(axis=1, keepdims=True), 2048)
    alike = fft.irfft(spectra.real**2 + spectra.imag**2)
    lags = np.arange(_SHORTEST_S / step_s, 60 / FASTEST_BPM / step_s, 1 / _REPEATS)
    multiples = np.rint(np.outer(np.arange(1, _REPEATS + 1), lags)).astype(int)
    # A long burst of noise is like itself at any lag, whereas a pulse is not in between.
    between = np.minimum.accumulate(alike, axis=1)[:, multiples[0]].clip(0)
    scores = (alike[:, multiples].min(axis=1) - between) / (alike[:, :1] + 1e-12)
    rates = np.full(len(uv), np.nan)
    for epoch in np.flatnonzero(peaked & (scores.max(axis=1) > _ALIKE)):
        first = lags[np.argmax(scores[epoch] > max(_ALIKE, 0.7 * scores[epoch].max()))]
        best = np.argmax(np.where(lags < 1.3 * first, alike[epoch, multiples].sum(axis=0), -np.inf))
        if best < len(lags) - 1:
            rates[epoch] = 60 / (lags[best] * step_s)
    return rates
