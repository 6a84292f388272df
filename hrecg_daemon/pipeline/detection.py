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

LONGEST_PIECE_S = 60.0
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
class Run:
    beats: list[CutBeat]
    until: int
    """No beat up to this frame is still to come."""


class _Group:
    """Leads whose mains and whose traces of filters are found together, and from no others."""

    def __init__(self, info: StreamInfo, rows: Rows, window: Window) -> None:
        self.rows, self.leads = rows, leads_in(info.leads, rows)
        self.traces = TraceFinder(replace(info, leads=self.leads))
        self.tiles = Tiles(info.rate_hz, len(self.leads), _HISTORY_S)
        before, length = window.before + window.margin, window.length + 2 * window.margin
        self.canceller = Canceller(self.tiles, before, length)


class BeatDetector:
    def __init__(self, info: StreamInfo, settings: Stages, window: Window) -> None:
        low_hz, high_hz = _RATE_RANGE_HZ
        if not 0.999 * low_hz <= info.rate_hz <= high_hz:
            raise InputError(
                f"The sample rate is {info.rate_hz:g} Hz; it must be {low_hz} to {high_hz} Hz."
            )
        lead_count = len(info.leads)
        self._info, self._window = info, window
        self._marker = SampleMarker(info)
        self._batch: list[Stretch] = []
        self._batched = 0
        self._latest_marks = np.zeros(lead_count, np.uint8)
        self._bridge = Bridge(lead_count)
        self._dc = averaging_filter(settings.dc, info.rate_hz, lead_count)
        self._piece = round(LONGEST_PIECE_S * info.rate_hz)
        self._history = round(_HISTORY_S * info.rate_hz)
        self._ring = RingBuffer(lead_count, self._piece + self._history)
        self._due: deque[int] = deque()
        self._lost = 0
        self.quality = QualityMonitor(info)
        self.pulse = Pulse(info.rate_hz)
        self._cancelling = settings.mains.cancel != "off"
        self._groups = [_Group(info, rows, window) for rows in lead_groups(info.leads)]
        first, least_uv = self._groups[0], _TROUBLING_UV if self._cancelling else np.inf
        self._follower = Follower(first.tiles, len(first.leads), least_uv)
        self._trigger = Trigger(settings.trigger, info.rate_hz, len(first.leads))
        self._triggers: deque[int] = deque(maxlen=_TRIGGERS_KEPT)
        self._recent_hums: deque[tuple[Hum | None, Hum | None]] = deque(maxlen=_RECENT_BEATS)

    def new_mains_meter(self) -> MainsMeter:
        return MainsMeter([group.leads for group in self._groups], cancelling=self._cancelling)

    def expect_phase(self, frame: int) -> None:
        """Look at the signal afresh from this frame, which must be yet to come."""
        self.quality.sampler.begin_phase(frame)
        for group in self._groups:
            group.traces.sampler.begin_phase(frame)

    def take(self, block: Block) -> Iterator[Run]:
        """Add a block to the batch, and once that is full, yield the beats that it completes.

        As with any generator, nothing happens until the caller iterates.
        """
        stretch = self._marker.process(block)
        self._latest_marks = stretch.marks[:, -1]
        self._batch.append(stretch)
        self._batched += len(stretch)
        if self._batched >= _BATCH_S * self._info.rate_hz:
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

    def finish(self) -> Iterator[Run]:
        yield from self._flush()
        yield from self._search(self._remove_dc(self._bridge.finish()))
        yield from self._search(self._dc.finish())
        self._due += self._trigger.finish()
        yield self._cut_until(max([self._ring.end, *self._due]))

    def lost_before(self, index: int) -> int:
        """How many frames were lost before this one, which must lie in the latest run."""
        after = self._ring.read(index, self._ring.end).marks[0] if index < self._ring.end else 0
        return self._lost - int(np.count_nonzero(after & _LOST))

    def _flush(self) -> Iterator[Run]:
        if self._batch:
            stretch, self._batch, self._batched = Stretch.joined(self._batch), [], 0
            yield from self._search(self._remove_dc(self._bridge.process(stretch)))

    def _remove_dc(self, stretch: Stretch) -> Stretch:
        self.quality.process(stretch)
        for group in self._groups:
            group.traces.process(stretch.of(group.rows))
        return self._dc.process(stretch)

    def _search(self, stretch: Stretch) -> Iterator[Run]:
        first, *others = self._groups
        for start in range(0, len(stretch), self._piece):
            piece = stretch[start : start + self._piece]
            self._ring.write(piece)
            self._lost += int(np.count_nonzero(piece.marks[0] & _LOST))
            self._due += self._trigger.process(self._follower.process(piece.of(first.rows)))
            for group in others:
                group.tiles.add(piece.of(group.rows))
            yield self._cut_until(self._trigger.decided_until - first.canceller.reach)
        self.quality.settle(self._ring.end - self._history)

    def _cut_until(self, last: int) -> Run:
        if not (ready := [index for index in self._due if index <= last]):
            return Run([], last)
        window, ring, triggers = self._window, self._ring, [*self._triggers, *self._due]
        starts = [index - window.before - window.margin for index in ready]
        parts = [ring.read(start, start + window.length + 2 * window.margin) for start in starts]
        run = np.array([part.uv for part in parts])
        cuts = list(map(Stretch, run, np.array([part.marks for part in parts])))
        hums = [
            group.canceller.process(ready, triggers, cuts * self._cancelling, group.rows)
            for group in self._groups
        ]
        beats = []
        for i, index in enumerate(ready):
            interval_s = (index - self._triggers[-1]) / window.rate_hz if self._triggers else None
            self._triggers.append(self._due.popleft())
            recorded = range(-starts[i], ring.end - starts[i])
            traces = [group.traces.before(index) for group in self._groups]
            hums_and_traces = hums[0][i], traces[0], hums[-1][i], traces[-1]
            beats.append(CutBeat(index, cuts[i], recorded, interval_s, *hums_and_traces, run, i))
        return Run(beats, last)
