"""Stand-ins for drawing a report, which takes seconds. A forked viewer or unit calls one first."""

import os
import time
from pathlib import Path

from hrecg_daemon.net import client
from hrecg_daemon.review.printing import Printer
from tests.daemon.support import sketch_reports

GATE = "HRECG_TEST_GATE"
"""The variable that names a file. While it exists, a held report is not drawn."""


def hold_reports():
    """Reports are sketched, but only while the gate is open."""
    sketch_reports()
    sketch = Printer._render

    def when_allowed(draft):
        while Path(os.environ[GATE]).exists():
            time.sleep(0.02)
        return sketch(draft)

    Printer._render = staticmethod(when_allowed)


def be_impatient():
    """A viewer has no more patience with a unit's disk than with the rest of it."""
    client._DISK_TIMEOUT_S = 0
