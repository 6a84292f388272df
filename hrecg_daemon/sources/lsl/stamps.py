"""Finds lost samples from their time stamps.

A connector stamps its samples when it gets them, which is always somewhat after they were taken.
Call a sample's stamp, less its index over the rate, its *delay*. Delays scatter upwards from a
steady *floor*, which the promptest samples touch. A loss lifts every later delay by its own length,
so the floor steps up and stays there.

A sample that touches the floor therefore proves that nothing was lost before it, and all samples up
to it are released at once. If none touches it for two seconds, the step is taken for a loss.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.signal_file import MAX_GAP_S
from hrecg_daemon.model.blocks import Floats

Gaps = NDArray[np.int64]
"""[samples]: how many frames were lost just before each."""

SHORTEST_GRADING_S = 3
LONGEST_GRADING_S = 12
OUTAGE_S = 0.5
"""A step of this size is a loss on any stream: no connector holds its samples back for so long."""
_SLICE_S = 0.25
"""The floor is the lowest delay of each such slice. Bluetooth's bursts are nearly as far apart."""
_WINDOW_SLICES = 8
_WINDOW_S = _WINDOW_SLICES * _SLICE_S
_SAFETY = 6
"""How far a step must stand above the floor's usual unsteadiness."""


@dataclass(frozen=True)
class Grade:
    """How much the stamps of one stream can tell."""

    threshold_s: float
    """A step in the floor is a loss if it is larger than this."""
    drift: float
    """Seconds that the stamps gain on the declared rate, in each second."""
    is_computed: bool = False
    """The stamps are too even to have been read from a clock."""

    @property
    def smallest_loss_s(self) -> float:
        """The shortest loss that passes the threshold even where the floor happens to dip."""
        return 2 * self.threshold_s


def grade(stamps: Floats, rate_hz: float) -> Grade:
    """Judge a stream by its opening stamps.

    This is done once. A threshold that went on learning would learn to overlook frequent losses.
    """
    size = round(_SLICE_S * rate_hz)
    slices = min(len(stamps) // size, round(LONGEST_GRADING_S / _SLICE_S))
    if slices * _SLICE_S < SHORTEST_GRADING_S:
        return Grade(OUTAGE_S, 0.0)
    delays = stamps[: slices * size] - np.arange(slices * size) / rate_hz
    # Windows of a twelfth of the whole, so that a loss or two among them spoils few of the steps.
    width = slices // 12
    floors = sliding_window_view(delays.reshape(slices, size).min(axis=1), width).min(axis=1)
    steps = floors[width:] - floors[:-width]
    usual_step = float(np.median(steps))
    drift = usual_step / (width * size / rate_hz)
    unsteadiness_s = float(np.percentile(abs(steps - usual_step), 75))
    threshold_s = _SAFETY * unsteadiness_s + 2 * _WINDOW_S * abs(drift)
    return Grade(min(max(threshold_s, 0.5 / rate_hz), OUTAGE_S), drift, unsteadiness_s < 1e-8)


class StampRule:
    """Holds each sample's stamp until it is known how many frames were lost before that sample."""

    def __init__(self, rate_hz: float, threshold_s: float) -> None:
        self.threshold_s = threshold_s
        self.frames = 0
        """How many have been released, the lost ones included."""
        self._rate_hz = rate_hz
        self._slice = round(_SLICE_S * rate_hz)
        self._stamps = np.zeros(0)
        self._gaps: Gaps = np.zeros(0, np.int64)
        self._floors: deque[float] = deque(maxlen=_WINDOW_SLICES + 1)
        """The lowest delay in each of the latest slices of released samples."""
        self._in_last_slice = self._slice

    @property
    def floor_s(self) -> float | None:
        """Frame `i` was taken at about this stamp plus `i` over the rate."""
        return min(self._floors, default=None)

    def add(self, stamps: Floats, gaps: Gaps) -> Gaps:
        """Take samples with their known gaps, and give the gaps of those that are now released."""
        released = [self._gaps[:0]]
        for start in range(0, len(stamps), self._slice):
            self._stamps = np.concatenate([self._stamps, stamps[start : start + self._slice]])
            self._gaps = np.concatenate([self._gaps, gaps[start : start + self._slice]])
            released.append(self._release_prompt())
            if self._has_waited():
                self._place_loss()
                released.append(self._release_prompt())
        return np.concatenate(released)

    def flush(self) -> Gaps:
        """Release all that is held, since no more samples are coming for now."""
        if len(self._stamps):
            waited = len(self._stamps) >= _WINDOW_S / 2 * self._rate_hz
            if waited or self._step_s() > OUTAGE_S:
                self._place_loss()
        return self._release(self._delays())

    def skip(self, frames: int) -> None:
        """Count frames as lost while nothing is held and nothing comes."""
        self.frames += frames

    def _delays(self) -> Floats:
        indices = self.frames - 1 + np.cumsum(self._gaps + 1)
        return self._stamps - indices / self._rate_hz

    def _release_prompt(self) -> Gaps:
        """Release the samples up to the last that touches the floor."""
        delays = self._delays()
        floor_s = min(self._floors) if self._floors else delays.min()
        prompt = np.flatnonzero(delays <= floor_s + self.threshold_s)
        return self._release(delays[: prompt[-1] + 1 if len(prompt) else 0])

    def _release(self, delays: Floats) -> Gaps:
        count = len(delays)
        gaps = self._gaps[:count]
        self._stamps, self._gaps = self._stamps[count:], self._gaps[count:]
        self.frames += count + int(gaps.sum())
        while len(delays):
            if self._in_last_slice == self._slice:
                self._floors.append(np.inf)
                self._in_last_slice = 0
            part = delays[: self._slice - self._in_last_slice]
            self._floors[-1] = min(self._floors[-1], float(part.min()))
            self._in_last_slice += len(part)
            delays = delays[len(part) :]
        return gaps

    def _has_waited(self) -> bool:
        """Whether a window has passed, by the samples and also by their stamps.

        A sender that was held up sends its backlog all at once, and has lost nothing.
        """
        if len(self._stamps) < (_WINDOW_SLICES + 1) * self._slice:
            return False
        return bool(self._stamps[-1] - self._stamps[self._slice] >= _WINDOW_S / 2)

    def _step_s(self) -> float:
        """How far the floor has risen. The first samples held may be late ones from before it."""
        delays = self._delays()
        return float(delays[min(self._slice, len(delays) // 2) :].min()) - min(self._floors)

    def _place_loss(self) -> None:
        """Put the loss after the last sample that is nearer to the old floor than to the new."""
        step_s = self._step_s()
        before = np.flatnonzero(self._delays() < min(self._floors) + step_s / 2)
        lost = 0
        if step_s <= MAX_GAP_S:  # A larger step is a clock that has been set.
            lost = round(step_s * self._rate_hz)
        self._gaps[before[-1] + 1 if len(before) else 0] += lost
        rest_s = step_s - lost / self._rate_hz
        self._floors = deque((floor + rest_s for floor in self._floors), self._floors.maxlen)
