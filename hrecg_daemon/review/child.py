"""The drawing worker's process. It calls what it is given, and answers with bytes or a complaint.

Each task imports only what it needs: drawing is given its curves, and so never loads scipy.
"""

import os
import pickle
import sys

from hrecg_daemon.disk.system import on_stop, when_input_ends
from hrecg_daemon.model.errors import HrecgError


def main() -> None:
    on_stop(lambda: None)  # systemd signals every process, and the parent then waits for this work.
    task = pickle.load(sys.stdin.buffer)
    when_input_ends(lambda: os._exit(1))  # The parent has died, so nobody wants the answer.
    try:
        answer = task()
    except (HrecgError, OSError) as error:
        answer = str(error)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
