"""The comments in a WFDB record's annotation files, as annot(5) lays them out."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hrecg_daemon.formats.reading.decoding import decode
from hrecg_daemon.formats.reading.signal_file import beside
from hrecg_daemon.model.blocks import SourceNote

_SUFFIXES = (".atr", ".ann", ".event", ".evt", ".note", ".notes")
_MAX_BYTES = 1 << 24
_SKIP, _AUX = 59, 63
"""The codes between these two carry an annotation's other fields."""


def notes_of(header: Path, rate_hz: float) -> list[SourceNote]:
    files = filter(None, (beside(header, suffix) for suffix in _SUFFIXES))
    notes = (note for file in files for note in _notes(file, rate_hz))
    return sorted(notes, key=lambda note: note.time_s)


def _notes(path: Path, rate_hz: float) -> Iterator[SourceNote]:
    """Read the comments in an annotation file.

    Beats, rhythms such as `(AFIB`, and the file's own definitions are not comments.
    """
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES)
    words = np.frombuffer(data, "<u2", len(data) // 2).tolist()
    at, index, defining = 0, 0, False
    while at < len(words) - 2 and words[at]:
        code, number = divmod(words[at], 1 << 10)
        at += 1
        if code < _SKIP:
            index += number
        elif code == _SKIP:
            index += ((words[at] << 16 | words[at + 1]) ^ 1 << 31) - (1 << 31)
            at += 2
        elif code == _AUX:
            text = decode(data[2 * at : 2 * at + number].partition(b"\0")[0] + b" ").strip()
            at += -(-number // 2)
            if resolution := re.fullmatch(r"## time resolution: ([1-9]\d{0,9}\.?\d*)", text):
                rate_hz = float(resolution[1])
            elif text.startswith("## "):
                defining = text == "## annotation type definitions"
            elif text and not (defining or text.startswith("(")):
                yield SourceNote(index / rate_hz, text)
