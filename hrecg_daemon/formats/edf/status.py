"""The triggers and pauses in the `Status` channel of a BioSemi recording.

Its low 16 bits are the trigger inputs. Bit 16 goes high when recording starts, and again whenever
it is resumed after a pause (biosemi.com/faq/trigger_signals.htm).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from heapq import merge

import numpy as np

from hrecg_daemon.formats.reading.signal_file import MAX_NOTES, PAUSES_NAMED, SignalFile, paused
from hrecg_daemon.model.blocks import SourceNote

_LABEL = "status"
_TRIGGER_BITS = 0xFFFF
_UPPER_INPUTS = 0xFF00
"""The inputs that stay high when the trigger cable has only eight lines, as a parallel port's."""
_NEW_EPOCH = 1 << 16


@dataclass(frozen=True)
class _Events:
    triggers: list[SourceNote]
    pauses_s: list[float]


def with_status(file: SignalFile) -> SignalFile:
    """Add the triggers to the file's notes, and its pauses to its warnings."""
    labels = [channel.label.casefold() for channel in file.channels]
    if _LABEL not in labels or file.provenance:
        return file

    @cache
    def events() -> _Events:
        return _read_events(file, labels.index(_LABEL))

    def notes() -> Iterator[SourceNote]:
        return merge(file.notes(), events().triggers, key=lambda note: note.time_s)

    def damage() -> Iterator[str]:
        yield from file.damage()
        yield from paused(events().pauses_s)

    return replace(file, notes=notes, damage=damage)


def _read_events(file: SignalFile, channel: int) -> _Events:
    rate_hz = file.channels[channel].rate_hz
    codes: list[tuple[float, int]] = []
    pauses_s: list[float] = []
    always_high = _TRIGGER_BITS
    for frame, before, word in _changes(file, channel):
        always_high &= before & word
        if word & ~before & _NEW_EPOCH and len(pauses_s) <= PAUSES_NAMED:
            pauses_s.append(frame / rate_hz)
        # A trigger changes the word twice: as it begins, and as it ends.
        if (word ^ before) & _TRIGGER_BITS and len(codes) <= 2 * MAX_NOTES:
            codes.append((frame / rate_hz, word & _TRIGGER_BITS))
    idle = _UPPER_INPUTS if always_high & _UPPER_INPUTS == _UPPER_INPUTS else 0
    triggers = [SourceNote(at_s, f"Trigger {code - idle}") for at_s, code in codes if code != idle]
    return _Events(triggers, pauses_s)


def _changes(file: SignalFile, channel: int) -> Iterator[tuple[int, int, int]]:
    """Each frame at which the triggers or bit 16 change, with the word before it and at it."""
    first, last = 0, None
    for values, missing in file.read([channel], 0):
        held = np.flatnonzero(~missing[:, 0])
        words = values[held, 0].astype(np.int64) & (_TRIGGER_BITS | _NEW_EPOCH)
        if len(words):
            before = np.concatenate([words[:1] if last is None else [last], words[:-1]])
            for place in np.flatnonzero(words != before):
                yield first + int(held[place]), int(before[place]), int(words[place])
            last = words[-1]
        first += len(values)
