"""The filtered QRS with its markers: whole, and its end magnified."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.model.events import Curves
from hrecg_daemon.report.style import BLUE, GREY, INK, LONG_DASHES, RED, SHADE
from hrecg_daemon.report.wording import band, other_offset

LOW_UV = 40.0
"""LAS40 is the time that the QRS's end spends under this level."""
MAGNIFIED_UV = 50.0
"""The top of the magnified plot."""
_TERMINAL_MS = 40.0
"""RMS40 is measured over this much of the QRS's end."""
_FONT_PT = 7
_LEGEND_ROW_PT = 12
_LEGEND_COLUMN_PT = 72
"""Room for the longest label, with its sample of line."""


def draw_filtered_qrs(whole: Axes, end: Axes | None, curves: Curves, late: LatePotentials) -> None:
    """Draw the filtered QRS on `whole`, under a legend, and its magnified end on `end`."""
    shown = [measures for measures in (late, late.automatic, other_offset(late)) if measures]
    onsets = [measures.onset_ms for measures in shown if measures.onset_ms is not None] or [-50.0]
    offsets = [measures.offset_ms for measures in shown if measures.offset_ms is not None] or [50.0]

    uprights = _draw_curve(whole, curves, late)
    below_legend = _add_legend(whole)
    for line in uprights:
        line.set_ydata([0, below_legend])
    # The plot widens for a long QRS, to keep room for the labels outside the markers.
    first_ms = min(-100.0, min(onsets) - 65)
    last_ms = max(200.0, max(offsets) + 55)
    time_ms = curves.filtered.time_ms
    peak_uv = curves.magnitude_uv[(time_ms >= first_ms) & (time_ms <= last_ms)].max()
    # Even a small QRS leaves room for the markers' labels above the line at 40 µV.
    top_uv = max(1.5 * LOW_UV, 1.04 * peak_uv) / below_legend
    whole.set(xlim=(first_ms, last_ms), ylim=(0, top_uv))
    whole.set(title=f"Filtered QRS, {band(late)}", ylabel="Vector magnitude, µV")
    _label_markers(whole, late, below_legend)

    if end is not None:
        _draw_curve(end, curves, late)
        end.set(xlim=(min(offsets) - 60, max(offsets) + 60), ylim=(0, MAGNIFIED_UV))
        end.set_title("Its end, magnified")
        if late.threshold_uv is not None:
            _mark_level(end, late.threshold_uv)


def _draw_curve(axes: Axes, curves: Curves, late: LatePotentials) -> list[Line2D]:
    """Draw the curve and what is marked on it, and give the markers' upright lines."""
    time_ms = curves.filtered.time_ms
    size_uv = curves.magnitude_uv
    axes.plot(time_ms, size_uv, color=INK, linewidth=0.8, zorder=3)
    if late.offset_ms is not None:
        span_ms = np.linspace(late.offset_ms - _TERMINAL_MS, late.offset_ms, 400)
        under_uv = np.interp(span_ms, time_ms, size_uv)
        last = f"last {_TERMINAL_MS:g} ms"
        axes.fill_between(span_ms, under_uv, color=SHADE, linewidth=0, label=last)
    axes.axhline(LOW_UV, color=RED, linestyle=LONG_DASHES, linewidth=0.6, label=f"{LOW_UV:g} µV")
    axes.set_xlabel("ms from mid-QRS")

    uprights: list[tuple[float, str, str | None]] = []
    by_hand = "set by hand" if late.automatic else None
    for markers, style, label in ((late, "-", by_hand), (late.automatic, ":", "automatic")):
        if markers and markers.onset_ms is not None and markers.offset_ms is not None:
            uprights += [(markers.onset_ms, style, None), (markers.offset_ms, style, label)]
    if (other := other_offset(late)) and other.offset_ms is not None:
        uprights.append((other.offset_ms, "--", "other end"))
    return [
        axes.axvline(at_ms, color=BLUE, linestyle=style, linewidth=0.9, label=label)
        for at_ms, style, label in uprights
    ]


def _add_legend(axes: Axes) -> float:
    """Put the legend in a band across the top, and give the share of the height that is left.

    Nothing is drawn in that band, so the legend covers nothing however small the axes are.
    """
    box = axes.get_window_extent()
    width_pt, height_pt = (72 * size / axes.figure.dpi for size in (box.width, box.height))
    entries = len(axes.get_legend_handles_labels()[1])
    # The axes may yet shrink as the figure is laid out, so not all of their size is counted on.
    width_pt *= 0.9
    height_pt *= 0.85
    columns = min(max(int(width_pt / _LEGEND_COLUMN_PT), 1), entries)
    axes.legend(
        loc="upper right",
        ncols=columns,
        fontsize=_FONT_PT,
        frameon=False,
        borderpad=0,
        borderaxespad=0.3,
        labelspacing=0.3,
        columnspacing=1.2,
    )
    legend_pt = math.ceil(entries / columns) * _LEGEND_ROW_PT
    return max(1 - legend_pt / height_pt, 0.5)


def _label_markers(axes: Axes, late: LatePotentials, height: float) -> None:
    for name, at_ms, side, shift_pt in (
        ("onset", late.onset_ms, "right", -2),
        ("offset", late.offset_ms, "left", 2),
    ):
        if at_ms is not None:
            axes.annotate(
                f"{name}\n{at_ms:.1f} ms".replace("-", "\N{MINUS SIGN}"),
                (at_ms, height),
                (shift_pt, 0),
                xycoords=axes.get_xaxis_transform(),
                textcoords="offset points",
                horizontalalignment=side,
                verticalalignment="top",
                color=BLUE,
                size=_FONT_PT,
            )


def _mark_level(axes: Axes, threshold_uv: float) -> None:
    axes.axhline(threshold_uv, color=GREY, linewidth=0.4)
    axes.annotate(
        f"end-point level\n{threshold_uv:.2f} µV",
        (1, threshold_uv),
        (0, 5),
        xycoords=axes.get_yaxis_transform(),
        textcoords="offset points",
        horizontalalignment="right",
        color=GREY,
        size=_FONT_PT,
    )
