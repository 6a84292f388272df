"""The reader process: `python -m hrecg_daemon.acquisition.reader_main`.

It is sent its job and its pipe on standard input, and ends when that closes: so it cannot outlive
the daemon, however the daemon ends.
"""

import contextlib
import gc
import os
import pickle
import select
import signal
import sys
import time
from io import RawIOBase

from ads129x import ChipError, ConfigError
from hrecg_daemon.acquisition.impedance import read_job
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.messages import Batch, Failed, Length, Message, Remark, pack
from hrecg_daemon.acquisition.realtime import enter_real_time
from hrecg_daemon.disk.system import take_over, when_input_ends
from hrecg_daemon.model.errors import HrecgError, InputError

_GRACE_S = 1.0


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with contextlib.suppress(ConnectionError, EOFError):
        job, resuming, ticket = pickle.load(sys.stdin.buffer)
        pipe = take_over(ticket)
        when_input_ends(_end)
        try:
            _serve(job, resuming, pipe)
        except (ChipError, HrecgError, OSError) as error:
            _send(pipe, Failed(str(error), isinstance(error, ConfigError | InputError)))


def _serve(job: ReaderJob, resuming: bool, pipe: RawIOBase) -> None:
    bus, length_s = job.hardware.open()
    with contextlib.closing(bus):
        if job.hardware.is_real_time:
            for warning in enter_real_time(job.priority, job.core):
                _send(pipe, Remark("realtime", warning))
            gc.disable()  # Reading makes no cycles.
        # A virtual clock starts at the true time, and at speed 1 stays with it.
        start_ns = bus.now_ns()
        true_start_ns = start_ns if job.speed == 1 else time.monotonic_ns()
        stream = read_job(bus, job, resuming=resuming)
        endless = True
        with contextlib.closing(stream):
            for message in stream:
                if endless and (seconds := length_s()) is not None:
                    _send(pipe, Length(round(seconds * job.config.rate_hz)))
                    endless = False
                if job.speed and not job.hardware.is_real_time:
                    due_ns = true_start_ns + (bus.now_ns() - start_ns) / job.speed
                    time.sleep(max(due_ns - time.monotonic_ns(), 0) / 1e9)
                _send(pipe, message, droppable=job.speed == 1 and isinstance(message, Batch))


def _send(pipe: RawIOBase, message: Message, *, droppable: bool = False) -> None:
    """Write a message to the pipe, or drop it if it is `droppable` and the pipe is full.

    A chip does not wait for a full pipe: the batch is dropped, and the daemon counts the gap.
    """
    data = pack(message)
    while data:
        if written := pipe.write(data):
            data, droppable = data[written:], False
        elif droppable:
            return
        else:
            select.select([], [pipe], [], 0.1)  # With no limit, `_end` would go unheard.


def _end() -> None:
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_S)  # For the chip to be shut down.
    os._exit(1)


if __name__ == "__main__":
    main()
