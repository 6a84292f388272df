"""The pipeline's first half: from blocks of counts to beats cut out of the clean signal."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hrecg_daemon.dsp.averaging.tally import Pulse
from hrecg_daemon.dsp.averaging.window import CutBeat, Window
from hrecg_daemon.dsp.conditioning.dc import averaging_filter
from hrecg_daemon.dsp.conditioning.mains.canceller import Canceller, Hum
from hrecg_daemon.dsp.conditioning.mains.follower import Follower
from hrecg_daemon.dsp.conditioning.mains.meter import MainsMeter
from hrecg_daemon.dsp.conditioning.mains.tiles import Tiles
from hrecg_daemon.dsp.conditioning.marking import Bridge, SampleMarker
from hrecg_daemon.dsp.conditioning.quality import QualityMonitor
from hrecg_daemon.dsp.conditioning.ring import RingBuffer
from hrecg_daemon.dsp.conditioning.stretch import Mark, Rows, Stretch, lead_groups, leads_in
from hrecg_daemon.dsp.conditioning.traces import TraceFinder
from hrecg_daemon.dsp.trigger.trigger import Trigger
from hrecg_daemon.model.blocks import Block, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.result import Mains
from hrecg_daemon.settings.processing import Stages

_FILE_PIECE_S, _LIVE_PIECE_S = 60.0, 2.0
"""A longer block is taken in pieces, so that the ring buffer can hold each.

Long pieces are quicker. A live signal never comes in them, and so is spared the memory.
"""
_RATE_RANGE_HZ = (250, 32_000)
_BATCH_S = 0.96
"""Small blocks are gathered to this length, since numpy's cost is mostly per call."""
_HISTORY_S = 10.0
"""More than the trigger's longest delay, which is at the start."""
_TROUBLING_UV = 120.0
"""Mains, summed over the leads, that could trouble the trigger."""
_TRIGGERS_KEPT = 24
"""More than fit in the seconds from which a beat's mains is estimated."""
_RECENT_BEATS = 8
"""The live status gives the mains over this many."""
_LOST = Mark.BRIDGED.value | Mark.GAP.value


@dataclass(frozen=True)
class DetectedBeats:
    """The beats that one piece of the signal has completed."""

    beats: list[CutBeat]
    until: int
    """No beat up to this frame is still to come."""


class _LeadGroup:
    """Leads whose mains and whose traces of filters are found together, and from no others."""

    def __init__(self, info: StreamInfo, rows: Rows, window: Window) -> None:
        self.rows = rows
        self.leads = leads_in(info.leads, rows)
        self.traces = TraceFinder(replace(info, leads=self.leads))
        self.tiles = Tiles(info.rate_hz, len(self.leads), _HISTORY_S)
        before = window.before + window.margin
        length = window.length + 2 * window.margin
        self.canceller = Canceller(self.tiles, before, length)


class BeatDetector:
    """Cleans the signal, finds each QRS in the first group of leads, and cuts out its beat."""

    def __init__(self, info: StreamInfo, settings: Stages, window: Window, *, live: bool) -> None:
        low_hz, high_hz = _RATE_RANGE_HZ
        if not 0.999 * low_hz <= info.rate_hz <= high_hz:  # A clock may run a little slow.
            raise InputError(
                f"The sample rate is {info.rate_hz:g} Hz; it must be {low_hz} to {high_hz} Hz."
            )
        lead_count = len(info.leads)
        self._info = info
        self._window = window
        self._sample_marker = SampleMarker(info)
        self._batch: list[Stretch] = []
        self._batch_frames = 0
        self._latest_marks = np.zeros(lead_count, np.uint8)
        self._bridge = Bridge(lead_count)
        self._dc = averaging_filter(settings.dc, info.rate_hz, lead_count)
        self.piece_frames = round((_LIVE_PIECE_S if live else _FILE_PIECE_S) * info.rate_hz)
        self._history_frames = round(_HISTORY_S * info.rate_hz)
        self._ring = RingBuffer(lead_count, self.piece_frames + self._history_frames)
        self._uncut: deque[int] = deque()
        """The triggers whose beats have yet to be cut out."""
        self._lost = 0
        self.quality = QualityMonitor(info)
        self.pulse = Pulse(info.rate_hz)
        self._cancelling = settings.mains.cancel != "off"
        self._groups = [_LeadGroup(info, rows, window) for rows in lead_groups(info.leads)]
        first = self._groups[0]
        least_uv = _TROUBLING_UV if self._cancelling else np.inf
        self._mains_follower = Follower(first.tiles, len(first.leads), least_uv)
        self._trigger = Trigger(settings.trigger, info.rate_hz, len(first.leads))
        self._cut_triggers: deque[int] = deque(maxlen=_TRIGGERS_KEPT)
        self._recent_hums: deque[tuple[Hum | None, Hum | None]] = deque(maxlen=_RECENT_BEATS)

    def new_mains_meter(self) -> MainsMeter:
        return MainsMeter([group.leads for group in self._groups], cancelling=self._cancelling)

    def expect_phase(self, frame: int) -> None:
        """Look at the signal afresh from this frame, which must be yet to come."""
        self.quality.sampler.begin_phase(frame)
        for group in self._groups:
            group.traces.sampler.begin_phase(frame)

    def take(self, block: Block) -> Iterator[DetectedBeats]:
        """Add a block to the batch, and once that is full, yield the beats that it completes.

        As with any generator, nothing happens until the caller iterates.
        """
        stretch = self._sample_marker.process(block)
        self._latest_marks = stretch.marks[:, -1]
        self._batch.append(stretch)
        self._batch_frames += len(stretch)
        if self._batch_frames >= _BATCH_S * self._info.rate_hz:
            yield from self._flush()

    def count(self, beat: CutBeat) -> None:
        """Count a beat toward the heart rate and the mains of the live status."""
        self._recent_hums.append((beat.hum, beat.other_hum))
        self.pulse.add(beat)

    def recent_mains(self, clock_ratio: float) -> Mains | None:
        meter = self.new_mains_meter()
        for hums in self._recent_hums:
            meter.add(*hums)
        return meter.overall(clock_ratio)

    def leads_with(self, mark: Mark) -> tuple[str, ...]:
        """Name the leads whose latest sample has this mark."""
        return tuple(self._info.leads[i] for i in np.flatnonzero(self._latest_marks & mark.value))

    def finish(self) -> Iterator[DetectedBeats]:
        yield from self._flush()
        yield from self._search(self._remove_dc(self._bridge.finish()))
        yield from self._search(self._dc.finish())
        self._uncut += self._trigger.finish()
        yield self._cut_until(max([self._ring.end, *self._uncut]))

    def lost_before(self, index: int) -> int:
        """Count the frames lost before this one, which must still be in the ring buffer."""
        if index >= self._ring.end:
            return self._lost
        return self._lost - _count_lost(self._ring.read(index, self._ring.end))

    def _flush(self) -> Iterator[DetectedBeats]:
        if self._batch:
            stretch = Stretch.joined(self._batch)
            self._batch = []
            self._batch_frames = 0
            yield from self._search(self._remove_dc(self._bridge.process(stretch)))

    def _remove_dc(self, stretch: Stretch) -> Stretch:
        """Remove the DC, once the meters that need the signal as it came have seen it."""
        self.quality.process(stretch)
        for group in self._groups:
            group.traces.process(stretch.of(group.rows))
        return self._dc.process(stretch)

    def _search(self, stretch: Stretch) -> Iterator[DetectedBeats]:
        """Look for triggers in a clean stretch, and yield the beats that each piece completes."""
        first, *others = self._groups
        for start in range(0, len(stretch), self.piece_frames):
            piece = stretch[start : start + self.piece_frames]
            self._ring.write(piece)
            self._lost += _count_lost(piece)
            for_trigger = self._mains_follower.process(piece.of(first.rows))
            self._uncut += self._trigger.process(for_trigger)
            for group in others:
                group.tiles.add(piece.of(group.rows))
            yield self._cut_until(self._trigger.decided_until - first.canceller.reach)
        self.quality.settle(self._ring.end - self._history_frames)

    def _cut_until(self, last: int) -> DetectedBeats:
        """Cut out the beats whose triggers lie at or before frame `last`, and cancel the mains."""
        ready = [index for index in self._uncut if index <= last]
        if not ready:
            return DetectedBeats([], last)
        window, ring = self._window, self._ring
        starts = [index - window.before - window.margin for index in ready]
        raw = [ring.read(start, start + window.length + 2 * window.margin) for start in starts]
        # Each cut is a view of one array, so that the beats can later be matched all at once.
        stacked_uv = np.array([stretch.uv for stretch in raw])
        stacked_marks = np.array([stretch.marks for stretch in raw])
        cuts = [Stretch(uv, marks) for uv, marks in zip(stacked_uv, stacked_marks, strict=True)]

        triggers = [*self._cut_triggers, *self._uncut]
        to_clean = cuts if self._cancelling else []  # With no cuts, the mains is only measured.
        hums = [
            group.canceller.process(ready, triggers, to_clean, group.rows) for group in self._groups
        ]
        beats = []
        for place, index in enumerate(ready):
            interval_s = None
            if self._cut_triggers:
                interval_s = (index - self._cut_triggers[-1]) / window.rate_hz
            self._cut_triggers.append(self._uncut.popleft())
            traces = [group.traces.before(index) for group in self._groups]
            # There are two groups, or else a single one that is both the first and the last.
            beat = CutBeat(
                index=index,
                signal=cuts[place],
                recorded=range(-starts[place], ring.end - starts[place]),
                interval_s=interval_s,
                hum=hums[0][place],
                traces=traces[0],
                other_hum=hums[-1][place],
                other_traces=traces[-1],
                run=stacked_uv,
                place=place,
            )
            beats.append(beat)
        return DetectedBeats(beats, last)


def _count_lost(stretch: Stretch) -> int:
    """Count the lost frames. A loss marks every lead alike, so the first will do."""
    return int(np.count_nonzero(stretch.marks[0] & _LOST))
