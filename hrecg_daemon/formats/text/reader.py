"""Opens delimited text: a row for each sample, and a column for each channel."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from hrecg_daemon.formats.exporting.annotations import SIDECAR, annotated
from hrecg_daemon.formats.reading.signal_file import (
    Channel,
    FormatError,
    Piece,
    SignalFile,
    skipping,
)
from hrecg_daemon.formats.text.dialects.registry import DIALECTS
from hrecg_daemon.formats.text.guessing import guess_layout
from hrecg_daemon.formats.text.lines import TextFile
from hrecg_daemon.formats.text.placing import UNKNOWN_PAUSE_S, find_clocks, placed
from hrecg_daemon.formats.text.table import Table
from hrecg_daemon.model.blocks import SourceNote


def open_text(path: Path, rate_hz: float | None) -> SignalFile:
    file = TextFile.sniff(path)
    head = next(file.runs(), (1, []))[1]
    known = (describe(file, head) for describe in DIALECTS)
    layout = next(filter(None, known), None) or guess_layout(head)
    table = Table(file, layout, list(layout.warnings))
    if table.is_cut():
        table.warnings.append("The file's last line is cut short, and is left out.")
    if len(layout.stretches) > 1:
        table.warnings.append(
            f"The file holds {len(layout.stretches)} blocks, which are read as one recording. "
            f"Each pause is lost frames: {UNKNOWN_PAUSE_S} s of them, if its length is not known "
            "or is over an hour. To analyse one block, export it alone."
        )
    rate_hz = layout.rates_hz[0] if len(layout.rates_hz) == 1 else rate_hz and float(rate_hz)
    clocks, timing = find_clocks(table, rate_hz)
    rate_hz = clocks[0].rate_hz if clocks else rate_hz
    if not rate_hz and layout.rates_hz:
        stated = " and ".join(f"{hz:g}" for hz in layout.rates_hz)
        raise FormatError(f"its heading states rates of {stated} Hz. Give the right one as --rate.")
    if not rate_hz:
        raise FormatError("it has no time column and states no sample rate. Give --rate HZ.")

    columns = [column for column in layout.columns if column not in timing]
    if not columns:
        raise FormatError("it has a time column, but no column of samples.")
    channels = [
        Channel(
            c.label or f"column {c.position + 1}",
            rate_hz,
            c.unit,
            c.scale,
            c.baseline,
            filters=c.filters,
            coded=c.scale != 1,
            assumption=c.assumption,
        )
        for c in columns
    ]

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        chosen = [columns[index] for index in picked]
        return skipping(first, placed(table, chosen, clocks, channels[0].rate_hz))

    rows = head[layout.stretches[0].first_line - 1 :] or head
    frames = layout.frames or file.size_letters() / (sum(map(len, rows)) / len(rows) + 1)
    opened = SignalFile(
        channels,
        frames / rate_hz,
        read,
        table.warnings,
        notes=lambda: layout.notes,
        estimated=True,
        dialect=layout.dialect,
    )
    sidecar = path.with_suffix(SIDECAR)
    ours = annotated(opened, lambda: _annotations(sidecar)) if sidecar.is_file() else opened
    return ours if ours.provenance else opened


def _annotations(sidecar: Path) -> Iterator[SourceNote]:
    with (
        sidecar.open(encoding="utf-8", errors="replace", newline="") as file,
        suppress(ValueError, IndexError, csv.Error),
    ):
        for row in islice(csv.reader(file), 1, None):
            yield SourceNote(float(row[0]), row[2])
