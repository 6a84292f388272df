"""BrainFlow, as OpenBCI's GUI also saves it: no heading, and a column for each row of its table.

A sample counter comes first, and the channels in µV. The host's Unix time is last but for a
marker, which older versions lack, and its place tells the board (BrainFlow's board descriptions).
"""

from collections.abc import Sequence

from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.dialects.openbci import numbered_channels
from hrecg_daemon.formats.text.layout import Layout, Stretch
from hrecg_daemon.formats.text.lines import BLANK, TextFile
from hrecg_daemon.formats.text.shape import first_row

_CHANNELS = {22: 8, 30: 16, 13: 4, 23: 4, 33: 32}
"""The number of channels, by the time's column.

The boards are Cyton, Cyton with Daisy, Ganglion, Ganglion over WiFi and FreeEEG32.
"""


def describe(_: TextFile, head: Sequence[str]) -> Layout | None:
    last = "".join(head[-1:])
    if max(map(last.count, "\t,;")) < min(_CHANNELS):
        return None
    shape = common.shape_of(head)
    row = shape.rows[0][: shape.filled]
    times = [at for at in _CHANNELS if 0 < len(row) - at <= 2 and _is_unix_time(row[at])]
    if not times or common.amount(row[0])[0] > 255:
        return None
    first = first_row(head, shape)
    if any(
        len(cells.split(line, shape.delimiter)) > 4 and line.strip(BLANK) for line in head[:first]
    ):
        return None  # Someone has named the columns.
    columns = numbered_channels(_CHANNELS[times[0]])
    return Layout(
        shape.delimiter, columns, len(shape.kinds), [Stretch(first + 1)], dialect="BrainFlow text"
    )


def _is_unix_time(cell: str) -> bool:
    return 1e9 < common.amount(cell)[0] < 3e9
