"""Counts lost samples by a channel that numbers them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.signal_file import MAX_GAP_S
from hrecg_daemon.sources.lsl.stamps import OUTAGE_S, Gaps

_TURNS = sorted({*(2**power for power in range(2, 65)), *(10**power for power in range(1, 19))})
"""Where counters wrap: BITalino's at 16, and g.tec's at a million."""
_FLOAT32_EXACT = 2**24
"""A float32 holds every whole number only up to this, which is 4.7 hours at 1 kHz."""
_RUN = 16
_MOSTLY = 0.7
_FEWEST_SAMPLES = 100


class SampleCounter:
    """Follows the counter's channel from one chunk to the next."""

    def __init__(self, channel: int, rate_hz: float, *, is_float32: bool) -> None:
        self.channel = channel
        self._rate_hz = rate_hz
        self._is_float32 = is_float32
        self._last = 0.0
        self._follows_on = False
        self._lowest, self._highest = np.inf, -np.inf
        self._turn: int | None = None
        """After how many samples it wraps, once it has been seen to."""
        self._is_stuck = False

    def sees_every_loss(self, frames_ahead: float = 0) -> bool:
        """Whether no loss shorter than an outage can escape it, now or within so many frames."""
        if self._is_stuck:
            return False
        if self._turn is not None:
            too_coarse = self._is_float32 and self._turn > _FLOAT32_EXACT
            return self._turn > 2 * OUTAGE_S * self._rate_hz and not too_coarse
        return not self._is_float32 or self._last + frames_ahead < _FLOAT32_EXACT

    def start_again(self) -> None:
        """Take the next number as it comes. The stamps measure the gap before it."""
        self._follows_on = False

    def gaps(self, values: NDArray[Any]) -> Gaps:
        """How many samples are missing before each of these [samples, channels]."""
        numbers = values[:, self.channel].astype(np.float64)
        steps = np.diff(numbers, prepend=self._last if self._follows_on else numbers[0] - 1)
        self._last, self._follows_on = float(numbers[-1]), True
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(numbers))
        self._highest = np.fmax(self._highest, np.fmax.reduce(numbers))
        gaps = np.zeros(len(numbers), np.int64)
        odd = np.flatnonzero(steps != 1)
        self._is_stuck = len(odd) > len(steps) / 2
        for sample in odd[np.isfinite(steps[odd])].tolist():
            gaps[sample] = self._lost(float(steps[sample]), float(numbers[sample]))
        return gaps

    def _lost(self, step: float, number: float) -> int:
        if step < 0:
            return self._lost_over_wrap(step)
        rounding = 1.0
        if self._is_float32:
            rounding = max(float(np.spacing(np.float32(abs(number)))), 1.0)
        return round(step) - 1 if rounding < step <= MAX_GAP_S * self._rate_hz else 0

    def _lost_over_wrap(self, step: float) -> int:
        """Count the samples lost where the counter steps back.

        A step back is a wrap if it nearly fits one. Otherwise the counter has been reset.
        """
        span = self._highest - self._lowest
        turn = next((turn for turn in _TURNS if turn > span), None)
        if turn is None:
            return 0
        lost = round(step + turn) - 1
        if lost == 0:
            self._turn = turn
        return lost if turn == self._turn or lost <= OUTAGE_S * self._rate_hz else 0


def find_counter(values: NDArray[Any], rate_hz: float) -> SampleCounter | None:
    """Find the channel that goes up by one a sample in these [samples, channels], by any label.

    The counter that is given has learnt from them where it wraps, and is ready to start on them.
    """
    if len(values) < _FEWEST_SAMPLES:
        return None
    is_float32 = values.dtype == np.float32
    for channel in range(values.shape[1]):
        column = values[:, channel].astype(np.float64)
        if not (np.isfinite(column).all() and np.array_equal(column, column.round())):
            continue
        steps, expected = np.diff(column), 1
        if is_float32 and column.max() > _FLOAT32_EXACT:
            # It now moves in steps of 0 and 2, or larger, but keeps its pace over a run.
            steps, expected = column[_RUN:] - column[:-_RUN], _RUN
        if (steps == expected).mean() > _MOSTLY:
            counter = SampleCounter(channel, rate_hz, is_float32=is_float32)
            counter.gaps(values)
            counter.start_again()
            return counter
    return None
