"""Finds where a channel is at its amplifier's rail, or dead, before it is subtracted from another.

Afterwards it cannot be seen. Two railed channels cancel into a flat line, and with only one railed
the difference is the other electrode against the reference: a good ECG, of the wrong lead.

A live input is never still, so the sign is a value that is held. How long it must be held depends
on how much else speaks for a rail.
"""

from collections.abc import Sequence

import numpy as np

from hrecg_daemon.formats.reading.signal_file import Channel
from hrecg_daemon.model.blocks import Flags, Floats

_AT_STATED_RAIL_FRAMES = 2
"""One frame is not enough, since some programs state a signal's own extremes as its range."""
_AT_EXTREME_S = 0.005
"""For a channel's highest or lowest value so far, where that is large enough to be a rail."""
_SMALLEST_RAIL_UV = 3000
"""The narrowest range that we know of is a BrainAmp's, ±3.28 mV."""
_ANYWHERE_S = 1.0


class RailWatch:
    """Follows channels whose scales are in µV. How they are cut into pieces changes nothing."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        rails = [channel.rails or (-np.inf, np.inf) for channel in channels]
        self._low_rail, self._high_rail = np.array(rails, np.float64).T
        self._baseline = np.array([channel.baseline for channel in channels], np.float64)
        self._smallest_rail = _SMALLEST_RAIL_UV / np.abs([channel.scale for channel in channels])
        self._at_extreme_frames = max(round(_AT_EXTREME_S * channels[0].rate_hz), 4)
        self._anywhere_frames = round(_ANYWHERE_S * channels[0].rate_hz)
        self._last = np.full(len(channels), np.nan)
        self._held_frames = np.zeros(len(channels), np.int64)
        self._lowest = np.full(len(channels), np.inf)
        self._highest = np.full(len(channels), -np.inf)

    def find(self, values: Floats) -> Flags:
        """Which of the next [frames, channels] are railed. NaN is a missing sample."""
        if not len(values):
            return np.zeros(values.shape, np.bool_)
        held_frames = self._count_held(values)
        lowest = np.fmin(np.fmin.accumulate(values), self._lowest)
        highest = np.fmax(np.fmax.accumulate(values), self._highest)
        self._lowest, self._highest = lowest[-1], highest[-1]

        at_stated_rail = (values <= self._low_rail) | (values >= self._high_rail)
        large = np.abs(values - self._baseline) >= self._smallest_rail
        at_extreme = large & ((values == lowest) | (values == highest))
        railed = at_stated_rail & (held_frames >= _AT_STATED_RAIL_FRAMES)
        railed |= at_extreme & (held_frames >= self._at_extreme_frames)
        railed |= (held_frames >= self._anywhere_frames) & ~np.isnan(values)
        return np.asarray(railed)

    def _count_held(self, values: Floats) -> Floats:
        """For how many frames each channel has had its value. A gap does not end that."""
        frame = np.arange(1, len(values) + 1)[:, np.newaxis]
        known = np.vstack([self._last, values])
        if (missing := np.isnan(values)).any():
            latest = np.maximum.accumulate(np.where(missing, 0, frame))
            known[1:] = np.take_along_axis(known, latest, axis=0)
        changed = known[1:] != known[:-1]
        began = np.maximum.accumulate(np.where(changed, frame, 1 - self._held_frames))
        held_frames = frame - began + 1
        self._last, self._held_frames = known[-1], held_frames[-1]
        return np.asarray(held_frames)
