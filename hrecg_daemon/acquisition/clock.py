"""Numbers frames by a running fit of the chip's clock.

The chip has no frame counter, and the kernel counts interrupts, which merge and glitch. But
conversions are evenly spaced, and a true edge's time stamp is late or on time, never early. So the
conversions lie on a straight line along the lowest stamps. A read gets whichever conversion is
newest, and it happens between its edge's stamp and the end of its transfer. If both fall in the
same period of that line, the frame's number is certain; if not, the frame is not used.
"""

import cmath
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ads129x.timing import Timing, fit_timing
from hrecg_daemon.model.blocks import Flags, Floats

# In periods.
_EARLY = 0.04
"""A stamp may be this far before the line, for the error of the fit."""
_GUARD = 0.1
"""A transfer must end this far before the line, which itself is late by an interrupt's latency."""
_SCATTER = 0.25
"""A stamp further than this from the line is off it."""
_STALE = 1000
"""After so long without a fit, even a few reads are a better guide than the old line."""

_DRIFT = 1e-3
"""The most that the two clocks can part per period. NTP slews by up to half of this."""
_FEWEST_READS = 16
_LOW_SHARE = 5
"""One stamp in this many is left below the line."""
_SLOPE_POINTS = 100


@dataclass(frozen=True)
class Numbering:
    """The frame number and the faults of each read. Each array is [reads]."""

    index: NDArray[np.int64]
    certain: Flags
    miscounted: Flags
    """Whether the kernel's count of edges since the read before differs from the clock's."""


class SampleClock:
    """One unbroken run of conversions, in which `timing`'s edge is frame `index`."""

    def __init__(self, timing: Timing, index: int) -> None:
        self.period_ns = timing.period_ns
        self.refits = 0
        self._edge_ns, self._index = timing.edge_ns, index
        self._points: deque[tuple[int, int]] = deque(maxlen=_SLOPE_POINTS)
        # An index less the kernel's count, modulo 2^32 as that is: constant while the two agree.
        self._last_lag: int | None = None
        self._trusted_lag: int | None = None

    def time_ns(self, index: int) -> int:
        return self._edge_ns + round((index - self._index) * self.period_ns)

    def index_at(self, time_ns: int) -> int:
        return self._index + round((time_ns - self._edge_ns) / self.period_ns)

    def number_in_step(self, reads: NDArray[np.void]) -> int | None:
        """A short cut for the usual batch, in which every conversion was read in good time.

        Gives the first's index, having brought the fit up to date; else None, having done nothing.
        """
        count, numbers, period_ns = len(reads), reads["number"], self.period_ns
        first = self.index_at(int(reads["edge_ns"][0]))
        lag, steps = (first - int(numbers[0])) % 2**32, first + count - 1 - self._index
        if count < _FEWEST_READS or lag != self._last_lag:
            return None
        line_ns = np.arange(count) * period_ns + self.time_ns(first)
        residuals_ns = reads["edge_ns"] - line_ns
        residuals_ns.sort()
        shift = float(residuals_ns[count // _LOW_SHARE]) / period_ns
        if (
            abs(shift) > _DRIFT * steps
            or float(residuals_ns[0]) / period_ns < shift - _EARLY
            or float((reads["done_ns"] - line_ns).max()) / period_ns >= 1 - _GUARD + shift
            or (int(numbers[-1]) - int(numbers[0])) % 2**32 != count - 1
        ):
            return None
        self._follow(steps, shift)
        self._trusted_lag = lag
        return first

    def number(self, reads: NDArray[np.void]) -> Numbering:
        """Number reads that have no long pause among them, and bring the fit up to date."""
        stamps = (reads["edge_ns"] - self._edge_ns) / self.period_ns
        ends = (reads["done_ns"] - self._edge_ns) / self.period_ns
        enough = len(reads) >= _FEWEST_READS or stamps[-1] > _STALE
        fitted = _shift(stamps) if enough else 0.0
        shift = fitted or 0.0
        steps = np.floor(stamps + (_EARLY - shift)).astype(np.int64)
        certain = ends - steps < 1 - _GUARD + shift
        index = steps + self._index

        lag = index.astype(np.uint32) - reads["number"]
        miscounted = np.empty(len(reads), bool)
        miscounted[0] = self._last_lag not in (None, int(lag[0]))
        miscounted[1:] = lag[1:] != lag[:-1]
        self._last_lag = int(lag[-1])
        if miscounted.any():
            # One stamp off the line is a glitch or a slow interrupt. More after it are a slip.
            astray = stamps - steps > _SCATTER + shift
            slipped = np.logical_or.accumulate(astray & miscounted)
            certain[1:] &= ~(slipped[:-1] & astray[:-1] & astray[1:])

        if fitted is None:
            certain[:] = False
            self._refit(reads, int(index[-1]))
        elif enough:
            self._follow(int(steps[-1]), shift)
            self._trusted_lag = int(lag[len(lag) // 2])
        return Numbering(index, certain, miscounted)

    def _follow(self, steps: int, shift: float) -> None:
        self._edge_ns += round((steps + shift) * self.period_ns)
        self._index += steps
        self._points.append((self._index, self._edge_ns))
        first_index, first_ns = self._points[0]
        if len(self._points) >= 5 and self._index > first_index:
            self.period_ns = (self._edge_ns - first_ns) / (self._index - first_index)

    def _refit(self, reads: NDArray[np.void], last_index: int) -> None:
        """Take a new period if these reads keep to one. The kernel's count bridges the change."""
        if len(reads) < _FEWEST_READS:
            return
        timing = fit_timing(reads["edge_ns"], reads["number"])
        regular = abs(_phasor((reads["edge_ns"] - timing.edge_ns) / timing.period_ns)) > 0.95
        if regular and abs(timing.period_ns / self.period_ns - 1) > _DRIFT / 2:
            if self._trusted_lag is not None:
                counted = (int(reads["number"][-1]) + self._trusted_lag - self._index) % 2**32
                last_index = self._index + counted
            self._edge_ns, self._index, self.period_ns = (
                timing.edge_ns,
                last_index,
                timing.period_ns,
            )
            self._points.clear()
            self.refits += 1


def _shift(stamps: Floats) -> float | None:
    """How far the line must move to lie under these stamps; None if they fit no such line."""
    phasor = _phasor(stamps)
    centre = cmath.phase(phasor) / cmath.tau
    drift = _DRIFT * max(float(stamps[-1]), 0)
    if abs(phasor) < 0.5 or abs(centre) > _SCATTER + drift:
        return None
    # A glitch, or an interrupt that is nearly a period late, looks early. So not the very lowest.
    residuals = np.sort((stamps - (centre - _SCATTER)) % 1)
    lowest = float(residuals[len(stamps) // _LOW_SHARE]) + centre - _SCATTER
    # Nor may a spell of slow interrupts drag the line late.
    return min(lowest, drift)


def _phasor(stamps: Floats) -> complex:
    """Average the stamps, which are in periods, as points on the unit circle.

    The result's angle is their mean place in the period, and its length how well they agree.
    """
    return complex(np.exp(2j * np.pi * stamps).sum()) / len(stamps)
