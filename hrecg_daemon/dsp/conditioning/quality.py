"""Each lead's noise, mains, wander and electrode offset before averaging, and any tone.

It needs no beats and no template, because it is wanted most when there are none.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from weakref import WeakSet

import numpy as np
from scipy import fft, signal

from hrecg_daemon.dsp.conditioning.repetition import Tone, log_spectra, strongest_tone, too_fast_bpm
from hrecg_daemon.dsp.conditioning.stretch import Gatherer, Mark, Stretch
from hrecg_daemon.dsp.conditioning.traces import EpochSampler
from hrecg_daemon.model.blocks import Floats, StreamInfo
from hrecg_daemon.model.result import LeadQuality

_PIECE_S = 0.2
"""Whole cycles of both 50 and 60 Hz, and short enough to fit between beats."""
_PIECES, _QUIET_PIECES = 20, 7
_BIN_HZ = 1 / _PIECE_S
_STRONG_UV2 = 100.0
_LATEST_EPOCHS = 3
_FAST_SHARE = 0.5


@dataclass(frozen=True)
class Quality:
    leads: dict[str, LeadQuality]
    tone: Tone | None = None
    too_fast_bpm: float | None = None
    """The rate of a pulse that the trigger cannot follow."""


@dataclass(frozen=True)
class _Reading:
    """The quality figures of one epoch, or their sum over many. NaN where a lead was unusable."""

    figures: Floats
    """[noise², 50 Hz², 60 Hz², wander, offset] by lead."""
    spectra: Floats
    too_fast_bpm: Floats


class _Sums:
    def __init__(self, readings: Iterable[_Reading] = ()) -> None:
        self.epochs = 0
        self._totals: list[Floats | float] = [0.0] * 3
        self._counts: list[Floats | float] = [0.0] * 3
        for reading in readings:
            self.add(reading)

    def add(self, reading: _Reading) -> None:
        self.epochs += 1
        for part, values in enumerate(vars(reading).values()):
            known = values == values
            self._totals[part] += np.where(known, values, 0)
            self._counts[part] += known

    def mean(self) -> _Reading:
        """Give the mean reading. A pulse counts only if it was there for much of the time."""
        least = (1, 1, _FAST_SHARE * self.epochs)
        return _Reading(
            *(
                total / np.where(np.greater_equal(count, enough), count, np.nan)
                for total, count, enough in zip(self._totals, self._counts, least, strict=True)
            )
        )


class StretchSums(_Sums):
    """The readings of the epochs that lie wholly within a stretch."""

    def __init__(self, first: int) -> None:
        super().__init__()
        self.first = first


class QualityMonitor:
    """Measures each lead's signal quality before DC removal, in epochs of four seconds."""

    def __init__(self, info: StreamInfo) -> None:
        self._leads, self._rate_hz = info.leads, info.rate_hz
        self._piece = round(_PIECE_S * info.rate_hz)
        self._epoch = _PIECES * self._piece
        self._window = signal.windows.hann(self._piece, sym=False)
        self._gatherer = Gatherer(self._epoch)
        self._passed = 0
        self._unclaimed: deque[tuple[int, _Reading]] = deque()
        """Each reading with its epoch's end, until no stretch can still end before that."""
        self.sampler = EpochSampler(self._epoch)
        self._stretches: WeakSet[StretchSums] = WeakSet()
        self._recent: deque[Stretch | _Reading] = deque(maxlen=_LATEST_EPOCHS)
        """An epoch that is not sampled is read only if `latest` is asked for."""
        self._latest: Quality | None = None

    def process(self, stretch: Stretch) -> None:
        if (whole := self._gatherer.add(stretch)) is None:
            return
        epochs = {
            self._passed + 1 + at // self._epoch: whole[at : at + self._epoch]
            for at in range(0, len(whole), self._epoch)
        }
        self._passed, self._latest = self._passed + len(epochs), None
        sampled = list(filter(self.sampler.is_sampled, epochs))
        read = dict(zip(sampled, self._read([epochs[n] for n in sampled]), strict=True))
        self._unclaimed += [(n * self._epoch, reading) for n, reading in read.items()]
        self._recent += [read.get(n, epoch) for n, epoch in epochs.items()]

    def latest(self) -> Quality:
        """Give the quality of the last few epochs.

        A lead that has been off is judged on the time since.
        """
        if self._latest is None:
            readings = [r if isinstance(r, _Reading) else self._read([r])[0] for r in self._recent]
            self._recent = deque(readings, _LATEST_EPOCHS)
            if not readings:
                return Quality({})
            figures = np.array([reading.figures for reading in reversed(readings)])
            stale = np.isnan(figures).cumsum(axis=0) > 0
            middle = np.maximum(0, np.count_nonzero(~stale, axis=0) - 1) // 2
            ranked = np.sort(np.where(stale, np.nan, figures), axis=0)
            steady, mean = np.take_along_axis(ranked, middle[None], 0)[0], _Sums(readings).mean()
            self._latest = self._describe(_Reading(steady, mean.spectra, mean.too_fast_bpm))
        return self._latest

    def begin_sums(self, first: int) -> StretchSums:
        """Begin to sum the readings from this frame on, for as long as the sums are held."""
        sums = StretchSums(first)
        self._stretches.add(sums)
        return sums

    def settle(self, index: int) -> None:
        """Count the readings that end by this frame. No stretch may begin or end before it."""
        while self._unclaimed and self._unclaimed[0][0] <= index:
            epoch_end, reading = self._unclaimed.popleft()
            for sums in self._stretches:
                if epoch_end - self._epoch >= sums.first:
                    sums.add(reading)

    def of_stretch(self, settled: StretchSums, end: int) -> Quality:
        """Give the quality of a stretch that ends at this frame."""
        sums = deepcopy(settled)
        for epoch_end, reading in self._unclaimed:
            if sums.first + self._epoch <= epoch_end <= end:
                sums.add(reading)
        if not sums.epochs:
            return Quality(self._by_lead(np.full((5, len(self._leads)), np.nan)))
        return self._describe(sums.mean())

    def _describe(self, mean: _Reading) -> Quality:
        tone = strongest_tone(mean.spectra, self._rate_hz, self._epoch)
        if np.isnan(mean.too_fast_bpm):
            return Quality(self._by_lead(mean.figures), tone)
        # So fast a pulse has lines that stand alone.
        return Quality(self._by_lead(mean.figures), None, round(float(mean.too_fast_bpm), 0))

    def _read(self, epochs: Sequence[Stretch]) -> list[_Reading]:
        if not epochs:
            return []
        uv = np.stack([epoch.uv for epoch in epochs])
        marks = np.array([np.bitwise_or.reduce(epoch.marks, axis=1) for epoch in epochs])
        unusable = marks > Mark.BRIDGED.value
        figures, spectra = self._figures(uv.swapaxes(0, 1)), log_spectra(uv, self._rate_hz)
        spectra[unusable] = figures[:4, unusable.T] = np.nan
        # Too high an offset saturates a lead, but that of an electrode which is off means nothing.
        figures[4, (marks & Mark.LEAD_OFF.value > 0).T] = np.nan
        rates_bpm = too_fast_bpm(uv * ~unusable[..., None] if unusable.any() else uv, self._rate_hz)
        return list(map(_Reading, np.moveaxis(figures, 2, 0), spectra, rates_bpm))

    def _figures(self, uv: Floats) -> Floats:
        """Measure the quality of [leads, epochs, samples], as [the five figures, leads, epochs]."""
        shape = len(self._leads), -1, _PIECES, self._piece
        pieces = uv.reshape(shape)
        levels = pieces.mean(axis=3)
        # The first difference takes out the baseline and its slope; its gain is undone below.
        slopes = np.diff(pieces, append=pieces[..., -1:])
        top = min(round(250 / _BIN_HZ), self._piece * 2 // 5)
        spectra = fft.rfft(slopes * self._window)[..., 1 : top + 1]
        gain = (2 * np.sin(np.pi * np.arange(1, top + 1) / self._piece)) ** 2
        power = (spectra.real**2 + spectra.imag**2) * (
            2 / (self._piece * (self._window**2).sum() * gain)
        )

        def band(low_hz: float, high_hz: float) -> Floats:
            total: Floats = power[..., round(low_hz / _BIN_HZ) - 1 : round(high_hz / _BIN_HZ)].sum(
                axis=-1
            )
            return total

        # The pieces with the least of the QRS's own band are those between beats.
        quiet = np.argsort(band(15, 35).sum(axis=0), axis=1, kind="stable")[None, :, :_QUIET_PIECES]
        power = np.take_along_axis(power, quiet[..., None], axis=2).mean(axis=2)
        floor = (band(40, 40) + band(70, 80)) / 4
        # Under a Hann window two thirds of a tone's power falls in its own bin.
        mains = [1.5 * np.maximum(0, band(hz, hz) - floor) for hz in (50, 60)]
        noise = np.maximum(0, band(40, top * _BIN_HZ) - np.maximum(*mains))
        noise = np.where(np.maximum(*mains) > _STRONG_UV2, _between_lines(power, mains), noise)
        # A median over 0.8 s lies on the baseline, whatever the beats do.
        thinned = uv.reshape(shape[0], -1, _PIECES // 4, 4 * self._piece)[..., :: self._piece // 10]
        wander = np.ptp(np.sort(thinned)[..., thinned.shape[-1] // 2], axis=2)
        return np.array([noise, *mains, wander, levels.mean(axis=2)])

    def _by_lead(self, reading: Floats) -> dict[str, LeadQuality]:
        mains_hz = 60 if np.nansum(reading[2]) > np.nansum(reading[1]) else 50
        figures = [
            np.sqrt(reading[0]).round(2),
            np.sqrt(reading[1 if mains_hz == 50 else 2]).round(2),
            reading[3].round(0),
            (reading[4] / 1000).round(1),
        ]
        found = {}
        for lead, *values in zip(self._leads, *figures, strict=True):
            noise_uv, mains_uv, wander_uv, offset_mv = (
                None if np.isnan(value) else float(value) for value in values
            )
            # In heavy noise a little always stands over the floor by chance.
            humming = mains_uv is not None and mains_uv > 0.5 * (noise_uv or 0)
            found[lead] = LeadQuality(
                noise_uv=noise_uv,
                mains_uv=mains_uv,
                mains_hz=mains_hz if humming else None,
                wander_uv=wander_uv,
                offset_mv=offset_mv,
                advice=[],
            )
        return found


def _between_lines(power: Floats, mains: list[Floats]) -> Floats:
    """The noise from 40 Hz up, from the bins that strong mains and its harmonics leave clear."""
    hz = _BIN_HZ * np.arange(1, power.shape[-1] + 1)
    band = hz >= 40
    at_50, at_60 = (
        power[..., band & (abs((hz + line / 2) % line - line / 2) >= 3 * _BIN_HZ)].mean(axis=-1)
        for line in (50, 60)
    )
    noise: Floats = np.where(mains[0] > mains[1], at_50, at_60) * np.count_nonzero(band)
    return noise
