"""What our own files say of their stream, beyond what their format has fields for."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import takewhile
from typing import Any

from pydantic import TypeAdapter

from hrecg_daemon.model.blocks import Impedance, LeadSystem, Origin, StreamInfo
from hrecg_daemon.studies.event_log import Entry
from hrecg_daemon.studies.journal import Markers

_STREAM = "hrecg stream 1: "
_CONTINUED = "hrecg+ "
_COMMENT_LETTERS = 240
"""The WFDB library reads 255 characters of a header's line."""
_FIELDS = (
    "rate_hz",
    "leads",
    "uv_per_count",
    "lead_system",
    "sinc3",
    "full_scale_counts",
    "original_rate_hz",
    "prefiltering",
    "origin",
)


@dataclass(frozen=True)
class Provenance:
    """All that it takes, with the samples, to reach a study's result again."""

    info: StreamInfo
    settings: Mapping[str, Any] | None = None
    changes: Sequence[Entry] = ()
    warnings: Sequence[str] = ()
    markers: Mapping[str, Markers] = field(default_factory=dict)
    """The markers that were set by hand, by analysis. They are no part of the result."""


def describe_stream(info: StreamInfo) -> str:
    """Describe a stream in one line, for a comment. It names no subject, unit or date."""
    fields = {name: getattr(info, name) for name in _FIELDS}
    if info.input_corner_hz:
        fields["input_corner_hz"] = info.input_corner_hz
    if info.impedance:
        fields["impedance"] = asdict(info.impedance)
    return _STREAM + json.dumps(fields, separators=(",", ":"))


def as_comments(description: str) -> list[str]:
    """Cut what `describe_stream` gave into lines that are short enough for a WFDB header."""
    # Readers strip spaces and # from the ends of a comment. JSON has another way to write them.
    fields = description.removeprefix(_STREAM).replace(" ", r"\u0020").replace("#", r"\u0023")
    text = _STREAM + fields
    starts = range(0, len(text), _COMMENT_LETTERS)
    first, *rest = (text[start : start + _COMMENT_LETTERS] for start in starts)
    return [first, *(_CONTINUED + line for line in rest)]


def stream_in_comments(comments: Sequence[str]) -> StreamInfo | None:
    """Read the stream that `as_comments` described, from among a header's comments.

    An older header has the description on one long line.
    """
    for number, comment in enumerate(comments):
        if comment.startswith(_STREAM):
            rest = takewhile(lambda line: line.startswith(_CONTINUED), comments[number + 1 :])
            return parse_stream(comment + "".join(line.removeprefix(_CONTINUED) for line in rest))
    return None


def parse_stream(text: str) -> StreamInfo | None:
    """Read a stream's description, or give None unless it came whole from `describe_stream`."""
    if not text.startswith(_STREAM):
        return None
    try:
        fields = json.loads(text.removeprefix(_STREAM))
        full_scale, original_hz = fields["full_scale_counts"], fields.get("original_rate_hz")
        info = StreamInfo(
            float(fields["rate_hz"]),
            tuple(map(str, fields["leads"])),
            tuple(map(float, fields["uv_per_count"])),
            LeadSystem(fields["lead_system"]),
            bool(fields["sinc3"]),
            full_scale and int(full_scale),
            original_rate_hz=original_hz and float(original_hz),
            prefiltering=fields.get("prefiltering") and str(fields["prefiltering"]),
            origin=Origin(fields["origin"]) if fields.get("origin") else None,
            input_corner_hz=fields.get("input_corner_hz") and float(fields["input_corner_hz"]),
            impedance=TypeAdapter(Impedance | None).validate_python(fields.get("impedance")),
        )
    except (ValueError, KeyError, TypeError):
        return None
    whole = len(info.leads) == len(info.uv_per_count) and all(uv > 0 for uv in info.uv_per_count)
    return info if whole else None
