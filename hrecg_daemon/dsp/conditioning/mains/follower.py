"""Takes mains out of the signal as it comes, for the display and the trigger.

These cannot wait for the beats to be found, so the mains of the last second is carried forward.
Tiles that hold a QRS have next to no weight. That is good to a few per cent, which is enough for
the eye; what is measured goes through `Canceller` instead.
"""

import numpy as np

from hrecg_daemon.dsp.conditioning.mains.tiles import (
    NOMINAL_HZ,
    STEP_TILES,
    Numbers,
    Tiles,
)
from hrecg_daemon.dsp.conditioning.stretch import Mark, Stretch
from hrecg_daemon.model.blocks import Floats

_BACK = np.arange(-44, 0)
"""The tiles that are used, counted back from the latest."""
_RECENCY = np.linspace(0.2, 1, len(_BACK))
_ORDERS = np.array([1, 3, 5])
_STEADY = 0.7
"""The share of a tone's power that must keep its phase for the tone to be mains."""


class Follower:
    def __init__(self, tiles: Tiles, lead_count: int, least_uv: float) -> None:
        """Follow the mains, keeping `tiles` up to date. Mains under `least_uv` is left alone."""
        self.tiles, self._least_uv = tiles, least_uv
        self._step = STEP_TILES * self.tiles.hop
        self._steps = 0
        # The mains to come, which is none until the first tiles are made.
        self._ahead = np.zeros((lead_count, self._step + self.tiles.length - self.tiles.hop))
        self._held = np.zeros((lead_count, 1))

    def process(self, stretch: Stretch) -> Stretch:
        tiles, count = self.tiles, len(stretch)
        if not count:
            return stretch
        tiles.add(stretch)
        if (more := -((self._ahead.shape[1] - count) // self._step)) > 0:
            steps = np.arange(self._steps, self._steps + more) + 1
            self._ahead, self._steps = np.hstack([self._ahead, self._predict(steps)]), steps[-1]
        mains, self._ahead = self._ahead[:, :count], self._ahead[:, count:]
        if np.count_nonzero(stretch.marks):
            # A lost frame repeats the last good one, so the same is taken from both.
            lost = stretch.marks[0] & (Mark.BRIDGED.value | Mark.GAP.value)
            last_good = np.maximum.accumulate(np.where(lost, 0, np.arange(1, count + 1)))
            mains = np.hstack([self._held, mains])[:, last_good]
        self._held = mains[:, -1:]
        return Stretch(stretch.uv - mains, stretch.marks)

    def _predict(self, steps: Numbers) -> Floats:
        """[leads, samples]: for each step, the mains that follows that many steps of tiles."""
        tiles = self.tiles
        mains = np.zeros((len(self._ahead), len(steps), self._step))
        firsts = STEP_TILES * steps + _BACK[0]
        family, hz, size_uv = tiles.rough(firsts, len(_BACK))
        if (strong := size_uv > self._least_uv).any():
            mains[:, strong] = self._carried_on(firsts[strong], family[strong], hz[strong])
        return mains.reshape(len(mains), -1)

    def _carried_on(self, firsts: Numbers, family: Numbers, hz: Floats) -> Floats:
        tiles = self.tiles
        phasors, weights, _ = tiles.take(firsts, len(_BACK), family)
        found, weights = phasors[:, _ORDERS - 1].astype(complex), weights * _RECENCY
        weights /= weights.sum(axis=2, keepdims=True) + 1e-12
        # Times count from the first sample to be predicted, which follows the latest tile.
        per_sample = 2j * np.pi / tiles.rate_hz * hz[:, None, None] * _ORDERS[:, None]
        ago = tiles.middle(_BACK) + tiles.hop - tiles.length
        weighted = found * weights[:, None]
        mean = np.vecdot(np.exp(per_sample * ago)[:, :, None], weighted)
        power = np.vecdot(found, weighted).real.sum(axis=2)
        present = (abs(mean) ** 2).sum(axis=2) > _STEADY * power
        gain = tiles.gain((hz - NOMINAL_HZ[family])[:, None] * _ORDERS)
        mean = (mean * (present * present[:, :1] / gain)[..., None]).round(3)
        # A step's carriers are those of one hop, turned on for each further hop.
        hops = np.exp(per_sample * tiles.hop * np.arange(STEP_TILES))
        starts = np.einsum("shl,shk->lskh", mean, hops)
        mains: Floats = (starts @ np.exp(per_sample * np.arange(tiles.hop))).real
        return mains.reshape(len(mains), len(hz), -1)
