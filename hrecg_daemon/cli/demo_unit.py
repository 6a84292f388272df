"""The daemon of `hrecg demo --view`: `python -m hrecg_daemon.cli.demo_unit KEPT run ...`.

KEPT is True if the user keeps the studies, and so wants their reports. The daemon stops when its
standard input closes, which works on every system and however the demo ends.
"""

import signal
import sys
import time

from hrecg_daemon.cli.app import main
from hrecg_daemon.disk.system import when_input_ends


def _stop(*, kept: bool) -> None:
    signal.raise_signal(signal.SIGTERM)
    while not kept:
        time.sleep(0.2)
        signal.raise_signal(signal.SIGTERM)  # Asked again, it does not wait to draw the report.


if __name__ == "__main__":
    kept = sys.argv.pop(1) == "True"
    when_input_ends(lambda: _stop(kept=kept))
    main()
