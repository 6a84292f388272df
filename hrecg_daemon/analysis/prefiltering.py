"""Whether the signal was filtered before it reached us, in words (docs/methods.md).

A notch rings and a low-pass smears the end of the QRS, and either imitates a late potential.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import signal

from hrecg_daemon.analysis.clipping import is_clipped
from hrecg_daemon.analysis.core import CoreSettings
from hrecg_daemon.analysis.pacing import Pacing
from hrecg_daemon.dsp.averaging.averager import Averager
from hrecg_daemon.dsp.conditioning.stretch import Rows, leads_in
from hrecg_daemon.dsp.conditioning.traces import Dip, Traces
from hrecg_daemon.model.blocks import Floats, StreamInfo
from hrecg_daemon.model.events import rate_of

_LEAST_RATE_HZ = 900
_LEAST_BEATS = 16
_ST_MS, _RINGING_MS, _QRS_MS = (90, 340), (130, 350), (-120, 120)
_SLOW_HZ, _LOW_HZ, _HIGH_HZ, _BEYOND_HZ = (26, 42), (65, 90), (180, 240), (295, 345)
_LEAST_NOISE = 1e-3
"""µV²/Hz in one beat. Skin always gives more: a signal with less is synthetic."""
# Each is the power in the high band over that in a lower one. Unfiltered PTB records have 0.11 or
# more in their noise, and 0.005 or more in their QRS.
_STEEP, _STEEP_FROM_SLOW = 0.1, 0.012
_SMOOTH, _VERY_SMOOTH = 0.015, 0.0025
_LEAD_STEEP_FROM_SLOW, _LEAD_SMOOTH = 0.005, 3e-4
"""One lead varies more than the mean of three, so more is asked before it is accused alone."""
_NO_QRS = 1e-3
"""µV²/Hz: a QRS with less in the high band has only rounding there."""
_CLIFF = 0.03
_RINGING_UV, _RINGING_OVER_NOISE, _RINGING_OVER_SIDES = 0.4, 15.0, 10.0
_BESIDE_DIP_HZ, _UNDER_NOISE, _FAINT_RINGING = (14, 24), 0.2, 0.5
_ONE_LEAD = 4.0
"""How many times deeper a dip must be to count when it shows in one lead alone."""


class Averaged(Protocol):
    """What is needed of an `Average`."""

    info: StreamInfo
    settings: CoreSettings
    averager: Averager
    rows: Rows

    def time_ms(self) -> Floats: ...
    def pacing(self) -> Pacing: ...
    def to_xyz(self, uv: Floats) -> Floats: ...


@dataclass(frozen=True)
class Prefiltering:
    words: str | None = None
    """The filters, in words that follow "the recording has been through"."""
    narrow: bool = False
    """Whether the filtering has also changed the band of the high-frequency QRS."""


def prefiltering(average: Averaged, traces: Traces) -> Prefiltering:
    stated, beats = average.info.prefiltering, average.averager.beats
    notch, narrowing = None, []
    if _can_tell(average) and average.settings.late_potentials.find_filters:
        time_ms, noise = average.time_ms(), average.to_xyz(average.averager.deviations())
        uv = average.to_xyz(average.averager.mean())
        between = _Spectrum(time_ms, noise * beats**0.5, _ST_MS)
        ringing_hz, ringing = _ringing(time_ms, uv, noise)
        if between.level(_SLOW_HZ) > _LEAST_NOISE or between.level(_LOW_HZ) > _LEAST_NOISE:
            narrowing += _low_pass(between, _Spectrum(time_ms, uv[None], _QRS_MS), traces)
            for dip in traces.dips if not narrowing else ():
                rings = dip.hz == ringing_hz and ringing > _FAINT_RINGING
                if rings or _share_of_noise(dip, average) < _UNDER_NOISE:
                    notch = f"a {dip.hz} Hz notch filter"
        if not (notch or narrowing) and ringing > 1:
            notch = f"a {ringing_hz} Hz notch filter, or has mains in step with the beats"
    # Smoothing and upsampling can flatten a peak too.
    softened = [] if narrowing else clipped_leads(average, average.rows)
    clipped = [lead for lead in average.info.leads if lead in (*traces.clipped, *softened)]
    if clipped and not traces.upsampled_from_hz:
        narrowing.append(f"clipping of the QRS in lead {', '.join(clipped)}")
    stated_narrow = "low-pass" in (stated or "")
    unstated = [words for words in narrowing if not (stated_narrow and "low-pass" in words)]
    unstated += [notch] if notch and "notch" not in (stated or "") else []
    parts = [stated, f"{' and '.join(unstated)} (found in the signal)" if unstated else None]
    return Prefiltering(" and ".join(filter(None, parts)) or None, stated_narrow or bool(narrowing))


def clipped_leads(average: Averaged, rows: Rows) -> list[str]:
    """Name the acquired leads in `rows` whose averaged QRS has been cut off."""
    if not _can_tell(average):
        return []
    time_ms, averager = average.time_ms(), average.averager
    uv, noise = averager.mean()[rows], averager.deviations()[:, rows]
    names = enumerate(leads_in(average.info.leads, rows))
    spikes_ms = average.pacing().ventricular_ms
    return [lead for i, lead in names if is_clipped(time_ms, uv[i], noise[:, i], spikes_ms)]


def _can_tell(average: Averaged) -> bool:
    return average.averager.beats >= _LEAST_BEATS and average.info.signal_rate_hz >= _LEAST_RATE_HZ


def _share_of_noise(dip: Dip, average: Averaged) -> float:
    """The dip's bottom, over the noise between beats to either side of it.

    A notch takes away the noise too, whereas a null in the QRS's own spectrum stops at it. So
    narrow a notch that leakage fills its dip rings instead.
    """
    columns, averager = list(map(average.info.leads.index, dip.floors)), average.averager
    noise = _Spectrum(
        average.time_ms(), averager.deviations()[:, columns] * averager.beats**0.5, _ST_MS
    )
    near, far = _BESIDE_DIP_HZ
    below, above = (
        noise.levels((dip.hz - far, dip.hz - near)),
        noise.levels((dip.hz + near, dip.hz + far)),
    )
    shares = np.array([*dip.floors.values()]) / np.sqrt(below * above)
    return float(min(np.exp(np.log(shares).mean()), _ONE_LEAD * shares.min()))


class _Spectrum:
    """Each lead's spectrum over part of the beat, summed over the first axis of `uv`."""

    def __init__(self, time_ms: Floats, uv: Floats, span_ms: tuple[float, float]) -> None:
        rate_hz = rate_of(time_ms)
        part = uv[..., slice(*np.searchsorted(time_ms, span_ms))]
        # The first difference keeps the T wave from leaking; its gain is then undone.
        hz, power = signal.periodogram(np.diff(part), rate_hz, "hann", round(rate_hz / 2))
        self.hz = hz[1:]
        self.power = power.sum(axis=0)[:, 1:] / (2 * np.sin(np.pi * self.hz / rate_hz)) ** 2
        self._live = self.power.any(axis=1) | ~self.power.any()
        self.power += 1e-15

    def level(self, band_hz: tuple[float, float]) -> float:
        """Give the geometric mean of a band's power density over the leads that are not flat."""
        return float(np.exp(np.log(self.levels(band_hz)[self._live]).mean()))

    def levels(self, band_hz: tuple[float, float]) -> Floats:
        """µV²/Hz in each lead. The median passes over what is left of the mains."""
        band = (self.hz >= band_hz[0]) & (self.hz <= band_hz[1])
        return np.asarray(np.median(self.power[:, band], axis=1))


def _low_pass(noise: _Spectrum, qrs: _Spectrum, traces: Traces) -> list[str]:
    """Describe any low-pass filter or upsampling that the signal shows.

    Muscle can steepen the noise, and a QRS can be smooth. Only a filter does both. After a very low
    corner both of the noise's bands hold only rounding, so a slower one is tried.
    """
    high, qrs_high = noise.level(_HIGH_HZ), qrs.level(_HIGH_HZ)
    slope, qrs_slope = high / noise.level(_LOW_HZ), qrs_high / qrs.level(_LOW_HZ)
    steep = slope < _STEEP or high < _STEEP_FROM_SLOW * noise.level(_SLOW_HZ)
    very_smooth = qrs_slope < _VERY_SMOOTH or qrs_high < _NO_QRS
    if traces.upsampled_from_hz and traces.upsampled_from_hz < _LEAST_RATE_HZ:
        return [f"upsampling from {traces.upsampled_from_hz:.0f} Hz"]
    # The steeper the noise, the less smooth the QRS need be.
    smooth = qrs_slope < min(_SMOOTH, _VERY_SMOOTH * (_STEEP / slope) ** 2)
    one_lead = noise.levels(_HIGH_HZ) < _LEAD_STEEP_FROM_SLOW * noise.levels(_SLOW_HZ)
    one_lead &= qrs.levels(_HIGH_HZ) < np.maximum(_LEAD_SMOOTH * qrs.levels(_LOW_HZ), _NO_QRS)
    one_lead &= noise.levels(_SLOW_HZ) > _LEAST_NOISE
    if (steep and (smooth or very_smooth)) or one_lead.any():
        return ["a low-pass filter, smoothing or upsampling"]
    if noise.level(_BEYOND_HZ) < _CLIFF * high:
        return ["upsampling from about 500 Hz, or a steep low-pass filter"]
    return []


def _ringing(time_ms: Floats, uv: Floats, noise: Floats) -> tuple[int, float]:
    """The mains' frequency nearest to a tone in the averaged ST segment, and the tone's power.

    A power over 1 shows a notch by itself, even where mains has filled its dip.
    """
    tone, chance = _Spectrum(time_ms, uv[None], _RINGING_MS), _Spectrum(time_ms, noise, _RINGING_MS)
    power = tone.power.sum(axis=0)
    peak = int(np.argmax(np.where(abs(tone.hz - 55) < 8, power, 0)))
    off_hz = abs(tone.hz - tone.hz[peak])
    amplitude_uv = np.sqrt(2 * power[peak] * 1500 / (_RINGING_MS[1] - _RINGING_MS[0]))
    strength = min(
        (amplitude_uv / _RINGING_UV) ** 2,
        power[peak] / (_RINGING_OVER_NOISE * chance.power[:, peak].sum()),
        power[peak] / (_RINGING_OVER_SIDES * power[(off_hz > 11) & (off_hz < 21)].mean()),
    )
    return 50 if tone.hz[peak] < 55 else 60, float(strength)
