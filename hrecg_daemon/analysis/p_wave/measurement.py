"""The signal-averaged P wave: a second average, aligned on the P wave itself."""

from collections.abc import Mapping

import numpy as np

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.kept_beats import LEAST_BEATS, KeptBeats, obstacle
from hrecg_daemon.analysis.late_potentials.declaration import (
    LATE_POTENTIALS,
    LatePotentials,
    LatePotentialSettings,
)
from hrecg_daemon.analysis.lead_algebra import late_potential_leads
from hrecg_daemon.analysis.p_wave import alignment, endpoints, flutter
from hrecg_daemon.analysis.p_wave.declaration import P_WAVE, PAverage, PWave
from hrecg_daemon.analysis.p_wave.markers import between
from hrecg_daemon.analysis.pacing import find_pacing
from hrecg_daemon.analysis.protocol import Analyser, Finding
from hrecg_daemon.analysis.simson import lowpass_hz, one_way
from hrecg_daemon.dsp.averaging.averager import Averager
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.averaging.window import shifted
from hrecg_daemon.model.blocks import Floats

_FROM_MS = -450.0
_SETTLING_MS = 40.0
_BEFORE_QRS_MS = 3.0
_BEFORE_MIDDLE_MS = 140.0
"""How much of the average is kept before the P wave's middle."""
_QTC_S = 0.40
_NO_P_CORRELATION, _NO_P_UV = 0.75, 15.0
_MOST_NOISE_UV = 1.0
_T_SLOPE_UV_PER_MS = 0.8
_TWO_FLUTTER_WAVES_S = 0.52
"""The beat interval under which the rhythm may be flutter with 2:1 conduction.

Every second flutter wave is then hidden in the QRS, so none is seen twice.
"""
_SHORTEST_MS = 70.0
_FINEST_MS = 0.499

_NO_P_WAVE = (
    "no P wave to average: the beats share none before their QRS, as in atrial fibrillation"
)
_PACED_ATRIUM = "the atrium is paced, and its spike would ring through the filtered P wave"
_FLUTTER = "the wave before the QRS comes more than once in each beat, as in atrial flutter"
_TOO_FAST = "at this heart rate, a P wave that runs into the T wave cannot be told from flutter"
_TOO_SHORT = (
    f"what stands clear of the noise lasts under {_SHORTEST_MS:g} ms, which is too short for a "
    "whole P wave, and may be the steep part of a flutter wave"
)
_ON_T_WAVE = "The P wave runs into the T wave before it, so its onset is less certain."


class PWaveAnalyser(Analyser):
    def __init__(self, average: Average) -> None:
        self._average, self._kept = average, KeptBeats()
        self._settings = P_WAVE.settings_in(average.settings)
        self._filtering = LatePotentialSettings(highpass_hz=self._settings.highpass_hz)
        self._length = average.window.samples(-_FROM_MS)
        self._spoilt = 0

    def add(self, beat: Decision) -> None:
        """Keep the stretch before the QRS, unless it has a fault. The judge saw only part of it."""
        cut, average = beat.cut, self._average
        assert cut is not None
        window = average.window
        start = window.margin + window.before + beat.index - cut.index - self._length
        marks = cut.signal.of(average.rows)[int(start) : int(start) + self._length]
        lost = np.count_nonzero(marks.marks[0]) / self._length
        if (
            int(start) not in cut.recorded
            or marks.unusable.any()
            or lost > average.settings.averaging.lost_fraction
        ):
            self._spoilt += 1
            return
        uv = average.to_xyz(shifted(cut.signal.uv, start, self._length))
        self._kept.add(beat.index / window.rate_hz, uv)

    def measure(self, earlier: Mapping[str, Finding], *, final: bool) -> Finding:
        if not final:
            return Finding()
        low_hz = lowpass_hz(self._filtering, self._average.info.rate_hz)
        band = f"{self._filtering.highpass_hz:g}" + (f"-{low_hz:g} Hz" if low_hz else " Hz and up")
        wave = PWave(filter=f"Butterworth {band}, four-pole high-pass, toward mid-P from each end")
        if reason := obstacle(self._average) or _too_few(len(self._kept)):
            return Finding(wave.model_copy(update={"reason": reason}))
        late = earlier[LATE_POTENTIALS.name].part
        assert isinstance(late, LatePotentials)
        fields, warnings = self._measured(late)
        return Finding(PWave.model_validate(dict(wave) | fields), warnings)

    def _measured(self, late: LatePotentials) -> tuple[dict[str, object], list[str]]:
        qrs = late_potential_leads(self._average.leads).of(self._average.waveform())
        step_ms, qrs_ms = 1000 / qrs.rate_hz, self._average.qrs_ms()
        if self._average.pacing().ventricular_ms:
            return {"reason": "the QRS is paced, and its spike would pass for the P wave's end"}, []
        # The filtered QRS may begin a little earlier than the unfiltered one.
        onset_ms = np.clip(late.onset_ms or 0, qrs_ms[0] - 10, qrs_ms[0])
        time_ms = (np.arange(self._length) - self._length) * step_ms
        time_ms = time_ms[time_ms <= onset_ms - _BEFORE_QRS_MS]
        beats = self._kept.uv()[..., : len(time_ms)]

        if _has_spike(time_ms, beats, qrs_ms):
            return {"reason": _PACED_ATRIUM}, []

        interval_s = float(np.quantile(np.diff(self._kept.time_s()), 0.4))
        last_qrs_ms = onset_ms - 1000 * interval_s
        t_end_ms = min(last_qrs_ms + 1000 * _QTC_S * interval_s**0.5, onset_ms - 130)
        earliest = int(np.searchsorted(time_ms, max(t_end_ms, _FROM_MS + 2 * _SETTLING_MS)))
        middle = alignment.middle_of(beats.mean(axis=0), step_ms, earliest)
        aligned = alignment.align(beats, middle, step_ms, self._settings.correlation)
        good = aligned.correlations >= self._settings.correlation
        if np.median(aligned.correlations) < _NO_P_CORRELATION or aligned.size_uv < _NO_P_UV:
            return {"reason": _NO_P_WAVE, "rejected": len(beats) + self._spoilt}, []
        if flutter.repeats(*self._whole_beat(), time_ms[middle], onset_ms, 1000 * interval_s):
            return {"reason": _FLUTTER, "rejected": len(beats) + self._spoilt}, []
        fields: dict[str, object] = {
            "beats": int(good.sum()),
            "rejected": int((~good).sum()) + self._spoilt,
        }
        if reason := _too_few(int(good.sum())):
            return fields | {"reason": reason}, []

        lags = aligned.lags[good] - aligned.lags[good].mean()
        from_ms = max(
            time_ms[middle] - _BEFORE_MIDDLE_MS, _FROM_MS + _SETTLING_MS, last_qrs_ms + 180
        )
        first = min(int(np.searchsorted(time_ms, from_ms)), middle - 1)
        stride = int(_FINEST_MS / step_ms) + 1
        shown = slice(first, None, stride)
        # Where the PR interval varies much, a spike is sharp only in this average.
        if _has_spike(time_ms, _moved(beats[good], lags), qrs_ms):
            return {"reason": _PACED_ATRIUM}, []
        averager = self._averaged(beats[good], lags, middle, qrs.rate_hz)
        leads_uv, filtered = np.split(averager.mean()[:, shown], 2)
        deviations = averager.deviations()[:, len(leads_uv) :, shown]
        time_ms, middle = time_ms[shown], (middle - first) // stride
        magnitude_uv = np.linalg.norm(filtered, axis=0).round(2)
        # Within the P wave the beats differ for other reasons than noise.
        noise_uv = float(np.sqrt(np.quantile((deviations**2).sum(axis=(0, 1)), 0.35)))
        fields |= {
            "noise_uv": round(noise_uv, 3),
            "pr_sd_ms": round(float(lags.std(ddof=1)) * step_ms, 2),
            "average": PAverage(
                start_ms=round(time_ms[0], 4),
                step_ms=round(stride * step_ms, 7),
                leads=dict(
                    zip(qrs.leads, (leads_uv - leads_uv[:, :1]).round(1).tolist(), strict=True)
                ),
                magnitude_uv=magnitude_uv.tolist(),
            ),
        }
        start_ms, end_ms = endpoints.edges(time_ms, magnitude_uv, middle, noise_uv)
        if noise_uv >= _MOST_NOISE_UV or start_ms is None or end_ms is None:
            peak_uv = float(magnitude_uv[abs(time_ms - time_ms[middle]) < 25].mean())
            return fields | {"reason": _no_ends(noise_uv, peak_uv, start_ms)}, []
        measures = between(time_ms, magnitude_uv, start_ms, end_ms)
        bounds = endpoints.intervals(time_ms, filtered, deviations, middle, noise_uv, measures)
        farther, nearer = (leads_uv[:, np.searchsorted(time_ms, start_ms - ms)] for ms in (30, 5))
        on_t_wave = bool(np.linalg.norm(nearer - farther) / 25 > _T_SLOPE_UV_PER_MS)
        if on_t_wave and interval_s < _TWO_FLUTTER_WAVES_S:
            return fields | {"reason": _TOO_FAST}, []
        if end_ms - start_ms < _SHORTEST_MS:
            return fields | {"reason": _TOO_SHORT}, []
        return fields | dict(measures) | {"intervals": bounds}, [_ON_T_WAVE] if on_t_wave else []

    def _whole_beat(self) -> tuple[Floats, Floats]:
        """Times, and the QRS's average [leads, samples] carried back over the kept stretch."""
        average, before = self._average, self._kept.uv().mean(axis=0)
        after = average.to_xyz(average.averager.mean())[:, average.window.before - 1 :]
        uv = np.hstack([before, after[:, 1:] - after[:, :1] + before[:, -1:]])
        time_ms = average.time_ms()
        return (np.arange(uv.shape[1]) - self._length) * (time_ms[1] - time_ms[0]), uv

    def _averaged(self, beats: Floats, lags: Floats, middle: int, rate_hz: float) -> Averager:
        """The leads, and below them the filtered leads, aligned on the P wave.

        Aligning on the P wave smears the QRS forward, where a backward filter would carry it into
        the P wave's end. So each beat is cut off before its own QRS and filtered, and then moved.
        """
        forward = one_way(beats, rate_hz, self._filtering)
        backward = one_way(beats[..., ::-1], rate_hz, self._filtering)[..., ::-1]
        _, leads, length = beats.shape
        room = 3 * round(alignment.SEARCH_MS / 1000 * rate_hz) + 10
        # The low-pass delays each half toward the middle, which would shorten the wave.
        delay = 2**0.5 / (2 * np.pi * self._filtering.lowpass_hz) * rate_hz
        averager, pad = Averager(2 * leads, length), ((0, 0), (room, room))
        for uv, ahead, back, lag in zip(beats, forward, backward, lags.tolist(), strict=True):
            start = room + lag
            halves = [
                shifted(np.pad(ahead, pad), start + delay, middle),
                shifted(np.pad(back, pad), start - delay + middle, length - middle),
            ]
            whole = shifted(np.pad(uv, pad, "edge"), start, length)
            averager.add(np.vstack([whole, np.hstack(halves)]), 1, 0)
        return averager


def _moved(beats: Floats, lags: Floats) -> Floats:
    """Each beat moved earlier by its lag, to the nearest sample."""
    columns = np.arange(beats.shape[2]) + lags.round().astype(int)[:, None, None]
    return np.take_along_axis(beats, columns.clip(0, beats.shape[2] - 1), axis=2)


def _has_spike(time_ms: Floats, beats: Floats, qrs_ms: tuple[float, float]) -> bool:
    """Whether their mean has a pacing spike. It reaches further back than the QRS's average."""
    mean_uv = beats.mean(axis=0)
    pacing = find_pacing(time_ms, mean_uv, qrs_ms, lambda: (beats - mean_uv) / len(beats))
    return pacing.chamber is not None


def _too_few(beats: int) -> str | None:
    if beats >= LEAST_BEATS:
        return None
    return (
        f"too few beats had a clean P wave of one shape ({beats}, where {LEAST_BEATS} are needed)"
    )


def _no_ends(noise_uv: float, middle_uv: float, onset_ms: float | None) -> str:
    if noise_uv >= _MOST_NOISE_UV:
        return f"the noise of {noise_uv:.2f} µV is not under the limit of {_MOST_NOISE_UV:g} µV"
    if middle_uv < 2 * endpoints.LEVEL_UV:
        return "the filtered P wave does not stand clear of the noise"
    other = "T wave before it" if onset_ms is None else "QRS"
    return f"the P wave runs into the {other}, so it has no end point of its own there"
