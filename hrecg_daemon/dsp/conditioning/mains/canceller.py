"""Takes mains out of each beat that is to be judged and averaged.

A notch rings because the QRS goes into it. Here the mains is estimated only from where the heart
is silent at these frequencies: from the ST segment, past any late potential, until well before
the next P wave. The estimate is carried smoothly across the P wave and the QRS, and subtracted.
Neither they nor a late potential can enter it, even one at the mains' own frequency.
"""

import cmath
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from operator import mul

import numpy as np

from hrecg_daemon.dsp.conditioning.mains.tiles import (
    HARMONICS,
    LAG_TILES,
    NOMINAL_HZ,
    Numbers,
    Phasors,
    Tiles,
)
from hrecg_daemon.dsp.conditioning.stretch import Mark, Rows, Stretch, windows
from hrecg_daemon.model.blocks import Flags, Floats

_BEFORE_S, _AFTER_S = 2.2, 0.9
"""The tiles that are used for a beat lie this far from it."""
# Where the middle of a tile may lie, from the trigger before it and the one after.
_CLEAR_OF_QRS_S, _CLEAR_OF_P_S = 0.19, 0.36
_P_SHARE = 0.52
"""The P wave's share of a short interval: it comes nearer its QRS as the heart speeds up."""
_ALWAYS_S, _CLEAR_OF_NEXT_S = 0.215, 0.11
"""At a high rate one tile is still taken after each QRS: no P wave begins so soon."""
_LEFT_FROM_S = -0.6
"""What is left is measured from here on, so that the P wave and PR segment count too."""

_ORDERS = np.arange(1, HARMONICS + 1)
_SEARCH_HZ = np.linspace(-0.4, 0.4, 41)
_FARTHEST = 0.036
"""From the nominal frequency: 0.5 Hz for the grid, 2% for the chip's clock, and a little more."""
_TILES_PER_LOOK = 2.67
"""Tiles overlap, so this many hold as much as one independent look at the noise."""
_LEAST_UV, _LEAST_HARMONIC_UV = 1.0, 0.3
_CHANCE, _CHANCE_PER_LEAD = 22.0, 3.0
"""A tone's power must be this many times what noise gives it, summed over the leads."""
_CERTAIN_UV, _LASTING_BEATS, _SAME_HZ = 5.0, 8, 0.3
"""A weaker tone may be a muscle's, unless it keeps its frequency for some beats."""
_BUMP_S, _WAVER = 0.65, 0.2
"""Size and phase waver about their mean in bumps this wide, each about this share of the mean."""


def _shapes(time_s: Floats) -> Floats:
    """[times, shapes]: a constant, and a row of bumps."""
    centres_s = np.arange(-_BEFORE_S - _BUMP_S / 2, _AFTER_S + 1.5 * _BUMP_S, _BUMP_S)
    bumps = np.exp(-0.5 * ((time_s[:, None] - centres_s) / _BUMP_S) ** 2)
    return np.hstack([np.ones((len(time_s), 1)), bumps])


@dataclass(slots=True)
class Hum:
    """The mains about one beat. The lists are by lead."""

    hz: float
    found_uv2: list[float]
    left_uv2: list[float]
    """Mean squares. What is left is a noisy figure, which may be negative for one beat."""
    at_zero: list[complex]
    zero: float
    """The fundamental's size and phase, and the sample at which they hold."""
    turn: float
    """By how many radians the fundamental turns with each sample."""

    def fundamental(self, index: float) -> list[complex]:
        """Give each lead's phasor of the fundamental at a sample near the beat."""
        turned = cmath.exp(1j * self.turn * (index - self.zero))
        return [phasor * turned for phasor in self.at_zero]


@dataclass(frozen=True)
class _Tones:
    """The tiles about each of some beats, and how the mains turns through them."""

    hz: Floats
    phasors: Phasors
    """[beats, harmonics, leads, tiles]"""
    forwards: Phasors
    """[beats, harmonics, 1, tiles]: how far each harmonic has turned since the beat."""
    gains: Floats
    """[beats, harmonics, 1]: how much of each a tile shows."""
    weights: Floats
    precision: Floats
    """[beats, leads, tiles]: the inverse of the noise's power between beats, and else 0."""
    sizes_uv: Floats
    """[beats, harmonics, leads]"""
    present: Flags
    """[beats, harmonics]"""


class Canceller:
    """Estimates the mains about each beat, and subtracts it.

    Beats are taken a run at a time, for speed, but each is estimated from its own tiles.
    """

    def __init__(self, tiles: Tiles, before: int, length: int) -> None:
        """A cut beat has `length` samples, of which `before` precede its trigger."""
        self._tiles, self._before = tiles, before
        hop_s = tiles.hop / tiles.rate_hz
        self._now = round(_BEFORE_S / hop_s)
        self._near = np.arange(-self._now, round(_AFTER_S / hop_s) + 1)
        self._time_s: Floats = np.asarray(self._near * hop_s, np.float64)
        self._search = np.exp(-2j * np.pi * np.outer(self._time_s, _SEARCH_HZ))
        self._shapes = _shapes(self._time_s)
        self._pairs = np.hstack([shape[:, None] * self._shapes for shape in self._shapes.T])
        self._covering = slice(
            self._now + -before // tiles.hop, self._now + (length - before) // tiles.hop + 3
        )
        """The tiles between whose middles a cut beat lies."""
        self._late = slice(int(np.searchsorted(self._time_s, _LEFT_FROM_S, "right")), None)
        self._lately_hz = deque([np.nan], _LASTING_BEATS)
        self.reach = round((_AFTER_S + _CLEAR_OF_P_S + 2 * hop_s) * tiles.rate_hz)
        """The triggers must be known for this many samples after a beat."""

    def process(
        self, beats: Sequence[int], triggers: Sequence[int], cuts: Sequence[Stretch], rows: Rows
    ) -> list[Hum | None]:
        """Each beat's mains, which is taken out of these rows of its cut, if cuts are given.

        Beats must come in order of time. `triggers` are those of all the beats about.
        """
        tiles, hums = self._tiles, dict[int, Hum]()
        nearest = (np.array(beats) - tiles.length // 2) // tiles.hop
        tones = self._tones(nearest, triggers)
        alike = defaultdict(list)
        for i, certain in enumerate(self._certain(tones)):
            if certain:
                alike[tones.present[i].tobytes()].append(i)
        for group in alike.values():
            used = np.flatnonzero(tones.present[group[0]])
            which = np.array(group)[:, None], used
            backs = tones.forwards[which].conj() / tones.gains[which][..., None]
            still = tones.phasors[which] * backs
            fitted = self._fit(still, tones.precision[group], tones.sizes_uv[which], used)
            zeros, hz = tiles.middle(nearest[group]), tones.hz[group]
            turns, at_zero = 2 * np.pi * hz / tiles.rate_hz, fitted[..., self._now]
            found_uv2 = (abs(at_zero) ** 2).sum(axis=1) / 2
            rest = still[..., self._late] - fitted[..., self._late]
            left_uv2 = _steady_power(rest, tones.weights[group, :, self._late])
            figures = hz, found_uv2.round(3), left_uv2.round(3), at_zero[:, 0], zeros, turns
            hums |= zip(group, map(Hum, *(one.tolist() for one in figures)), strict=True)
            if cuts:
                waves = self._waves(fitted, tones.forwards[which], turns, used)
                firsts = np.ceil(zeros).astype(int) + self._near[self._covering.start] * tiles.hop
                for i, wave, first in zip(group, waves, firsts.tolist(), strict=True):
                    start = beats[i] - self._before - first
                    _subtract(wave[:, start : start + len(cuts[i])], cuts[i], rows)
        return [hums.get(i) for i in range(len(beats))]

    def _tones(self, nearest: Numbers, triggers: Sequence[int]) -> _Tones:
        tiles, firsts, count = self._tiles, nearest - self._now, len(self._near)
        # From all the tiles: those between beats alone would confuse it with the heart rate.
        family, hz, _ = tiles.rough(firsts, count)
        phasors, weights, noise = tiles.take(firsts, count, family)
        middles = tiles.middle(np.arange(firsts[0], firsts[-1] + count))
        quiet = self._between_beats(middles, triggers)
        precision = weights * windows(quiet, count)[firsts - firsts[0], None]
        precision /= _TILES_PER_LOOK * noise[..., None]
        total = precision.sum(axis=2)[:, None] + 1e-12
        # A harmonic at a time, so that the arrays stay within the processor's cache.
        weighted = (np.multiply(one, precision, order="C") for one in phasors.swapaxes(0, 1))
        fundamental = next(weighted)

        # The frequency at which the fundamental adds up best, and each harmonic's mean there.
        back = np.exp(-2j * np.pi * np.outer(hz, self._time_s))
        sums = (fundamental * back[:, None]).reshape(-1, count) @ self._search
        powers = (sums.real**2 + sums.imag**2).reshape(len(hz), -1, len(_SEARCH_HZ))
        best = ((1 / total) @ powers)[:, 0].argmax(axis=1)
        hz = hz + _SEARCH_HZ[best]
        forward = (back * self._search.T[best]).conj()
        forwards = np.stack(list(accumulate([forward] * HARMONICS, mul)), axis=1)[:, :, None]
        off_hz = hz - NOMINAL_HZ[family]
        gains = tiles.gain(np.outer(off_hz, _ORDERS))[..., None]
        means = map(np.vecdot, forwards.swapaxes(0, 1), chain([fundamental], weighted))
        sizes_uv = abs(np.stack(list(means), axis=1)) / (total * gains)
        present = (total * sizes_uv**2).sum(axis=2) > _CHANCE + _CHANCE_PER_LEAD * total.shape[2]
        present &= sizes_uv.max(axis=2) > np.where(_ORDERS > 1, _LEAST_HARMONIC_UV, _LEAST_UV)
        present[:, 0] &= abs(off_hz) < _FARTHEST * NOMINAL_HZ[family]
        return _Tones(hz, phasors, forwards, gains, weights, precision, sizes_uv, present)

    def _certain(self, tones: _Tones) -> Iterator[bool]:
        figures = tones.hz, tones.present[:, 0], tones.sizes_uv[:, 0].max(axis=1)
        for hz, likely, size_uv in zip(*(one.tolist() for one in figures), strict=True):
            self._lately_hz.append(hz if likely else np.nan)
            yield likely and (
                size_uv > _CERTAIN_UV or all(abs(hz - old) < _SAME_HZ for old in self._lately_hz)
            )

    def _between_beats(self, middles: Floats, triggers: Sequence[int]) -> Flags:
        # A beat may have begun just before the recording did.
        times = np.array([0, *triggers, np.inf])
        following = np.maximum(1, np.searchsorted(times, middles))
        since_s = (middles - times[following - 1]) / self._tiles.rate_hz
        until_s = (times[following] - middles) / self._tiles.rate_hz
        clear_of_p_s = np.minimum(_CLEAR_OF_P_S, _P_SHARE * (since_s + until_s))
        clear = np.where(since_s <= _ALWAYS_S, _CLEAR_OF_NEXT_S, clear_of_p_s)
        return np.asarray((since_s >= _CLEAR_OF_QRS_S) & (until_s >= clear))

    def _fit(self, still: Phasors, precision: Floats, sizes_uv: Floats, used: Numbers) -> Phasors:
        """Smooth the noise out of the tiles, by least squares that hold each bump toward 0.

        Bumps are expected in proportion to the mains. So strong mains is followed closely, and weak
        mains is averaged over seconds, which keeps noise out of the estimate.
        """
        tiles, count = self._shapes.shape
        restraint = np.diag([1e-9] + [1.0] * (count - 1))
        expected = (_WAVER**2 * _ORDERS[used, None] * sizes_uv**2 + 1e-3)[..., None, None]
        normal = (precision.reshape(-1, tiles) @ self._pairs).reshape(
            len(still), 1, -1, count, count
        )
        sums = (still * precision[:, None].astype(complex)).reshape(-1, tiles) @ self._shapes
        parts = sums.view(np.float64).reshape(*sizes_uv.shape, count, 2)
        # Rounding keeps the order of the sums, which follows the number of beats, out of it.
        fit = np.linalg.solve(normal + restraint / expected, parts).round(3).view(complex)
        return np.asarray(fit.reshape(len(still), -1, count) @ self._shapes.T).reshape(still.shape)

    def _waves(self, fitted: Phasors, forwards: Phasors, turns: Floats, used: Numbers) -> Floats:
        """Turn fitted tiles into the mains' waveform, as [beats, leads, samples].

        Size and phase go straight from tile to tile.
        """
        hop, sizes = self._tiles.hop, fitted[..., self._covering]
        ends = np.stack([sizes[..., :-1], sizes[..., 1:]], axis=1)
        ends *= forwards[:, None, ..., self._covering][..., :-1]
        ends = np.ascontiguousarray(ends.reshape(len(turns), 2 * len(used), -1).swapaxes(1, 2))
        after = np.arange(hop) + 0.5
        carriers = np.exp(-1j * turns[:, None, None] * np.outer(after, _ORDERS[used]))
        ramps = carriers[:, :, None] * np.stack([1 - after / hop, after / hop], axis=1)[..., None]
        ramps = ramps.reshape(len(turns), hop, -1).view(np.float64).swapaxes(1, 2)
        return np.asarray(ends.view(np.float64) @ ramps).reshape(len(turns), fitted.shape[2], -1)


def _steady_power(phasors: Phasors, weights: Floats) -> Floats:
    """[beats, leads] in µV². Mains keeps its phase from tile to tile, and noise does not."""
    weighted = phasors * weights[:, None]
    steady = np.vecdot(weighted[..., :-LAG_TILES], weighted[..., LAG_TILES:]).real.sum(axis=1)
    pairs = np.vecdot(weights[..., :-LAG_TILES], weights[..., LAG_TILES:])
    return np.asarray(steady / (2 * pairs + 1e-12))


def _subtract(mains: Floats, cut: Stretch, rows: Rows) -> None:
    """Subtract the mains from these rows of a cut beat.

    Lost samples were bridged with the mains in them, and unusable ones hold none.
    """
    if np.count_nonzero(cut.marks):
        own = cut.of(rows)
        lost = (own.marks[0] & Mark.BRIDGED.value).astype(bool)
        if lost.any() and not lost.all():
            for lead in mains:
                lead[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), lead[~lost])
        mains[own.unusable] = 0
    cut.uv[rows] -= mains
