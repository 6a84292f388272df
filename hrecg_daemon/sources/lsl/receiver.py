"""Keeps pulling from a named stream in a thread, and finds it again when its sender restarts."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from hrecg_daemon.model.blocks import BLOCK_MS, Floats
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.sources.lsl.connection import Connection, Finder, NoSuchStreamError
from hrecg_daemon.sources.lsl.description import Description

_SILENT_S = 1.0
_MOST_QUEUED_VALUES = 20_000_000
"""Beyond this the samples are left in liblsl's own buffer, which holds six minutes of them."""


class Receiver:
    """The thread and the reconnecting, which samples and markers share.

    liblsl throws away what it holds when a sender dies, so it is emptied every 20 ms however
    seldom the daemon's loop wakes. Looking for a stream also takes a second.
    """

    def __init__(self, finder: Finder, name: str, connection: Connection | None) -> None:
        self.name = name
        self.connection = connection
        self.trouble: str | None = None
        """Why the stream cannot be read, as last found."""
        self._finder = finder
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lsl", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Ask the thread to end, after one more pull."""
        self._stopping.set()

    @property
    def stopped(self) -> bool:
        return not self._thread.is_alive()

    def close(self) -> None:
        self.stop()
        if self._thread.is_alive():
            self._thread.join()
        self.connection = None

    def _pull(self, connection: Connection) -> bool:
        """Take what has come. Give False if another sender should be looked for."""
        raise NotImplementedError

    def _run(self) -> None:
        while True:
            last_turn = self._stopping.wait(BLOCK_MS / 1000)
            try:
                is_well = self.connection is not None and self._pull(self.connection)
            except HrecgError:
                self.connection, is_well = None, False
            if last_turn:
                return
            if not is_well:
                self._look_again()

    def _look_again(self) -> None:
        try:
            stream = self._finder.find(self.name)
            if not self.connection or self.connection.description.uid != stream.description.uid:
                connection = self._finder.connect(stream)
                connection.subscribe()
                self.connection = connection
            self.trouble = None
        except NoSuchStreamError:
            self.trouble = f'The LSL stream "{self.name}" cannot be found.'
        except HrecgError as error:
            self.trouble = str(error)


@dataclass(frozen=True)
class Chunk:
    """Samples as they came. A new connection begins with a chunk that may be empty."""

    description: Description
    values: NDArray[Any]
    """[samples, all the stream's channels]."""
    stamps: Floats
    arrived_s: float
    """When the samples came, by this machine's monotonic clock."""


class SampleReceiver(Receiver):
    def __init__(self, finder: Finder, connection: Connection, wake: Callable[[], object]) -> None:
        """`wake` is called whenever there is more to `take`."""
        super().__init__(finder, connection.description.name, connection)
        self.silent_since_s: float | None = None
        """When it was noticed that nothing comes. None while samples do."""
        self._wake = wake
        self._chunks: deque[Chunk] = deque()
        self._values_given = self._values_taken = 0
        self._uid = connection.description.uid
        self._heard_s = time.monotonic()

    @property
    def has_more(self) -> bool:
        return bool(self._chunks)

    def take(self) -> Chunk:
        chunk = self._chunks.popleft()
        self._values_taken += chunk.values.size
        return chunk

    def _pull(self, connection: Connection) -> bool:
        while self._values_given - self._values_taken < _MOST_QUEUED_VALUES:
            values, stamps = connection.pull_samples()
            now_s = time.monotonic()
            is_new = connection.description.uid != self._uid
            if not (len(stamps) or is_new):
                return now_s - self._heard_s < _SILENT_S
            self._uid, self._heard_s = connection.description.uid, now_s
            self._values_given += values.size
            self._chunks.append(Chunk(connection.description, values, stamps, now_s))
            if len(stamps):
                self.silent_since_s = None
            self._wake()
            if len(stamps) < connection.MOST_SAMPLES:
                break
        return True

    def _look_again(self) -> None:
        if self.silent_since_s is None:
            self.silent_since_s = time.monotonic()
        super()._look_again()
