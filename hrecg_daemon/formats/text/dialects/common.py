"""What the dialects share."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.reading.units import seconds
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.layout import Column
from hrecg_daemon.formats.text.shape import NO_TABLE, Shape, find_shape

HEADING_LINES = 50
"""How far down a file is searched for the line that tells its dialect."""
MAX_STRETCHES = 10_000
COUNTER = Column(0, "sample index", None, counts=True)
_AMOUNT = re.compile(r"\s*((?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?0?\d\d?)?)\s*(.*?)\s*", re.I)


def find_line(lines: Iterable[str], pattern: str) -> int | None:
    """The index of the first line that matches from its start, quotes and spaces aside."""
    start = re.compile(rf'[\s"]*(?:{pattern})', re.I)
    return next((index for index, line in enumerate(lines) if start.match(line)), None)


def shape_of(rows: Sequence[str], tidy: Callable[[str], str] = str) -> Shape:
    shape = find_shape([tidy(row) for row in rows[:2000]])
    if "number" not in shape.kinds:
        raise FormatError(NO_TABLE)
    return shape


def leading_columns(shape: Shape, names: int, *, most: int = 0) -> int:
    """How many columns of times come before the channels, which must be as many as their names.

    The count alone would let a missing name pass for a time, or a time take a name that is left
    over, so the columns must also look the part: a time first, and after it only a date.
    """
    extra = shape.filled - names
    timed = shape.rising or shape.counting[0] or shape.kinds[0] == "clock"
    fits = timed and "number" not in shape.kinds[1:extra] if extra else not _is_ramp(shape)
    if not (names and 0 <= extra <= most and fits):
        raise FormatError(
            f"its heading names {names} channels, but its rows have {shape.filled} cells. "
            "Export it again."
        )
    return extra


def holds_codes(shape: Shape, position: int, *, signed: bool = True) -> bool:
    """Tell whether a column holds whole numbers, as a converter's codes are.

    Other programs convert an export to volts, and leave its heading as it was.
    """
    pattern = f"{'-?' * signed}\\d+(?:[.,]0*)?"
    given = (row[position] for row in shape.rows if position < len(row))
    return all(re.fullmatch(pattern, cell) for cell in given if cells.is_number(cell))


def _is_ramp(shape: Shape) -> bool:
    """Tell whether the first column rises in even steps, as no signal does."""
    steps = np.diff([amount(row[0].lstrip("-"))[0] for row in shape.rows[-50:]])
    return bool(shape.rising and len(steps) > 10 and np.ptp(steps) < 1e-3 * abs(steps[0]))


def amount(text: str) -> tuple[float, str]:
    """The number and the unit of `2.000 mV`, `5mv` or `.05Hz`; 0 and the text if it is no such."""
    match = _AMOUNT.fullmatch(text)
    return (float(match[1].replace(",", ".")), match[2]) if match else (0, text.strip())


def rate_of(interval: str) -> float:
    """Give the sample rate from the time between samples, which is written to six digits or so."""
    size, unit = amount(interval)
    if not (period_s := size * (seconds(unit) or 0)):
        raise FormatError(f"its heading gives {interval[:30]!r} between samples. Export it again.")
    return float(f"{1 / period_s:.5g}")


def from_hex(cell: str) -> str:
    """A 24-bit code in two's complement, however far its sign is extended, as a decimal."""
    try:
        return str((int(cell, 16) + 2**23) % 2**24 - 2**23)
    except ValueError:
        return cell  # It is reported with its line.
