"""Numbers frames by a running fit of the chip's clock.

The chip has no frame counter, and the kernel counts interrupts, which merge and glitch. But
conversions are evenly spaced, and an edge's time stamp is late or on time, never early. So the
conversions lie on the straight line under the stamps. A read gets whichever conversion is newest,
and it happens between its edge's stamp and the end of its transfer. If both fall in the same
period of that line, the frame's number is certain; if not, the frame is not used.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ads129x.timing import Timing, fit_timing
from hrecg_daemon.blocks import Flags, Floats

# In periods.
_EARLY = 0.04
"""A stamp may be this far before the line, for the error of the fit."""
_GUARD = 0.1
"""A transfer must end this far before the line, which itself is late by an interrupt's latency."""
_SCATTER = 0.25
"""Stamps further than this from the rest are not fitted."""

_DRIFT = 1e-3
"""The most that the two clocks can part per period. NTP slews by up to half of this."""
_FEWEST_READS = 8
_DOUBTS_BEFORE_REFIT = 5
_SLOPE_POINTS = 100


@dataclass(frozen=True)
class Numbering:
    """Each array is [reads]."""

    index: NDArray[np.int64]
    certain: Flags
    miscounted: Flags
    """Since the read before, the kernel's count of edges differs from the clock's."""


class SampleClock:
    """One unbroken run of conversions, in which `timing`'s edge is frame `index`."""

    def __init__(self, timing: Timing, index: int) -> None:
        self.period_ns: float
        self.refits = 0
        self._lag: int | None = None
        self._restart(timing, index)

    def time_ns(self, index: int) -> int:
        return self._edge_ns + round((index - self._index) * self.period_ns)

    def index_at(self, time_ns: int) -> int:
        return self._index + round((time_ns - self._edge_ns) / self.period_ns)

    def number(self, reads: NDArray[np.void]) -> Numbering:
        """Number reads that have no long pause among them, and bring the fit up to date."""
        stamps = (reads["edge_ns"] - self._edge_ns) / self.period_ns
        ends = (reads["done_ns"] - self._edge_ns) / self.period_ns
        shift = self._shift(stamps, reads["number"]) if len(reads) >= _FEWEST_READS else 0.0
        steps = np.floor(stamps + (_EARLY - (shift or 0))).astype(np.int64)
        certain = ends - steps < 1 - _GUARD + (shift or 0)
        index = steps + self._index

        # This difference stays the same while the counts agree, and wraps as the kernel's does.
        lag = index.astype(np.uint32) - reads["number"]
        miscounted = np.empty(len(reads), bool)
        miscounted[0] = self._lag not in (None, int(lag[0]))
        miscounted[1:] = lag[1:] != lag[:-1]
        self._lag = int(lag[-1])

        if shift is None:
            certain[:] = False
            self._doubts += 1
            if self._doubts >= _DOUBTS_BEFORE_REFIT:
                self.refits += 1
                self._restart(fit_timing(reads["edge_ns"], reads["number"]), int(index[-1]))
        elif len(reads) >= _FEWEST_READS:
            self._follow(int(steps[-1]), shift)
        return Numbering(index, certain, miscounted)

    def _shift(self, stamps: Floats, numbers: NDArray[np.uint32]) -> float | None:
        """How far the line must move to lie under these stamps; None if they fit no such line."""
        phasor = np.exp(2j * np.pi * stamps).sum() / len(stamps)
        centre = float(np.angle(phasor)) / (2 * np.pi)
        drift = _DRIFT * max(float(stamps[-1]), 0)
        if abs(phasor) < 0.5 or abs(centre) > _SCATTER + drift:
            return None
        nearest = np.rint(stamps - centre)
        in_step = nearest[1:] - nearest[:-1] == numbers[1:] - numbers[:-1]
        residuals = (stamps - nearest)[1:-1]
        usable = in_step[1:] & in_step[:-1] & (residuals > centre - _SCATTER)
        # A spell of slow interrupts must not drag the line late.
        return min(float(residuals.min(where=usable, initial=centre)), drift)

    def _follow(self, steps: int, shift: float) -> None:
        self._doubts = 0
        self._edge_ns += round((steps + shift) * self.period_ns)
        self._index += steps
        self._points.append((self._index, self._edge_ns))
        first_index, first_ns = self._points[0]
        if len(self._points) >= 5 and self._index > first_index:
            self.period_ns = (self._edge_ns - first_ns) / (self._index - first_index)

    def _restart(self, timing: Timing, index: int) -> None:
        self.period_ns = timing.period_ns
        self._edge_ns: int = timing.edge_ns
        self._index: int = index
        self._points: deque[tuple[int, int]] = deque(maxlen=_SLOPE_POINTS)
        self._doubts = 0
