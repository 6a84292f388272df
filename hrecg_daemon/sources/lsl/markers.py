"""Takes the events of a marker stream, and lays them among the signal's blocks."""

import heapq
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from hrecg_daemon.acquisition.protocol import Item, Marker, Notice
from hrecg_daemon.model.blocks import Block
from hrecg_daemon.model.text import spaces_for_unprintable
from hrecg_daemon.settings.service import LslSettings
from hrecg_daemon.settings.study import MAX_SUBJECT_LENGTH, spaced
from hrecg_daemon.sources.lsl.connection import Connection, Finder, StreamLostError
from hrecg_daemon.sources.lsl.description import Description
from hrecg_daemon.sources.lsl.receiver import Receiver

MOST_A_SECOND = 10
MOST_AT_ONCE = 100
LONGEST_TEXT = 2000
_MOST_WAITING = 1000
_TELL_EVERY_S = 10


def text_of(values: list[Any], stream: Description) -> str:
    """One printable line for an event."""
    if stream.format == "string":
        text = " ".join(value[:LONGEST_TEXT] for value in values)
    elif stream.type == "annotations":  # mne-lsl gives each kind of annotation a channel.
        text = " ".join(c.label for c, value in zip(stream.channels, values, strict=True) if value)
    else:
        text = " ".join(f"{value:.15g}" for value in values)
    return spaces_for_unprintable(spaced(text[:LONGEST_TEXT])).strip()


class MarkerReceiver(Receiver):
    """Receives a stream of markers.

    Its thread limits and queues the events, and the daemon's loop takes them through `among`.
    """

    def __init__(self, finder: Finder, settings: LslSettings, samples: Receiver) -> None:
        super().__init__(finder, settings.markers, None)
        self.received = self.dropped = 0
        self._begins_phases = settings.phases
        self._samples = samples
        self._allowance, self._allowed_at_s = float(MOST_AT_ONCE), time.monotonic()
        self._arrived: deque[tuple[float, str]] = deque()
        self._waiting: list[tuple[float, int, str]] = []
        """A heap of each marker's stamp, its place in the order of arrival, and its text."""
        self._taken = self._dropped_and_told = 0
        self._tell_at_s = 0.0

    @property
    def warnings(self) -> list[str]:
        warnings = [f"No markers are being recorded. {self.trouble}"] if self.trouble else []
        if self.dropped:
            warnings.append(_too_many(self.dropped))
        return warnings

    def among(
        self, block: Block, frame_at: Callable[[float], int], rate_hz: float
    ) -> Iterator[Item]:
        """The block, cut at each marker that falls in it. A marker that is late comes first."""
        while self._arrived:
            stamp, text = self._arrived.popleft()
            self._taken += 1
            # One with no usable stamp goes where the signal has got to.
            heapq.heappush(
                self._waiting, (stamp if math.isfinite(stamp) else -math.inf, self._taken, text)
            )
        while self._waiting:
            stamp, _, text = self._waiting[0]
            frame = frame_at(stamp) if math.isfinite(stamp) else block.first_index
            if frame >= block.end_index:
                break
            heapq.heappop(self._waiting)
            if (before := frame - block.first_index) > 0:
                yield block.part(0, before, rate_hz)
                block = block.part(before, len(block), rate_hz)
            yield Marker(frame, text, self.name[:MAX_SUBJECT_LENGTH], self._begins_phases)
        yield block
        if time.monotonic() >= self._tell_at_s:
            yield from self.tell_of_dropped(block.end_index)

    def tell_of_dropped(self, frame: int) -> Iterator[Notice]:
        """A notice that counts the markers dropped since the last such notice, if any were."""
        if untold := self.dropped - self._dropped_and_told:
            self._dropped_and_told += untold
            self._tell_at_s = time.monotonic() + _TELL_EVERY_S
            yield Notice(frame, "markers", _too_many(untold))

    def _pull(self, connection: Connection) -> bool:
        for values, stamp in connection.pull_events():
            self.received += 1
            if not self._is_allowed():
                self.dropped += 1
            elif text := text_of(values, connection.description):
                self._allowance -= 1
                self._arrived.append((stamp + self._clock_difference_s(connection), text))
        return True

    def _is_allowed(self) -> bool:
        now_s = time.monotonic()
        earned = MOST_A_SECOND * (now_s - self._allowed_at_s)
        self._allowance, self._allowed_at_s = min(self._allowance + earned, MOST_AT_ONCE), now_s
        return self._allowance >= 1 and len(self._arrived) + len(self._waiting) < _MOST_WAITING

    def _clock_difference_s(self, markers: Connection) -> float:
        """What to add to a marker's stamp to put it on the clock of the samples' sender."""
        samples = self._samples.connection
        if samples and samples.description.host == markers.description.host:
            return 0.0
        try:
            return markers.clock_offset_s() - samples.clock_offset_s() if samples else math.nan
        except StreamLostError:
            return math.nan


def _too_many(count: int) -> str:
    return f"{count} markers were not kept: more than {MOST_A_SECOND} came in a second."
