"""High-frequency QRS: the average's 150-250 Hz content, lead by lead."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from itertools import compress

import numpy as np
from scipy import signal

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.hf_qrs import raz
from hrecg_daemon.analysis.hf_qrs.declaration import (
    LEAST_GRADED_BEATS,
    HfLead,
    HfQrs,
    HfQrsSettings,
    Raz,
)
from hrecg_daemon.analysis.lead_checks import FLAT_UV
from hrecg_daemon.analysis.protocol import Analyser, Finding
from hrecg_daemon.analysis.simson import LEAST_RATE_HZ
from hrecg_daemon.dsp.averaging.qrs import unfiltered_qrs
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.conditioning.stretch import EVERY_ROW
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.model.leads import INDEPENDENT

_FINE_RATE_HZ = 8000
_NOISE_AFTER_QRS_MS = (60.0, 160.0)
_ENVELOPE_MARGIN_MS = 40.0
"""Room for three envelope points beyond each end of the QRS."""
_DUST_UV = 1e-6
_GRADED_EVERY = 16
_PACED = "There is no high-frequency QRS, because a pacing spike would pass for it."
_NO_BEATS = (
    "There is no high-frequency QRS, because no beat was fit in every lead. In the leads other "
    "than X, Y and Z, the average is of beats that failed their checks."
)


def start(average: Average) -> Analyser | None:
    applies = average.settings.hf_qrs.enabled and average.info.signal_rate_hz >= LEAST_RATE_HZ
    return _HfAnalyser(average.others or average) if applies else None


class _HfAnalyser(Analyser):
    def __init__(self, average: Average) -> None:
        self._average, self._grades = average, RazTally(len(average.leads))
        self._graded: HfSnapshot | None = None
        self._summary: tuple[HfSnapshot, HfQrs] | None = None
        """The last that was made. A live display asks for it at every beat, and it is costly."""

    def add(self, beat: Decision) -> None:
        if (beats := self._average.averager.beats) and beats % _GRADED_EVERY == 0:
            self._graded = HfSnapshot(self._average)
            self._grades.add(self._graded.grades)

    def measure(self, earlier: Mapping[str, Finding], *, final: bool) -> Finding:
        """Measure the average. A live display is given it as it was last graded."""
        average, latest, tally = self._average, self._graded, self._grades
        if not (beats := average.averager.beats):
            return Finding(None, [] if average.rows == EVERY_ROW else [_NO_BEATS])
        if (filters := average.prefiltering(final=final)).narrow:
            warning = (
                "There is no high-frequency QRS, because the recording has been through "
                f"{filters.words}, which changes its band. Export the unfiltered signal."
            )
            return Finding(None, [warning])
        if average.pacing().ventricular_ms:
            return Finding(None, [_PACED])
        if latest is None or (final and latest.beats < beats):
            latest, tally = HfSnapshot(average), deepcopy(tally)
            tally.add(latest.grades)
        curves = {"high_frequency": latest.filtered}
        if self._summary is None or self._summary[0] is not latest:
            self._summary = latest, latest.summary(tally)
        return Finding(self._summary[1], list(_warnings(average)), curves)


def _warnings(average: Average) -> Iterator[str]:
    if (beats := average.averager.beats) < LEAST_GRADED_BEATS:
        yield (
            f"The high-frequency QRS rests on {beats} beats, and noise may add to its size. Its "
            f"zones are not graded on under {LEAST_GRADED_BEATS}."
        )
    sizes_uv = np.ptp(average.averager.mean()[:, average.window.qrs], axis=1)
    if flat := ", ".join(compress(average.info.leads, sizes_uv < FLAT_UV)):
        yield (
            f"Lead {flat} is flat, so its high-frequency QRS is wrong, as is that of any lead "
            "derived from it. Check its electrodes."
        )


def band_passed(average: Waveform, settings: HfQrsSettings) -> Waveform:
    sos = _design(round(average.rate_hz, 3), settings.low_hz, settings.high_hz)
    # As `sosfiltfilt`, in a third of the time: starting from the first value spares its set-up.
    forward = signal.sosfilt(sos, (average.uv - average.uv[0]).T)
    return replace(average, uv=signal.sosfilt(sos, forward[:, ::-1])[:, ::-1].T)


class HfSnapshot:
    """The high-frequency QRS of the average as it stands."""

    def __init__(self, sums: Average) -> None:
        average, settings, self.beats = sums.waveform(), sums.settings.hf_qrs, sums.averager.beats
        self._settings = settings
        standard = [i for i, lead in enumerate(average.leads) if lead in INDEPENDENT]
        self.qrs_ms = unfiltered_qrs(average.time_ms, average.uv[:, standard or slice(None)])
        self.filtered = band_passed(average, settings)

        time_ms, factor = average.time_ms, round(_FINE_RATE_HZ / average.rate_hz) or 1
        first, last = np.searchsorted(
            time_ms, (self.qrs_ms[0] - _ENVELOPE_MARGIN_MS, self.qrs_ms[1] + _ENVELOPE_MARGIN_MS)
        )
        # Outside the QRS there is next to nothing in this band, so the ends need no taper.
        self._fine_uv = signal.resample(
            self.filtered.uv[first:last].T, factor * (last - first), axis=1
        )
        self._fine_uv[abs(self._fine_uv) < _DUST_UV] = 0
        self._fine_ms = (
            time_ms[first] + np.arange(self._fine_uv.shape[1]) * 1000 / average.rate_hz / factor
        )
        self._envelopes = [raz.envelopes(self._fine_ms, lead) for lead in self._fine_uv]
        self.grades = [raz.grade(both, self.qrs_ms, settings.raz_ratio) for both in self._envelopes]

    def summary(self, tally: "RazTally") -> HfQrs:
        onset_ms, offset_ms = self.qrs_ms
        inside = (self._fine_ms >= onset_ms) & (self._fine_ms <= offset_ms)
        first, last = np.searchsorted(self.filtered.time_ms - offset_ms, _NOISE_AFTER_QRS_MS)
        rms_uv = _rms(self._fine_uv[:, inside])
        noise_uv = _rms(self.filtered.uv[first:last].T)
        leads, graded = {}, self.beats >= LEAST_GRADED_BEATS
        for i, (lead, both) in enumerate(zip(self.filtered.leads, self._envelopes, strict=True)):
            kurtosis = raz.kurtosis(both, self.qrs_ms)
            zones = [zone for envelope in both for zone in raz.zones(envelope, self.qrs_ms)]
            leads[lead] = HfLead(
                rms_uv=rms_uv[i],
                noise_uv=noise_uv[i],
                kurtosis=kurtosis and round(kurtosis, 3),
                raz=tally.grade(i, self._settings.raz_share) if graded else "none",
                raz_now=self.grades[i] if graded else "none",
                raz_share=tally.shares(i) if graded else {},
                zones=zones if graded else [],
            )
        return HfQrs(
            band_hz=(self._settings.low_hz, self._settings.high_hz),
            onset_ms=round(onset_ms, 1),
            offset_ms=round(offset_ms, 1),
            beats=self.beats,
            graded=graded,
            updates=tally.updates,
            leads=leads,
        )


class RazTally:
    """How often each grade was present in each lead, so that no single snapshot decides."""

    def __init__(self, lead_count: int) -> None:
        self.updates = 0
        self._present = np.zeros((lead_count, len(raz.GRADES)), int)

    def add(self, grades: list[Raz]) -> None:
        self.updates += 1
        ranks = np.array([raz.GRADES.index(grade) for grade in grades])
        self._present += ranks[:, None] >= np.arange(len(raz.GRADES))

    def grade(self, lead: int, share: float) -> Raz:
        least = share * self.updates - 1e-9
        return raz.GRADES[sum(count >= least for count in self._present[lead].tolist()) - 1]

    def shares(self, lead: int) -> dict[str, float]:
        counts = self._present[lead, 1:].tolist()
        return {
            grade: round(n / self.updates, 3)
            for grade, n in zip(raz.GRADES[1:], counts, strict=True)
        }


def _rms(uv: Floats) -> list[float]:
    """Give the RMS of each lead of [leads, samples]."""
    return [round(rms_uv, 3) for rms_uv in np.sqrt(np.mean(uv**2, axis=1)).tolist()]


@lru_cache(4)
def _design(rate_hz: float, low_hz: float, high_hz: float) -> Floats:
    return signal.butter(4, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
