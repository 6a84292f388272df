"""Annotations as the readers of BDF+ want them.

BioSig, which EEGLAB and SigViewer read with, numbers the distinct texts and has room for only 256.
MNE leaves a stretch out of its analyses if the text begins with `BAD`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hrecg_daemon.formats.exporting.annotations import (
    BAD_LOST,
    BAD_PADDING,
    END,
    FREE_TEXT,
    LOST,
    Annotation,
    with_rates_in_parts,
)

MAX_TEXTS = 250


def with_bad_stretches(notes: Sequence[Annotation], frames: int, pad: int) -> Iterator[Annotation]:
    """Add annotations that mark lost frames and padding as bad.

    `pad` frames fill up the last data record.
    """
    for note in notes:
        yield note
        if note.text == LOST:
            yield replace(note, text=BAD_LOST)
    if pad:
        yield Annotation(frames, END)
        yield Annotation(frames, BAD_PADDING, pad)  # MNE's own name for such padding.


def with_few_texts(notes: Sequence[Annotation]) -> tuple[Sequence[Annotation], int]:
    """Cut notes and notices down to their kind until at most `MAX_TEXTS` texts differ.

    Return the annotations, and the number that had to be cut down.
    """
    if len({note.text for note in notes}) <= MAX_TEXTS:
        return notes, 0
    notes = list(with_rates_in_parts(notes))
    texts = dict.fromkeys(note.text for note in notes)
    # Those of the first kinds are the last to go, and within a kind the earliest.
    free = [text for kind in FREE_TEXT for text in texts if text.startswith(f"{kind}: ")]
    room = MAX_TEXTS - len(FREE_TEXT) - (len(texts) - len(free))
    bare = {text: text.partition(":")[0] for text in free[max(room, 0) :]}
    cut = sum(note.text in bare for note in notes)
    return [replace(note, text=bare.get(note.text, note.text)) for note in notes], cut
