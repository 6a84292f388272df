"""Whether the leads can be what their names say, from their averaged beat (docs/methods.md)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from hrecg_daemon.dsp.averaging.averager import Averager
from hrecg_daemon.dsp.averaging.window import Window
from hrecg_daemon.dsp.conditioning.stretch import Rows, leads_in
from hrecg_daemon.model.blocks import Floats, StreamInfo
from hrecg_daemon.model.leads import DERIVED_LIMB

FLAT_UV = 20.0
"""A lead whose averaged QRS is smaller than this, peak to peak, is not connected to a heart."""
_LEAST_BEATS = 8
_FEW, _THREE_OF_MANY, _MANY = (0.02, 0.9), (0.003, 0.45), (0.001, 0.05)
"""The shares of the beat, and of the noise, that a copy leaves unexplained at most. The heart has
three dimensions, so more than three leads nearly explain one another by nature."""
_ALIKE, _SKEW_MS = 0.99, 1.0
_P_MS, _QRS_MS, _ST_MS = (-250, -75), (-75, 80), (90, 340)
_SMOOTHING_MS, _OPPOSED = 8.0, -0.2

_SWAPPED = (
    "Lead I is upside down against V6, so the arm electrodes may be swapped. If so, the limb leads "
    "are misnamed, and any X, Y and Z derived from them are wrong."
)


@dataclass(frozen=True)
class LeadChecks:
    faults: tuple[str, ...] = ()
    """Clauses on why these leads can carry no verdict."""
    warnings: tuple[str, ...] = ()
    """The faults as sentences, together with what only may be wrong."""


def lead_checks(info: StreamInfo, window: Window, averager: Averager, rows: Rows) -> LeadChecks:
    """Check the acquired leads in `rows` for faults of wiring."""
    leads = leads_in(info.leads, rows)
    faults, warnings = [], []
    if info.limb_misfits and "I" in leads:
        faults.append(
            f"the limb leads do not add up ({', '.join(info.limb_misfits)} cannot come from these "
            "I and II): check which column is which lead"
        )
    if averager.beats >= _LEAST_BEATS:
        uv = averager.mean()[rows]
        noise = averager.deviations()[..., window.span(*_ST_MS)][:, rows]
        live = np.ptp(uv[:, window.qrs], axis=1) >= FLAT_UV
        tested = [i for i, lead in enumerate(leads) if live[i] and lead not in DERIVED_LIMB]
        beats = (
            uv[tested]
            if len(tested) > 3
            else _in_step(uv[tested], _SKEW_MS * window.rate_hz / 1000)
        )
        if copies := _dependent(beats, noise[:, tested]):
            faults.append(
                f"leads {', '.join(leads[tested[i]] for i in copies)} are not independent, as "
                "one is a copy, multiple or sum of the others: check the wiring and the channels"
            )
        pair = [i for i in tested if leads[i] in ("I", "V6")]
        if len(pair) == 2 and _opposed(uv[pair], window):
            warnings.append(_SWAPPED)
    return LeadChecks(tuple(faults), (*(f"{f[0].upper()}{f[1:]}." for f in faults), *warnings))


def _dependent(uv: Floats, noise: Floats) -> list[int]:
    """The leads of any sum that cancels the beat, and the noise with it.

    A heart's vector may lie nearly in a plane, but leads that have their own electrodes still have
    their own noise.
    """
    count = len(uv)
    if count < 2:
        return []
    beats = np.cov(uv)
    noises = np.cov(np.hstack(tuple(noise - noise.mean(axis=2, keepdims=True))))
    sizes = np.sqrt(np.diag(beats))
    beats, noises = (both / np.outer(sizes, sizes) for both in (beats, noises))
    for size in sorted({2, min(3, count), count}):
        most_beat, most_noise = (
            _FEW if size == 2 or count == 3 else _THREE_OF_MANY if size == 3 else _MANY
        )
        sets = np.array(list(combinations(range(count), size)))
        left, sums = np.linalg.eigh(beats[sets[:, :, None], sets[:, None]])
        involved: set[int] = set()
        for which, column in np.argwhere(left < most_beat**2):
            chosen, weights = sets[which], sums[which, :, column]
            own = noises[np.ix_(chosen, chosen)]
            if weights @ own @ weights <= most_noise**2 * (weights**2 @ np.diag(own)) + 1e-12:
                involved.update(chosen[abs(weights) > 0.05].tolist())
        if involved:
            return sorted(involved)
    return []


def _in_step(uv: Floats, most: float) -> Floats:
    """Move any lead that is much like another into step with it, by up to `most` samples.

    A converter that takes its channels in turn makes a copy a little late.
    """
    moved: Floats = uv - uv.mean(axis=1, keepdims=True)
    for first, second in combinations(moved, 2):
        slope, size = np.gradient(second), first @ second / (first @ first)
        if size**2 * (first @ first) > _ALIKE**2 * (second @ second):
            late = np.clip((size * first - second) @ slope / (slope @ slope), -most, most)
            second[:] = ndimage.shift(second, -late, mode="nearest")
    return moved


def _opposed(pair_uv: Floats, window: Window) -> bool:
    """I and V6 both look from the left, so their P waves and their QRSs move together."""
    slopes = ndimage.gaussian_filter1d(pair_uv, window.samples(_SMOOTHING_MS), order=1)
    parts = (slopes[:, window.span(*span_ms)] for span_ms in (_P_MS, _QRS_MS))
    alike = [a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12) for a, b in parts]
    return bool(np.mean(alike) < _OPPOSED)
