"""The traces that a notch, clipping or crude upsampling leave in a stream of samples.

Most ECG files have been filtered, and few say so. What shows better in an average of beats is
looked for there (analysis/prefiltering.py).
"""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from hrecg_daemon.dsp.conditioning.stretch import Gatherer, Stretch
from hrecg_daemon.model.blocks import Flags, Floats, StreamInfo, runs

_EPOCH_S = 4
"""Long enough to see to the bottom of a notch of Q 30, which is under 2 Hz wide."""
_LEAST_EPOCHS, _SPARSEST = 3, 10
_HZ = np.arange(30 * _EPOCH_S, 80 * _EPOCH_S) / _EPOCH_S
_SIDES_HZ = ((5, 9), (12, 19))
"""From a notch to what it is compared with. The farther pair lies outside a wide band-stop."""
_DIP, _SURE_EPOCHS = 0.12, 6
"""A spectrum of fewer epochs has deeper dips by chance, so more is asked of it."""
_LEAD_DIP = 0.005
"""For a notch in one lead only. A single lead's QRS can have a dip of 0.01 by nature."""
_PLATEAU_MS, _CLIFF_UV = (2.9, 80), 8.0
"""No QRS holds one value for this long between two flanks as steep as this, each millisecond."""
_CLIPPED_SHARE = 0.25
_CYCLE, _UNEVEN = 40, 0.6
"""Upsampling by 2, 2.5, 4, 5 or 8 repeats its pattern within this many samples."""


@dataclass(frozen=True)
class Dip:
    """A dip in the spectrum at the mains' frequency.

    A notch makes one, but so can a QRS's own shape.
    """

    hz: int
    floors: Mapping[str, float]
    """µV²/Hz at its bottom, in the leads that show it."""


@dataclass(frozen=True)
class Traces:
    dips: tuple[Dip, ...] = ()
    clipped: tuple[str, ...] = ()
    upsampled_from_hz: float | None = None


class EpochSampler:
    """Chooses the epochs to read. Each changes the conclusions less, so a long phase is sampled."""

    def __init__(self, epoch_frames: int) -> None:
        self._epoch_frames = epoch_frames
        self._epochs_before_phases = [0]

    def begin_phase(self, frame: int) -> None:
        """Read every epoch again from this frame, which must be yet to come."""
        insort(self._epochs_before_phases, math.ceil(frame / self._epoch_frames))

    def place_in_phase(self, epoch: int) -> int:
        """Give an epoch's number among the whole epochs of its phase. Both count from 1."""
        starts = self._epochs_before_phases
        return epoch - starts[bisect_left(starts, epoch) - 1]

    def is_sampled(self, epoch: int) -> bool:
        place = self.place_in_phase(epoch)
        return place % min(1 + place // 32, _SPARSEST) == 0


class TraceFinder:
    """Looks for the traces of a notch, clipping or upsampling.

    It takes the signal before DC removal, which would tilt a flat top.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._leads, self._rate_hz = info.leads, info.rate_hz
        self._epoch = round(_EPOCH_S * info.rate_hz)
        self._window = signal.windows.hann(self._epoch, sym=False)[1:]
        self._bins = np.rint(_HZ * _EPOCH_S).astype(int)
        self._gatherer = Gatherer(self._epoch)
        self.sampler = EpochSampler(self._epoch)
        self._passed = self._epochs = self._epochs_of_phase = 0
        self._spectrum = np.zeros((len(info.leads), len(_HZ)))
        self._spectra = np.zeros(len(info.leads))
        self._log_usual = np.zeros(len(info.leads))
        self._clipped = np.zeros(len(info.leads))
        self._bends = np.zeros(_CYCLE)
        self._found = deque([(0, Traces())])

    def process(self, stretch: Stretch) -> None:
        if (epochs := self._gatherer.add(stretch)) is None:
            return
        for start in range(0, len(epochs), self._epoch):
            self._passed += 1
            if self.sampler.is_sampled(self._passed):
                self._add(epochs[start : start + self._epoch])

    def before(self, index: int) -> Traces:
        """What the signal up to this sample shows. Ask in order of time."""
        while len(self._found) > 1 and self._found[1][0] <= index:
            self._found.popleft()
        return self._found[0][1]

    def _add(self, epoch: Stretch) -> None:
        steps = np.diff(epoch.uv)
        usable = ~epoch.unusable.any(axis=1)
        power = abs(fft.rfft(steps * self._window, self._epoch)[:, self._bins]) ** 2
        # Each epoch counts alike, so that one artefact cannot fill a dip.
        usual = np.sort(power)[:, len(_HZ) * 3 // 4]
        usable &= usual > 0
        self._spectrum[usable] += power[usable] / usual[usable, None]
        self._log_usual[usable] += np.log(usual[usable])
        self._spectra += usable
        # A filter is the whole recording's, but a QRS may be clipped in one phase alone.
        if self.sampler.place_in_phase(self._passed) == 1:
            self._clipped[:] = self._epochs_of_phase = 0
        self._epochs_of_phase += 1
        self._clipped += list(map(self._is_flat_topped, epoch.uv, epoch.marks == 0))
        bends = abs(np.diff(steps[usable])).sum(axis=0)
        places = (self._passed * self._epoch + np.arange(len(bends))) % _CYCLE
        self._bends += np.bincount(places, bends)
        self._epochs += 1
        if self._epochs >= _LEAST_EPOCHS:
            clipped = np.flatnonzero(self._clipped > max(1, _CLIPPED_SHARE * self._epochs_of_phase))
            found = Traces(
                tuple(self._dips()), tuple(self._leads[i] for i in clipped), self._upsampled()
            )
            if found != self._found[-1][1]:
                self._found.append((self._passed * self._epoch, found))

    def _dips(self) -> Iterator[Dip]:
        if not len(used := np.flatnonzero(self._spectra >= _LEAST_EPOCHS)):
            return
        levels = np.log(self._spectrum[used] + 1e-12)
        rows = np.vstack([levels.mean(axis=0), levels])
        limits = np.array([_DIP, *[_LEAD_DIP] * len(levels)]) * min(1, self._epochs / _SURE_EPOCHS)
        for hz in (50, 60):
            deep = _depths(rows, hz) < limits
            if (showing := used[deep[0] | deep[1:]]).size:
                spectra = self._spectra[showing]
                bottoms = self._spectrum[showing][:, abs(_HZ - hz) <= 1].min(axis=1) / spectra
                bottoms *= np.exp(self._log_usual[showing] / spectra)
                gain = (2 * np.sin(np.pi * hz / self._rate_hz)) ** 2 * (self._window @ self._window)
                floors = (2 * bottoms / (gain * self._rate_hz)).tolist()
                yield Dip(
                    hz, {self._leads[i]: floor for i, floor in zip(showing, floors, strict=True)}
                )

    def _is_flat_topped(self, uv: Floats, good: Flags) -> bool:
        """Tell whether the lead rises steeply to its extreme, holds it, and falls as steeply."""
        per_ms = self._rate_hz / 1000
        least, most = (max(3, ms * per_ms) for ms in _PLATEAU_MS)
        for rail in (uv.max(), uv.min()):
            if np.count_nonzero(at_rail := uv == rail) < least:
                continue
            for start, count in runs(at_rail & good):
                flanks_uv = abs(uv.take([start - 2, start + count + 1], mode="clip") - rail)
                if least <= count <= most and flanks_uv.min() * per_ms > 2 * _CLIFF_UV:
                    return True
        return False

    def _upsampled(self) -> float | None:
        """Give the rate that the signal was crudely upsampled from, or None.

        Samples that were joined by straight lines, or repeated, bend only at the first ones.
        """
        pattern = abs(fft.rfft(self._bends))
        lines = np.flatnonzero(pattern[1:] > _UNEVEN * pattern[0]) + 1
        return float(self._rate_hz * lines[0] / _CYCLE) if len(lines) else None


def _depths(levels: Floats, hz: float) -> Floats:
    """The least power within 1 Hz, over that to either side. `levels` has log spectra as rows.

    A very regular heart has a spectrum of lines, so the sides too are taken at their lowest.
    """
    off_hz = _HZ - hz

    def side(sign: int, near: float, far: float) -> Floats:
        there = np.sort(levels[:, (sign * off_hz >= near) & (sign * off_hz <= far)])
        return there[:, there.shape[1] // 8]

    beside = np.maximum(*((side(-1, *span) + side(1, *span)) / 2 for span in _SIDES_HZ))
    return np.asarray(np.exp(levels[:, abs(off_hz) <= 1].min(axis=1) - beside))
