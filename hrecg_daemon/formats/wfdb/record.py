"""Reads a WFDB record, of one segment or many."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from hrecg_daemon.formats.reading.filters import stated_in
from hrecg_daemon.formats.reading.signal_file import (
    Channel,
    FormatError,
    Piece,
    SignalFile,
    lost_pieces,
    skipping,
    warn,
)
from hrecg_daemon.formats.reading.stated import stated_in_comments
from hrecg_daemon.formats.wfdb.header import Header, Signal, read_header
from hrecg_daemon.formats.wfdb.notes import notes_of
from hrecg_daemon.formats.wfdb.samples import DIFFERENCES, SampleFile, SignalReader, bits_of
from hrecg_daemon.formats.wfdb.sums import as_leads
from hrecg_daemon.studies.provenance import Provenance, stream_in_comments
from hrecg_daemon.studies.raw import PIECE_FRAMES

_NO_GAIN = "The header gives no gain, so WFDB's default of 200 a mV is assumed."


def open_wfdb(path: Path) -> SignalFile:
    header = read_header(path)
    file = _open_segments(path, header) if header.segments else _open_single(header)
    filters = stated_in("\n".join(header.comments))
    return replace(
        file,
        channels=[replace(channel, filters=filters) for channel in file.channels],
        notes=lambda: notes_of(path, header.rate_hz),
        stated=stated_in_comments(header.comments, header.recorded),
    )


def _channel(header: Header, signal: Signal) -> Channel:
    rate_hz = header.rate_hz * signal.per_frame
    channel = Channel(signal.label, rate_hz, signal.unit, 1 / signal.gain, signal.baseline)
    return channel if signal.calibrated else replace(channel, coded=True, assumption=_NO_GAIN)


def _open_single(header: Header) -> SignalFile:
    """Open a record that has one segment.

    A warning names no file: it goes into the result, and a name may be the subject's.
    """
    warnings: list[str] = []
    absent: list[str] = []
    places: list[tuple[SampleFile, int]] = []
    for path, group in groupby(header.signals, lambda signal: signal.path):
        signals = list(group)
        if path.is_file():
            bits_of(signals[0])
            file = SampleFile(signals)
            places += [(file, position) for position in range(len(signals))]
        else:
            labels = ", ".join(signal.label for signal in signals)
            warnings.append(f"The signal file of {labels} is missing.")
            absent.append(path.name)
    if not places:
        cause = f"{', '.join(absent)}: missing." if absent else "Its header lists none."
        raise FormatError(f"it has no signals. {cause} Put the record's files in one folder.")
    present = [file.signals[position] for file, position in places]

    def frames_of(picked: Sequence[int]) -> int:
        held = min(places[index][0].frames for index in picked)
        return min(held, header.frames or held)

    def check(picked: Sequence[int]) -> None:
        shortest = min((places[index][0] for index in picked), key=lambda file: file.frames)
        name = shortest.signals[0].path.name
        if not shortest.frames:
            raise FormatError(f"{name} is empty: it holds no samples. Copy it again.")
        if shortest.frames < (header.frames or 0):
            warn(
                warnings,
                f"A signal file is short: it holds {shortest.frames} of the {header.frames} frames "
                "that the header states.",
            )

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        check(picked)
        readers = [SignalReader(*places[index]) for index in picked]
        # Differences add up to a sample only from the start.
        seeks = all(reader.signal.format != DIFFERENCES for reader in readers)
        start, skip = divmod(first, readers[0].signal.per_frame) if seeks else (0, first)
        return skipping(skip, _pieces(readers, start, frames_of(picked)))

    stream = stream_in_comments(header.comments)
    opened = SignalFile(
        [replace(_channel(header, signal), bits=bits_of(signal)) for signal in present],
        max(frames_of([index]) for index in range(len(places))) / header.rate_hz,
        read,
        warnings,
        Provenance(stream) if stream else None,
    )
    return as_leads(opened, header.comments)


def _pieces(readers: Sequence[SignalReader], first: int, frames: int) -> Iterator[Piece]:
    per_frame = readers[0].signal.per_frame
    missing = np.array([-1 << bits_of(reader.signal) - 1 for reader in readers], np.int32)
    step = PIECE_FRAMES // per_frame
    for start in range(first, frames, step):
        count = min(step, frames - start)
        sources = {(reader.file, reader.signal.skew) for reader in readers}
        read = {(file, skew): file.read(start + skew, count) for file, skew in sources}
        values = np.empty((count * per_frame, len(readers)), np.int32)
        for column, reader in enumerate(readers):
            samples = reader.take(read[reader.file, reader.signal.skew])
            values[: len(samples), column] = samples
            values[len(samples) :, column] = missing[column]  # A skewed signal ends early.
        yield values, values == missing


def _open_segments(path: Path, header: Header) -> SignalFile:
    """Open a record of several segments. Their gains may differ, so the values are physical."""

    def segment_header(name: str) -> Header:
        file = path.parent / f"{name}.hea"
        if not file.is_file():
            raise FormatError(f"its segment {file.name} is missing. Put it in the same folder.")
        return read_header(file)

    names = [name for name, _ in header.segments if name != "~"]
    layout = segment_header(names[0]).signals if names else []
    channels = [
        replace(_channel(header, signal), scale=1, baseline=0, coded=False) for signal in layout
    ]
    warnings: list[str] = []

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        for name, frames in header.segments:
            left = frames * layout[picked[0]].per_frame
            skip, first = min(first, left), max(first - left, 0)
            if (left := left - skip) and name != "~":
                segment = _open_single(replace(segment_header(name), frames=frames))
                for piece in _physical(segment, [channels[index] for index in picked], skip):
                    left -= len(piece[1])
                    yield piece
                for warning in segment.warnings:
                    warn(warnings, warning)
            yield from lost_pieces(left, len(picked))

    duration_s = sum(frames for _, frames in header.segments) / header.rate_hz
    return SignalFile(channels, duration_s, read, warnings)


def _physical(segment: SignalFile, wanted: Sequence[Channel], first: int) -> Iterator[Piece]:
    """Read a segment in physical units. It gives nothing if it lacks one of the channels."""
    held = [(channel.label, channel.rate_hz, channel.unit) for channel in segment.channels]
    keys = [(channel.label, channel.rate_hz, channel.unit) for channel in wanted]
    if absent := [key[0] for key in keys if key not in held]:
        segment.warnings.append(f"Segments without {', '.join(absent)} count as lost frames.")
        return
    picked = [held.index(key) for key in keys]
    baseline = np.array([segment.channels[index].baseline for index in picked], np.float64)
    scale = np.array([segment.channels[index].scale for index in picked])
    for values, missing in segment.read(picked, first):
        yield (values - baseline) * scale, missing
