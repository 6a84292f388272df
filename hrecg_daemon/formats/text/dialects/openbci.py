"""OpenBCI: a sample counter, the channels, and then other sensors and the host's uneven clock.

The GUI writes µV under lines that begin with `%`. Its first versions say nothing of the columns,
later ones count the channels, and version 5 names them. A Cyton's SD card holds the converter's
codes in hexadecimal, in a stretch for each start, and says nothing of rate or gain.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.guessing import stated_rates_hz
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import BLANK, TextFile
from hrecg_daemon.formats.text.shape import Shape

_BOARDS = (16, 8, 4)
"""The channels of a Cyton with a Daisy, a Cyton, and a Ganglion."""
_CARD_ROW = re.compile(r"[0-9A-F]{2}((?:,[0-9A-F]{6}){8,16})(?:,[0-9A-F]{4}){0,3},?\s*")
_CARD_GAIN = 24
_CARD_UV = 4.5e6 / _CARD_GAIN / (2**23 - 1)
_CARD_GUESS = f"The file states no gain, so the board's default of {_CARD_GAIN} is assumed."


def describe_gui(_: TextFile, head: Sequence[str]) -> Layout | None:
    if common.find_line(head[:3], r"%\s*OpenBCI\s+Raw") is None:
        return None
    first = common.find_line(head, r"\d") or len(head)
    heading = "\n".join(head[:first])
    # Where decimals are commas, only the space after it marks a delimiter.
    commas = bool(re.match(r"\d+(?:, -?\d+,\d+){4}", "".join(head[first : first + 1])))
    shape = common.shape_of(head[first:], _with_points if commas else str)
    names = re.findall(r"EXG Channel \d+", heading)
    stated = [int(n) for n in re.findall(r"Number of channels\W+(\d{1,4})", heading, re.I)]
    count = len(names) or next(iter(stated), 0) or _likeliest_count(shape)
    if (
        set(stated) - {count}
        or not count
        or list(shape.kinds[: 1 + count]) != ["number"] * (1 + count)
    ):
        raise FormatError("its OpenBCI heading does not fit its columns. Save it again.")

    def tidy(line: str) -> str:
        """Drop the columns after the channels, which come and go from row to row."""
        parts = (_with_points(line) if commas else line).split(shape.delimiter, count + 1)
        return shape.delimiter.join(parts[: count + 1])

    spaced = shape.delimiter == cells.SPACES
    return Layout(
        shape.delimiter,
        numbered_channels(count, names=names),
        len(shape.kinds) if spaced else 1 + count,
        [Stretch(first + 1)],
        stated_rates_hz(heading),
        "OpenBCI text",
        None if spaced else tidy,
        preamble=head[:first],
    )


def describe_card(file: TextFile, head: Sequence[str]) -> Layout | None:
    opening = head[: common.HEADING_LINES]
    rows = [row for line in opening if (row := _CARD_ROW.fullmatch(line))]
    if len(rows) <= len(opening) / 2:
        return None
    count = rows[-1][1].count(",")
    stretches: list[Stretch] = []
    first = None
    for number, line in file.numbered():
        # A line with `%` heads a time stamp, or the statistics that end the file.
        if first and line.startswith("%") and re.match("%(?:START|STOP|Total|Sampl)", line):
            stretches.append(Stretch(first, number))
            first = None
        elif not first and _CARD_ROW.fullmatch(line):
            first = number
        if len(stretches) > common.MAX_STRETCHES:
            raise FormatError(f"it has over {common.MAX_STRETCHES} starts. Split it.")
    counter, *codes = numbered_channels(count)
    return Layout(
        ",",
        [counter, *(replace(code, scale=_CARD_UV, assumption=_CARD_GUESS) for code in codes)],
        1 + count,
        stretches + ([Stretch(first)] if first else []),
        dialect="OpenBCI SD card",
        tidy=partial(_decimal, count),
    )


def numbered_channels(count: int, *, names: Sequence[str] = ()) -> list[Column]:
    """The counter, and the channels in µV."""
    labels = names or [f"channel {number}" for number in range(1, count + 1)]
    channels = (Column(n, label, "uV") for n, label in enumerate(labels, 1))
    return [common.COUNTER, *channels]


def _likeliest_count(shape: Shape) -> int:
    """Guess the board's number of channels from the number of columns.

    At most three sensors and a time in ms follow the channels, too few to pass for more.
    """
    numbers = next((p for p, kind in enumerate(shape.kinds) if kind != "number"), len(shape.kinds))
    stamped = bool(re.match(r"\d{10}", shape.rows[0][numbers - 1]))
    return next((count for count in _BOARDS if count < numbers - stamped), 0)


def _with_points(line: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)", ".", line)


def _decimal(count: int, line: str) -> str:
    """Turn a card's row of hexadecimal codes into decimals.

    A code with a digit missing would be another number, so its row counts as lost.
    """
    if not _CARD_ROW.fullmatch(line.rstrip(BLANK)):
        return ""
    return ",".join(map(common.from_hex, line.split(",")[: 1 + count]))
