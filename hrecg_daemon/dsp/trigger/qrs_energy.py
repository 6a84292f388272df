"""The trigger's front end: from all leads to the peaks that might be beats.

Each lead is split into a low band, where wide beats show, and a high band, which T waves and
electrode motion hardly reach. Every such channel's envelope is scaled by the height of its recent
beats and weighted by how far they stand above its background. A noisy or dead channel thus drops
out by itself, and neither polarity nor scale matters.

Every step works on a fixed grid of samples, so nothing depends on how the signal is cut up.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from hrecg_daemon.dsp.conditioning.stretch import Gatherer, Stretch, windows
from hrecg_daemon.model.blocks import Flags, Floats

_WORKING_HZ = 240
_BANDS_HZ = [(4.0, 14.0), (15.0, 30.0)]
_TICK_S = 0.012
_SMOOTHING_TICKS = 9
_FILTER_DELAY_S = 0.038

# Levels are renewed once a step. Spans are in steps, and each ends `_AHEAD` after its own step.
_STEP_TICKS = 20
_AHEAD = 2
_BACKGROUND_SPAN = 6
_BACKGROUND_QUANTILE = 0.3
_BEAT_SPAN = 7
"""Nearly always holds a beat. The median of five such maxima shrugs off artefacts and pauses."""
_HEIGHT_SPAN = 5 * _BEAT_SPAN
_WARM_UP = 2 * _BEAT_SPAN
_CLEAN_RATIO = 20.0
"""A channel gains no more weight once its beats stand this far above its background."""
_SILENCE_UV = 0.02
_LEAST_HEIGHT = 0.11


@dataclass(frozen=True)
class Peak:
    time_s: float
    height: float
    """1 for a typical recent beat."""
    background: float
    """The level of the background, on the same scale as the peak."""


class QrsEnergy:
    def __init__(self, rate_hz: float, lead_count: int) -> None:
        self._factor = max(1, int(rate_hz / _WORKING_HZ))
        working_hz = rate_hz / self._factor
        self._tick = round(_TICK_S * working_hz)
        self._tick_s = self._tick / working_hz
        self._bands = [
            signal.butter(2, band, "bandpass", fs=working_hz, output="sos") for band in _BANDS_HZ
        ]
        self._band_states = [np.zeros((len(sos), lead_count, 2)) for sos in self._bands]
        self._smoothing = signal.windows.hann(_SMOOTHING_TICKS + 2)[1:-1]
        self._smoothing /= self._smoothing.sum() * self._tick
        channels = len(self._bands) * lead_count

        # What each step leaves over for the next call.
        self._steps = Gatherer(self._factor * self._tick * _STEP_TICKS)
        self._slow = np.zeros((lead_count, 6))
        self._slow_bad = np.ones((lead_count, 7), bool)
        self._last_slow = np.zeros((lead_count, 1))
        self._power = np.zeros((channels, _SMOOTHING_TICKS - 1))
        self._envelope = np.zeros((channels, 0, _STEP_TICKS))
        self._warm = False
        self._edge = np.zeros((2, 2))
        self._ticks_done = 0

    @property
    def known_until_s(self) -> float:
        """Every peak before this time has been given out."""
        return self._time_s(self._ticks_done - 2)

    def process(self, stretch: Stretch) -> list[Peak]:
        if (steps := self._steps.add(stretch)) is None:
            return []
        envelope = np.hstack([self._envelope, self._envelopes(self._slopes(steps))])
        if not self._warm:
            if envelope.shape[1] < _WARM_UP:
                self._envelope = envelope
                return []
            # With no past to judge the first beats by, the opening seconds stand in for it.
            past = np.arange(_AHEAD + 1 - _HEIGHT_SPAN, 0) % _WARM_UP
            envelope, self._warm = np.hstack([envelope[:, past], envelope]), True
        self._envelope = envelope[:, 1 - _HEIGHT_SPAN :]
        return self._peaks(*self._combine(envelope))

    def finish(self) -> list[Peak]:
        """Push the last samples through, with unusable ones."""
        steps = _AHEAD + 2 + (0 if self._warm else _WARM_UP)
        shape = len(self._slow), steps * self._factor * self._tick * _STEP_TICKS
        before = float(self._edge[1, -1])
        peaks = self.process(Stretch(np.zeros(shape), np.full(shape, 255, np.uint8)))
        # The padding's silence must not make the last noise stand out.
        return [replace(peak, background=max(peak.background, before)) for peak in peaks]

    def _slopes(self, stretch: Stretch) -> Floats:
        """Differences at the working rate, free of pacing spikes and of the edges of gaps."""
        new = _sum_groups(stretch.uv, self._factor) / self._factor
        slow = np.hstack([self._slow, new])
        bad: Flags = np.hstack([self._slow_bad, _sum_groups(stretch.unusable, self._factor)])
        self._slow, self._slow_bad = slow[:, -6:], bad[:, -7:]

        # A spike stands far above its neighbours two samples off; a QRS has steep flanks there.
        before, middle, after = slow[:, 1:-5], slow[:, 3:-3], slow[:, 5:-1]
        flanks = abs(before - slow[:, :-6]) + abs(after - slow[:, 6:]) + abs(after - before)
        level = (before + after) / 2
        smooth = np.hstack(
            [self._last_slow, np.where(abs(middle - level) > 3 * flanks, level, middle)]
        )
        self._last_slow = smooth[:, -1:]
        slopes = np.diff(smooth)
        if bad.any():
            slopes[windows(bad, 8).any(axis=2)] = 0
        return slopes

    def _envelopes(self, slopes: Floats) -> Floats:
        """Give the smoothed envelopes of the band-filtered slopes, as [channels, steps, ticks]."""
        powers = []
        for i, sos in enumerate(self._bands):
            band, self._band_states[i] = signal.sosfilt(sos, slopes, zi=self._band_states[i])
            powers.append(_sum_groups(band * band, self._tick))
        power = np.hstack([self._power, np.vstack(powers)])
        self._power = power[:, 1 - _SMOOTHING_TICKS :]
        ticks = power.shape[1] - _SMOOTHING_TICKS + 1
        smooth = sum(weight * power[:, i : i + ticks] for i, weight in enumerate(self._smoothing))
        envelope: Floats = np.sqrt(smooth).reshape(len(power), -1, _STEP_TICKS)
        return envelope

    def _combine(self, envelope: Floats) -> tuple[Floats, Floats]:
        """The channels' weighted mean and its background, by tick, for each step that is ready."""
        channels, steps = len(envelope), envelope.shape[1] - _HEIGHT_SPAN + 1
        maxima = windows(envelope.max(axis=2), _BEAT_SPAN).max(axis=2)
        spans = windows(maxima, _HEIGHT_SPAN - _BEAT_SPAN + 1)
        _, _, height, _, tallest = np.moveaxis(np.sort(spans[:, :, ::_BEAT_SPAN]), 2, 0)

        recent = envelope[:, _HEIGHT_SPAN - _BACKGROUND_SPAN :, ::2].reshape(channels, -1)
        length = _BACKGROUND_SPAN * _STEP_TICKS // 2
        around = windows(recent, length)[:, :: _STEP_TICKS // 2]
        background = np.sort(around)[:, :, int(_BACKGROUND_QUANTILE * length)]
        # In and after a long pause the median is only noise, and the tallest peak is the beat.
        paused = (height < 5 * background) & (tallest > 15 * background) | (height < _SILENCE_UV)
        height = np.maximum(np.where(paused, tallest, height), _SILENCE_UV)

        ratio = height / (background + height / _CLEAN_RATIO)
        # A channel that has just gone dead looks perfectly clean, but no longer shows the beats.
        alive = np.minimum(1, maxima[:, -steps:] / (0.3 * height)) ** 2
        weight = ratio**2 * alive + 1e-12
        weight /= height * sum(weight)
        now = envelope[:, _HEIGHT_SPAN - 1 - _AHEAD :][:, :steps]
        combined = sum(w[:, None] * channel for w, channel in zip(weight, now, strict=True))
        return np.ravel(combined), np.repeat(sum(weight * background), _STEP_TICKS)

    def _peaks(self, combined: Floats, background: Floats) -> list[Peak]:
        both = np.hstack([self._edge, [combined, background]])
        first_tick = self._ticks_done - 1
        self._edge, self._ticks_done = both[:, -2:], self._ticks_done + len(combined)
        height = both[0, 1:-1]
        found = (height > both[0, :-2]) & (height >= both[0, 2:]) & (height > _LEAST_HEIGHT)
        return [
            Peak(self._time_s(first_tick + tick), float(height[tick]), float(both[1, tick + 1]))
            for tick in np.flatnonzero(found).tolist()
        ]

    def _time_s(self, tick: int) -> float:
        despiking_s = 3 * self._tick_s / self._tick
        return (tick + 1 - _SMOOTHING_TICKS / 2) * self._tick_s - despiking_s - _FILTER_DELAY_S


def _sum_groups(values: np.ndarray, size: int) -> np.ndarray:
    """Sums of consecutive groups along the last axis. (For flags, a sum is "any".)"""
    total = values[:, ::size].copy()
    for offset in range(1, size):
        total += values[:, offset::size]
    return total
