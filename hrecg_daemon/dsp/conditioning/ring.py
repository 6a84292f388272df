"""The last stretch of signal, from which beats are cut."""

import numpy as np

from hrecg_daemon.dsp.conditioning.stretch import Stretch


class RingBuffer:
    """Holds the newest `capacity` samples, addressed by their index from the start."""

    def __init__(self, lead_count: int, capacity: int) -> None:
        self._capacity = capacity
        self._uv = np.zeros((lead_count, capacity))
        self._marks = np.zeros((lead_count, capacity), np.uint8)
        self.end = 0
        """The index of the next sample to be written."""

    def write(self, stretch: Stretch) -> None:
        if len(stretch) > self._capacity:
            raise ValueError(f"{len(stretch)} samples do not fit a ring of {self._capacity}")
        at = self.end % self._capacity
        fits = min(len(stretch), self._capacity - at)
        for ring, new in ((self._uv, stretch.uv), (self._marks, stretch.marks)):
            ring[:, at : at + fits] = new[:, :fits]
            ring[:, : len(stretch) - fits] = new[:, fits:]
        self.end += len(stretch)

    def read(self, start: int, stop: int) -> Stretch:
        """Read a stretch. Before the first sample and after the last, the nearest one is repeated.

        It may be a view, which the next write spoils.
        """
        if max(start, 0) < self.end - self._capacity:
            raise IndexError(f"sample {start} has been overwritten")
        at = start % self._capacity
        if start >= 0 and stop <= self.end and at + stop - start <= self._capacity:
            part = slice(at, at + stop - start)
            return Stretch(self._uv[:, part], self._marks[:, part])
        where = np.clip(np.arange(start, stop), 0, self.end - 1) % self._capacity
        return Stretch(self._uv.take(where, axis=1), self._marks.take(where, axis=1))
