"""The averaged leads on ECG paper, true to scale when printed at full size."""

import math

import numpy as np
from matplotlib.axes import Axes

from hrecg_daemon.model.events import Waveform
from hrecg_daemon.report.page import BOLD, Page
from hrecg_daemon.report.style import INK, shortened

_SPEEDS_MM_S = (100.0, 50.0, 25.0, 12.5)
_GAINS_MM_MV = (20.0, 10.0, 5.0, 2.5, 1.0)
_FIRST_MS, _LAST_MS = -200.0, 350.0
_SQUARE_MM = 5
"""The side of a large square of ECG paper."""
_PULSE_MM = 10.0
"""The width that is kept for the calibration pulse."""
_MOST_IN_ONE_ROW = 4
_MOST_LEADS = 24


def paper_height_mm(average: Waveform) -> float:
    return 35.0 if len(average.leads) <= _MOST_IN_ONE_ROW else 55.0


def draw_averaged_leads(page: Page, average: Waveform, phase: str | None = None) -> None:
    """Draw the leads in columns of three, as on a 12-lead ECG; up to four leads go in one row."""
    leads = average.leads[:_MOST_LEADS]
    rows = 1 if len(leads) <= _MOST_IN_ONE_ROW else 3
    width_mm = _SQUARE_MM * (page.width // _SQUARE_MM)
    height_mm = paper_height_mm(average)
    column_mm = (width_mm - _PULSE_MM) / math.ceil(len(leads) / rows)
    row_mm = height_mm / rows

    shown = (average.time_ms >= _FIRST_MS) & (average.time_ms <= _LAST_MS)
    time_s = (average.time_ms[shown] - _FIRST_MS) / 1000
    mv = average.uv[shown, : len(leads)] / 1000
    mv = mv - (mv.max(axis=0) + mv.min(axis=0)) / 2  # Each lead is centred in its row.
    tallest_mv = max(1.0, 2 * mv.max())
    speed = _largest_up_to(_SPEEDS_MM_S, (column_mm - 1) / time_s[-1])
    gain = _largest_up_to(_GAINS_MM_MV, row_mm / tallest_mv)

    some = "" if leads == average.leads else f" (the first {len(leads)} of {len(average.leads)})"
    whose = f' in "{phase}"' if phase else ""
    page.write(f"Averaged leads{some}{whose}, {speed:g} mm/s, {gain:g} mm/mV", BOLD)
    axes = page.axes(page.left, page.y + 0.5, width_mm, height_mm)
    page.y += height_mm + 0.5
    _rule_paper(axes, width_mm, height_mm)
    _draw_calibration_pulse(axes, gain)
    for number, lead in enumerate(leads):
        column, row = divmod(number, rows)
        left = _PULSE_MM + column * column_mm
        top = height_mm - row * row_mm
        axes.plot(left + speed * time_s, top - row_mm / 2 + gain * mv[:, number], color=INK)
        name = shortened(lead, int(column_mm / 2.5))
        axes.text(left + 0.5, top - 3.5, name, fontproperties=BOLD.font(name))


def _draw_calibration_pulse(axes: Axes, gain_mm_mv: float) -> None:
    pulse_mv = np.array([0, 0, 1, 1, 0, 0])
    axes.plot([1, 2.5, 2.5, 7.5, 7.5, 9], _SQUARE_MM + gain_mm_mv * pulse_mv, color=INK)
    axes.text(_PULSE_MM / 2, 2, "1 mV", size=6, horizontalalignment="center")


def _largest_up_to(choices: tuple[float, ...], most: float) -> float:
    """Pick the largest of the descending choices that fits, or else the smallest."""
    return next((choice for choice in choices if choice <= most), choices[-1])


def _rule_paper(axes: Axes, width_mm: float, height_mm: float) -> None:
    axes.set(xlim=(0, width_mm), ylim=(0, height_mm))
    axes.set_axis_off()
    for step_mm, colour, weight in ((1, "#f9e4e2", 0.25), (_SQUARE_MM, "#eeb4ae", 0.4)):
        # The extra half millimetre takes in the line at the far edge.
        across = np.arange(0, width_mm + 0.5, step_mm)
        up = np.arange(0, height_mm + 0.5, step_mm)
        axes.vlines(across, 0, height_mm, colour, linewidth=weight, zorder=0, clip_on=False)
        axes.hlines(up, 0, width_mm, colour, linewidth=weight, zorder=0, clip_on=False)
