"""What a stream's leads are, whether it is fit, and what a result should say of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.scaling import UNITS
from hrecg_daemon.formats.reading.signal_file import (
    MAX_RATE_HZ,
    FormatError,
    Piece,
    SignalFile,
    float_piece,
)
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.formats.reading.wiring import Wiring, wire
from hrecg_daemon.model.blocks import FULL_SCALE_24, LiveStream, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.explain import refusal
from hrecg_daemon.sources.lsl.description import Description
from hrecg_daemon.sources.lsl.stamps import Grade

UV_PER_COUNT = 0.05
"""A study stores 24 bits, which then span ±419 mV: as much as an electrode's offset needs."""
STANDARD_RATE_HZ = 1000
_WRONG_RATE = 0.01
_EVENTS = "It carries events, and no signal. To keep them as notes, name it in lsl.markers."


@dataclass(frozen=True)
class Wishes:
    """What the user has said of a stream, as they would of a file."""

    leads: str | None = None
    profile: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and not microvolts(self.unit):
            raise InputError(refusal("--unit", self.unit, UNITS))


def wire_stream(
    stream: Description, wishes: Wishes, opening: NDArray[Any] | None = None
) -> tuple[Wiring, list[str]]:
    """Choose the leads as for a file that holds the `opening` [samples, channels], with warnings.

    Without an opening, labels and units are taken at their word.
    """

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        if opening is not None and len(opening) > first:
            yield float_piece(opening[first:, list(picked)].astype(np.float64))

    try:
        if not stream.is_regular:
            raise FormatError(_EVENTS)
        length = 0 if opening is None else len(opening)
        file = SignalFile(stream.channels, length / stream.rate_hz, read)
        leads = wishes.leads.split(",") if wishes.leads else None
        wiring = wire(file, leads=leads, profile=wishes.profile, unit=wishes.unit)
    except FormatError as error:
        raise InputError(f'The LSL stream "{stream.name}": {error}') from None
    return wiring, [*file.warnings, *filter(None, [unfit(stream)])]


def unfit(stream: Description) -> str | None:
    """Why no choice of this stream's channels would give a verdict, if none would."""
    if not stream.is_regular:
        return _EVENTS
    if stream.rate_hz > MAX_RATE_HZ:
        return f"It is sampled at {stream.rate_hz:g} Hz, where the limit is {MAX_RATE_HZ} Hz."
    if stream.rate_hz >= STANDARD_RATE_HZ:
        return None
    cure = "Raise the rate in the amplifier's connector."
    if stream.rate_hz == 512:
        cure = "BioSemi's connector resamples to 512 Hz unless that is turned off."
    return (
        f"The stream is sampled at {stream.rate_hz:g} Hz, and late potentials need "
        f"{STANDARD_RATE_HZ} Hz or more. {cure}"
    )


def stream_info(stream: Description, wiring: Wiring) -> StreamInfo:
    """Describe the blocks that this wiring gives. Nothing of our own chip's filter applies."""
    return StreamInfo(
        rate_hz=stream.rate_hz,
        leads=wiring.leads,
        uv_per_count=(UV_PER_COUNT,) * len(wiring.leads),
        lead_system=wiring.lead_system,
        full_scale_counts=FULL_SCALE_24,
        device=f"LSL stream {stream.name}",
        prefiltering=wiring.prefiltering,
        origin=stream.origin,
        stream=LiveStream(stream.name, stream.host, wiring.sources),
    )


def with_losses(info: StreamInfo, counter: str | None, estimated_by: Grade | None) -> StreamInfo:
    """Add how losses are found: by that counter's channel, by stamps of that grade, or by both."""
    assert info.stream is not None
    smallest_ms = _smallest_loss_ms(estimated_by, info.rate_hz) if estimated_by else None
    stream = replace(info.stream, counter=counter, smallest_loss_ms=smallest_ms)
    return replace(info, stream=stream)


def estimate_warning(grade: Grade, rate_hz: float) -> str:
    warning = (
        "The count of lost frames is an estimate from the stream's time stamps, for want of a "
        f"sample counter that shows every loss. A loss of {_smallest_loss_ms(grade, rate_hz):g} ms "
        "or more would have been seen."
    )
    if grade.is_computed:
        warning += " These stamps are calculated, so they hide any loss inside the sender."
    return warning


def rate_warning(grade: Grade, rate_hz: float) -> str | None:
    if abs(grade.drift) < _WRONG_RATE or grade.drift <= -1:
        return None
    return (
        f"The stream declares {rate_hz:g} Hz, but by its time stamps it sends about "
        f"{rate_hz / (1 + grade.drift):.0f} samples a second. Durations use the declared rate, "
        "and are wrong if that is."
    )


def _smallest_loss_ms(grade: Grade, rate_hz: float) -> float:
    """Give the shortest loss that the stamps can show, rounded up to whole samples."""
    samples = math.ceil(round(grade.smallest_loss_s * rate_hz, 6))
    return round(1000 * samples / rate_hz, 1)
