"""Puts the stamps of one sender after another on a single clock."""

from dataclasses import replace

import numpy as np

from hrecg_daemon.sources.lsl.receiver import Chunk

_SAME_CLOCK_S = 60
"""A sender that returns has kept its clock, if its stamps put the outage within this of ours."""


class Continuity:
    """Keeps a stream's stamps going forward across a change of sender.

    A sender that is started again usually has the same clock, but not after a reboot.
    """

    def __init__(self) -> None:
        self.shift_s = 0.0
        """What is added to the present sender's stamps."""
        self._last: Chunk | None = None

    def follow(self, chunk: Chunk) -> Chunk:
        """The same samples, with finite stamps that go on from those before."""
        last, stamps = self._last, chunk.stamps + self.shift_s
        if not np.isfinite(stamps).all():
            following_s = np.arange(1, len(stamps) + 1) / chunk.description.rate_hz
            stamps = following_s + (last.stamps[-1] if last else 0.0)
        if last and last.description.uid != chunk.description.uid:
            by_stamps_s = stamps[-1] - last.stamps[-1]
            by_arrival_s = chunk.arrived_s - last.arrived_s
            if by_stamps_s < 0 or abs(by_stamps_s - by_arrival_s) > _SAME_CLOCK_S:
                self.shift_s += by_arrival_s - by_stamps_s
                stamps = stamps + (by_arrival_s - by_stamps_s)
        self._last = replace(chunk, stamps=stamps)
        return self._last
