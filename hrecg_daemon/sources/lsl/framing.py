"""Turns a stream's samples into contiguous blocks of leads, with each loss in its place."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.channels import essential
from hrecg_daemon.formats.reading.signal_file import frames_with
from hrecg_daemon.model.blocks import BLOCK_MS, FULL_SCALE_24, Block, Flags, Floats
from hrecg_daemon.sources.lsl.opening import Understood
from hrecg_daemon.sources.lsl.stamps import OUTAGE_S, Gaps, StampRule
from hrecg_daemon.sources.lsl.understanding import UV_PER_COUNT

_MOST_DRIFT = 0.002
"""No amplifier's clock is further out than this. Stamps that are do not steer the time of day."""
_LOST_PIECE_S = 1


class Framer:
    """Each method gives the blocks that it has completed, and must be read to its end."""

    def __init__(self, understood: Understood, began_s: float, hold_s: float = 0.0) -> None:
        """Frame 0 was taken at the monotonic time `began_s`. Frames are kept back for `hold_s`."""
        wiring = understood.wiring
        self.grade, self.counter = understood.grade, understood.counter
        self.frames = 0
        """How many have been given out."""
        self.railed_channels: list[str] = []
        """A warning for each channel that was at its rail in the latest samples."""
        self._rate_hz = wiring.rate_hz
        self._picked, self._essential = wiring.picked, essential(wiring.leads)
        self._mixer = wiring.mixer(self.railed_channels)
        self._rule = StampRule(wiring.rate_hz, self.grade.threshold_s)
        self._undecided = np.zeros((0, len(self._picked)))
        """The samples whose stamps the rule is holding."""
        self._counts = np.zeros((0, len(wiring.leads)), np.int32)
        self._lost: Flags = np.zeros(0, np.bool_)
        """Which frames of `_counts` are lost.

        Both hold frames that are placed but not given out.
        """
        self._block_frames = round(wiring.rate_hz * BLOCK_MS / 1000)
        self._hold_frames = round(hold_s * wiring.rate_hz)
        self._has_skipped = False
        self._began_s = began_s
        self._first_floor_s: float | None = None

    def counts_losses(self, frames_ahead: float = 0) -> bool:
        """Whether a counter shows every loss, now and for so many frames to come."""
        return self.counter is not None and self.counter.sees_every_loss(frames_ahead)

    def forget_count(self) -> None:
        """Leave the next gap to the stamps, since the counter does not run through it."""
        if self.counter:
            self.counter.start_again()

    def frame_at(self, stamp: float) -> int:
        """The frame that was taken at this time, by the sender's clock."""
        return round((stamp - (self._rule.floor_s or 0.0)) * self._rate_hz)

    def add(self, values: NDArray[Any], stamps: Floats) -> Iterator[Block]:
        """Take the next [samples, all the stream's channels]."""
        if self._has_skipped:
            # A backlog may begin with samples whose frames have already been counted as lost.
            next_stamp = (self._rule.floor_s or 0.0) + self._rule.frames / self._rate_hz
            fresh = np.maximum.accumulate(stamps) >= next_stamp
            values, stamps = values[fresh], stamps[fresh]
            self._has_skipped = not len(stamps)
        if not len(stamps):
            return
        gaps = np.zeros(len(stamps), np.int64)
        if self.counter:
            gaps = self.counter.gaps(values)
        # Beside a good counter, the stamps have only to measure the outages that it cannot.
        self._rule.threshold_s = OUTAGE_S if self.counts_losses() else self.grade.threshold_s
        self._undecided = np.concatenate([self._undecided, values[:, self._picked]])
        yield from self._place(self._rule.add(stamps, gaps))

    def flush(self) -> Iterator[Block]:
        """Give out all that is held, since no more is coming for now."""
        yield from self._place(self._rule.flush())
        yield from self._give(len(self._lost))

    def skip(self, frames: int) -> Iterator[Block]:
        """Count frames as lost while nothing comes. `flush` must come first."""
        self._rule.skip(frames)
        self.forget_count()
        self._has_skipped = True
        yield from self._add_lost(frames)

    def _place(self, gaps: Gaps) -> Iterator[Block]:
        """Place the samples that the rule has released, each after its gap."""
        if not len(gaps):
            return
        values, self._undecided = self._undecided[: len(gaps)], self._undecided[len(gaps) :]
        counts, lost = self._leads_of(values)
        start = 0
        for sample in np.flatnonzero(gaps).tolist():
            yield from self._add(counts[start:sample], lost[start:sample])
            yield from self._add_lost(int(gaps[sample]))
            start = sample
        yield from self._add(counts[start:], lost[start:])

    def _leads_of(self, values: Floats) -> tuple[NDArray[np.int32], Flags]:
        """The leads' counts, and the frames that lack a lead on which the verdict rests."""
        self.railed_channels.clear()
        mixed = self._mixer.microvolts(values)
        rounded = np.rint(mixed.values / UV_PER_COUNT)
        counts = rounded.clip(-FULL_SCALE_24, FULL_SCALE_24).astype(np.int32)
        # Full scale is how a block says that a lead cannot be used at that moment.
        counts[mixed.railed | mixed.missing] = FULL_SCALE_24
        lost: Flags = np.zeros(len(counts), np.bool_)
        if mixed.missing.any():
            lost = frames_with(mixed.missing[:, self._essential])
            counts[lost] = 0
        return counts, lost

    def _add_lost(self, frames: int) -> Iterator[Block]:
        piece = round(_LOST_PIECE_S * self._rate_hz)
        for done in range(0, frames, piece):
            count = min(piece, frames - done)
            nothing = np.zeros((count, self._counts.shape[1]), np.int32)
            yield from self._add(nothing, np.ones(count, np.bool_))

    def _add(self, counts: NDArray[np.int32], lost: Flags) -> Iterator[Block]:
        """Take frames, and yield the blocks that are due.

        They end on a published message's 20 ms.
        """
        self._counts = np.concatenate([self._counts, counts])
        self._lost = np.concatenate([self._lost, lost])
        end = self.frames + len(self._lost) - self._hold_frames
        yield from self._give(end - end % self._block_frames - self.frames)

    def _give(self, frames: int) -> Iterator[Block]:
        if frames > 0:
            block = Block(
                self.frames, self._counts[:frames], self._lost[:frames], None, self._time_ns()
            )
            self._counts, self._lost = self._counts[frames:], self._lost[frames:]
            self.frames += frames
            yield block

    def _time_ns(self) -> int:
        """The time of day of the next frame. The floor shows how the amplifier's clock drifts."""
        elapsed_s = self.frames / self._rate_hz
        floor_s = self._rule.floor_s or 0.0
        if self._first_floor_s is None:
            self._first_floor_s = floor_s
        limit_s = _MOST_DRIFT * elapsed_s
        drift_s = min(max(floor_s - self._first_floor_s, -limit_s), limit_s)
        ago_s = time.monotonic() - (self._began_s + elapsed_s + drift_s)
        return time.time_ns() - round(1e9 * ago_s)
