"""The chip's true period, from the times of its DRDY edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Timing:
    """Conversions come at `edge_ns` and every `period_ns` after, by the host's clock."""

    edge_ns: int
    period_ns: float

    @property
    def rate_hz(self) -> float:
        return 1e9 / self.period_ns


def fit_timing(edges_ns: NDArray[np.int64], numbers: NDArray[np.uint32]) -> Timing:
    """Fit eight edges or more, of which some may be late, missing or false.

    Each median is good enough to count the periods between edges that lie further apart.
    """
    period_ns = float(np.median(np.diff(edges_ns) / np.maximum(np.diff(numbers), 1)))
    lag = 1
    while 2 * lag <= len(edges_ns):
        spans_ns = edges_ns[lag:] - edges_ns[:-lag]
        period_ns = float(np.median(spans_ns / np.maximum(np.rint(spans_ns / period_ns), 1)))
        lag *= 2
    phase = np.angle(np.exp(2j * np.pi * (edges_ns - edges_ns[-1]) / period_ns).mean())
    return Timing(int(edges_ns[-1]) + round(phase / (2 * np.pi) * period_ns), period_ns)
