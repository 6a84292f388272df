"""Shimmer: names such as `Shimmer_B64E_ECG_LL-RA_24BIT_CAL`, and a row of units under them.

Older programs give the device, the signal and CAL or RAW a row each. Only calibrated columns are
in mV. The sample clock is 32,768 Hz divided by a whole number, while times may be written to the
millisecond, so the rate is taken to be the nearest that the device has.
"""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from hrecg_daemon.formats.reading.signal_file import CODES
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.cells import DAY_S
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.layout import Clock, Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import BLANK, TextFile

_CRYSTAL_HZ = 32_768
_SIGNAL = r".*ECG[_ ](?:L[AL][-_]RA|LL[-_]LA|Vx[-_]RL|RESP)"
_AFFIXES = re.compile(r"^.*?(?=ECG[_ ](?:L[AL]|Vx|RESP|EMG))|_(?:16|24)BIT|_(?:UN)?CAL$", re.I)
_RAW = re.compile(r"(?:^|_)(?:UNCAL|RAW)$", re.I)


def describe(_: TextFile, head: Sequence[str]) -> Layout | None:
    names_at = common.find_line(head[:9], _SIGNAL)
    first = common.find_line(head[: common.HEADING_LINES], r"-?\d")
    heading = [line for line in head[names_at:first] if line.strip(BLANK)]
    if names_at is None or first is None or len(heading) < 2:
        return None
    shape = common.shape_of(head[first:])
    names, *_between, units = rows = [cells.split(x, shape.delimiter) for x in heading]
    if any(len(list(filter(None, row))) != shape.filled for row in (names, units)):
        return None  # The guess names the misfit.
    raw = {p for row in rows for p, cell in enumerate(row) if _RAW.search(cell)}
    named = [
        Column(p, _AFFIXES.sub("", name), CODES if p in raw else unit, shape.kinds[p] == "clock")
        for p, (name, unit) in enumerate(zip(names[: shape.filled], units, strict=False))
    ]
    calibrated = [column for column in named if column.position not in raw]
    columns = calibrated if any(microvolts(column.unit) for column in calibrated) else named
    times = [column for column in columns if re.search("time ?stamp", column.label, re.I)]
    # The host's own stamps are uneven, and come after the device's.
    clock = _clock(times[0], head[first:], shape.delimiter) if times else None
    return Layout(
        shape.delimiter,
        [column for column in columns if column not in times[1:]],
        len(shape.kinds),
        [Stretch(first + 1)],
        dialect="Shimmer text",
        clock=clock,
    )


def _clock(column: Column, rows: Sequence[str], delimiter: str) -> Clock | None:
    """Fit a clock to a column of times.

    Give None if the times are not the device's own, in ms or as times of day.
    """
    times = []
    for row in rows[:4000]:
        with suppress(ValueError, IndexError):
            times.append(cells.clock_s(cells.split(row, delimiter)[column.position]))
    ms = 1e-3 if column.clock else 1
    steps = np.diff(times) / ms
    steps = steps[np.isfinite(steps)]
    if len(steps) < 100 or column.unit == CODES or not 0.03 < (usual := np.median(steps)) < 100:
        return None
    rounded = bool(np.abs(steps - steps.round()).max() < 1e-3)
    single = steps[np.abs(steps - usual) < (1.5 if rounded else usual / 2)]
    ticks = single.mean() * _CRYSTAL_HZ / 1000 if len(single) > 0.8 * len(steps) else 0
    if ticks < 1 or abs(ticks - round(ticks)) > 0.1:
        return None
    period_ms = 1000 * round(ticks) / _CRYSTAL_HZ
    wrap = DAY_S if column.clock else None
    return Clock(column, 1000 / period_ms, period_ms * ms, rounded / period_ms, wrap)
