"""The averaged leads on ECG paper, true to scale when printed at full size."""

import math

import numpy as np
from matplotlib.axes import Axes

from hrecg_daemon.model.events import Waveform
from hrecg_daemon.report.page import BOLD, Page
from hrecg_daemon.report.style import INK, shortened

_SPEEDS_MM_S = (100.0, 50.0, 25.0, 12.5)
_GAINS_MM_MV = (20.0, 10.0, 5.0, 2.5, 1.0)
_SHOWN_MS = (-200.0, 350.0)
_PULSE_MM = 10.0
"""The width that is kept for the calibration pulse."""
_ONE_ROW, _MOST_LEADS = 4, 24


def paper_height_mm(average: Waveform) -> float:
    return 35.0 if len(average.leads) <= _ONE_ROW else 55.0


def draw_averaged_leads(page: Page, average: Waveform, phase: str | None = None) -> None:
    """Draw the leads in columns of three, as on a 12-lead ECG; up to four leads go in one row."""
    leads = average.leads[:_MOST_LEADS]
    rows = 1 if len(leads) <= _ONE_ROW else 3
    width_mm, height_mm = 5 * (page.width // 5), paper_height_mm(average)
    column_mm = (width_mm - _PULSE_MM) / math.ceil(len(leads) / rows)
    row_mm = height_mm / rows

    shown = (average.time_ms >= _SHOWN_MS[0]) & (average.time_ms <= _SHOWN_MS[1])
    time_s = (average.time_ms[shown] - _SHOWN_MS[0]) / 1000
    mv = average.uv[shown, : len(leads)] / 1000
    mv = mv - (mv.max(axis=0) + mv.min(axis=0)) / 2
    speed = _largest(_SPEEDS_MM_S, (column_mm - 1) / time_s[-1])
    gain = _largest(_GAINS_MM_MV, row_mm / max(1.0, 2 * mv.max()))

    some = "" if leads == average.leads else f" (the first {len(leads)} of {len(average.leads)})"
    whose = f' in "{phase}"' if phase else ""
    page.write(f"Averaged leads{some}{whose}, {speed:g} mm/s, {gain:g} mm/mV", BOLD)
    axes = page.axes(page.left, page.y + 0.5, width_mm, height_mm)
    page.y += height_mm + 0.5
    _rule_paper(axes, width_mm, height_mm)
    axes.plot([1, 2.5, 2.5, 7.5, 7.5, 9], 5 + gain * np.array([0, 0, 1, 1, 0, 0]), color=INK)
    axes.text(5, 2, "1 mV", size=6, horizontalalignment="center")
    for number, lead in enumerate(leads):
        column, row = divmod(number, rows)
        left, top = _PULSE_MM + column * column_mm, height_mm - row * row_mm
        axes.plot(left + speed * time_s, top - row_mm / 2 + gain * mv[:, number], color=INK)
        name = shortened(lead, int(column_mm / 2.5))
        axes.text(left + 0.5, top - 3.5, name, fontproperties=BOLD.font(name))


def _largest(choices: tuple[float, ...], most: float) -> float:
    return next((choice for choice in choices if choice <= most), choices[-1])


def _rule_paper(axes: Axes, width_mm: float, height_mm: float) -> None:
    axes.set(xlim=(0, width_mm), ylim=(0, height_mm))
    axes.set_axis_off()
    for step_mm, colour, weight in ((1, "#f9e4e2", 0.25), (5, "#eeb4ae", 0.4)):
        across, up = np.arange(0, width_mm + 0.5, step_mm), np.arange(0, height_mm + 0.5, step_mm)
        axes.vlines(across, 0, height_mm, colour, linewidth=weight, zorder=0, clip_on=False)
        axes.hlines(up, 0, width_mm, colour, linewidth=weight, zorder=0, clip_on=False)
