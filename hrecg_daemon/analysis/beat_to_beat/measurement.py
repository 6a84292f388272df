"""Beat-to-beat analysis: the late potential in single beats, which an average may hide."""

from collections.abc import Mapping

import numpy as np

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.beat_to_beat import variation
from hrecg_daemon.analysis.beat_to_beat.declaration import (
    BEAT_TO_BEAT,
    BeatMap,
    BeatToBeat,
    Pattern,
)
from hrecg_daemon.analysis.kept_beats import KeptBeats, obstacle
from hrecg_daemon.analysis.late_potentials.declaration import LATE_POTENTIALS, LatePotentials
from hrecg_daemon.analysis.protocol import Analyser, Finding
from hrecg_daemon.analysis.simson import one_way
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import rate_of

_FROM_MS = -70.0
_LOW_AMPLITUDE_UV = 40.0
_LATEST_END_MS = 150.0
_BLIND_UV = 5.0
"""A late potential of 10 µV in every other beat varies by this much."""
_MAP_MS, _MAP_STEP_MS = (-10.0, 110.0), 2.0


class BeatToBeatAnalyser(Analyser):
    def __init__(self, average: Average) -> None:
        self._average, self._kept = average, KeptBeats()
        self._settings = BEAT_TO_BEAT.settings_in(average.settings)
        self._first = average.window.span(_FROM_MS, 0).start

    def add(self, beat: Decision) -> None:
        assert beat.uv is not None
        time_s = beat.index / self._average.info.rate_hz
        self._kept.add(time_s, self._average.to_xyz(beat.uv[:, self._first :]))

    def measure(self, earlier: Mapping[str, Finding], *, final: bool) -> Finding:
        if not final:
            return Finding()
        late, beats = earlier[LATE_POTENTIALS.name].part, len(self._kept)
        assert isinstance(late, LatePotentials)
        if reason := obstacle(self._average):
            return Finding(BeatToBeat(reason=reason, beats=beats))
        return Finding(self._measured(late))

    def _measured(self, late: LatePotentials) -> BeatToBeat:
        time_ms, uv = self._average.time_ms()[self._first :], self._kept.uv()
        filtering, rate_hz = self._average.settings.late_potentials, rate_of(time_ms)
        filtered = one_way(uv[..., ::-1], rate_hz, filtering)[..., ::-1]
        mean_uv = filtered.mean(axis=0)
        magnitude_uv = np.linalg.norm(mean_uv, axis=0)[time_ms <= _LATEST_END_MS]
        # A QRS of low voltage may never be far over 40 µV.
        high = magnitude_uv >= min(_LOW_AMPLITUDE_UV, 0.5 * magnitude_uv.max())
        end = int(np.flatnonzero(high)[-1])
        end_ms = float(time_ms[end])

        residue = variation.without_breathing(filtered, uv, max(end, 8), 1000 / rate_hz)
        varying = variation.Variation(time_ms - end_ms, mean_uv, residue)
        excess, time_s = varying.excess(), self._kept.time_s()
        variable = excess.z > variation.LEAST_Z and excess.uv > self._settings.least_uv
        blind = not variable and excess.detectable_uv > max(_BLIND_UV, self._settings.least_uv)
        pattern: Pattern | None = None
        share = None
        if variable:
            pattern, share = varying.pattern(time_s)
        elif not blind and _has_late_potential(late):
            pattern, share = "steady", varying.steady_share()
        elif not blind:
            pattern = "absent"
        noisy = (
            f"single beats are too noisy: a variation under {excess.detectable_uv:.1f} µV "
            "could not have been seen"
        )
        start_ms, stop_ms = (round(end_ms + ms, 1) for ms in variation.WINDOW_MS)
        return BeatToBeat(
            variable=None if blind else variable,
            reason=noisy if blind else None,
            pattern=pattern,
            excess_uv=round(excess.uv, 2),
            z=round(excess.z, 1),
            detectable_uv=round(max(excess.detectable_uv, self._settings.least_uv), 2),
            present_share=share and round(share, 3),
            beats=len(uv),
            window_ms=(start_ms, stop_ms),
            map=_map(time_ms, filtered, end_ms, time_s),
        )


def _has_late_potential(late: LatePotentials) -> bool:
    """Judge by the average's measures, whether or not they could carry a verdict."""
    return "las40_ms" in late.abnormal or len(late.abnormal) >= max(2, late.criteria.required)


def _map(time_ms: Floats, filtered: Floats, end_ms: float, time_s: Floats) -> BeatMap:
    start_ms = round(end_ms + _MAP_MS[0])
    edges_ms = start_ms + np.arange(0, _MAP_MS[1] - _MAP_MS[0] + 1, _MAP_STEP_MS)
    edges = np.searchsorted(time_ms, edges_ms)
    power_uv2 = np.add.reduceat((filtered**2).sum(axis=1), edges, axis=1)[:, :-1] / np.diff(edges)
    uv = np.sqrt(power_uv2)
    # The noise takes the lowest two or three of the ten levels.
    step_uv = round(max(1.5, 0.4 * float(np.median(uv[:, -10:]))), 1)
    levels = np.minimum(9, np.round(uv / step_uv)).astype(int)
    return BeatMap(
        start_ms=start_ms,
        step_ms=_MAP_STEP_MS,
        step_uv=step_uv,
        time_s=time_s.round(2).tolist(),
        beats=["".join(map(str, row)) for row in levels.tolist()],
    )
