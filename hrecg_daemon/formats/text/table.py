"""Turns a text file's rows into numbers: by numpy where they are plain, else cell by cell."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.signal_file import FormatError, tamed, warn
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import TextFile
from hrecg_daemon.model.blocks import Floats

Rows = tuple[NDArray[np.int64], Floats]
"""Each row's line number, and its values [rows, columns], NaN where they are missing."""
_NOT_DATA = frozenset('#%/" \t\xa0')
_SAMPLE_ROWS = 100
_MAX_FOOTER_LINES = 500


@dataclass(frozen=True)
class Table:
    file: TextFile
    layout: Layout
    warnings: list[str] = field(default_factory=list)

    def rows(
        self, columns: Sequence[Column], clocks: Sequence[Column] = ()
    ) -> Iterator[tuple[Stretch, Rows]]:
        """Read these columns in runs of rows, each with its stretch. The clocks come first."""
        parser = _Parser(self.layout, columns, clocks)
        waiting = deque(self.layout.stretches)
        for first, lines in self.file.runs(drop_unended=self.is_cut()):
            while waiting and (stretch := waiting[0]).first_line < first + len(lines):
                start = max(stretch.first_line - first, 0)
                stop = int(min(stretch.stop_line - first, len(lines)))
                numbers, values = parser.parse(first + start, lines[start:stop])
                values = tamed(values)
                if stretch.factors:
                    values *= [stretch.factors.get(c.position, 1) for c in [*clocks, *columns]]
                if len(numbers):
                    yield stretch, (numbers, values)
                if stretch.stop_line > first + len(lines):
                    break
                waiting.popleft()
        if parser.unread:
            warn(self.warnings, f"The lines from {parser.unread[0]} on are not samples: left out.")

    def is_cut(self) -> bool:
        """Tell whether the last line is cut: it has no line end, and less than those before it."""
        *before, last = map(self.layout.tidy or str, self.file.tail() or [""])
        row, *others = (cells.split(line, self.layout.delimiter) for line in [last, *before[-9:]])
        if not last.strip() or self.layout.stretches[-1].stop_line < math.inf:
            return False
        end = self.layout.columns[-1]
        if len(row) <= end.position or not (end.clock or cells.is_number(row[end.position])):
            return True
        decimals = {_decimals(other[end.position]) for other in others if other[end.position :]}
        return len(decimals) == 1 and _decimals(row[end.position]) < min(decimals)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])


class _Parser:
    def __init__(self, layout: Layout, columns: Sequence[Column], clocks: Sequence[Column]) -> None:
        self._layout = layout
        self._columns = [*clocks, *columns]
        self._positions = [column.position for column in self._columns]
        # Time and voltage often come from different formatting code.
        of_time, of_values = cells.DecimalMark(), cells.DecimalMark()
        self._marks = [of_time] * len(clocks) + [of_values] * len(columns)
        self._repeats = {line for line in layout.preamble if any(map(str.isalpha, line))}
        self.unread: tuple[int, str] | None = None
        """The first line that made no sense. It is forgiven as a footer if no sample follows it."""

    def parse(self, first: int, lines: list[str]) -> Rows:
        if self._layout.tidy:
            lines = list(map(self._layout.tidy, lines))
        if self._layout.blank_is_lost:
            lines = [line or "nan" for line in lines]
        kept = [i for i, x in enumerate(lines) if x and (x[0] not in _NOT_DATA or _is_row(x))]
        numbers = first + np.array(kept, np.int64)
        lines = lines if len(kept) == len(lines) else [lines[i] for i in kept]
        if not all(mark.mark for mark in self._marks):
            self._learn(lines[:: len(lines) // _SAMPLE_ROWS + 1])
        if lines and not self.unread:
            with suppress(ValueError):
                return numbers, self._quickly(lines)
        self._learn(lines)
        return self._carefully(numbers, lines)

    def _learn(self, lines: Sequence[str]) -> None:
        for mark in {mark for mark in self._marks if not mark.mark}:
            own = [p for p, m in zip(self._positions, self._marks, strict=True) if m is mark]
            rows = (cells.split(line, self._layout.delimiter) for line in lines)
            mark.learn(row[position] for row in rows for position in own if position < len(row))

    def _quickly(self, lines: list[str]) -> Floats:
        """Parse lines the quick way.

        Raise a ValueError unless every row is plain, whole and beyond doubt.
        """
        delimiter, width = self._layout.delimiter, self._layout.width
        text = "\n".join(lines)
        spaced = delimiter == cells.SPACES
        count = len(text.split()) if spaced else text.count(delimiter) + len(lines)
        commas = any(mark.mark == "," for mark in self._marks)
        if count != width * len(lines) or (commas and ("." in text or delimiter == ",")):
            raise ValueError
        if commas:
            text = text.replace(",", ".")
        if not spaced:
            for empty in (2 * delimiter, 2 * delimiter, f"{delimiter}\n", f"\n{delimiter}"):
                text = text.replace(empty, f"{empty[0]}nan{empty[1]}")
        values: Floats = np.loadtxt(
            text.split("\n"),
            delimiter=None if spaced else delimiter,
            usecols=self._positions,
            converters={c.position: cells.clock_s for c in self._columns if c.clock} or None,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
        unsure = [not (m.mark or c.clock) for m, c in zip(self._marks, self._columns, strict=True)]
        if len(values) != len(lines) or (np.modf(values[:, unsure])[0] ** 2 > 0).any():
            raise ValueError
        return values

    def _carefully(self, numbers: NDArray[np.int64], lines: Sequence[str]) -> Rows:
        kept, rows = [], []
        for number, line in zip(numbers.tolist(), lines, strict=True):
            try:
                row = self._row(line)
            except ValueError as error:
                if line not in self._repeats:
                    self.unread = self.unread or (number, str(error))
                    if number - self.unread[0] > _MAX_FOOTER_LINES:
                        raise FormatError(f"line {self.unread[0]} {self.unread[1]}") from None
                continue
            if not self.unread:
                kept.append(number)
                rows.append(row)
            elif not np.isnan(row).all():
                raise FormatError(f"line {self.unread[0]} {self.unread[1]}")
        return np.array(kept, np.int64), np.array(rows).reshape(-1, len(self._columns))

    def _row(self, line: str) -> list[float]:
        layout = self._layout
        row = cells.split(line, layout.delimiter)
        if any(row[layout.width + layout.spare_cells :]):
            raise ValueError(
                f"has {len(row)} cells where the others have {layout.width}. Correct or remove it."
            )
        values = []
        for column, mark in zip(self._columns, self._marks, strict=True):
            cell = row[column.position] if column.position < len(row) else ""
            try:
                value = (
                    cells.clock_s(cell) if column.clock else cells.number(cell, mark.mark or ".")
                )
            except ValueError:
                raise ValueError(
                    f"has {cell[:30]!r} in column {column.position + 1}, which is not a number "
                    "like the others. Correct it, or leave the cell empty."
                ) from None
            values.append(value)
        if len(row) <= layout.columns[-1].position:
            values[-1] = np.nan  # There is no telling which of its cells a short row lacks.
        return values


def _is_row(line: str) -> bool:
    return bool(line.strip(" \xa0")) and not cells.is_comment(line)
