"""Requests to stop. This is imported first of all, so that an early Ctrl-C is heard too."""

import math
import time

from hrecg_daemon.disk.system import on_stop

_TOGETHER_S = 1
"""Signals this close together are one request: `timeout` signals the process and its group."""


class StopSignals:
    """Turns Ctrl-C and its like into flags, so that no step is cut in half."""

    def __init__(self) -> None:
        self.wanted = False
        self.urgent = False
        """Stopping has been asked for a second time, so reports are not waited for."""
        self._first_s = math.inf
        on_stop(self._on_signal)

    def _on_signal(self) -> None:
        self._first_s = min(self._first_s, time.monotonic())
        self.wanted = True
        self.urgent = time.monotonic() > self._first_s + _TOGETHER_S
