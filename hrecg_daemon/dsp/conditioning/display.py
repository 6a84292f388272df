"""The samples as they are shown. It shares nothing with what is measured, so it can rest."""

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.dsp.conditioning.dc import display_filter
from hrecg_daemon.dsp.conditioning.mains.follower import Follower
from hrecg_daemon.dsp.conditioning.mains.tiles import Tiles
from hrecg_daemon.dsp.conditioning.marking import SampleMarker
from hrecg_daemon.model.blocks import Block, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.processing import Stages

_SEEN_UV = 5.0
"""Mains, summed over the leads, that shows on a display."""


def refuse_unless_causal(settings: Stages) -> None:
    if settings.dc.mode == "zero-phase":
        raise InputError(
            'dc.mode = "zero-phase" needs the future of the signal, so it works only with '
            '`hrecg analyze`. Use "diagnostic" here.'
        )


class Display:
    def __init__(self, info: StreamInfo, settings: Stages) -> None:
        refuse_unless_causal(settings)
        lead_count = len(info.leads)
        self._marker = SampleMarker(info)
        self._mains = None
        if settings.mains.cancel != "off":
            self._mains = Follower(Tiles(info.rate_hz, lead_count, 0), lead_count, _SEEN_UV)
        self._dc = display_filter(settings.dc, info.rate_hz, lead_count)

    def process(self, block: Block) -> NDArray[np.float32]:
        """Filter a block for display, as [frames, leads] in µV.

        A lost frame repeats the last good.
        """
        stretch = self._marker.process(block)
        if self._mains is not None:
            stretch = self._mains.process(stretch)
        return np.ascontiguousarray(self._dc.process(stretch).uv.T, np.float32)
