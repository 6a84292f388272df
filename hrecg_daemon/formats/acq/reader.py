"""Reads a BIOPAC .acq file through bioread, which is the optional extra `acq`."""

import io
import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.signal_file import (
    MAX_CHANNELS,
    Channel,
    FormatError,
    Piece,
    SignalFile,
    float_piece,
    skipping,
)
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.studies.raw import PIECE_FRAMES

_REVISIONS = range(30, 1000)
_MAX_PATTERN = 1 << 22
"""Channels of different rates interleave in a pattern, which bioread lays out in memory."""
_MAX_HEADER_READS = 50_000
_MAX_READ_BYTES = 1 << 26
_APPENDED = "apnd"


class _Headers(io.BufferedReader):
    """A file that ends before a damaged count or length can make bioread loop, or fill memory."""

    reads = 0

    def read(self, size: int | None = -1) -> bytes:
        self.reads += 1
        if self.reads > _MAX_HEADER_READS or size is None or not 0 <= size <= _MAX_READ_BYTES:
            raise EOFError
        return super().read(size)


def is_acq(path: Path, start: bytes) -> bool:
    revisions = int.from_bytes(start[2:6], "little"), int.from_bytes(start[2:6], "big")
    return path.suffix.lower() == ".acq" and any(number in _REVISIONS for number in revisions)


def open_acq(path: Path) -> SignalFile:
    try:
        from bioread.reader import Reader
    except ImportError:
        raise FormatError(
            "it is a BIOPAC file, which needs the extra `acq`. Run "
            "`pip install 'hrecg-daemon[acq]'`, or save it from AcqKnowledge as text."
        ) from None
    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # It prints what it also raises.

    with _damage(), _Headers(io.FileIO(path)) as file:
        reader = Reader.read_headers(file)
        sources = reader.datafile.channels
        dividers = [source.frequency_divider for source in sources]
        if len(sources) > MAX_CHANNELS or math.lcm(*dividers) * len(sources) > _MAX_PATTERN:
            raise ValueError
        channels = list(map(_channel, sources))
        duration_s = max(source.point_count / source.samples_per_second for source in sources)
        markers = [m for m in reader.event_markers or () if 0 <= m.time_index <= duration_s]
        notes = [SourceNote(marker.time_index, marker.text) for marker in markers]
    warnings = []
    if joins := [m.time_index for m in markers if m.type_code == _APPENDED and m.sample_index > 0]:
        warnings.append(
            f"Recording was stopped and resumed, first at {joins[0]:g} s, and the file does not "
            "hold the pauses. To analyse one segment, save it alone."
        )

    def pieces(picked: Sequence[int]) -> Iterator[Piece]:
        with _damage(), path.open("rb") as file:
            stretches = _inflated if reader.is_compressed else _streamed
            for columns in stretches(reader, file, picked):
                frames = min(map(len, columns))
                values = np.stack([column[:frames] for column in columns], axis=1).astype(float)
                yield float_piece(values)

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        return skipping(first, pieces(picked))

    return SignalFile(channels, duration_s, read, warnings, notes=lambda: notes)


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except Exception:  # A damaged file comes out of bioread as almost any exception.
        raise FormatError("this BIOPAC file is cut short or damaged. Save it again.") from None


def _channel(source: Any) -> Channel:
    whole = source.dtype.kind != "f"
    scale, offset = (source.raw_scale_factor, source.raw_offset) if whole else (1, 0)
    if source.point_count < 0 or not 0 < source.samples_per_second < math.inf:
        raise ValueError
    rate_hz = round(source.samples_per_second, 6)
    return Channel(source.name, rate_hz, source.units or None, scale, -offset / (scale or 1))


def _streamed(reader: Any, file: Any, picked: Sequence[int]) -> Iterator[list[NDArray[Any]]]:
    reader.acq_file = file
    for buffers in reader.stream(picked):
        yield [buffers[index].buffer for index in picked]


def _inflated(reader: Any, file: Any, picked: Sequence[int]) -> Iterator[list[NDArray[Any]]]:
    """Decompress the picked channels, a piece at a time.

    bioread would unpack each channel whole. Each is one zlib stream, so we do it in pieces.
    """

    def samples(index: int) -> Iterator[NDArray[Any]]:
        source, inflater = reader.datafile.channels[index], zlib.decompressobj()
        position = reader.channel_compression_headers[index].compressed_data_offset
        for done in range(0, source.point_count, PIECE_FRAMES):
            size, data = min(PIECE_FRAMES, source.point_count - done) * source.dtype.itemsize, b""
            while len(data) < size:
                file.seek(position)
                packed = file.read(size)
                more = inflater.decompress(packed, size - len(data))
                if not more and (inflater.eof or not packed):
                    raise EOFError
                position += len(packed) - len(inflater.unconsumed_tail)
                data += more
            yield np.frombuffer(data, source.dtype.newbyteorder("<"))  # Whatever the headers are.

    return map(list, zip(*map(samples, picked), strict=False))
