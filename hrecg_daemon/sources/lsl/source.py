"""A stream as a `Source`: from its first seconds, through its outages, to its end."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator

import numpy as np

from hrecg_daemon.acquisition.protocol import Failure, Item, Notice, SourceHealth
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.disk.system import open_pipe
from hrecg_daemon.model.blocks import Block, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.sources.lsl import understanding
from hrecg_daemon.sources.lsl.connection import Connection, Finder
from hrecg_daemon.sources.lsl.continuity import Continuity
from hrecg_daemon.sources.lsl.framing import Framer
from hrecg_daemon.sources.lsl.markers import MarkerReceiver
from hrecg_daemon.sources.lsl.opening import Opening
from hrecg_daemon.sources.lsl.receiver import Chunk, SampleReceiver
from hrecg_daemon.sources.lsl.stamps import SHORTEST_GRADING_S
from hrecg_daemon.sources.lsl.understanding import Wishes

APPEARING_S = 5
"""How long a sender that was started at the same moment is given to appear."""
PATIENCE_S = 30
"""A silent stream may yet send its backlog. After this long, its frames are counted as lost."""
_MARKER_DELAY_S = 0.25
"""A phase cannot begin in the past, so frames wait this long for a marker that may begin one."""
_MOST_ITEMS_A_READ = 50


def open_stream(
    name: str | None, settings: Settings, wishes: Wishes, duration_s: float | None = None
) -> "StreamSource":
    """Connect to the stream of this name, or with None to the only regular one.

    If samples are coming, this waits until the first seconds of them have been checked.
    """
    finder = Finder(settings.lsl)
    connection = finder.connect(finder.find(name, APPEARING_S))
    source = StreamSource(finder, connection, settings, wishes, duration_s)
    try:
        source.wait_for_opening()
    except BaseException:
        source.close()
        raise
    return source


class StreamSource:
    """A `Source` that reads an LSL stream.

    Its threads only pull. All that decides a frame's place is done in `read`.
    """

    senses_lead_off = False
    survey = None

    def __init__(
        self,
        finder: Finder,
        connection: Connection,
        settings: Settings,
        wishes: Wishes,
        duration_s: float | None,
    ) -> None:
        self.failure: Failure | None = None
        self.ended = False
        self._stream = stream = connection.description
        self._wishes = wishes
        # Until the signal has been seen, labels and units are taken at their word.
        self._wiring, self._warnings = understanding.wire_stream(stream, wishes)
        self._length = math.inf if duration_s is None else round(duration_s * stream.rate_hz)
        self._study_frames = min(60 * settings.study.max_minutes * stream.rate_hz, self._length)
        self._hold_s = _MARKER_DELAY_S if settings.lsl.markers and settings.lsl.phases else 0.0

        self._continuity = Continuity()
        self._opening = Opening(stream)
        self._framer: Framer | None = None
        self._backlog: Iterator[Item] = iter(())
        self._uid = stream.uid
        self._frames = self._lost = self._stalls = self._restarts = 0
        self._stalled_frames: int | None = None
        """How many frames have been counted as lost in the present outage, if there is one."""

        connection.subscribe()
        self._readable, self._writable = open_pipe(4096)
        self._samples = SampleReceiver(finder, connection, lambda: self._writable.write(b"\0"))
        self._samples.start()
        self._markers: MarkerReceiver | None = None
        if settings.lsl.markers:
            self._markers = MarkerReceiver(finder, settings.lsl, self._samples)
            self._markers.start()

    @property
    def ready(self) -> bool:
        return self._framer is not None

    @property
    def info(self) -> StreamInfo:
        info = understanding.stream_info(self._stream, self._wiring)
        if not (framer := self._framer):
            return info
        label = self._stream.channels[framer.counter.channel].label if framer.counter else None
        is_counted = framer.counts_losses(self._study_frames)
        return understanding.with_losses(info, label, None if is_counted else framer.grade)

    @property
    def warnings(self) -> list[str]:
        framer = self._framer
        if framer is None or framer.counts_losses(self._study_frames):
            return self._warnings
        return [*self._warnings, understanding.estimate_warning(framer.grade, self._stream.rate_hz)]

    def fileno(self) -> int:
        return self._readable.fileno()

    def wait_for_opening(self) -> None:
        """Wait until the source is ready, or has shown itself to be silent."""
        while not (self.ready or self.ended) and self._samples.silent_since_s is None:
            time.sleep(0.02)
            self._gather_opening()
        if self.failure and not self.ready:
            raise InputError(self.failure.message)

    def read(self) -> list[Item]:
        self._readable.read(4096)
        if not self.ready:
            self._gather_opening()
            return []
        items = list(itertools.islice(self._backlog, _MOST_ITEMS_A_READ))
        if not items and not self.ended:
            self._backlog = self._counted(self._with_markers(self._advance()))
            items = list(itertools.islice(self._backlog, _MOST_ITEMS_A_READ))
        if len(items) == _MOST_ITEMS_A_READ or self._samples.has_more:
            self._writable.write(b"\0")
        return items

    def health(self) -> SourceHealth:
        is_silent = self._samples.silent_since_s is not None
        trouble = None
        if is_silent:
            trouble = self._samples.trouble or f'The LSL stream "{self._stream.name}" is silent.'
        elif not self.ready:
            trouble = "The stream's first seconds are being checked."
        counters = {"stalls": self._stalls, "restarts": self._restarts}
        warnings = list(self._framer.railed_channels) if self._framer else []
        if markers := self._markers:
            counters |= {"markers": markers.received, "markers_dropped": markers.dropped}
            warnings += markers.warnings
        return SourceHealth(
            frames=self._frames,
            lost=self._lost,
            flowing=trouble is None,
            recovering=trouble is not None,  # Starting again would not bring a sender back.
            trouble=trouble,
            counters=counters,
            warnings=warnings,
        )

    def stop(self) -> None:
        self._samples.stop()

    def close(self) -> None:
        receivers = [self._samples, *filter(None, [self._markers])]
        for receiver in receivers:
            receiver.stop()
        for receiver in receivers:
            receiver.close()
        self._readable.close()
        self._writable.close()

    def _next_chunk(self) -> Chunk | None:
        """The next samples, or None if there are none for now or the stream has changed."""
        while self._samples.has_more and not self.failure:
            chunk = self._samples.take()
            if change := chunk.description.change_from(self._stream):
                message = (
                    f'The LSL stream "{self._stream.name}" came back {change}, so the recording '
                    "ends where it stopped. All that came before is kept. Run the command again "
                    "to go on with the stream as it is now."
                )
                self.failure = Failure("stream changed", message)
            elif len(chunk.stamps):
                return self._continuity.follow(chunk)
        return None

    def _is_over(self) -> bool:
        """Whether no more chunks will be taken."""
        return self.failure is not None or (self._samples.stopped and not self._samples.has_more)

    def _gather_opening(self) -> None:
        opening = self._opening
        while chunk := self._next_chunk():
            opening.add(chunk)
            if opening.is_enough():
                self._begin()
                return
        has_paused = self._samples.silent_since_s is not None
        is_usable = opening.duration_s >= SHORTEST_GRADING_S or opening.samples >= self._length
        if opening.samples and (self._is_over() or (has_paused and is_usable)):
            self._begin()
        elif self._is_over():
            self.ended = True

    def _begin(self) -> None:
        """Check the opening, and go on to give it out."""
        try:
            understood = self._opening.understand(self._wishes)
        except InputError as error:
            self.failure, self.ended = Failure("end of signal", str(error)), True
            return
        self._wiring, self._warnings = understood.wiring, understood.warnings
        chunks, self._opening.chunks = self._opening.chunks, []
        began_s = chunks[0].arrived_s - len(chunks[0].stamps) / self._stream.rate_hz
        self._framer = Framer(understood, began_s, self._hold_s)
        self._backlog = self._counted(self._with_markers(self._frame(chunks)))

    def _advance(self) -> Iterator[Block | Notice]:
        """Frame what has come since the last time, or attend to its absence."""
        assert self._framer
        silent_since_s = self._samples.silent_since_s
        chunks: list[Chunk] = []
        while len(chunks) < _MOST_ITEMS_A_READ and (chunk := self._next_chunk()):
            chunks.append(chunk)
        if chunks:
            yield from self._frame(chunks)
        elif self._is_over():
            yield from self._framer.flush()
            if self.failure:
                yield Notice(self._framer.frames, "changed", self.failure.message)
            self.ended = True
        elif silent_since_s is not None:
            yield from self._sit_out(time.monotonic() - silent_since_s)

    def _frame(self, chunks: list[Chunk]) -> Iterator[Block | Notice]:
        assert self._framer
        framer = self._framer
        for uid, group in itertools.groupby(chunks, lambda chunk: chunk.description.uid):
            if uid != self._uid:
                self._uid = uid
                self._restarts += 1
                yield from framer.flush()
                framer.forget_count()
                yield Notice(framer.frames, "reconnected", "The stream's sender has started again.")
            elif self._stalled_frames is not None:
                yield Notice(framer.frames, "recovered", "The stream is sending again.")
            self._stalled_frames = None
            joined = list(group)
            yield from framer.add(
                np.concatenate([chunk.values for chunk in joined]),
                np.concatenate([chunk.stamps for chunk in joined]),
            )

    def _sit_out(self, silent_s: float) -> Iterator[Block | Notice]:
        """Count a long outage as lost frames, so that a study still reaches its set length."""
        assert self._framer
        if self._stalled_frames is None:
            self._stalled_frames = 0
            self._stalls += 1
            yield from self._framer.flush()
            yield Notice(self._framer.frames, "stall", "The stream has stopped.")
        overdue = math.floor(silent_s - PATIENCE_S) * round(self._stream.rate_hz)
        if (frames := overdue - self._stalled_frames) > 0:
            self._stalled_frames += frames
            yield from self._framer.skip(frames)

    def _with_markers(self, items: Iterable[Block | Notice]) -> Iterator[Item]:
        for item in items:
            if self._markers and isinstance(item, Block):
                yield from self._markers.among(item, self._frame_of_marker, self._stream.rate_hz)
            else:
                yield item
        if self._markers and self.ended:
            yield from self._markers.tell_of_dropped(self._frames)

    def _frame_of_marker(self, stamp: float) -> int:
        assert self._framer
        return self._framer.frame_at(stamp + self._continuity.shift_s)

    def _counted(self, items: Iterable[Item]) -> Iterator[Item]:
        """Count the frames as they go out, and end at the duration that was asked for."""
        for item in items:
            if isinstance(item, Block):
                if item.end_index > self._length:
                    item = item.part(0, int(self._length) - item.first_index, self._stream.rate_hz)
                self._frames = item.end_index
                self._lost += int(np.count_nonzero(item.lost))
            yield item
            if self._frames >= self._length:
                if self._markers:
                    yield from self._markers.tell_of_dropped(self._frames)
                self.ended = True
                return
