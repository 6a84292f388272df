"""How much mains the beats have had."""

from collections.abc import Sequence
from operator import add

import numpy as np

from hrecg_daemon.dsp.conditioning.mains.canceller import Hum
from hrecg_daemon.model.result import Mains


class MainsMeter:
    """Averages the mains over some beats.

    Each group of leads has its own estimate. The first with any mains gives the frequency.
    """

    def __init__(self, groups: Sequence[Sequence[str]], *, cancelling: bool) -> None:
        self._groups, self._cancelling = groups, cancelling
        self._beats = 0
        # For each group: [beats with mains, their frequencies, power found..., power left...].
        self._sums = [[0.0] * (2 + 2 * len(leads)) for leads in groups]

    def add(self, *hums: Hum | None) -> None:
        """Count one beat, with its mains in each group of leads."""
        self._beats += 1
        for sums, hum in zip(self._sums, hums, strict=False):
            if hum is not None:
                left_uv2 = hum.left_uv2 if self._cancelling else hum.found_uv2
                sums[:] = map(add, sums, (1, hum.hz, *hum.found_uv2, *left_uv2))

    def overall(self, clock_ratio: float) -> Mains | None:
        """Give the mean so far. `clock_ratio` is the measured sample rate over the nominal one."""
        if not (beats := self._beats):
            return None
        hz, found_uv, left_uv = None, dict[str, float](), dict[str, float]()
        for leads, (humming, total_hz, *uv2) in zip(self._groups, self._sums, strict=True):
            found, left = np.sqrt(np.maximum(0, uv2) / beats).round(1).reshape(2, -1).tolist()
            found_uv |= zip(leads, found, strict=True)
            left_uv |= zip(leads, left, strict=True)
            hz = hz or (round(clock_ratio * total_hz / humming, 2) if humming else None)
        cancelled = self._cancelling and hz is not None
        return Mains(hz=hz, cancelled=cancelled, found_uv=found_uv, left_uv=left_uv)
