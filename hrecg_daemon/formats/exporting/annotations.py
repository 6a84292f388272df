"""The annotations of an export: words for a person, from which we can also redo the study.

Every export carries the same ones (docs/studies.md lists them).
"""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import starmap
from typing import Any

from hrecg_daemon.formats.reading.bad_stretches import is_bad, with_annotations, with_its_channel
from hrecg_daemon.formats.reading.signal_file import SignalFile
from hrecg_daemon.formats.reading.stated import stated_by_us
from hrecg_daemon.model.blocks import SourceNote, StreamInfo
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.studies.event_log import Entry
from hrecg_daemon.studies.journal import Markers
from hrecg_daemon.studies.provenance import Provenance, describe_stream, parse_stream

SIDECAR = ".annotations.csv"
"""A CSV export keeps its annotations in a file of the same name with this ending."""
END, LOST = "End of recording", "Lost frames"
RATE, _RATE_PLUS = "Measured rate (Hz)", "Measured rate, plus (Hz)"
LEAD_OFF, LEADS_ON = "Lead off", "All leads on"
TEMPLATE, SETTING, WARNING, MARKERS = "New template", "Setting", "Warning", "Markers by hand"
BEAT, PHASE, REVIEW = "Beat", "Phase", "Review"
NOTE, CHANGE, DEVICE = FREE_TEXT = "Note", "Change", "Device"
"""The kinds that a study may have any number of, and that no analysis needs."""
BAD_LOST, BAD_PADDING = _OUR_BAD = "BAD_lost_frames", "BAD_ACQ_SKIP"
"""A BDF+ export has these so that MNE leaves out its lost frames, and the padding at its end."""


@dataclass(frozen=True)
class Annotation:
    index: float
    text: str
    count: int = 0
    """The annotation's length in frames; 0 for an instant."""


def annotated(file: SignalFile, annotations: Callable[[], Iterable[SourceNote]]) -> SignalFile:
    """Add all that the file's annotations say. In another program's, they are mostly notes."""
    first = next(iter(annotations()), None)
    info = parse_stream(first.text) if first else None
    if info is None:
        return with_annotations(file, lambda: map(with_its_channel, annotations()))
    kept = [note for note in annotations() if not note.text.startswith(BEAT)]
    ours = [(note.time_s, note.text) for note in kept]
    # Someone may have marked more of an export as bad, and saved it again.
    bad = [with_its_channel(note) for note in kept if is_bad(note) and note.text not in _OUR_BAD]

    def of_kind(kind: str) -> Iterator[tuple[float, str]]:
        named = ((at, *text.partition(": ")[::2]) for at, text in ours)
        return ((at, value) for at, name, value in named if name == kind and math.isfinite(at))

    def value_of(kind: str) -> str | None:
        return next((value for _, value in of_kind(kind)), None)

    facts = [text for _, text in ours if text.startswith(("Age: ", "Sex: ", "Started: "))]
    void = any(decision.startswith("void") for _, decision in of_kind(REVIEW))
    return replace(
        file,
        duration_s=min([file.duration_s, *(at for at, text in ours if text == END)]),
        provenance=_provenance(info, ours),
        notes=lambda: starmap(SourceNote, of_kind(NOTE)),
        bad_stretches=lambda: bad,
        phases=[
            Phase(name, round(at * info.rate_hz) / info.rate_hz) for at, name in of_kind(PHASE)
        ],
        stated=replace(
            stated_by_us(facts),
            void=void,
            export_of=value_of("Study") or value_of("UID"),
            subject=value_of("Subject"),
            visit=value_of("Visit"),
        ),
    )


def _provenance(info: StreamInfo, annotations: Iterable[tuple[float, str]]) -> Provenance:
    settings: dict[str, Any] = {}
    changes: list[Entry] = []
    warnings, markers = [], {}
    for time_s, text in annotations:
        name, _, value = text.partition(": ")
        with suppress(ValueError, TypeError, LookupError, ArithmeticError):
            index = round(time_s * info.rate_hz)
            if name == RATE:
                changes.append({"kind": "rate", "index": index, "hz": float(value) or None})
            elif name == _RATE_PLUS:
                changes[-1]["hz"] = float(Decimal(repr(changes[-1]["hz"])) + Decimal(value))
            elif name == MARKERS:
                analysis, _, value = value.rpartition(" = ")
                markers[analysis] = Markers.model_validate_json(value)
            elif name in (LEAD_OFF, LEADS_ON):
                changes.append({"kind": "lead_off", "index": index, "leads": value.split("; ")})
            elif name == TEMPLATE:
                changes.append({"kind": "template", "index": index})
            elif name == WARNING:
                warnings.append(value)
            elif name == SETTING:
                key, _, value = value.partition(" = ")
                section, _, key = key.rpartition(".")
                (settings.setdefault(section, {}) if section else settings)[key] = json.loads(value)
    return Provenance(info, settings or None, changes, warnings, markers)


def with_rates_in_parts(notes: Iterable[Annotation]) -> Iterator[Annotation]:
    """Each rate as its whole hertz, plus each decimal apart: exact, in few distinct texts."""
    for note in notes:
        if not note.text.startswith(f"{RATE}: "):
            yield note
            continue
        whole, _, decimals = note.text.partition(".")
        yield replace(note, text=whole)
        for place, digit in enumerate(decimals):
            if digit != "0":
                yield replace(note, text=f"{_RATE_PLUS}: 0.{'0' * place}{digit}")


def resampled(notes: Sequence[Annotation], info: StreamInfo, factor: int) -> Iterator[Annotation]:
    """Move the annotations to the stream `info`, whose rate is `factor` times lower."""
    yield Annotation(0, describe_stream(info))
    for note in notes[1:]:
        name, _, value = note.text.partition(": ")
        text = f"{RATE}: {float(value) / factor!r}" if name == RATE else note.text
        if note.count:
            first, end = note.index // factor, -(-(note.index + note.count) // factor)
            yield Annotation(first, text, int(end - first))
        else:
            yield Annotation(note.index / factor, text)
