"""A recording to replay. Each reader process imports this module, so it imports little itself."""

from dataclasses import dataclass

import numpy as np

from hrecg_daemon.model.blocks import Block, LeadSystem, StreamInfo
from hrecg_daemon.model.errors import InputError


@dataclass(frozen=True)
class Made:
    """A recording of a 1 mV tone, made as it is read. Calling it opens it."""

    rate_hz: float = 1000.0
    frames: int = 2000
    frequency_hz: float = 200.0
    leads: tuple = ("X", "Y", "Z")
    missing: tuple = ()
    fails_at: int | None = None
    warnings: tuple = ()

    def __call__(self):
        return self

    @property
    def info(self):
        return StreamInfo(self.rate_hz, self.leads, (0.01,) * len(self.leads), LeadSystem.FRANK)

    def blocks(self):
        for first in range(0, self.frames, 700):
            if self.fails_at is not None and first >= self.fails_at:
                raise InputError("Line 9 is not a number.")
            index = np.arange(first, min(first + 700, self.frames))
            tone_uv = 1000 * np.sin(2 * np.pi * self.frequency_hz * (index / self.rate_hz))
            uv = np.tile(tone_uv[:, None], len(self.leads))
            lost = np.isin(index, self.missing)
            yield Block(first, np.rint(100 * uv * ~lost[:, None]).astype(np.int32), lost)
