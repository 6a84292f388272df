"""The running average, in memory that does not grow with the beats."""

from collections.abc import Callable

import numpy as np

from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.result import Stop
from hrecg_daemon.settings.processing import AveragingSettings

SUB_AVERAGES = 16
"""Beats are dealt in turn into this many sums. Their spread gives the noise and the intervals."""


class Averager:
    def __init__(self, lead_count: int, length: int) -> None:
        self._sums = np.zeros((SUB_AVERAGES, lead_count, length))
        self._weights = np.zeros(SUB_AVERAGES)
        self._bridged = 0.0
        self.beats = 0

    def add(self, uv: Floats, weight: float, bridged: float) -> None:
        turn = self.beats % SUB_AVERAGES
        self._sums[turn] += uv if weight == 1 else weight * uv
        self._weights[turn] += weight
        self._bridged += weight * bridged
        self.beats += 1

    @property
    def bridged(self) -> float:
        """The share of the average that is made of bridged samples."""
        return float(self._bridged / self._weights.sum())

    def mean(self) -> Floats:
        """The weighted mean of the beats, as [leads, samples]."""
        mean: Floats = self._sums.sum(axis=0) / self._weights.sum()
        return mean

    def deviations(self) -> Floats:
        """[sub-averages, leads, samples]: each sub-average's share of the mean's error.

        Their squares sum to the mean's variance, and their sum under random signs is a fresh
        draw of its noise.
        """
        used = min(self.beats, SUB_AVERAGES)
        residue = self._sums[:used] - self._weights[:used, None, None] * self.mean()
        scaled: Floats = residue * (np.sqrt(used / max(1, used - 1)) / self._weights.sum())
        return scaled


def stop_rule(
    rule: AveragingSettings, beats: int, noise_uv: Callable[[], float | None]
) -> Stop | None:
    """Give the reason to stop averaging, or None to go on.

    The noise is asked for only when it can decide, since it takes time to find.
    """
    if beats < rule.min_beats:
        return None
    if (now_uv := noise_uv()) is not None and now_uv <= rule.target_noise_uv:
        return "noise_target"
    return "max_beats" if beats >= rule.max_beats else None
