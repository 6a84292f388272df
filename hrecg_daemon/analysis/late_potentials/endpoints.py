"""The filtered QRS's noise, onset and offset, and the three measures that follow from them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES, Measures
from hrecg_daemon.dsp.conditioning.stretch import windows
from hrecg_daemon.model.blocks import Flags, Floats

_SEGMENT_MS = 5.0
_TERMINAL_MS = 40.0
_LOW_AMPLITUDE_UV = 40.0

_NOISE_AFTER_QRS_MS = 25.0
_NOISE_END_MS = 360.0
"""The backward filter is still settling after this."""

_VALLEY_MS = (-8.0, 8.0)
"""From the unfiltered onset: where the P wave's remains give way to the QRS."""

_CORE_MS = 5.0
"""The QRS is taken to reach at least to within this of its unfiltered end."""
_DIP_COST = 0.8
_MOST_GAIN = 3.0
_DOUBTFUL_MS, _APART_MS = 10.0, 20.0
"""Activity after a dip this long may not be the QRS's own, and after one this long is not."""


@dataclass(frozen=True)
class Noise:
    start_ms: float
    end_ms: float
    rms_uv: float
    threshold_uv: float
    """The mean of the noise plus three standard deviations."""


@lru_cache(4)
def _segment(step_ms: float) -> Floats:
    """Weights for the mean over 5 ms, dated to its middle, at any rate."""
    half = _SEGMENT_MS / 2 / step_ms
    weights: Floats = np.clip(half + 0.5 - abs(np.arange(-int(half + 1), int(half + 1) + 1)), 0, 1)
    return weights / float(weights.sum())


class FilteredQrs:
    """A vector magnitude, or one rectified lead, after Simson's filter.

    The rules are written for rows of magnitudes, so that `each_by_noise` can measure hundreds of
    draws at once. The other methods are for a single one. In an array, NaN is "not found".
    """

    def __init__(
        self, time_ms: Floats, magnitude_uv: Floats, qrs_ms: tuple[float, float], leads: int = 3
    ) -> None:
        """`qrs_ms` are the unfiltered QRS's onset and offset. `leads` make up the magnitude."""
        self._time_ms, self._qrs_ms, self._leads = time_ms, qrs_ms, leads
        self._uv = np.atleast_2d(magnitude_uv)
        self._rows = np.arange(len(self._uv))
        self._step_ms = float(time_ms[-1] - time_ms[0]) / (len(time_ms) - 1)
        self._mean_uv = ndimage.correlate1d(self._uv, _segment(self._step_ms), mode="nearest")

    def st_noise(self, length_ms: float) -> Noise:
        """The quietest stretch of this length after the QRS."""
        return Noise(*(float(one[0]) for one in self._st_noise(length_ms)))

    def threshold_uv(self, noise: Noise, reference_uv: float) -> float:
        """The noise's threshold, or in a quieter average that which stands for the reference's."""
        return float(self._level_uv(noise.rms_uv, noise.threshold_uv, reference_uv))

    def by_noise(self, noise: Noise, reference_uv: float = 0.0) -> Measures:
        """The 1991 standard's rule, as it would fall at the reference noise if that is higher."""
        return self._at(self.threshold_uv(noise, reference_uv), noise)

    def each_by_noise(self, length_ms: float, reference_uv: float) -> Floats:
        """[fQRS, RMS40 and LAS40; rows], each row against its own noise."""
        _, end_ms, rms_uv, threshold_uv = self._st_noise(length_ms)
        level_uv = self._level_uv(rms_uv, threshold_uv, reference_uv)
        offset_ms, _ = self._offsets(level_uv, threshold_uv, end_ms)
        return self._between(self._onsets(level_uv), offset_ms)[:3]

    def other_offset_ms(self, noise: Noise, reference_uv: float = 0.0) -> float | None:
        """Give the offset that `by_noise` did not choose, if a burst stands apart from the QRS."""
        level_uv = self.threshold_uv(noise, reference_uv)
        _, [other_ms] = self._offsets(*np.c_[[level_uv, noise.threshold_uv, noise.end_ms]])
        return None if math.isnan(other_ms) else float(other_ms)

    def at_level(self, level_uv: float, noise: Noise) -> Measures:
        """Measure between the crossings of a fixed level, or give None if the noise reaches it.

        Noise adds its power to the magnitude's, so the level is raised by as much.
        """
        if noise.rms_uv >= level_uv:
            return Measures()
        return self._at(math.hypot(level_uv, noise.rms_uv), noise)

    def between(self, onset_ms: float | None, offset_ms: float | None) -> Measures:
        if onset_ms is None or offset_ms is None or math.isnan(onset_ms + offset_ms):
            return Measures()
        figures = self._between(np.array([onset_ms]), np.array([offset_ms]))[:, 0].tolist()
        return Measures(
            **dict(zip((*MEASURE_NAMES, "onset_ms", "offset_ms"), figures, strict=True))
        )

    def _at(self, level_uv: float, noise: Noise) -> Measures:
        levels_uv, *noises = np.c_[[level_uv, noise.threshold_uv, noise.end_ms]]
        return self.between(self._onsets(levels_uv)[0], self._offsets(levels_uv, *noises)[0][0])

    def _st_noise(self, length_ms: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The fields of `Noise`."""
        start_ms = min(self._qrs_ms[1] + _NOISE_AFTER_QRS_MS, _NOISE_END_MS - length_ms)
        first, length = self._index(start_ms), round(length_ms / self._step_ms)
        after = self._uv[:, first - 1 : max(self._index(_NOISE_END_MS), first + length)]
        energy = np.cumsum(after**2, axis=1)
        firsts = first + np.argmin(energy[:, length:] - energy[:, :-length], axis=1)
        sample = windows(self._uv, length)[self._rows, firsts]
        mean_uv, power_uv2 = sample.sum(axis=1) / length, np.vecdot(sample, sample) / length
        threshold_uv = mean_uv + 3 * np.maximum(0.0, power_uv2 - mean_uv**2) ** 0.5
        return self._time_ms[firsts], self._time_ms[firsts + length], power_uv2**0.5, threshold_uv

    def _level_uv(
        self, rms_uv: Floats | float, threshold_uv: Floats | float, reference_uv: float
    ) -> Floats:
        """A signal reaches this level here when, in the reference noise, it would reach that
        noise's threshold. The noise that is lacking would add its power to both. The reference is
        that of three leads together.
        """
        leads = self._leads
        lacking_uv2 = np.maximum(0.0, reference_uv**2 * leads / 3 - rms_uv**2)
        # Gaussian noise of unit RMS has a magnitude of this mean (the chi distribution).
        mean = (2 / leads) ** 0.5 * math.gamma((leads + 1) / 2) / math.gamma(leads / 2)
        threshold = mean + 3 * math.sqrt(1 - mean**2)
        return np.asarray(np.sqrt(threshold_uv**2 + (threshold**2 - 1) * lacking_uv2))

    def _between(self, onset_ms: Floats, offset_ms: Floats) -> Floats:
        """Measure between these end points, giving [fQRS, RMS40, LAS40, onset and offset; rows]."""
        onset_ms, offset_ms = onset_ms.round(1), offset_ms.round(1)
        time_ms, uv = self._time_ms, self._uv
        # Each sample counts by how much of its own interval lies in the last 40 ms.
        inside = _TERMINAL_MS / 2 - abs(time_ms - offset_ms[:, None] + _TERMINAL_MS / 2)
        share = np.clip(inside / self._step_ms + 0.5, 0, 1)
        rms_uv = np.sqrt(np.vecdot(share, uv**2) / share.sum(axis=1))
        high = (time_ms >= onset_ms[:, None]) & (time_ms <= offset_ms[:, None])
        high &= uv >= _LOW_AMPLITUDE_UV
        fallen_ms = self._crossing(uv, _last(high), 1, _LOW_AMPLITUDE_UV)
        low_ms = np.maximum(0.0, offset_ms - np.where(high.any(axis=1), fallen_ms, onset_ms))
        fqrs_ms = (offset_ms - onset_ms).round(1)
        return np.array([fqrs_ms, rms_uv.round(2), low_ms.round(1), onset_ms, offset_ms])

    def _onsets(self, level_uv: Floats) -> Floats:
        """Find where the QRS rises through the level, out of the valley after the P wave.

        The PR segment is no sample of noise, since the P wave's remains may fill it. Where they
        hold the valley's floor up, the level is raised just enough to stand clear of the floor.
        """
        first, last = (self._index(self._qrs_ms[0] + ms) for ms in _VALLEY_MS)
        floor_uv = self._mean_uv[:, first:last].min(axis=1)
        level_uv = np.maximum(level_uv, floor_uv + np.minimum(floor_uv, level_uv))
        under = _last(self._mean_uv[:, first:last] <= level_uv[:, None])
        over = self._mean_uv[:, first : self._index(self._qrs_ms[1])] > level_uv[:, None]
        over &= np.arange(over.shape[1]) > under[:, None]
        onset_ms = self._crossing(self._mean_uv, first + over.argmax(axis=1), -1, level_uv)
        return np.where(over.any(axis=1), onset_ms, np.nan)

    def _offsets(
        self, level_uv: Floats, threshold_uv: Floats, end_ms: Floats
    ) -> tuple[Floats, Floats]:
        """The end of the QRS's own activity over the level, and the other choice if there is one.

        A balance is kept, going out from mid-QRS. Time over the level adds to it, by how far the
        signal stands over the noise, and time under the level takes from it. The QRS ends where
        the balance peaks: a late potential soon makes up for a dip before it, and a stray blip of
        noise never does. The search stops at a dip so long that what follows stands apart.
        """
        middle, rows = self._index(0), self._rows
        final = np.searchsorted(self._time_ms, end_ms) - middle - 1
        at = np.arange(final.max() + 1)
        outward_uv = self._mean_uv[:, middle : middle + len(at)]
        gain = outward_uv / np.maximum(level_uv, threshold_uv).clip(1e-9)[:, None] - 1
        over = outward_uv > level_uv[:, None]
        earned = np.where(over, gain.clip(1e-3, _MOST_GAIN), -_DIP_COST) * (at <= final[:, None])
        core = earned[:, : max(0, self._index(self._qrs_ms[1] - _CORE_MS) - middle)]
        np.maximum(core, 0, out=core)
        balance = np.cumsum(earned, axis=1) * (self._step_ms / _DIP_COST)  # In ms of dip.
        dip_ms = np.maximum.accumulate(balance, axis=1) - balance
        apart = np.argmax(dip_ms >= _APART_MS, axis=1)
        apart = np.where(apart, apart, final)[:, None]

        def peak(values: Floats, until: NDArray[np.intp]) -> NDArray[np.intp]:
            return np.asarray(np.where(at <= until, values, -np.inf).argmax(axis=1))

        def crossing(above: NDArray[np.intp]) -> Floats:
            found_ms = self._crossing(self._mean_uv, middle + above, 1, level_uv)
            return np.where(over[rows, above] & (above < final), found_ms, np.nan)

        end = peak(balance, apart)
        burst = balance - np.minimum.accumulate(np.where(at >= apart, balance, np.inf), axis=1)
        deepest = peak(dip_ms, end[:, None])
        later, earlier = burst.max(axis=1) >= _DOUBTFUL_MS, dip_ms[rows, deepest] >= _DOUBTFUL_MS
        other = np.where(later, burst.argmax(axis=1), peak(balance, deepest[:, None] - 1))
        return crossing(end), np.where(later | earlier, crossing(other), np.nan)

    def _crossing(
        self, uv: Floats, above: NDArray[np.intp], direction: int, level_uv: Floats | float
    ) -> Floats:
        """Find when each row falls through the level, between sample `above` and its neighbour."""
        inner = uv[self._rows, above]
        fall = inner - uv[self._rows, np.minimum(above + direction, uv.shape[1] - 1)]
        fraction = np.divide(inner - level_uv, fall, out=np.ones(len(uv)), where=fall > 0)
        return np.asarray(
            self._time_ms[above] + direction * np.minimum(1, fraction) * self._step_ms
        )

    def _index(self, time_ms: float) -> int:
        return round((time_ms - float(self._time_ms[0])) / self._step_ms)


def _last(flags: Flags) -> NDArray[np.intp]:
    """Find the index of the last set flag in each row."""
    return np.asarray(flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1))
