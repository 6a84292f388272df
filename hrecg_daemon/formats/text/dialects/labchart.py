"""ADInstruments LabChart: blocks of rows, each under `Key=` lines with a cell for each channel.

A row may begin with a time and a date, and end with comments such as `#* supine`. The number in
`Range=` is the amplifier's range and no scale; its unit is that of the values, unless `UnitName=`
gives another. Range, rate and channels may all change from one block to the next.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from hrecg_daemon.formats.reading.signal_file import MAX_NOTES, FormatError
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.cells import DAY_S
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import BLANK, TextFile
from hrecg_daemon.formats.text.placing import pause_frames
from hrecg_daemon.model.blocks import SourceNote

_KEY = re.compile(r'[ "]*([A-Za-z]{4,20})="? *([\t;,]?)(.*)')
_COMMENT = re.compile(r'[\t;, ]*"?#(?:\*|\d+) ?')
_ROW = re.compile(r'[\s"]*(?:[-\d.]|nan)', re.I)
_SAMPLE_ROWS = 400


@dataclass
class _Block:
    heading: dict[str, list[str]] = field(default_factory=dict)
    first_line: int = 0
    rows: int = 0
    last_line: int = 0
    last_row: str = ""
    comments: list[tuple[int, str]] = field(default_factory=list)

    def kind(self) -> tuple[float, tuple[str, ...]]:
        """Give the block's sample rate and its channels' titles."""
        titles = tuple(self.heading.get("ChannelTitle", ()))
        if any(len(self.heading.get(key, ())) > len(titles) for key in ("Range", "UnitName")):
            raise FormatError("its LabChart heading has more units than titles. Export it again.")
        return common.rate_of(" ".join(self.heading.get("Interval", ()))), titles

    def unit(self, channel: int) -> str | None:
        named, span = (
            (self.heading.get(key, [])[channel:] or [""])[0] for key in ("UnitName", "Range")
        )
        return (named if named not in ("", "*") else common.amount(span)[1]) or None

    def started_s(self) -> float:
        return DAY_S * common.amount((self.heading.get("ExcelDateTime") or [""])[0])[0]


def describe(file: TextFile, head: Sequence[str]) -> Layout | None:
    heading = head[: common.HEADING_LINES]
    if None in (common.find_line(heading, key) for key in ("Interval=", "ChannelTitle=")):
        return None
    blocks = _blocks(file)
    rows = Counter[tuple[float, tuple[str, ...]]]()
    for block in blocks:
        rows[block.kind()] += block.rows
    rate_hz, titles = kind = rows.most_common(1)[0][0]
    first, *_ = kept = [block for block in blocks if block.kind() == kind]
    stop = min(first.last_line, first.first_line + _SAMPLE_ROWS)
    sample = [line for _, line in islice(file.numbered(), first.first_line - 1, stop)]
    shape = common.shape_of(sample, _without_comments)
    skip = common.leading_columns(shape, len(titles), most=2)
    columns = [Column(skip + n, title, first.unit(n)) for n, title in enumerate(titles)]
    if skip:
        clock = any(":" in cells.split(block.last_row, shape.delimiter)[0] for block in kept)
        columns.insert(0, Column(0, "time", None, clock))

    stretches, notes, frames = [], [], 0
    for block in kept:
        start_s = block.started_s() - first.started_s()
        factors = {skip + n: _factor(block.unit(n), first.unit(n)) for n in range(len(titles))}
        stop_line = float("inf") if block is blocks[-1] else block.last_line + 1
        stretches.append(Stretch(block.first_line, stop_line, start_s, factors))
        frames += pause_frames(stretches[-1], frames, rate_hz)
        notes += [SourceNote((frames + row) / rate_hz, text) for row, text in block.comments]
        frames += block.rows
    others = (
        f"Left out for another rate or other channels: {len(blocks) - len(kept)} of its blocks."
    )
    return Layout(
        shape.delimiter,
        columns,
        len(shape.kinds),
        stretches,
        [rate_hz],
        "LabChart text",
        _without_comments,
        notes=notes,
        warnings=[others] if len(kept) < len(blocks) else [],
    )


def _blocks(file: TextFile) -> list[_Block]:
    """One pass over the whole file, which parses no number."""
    blocks, notes = [_Block()], 0
    for number, line in file.numbered():
        block = blocks[-1]
        if "=" in line and (key := _KEY.match(line)):
            if block.rows or key[1] in block.heading:
                blocks.append(block := _Block())
            if len(blocks) > common.MAX_STRETCHES:
                raise FormatError(f"it has over {common.MAX_STRETCHES} blocks. Export fewer.")
            values = cells.split(key[3], key[2] or "\t")
            while values and not values[-1]:
                values.pop()
            block.heading[key[1]] = values
        elif line.strip(BLANK) if block.rows else block.heading and _ROW.match(line):
            if "#" in line and notes < MAX_NOTES:
                texts = [text.strip(BLANK + '"') for text in _COMMENT.split(line)[1:]]
                block.comments += [(block.rows, text) for text in texts]
                notes += len(texts)
            block.first_line = block.first_line or number
            block.last_line, block.last_row = number, line
            block.rows += 1
    if not (blocks := [block for block in blocks if block.rows]):
        raise FormatError("it holds no samples under its LabChart heading. Export it again.")
    return blocks


def _without_comments(line: str) -> str:
    return _COMMENT.split(line, 1)[0] if "#" in line else line


def _factor(unit: str | None, first_unit: str | None) -> float:
    """Give the factor that turns `unit` into `first_unit`.

    It is NaN, which makes lost frames, where a channel has become something that cannot be
    converted.
    """
    if unit == first_unit:
        return 1.0
    size, first_size = microvolts(unit), microvolts(first_unit)
    return size / first_size if size and first_size else float("nan")
