"""Finds the P wave before the QRS, and how far it lies from its usual place in each beat.

Beats are [beats, leads, samples], aligned on the QRS and ending just before it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from hrecg_daemon.model.blocks import Floats

SEARCH_MS = 20.0
_FINDING_MS, _COMPARING_MS = 8.0, 3.0
"""SDs of Gaussian smoothing."""
_HALF_WIDTH_MS = 60.0
_ROUNDS = 2


@dataclass(frozen=True)
class Alignment:
    lags: Floats
    """[beats], in samples: how much later than usual each P wave is."""
    correlations: Floats
    size_uv: float
    """The usual P wave's height."""


def middle_of(mean_uv: Floats, step_ms: float, earliest: int) -> int:
    """The centre of the sharpest bends from `earliest` on: T and U waves are blunter."""
    slope = ndimage.gaussian_filter1d(mean_uv, 2 / step_ms, order=1, mode="nearest")
    bend = ndimage.gaussian_filter1d(slope, _FINDING_MS / step_ms, order=1, mode="reflect")
    energy = (bend**2).sum(axis=0)
    energy[:earliest] = 0
    peak = int(np.argmax(ndimage.gaussian_filter1d(energy, 20 / step_ms, mode="constant")))
    near = np.flatnonzero(abs(np.arange(len(energy)) - peak) * step_ms < _HALF_WIDTH_MS)
    return round(float(np.average(near, weights=np.sqrt(energy[near]) + 1e-12)))


def align(beats: Floats, middle: int, step_ms: float, least_correlation: float) -> Alignment:
    """Align each beat with the mean of those that agree, over all leads together."""
    half, search = round(_HALF_WIDTH_MS / step_ms), round(SEARCH_MS / step_ms)
    first, last = max(search, middle - half), min(beats.shape[2], middle + half)
    smooth = ndimage.gaussian_filter1d(beats, _COMPARING_MS / step_ms, mode="nearest")
    region = np.pad(smooth, ((0, 0), (0, 0), (0, search)), "edge")[
        ..., first - search : last + search
    ]
    placed = sliding_window_view(region, last - first, axis=2)  # [beats, leads, lags, samples]
    # Wander and the T wave's tail are taken out as a straight line in each lead.
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, last - first), 2))[0]
    energies = np.einsum("blks,blks->bk", placed, placed) - (
        np.einsum("blks,sj->blkj", placed, line) ** 2
    ).sum(axis=(1, 3))

    each = np.arange(len(beats))
    usual = signal.detrend(np.median(signal.detrend(placed[:, :, search]), axis=0))
    for _ in range(_ROUNDS):
        products = np.einsum("blks,ls->bk", placed, usual)
        scores = products / np.sqrt(np.maximum(energies, 1e-9) * (usual**2).sum() + 1e-12)
        best = scores.argmax(axis=1)
        # One that is best at the end of the search has not been found.
        correlations = np.where((best > 0) & (best < 2 * search), scores[each, best], 0)
        agree = correlations >= min(least_correlation, np.median(correlations))
        usual = signal.detrend(placed[each, :, best][agree].mean(axis=0))
    best = np.clip(best, 1, 2 * search - 1)
    before, at, after = (scores[each, best + step] for step in (-1, 0, 1))
    fraction = np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-12), -1, 1)
    size_uv = float(np.linalg.norm(np.ptp(usual, axis=1)))
    return Alignment(best - search + fraction, correlations, size_uv)
