"""Makes a reader's messages into contiguous blocks, in which every frame is good or marked."""

import math
import operator
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ads129x import Timing, decode
from hrecg_daemon.acquisition import messages
from hrecg_daemon.acquisition.clock import Numbering, SampleClock
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.montage import ALL_OFF
from hrecg_daemon.acquisition.protocol import Notice
from hrecg_daemon.model.blocks import BLOCK_MS, FULL_SCALE_24, Block, Flags, StreamInfo
from hrecg_daemon.model.sums import add_up

_Words = NDArray[np.int32]
_Indexes = range | NDArray[np.int64]
"""A range, in the usual case that none is missing, spares numpy's cost for each call."""
_PAUSE_NS = 50e6
"""Reads further apart than this are fitted separately."""
_RATE_EVERY_S = 5
_WALL_JUMP_NS = 10e6 + 2e9 * time.get_clock_info("monotonic").resolution
"""Windows' clocks tick only every 16 ms."""
_TELLING_CHANNELS = 4
"""The fewest live channels at which a repeated frame shows a fault.

With fewer, noise alone now and then gives the same frame twice.
"""


class Assembler:
    """Turns the reader's messages into contiguous blocks and notices.

    The first message must be `Started`. Frame 0 is the first that is read.
    """

    def __init__(self, job: ReaderJob, started: messages.Started, duration_s: float | None) -> None:
        config, montage = job.config, job.montage
        self.info = StreamInfo(
            rate_hz=float(config.rate_hz),
            leads=montage.leads,
            uv_per_count=(config.uv_per_count(started.model),) * len(montage.leads),
            lead_system=montage.lead_system,
            sinc3=True,
            full_scale_counts=FULL_SCALE_24,
            device=started.model.name,
            registers=started.registers,
            original_rate_hz=job.original_rate_hz,
            prefiltering=job.prefiltering,
            limb_misfits=job.limb_misfits,
            input_corner_hz=montage.corner_hz,
            origin=job.hardware.origin,
            sums=montage.sums or {},
        )
        self.counts = Counter[str]()
        self.measured_rate_hz = round(started.timing.rate_hz, 2)
        self.trouble: str | None = None
        self.zero_ns: int | None = None
        self.latest_ns = started.timing.edge_ns
        self.length = math.inf if duration_s is None else round(duration_s * config.rate_hz)

        self._montage = montage
        self._read_type = messages.read_format(started.model)[1]
        self._columns = np.array(config.channels) - 1
        self._whole_frame = np.dtype((np.void, 4 * len(self._columns)))
        self._lead_bits = np.array([montage.status_bits(lead) for lead in montage.leads])
        sensing = config.lead_off and not config.lead_off_ac
        self._sensed = int(np.bitwise_or.reduce(self._lead_bits)) if sensing else 0
        self._size = config.rate_hz * BLOCK_MS // 1000
        self._clock = SampleClock(started.timing, 0)
        self._rate_from: tuple[int, int] | None = None
        self._utc_offset_ns = self._offset_seen_ns = started.utc_offset_ns
        self._next = 0
        self._last_counts = np.zeros((1, len(self._columns)), np.int32)
        self._last_status = self._given_status = 0
        self._told_all_off = False
        self._new_block()

    @property
    def frames(self) -> int:
        """How many have been given out."""
        return self.counts["frames"]

    @property
    def ended(self) -> bool:
        return self.frames >= self.length

    @property
    def electrodes_off(self) -> tuple[str, ...]:
        montage = self._montage
        return tuple(e for e in montage.inputs if montage.status_bit(e) & self._last_status)

    @property
    def all_off(self) -> bool:
        return self._last_status == self._sensed != 0

    def push(self, message: messages.Message) -> Iterator[Block | Notice]:
        if self.ended:
            return
        match message:
            case messages.Batch():
                yield from self.push_batches([message])
            case messages.Started():
                yield from self._resume(message)
            case messages.Trouble():
                if self.trouble is None:
                    self.counts[message.kind] += 1
                    yield Notice(self._next, message.kind, message.message)
                self.trouble = message.message
                yield from self._pass_time(message.now_ns)
            case messages.Remark():
                yield Notice(self._next, message.kind, message.message)
            case messages.Length():
                self.length = min(self.length, max(message.frames, self.frames))
            case messages.Failed():
                yield Notice(self._next, "replay", message.message)
                yield from self.finish()

    def push_batches(self, batches: Sequence[messages.Batch]) -> Iterator[Block | Notice]:
        """Turn batches into blocks. Several with nothing amiss are taken as one long block."""
        if self.ended:
            return
        reads = np.frombuffer(b"".join([batch.reads for batch in batches]), self._read_type)
        if self.zero_ns is None:
            self._set_zero(int(reads["edge_ns"][0]))
        usual = self._in_step(reads)
        if usual is None and len(batches) > 1:
            for batch in batches:
                yield from self.push(batch)
            return
        for batch in batches:
            if notice := self._follow_wall_clock(batch.utc_offset_ns):
                yield notice
        if usual is not None:
            yield from self._take(*usual)
        else:
            for part in np.split(reads, np.flatnonzero(np.diff(reads["edge_ns"]) > _PAUSE_NS) + 1):
                yield from self._take_with_care(part)
        self.latest_ns = int(reads["done_ns"][-1])
        self._measure_rate()

    def finish(self) -> Iterator[Block]:
        """End the stream here, with a short block if need be."""
        self.length = min(self.length, self._next)
        yield from self._give_blocks(self._next)

    def _resume(self, started: messages.Started) -> Iterator[Block | Notice]:
        """The chip's new conversions go on the old grid, at the nearest place by the clock."""
        yield from self._pass_time(started.timing.edge_ns)
        self._clock = SampleClock(started.timing, self._clock.index_at(started.timing.edge_ns))
        self._rate_from, self.trouble = None, None
        if not self.ended:
            yield Notice(self._next, "recovered", "The chip is converting again.")

    def _pass_time(self, now_ns: int) -> Iterator[Block]:
        self.latest_ns = max(self.latest_ns, now_ns)
        if self.zero_ns is None:
            self._set_zero(now_ns)
        yield from self._give_blocks(self._clock.index_at(now_ns))

    def _set_zero(self, time_ns: int) -> None:
        self.zero_ns = self._clock.time_ns(self._clock.index_at(time_ns))
        self._clock = SampleClock(Timing(self.zero_ns, self._clock.period_ns), 0)

    def _decode(self, reads: NDArray[np.void]) -> tuple[Flags, _Words, _Words]:
        """Which frames are valid, their counts in our channels, and their sensed lead-off bits."""
        frames = decode(reads["reply"][:, 1:])
        counts = np.maximum(frames.counts.take(self._columns, axis=1), -FULL_SCALE_24)
        return frames.valid, counts, frames.lead_off & self._sensed

    def _in_step(self, reads: NDArray[np.void]) -> tuple[range, _Words, _Words] | None:
        """Give the new frames if each was read once and in good time.

        Otherwise give None, and change nothing.
        """
        valid, counts, status = self._decode(reads)
        if np.count_nonzero(valid) < len(reads) or self._may_repeat(counts):
            return None
        if (first := self._clock.number_in_step(reads)) is None:
            return None
        start = max(self._next - first, 0)
        return range(first + start, first + len(reads)), counts[start:], status[start:]

    def _take_with_care(self, reads: NDArray[np.void]) -> Iterator[Block | Notice]:
        refits, (valid, counts, status) = self._clock.refits, self._decode(reads)
        index, rows = self._sift(self._clock.number(reads), valid, counts)
        # Time passes, even if no frame is good.
        yield from self._give_blocks(self._clock.index_at(int(reads["edge_ns"][0])) - 1)
        yield from self._take(index, counts[rows], status[rows])
        if self._clock.refits > refits:
            self._rate_from = None
            rate_hz = 1e9 / self._clock.period_ns
            yield Notice(self._next, "clock", f"DRDY broke step, and now runs at {rate_hz:.1f} Hz.")

    def _take(self, index: _Indexes, counts: _Words, status: _Words) -> Iterator[Block | Notice]:
        if len(index):
            self.counts["good"] += len(index)
            self._last_counts, self._last_status = counts[-1:], int(status[-1])
            yield from self._place(index, counts, status)
            yield from self._watch_electrodes()

    def _watch_electrodes(self) -> Iterator[Notice]:
        """Give a notice when every electrode is off.

        It is given only once until all are on again, since one that is half off comes and goes.
        """
        if not self._last_status:
            self._told_all_off = False
        elif self.all_off and not self._told_all_off:
            self._told_all_off = True
            yield Notice(self._next, "electrodes", ALL_OFF)

    def _may_repeat(self, counts: NDArray[np.int32]) -> bool:
        """Whether any frame is the same as the one before it, and so may be a repeat."""
        frames = counts.view(self._whole_frame).ravel().tolist()
        same = any(map(operator.eq, frames, [self._last_counts.tobytes(), *frames]))
        return same and bool(np.count_nonzero(_live(counts) >= 2))

    def _sift(
        self, numbering: Numbering, valid: Flags, counts: NDArray[np.int32]
    ) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        """The indexes and the rows of the good reads. The others are counted by their fault."""
        rows = np.flatnonzero(numbering.certain & valid)
        index, counts = numbering.index[rows], counts[rows]
        repeated = index < self._next
        repeated[1:] |= index[1:] <= index[:-1]
        same = (counts == np.concatenate([self._last_counts, counts])[:-1]).all(axis=1)
        if same.any():
            telling = np.where(numbering.miscounted[rows], 2, _TELLING_CHANNELS)
            repeated |= same & (_live(counts) >= telling)
        self.counts.update(
            corrupt=int(np.count_nonzero(~valid)),
            late=int(np.count_nonzero(valid)) - len(rows),
            repeated=int(np.count_nonzero(repeated)),
            stray_edges=int(np.count_nonzero(numbering.miscounted)),
        )
        return index[~repeated], rows[~repeated]

    def _place(
        self, index: _Indexes, counts: NDArray[np.int32], status: NDArray[np.int32]
    ) -> Iterator[Block]:
        start = 0
        while start < len(index):
            yield from self._give_blocks(int(index[start]))
            if self.ended:
                return
            room = min(len(index) - start, self.length - self.frames) // self._size * self._size
            if isinstance(index, range) and index[start] == self.frames and room:
                stop = start + int(room)
                yield self._block(
                    counts[start:stop], np.zeros(stop - start, bool), status[start:stop]
                )
                start = stop
                continue
            stop = bisect_left(index, self.frames + self._size)
            part = index[start:stop]
            rows = (
                slice(part.start - self.frames, part.stop - self.frames)
                if isinstance(part, range)
                else part - self.frames
            )
            self._counts[rows], self._status[rows] = counts[start:stop], status[start:stop]
            self._lost[rows] = False
            start = stop
        yield from self._give_blocks(int(index[-1]) + 1)

    def _give_blocks(self, until: int) -> Iterator[Block]:
        """Frames before `until` are settled: give out the blocks that they complete."""
        self._next = max(self._next, until)
        while not self.ended and (end := min(self.frames + self._size, self.length)) <= until:
            count = int(end) - self.frames
            block = self._block(self._counts[:count], self._lost[:count], self._status[:count])
            self.counts["lost"] += int(np.count_nonzero(block.lost))
            self._new_block()
            yield block

    def _block(self, counts: _Words, lost: Flags, status: _Words) -> Block:
        """Make the next block from these frames."""
        first, sums = self.frames, self.info.sums
        self.counts["frames"] += len(counts)
        return Block(
            first,
            add_up(sums, counts, FULL_SCALE_24) if sums else counts,
            lost,
            lead_off=self._lead_off(lost, status),
            time_ns=self._clock.time_ns(first) + self._utc_offset_ns,
            measured_rate_hz=self.measured_rate_hz,
            channel_counts=counts if sums else None,
        )

    def _lead_off(self, lost: Flags, status: _Words) -> Flags | None:
        """Flag the leads that are off in each frame, or give None if none is.

        A lost frame says nothing of the electrodes, so it keeps the state before it.
        """
        if not (self._given_status or np.count_nonzero(status)):
            return None
        known = np.maximum.accumulate(np.where(lost, -1, np.arange(len(lost))))
        status = np.where(known < 0, self._given_status, status[known])
        self._given_status = int(status[-1])
        off: Flags = status[:, None] & self._lead_bits != 0
        return off

    def _new_block(self) -> None:
        self._counts = np.zeros((self._size, len(self._columns)), np.int32)
        self._lost = np.ones(self._size, bool)
        self._status = np.zeros(self._size, np.int32)

    def _measure_rate(self) -> None:
        now = self._next, self._clock.time_ns(self._next)
        index, time_ns = self._rate_from = self._rate_from or now
        if now[0] - index >= _RATE_EVERY_S * self.info.rate_hz:
            self.measured_rate_hz = round(1e9 * (now[0] - index) / (now[1] - time_ns), 2)
            self._rate_from = now

    def _follow_wall_clock(self, offset_ns: int) -> Notice | None:
        # The offset is two readings, which a pre-emption can part: believe it when seen twice.
        steady = abs(offset_ns - self._offset_seen_ns) < _WALL_JUMP_NS / 10
        self._offset_seen_ns, jump_ns = offset_ns, offset_ns - self._utc_offset_ns
        if steady and abs(jump_ns) > _WALL_JUMP_NS:
            self._utc_offset_ns = offset_ns
            message = f"The time of day jumped by {jump_ns / 1e9:+.3f} s. No frame is affected."
            return Notice(self.frames, "wall_clock", message)
        return None


def _live(counts: _Words) -> NDArray[np.int64]:
    """[frames]: how many channels are neither dead nor at the rail."""
    return np.asarray(((counts != 0) & (abs(counts) != FULL_SCALE_24)).sum(axis=1))
