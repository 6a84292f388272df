"""Requests to stop. This is imported first of all, so that an early Ctrl-C is heard too."""

import math
import signal
import time


class StopSignals:
    """Signals only set flags, so that no step is cut in half."""

    def __init__(self) -> None:
        self.wanted = False
        self.urgent = False
        """It has been asked for again: do not wait for reports."""
        self._first_s = math.inf
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under `nohup`.
            signal.signal(signal.SIGHUP, self._on_signal)

    def _on_signal(self, *_: object) -> None:
        # Signals that come together are one request: `timeout` signals the process and its group.
        self._first_s = min(self._first_s, time.monotonic())
        self.wanted, self.urgent = True, time.monotonic() > self._first_s + 1
