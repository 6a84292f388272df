"""What varies from beat to beat at the end of the QRS, and in what pattern (docs/analyses.md).

Beats are [beats, leads, samples], aligned and filtered backward.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hrecg_daemon.analysis.beat_to_beat.declaration import Pattern
from hrecg_daemon.model.blocks import Flags, Floats

# In ms from where the filtered QRS falls under 40 µV.
WINDOW_MS = (5.0, 50.0)
_REFERENCES_MS = ((100.0, 145.0), (145.0, 190.0))
_LATE_MS = (15.0, 75.0)
"""Clear of most of the QRS's own tail, and long enough to hold a late potential that moves."""

LEAST_Z = 4.0
_COMPONENTS = 6
_SMOOTHING_MS = 4.0
"""A Gaussian of this SD hides a late potential that starts within the QRS from its components."""
_LEAST_CHANGE, _LEAST_CHANGE_AT_END = 0.003, 0.015
"""Shares of the QRS's size. In healthy PTB records the main change is 0.017 or more."""
_END_MS, _AT_END = 30.0, 0.9
"""A change lies at the end of the QRS if its last 30 ms hold this share of the power."""
_ONE_SHAPE = 0.6
"""A late potential that only comes and goes has this share of the excess in one component."""
_STRONGER = 1.5
"""...and the beats that have it have this many times the power of the rest."""
_STRONGER_ALONE = 2.0
"""The power ratio that replaces `_STRONGER` where power is all that tells the beats apart."""
_ALTERNATING = 0.85


def without_breathing(beats: Floats, unfiltered_uv: Floats, qrs_end: int, step_ms: float) -> Floats:
    """Each beat's difference from the mean, less whatever its unfiltered QRS predicts.

    Breathing turns and scales the QRS, and with it the QRS's own tail, by more than a late
    potential is worth. The QRS's first principal components follow that, and are regressed out.
    """
    scores = _changes_of_qrs(unfiltered_uv, qrs_end, step_ms)
    residue = (beats - beats.mean(axis=0)).reshape(len(beats), -1)
    residue -= scores @ (scores.T @ residue)
    residue *= np.sqrt(len(beats) / (len(beats) - scores.shape[1] - 1))  # The fit took noise too.
    rest: Floats = residue.reshape(beats.shape)
    return rest


def _changes_of_qrs(uv: Floats, qrs_end: int, step_ms: float) -> Floats:
    """[beats, components]: each beat's score on the main changes of the QRS, up to six.

    Where the QRS is very steady, its main change is a late potential that begins within it, and
    removing that would remove what is sought. So a change is left alone if it is too slight to be
    breathing, or if it is small and lies almost wholly at the end of the QRS.
    """
    every = max(1, round(2 / step_ms))
    slopes = ndimage.gaussian_filter1d(uv, _SMOOTHING_MS / step_ms, order=1, mode="nearest")
    slopes = slopes[..., :qrs_end:every]
    shapes = (slopes - slopes.mean(axis=2, keepdims=True)).reshape(len(uv), -1)
    usual = shapes.mean(axis=0)
    scores, sizes, changes = np.linalg.svd(shapes - usual, full_matrices=False)
    shares = sizes / (len(uv) ** 0.5 * np.linalg.norm(usual) + 1e-12)
    ends = changes.reshape(-1, *slopes.shape[1:])[..., -round(_END_MS / (every * step_ms)) :]
    only_at_end = (ends**2).sum(axis=(1, 2)) > _AT_END
    is_breathing = shares > np.where(only_at_end, _LEAST_CHANGE_AT_END, _LEAST_CHANGE)
    return np.asarray(scores[:, :_COMPONENTS][:, is_breathing[:_COMPONENTS]])


@dataclass(frozen=True)
class Excess:
    uv: float
    z: float
    detectable_uv: float
    """What would have been just significant."""


@dataclass(frozen=True)
class _Groups:
    chances: Floats
    """The probability that each beat belongs to the upper group."""
    apart: float
    """The distance between the groups, in standard deviations."""


class Variation:
    def __init__(self, time_ms: Floats, mean_uv: Floats, residue_uv: Floats) -> None:
        """`time_ms` counts from where the filtered QRS falls under 40 µV."""
        self._time_ms, self._mean_uv, self._residue_uv = time_ms, mean_uv, residue_uv
        self._window = self._span(WINDOW_MS)
        width = self._window.stop - self._window.start
        starts = (self._span(span_ms).start for span_ms in _REFERENCES_MS)
        # At a high rate the next P wave reaches the later one, so the quieter stands for noise.
        self._reference, self._other = sorted(
            (slice(start, start + width) for start in starts),
            key=lambda span: _power(residue_uv[..., span]).mean(),
        )

    def excess(self) -> Excess:
        """Measure the variation beyond noise.

        Each beat is its own control, so a burst of muscle noise counts on both sides.
        """
        window, reference, other = (
            _power(self._residue_uv[..., span])
            for span in (self._window, self._reference, self._other)
        )
        excess_uv2 = float((window - reference).mean())
        return Excess(
            uv=max(0.0, excess_uv2) ** 0.5,
            z=excess_uv2 / _standard_error(window - reference),
            detectable_uv=(LEAST_Z * _standard_error(other - reference)) ** 0.5,
        )

    def steady_share(self) -> float:
        """Estimate the share of beats that have the average's late potential.

        It comes from each beat's projection on that potential, less the noise in it.
        """
        late_uv = self._mean_uv[..., self._window]
        sizes, noise = (
            np.tensordot(self._residue_uv[..., span], late_uv, 2) / (late_uv**2).sum()
            for span in (self._window, self._reference)
        )
        return _share(1 + sizes, noise)

    def pattern(self, time_s: Floats) -> tuple[Pattern, float]:
        """Name a significant variation, and give the share of beats that have the potential."""
        groups = [split for split in (self._by_shape(), self._by_power()) if split]
        if not groups:
            noise = _power(self._residue_uv[..., self._reference])
            late = _power((self._mean_uv + self._residue_uv)[..., self._span(_LATE_MS)])
            spread = (_power(self._residue_uv[..., self._other]) - noise) / 2**0.5
            return "moving", _share(late - noise.mean(), spread)
        present = max(groups, key=lambda split: split.apart).chances
        successive: Flags = np.diff(time_s) < 1.5 * np.median(np.diff(time_s))
        flips = np.diff(present > 0.5)[successive].mean()
        return "alternating" if flips >= _ALTERNATING else "intermittent", float(present.mean())

    def _by_power(self) -> _Groups | None:
        """The beats that have the late potential, even if its timing differs in each of them."""
        span = self._span((WINDOW_MS[0], _LATE_MS[1]))
        noise_uv2, residue_uv = (
            _power(self._residue_uv[..., self._reference]),
            self._residue_uv[..., span],
        )
        varying = self._envelope(np.vstack(tuple(residue_uv))) / len(residue_uv)
        # Each moment counts by how much of its power varies, so that the QRS's tail has little say.
        weights = (varying - noise_uv2.mean()).clip(1e-9) / (
            varying + self._envelope(self._mean_uv[..., span])
        )
        power_uv2 = (
            ((self._mean_uv[..., span] + residue_uv) ** 2).sum(axis=1) @ weights / weights.sum()
        )
        groups = _two_groups(np.sqrt(power_uv2))
        high, low = (
            np.average(power_uv2 - noise_uv2, weights=w)
            for w in (groups.chances, 1 - groups.chances)
        )
        return groups if high > _STRONGER_ALONE * low else None

    def _by_shape(self) -> _Groups | None:
        """The beats that have the late potential; None unless it is the same in each of them.

        The QRS's tail is in every beat, and would swamp a projection on the average. So the beats
        are projected on what differs most between them, and fall into two groups.
        """
        beats = len(self._residue_uv)
        window, reference = (
            self._residue_uv[..., span].reshape(beats, -1)
            for span in (self._window, self._reference)
        )
        shape = np.linalg.svd(window, full_matrices=False)[2][0]
        sizes = window @ shape
        along = (sizes**2).sum() - ((reference @ shape) ** 2).sum()
        if along < _ONE_SHAPE * ((window**2).sum() - (reference**2).sum()):
            return None
        groups = _two_groups(sizes)
        upper = groups.chances
        span = self._span((WINDOW_MS[0], _LATE_MS[1]))
        one, other = (
            self._mean_uv[..., span] + np.average(self._residue_uv[..., span], 0, chances)
            for chances in (upper, 1 - upper)
        )
        # Ratios are compared where the groups differ, so that the QRS's tail has little say.
        one_uv2, other_uv2, differing = map(self._envelope, (one, other, one - other))
        floor_uv2 = 0.02 * differing.max()
        log_ratio = np.average(
            np.log((one_uv2 + floor_uv2) / (other_uv2 + floor_uv2)), weights=differing
        )
        if abs(log_ratio) < np.log(_STRONGER):
            return None
        return groups if log_ratio > 0 else _Groups(1 - upper, groups.apart)

    def _envelope(self, uv: Floats) -> Floats:
        size = max(1, round(8 / (self._time_ms[1] - self._time_ms[0])))
        return ndimage.uniform_filter1d((uv**2).sum(axis=0), size)

    def _span(self, span_ms: tuple[float, float]) -> slice:
        return slice(*np.searchsorted(self._time_ms, span_ms).tolist())


def _power(uv: Floats) -> Floats:
    """Mean square of each beat's vector magnitude."""
    power_uv2: Floats = (uv**2).sum(axis=1).mean(axis=1)
    return power_uv2


def _standard_error(values: Floats) -> float:
    return max(float(values.std(ddof=1) / len(values) ** 0.5), 1e-9)


def _share(sizes: Floats, noise: Floats) -> float:
    """Something that has one size in a share p of the beats, and none in the rest, has a
    variance of (1/p - 1) times its squared mean."""
    square = float(sizes.mean()) ** 2
    return square / (square + max(0.0, float(sizes.var() - noise.var())) + 1e-18)


def _two_groups(values: Floats) -> _Groups:
    """Two Gaussian groups of one width, fitted by EM."""
    upper = np.asarray(values > (np.quantile(values, 0.02) + np.quantile(values, 0.98)) / 2, float)
    for _ in range(50):
        upper = np.clip(upper, 1e-9, 1 - 1e-9)
        high, low = np.average(values, weights=upper), np.average(values, weights=1 - upper)
        variance = np.mean(upper * (values - high) ** 2 + (1 - upper) * (values - low) ** 2)
        odds = (high - low) * (values - (high + low) / 2) / (variance + 1e-18)
        upper = 0.5 + 0.5 * np.tanh((odds + np.log(upper.sum() / (1 - upper).sum())) / 2)
    return _Groups(np.clip(upper, 1e-9, 1 - 1e-9), float((high - low) / (variance + 1e-18) ** 0.5))
