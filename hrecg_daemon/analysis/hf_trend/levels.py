"""The high-frequency QRS and the ST level of an average, between the baseline's QRS limits."""

from dataclasses import dataclass

import numpy as np

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.hf_qrs.measurement import band_passed
from hrecg_daemon.analysis.simson import LEAST_RATE_HZ
from hrecg_daemon.dsp.averaging.qrs import unfiltered_qrs
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.model.leads import INDEPENDENT

_PR_MS = (-20.0, -5.0)
"""The PR segment, in ms from the QRS's onset."""
_ST_MS, _NOISE_MS = (50.0, 70.0), (40.0, 200.0)
"""The ST level's window and the noise's, in ms from the QRS's offset."""
_CHANCE_SD = 2.0


@dataclass(frozen=True)
class Levels:
    """What is measured on one average. Each array is [leads]."""

    rms_uv: Floats
    noise_uv: Floats
    st_uv: Floats


class Baseline:
    """The average that later ones are compared with.

    `average` tells how the leads are made, and `uv` is [acquired leads, window].
    """

    def __init__(self, average: Average, uv: Floats) -> None:
        self._average, self._time_ms = average, average.time_ms()
        standard = [i for i, lead in enumerate(average.leads) if lead in INDEPENDENT]
        onset_ms, offset_ms = unfiltered_qrs(
            self._time_ms, average.to_leads(uv)[standard or slice(None)].T
        )
        self._qrs, self._pr = self._span(0, (onset_ms, offset_ms)), self._span(onset_ms, _PR_MS)
        self._st, self._noise = self._span(offset_ms, _ST_MS), self._span(offset_ms, _NOISE_MS)
        self._slope = np.diff(uv)[:, average.window.qrs]
        band = average.settings.hf_qrs
        self._samples = max(1, (band.high_hz - band.low_hz) * (offset_ms - onset_ms) / 500)
        """How many independent ones the band has in the QRS."""
        self.obstacle: str | None = None
        """Why the high-frequency QRS cannot be measured, if it cannot."""
        if (rate_hz := average.info.signal_rate_hz) < LEAST_RATE_HZ:
            self.obstacle = f"the sample rate of {rate_hz:g} Hz is under 1 kHz"
        elif (filters := average.prefiltering(final=False)).narrow:
            self.obstacle = f"the recording has been through {filters.words}"
        elif average.pacing().ventricular_ms:
            self.obstacle = "the QRS is paced, and its spike rings in the high-frequency band"
        self.levels = self.levels_of(uv)

    def levels_of(self, uv: Floats) -> Levels:
        average = self._average
        leads = average.to_leads(uv).T
        st_uv = leads[self._st].mean(axis=0) - leads[self._pr].mean(axis=0)
        if self.obstacle:
            return Levels(np.nan * st_uv, np.nan * st_uv, st_uv)
        whole = Waveform(self._time_ms, average.leads, leads)
        power_uv2 = band_passed(whole, average.settings.hf_qrs).uv ** 2
        noise_uv2 = power_uv2[self._noise].mean(axis=0)
        rms_uv = np.sqrt(np.maximum(0, power_uv2[self._qrs].mean(axis=0) - noise_uv2))
        return Levels(rms_uv, np.sqrt(noise_uv2), st_uv)

    def aligned(self, uv: Floats) -> Floats:
        """Shift an average onto the baseline: another template has another fiducial point."""
        window = self._average.window
        near = np.diff(uv)[:, window.qrs.start - window.search : window.qrs.stop + window.search]
        lag = int(np.argmax(sum(map(np.correlate, near, self._slope)))) - window.search
        return uv[:, np.clip(np.arange(window.length) + lag, 0, window.length - 1)]

    def chance_uv2(self, now: Levels) -> Floats:
        """The loss of power that noise alone could feign, in a lead that had not changed."""
        noise_uv2 = now.noise_uv**2 + self.levels.noise_uv**2
        variance = 4 * noise_uv2 * (self.levels.rms_uv**2 + noise_uv2) / self._samples
        chance: Floats = _CHANCE_SD * np.sqrt(variance)
        return chance

    def _span(self, from_ms: float, span_ms: tuple[float, float]) -> slice:
        first, last = np.searchsorted(self._time_ms - from_ms, span_ms).tolist()
        first = min(first, len(self._time_ms) - 1)
        return slice(first, max(last, first + 1))
