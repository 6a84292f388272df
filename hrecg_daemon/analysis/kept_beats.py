"""Single beats, kept for analyses that need them all at once, in memory that has a bound."""

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.simson import LEAST_RATE_HZ
from hrecg_daemon.model.blocks import Floats

MOST_BEATS = 640
"""More than the stop rule lets an average have by default."""
LEAST_BEATS = 30
_RUN = 16


def obstacle(average: Average) -> str | None:
    """Why this average's beats cannot show a few microvolts at high frequencies, if they cannot."""
    beats, rate_hz = average.averager.beats, average.info.signal_rate_hz
    if rate_hz < LEAST_RATE_HZ:
        return f"the sample rate of {rate_hz:g} Hz is under 1 kHz"
    if filters := average.prefiltering().words:
        return f"the recording has been through {filters}"
    if beats < LEAST_BEATS:
        return f"too few beats were accepted ({beats}, where {LEAST_BEATS} are needed)"
    return None


class KeptBeats:
    """A bounded store of single beats.

    Past its bound it keeps runs of successive beats, spread evenly over all that it was given. Runs
    keep a 2:1 pattern visible, which every other beat would hide.
    """

    def __init__(self) -> None:
        self._kept: list[tuple[int, float, NDArray[np.float32]]] = []
        self._given, self._stride = 0, 1

    def __len__(self) -> int:
        return len(self._kept)

    def add(self, time_s: float, uv: Floats) -> None:
        """Offer a beat, as [leads, samples]."""
        run, self._given = self._given // _RUN, self._given + 1
        if run % self._stride == 0 and len(self._kept) == MOST_BEATS:
            self._stride *= 2
            self._kept = [kept for kept in self._kept if kept[0] % self._stride == 0]
        if run % self._stride == 0:
            self._kept.append((run, time_s, (uv - uv[:, :1]).astype(np.float32)))

    def time_s(self) -> Floats:
        return np.array([time_s for _, time_s, _ in self._kept])

    def uv(self) -> Floats:
        """[beats, leads, samples], each lead starting from zero."""
        return np.array([uv for _, _, uv in self._kept], np.float64)
