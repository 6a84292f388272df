"""From counts to microvolts, with every doubtful sample marked and short gaps bridged."""

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.dsp.conditioning.stretch import Mark, Stretch
from hrecg_daemon.model.blocks import Block, Flags, StreamInfo, runs

LONG_GAP_S = 0.25
"""After a longer gap the electrodes may have drifted, so the filters are primed again."""
_SETTLING_S = 0.05
"""A channel that comes back from the rail is still slewing: priming on it would leave an offset."""
_STUCK_S = 2.0
"""No lead on a beating heart holds one value for longer."""


class StuckLeads:
    """Finds the stretches in which a lead is stuck.

    A file does not say when an electrode was off, but its lead then holds one value.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._longest = round(_STUCK_S * info.rate_hz)
        self._last: NDArray[np.int32] | None = None
        # A lead that has never moved is flat, not off: the result says so, and has its measures.
        self._still_for = np.full(len(info.leads), -np.inf)

    def find(self, block: Block) -> Flags | None:
        counts = block.counts
        moved = np.empty(counts.shape[::-1], bool)
        moved[:, 0] = False if self._last is None else counts[0] != self._last
        moved[:, 1:] = (counts[1:] != counts[:-1]).T
        self._last, stuck = counts[-1], None
        for lead, flags in enumerate(moved):
            moves = np.flatnonzero(flags)
            edges = np.concatenate([[-self._still_for[lead]], moves, [len(block)]])
            self._still_for[lead] = edges[-1] - edges[-2]
            for run in np.flatnonzero(np.diff(edges) > self._longest):
                stuck = np.zeros(counts.shape, bool) if stuck is None else stuck
                stuck[int(max(0, edges[run] + self._longest)) : int(edges[run + 1]), lead] = True
        return stuck


class SampleMarker:
    """Scales counts and marks the samples. A lost frame takes the values of the last good one."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._scale = np.array(info.uv_per_count)[:, None]
        self._settling = round(_SETTLING_S * info.rate_hz)
        self._long_gap = round(LONG_GAP_S * info.rate_hz)
        self._stuck = StuckLeads(info) if info.full_scale_counts is None else None
        self._held = np.zeros(len(info.leads))
        self._lost_run = self._long_gap  # Frames lost at the very start have nothing to hold.
        self._unsettled: dict[tuple[Mark, int], int] = {}
        """For a mark and a lead, how many more good frames it still covers."""

    def process(self, block: Block) -> Stretch:
        stretch = Stretch(
            np.multiply(block.counts.T, self._scale, order="C"),
            np.zeros(block.counts.shape[::-1], np.uint8),
        )
        faults = {} if block.lead_off is None else {Mark.LEAD_OFF: block.lead_off}
        if self._stuck is not None and (stuck := self._stuck.find(block)) is not None:
            faults[Mark.LEAD_OFF] = stuck | faults.get(Mark.LEAD_OFF, False)
        rail = self._info.full_scale_counts
        if rail is not None and np.count_nonzero(beyond := abs(block.counts) >= rail):
            faults[Mark.SATURATED] = beyond
        if faults or self._unsettled:
            self._mark(faults, ~block.lost, stretch)
        self._hold_over_losses(block, stretch)
        return stretch

    def _mark(self, faults: dict[Mark, Flags], good: Flags, stretch: Stretch) -> None:
        """Mark each fault in the stretch, and the settling after it.

        Settling is counted in good frames, since a lost one holds the faulty value.
        """
        seen = np.cumsum(good)
        spans = [(mark, lead, 0, left) for (mark, lead), left in self._unsettled.items()]
        spans += [
            (mark, lead, start, int(seen[start]) + count - 1 + self._settling)
            for mark, flags in faults.items()
            for lead, column in enumerate(flags.T)
            for start, count in runs(column & good)
        ]
        self._unsettled = {}
        for mark, lead, start, until in spans:
            stretch.marks[lead, start : np.searchsorted(seen, until) + 1] |= mark.value
            if until > seen[-1]:
                self._unsettled[mark, lead] = until - int(seen[-1])

    def _hold_over_losses(self, block: Block, stretch: Stretch) -> None:
        if np.count_nonzero(block.lost):
            position = np.arange(len(block))
            last_good = np.maximum.accumulate(np.where(block.lost, -1 - self._lost_run, position))
            lost = np.flatnonzero(block.lost)
            source = last_good[lost]
            stretch.uv[:, lost] = np.where(
                source >= 0, stretch.uv[:, np.maximum(source, 0)], self._held[:, None]
            )
            kind = np.where(lost - source > self._long_gap, Mark.GAP.value, Mark.BRIDGED.value)
            stretch.marks[:, lost] |= kind.astype(np.uint8)
            self._lost_run = len(block) - 1 - int(last_good[-1])
        else:
            self._lost_run = 0
        self._held = stretch.uv[:, -1]


class Bridge:
    """Draws a straight line across each short gap, holding samples back until it has closed."""

    def __init__(self, lead_count: int) -> None:
        self._waiting = Stretch.empty(lead_count)

    def process(self, stretch: Stretch) -> Stretch:
        stretch = Stretch.joined([self._waiting, stretch])
        bridged = (stretch.marks[0] & Mark.BRIDGED.value).astype(bool)
        ready = len(stretch)
        if gaps := runs(bridged):
            starts, counts = np.array(gaps).T
            if starts[-1] + counts[-1] == len(stretch):
                ready, starts, counts = starts[-1], starts[:-1], counts[:-1]
            lost = np.flatnonzero(bridged[:ready])
            start, count = np.repeat(starts, counts), np.repeat(counts, counts)
            uv = stretch.uv.copy()
            # Lost samples already hold the value before the gap, as does a long gap's next sample.
            rise = np.where(
                stretch.unusable[:, start + count], 0, uv[:, start + count] - uv[:, lost]
            )
            uv[:, lost] += rise * ((lost - start + 1) / (count + 1))
            stretch = Stretch(uv, stretch.marks)
        self._waiting = stretch[ready:]
        return stretch[:ready]

    def finish(self) -> Stretch:
        return self._waiting
