"""The size and phase of the mains and its harmonics, in short overlapping tiles of the signal.

A tile is 100 ms long, so that some fit between one beat's QRS and the next P wave. Tiles lie on a
fixed grid of samples, so nothing depends on how the signal is cut into blocks.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.dsp.conditioning.stretch import Gatherer, Stretch, windows
from hrecg_daemon.model.blocks import Floats

Phasors = NDArray[np.complex128]
"""A tone's peak size in µV, and its phase at the middle of a tile."""

NOMINAL_HZ = np.array([50.0, 60.0])
HARMONICS = 7
STEP_TILES = 20
"""Tiles are made this many at a time."""
LAG_TILES = 4
"""Tiles this far apart share no sample, and so no noise."""
_HOP_S = 0.025
_PROBES_HZ = (30.0, 80.0, 90.0)
"""Where there is no mains. The first shows a QRS, and the others the noise beside 50 and 60 Hz."""
_SLOW_DEGREE = 3
_OUTLIER, _USUAL_TILES = 4.0, 60
"""A tile loses weight once it is this much more restless than is usual in the latest tiles."""

Numbers = NDArray[np.intp]


class Tiles:
    """The tiles of the latest `memory_s`, and of the stretch last added.

    Tiles are numbered from 0, and run along the last axis of every array. A span of them is asked
    for by its first number and its length. Of one that is not held, nothing is known.
    """

    def __init__(self, rate_hz: float, lead_count: int, memory_s: float) -> None:
        self.rate_hz, self.hop = rate_hz, round(_HOP_S * rate_hz)
        self.length = LAG_TILES * self.hop
        self._kernels = _kernels(rate_hz, self.length)
        self._kept = max(_USUAL_TILES, round(memory_s / _HOP_S))
        self._steps = Gatherer(STEP_TILES * self.hop, self.length - self.hop)
        self._first = -_USUAL_TILES
        self._phasors = np.zeros((2, HARMONICS, lead_count, _USUAL_TILES), np.complex64)
        self._noise: Floats = np.zeros((2, lead_count, _USUAL_TILES))
        self._unrest: Floats = np.full((lead_count, _USUAL_TILES), np.inf)
        self._weights: Floats = np.zeros((lead_count, _USUAL_TILES))
        self._turns: Phasors = np.zeros((2, _USUAL_TILES), complex)

    def add(self, new: Stretch) -> None:
        if (stretch := self._steps.add(new)) is None:
            return
        # One product for each step, so that no sum's order depends on how many there are.
        tiles = windows(stretch.uv.astype(np.float32), self.length)[:, :: self.hop]
        leads, count, _ = tiles.shape
        steps = np.ascontiguousarray(tiles).reshape(-1, STEP_TILES, self.length)
        found = (steps @ self._kernels).view(np.complex64).reshape(leads, count, -1)
        found = np.ascontiguousarray(found.transpose(2, 0, 1))
        phasors, probes = found[: 2 * HARMONICS], found[2 * HARMONICS :].astype(complex)
        powers = probes.real**2 + probes.imag**2
        known = np.ones((leads, count), bool)
        if np.count_nonzero(stretch.marks):
            known[:] = ~windows(stretch.unusable, self.length)[:, :: self.hop].any(axis=2)
        # A QRS may be small in one lead, but it is there if any lead shows it.
        unrest = powers.sum(axis=0) * known
        unrest = np.where(known, unrest + unrest.sum(axis=0) / leads + 1e-6, np.inf)

        self._first += max(0, self._weights.shape[-1] - self._kept)
        self._phasors = self._extended(self._phasors, phasors.reshape(2, HARMONICS, leads, count))
        self._noise = self._extended(self._noise, powers[1:])
        self._unrest = np.hstack([self._unrest[:, STEP_TILES - _USUAL_TILES :], unrest])
        usual = np.repeat(_lower_third(self._unrest), STEP_TILES, axis=1)
        self._weights = self._extended(self._weights, np.minimum(1, _OUTLIER * usual / unrest) ** 2)
        latest = slice(-count - LAG_TILES, None)
        first = self._phasors[:, 0, :, latest] * self._weights[:, latest]
        turns = (first[..., LAG_TILES:] * first[..., :-LAG_TILES].conj()).sum(axis=1)
        self._turns = self._extended(self._turns, turns)

    def middle(self, numbers: Numbers) -> Floats:
        """Give the middle of each of these tiles, in samples."""
        return np.asarray(numbers * self.hop + (self.length - 1) / 2, np.float64)

    def rough(self, firsts: Numbers, count: int) -> tuple[Numbers, Floats, Floats]:
        """Estimate each span's mains: 0 or 1 for 50 or 60 Hz, the frequency, and its size in µV.

        The frequency comes from the angle by which the fundamental turns over `LAG_TILES`.
        """
        spans, at = self._spans(self._turns, firsts, count)
        turns = spans[:, at].sum(axis=2) / count
        family = abs(turns).argmax(axis=0)
        turn, lag_s = turns[family, np.arange(len(at))], self.length / self.rate_hz
        beyond = np.angle(turn * np.exp(-2j * np.pi * NOMINAL_HZ[family] * lag_s))
        hz = NOMINAL_HZ[family] + beyond / (2 * np.pi * lag_s)
        return family, hz.round(4), np.sqrt(abs(turn))

    def take(self, firsts: Numbers, count: int, family: Numbers) -> tuple[Phasors, Floats, Floats]:
        """For each span, at its own 50 or 60 Hz:

        - phasors [spans, harmonics, leads, tiles], in single precision;
        - weights [spans, leads, tiles], near 0 in a QRS or an artefact, 0 where nothing is known;
        - the power that noise gives a phasor, [spans, leads].
        """
        (phasors, at), (powers, _), (weights, _) = (
            self._spans(held, firsts, count) for held in (self._phasors, self._noise, self._weights)
        )
        weights = weights.swapaxes(0, 1)[at]
        noise = np.vecdot(weights, powers[family, :, at]) / (weights.sum(axis=2) + 1e-12)
        return phasors[family, :, :, at], weights, noise + 1e-6

    def _extended(self, held: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([held[..., -self._kept :], new], axis=-1)

    def _spans(
        self, held: NDArray[Any], firsts: Numbers, count: int
    ) -> tuple[NDArray[Any], Numbers]:
        """Every span of this length, and the places of those wanted. `firsts` are in order."""
        at = firsts - self._first
        short = max(0, -at[0]), max(0, at[-1] + count - held.shape[-1])
        if any(short):
            held = np.pad(held, [*[(0, 0)] * (held.ndim - 1), short])
        return windows(held, count), at + short[0]

    def gain(self, off_hz: Floats) -> Floats:
        """What a tile shows of a tone that is this far from its nominal frequency."""
        bins = off_hz * self.length / self.rate_hz
        return np.maximum(np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2, 0.3)


def _lower_third(unrest: Floats) -> Floats:
    """Give the usual unrest, as [leads, steps]: the lower tertile of the known tiles to each step.

    The median would not do, since at a high heart rate half of the tiles touch a QRS.
    """
    ordered: Floats = np.sort(windows(unrest, _USUAL_TILES)[:, ::STEP_TILES])
    third = np.isfinite(ordered).sum(axis=2, keepdims=True) // 3
    return np.minimum(np.take_along_axis(ordered, third, 2)[..., 0], 1e30)


@cache
def _kernels(rate_hz: float, length: int) -> NDArray[np.float32]:
    """[samples, 2 × tones]: tones under a Hann window, blind to the baseline and the T wave."""
    hz = np.append(np.outer(NOMINAL_HZ, np.arange(1, HARMONICS + 1)), _PROBES_HZ)
    position = np.arange(length) - (length - 1) / 2
    window = np.cos(np.pi * position / length)[:, None] ** 2
    tones = np.exp(-2j * np.pi * np.outer(position / rate_hz, hz)) * (hz < rate_hz / 2 - 15)
    slow = np.vander(position / length, _SLOW_DEGREE + 1)
    tones -= slow @ np.linalg.solve(slow.T @ (window * slow), slow.T @ (window * tones))
    return np.ascontiguousarray(tones * window * 2 / window.sum(), np.complex64).view(np.float32)
