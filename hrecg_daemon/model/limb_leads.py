"""Einthoven's law: the six limb leads come from three electrodes, so two of them give the rest."""

from collections.abc import Mapping

import numpy as np

from hrecg_daemon.model.blocks import Floats

LIMB: Mapping[str, Mapping[str, float]] = {
    "III": {"I": -1, "II": 1},
    "aVR": {"I": -0.5, "II": -0.5},
    "aVL": {"I": 1, "II": -0.5},
    "aVF": {"I": -0.5, "II": 1},
}
_CHANGE_S, _PIECE_S = 0.02, 2.0
_MISFIT = 0.2
"""The largest misfit allowed, as a share of the RMS of I and II.

Separate amplifiers differ by a few percent.
"""


def misfits(uv: Mapping[str, Floats], rate_hz: float) -> tuple[str, ...]:
    """Name those of III, aVR, aVL and aVF that are not what I and II make them.

    The leads may have any one unit, any offsets, and NaN where lost. Changes over 20 ms are
    compared, which leaves out wander, and most pieces of 2 s must disagree, so that an artefact
    cannot decide. A column that never moves was not recorded, and is passed over.
    """
    lag, piece = round(_CHANGE_S * rate_hz), round(_PIECE_S * rate_hz)
    if not {"I", "II"} <= uv.keys() or (pieces := (len(uv["I"]) - lag) // piece) < 1:
        return ()

    def power(weights: Mapping[str, float]) -> Floats:
        lead = sum(weight * np.asarray(uv[name], np.float64) for name, weight in weights.items())
        change = np.subtract(np.asarray(lead)[lag:], np.asarray(lead)[:-lag])
        return np.asarray(np.nansum(change[: pieces * piece].reshape(pieces, -1) ** 2, axis=1))

    allowed = _MISFIT**2 * (power({"I": 1}) + power({"II": 1})) / 2
    return tuple(
        name
        for name, recipe in LIMB.items()
        if name in uv
        and power({name: 1}).any()
        and 2 * np.count_nonzero(power({**recipe, name: -1}) > allowed) > np.count_nonzero(allowed)
    )
