"""The simulated host's time: virtual, or the machine's own."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class VirtualClock:
    """Moves only when told to, so that a run is repeatable and as fast as it can be."""

    def __init__(self, start_ns: float) -> None:
        self._now_ns = start_ns

    def now_ns(self) -> float:
        return self._now_ns

    def wait_until(self, time_ns: float) -> None:
        if time_ns > self._now_ns:
            self._now_ns = time_ns

    spend_until = wait_until

    @contextmanager
    def paused(self) -> Iterator[None]:
        yield


class TrueClock:
    """The monotonic clock, on which a process that wakes late loses frames as it would on a chip.

    A real chip costs the host nothing to run. So this clock stands still while the signal is
    computed, and then makes up the time by cutting its waits short.
    """

    def __init__(self) -> None:
        self._behind_ns = 0.0

    def now_ns(self) -> float:
        return time.monotonic_ns() - self._behind_ns

    def wait_until(self, time_ns: float) -> None:
        if (left_ns := self._catch_up(time_ns)) > 0:
            time.sleep(left_ns / 1e9)

    def spend_until(self, time_ns: float) -> None:
        """Keep the processor meanwhile, as the kernel does for a short SPI transfer."""
        self._catch_up(time_ns)
        while self.now_ns() < time_ns:
            pass

    @contextmanager
    def paused(self) -> Iterator[None]:
        before_ns = time.monotonic_ns()
        yield
        self._behind_ns += time.monotonic_ns() - before_ns

    def _catch_up(self, time_ns: float) -> float:
        left_ns = max(time_ns - self.now_ns(), 0)
        skipped_ns = min(left_ns, self._behind_ns)
        self._behind_ns -= skipped_ns
        return left_ns - skipped_ns
