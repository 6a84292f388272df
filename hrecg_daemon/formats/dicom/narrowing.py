"""Fits a study into DICOM's classic General ECG: 16 bits, and at most 1 kHz (PS3.3 A.34.4)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from hrecg_daemon.formats.exporting.annotations import LEAD_OFF, WARNING, Annotation, resampled
from hrecg_daemon.formats.exporting.contents import Contents
from hrecg_daemon.model.blocks import FULL_SCALE_24, Flags, Floats
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.studies import raw

PADDING, _LARGEST = -(2**15), 2**15 - 1
TOP_RATE_HZ = 1000
_REACH = 32
"""The half-length of the filter that precedes a slower rate, in samples of that rate."""
_HEADROOM = 1.02
"""A margin on each lead's range, since the anti-alias filter may take a peak a little higher."""
_COARSE_UV = 2.5
"""Steps up to this add less noise than an amplifier and quiet skin do."""


@dataclass(frozen=True)
class Narrowed:
    contents: Contents
    """The export's contents, with counts that fit 16 bits and `PADDING` in lost frames."""
    baseline_uv: Floats
    """What a count of zero stands for in each lead: 16 bits cannot span an electrode's offset."""
    average: Waveform | None


def narrowed(contents: Contents) -> Narrowed:
    """Reduce an export to 16 bits and at most `TOP_RATE_HZ`.

    The user is told what is lost, and the annotations note it.
    """
    info = contents.info
    factor = 2 ** max(0, math.ceil(math.log2(info.rate_hz / TOP_RATE_HZ)))
    low, high = _range(contents)
    middle = np.rint((low + high) / 2)
    steps = np.maximum(1, np.ceil(_HEADROOM * (high - low) / (2 * _LARGEST)))

    def samples() -> Iterator[raw.Counts]:
        for counts, lost in _slowed(contents, factor):
            narrow = np.rint((counts - middle) / steps).clip(-_LARGEST, _LARGEST).astype(np.int32)
            narrow[lost] = PADDING
            yield narrow

    narrow = replace(
        info,
        rate_hz=info.rate_hz / factor,
        uv_per_count=tuple((steps * info.uv_per_count).tolist()),
        full_scale_counts=_LARGEST,
        sinc3=info.sinc3 and factor == 1,  # The droop is undone for the rate that a file has.
    )
    contents.tell(loss := _loss(contents, narrow.rate_hz, max(narrow.uv_per_count)))
    first, *rest = resampled(contents.annotations, narrow, factor)
    notes = [first, Annotation(0, f"{WARNING}: {loss}"), *rest]
    frames = -(-contents.frames // factor)
    return Narrowed(
        replace(contents, info=narrow, frames=frames, samples=samples, annotations=notes),
        middle * info.uv_per_count,
        _slowed_average(contents.average, narrow.rate_hz, factor),
    )


def _loss(contents: Contents, rate_hz: float, step_uv: float) -> str:
    info = contents.info
    slower = f", and {rate_hz:g} Hz in place of {info.rate_hz:g} Hz" * (rate_hz < info.rate_hz)
    coarse = " That is too coarse for late potentials." * (step_uv > _COARSE_UV)
    return (
        f"This 16-bit copy has steps of up to {step_uv:.3g} µV, where the study has "
        f"{max(info.uv_per_count):.3g} µV{slower}.{coarse} Keep the study itself for analysis."
    )


def _range(contents: Contents) -> tuple[Floats, Floats]:
    """Find each lead's lowest and highest count.

    Stretches in which an electrode is off or at a rail are left out, and are clipped instead.
    """
    info = contents.info
    off = [note for note in contents.annotations if note.text.startswith(f"{LEAD_OFF}: ")]
    low, high = np.full(len(info.leads), np.inf), np.full(len(info.leads), -np.inf)
    for number, piece in enumerate(contents.samples()):
        counts = piece.astype(float)
        useful = abs(counts) < FULL_SCALE_24
        for note in off:
            start = int(note.index) - number * raw.PIECE_FRAMES
            span = slice(max(start, 0), max(start + note.count, 0))
            useful[span, np.isin(info.leads, note.text.partition(": ")[2].split("; "))] = False
        low = np.minimum(low, counts.min(axis=0, where=useful, initial=np.inf))
        high = np.maximum(high, counts.max(axis=0, where=useful, initial=-np.inf))
    return np.where(low <= high, low, 0), np.where(low <= high, high, 0)


def _slowed(contents: Contents, factor: int) -> Iterator[tuple[Floats, Flags]]:
    """Pieces at a rate `factor` times lower. A frame is lost if any that it stands for was."""
    if factor == 1:
        yield from ((piece.astype(float), piece[:, 0] == raw.LOST) for piece in contents.samples())
        return
    margin, nothing = _REACH * factor, np.zeros((0, len(contents.info.leads)), np.int32)
    before = nothing
    for piece, after in pairwise(chain(contents.samples(), [nothing])):
        slow = _decimated(_bridged(np.concatenate([before, piece, after[:margin]])), factor)
        lost = np.logical_or.reduceat(piece[:, 0] == raw.LOST, range(0, len(piece), factor))
        yield slow[len(before) // factor :][: len(lost)], lost
        before = piece[-margin:]


def _slowed_average(average: Waveform | None, rate_hz: float, factor: int) -> Waveform | None:
    """Resample the average to `rate_hz` exactly.

    An average has the measured rate, which may be over the limit.
    """
    from scipy.interpolate import CubicSpline

    if average is None:
        return None
    uv = _decimated(average.uv, factor) if factor > 1 else average.uv
    time_ms = average.time_ms[::factor]
    even_ms = np.arange(time_ms[0], time_ms[-1], 1000 / rate_hz)
    return Waveform(even_ms, average.leads, CubicSpline(time_ms, uv)(even_ms))


def _decimated(values: Floats, factor: int) -> Floats:
    from scipy import signal

    # Flat to 0.4 of the new rate, and 80 dB down from half of it.
    taps = signal.firwin(2 * _REACH * factor + 1, 0.9 / factor, window=("kaiser", 8))
    held = np.pad(values, ((_REACH * factor,), (0,)), "edge")
    return signal.upfirdn(taps, held, 1, factor, axis=0)[2 * _REACH : -2 * _REACH]


def _bridged(samples: raw.Counts) -> Floats:
    counts, lost = samples.astype(float), samples[:, 0] == raw.LOST
    missing, present = np.flatnonzero(lost), np.flatnonzero(~lost)
    for lead in counts.T if len(missing) and len(present) else ():
        lead[missing] = np.interp(missing, present, lead[present])
    return counts
