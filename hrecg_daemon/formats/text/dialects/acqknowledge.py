"""BIOPAC AcqKnowledge: the interval, the count of channels, and a name and a unit line for each.

Column heads follow (`sec CH1 CH2`, or without the time), and under them each channel's count of
samples, which looks like a row but is none.
"""

import re
from collections.abc import Sequence

from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import BLANK, TextFile

_INTERVAL = r"([\d.,eE+-]+ ?\w+)/sample"


def describe(file: TextFile, head: Sequence[str]) -> Layout | None:
    heading = head[: common.HEADING_LINES]
    interval_at = common.find_line(heading, _INTERVAL)
    count_at = common.find_line(heading, r"\d{1,4} channels?\W*$")
    if interval_at is None or count_at is None:
        return None
    rate_hz = common.rate_of(re.findall(_INTERVAL, head[interval_at], re.I)[0])
    count = int(re.findall(r"\d+", head[count_at])[0])
    first = count_at + 1 + 2 * count
    described = [line.strip(BLANK + '"') for line in head[count_at + 1 : first]]
    shape = common.shape_of(head[first:])
    sizes: list[int] = []
    heads_at = common.find_line(head[first : first + 3], r"(?:\w+\W+)?CH\d")
    if heads_at is not None:
        first += heads_at + 1
        under = cells.split("".join(head[first : first + 1]), shape.delimiter)
        sizes = [int(m[1]) for c in under if (m := re.fullmatch(r"(\d{1,12})(?: samples)?", c))]
        # A row of whole numbers is a sample, unless they are too large for one.
        sizes = sizes if len(sizes) == count and max(sizes) > 100 else []
        first += bool(sizes)
    if len(described) < 2 * count or first >= len(head):
        raise FormatError("its AcqKnowledge heading is cut short. Save it again.")
    skip = common.leading_columns(shape, count, most=1)
    frames = max(sizes, default=0)
    columns = [
        Column(skip + n, label, unit or None, filters=_resampling(sizes[n:], frames, rate_hz))
        for n, (label, unit) in enumerate(zip(described[::2], described[1::2], strict=True))
    ]
    # Times have six digits, too few for a long file, so they are used only if rows are missing.
    if skip and sum(len(lines) for _, lines in file.runs()) - first < (frames or float("inf")):
        time_unit = cells.split(head[count_at + 1 + 2 * count], shape.delimiter)[0]
        columns.insert(0, Column(0, "time", time_unit, shape.kinds[0] == "clock"))
    stretches = [Stretch(first + 1)]
    width = len(shape.kinds)
    return Layout(
        shape.delimiter, columns, width, stretches, [rate_hz], "AcqKnowledge text", frames=frames
    )


def _resampling(sizes: Sequence[int], frames: int, rate_hz: float) -> list[str]:
    """Describe a channel's upsampling, if it has had any.

    A channel that was recorded more slowly than the fastest has been filled out to fit.
    """
    slower = sizes and sizes[0] < 0.75 * frames
    return [f"upsampling from {rate_hz * sizes[0] / frames:.0f} Hz"] if slower else []
