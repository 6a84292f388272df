"""Charts of a series against time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.page import SMALL, Page
from hrecg_daemon.report.style import GREY, INK, shortened
from hrecg_daemon.report.wording import elapsed

_TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200)
_DAY_S = 86400
_MOST_TICKS = 10
_MOST_NOTES = 30
_LABELS_MM = 19
"""The height that is kept above the first chart for the slanting labels."""
_LABELS_ACROSS = 45
"""So many labels fit across a chart without touching."""
_TALLEST_MM = 70
_BETWEEN_MM = 12
"""The room between two charts, for one's ticks and the next one's title."""


class _Upright(NamedTuple):
    """A line across every chart, where a phase begins or a note was made."""

    time_s: float
    label: str
    colour: str
    linestyle: str


def charts_against_time(
    page: Page, outcome: Outcome, titles: Sequence[str], times_s: Sequence[float]
) -> list[Axes]:
    """Fill the page with an empty chart for each title, and mark the phases and notes.

    The charts span `times_s` and every phase, from a whole half minute.
    """
    phases = [row.record for row in outcome.phases]
    phase_starts_s = [phase.start_s for phase in phases]
    times_s = [*times_s, *phase_starts_s, *(phase.end_s for phase in phases)]
    first_s = min(times_s) // 30 * 30
    last_s = max(times_s) + 1
    notes = [note for note in outcome.notes if first_s <= note.time_s <= last_s]
    uprights = [_Upright(phase.start_s, phase.phase, INK, "-") for phase in phases]
    for note in notes[:_MOST_NOTES]:
        if note.time_s not in phase_starts_s:
            uprights.append(_Upright(note.time_s, note.text, GREY, ":"))
    if uprights:
        more = f" (the first {_MOST_NOTES} of {len(notes)})" if len(notes) > _MOST_NOTES else ""
        page.write(f"Upright lines are where phases begin, and dotted ones are notes{more}.", SMALL)

    top = page.y + 6 + (_LABELS_MM if uprights else 0)
    step_mm = min((page.bottom - top + 1) / len(titles), _TALLEST_MM)
    least_tick_s = (last_s - first_s) / _MOST_TICKS
    tick_s = next((tick_s for tick_s in _TICKS_S if tick_s >= least_tick_s), _DAY_S)
    charts = []
    for number, title in enumerate(titles):
        y = top + number * step_mm
        axes = page.axes(page.left + 10, y, page.width - 24, step_mm - _BETWEEN_MM)
        axes.set(title=title, xlim=(first_s, last_s))
        axes.xaxis.set_major_locator(MultipleLocator(tick_s))
        axes.xaxis.set_major_formatter(lambda time_s, _: elapsed(time_s))
        for line in uprights:
            axes.axvline(line.time_s, color=line.colour, linestyle=line.linestyle, linewidth=0.5)
        charts.append(axes)
    _label_uprights(charts[0], uprights)
    charts[-1].set_xlabel("Time from the start")
    return charts


def _label_uprights(axes: Axes, uprights: Sequence[_Upright]) -> None:
    """Write the labels above a chart. One that would overlap the last moves to the right."""
    first_s, last_s = axes.get_xlim()
    free_from_s = first_s
    for upright in sorted(uprights):
        at_s = max(upright.time_s, free_from_s)
        free_from_s = at_s + (last_s - first_s) / _LABELS_ACROSS
        if at_s <= last_s:
            label = axes.annotate(
                shortened(upright.label, 22),
                xy=(at_s, 1),
                xytext=(0, 15),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
            )
            label.set(rotation=45, rotation_mode="anchor", size=6, color=upright.colour)


def shade(axes: Axes, spans_s: Sequence[tuple[float, float]], colour: str) -> None:
    """Colour the chart's whole height between each start and end."""
    bars = [(start_s, end_s - start_s) for start_s, end_s in spans_s]
    axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=colour, lw=0)


def plot_by_lead(
    axes: Axes,
    times_s: Sequence[float],
    rows: Sequence[Mapping[str, float | None]],
    least_range: tuple[float, float],
) -> None:
    """Draw a line for each lead, on an axis that covers `least_range` at least."""
    for number, lead in enumerate(rows[0]):
        values = np.array([row.get(lead) for row in rows], float)
        marker = "." if len(rows) < 50 else ""
        dashes = "-" if number < 10 else "--"  # There are ten colours.
        axes.plot(times_s, values, marker + dashes, markersize=1.5, label=shortened(lead, 4))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, *least_range), max(high, *least_range))
    is_low_chart = axes.get_position().height < 0.12  # As a share of the page.
    axes.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        fontsize=4.5 if is_low_chart else 6,
        labelspacing=0.15,
        ncols=2 if len(rows[0]) > 12 else 1,
        columnspacing=0.4,
        handlelength=1.4,
        handletextpad=0.3,
    )
