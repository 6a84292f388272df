"""The daemon's handle on a reader process."""

import contextlib
import fcntl
import os
import pickle
import subprocess
import sys

from hrecg_daemon.acquisition.job import Job
from hrecg_daemon.acquisition.messages import Message, unpack

_PIPE_BYTES = 1 << 20  # Ten seconds of eight channels at 2 kHz.
_READ_BYTES = 1 << 16
_GRACE_S = 2.0


class ReaderProcess:
    """One pipe, and one reader after another writing to it."""

    def __init__(self) -> None:
        self.pipe, self._writing_end = os.pipe()
        os.set_blocking(self.pipe, False)
        os.set_blocking(self._writing_end, False)
        if sys.platform == "linux":
            with contextlib.suppress(PermissionError):
                fcntl.fcntl(self.pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._received = bytearray()
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self, job: Job, *, resuming: bool) -> None:
        orders = pickle.dumps((job, resuming))
        self._received.clear()
        self._process = subprocess.Popen(
            [sys.executable, "-Pm", f"{__package__}.reader_main", str(self._writing_end)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[self._writing_end],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            process_group=0,  # Ctrl-C is for the daemon, which then stops the reader in its turn.
        )
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(orders)

    def receive(self) -> list[Message]:
        """Some of what has come. Never waits."""
        with contextlib.suppress(BlockingIOError):
            self._received += os.read(self.pipe, _READ_BYTES)
        return list(unpack(self._received))

    def exit_status(self) -> int | None:
        """None while it runs. Negative for a signal."""
        return self._process.poll() if self._process else None

    def stop(self, grace_s: float = _GRACE_S) -> None:
        if process := self._process:
            self._process = None
            assert process.stdin
            process.stdin.close()
            try:
                process.wait(grace_s)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def close(self) -> None:
        self.stop()
        if self.pipe >= 0:
            os.close(self.pipe)
            os.close(self._writing_end)
            self.pipe = -1
