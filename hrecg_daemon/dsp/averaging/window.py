"""The span of signal that makes up one beat, and its shifting by a fraction of a sample."""

import math
from dataclasses import dataclass

import numpy as np

from hrecg_daemon.dsp.conditioning.mains.canceller import Hum
from hrecg_daemon.dsp.conditioning.stretch import Stretch, windows
from hrecg_daemon.dsp.conditioning.traces import Traces
from hrecg_daemon.model.blocks import Floats

BEFORE_MS, AFTER_MS = 250.0, 400.0
"""The average's extent about the fiducial point."""
SEARCH_MS = 40.0
"""How far alignment looks either side of where a beat is expected."""
RECENTRING_MS = 70.0
"""How far the fiducial point may lie from the trigger's."""

_HALF_TAPS = 8
_TAPS = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1)
_SIGNS = (-1.0) ** _TAPS
_PIECE = 16
_NO_TRACES = Traces()


class Window:
    """The sample counts of a beat at one rate."""

    def __init__(self, rate_hz: float, correlation_ms: float, before_ms: float = 0.0) -> None:
        """`before_ms` is how much a cut beat must hold before its trigger, if more than usual."""
        self.rate_hz = rate_hz
        self.before = self.samples(BEFORE_MS)
        self.length = self.before + self.samples(AFTER_MS) + 1
        self.search = self.samples(SEARCH_MS)
        usual = self.samples(SEARCH_MS + RECENTRING_MS) + 2 * _HALF_TAPS
        self.margin = max(usual, self.samples(before_ms) - self.before)
        """Extra samples at each end of a cut beat, for alignment to move in."""
        half = math.ceil(correlation_ms / 2000 * rate_hz)
        self.qrs = slice(self.before - half, self.before + half + 1)
        """The correlation window."""

    def samples(self, ms: float) -> int:
        return round(ms / 1000 * self.rate_hz)

    def span(self, start_ms: float, end_ms: float) -> slice:
        return slice(self.before + self.samples(start_ms), self.before + self.samples(end_ms) + 1)


@dataclass(slots=True)
class CutBeat:
    """A window with its margins, cut from the signal about a trigger."""

    index: int
    """The trigger's sample."""
    signal: Stretch
    recorded: range
    """The columns that lie within the recording."""
    interval_s: float | None
    """The time since the trigger before."""
    hum: Hum | None = None
    traces: Traces = _NO_TRACES
    """What the signal before it shows of other people's filters."""
    other_hum: Hum | None = None
    other_traces: Traces = _NO_TRACES
    """Where X, Y and Z are judged apart, the first two are theirs, and these the other leads'."""
    run: Floats | None = None
    """[beats, leads, samples]: those that were cut with it, so that they can be matched at once."""
    place: int = 0
    """This beat's index in `run`."""
    start: float | None = None
    """The column at which its window starts, if other leads have settled that."""


def shifted(uv: Floats, start: float, length: int) -> Floats:
    """`length` samples of each lead from the fractional position `start`."""
    moved: Floats = each_shifted(uv[None], np.array([start]), length)[0]
    return moved


def each_shifted(uv: Floats, starts: Floats, length: int) -> Floats:
    """Do as `shifted` does for [beats, leads, samples], each beat from its own start.

    The interpolator is a 16-tap windowed sinc, flat to 0.1% up to 0.3 of the sample rate. A
    straight line would lose up to 3 dB at 250 Hz when sampling at 1 kHz.
    """
    beats, leads, samples = uv.shape
    whole = np.floor(starts).astype(int)
    if whole.min() < _HALF_TAPS - 1 or whole.max() + length + _HALF_TAPS > samples:
        raise IndexError(f"{length} samples from {starts} lie outside the {samples} given")
    distance = _TAPS - (starts - whole).clip(1e-15, 1 - 1e-15)[:, None]
    cosine = np.cos(distance * (np.pi / _HALF_TAPS))
    # Of sinc's sine, only the sign differs between the taps; its size goes in the scaling below.
    taps = _SIGNS / distance * (0.34 + cosine * (0.5 + 0.16 * cosine))  # Blackman's window.
    # A convolution is quickest as a product of matrices: pieces of the signal, times a band.
    width = _PIECE + len(_TAPS) - 1
    padded = np.zeros((beats, width + _PIECE - 1))
    padded[:, _PIECE - 1 : width] = taps / taps.sum(axis=1, keepdims=True)
    band = np.ascontiguousarray(windows(padded, _PIECE)[..., ::-1])
    firsts = samples * np.arange(beats * leads).reshape(beats, leads, 1)
    firsts = firsts + (whole + 1 - _HALF_TAPS)[:, None, None] + np.arange(0, length, _PIECE)
    pieces = windows(np.concatenate([uv.ravel(), np.zeros(_PIECE)]), width)[firsts]
    moved: Floats = (pieces @ band[:, None]).reshape(beats, leads, -1)[..., :length]
    return moved
