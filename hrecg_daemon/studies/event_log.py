"""A study's event log: a JSON object a line, each with its `kind` and its frame's `index`."""

import json
import os
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hrecg_daemon.model.blocks import Block, StreamInfo
from hrecg_daemon.model.record import Record

EVENTS = "events.jsonl"
CHANGES = ("rate", "lead_off", "template")
"""The kinds that, with the samples, decide a result."""
ANCHOR_S = 10
"""An anchor, which is a `clock` entry that ties a frame to the time of day, is logged so often."""
CLOCK_JUMP_NS = 100_000_000
"""One is also logged whenever the clock is this far from where the last anchor would put it."""
_KIND_START = len(b'{"kind":"')
_MAX_LINE_BYTES = 16 * 2**20

Entry = dict[str, Any]


class Note(Record):
    time_s: float
    """From the study's start."""
    text: str
    by: str | None = None
    """The name of the key that added it."""


def encode(entries: Iterable[Entry]) -> bytes:
    lines = (json.dumps(entry, separators=(",", ":"), default=str) + "\n" for entry in entries)
    return "".join(lines).encode()


def read_entries(folder: Path, kinds: Container[str], last_bytes: int = 0) -> Iterator[Entry]:
    """Yield the entries of these kinds, from the whole log or only from its `last_bytes`.

    A spoilt line is passed over.
    """
    if not (folder / EVENTS).is_file():
        return
    with (folder / EVENTS).open("rb") as file:
        if last_bytes:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - last_bytes))
        while line := file.readline(_MAX_LINE_BYTES):
            # The kind comes first, so a day's beats need not be parsed to find one note.
            kind = line[_KIND_START : line.find(b'"', _KIND_START)]
            if kind.decode("ascii", "replace") in kinds:
                try:
                    yield json.loads(line)
                except ValueError:
                    continue


def count_missing(folder: Path, frames: range) -> int:
    """Count how many of these frames the recording lacks: those lost, and those never stored."""
    missing = 0
    for entry in read_entries(folder, ["gaps", "dropped"]):
        runs = entry["runs"] if entry["kind"] == "gaps" else [(entry["index"], entry["frames"])]
        for first, count in runs:
            missing += len(range(max(first, frames.start), min(first + count, frames.stop)))
    return missing


class ChangeTracker:
    """Turns what blocks carry beside their samples into entries, whenever it changes."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._rate_hz: float | None = None
        self._off = np.zeros((1, len(info.leads)), np.bool_)
        self._anchor: tuple[int, int] | None = None

    def entries(self, block: Block, index: int) -> Iterator[Entry]:
        """Yield a block's entries. `index` is that of its first frame, within the study."""
        if block.time_ns and self._anchor_due(index, block.time_ns):
            self._anchor = index, block.time_ns
            yield {"kind": "clock", "index": index, "time_ns": int(block.time_ns)}
        if block.measured_rate_hz != self._rate_hz:
            self._rate_hz = block.measured_rate_hz
            yield {"kind": "rate", "index": index, "hz": self._rate_hz}
        if block.new_template:
            yield {"kind": "template", "index": index}
        if block.lead_off is not None or self._off.any():
            off = np.zeros_like(self._off) if block.lead_off is None else block.lead_off
            differs_from_previous = np.diff(off, axis=0, prepend=self._off).any(axis=1)
            for row in np.flatnonzero(differs_from_previous).tolist():
                leads = [self._info.leads[column] for column in np.flatnonzero(off[row])]
                yield {"kind": "lead_off", "index": index + row, "leads": leads}
            self._off = off[-1:]

    def _anchor_due(self, index: int, time_ns: int) -> bool:
        if self._anchor is None:
            return True
        anchor_index, anchor_ns = self._anchor
        since_s = (index - anchor_index) / (self._rate_hz or self._info.rate_hz)
        drift_ns = time_ns - anchor_ns - since_s * 1e9
        return since_s >= ANCHOR_S or abs(drift_ns) > CLOCK_JUMP_NS


def with_changes(
    blocks: Iterable[Block], changes: Iterable[Entry], leads: tuple[str, ...]
) -> Iterator[Block]:
    """Cut blocks at each change, and let them carry it. This undoes `ChangeTracker`."""
    pending = sorted(changes, key=lambda entry: entry["index"])
    pending.reverse()  # The next change is now the last, and quick to pop.
    rate_hz = None
    off = [False] * len(leads)
    for block in blocks:
        start = 0
        while start < len(block):
            new_template = False
            while pending and pending[-1]["index"] <= block.first_index + start:
                change = pending.pop()
                if change["kind"] == "rate":
                    rate_hz = change["hz"]
                elif change["kind"] == "lead_off":
                    off = [lead in change["leads"] for lead in leads]
                else:
                    new_template = True
            stop = min(pending[-1]["index"], block.end_index) if pending else block.end_index
            rows = slice(start, stop - block.first_index)
            yield replace(
                block,
                first_index=block.first_index + start,
                counts=block.counts[rows],
                lost=block.lost[rows],
                lead_off=np.tile(off, (rows.stop - start, 1)) if any(off) else None,
                measured_rate_hz=rate_hz,
                new_template=new_template,
            )
            start = rows.stop
