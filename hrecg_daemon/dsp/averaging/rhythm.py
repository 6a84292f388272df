"""The recent rhythm: its rate, whether it is regular, and whether a beat is premature."""

from collections import deque
from collections.abc import Iterable
from statistics import median

_IRREGULAR = 0.09
"""The median change between successive intervals, as a fraction. Sinus rhythm stays under it."""


class Rhythm:
    """Follows the intervals between beats that both have the template's shape."""

    def __init__(self, intervals_s: Iterable[float] = ()) -> None:
        self._intervals_s: deque[float] = deque(maxlen=9)
        self._changes: deque[float] = deque(maxlen=32)
        self.usual_s: float | None = None
        self.irregular = False
        for interval_s in intervals_s:
            self.add(interval_s)

    def add(self, interval_s: float) -> None:
        if self._intervals_s:
            self._changes.append(abs(interval_s / self._intervals_s[-1] - 1))
        self._intervals_s.append(interval_s)
        self.usual_s = median(self._intervals_s)
        self.irregular = len(self._changes) >= 6 and median(self._changes) > _IRREGULAR

    def is_premature(self, interval_s: float | None, ratio: float) -> bool:
        """Tell whether a beat has come early.

        None has in an irregular rhythm such as atrial fibrillation, where shape alone decides.
        """
        if interval_s is None or self.usual_s is None or self.irregular:
            return False
        return interval_s < ratio * self.usual_s
