"""What a reader tells the daemon. Times are on the bus's clock."""

import pickle
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ads129x import Model, Timing

_LENGTH = struct.Struct("<I")


@dataclass(frozen=True)
class Started:
    """The chip is configured and converting, for the first time or after a fault."""

    model: Model
    registers: dict[str, int]
    timing: Timing
    utc_offset_ns: int


class Batch(NamedTuple):
    """About a block's worth of reads, packed as `read_format` says."""

    reads: bytes
    utc_offset_ns: int


@dataclass(frozen=True)
class Trouble:
    """No frames are coming. Repeated several times a second until they do."""

    now_ns: int
    kind: str
    message: str


@dataclass(frozen=True)
class Remark:
    """Something worth a line in the log."""

    kind: str
    message: str


@dataclass(frozen=True)
class Tone:
    """The alternating lead-off current's voltage across one path, over that current."""

    kohm: tuple[complex, ...]
    """The impedance at the fundamental, and at the third harmonic if the frame rate allows."""
    noise_kohm: float = 0.0
    """The standard error of each part of the fundamental."""


@dataclass(frozen=True)
class Paths:
    """The impedance of each electrode and its wire together. None where its lead was off."""

    setup: str
    """Two measurements can be compared only if this is the same."""
    frequency_hz: float
    kohm: dict[str, float | None]
    """The size of each impedance at the fundamental frequency."""
    tones: dict[str, Tone] = field(default_factory=dict)
    """Each impedance with its phase. Earlier releases stored none."""
    corner_hz: float | None = None
    """The corner frequency of the board's input low-pass filter."""


@dataclass(frozen=True)
class Surveyed:
    """The electrodes have been measured, or could not be."""

    paths: Paths | None = None
    wires: Paths | None = None
    """The impedances with the wires joined, from hardware that can join them by itself."""
    failure: str | None = None


@dataclass(frozen=True)
class Length:
    """The signal ends after this many frames."""

    frames: int


@dataclass(frozen=True)
class Failed:
    """The reader gives up."""

    message: str
    bad_input: bool


Message = Started | Batch | Trouble | Remark | Surveyed | Length | Failed


def read_format(model: Model) -> tuple[str, np.dtype[np.void]]:
    """One read, for struct and for numpy: the edge, the reply to RDATA, and when that ended."""
    size = model.frame_bytes + 1
    fields = [("edge_ns", "<i8"), ("number", "<u4"), ("reply", "u1", size), ("done_ns", "<i8")]
    return f"qI{size}sq", np.dtype(fields)


def pack(message: Message) -> bytes:
    # Pickle is safe here: both ends of the pipe are this program.
    data = pickle.dumps(tuple(message) if isinstance(message, Batch) else message)
    return _LENGTH.pack(len(data)) + data


def unpack(received: bytearray) -> Iterator[Message]:
    """Take the whole messages off the front of `received`."""
    while len(received) >= _LENGTH.size:
        end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
        if len(received) < end:
            return
        message = pickle.loads(received[_LENGTH.size : end])
        del received[:end]
        yield Batch(*message) if isinstance(message, tuple) else message
