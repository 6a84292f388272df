"""Finds pacing spikes in an average of beats, for every analysis that they would spoil.

A spike lasts under 2 ms, comes at the same instant in every lead, and keeps its distance from the
wave that it starts, so it survives averaging. It need not be tall. What marks it is that the signal
bends far more sharply there than anywhere near by, whereas a QRS's notches come among others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from hrecg_daemon.model.blocks import Floats

_SCALES_MS = (1.0, 2.0)
"""A bend is a sample's distance from the mean of those so far before and after it."""
_SMEARED_SCALE_MS = 4.0
"""The PR interval varies, which smears an atrial spike. A QRS is itself sharp at this scale."""
_LEAST_BEND_UV_PER_MS = 25.0
_OVER_SURROUNDINGS = 6.0
"""In unpaced PTB records, X, Y and Z together stay under 4, and a single lead under 6."""
_SURROUNDINGS_MS = 20.0
_OVER_ERROR = 3.0
"""A glitch in one beat gives a bend of just one standard error."""
_LONGEST_LATENCY_MS = 80.0
"""Pacing the His bundle puts about 50 ms before the QRS, and pacing the atrium over 100 ms."""
_AFTER_QRS_MS = 80.0
"""A spike as late as this would pass for a late potential. A later one is the next beat's."""


@dataclass(frozen=True)
class Pacing:
    """The times of the spikes in an average, by the chamber that they pace."""

    atrial_ms: tuple[float, ...] = ()
    ventricular_ms: tuple[float, ...] = ()

    @property
    def chamber(self) -> Literal["atrium", "ventricle", "both"] | None:
        if self.atrial_ms:
            return "both" if self.ventricular_ms else "atrium"
        return "ventricle" if self.ventricular_ms else None


def find_pacing(
    time_ms: Floats, uv: Floats, qrs_ms: tuple[float, float], deviations: Callable[[], Floats]
) -> Pacing:
    """Find the spikes in `uv` [leads, samples], whose unfiltered QRS spans `qrs_ms`.

    `deviations` gives the averager's, by which a glitch in one or two beats is told from a spike.
    """
    step_ms = float(time_ms[1] - time_ms[0])
    atrial_until_ms = qrs_ms[0] - _LONGEST_LATENCY_MS
    searches = [(scale_ms, qrs_ms[1] + _AFTER_QRS_MS) for scale_ms in _SCALES_MS]
    searches.append((_SMEARED_SCALE_MS, atrial_until_ms))
    places: list[int] = []
    for scale_ms, until_ms in searches:
        for place in _lone_bends(uv, deviations, step_ms, scale_ms):
            is_new = all(abs(place - other) * step_ms > _width_ms(scale_ms) for other in places)
            if is_new and time_ms[place] < until_ms:
                places.append(place)
    spikes_ms = time_ms[sorted(places)].tolist()
    return Pacing(
        atrial_ms=tuple(ms for ms in spikes_ms if ms < atrial_until_ms),
        ventricular_ms=tuple(ms for ms in spikes_ms if ms >= atrial_until_ms),
    )


def _lone_bends(
    uv: Floats, deviations: Callable[[], Floats], step_ms: float, scale_ms: float
) -> list[int]:
    """The samples at which the leads bend far more sharply than in their surroundings."""
    lag = max(1, round(scale_ms / step_ms))
    bends_uv = np.linalg.norm(_bend(uv, lag), axis=0)
    width = round(_width_ms(lag * step_ms) / step_ms)
    reach = width + round(_SURROUNDINGS_MS / step_ms)
    least_uv = _LEAST_BEND_UV_PER_MS * lag * step_ms
    places = [
        place
        for place in signal.find_peaks(bends_uv, height=least_uv, distance=width + 1)[0].tolist()
        if _stands_alone(bends_uv, place, width, reach)
    ]
    if not places:
        return []
    errors_uv = np.sqrt((_bend(deviations(), lag) ** 2).sum(axis=(0, 1)))
    return [place for place in places if bends_uv[place] > _OVER_ERROR * errors_uv[place]]


def _bend(uv: Floats, lag: int) -> Floats:
    """Each sample less the mean of those `lag` before and after it, or zero at the ends."""
    bend = np.zeros_like(uv)
    bend[..., lag:-lag] = uv[..., lag:-lag] - (uv[..., : -2 * lag] + uv[..., 2 * lag :]) / 2
    return bend


def _width_ms(scale_ms: float) -> float:
    """How far to each side a spike's own bends reach."""
    return 3 + 2 * scale_ms


def _stands_alone(bends_uv: Floats, place: int, width: int, reach: int) -> bool:
    """Whether a bend towers over the rest. It may have one partner: both ventricles are paced."""
    rest_uv = bends_uv.copy()
    rest_uv[max(0, place - width) : place + width + 1] = 0
    around = slice(max(0, place - reach), place + reach + 1)
    partner = around.start + int(rest_uv[around].argmax())
    if bends_uv[place] > _OVER_SURROUNDINGS * bends_uv[partner]:
        return True
    rest_uv[max(0, partner - width) : partner + width + 1] = 0
    around = slice(max(0, min(place, partner) - reach), max(place, partner) + reach + 1)
    return bool(bends_uv[[place, partner]].min() > _OVER_SURROUNDINGS * rest_uv[around].max())
