"""Finds the shape of a table from its rows alone: the delimiter, and what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from hrecg_daemon.formats.reading.signal_file import MAX_CHANNELS, FormatError
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.lines import BLANK

DELIMITERS = ("\t", ";", ",", "|", cells.SPACES)
NO_TABLE = (
    "it holds no table of samples. Give a WFDB, EDF, BDF or DICOM recording, or text with a "
    "row for each sample, parted by commas, semicolons, tabs or spaces."
)
_SAMPLE_ROWS = 200
_MAX_PREAMBLE = 2000


@dataclass(frozen=True)
class Shape:
    delimiter: str
    rows: Sequence[Sequence[str]]
    """A sample of those that have the usual number of cells."""
    kinds: Sequence[str]
    """What each column holds: number, clock, empty or text."""
    rising: int
    """How many columns at the left only go up, as times and row numbers do."""
    counting: Sequence[bool]
    """Whether each column mostly goes up by one a row, as a counter does, though it may wrap."""

    @property
    def filled(self) -> int:
        """The width, less the empty cells that a delimiter at the end of each row makes."""
        return max((p + 1 for row in self.rows for p, cell in enumerate(row) if cell), default=0)


def find_shape(lines: Sequence[str]) -> Shape:
    """Find a table's delimiter and its kinds of column, from the file's first lines.

    Titles are at the top, and may look like anything. So the table is judged by rows spread over
    the latter half, and each question is settled by their majority: a stray row changes nothing.
    """
    filled = [line for line in lines if line.strip(BLANK) and not cells.is_comment(line)]
    body = filled[min(len(filled) // 2, _MAX_PREAMBLE) :]
    sample = body[:: len(body) // _SAMPLE_ROWS + 1]
    delimiter = max(DELIMITERS, key=lambda delimiter: _fit(sample, delimiter))
    rows = [cells.split(line, delimiter) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width > MAX_CHANNELS:
        raise FormatError(f"it has {width} columns. Save it with a row for each sample.")
    rows = [row for row in rows if len(row) == width]
    columns = list(zip(*rows, strict=True))
    run = [cells.split(line, delimiter) for line in body[:_SAMPLE_ROWS]]
    counting = [_counts([row[p] for row in run if p < len(row)]) for p in range(width)]
    rising = len(list(takewhile(_rises, columns)))
    return Shape(delimiter, rows, list(map(_kind, columns)), rising, counting)


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or (cells.is_clock(cell) and not re.search(r"[;|\t]|,.*,", cell))


def _fit(sample: Sequence[str], delimiter: str) -> tuple[bool, bool, int]:
    """How well a delimiter parts these rows into values; the greatest wins.

    The count of values that come out is the plain test, but `1,5;2,5` gives as many by commas as
    by semicolons. A tab, a semicolon or a bar is in no number, whereas a comma or a space may be,
    so one of those three wins whenever it parts most rows.
    """
    rows = [cells.split(line, delimiter) for line in sample[:40]]
    values = sum(_is_value(cell) for row in rows for cell in row)
    parted = sum(len(row) > 1 for row in rows) > len(rows) / 2
    if delimiter == "," and _are_decimal_commas(sample):
        return False, False, -1
    return parted and values > 0 and delimiter in "\t;|", values > 0, values


def _are_decimal_commas(sample: Sequence[str]) -> bool:
    """Whether `-1,05` is one number rather than two.

    No program writes a whole number as `05`. So if every row could be numbers with decimal commas,
    and the digits after some comma begin with a zero, the commas part nothing.
    """
    shaped = sum(bool(re.fullmatch(r"(?:\s*[-+]?\d+(?:,\d+)?(?!\S))+\s*", row)) for row in sample)
    return shaped > 0.9 * len(sample) and any(re.search(r",0\d", row) for row in sample)


def _kind(column: Sequence[str]) -> str:
    given = [cell for cell in column if not cells.is_missing(cell)]
    if not given:
        return "empty"
    for kind, test in (("number", cells.is_number), ("clock", cells.is_clock)):
        if sum(map(test, given)) > len(given) / 2:
            return kind
    return "text"


def _rises(column: Sequence[str]) -> bool:
    numbers = [cell.replace(",", ".").strip('"') for cell in column]
    values = [float(cell) for cell in numbers if re.fullmatch(r"-?\d+\.?\d*(e.\d+)?", cell, re.I)]
    return len(values) > 2 and values == sorted(set(values))


def _counts(column: Sequence[str]) -> bool:
    whole = (re.fullmatch(r"(-?\d{1,18})(?:[.,]0*)?", cell) for cell in column)
    steps = [b - a for a, b in pairwise(int(match[1]) for match in whole if match)]
    return steps.count(1) > max(0.6 * len(column), 20)


def first_row(lines: Sequence[str], shape: Shape) -> int:
    """Where the samples begin: at the first of three rows of values in succession.

    One such row alone may be a date or a setting. A row with missing cells counts, since a
    recording may open with lost frames. So does a row with one spoilt cell among good ones: taken
    for a title, it would vanish without a word, whereas as a row it is reported.
    """
    delimiter, kinds = shape.delimiter, shape.kinds
    valued = [position for position, kind in enumerate(kinds) if kind in ("number", "clock")]
    run: list[int] = []
    for number, line in enumerate(lines[:_MAX_PREAMBLE] if "number" in kinds else ()):
        if line.strip(BLANK) and not cells.is_comment(line):
            row = cells.split(line, delimiter)
            given = [row[p] for p in valued if p < len(row) and not cells.is_missing(row[p])]
            whole = len(row) > valued[-1] and (given or len(valued) == 1 or row[valued[-1]])
            spoilt = sum(not _is_value(cell) for cell in given)
            mostly = (
                2 * spoilt < len(given) and re.search(r"\d", given[0]) and len(row) == len(kinds)
            )
            run = [*run, number] if (whole or run) and (mostly or not spoilt) else []
            if len(run) == 3:
                return run[0]
    raise FormatError(NO_TABLE)
