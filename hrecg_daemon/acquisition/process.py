"""The daemon's handle on a reader process."""

import contextlib
import os
import pickle
import subprocess
import sys

from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.messages import Message, unpack
from hrecg_daemon.disk.system import apart, hand_over, open_pipe

_PIPE_BYTES = 1 << 20  # Ten seconds of eight channels at 2 kHz.
_READ_BYTES = 1 << 16
_GRACE_S = 2.0


class ReaderProcess:
    """One pipe, and one reader after another writing to it."""

    def __init__(self) -> None:
        self._reading_end, self._writing_end = open_pipe(_PIPE_BYTES)
        self.pipe = self._reading_end.fileno()
        self._received = bytearray()
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self, job: ReaderJob, *, resuming: bool) -> None:
        self._received.clear()
        pipe = self._writing_end
        self._process = subprocess.Popen(
            [sys.executable, "-Pm", f"{__package__}.reader_main"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            **apart(pipe),  # Ctrl-C is for the daemon, which then stops the reader in its turn.
        )
        assert self._process.stdin
        with contextlib.suppress(OSError):  # It has ended already, which will be noticed.
            ticket = hand_over(pipe, self._process.pid)
            self._process.stdin.write(pickle.dumps((job, resuming, ticket)))

    def receive(self) -> list[Message]:
        """Some of what has come. Never waits."""
        self._received += self._reading_end.read(_READ_BYTES) or b""
        return list(unpack(self._received))

    def exit_status(self) -> int | None:
        """The reader's exit status: None while it runs, and negative for a signal."""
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
        self._reading_end.close()
        self._writing_end.close()
