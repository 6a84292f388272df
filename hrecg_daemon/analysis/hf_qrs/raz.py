"""The shape of a high-frequency QRS: its envelopes, reduced amplitude zones and kurtosis.

The zones are Abboud's, with the two stricter grades of the NASA software.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from hrecg_daemon.analysis.hf_qrs.declaration import Raz, Zone
from hrecg_daemon.model.blocks import Floats

GRADES: tuple[Raz, ...] = ("none", "A", "AP", "N")
"""Each implies those before it."""
_NEIGHBOURS = 3


@dataclass(frozen=True)
class Envelope:
    """A signal's peaks, or its troughs."""

    side: Literal["upper", "lower"]
    time_ms: Floats
    size_uv: Floats


def envelopes(time_ms: Floats, uv: Floats) -> tuple[Envelope, Envelope]:
    """Find the peaks and troughs of `uv`, which must be finely sampled.

    At 1 kHz a cycle has only 4-7 samples.
    """
    rising = uv[1:] > uv[:-1]
    turns = np.flatnonzero(rising[:-1] != rising[1:]) + 1
    peaks, troughs = turns[rising[turns - 1]], turns[rising[turns]]
    return (
        Envelope("upper", time_ms[peaks], abs(uv[peaks])),
        Envelope("lower", time_ms[troughs], abs(uv[troughs])),
    )


def local_maxima(envelope: Envelope, qrs_ms: tuple[float, float]) -> list[tuple[float, float]]:
    """(time, size) of each point in the QRS that exceeds the three before and the three after."""
    sizes = envelope.size_uv.tolist()
    first, last = envelope.time_ms.searchsorted(qrs_ms).tolist()
    return [
        (float(envelope.time_ms[i]), sizes[i])
        for i in range(first, last)
        if (i == 0 or sizes[i] > sizes[i - 1])  # This alone rules out half of them.
        and sizes[i] == max(near := sizes[max(0, i - _NEIGHBOURS) : i + 1 + _NEIGHBOURS])
        and near.count(sizes[i]) == 1
    ]


def zones(envelope: Envelope, qrs_ms: tuple[float, float]) -> list[Zone]:
    maxima = local_maxima(envelope, qrs_ms)
    largest_uv = max((size_uv for _, size_uv in maxima), default=0.0)
    return [
        Zone(
            envelope=envelope.side,
            start_ms=round(start_ms, 1),
            end_ms=round(end_ms, 1),
            ratio=round(min(first_uv, second_uv) / largest_uv, 3),
        )
        for (start_ms, first_uv), (end_ms, second_uv) in pairwise(maxima)
    ]


def grade(both: Sequence[Envelope], qrs_ms: tuple[float, float], ratio: float) -> Raz:
    """A: two local maxima on an envelope. AP: the second is `ratio` of the first. N: on both."""
    sizes = [sorted(size for _, size in local_maxima(envelope, qrs_ms)) for envelope in both]
    split = [maxima for maxima in sizes if len(maxima) >= 2]
    marked = sum(maxima[-2] >= ratio * maxima[-1] for maxima in split)
    return GRADES[1 + marked] if split else "none"


def kurtosis(both: Sequence[Envelope], qrs_ms: tuple[float, float]) -> float | None:
    """μ4/μ2² of the envelope points' sizes, taken as a density over time."""
    time_ms = np.concatenate([envelope.time_ms for envelope in both])
    order = time_ms.argsort()
    order = order[(time_ms[order] >= qrs_ms[0]) & (time_ms[order] <= qrs_ms[1])]
    if len(order) < 4:
        return None
    time_ms = time_ms[order]
    steps_ms = time_ms[1:] - time_ms[:-1]
    widths_ms = np.concatenate([steps_ms[:1], (steps_ms[1:] + steps_ms[:-1]) / 2, steps_ms[-1:]])
    density = np.concatenate([envelope.size_uv for envelope in both])[order] * widths_ms
    density /= density.sum()
    spread = (time_ms - density @ time_ms) ** 2
    return float(density @ spread**2 / (density @ spread) ** 2)
