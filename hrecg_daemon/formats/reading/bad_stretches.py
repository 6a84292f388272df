"""Stretches that a file's annotations mark as bad, which become lost frames.

The convention is MNE's, and files that it exports keep it: the text begins with `BAD`, in either
case, and may be limited to some channels. `EDGE` marks where two recordings were joined.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hrecg_daemon.formats.reading.signal_file import Annotated, Piece, SignalFile
from hrecg_daemon.model.blocks import SourceNote

_JOIN = re.compile("EDGE", re.I)
_CHANNEL_MARK = "@@"
"""MNE exports a note on some channels once for each of them, as `BAD_blink@@Fp1`."""


def with_annotations(
    file: SignalFile, annotations: Callable[[], Iterable[Annotated]]
) -> SignalFile:
    """Sort another program's annotations into the file's notes and its bad stretches."""

    def notes() -> Iterator[SourceNote]:
        previous = None
        for annotation in annotations():
            note = annotation.note
            repeated_for_a_channel = annotation.channels and note == previous
            if not (is_bad(note) or _JOIN.match(note.text) or repeated_for_a_channel):
                yield note
            previous = note

    def bad_stretches() -> Iterator[Annotated]:
        return (annotation for annotation in annotations() if is_bad(annotation.note))

    return replace(file, notes=notes, bad_stretches=bad_stretches)


def is_bad(note: SourceNote) -> bool:
    return note.text.upper().startswith("BAD")


def with_its_channel(note: SourceNote) -> Annotated:
    """Take a channel's label off the end of an exported annotation's text."""
    text, mark, label = note.text.rpartition(_CHANNEL_MARK)
    return Annotated(replace(note, text=text), (label,)) if mark and label else Annotated(note)


def with_bad_as_missing(file: SignalFile) -> SignalFile:
    """The file with the samples of its bad stretches missing. Finding them may read all of it."""
    bad = [each for each in file.bad_stretches() if each.note.duration_s > 0]
    if not bad:
        return file
    starts_s = np.array([each.note.time_s for each in bad])
    ends_s = starts_s + [each.note.duration_s for each in bad]

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        rate_hz = file.channels[picked[0]].rate_hz
        labels = [file.channels[index].label for index in picked]
        starts, ends = np.rint(starts_s * rate_hz), np.rint(ends_s * rate_hz)
        for values, missing in file.read(picked, first):
            after = first + len(values)
            for number in np.flatnonzero((starts < after) & (ends > first)):
                only = bad[number].channels
                columns = [place for place, label in enumerate(labels) if not only or label in only]
                start, end = max(starts[number], first), min(ends[number], after)
                missing[int(start) - first : int(end) - first, columns] = True
            yield values, missing
            first = after

    return replace(file, read=read)
