"""Writes BDF+ a piece at a time, for a day's study does not fit in a Pi's memory."""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hrecg_daemon.disk.files import replacing
from hrecg_daemon.formats.edf.reader import BDF_START, MONTHS, SIGNAL_FIELD_BYTES
from hrecg_daemon.formats.edf.vocabulary import with_bad_stretches, with_few_texts
from hrecg_daemon.formats.exporting.annotations import SIDECAR, Annotation
from hrecg_daemon.formats.exporting.contents import NO_DATE, Contents, write_annotations
from hrecg_daemon.studies import raw

_STAMP_BYTES = 20
_SHORTEST_RECORD = 10


def write_bdf(path: Path, contents: Contents) -> list[Path]:
    rate_hz, in_full = contents.info.rate_hz, path.with_name(path.name + SIDECAR)
    contents.identity.claim(path, in_full)
    # Records that divide the study evenly spare it a padded end.
    length = math.gcd(contents.frames, round(rate_hz))
    if length < _SHORTEST_RECORD or float(_fitted(length / rate_hz)) != length / rate_hz:
        length = round(rate_hz)
    records = -(-contents.frames // length)
    pad = records * length - contents.frames
    annotations, cut = with_few_texts(
        list(with_bad_stretches(contents.annotations, contents.frames, pad))
    )

    # An annotation may lie in any record, so they are packed in order: each record takes at
    # least its share, since it has room for that and the longest one besides.
    tals = deque(_tal(annotation, rate_hz) for annotation in annotations)
    room = _STAMP_BYTES + sum(map(len, tals)) // records + max(map(len, tals))
    room += -room % 3
    with replacing(path, private=contents.private) as partial, partial.open("wb") as file:
        file.write(_header(contents, records, length, room // 3))
        for number, samples in enumerate(_records(contents, length)):
            notes = _tal(Annotation(number * length, ""), rate_hz)
            while tals and len(notes) + len(tals[0]) < room:
                notes += tals.popleft()
            file.write(raw.pack_24(samples.T) + notes.ljust(room, b"\0"))
    if not cut:
        in_full.unlink(missing_ok=True)  # An earlier export's, which may not have been anonymized.
        return [path]
    write_annotations(in_full, contents)
    contents.tell(
        f"Some readers of BDF+ hold only 256 different annotations, so the wording of {cut} notes "
        f"and notices is only in {in_full}."
    )
    return [path, in_full]


def _records(contents: Contents, length: int) -> Iterator[raw.Counts]:
    rest = np.zeros((0, len(contents.info.leads)), np.int32)
    for piece in contents.samples():
        rest = np.concatenate([rest, piece])
        while len(rest) >= length:
            yield rest[:length]
            rest = rest[length:]
    if len(rest):
        yield np.pad(rest, ((0, length - len(rest)), (0, 0)), constant_values=raw.LOST)


def _tal(annotation: Annotation, rate_hz: float) -> bytes:
    """A time-stamped annotation list, of one."""
    onset, duration = (
        f"{frames / rate_hz:.7f}".rstrip("0").rstrip(".")
        for frames in (annotation.index, annotation.count)
    )
    stamp = f"+{onset}\x15{duration}" if annotation.count else f"+{onset}"
    return f"{stamp}\x14{annotation.text}\x14\0".encode()


def _header(contents: Contents, records: int, length: int, note_samples: int) -> bytes:
    info, start = contents.info, contents.started
    if start is None or not 1985 <= start.year <= 2084:
        start, date = NO_DATE, "X"
    else:
        date = f"{start:%d}-{MONTHS[start.month - 1]}-{start:%Y}"
    sex = {"female": "F", "male": "M"}.get(contents.details.sex or "", "X")
    low, high = raw.LOST, -raw.LOST - 1
    signals: list[Sequence[object]] = [
        (
            f"ECG {lead}"[:16],
            "",
            "uV",
            _fitted(low * uv),
            _fitted(high * uv),
            low,
            high,
            "",
            length,
            "",
        )
        for lead, uv in zip(info.leads, info.uv_per_count, strict=True)
    ]
    signals.append(("BDF Annotations", "", "", -1, 1, low, high, "", note_samples, ""))
    fields: list[tuple[object, int]] = [
        (f"{_word(contents.details.subject)} {sex} X {contents.staged or 'X'}", 80),
        (f"Startdate {date} X X {_word(contents.unit or 'hrecg')}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (len(signals) + 1), 8),
        ("BDF+C", 44),
        (records, 8),
        (_fitted(length / info.rate_hz), 8),
        (len(signals), 4),
    ]
    for field, size in enumerate(SIGNAL_FIELD_BYTES):
        fields += [(signal[field], size) for signal in signals]
    text = "".join(f"{value!s:{size}.{size}}" for value, size in fields)
    return BDF_START + text.encode("ascii", "replace")


def _fitted(number: float) -> str:
    """Write a number with as many digits as eight characters hold, and no exponent."""
    texts = (np.format_float_positional(number, digits, trim="-") for digits in range(7, -1, -1))
    return next(text for text in texts if len(text) <= 8)


def _word(text: str | None) -> str:
    """Make text into one ASCII word for the header.

    The header is ASCII, and spaces part its fields. An annotation has the exact text.
    """
    letters = [
        c for c in unicodedata.normalize("NFKD", text or "X") if not unicodedata.combining(c)
    ]
    return re.sub(r"[^!-~]", "_", "".join(letters))[:64]
