"""Catches a wrong unit, which would make every figure wrong by a factor of a thousand.

The size of a QRS is taken as the largest change over 30 ms in a window of 3 s, which leaves out
offset and wander. A real one lies within about 0.1 to 10 mV, so the limits here are wide of any
heart and yet catch a slip of one prefix. A recording may open with a flat line or with
artefacts, so one good minute among its first ten is enough.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from hrecg_daemon.formats.reading.signal_file import Piece, frames_with
from hrecg_daemon.model.blocks import Flags, Floats

SMALLEST_UV = 20
LARGEST_UV = 40_000
_WINDOW_S = 3
_SLOPE_S = 0.03
_WINDOWS_A_MINUTE = 20
_MINUTES = 10
_GOOD_SHARE = 0.25
PEAKED = 8
"""Largest change over median change. Gaussian noise gives about 5.5, and an ECG tens."""


@dataclass(frozen=True)
class Sizes:
    """How far the signal moves in each window in which some lead does.

    The arrays are [windows, leads], in the file's own units.
    """

    largest: Floats
    median: Floats

    def plausible(self, uv_per_unit: Floats) -> bool:
        if not len(self.largest):
            return True  # A flat line has no size to be wrong.
        minute = np.ones(min(len(self.largest), _WINDOWS_A_MINUTE))
        counts = np.convolve(_is_good(self.largest * uv_per_unit), minute, "valid")
        return bool(counts.max() >= _GOOD_SHARE * len(minute))

    def typical_uv(self, uv_per_unit: Floats) -> float:
        return float(np.median((self.largest * uv_per_unit).max(axis=1)))

    def is_quiet(self, typical_uv: float) -> bool:
        """Tell whether this is only an unused input's noise, which says nothing of the unit."""
        beats = (self.largest > PEAKED * self.median).any(axis=1).mean() >= 0.25
        return typical_uv < SMALLEST_UV and not beats


def _is_good(uv: Floats) -> Flags:
    """Flag the windows in which the signal has a plausible size.

    One lead that swings from rail to rail says nothing of the unit, but most of them do.
    """
    wild, moving = (uv > LARGEST_UV).sum(axis=1), (uv > 0).sum(axis=1)
    return np.asarray((uv.max(axis=1) >= SMALLEST_UV) & (2 * wild <= moving))


def measure(pieces: Iterable[Piece], rate_hz: float, uv_per_unit: Floats) -> Sizes:
    """Measure how far the signal moves in each window.

    This reads no further than it takes to find a minute that is plausible in this unit.
    """
    opening = islice(windows(pieces, rate_hz), _MINUTES * _WINDOWS_A_MINUTE)
    lag = round(_SLOPE_S * rate_hz)
    largest, median = [], []
    for values, lost in opening:
        change = np.abs(values[lag:] - values[:-lag])[~(lost[lag:] | lost[:-lag])]
        if len(change) >= rate_hz / 2 and change.any():
            largest.append(change.max(axis=0))
            median.append(np.sort(change, axis=0)[len(change) // 2])
            good = _is_good(np.array(largest[-_WINDOWS_A_MINUTE:]) * uv_per_unit)
            if good.sum() >= _GOOD_SHARE * _WINDOWS_A_MINUTE:
                break
    return Sizes(np.array(largest), np.array(median))


def windows(pieces: Iterable[Piece], rate_hz: float) -> Iterator[Piece]:
    """The signal as floats, 3 s at a time, and which of its frames are lost."""
    size = round(_WINDOW_S * rate_hz)
    rest: Piece | None = None
    for values, missing in pieces:
        lost = frames_with(missing)
        if rest:
            values, lost = np.concatenate([rest[0], values]), np.concatenate([rest[1], lost])
        values = values.astype(np.float64)
        values[lost] = 0
        whole = len(lost) - len(lost) % size
        for start in range(0, whole, size):
            yield values[start : start + size], lost[start : start + size]
        rest = values[whole:], lost[whole:]
    if rest and len(rest[1]) >= size / 2:
        yield rest
