"""Reads EDF, EDF+, BDF and BDF+ (Kemp and Olivan, Clin Neurophysiol 2003;114:1755).

The libraries for these load a BDF whole, or refuse a file whose recorder was killed.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import accumulate, chain, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.edf.status import with_status
from hrecg_daemon.formats.exporting.annotations import annotated
from hrecg_daemon.formats.reading.decoding import decode
from hrecg_daemon.formats.reading.filters import stated_in_field
from hrecg_daemon.formats.reading.signal_file import (
    MAX_CHANNELS,
    Channel,
    FormatError,
    Piece,
    SignalFile,
    check_gap,
    lost_pieces,
    skipping,
)
from hrecg_daemon.formats.reading.stated import Stated, date_of, is_future, stated
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.studies import raw

EDF_START, BDF_START = b"0       ", b"\xffBIOSEMI"
SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""Label, transducer, unit, physical and digital limits, filters, samples a record, reserved."""
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_MAX_RECORD_BYTES = 1 << 28
_READ_BYTES = 1 << 20
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d{1,12}\.?\d*|\.\d+)?[\d.]*)?\x14([^\0]*)")
"""A list of annotations: their onset, any duration, and their texts."""


@dataclass(frozen=True)
class _Records:
    """The file's data records. Each holds a stretch of one signal after another."""

    path: Path
    start: int
    count: int
    size: int
    duration_s: float
    sample_bytes: int
    signals: Sequence[slice]
    notes: Sequence[slice]

    def batches(self, first: int = 0) -> Iterator[NDArray[np.uint8]]:
        """Yield the data records from `first` on, in arrays of [records, bytes]."""
        step = max(_READ_BYTES // self.size, 1)
        with self.path.open("rb") as file:
            file.seek(self.start + first * self.size)
            for done in range(first, self.count, step):
                data = file.read(self.size * min(step, self.count - done))
                yield np.frombuffer(data, np.uint8).reshape(-1, self.size)

    def samples(self, batch: NDArray[np.uint8], picked: Sequence[int]) -> raw.Counts:
        parts = (batch[:, self.signals[index]].tobytes() for index in picked)
        bdf = self.sample_bytes == 3
        columns = [raw.unpack_24(part) if bdf else np.frombuffer(part, "<i2") for part in parts]
        return np.stack(columns, axis=1).astype(np.int32, copy=False)

    def annotations(self) -> Iterator[SourceNote]:
        """Yield the file's annotations.

        Times count from the first sample, which may be later than the header's start.
        """
        first_s = None
        for batch in self.batches() if self.notes else ():
            lists = b"\0".join(batch[:, signal].tobytes() for signal in self.notes)
            for onset, duration, texts in _TAL.findall(lists):
                if first_s is None:
                    first_s = float(onset) if texts.startswith(b"\x14") else 0
                for text in filter(None, texts.split(b"\x14")):
                    words = text.decode(errors="replace")
                    yield SourceNote(float(onset) - first_s, words, float(duration or 0))

    def start_s(self, number: int) -> float:
        return self.onset_s(next(replace(self, count=number + 1).batches(number))[0])

    def onset_s(self, record: NDArray[np.uint8]) -> float:
        stamp = _TAL.match(record[self.notes[0]].tobytes()) if self.notes else None
        if not stamp:
            raise FormatError(
                "it is marked discontinuous, but a record has no time. Export it again."
            )
        return float(stamp[1])


def is_edf(start: bytes) -> bool:
    return start.startswith(BDF_START) or (start.startswith(EDF_START) and b"\n" not in start[:256])


def open_edf(path: Path) -> SignalFile:
    warnings: list[str] = []
    try:
        records, channels, head = _read_header(path, warnings)
    except (ValueError, ZeroDivisionError):
        raise FormatError("its EDF header is cut short or damaged. Export it again.") from None
    continuous, duration_s = head[195:197] != b"+D", records.count * records.duration_s
    if not continuous:
        span_s = records.start_s(records.count - 1) - records.start_s(0)
        duration_s = max(duration_s, span_s + records.duration_s)

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        rate_hz = channels[picked[0]].rate_hz
        if not continuous:
            return _discontinuous(records, picked, rate_hz, first)
        number, skip = divmod(first, round(records.duration_s * rate_hz))
        return skipping(
            skip, pieces(picked, number, round(opened.duration_s * rate_hz) - first + skip)
        )

    def pieces(picked: Sequence[int], number: int, left: int) -> Iterator[Piece]:
        for batch in records.batches(number):
            values = records.samples(batch, picked)[: max(left, 0)]
            left -= len(values)
            # The format has no missing sample; only in our files does the lowest count mean one.
            yield values, values == raw.LOST if opened.provenance else np.zeros_like(values, bool)

    opened = SignalFile(channels, duration_s, read, warnings, stated=_stated(head))
    opened = annotated(opened, records.annotations)
    return with_status(opened) if head.startswith(BDF_START) else opened


def _discontinuous(
    records: _Records, picked: Sequence[int], rate_hz: float, first: int
) -> Iterator[Piece]:
    first_s = records.start_s(0)

    def frame_of(number: int) -> int:
        return round((records.start_s(number) - first_s) * rate_hz)

    def pieces(number: int) -> Iterator[Piece]:
        index = frame_of(number)
        for record in chain.from_iterable(records.batches(number)):
            onset_s = records.onset_s(record)
            gap = round((onset_s - first_s) * rate_hz) - index
            check_gap(gap / rate_hz, f"the record at {onset_s:g} s")
            values = records.samples(record[np.newaxis], picked)
            yield from lost_pieces(gap, len(picked))
            yield values, np.zeros_like(values, bool)
            index += gap + len(values)

    number = first and max(bisect_right(range(records.count), first, key=frame_of) - 1, 0)
    return skipping(first - frame_of(number), pieces(number))


def _read_header(path: Path, warnings: list[str]) -> tuple[_Records, list[Channel], bytes]:
    with path.open("rb") as file:
        head = file.read(256)
        promised, duration_s = int(_number(head[236:244])), _number(head[244:252])
        count = int(_number(head[252:256]))
        if not 0 < count <= MAX_CHANNELS:
            raise ValueError
        table = [[file.read(size) for _ in range(count)] for size in SIGNAL_FIELD_BYTES]
    if len(table[-1][-1]) < SIGNAL_FIELD_BYTES[-1]:
        raise ValueError
    sample_bytes = 3 if head.startswith(BDF_START) else 2
    lengths = [int(_number(field)) if _text(field) else 0 for field in table[8]]
    if min(lengths) < 0 or sum(lengths) * sample_bytes > _MAX_RECORD_BYTES:
        raise ValueError
    edges = list(accumulate((length * sample_bytes for length in lengths), initial=0))
    spans = [slice(*span) for span in pairwise(edges)]
    filled = [index for index in range(count) if lengths[index]]
    ordinary = [index for index in filled if _text(table[0][index]) not in _ANNOTATIONS]
    if not ordinary:
        raise FormatError("it holds only annotations, and no signal. Name the recording itself.")
    channels = [
        _channel([column[i] for column in table], lengths[i] / duration_s, 8 * sample_bytes)
        for i in ordinary
    ]

    start = 256 * (count + 1)
    held, rest = divmod(path.stat().st_size - start, edges[-1])
    if held < 1:
        raise FormatError("it is cut short: not one data record is whole. Export it again.")
    if promised != held or rest:
        warnings.append(
            f"The file was not closed, or is cut short: its header states {promised} data records, "
            f"and the {held} whole ones that it holds are read."
        )
    signals = [spans[index] for index in ordinary]
    notes = [spans[index] for index in filled if index not in ordinary]
    records = _Records(path, start, held, edges[-1], duration_s, sample_bytes, signals, notes)
    return records, channels, head


def _stated(head: bytes) -> Stated:
    """Read the subject's details and the start from the header.

    EDF+ gives the sex and the day of birth as the second and third words about the patient.
    """
    patient = re.match(r"\S+ ([FMX]) (\d\d-\w{3}-\d{4}|X)", _text(head[8:88]).upper())
    sex, born = patient.groups() if patient else ("", "")
    return stated(sex, _start(head), born=_date(born))


def _start(head: bytes) -> date | None:
    """The recording's start. Only EDF+'s `Startdate` says which century its year is in."""
    about_recording = _text(head[88:168]).upper().split()
    if about_recording[:2] == ["STARTDATE", "X"]:
        return None
    start = date_of(_text(head[168:184]), "%d.%m.%y%H.%M.%S")
    if about_recording[:1] == ["STARTDATE"] and (day := _date("".join(about_recording[1:2]))):
        time = date_of(_text(head[176:184]), "%H.%M.%S")
        return datetime.combine(day, time.time()) if isinstance(time, datetime) else day
    # Python takes 69 to 99 for the last century. So must any other year that is yet to come.
    return start.replace(start.year - 100) if start and is_future(start) else start


def _date(word: str) -> date | None:
    """Read a date such as 02-MAR-2024, whatever the locale."""
    parts = re.fullmatch(r"(\d\d)-([A-Z]{3})-(\d{4})", word)
    if not parts or parts[2] not in MONTHS:
        return None
    return date_of(f"{parts[1]} {MONTHS.index(parts[2]) + 1} {parts[3]}", "%d %m %Y")


def _channel(fields: Sequence[bytes], rate_hz: float, bits: int) -> Channel:
    label, unit = _text(fields[0]), _text(fields[2]) or None
    low, high, digital_low, digital_high = map(_number, fields[3:7])
    rate_hz = round(rate_hz, 9)
    if low == high or digital_low == digital_high:
        return Channel(label, rate_hz, "uncalibrated counts", bits=bits)
    scale = (high - low) / (digital_high - digital_low)
    filters = stated_in_field(_text(fields[7]))
    baseline = digital_low - low / scale
    rails = (min(digital_low, digital_high), max(digital_low, digital_high))
    return Channel(label, rate_hz, unit, scale, baseline, bits, filters, rails=rails)


def _text(field: bytes) -> str:
    # The space keeps a last byte such as µ from passing for the start of a UTF-8 letter.
    return decode(field.replace(b"\0", b" ") + b" ").strip()


def _number(field: bytes) -> float:
    number = float(_text(field).replace(",", "."))
    if not math.isfinite(number):
        raise ValueError
    return number
