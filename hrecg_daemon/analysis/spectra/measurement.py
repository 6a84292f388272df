"""Spectra of the end of the QRS. The 1991 standard leaves them unstandardised: no verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import signal

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.lead_algebra import late_potential_leads
from hrecg_daemon.analysis.protocol import Analyser, Finding
from hrecg_daemon.analysis.simson import LEAST_RATE_HZ
from hrecg_daemon.analysis.spectra.declaration import (
    HIGH_BAND_HZ,
    LOW_BAND_HZ,
    MAP_START_MS,
    MAP_STEP_MS,
    MAP_WINDOW_MS,
    MAP_WINDOWS,
    ST_MS,
    TERMINAL_MS,
    Spectra,
)
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import Waveform

_TOP_HZ = 300
_NARROW = (
    "The standard wants 300 Hz of bandwidth for spectra, and at 1 kHz the chip gives 262 Hz: "
    "use chip.rate_hz = 2000 for them."
)


@dataclass(frozen=True)
class Spectrum:
    frequency_hz: Floats
    power: Floats
    """[frequencies, leads] in µV²/Hz."""


@dataclass(frozen=True)
class SpectroTemporalMap:
    start_ms: Floats
    """The time at which each window starts."""
    frequency_hz: Floats
    power: Floats
    """[windows, frequencies, leads] in µV²/Hz."""


class SpectraAnalyser(Analyser):
    def __init__(self, average: Average) -> None:
        self._average = average

    def measure(self, earlier: Mapping[str, Finding], *, final: bool) -> Finding:
        average, info = self._average, self._average.info
        offset_ms = getattr(earlier["late_potentials"].part, "offset_ms", None)
        if not final or offset_ms is None or info.signal_rate_hz < LEAST_RATE_HZ:
            return Finding()
        leads = late_potential_leads(average.leads).of(average.waveform())
        warnings = [_NARROW] if info.sinc3 and info.rate_hz < 2000 else []
        return Finding(area_ratios(leads, offset_ms), warnings)


def spectrum(leads: Waveform, offset_ms: float) -> Spectrum:
    """Give the spectrum of the QRS's last 40 ms with the ST segment, from unfiltered leads."""
    return _spectrum(leads, offset_ms - TERMINAL_MS, TERMINAL_MS + ST_MS)


def spectro_temporal_map(leads: Waveform, offset_ms: float) -> SpectroTemporalMap:
    """25 windows of 80 ms, 3 ms apart, from 20 ms before the QRS's end."""
    start_ms = offset_ms + MAP_START_MS + MAP_STEP_MS * np.arange(MAP_WINDOWS)
    each = [_spectrum(leads, float(start), MAP_WINDOW_MS) for start in start_ms]
    return SpectroTemporalMap(start_ms, each[0].frequency_hz, np.array([one.power for one in each]))


def area_ratios(leads: Waveform, offset_ms: float) -> Spectra:
    terminal = spectrum(leads, offset_ms)

    def area(low_hz: float, high_hz: float) -> list[float]:
        band = (terminal.frequency_hz > low_hz - 0.5) & (terminal.frequency_hz < high_hz + 0.5)
        return [float(np.trapezoid(lead)) for lead in terminal.power[band].T]

    high_areas, low_areas = area(*HIGH_BAND_HZ), area(*LOW_BAND_HZ)
    return Spectra(
        start_ms=round(offset_ms - TERMINAL_MS, 1),
        end_ms=round(offset_ms + ST_MS, 1),
        area_ratio={
            lead: float(f"{high / low:.4g}") if low else None
            for lead, high, low in zip(leads.leads, high_areas, low_areas, strict=True)
        },
    )


def _spectrum(leads: Waveform, start_ms: float, length_ms: float) -> Spectrum:
    """Give the spectrum of one stretch of the leads.

    The mean is removed, the window is a four-term Blackman-Harris, and the stretch is padded to
    give a point per hertz.
    """
    rate_hz = leads.rate_hz
    length = round(length_ms / 1000 * rate_hz)
    first = min(int(np.searchsorted(leads.time_ms, start_ms)), len(leads.time_ms) - length)
    frequency_hz, power = signal.periodogram(
        leads.uv[first : first + length], rate_hz, "blackmanharris", round(rate_hz), axis=0
    )
    shown = frequency_hz <= _TOP_HZ
    return Spectrum(frequency_hz[shown], power[shown])
