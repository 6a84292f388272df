"""A study's samples: a WFDB record in format 24.

While it grows, its header states no length, so that WFDB software takes the length from the file
and opens it whenever the writing stopped. The length and the checksums are added at the end.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.model.blocks import FULL_SCALE_24, Flags, StreamInfo
from hrecg_daemon.model.sums import add_up, describe_sums
from hrecg_daemon.studies.provenance import as_comments

HEADER = "raw.hea"
DATA = "raw.dat"
LOST = -FULL_SCALE_24 - 1
"""WFDB's missing sample. It is also the ADC's negative rail, which is stored one count higher."""
PIECE_FRAMES = 1 << 15
"""Files are read this many frames at a time."""

Counts = NDArray[np.int32]


def mark_lost(counts: Counts, lost: Flags) -> Counts:
    """Give the samples as they are stored: within the rails, and with `LOST` in lost frames."""
    samples: Counts = np.clip(counts, -FULL_SCALE_24, FULL_SCALE_24)
    samples[lost] = LOST
    return samples


def pack_24(samples: Counts) -> bytes:
    """Pack the samples into three bytes each, low byte first."""
    return np.ascontiguousarray(samples, "<i4").reshape(-1, 1).view(np.uint8)[:, :3].tobytes()


def unpack_24(data: bytes) -> Counts:
    # Each word takes in the byte before its sample, and the shift drops it and extends the sign.
    words: Counts = np.ndarray((len(data) // 3,), "<i4", b"\0" + data, strides=(3,))
    return words >> 8


def frames_in(folder: Path, info: StreamInfo) -> int:
    return (folder / DATA).stat().st_size // (3 * len(info.stored))


def read_samples(folder: Path, info: StreamInfo, frames: int, first: int = 0) -> Iterator[Counts]:
    """Yield the leads from frame `first` up to `frames`, in pieces, with `LOST` in lost frames."""
    for stored in read_stored(folder, info, frames, first):
        if info.sums:
            yield mark_lost(add_up(info.sums, stored, FULL_SCALE_24), stored[:, 0] == LOST)
        else:
            yield stored


def read_stored(folder: Path, info: StreamInfo, frames: int, first: int = 0) -> Iterator[Counts]:
    """Yield those frames' stored channels in pieces, before any leads are added up from them."""
    width = len(info.stored)
    with (folder / DATA).open("rb") as file:
        file.seek(3 * width * first)
        for start in range(first, frames, PIECE_FRAMES):
            data = file.read(3 * width * min(PIECE_FRAMES, frames - start))
            yield unpack_24(data).reshape(-1, width)


class Tally:
    """What the final header and the checksum file say of the samples, kept up as they pass."""

    def __init__(self, leads: int) -> None:
        self.frames = 0
        self.first = [0] * leads
        self.sums = np.zeros(leads, np.int64)
        self.sha256 = hashlib.sha256()

    def add(self, samples: Counts, packed: bytes) -> None:
        if len(samples) and not self.frames:
            self.first = samples[0].tolist()
        self.frames += len(samples)
        self.sums += samples.sum(axis=0, dtype=np.int64)
        self.sha256.update(packed)


def header(info: StreamInfo, comment: str, tally: Tally | None = None) -> str:
    """Write a record's header. With no tally, it is that of a record which is still growing."""
    tally = tally or Tally(len(info.stored))
    lines = [f"raw {len(info.stored)} {info.rate_hz:.12g} {tally.frames or ''}".rstrip()]
    checksums = tally.sums.astype(np.int16).tolist()
    steps_uv = info.uv_per_count[:1] * len(info.stored) if info.sums else info.uv_per_count
    for lead, uv, first, checksum in zip(
        info.stored, steps_uv, tally.first, checksums, strict=True
    ):
        name = " ".join(lead.split())
        # File, format, gain(baseline)/unit, bits, zero, first value, checksum, block size, name.
        lines.append(f"{DATA} 24 {1000 / float(uv)!r}(0)/mV 24 0 {first} {checksum} 0 {name}")
    comments = [*as_comments(comment), *describe_sums(info.sums)]
    return "\n".join([*lines, *(f"# {line}" for line in comments), ""])
