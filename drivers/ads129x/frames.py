"""Decodes frames: a status word, then a sample per channel, each of three bytes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FULL_SCALE = 2**23 - 1


@dataclass(frozen=True)
class Frames:
    counts: NDArray[np.int32]
    """[frames, channels]"""
    valid: NDArray[np.bool_]
    """[frames]; the status word starts with 1100. The chip sends no checksum besides."""
    lead_off: NDArray[np.int32]
    """[frames]; LOFF_STATP << 8 | LOFF_STATN. Only the bits of sensed inputs mean anything."""


def decode(frames: NDArray[np.uint8]) -> Frames:
    """Decode [frames, bytes]."""
    count, size = frames.shape
    # Read four bytes at every third, and shift the fourth out, which extends the sign.
    overlapping = np.ndarray((count, size // 3), ">i4", frames.tobytes() + b"\0", strides=(size, 3))
    words: NDArray[np.int32] = overlapping >> 8
    status = words[:, 0]
    return Frames(words[:, 1:], status >> 20 & 0xF == 0xC, status >> 4 & 0xFFFF)
