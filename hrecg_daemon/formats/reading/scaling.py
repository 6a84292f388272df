"""From a file's values, in its own units, to counts of known size."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hrecg_daemon.formats.reading import plausibility
from hrecg_daemon.formats.reading.channels import essential
from hrecg_daemon.formats.reading.signal_file import (
    CODES,
    MAX_HOURS,
    Channel,
    FormatError,
    Piece,
    SignalFile,
    frames_with,
)
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.model.blocks import Block, Floats, StreamInfo

STEP_UV = 0.001
"""The count of a file that holds fractions. Thirty-two bits of it span ±2.1 V."""
UNITS = ("uV", "mV", "V")
_MAX_COUNT = 2**31 - 1


def calibrated(file: SignalFile, picked: Sequence[int], unit: str | None) -> list[Channel]:
    """The channels with their scales in µV.

    The file's word is taken unless it has none, or it cannot be right. `unit` is always that of
    the numbers in the file: its codes, or where its format has a gain, its physical values.
    """
    stated = [file.channels[index] for index in picked]
    sized = bool(re.search(r"\d", unit or ""))
    if any(channel.unit == CODES for channel in stated) and not sized:
        raise FormatError(
            "it holds a converter's codes, and does not say how large one is. Export it in volts, "
            "or give the size of a code, such as --unit '0.0477 uV'."
        )
    if not unit and (odd := next((c for c in stated if not microvolts(c.unit)), None)):
        cause = f"is in {odd.unit!r}, which is not a voltage" if odd.unit else "has no unit"
        raise FormatError(
            f"channel {odd.label} {cause}. If it is ECG, give --unit uV, mV or V; "
            "if not, choose channels with --leads."
        )
    chosen = [
        _in_uv(c, None if microvolts(c.unit) and not (c.assumption and sized) else unit)
        for c in stated
    ]
    if not all(1e-12 < abs(c.scale) < 1e12 and abs(c.baseline) < 1e18 for c in chosen):
        raise FormatError("its header gives a lead an impossible gain or offset. Export it again.")
    sizes = plausibility.measure(file.read(picked, 0), chosen[0].rate_hz, _sizes_uv(chosen))

    def fits(unit: str) -> bool:
        return sizes.plausible(_sizes_uv([_in_uv(channel, unit) for channel in stated]))

    if sizes.plausible(_sizes_uv(chosen)):
        if unit and chosen != [_in_uv(channel, unit) for channel in stated]:
            file.warnings.append("--unit is not used for channels that state their own.")
    elif unit and fits(unit):
        file.warnings.append(f"The file's unit gives an implausible QRS, so {unit} is used.")
        chosen = [_in_uv(channel, unit) for channel in stated]
    elif sizes.is_quiet(size_uv := sizes.typical_uv(_sizes_uv(chosen))):
        file.warnings.append(f"The signal is only {size_uv:.2g} µV. Check the leads and --unit.")
    else:
        better = next(filter(fits, UNITS), None)
        cure = f"Try --unit {better}" if better else "Check its gain, or give --unit uV, mV or V"
        raise FormatError(
            f"its QRS would be {size_uv / 1000:.3g} mV, an implausible size. {cure}, "
            "or choose channels that are ECG with --leads."
        )
    file.warnings.extend(dict.fromkeys(c.assumption for c in chosen if c.assumption))
    return chosen


def _in_uv(channel: Channel, unit: str | None) -> Channel:
    """Give a channel with its scale in µV, going by `unit`, or with None by its own unit."""
    if unit and channel.coded:
        # Only a code of a stated size still has the converter's zero.
        baseline = channel.baseline * bool(re.search(r"\d", unit))
        channel = replace(channel, scale=1, baseline=baseline, assumption=None)
    size_uv = channel.scale * (microvolts(unit or channel.unit) or 0)
    return replace(channel, unit="uV", scale=size_uv)


def _sizes_uv(channels: Sequence[Channel]) -> Floats:
    return np.abs([channel.scale for channel in channels])


@dataclass(frozen=True)
class Scaling:
    """How a file's values become counts: `(values - baseline) * factor`."""

    factor: Floats | None
    """None when the values are counts already."""
    baseline: Floats


def scale(chosen: Sequence[Channel]) -> tuple[tuple[float, ...], Scaling]:
    """The µV of a count in each `calibrated` channel, and the way to those counts."""
    uv = np.array([channel.scale for channel in chosen], np.float64)
    baseline = np.array([channel.baseline for channel in chosen], np.float64)
    fits = all(c.bits and abs(c.baseline) <= 2**31 - 2 ** (c.bits - 1) for c in chosen)
    if fits and (uv > 0).all():
        return tuple(uv.tolist()), Scaling(None, baseline.round())
    return (STEP_UV,) * len(chosen), Scaling(uv / STEP_UV, baseline)


def blocks(
    pieces: Iterable[Piece], first: int, info: StreamInfo, scaling: Scaling
) -> Iterator[Block]:
    """Turn a file's pieces into blocks of counts.

    A missing sample loses its frame. In a lead that is not `essential`, it is a lead-off.
    """
    index, rate_hz, needed = first, info.rate_hz, essential(info.leads)
    for values, missing in pieces:
        if scaling.factor is not None:
            values = np.rint((values - scaling.baseline) * scaling.factor)
            values[missing] = 0
            if (beyond := frames_with(np.abs(values) > _MAX_COUNT)).any():
                raise FormatError(
                    f"the sample at {(index + beyond.argmax()) / rate_hz:.3f} s is over 2 V, "
                    "which no ECG is. Check --unit; a missing sample is an empty cell or NaN."
                )
        elif scaling.baseline.any():
            values -= scaling.baseline.astype(np.int32)
        counts = values.astype(np.int32, copy=False)
        lost, off = np.zeros(len(counts), np.bool_), None
        if missing.any():
            lost = frames_with(missing[:, needed])
            counts[missing] = counts[lost] = missing[lost] = 0
            off = missing if missing.any() else None
        if len(lost):
            yield Block(index, counts, lost, off)
        index += len(lost)
        if index > MAX_HOURS * 3600 * rate_hz:
            raise FormatError(f"it is too long: the limit is {MAX_HOURS} hours. Split it.")
