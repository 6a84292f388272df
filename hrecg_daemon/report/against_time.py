"""Charts of a series against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.page import SMALL, Page
from hrecg_daemon.report.style import GREY, INK, shortened
from hrecg_daemon.report.wording import elapsed

_TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200)
_MOST_NOTES = 30
_LABELS_MM = 19


def against_time(
    page: Page, outcome: Outcome, titles: Sequence[str], times_s: Sequence[float]
) -> list[Axes]:
    """Fill the page with empty charts against time in seconds, and mark the phases and notes."""
    phases = [row.record for row in outcome.phases]
    times_s = [*times_s, *(time_s for one in phases for time_s in (one.start_s, one.end_s))]
    first_s, last_s = min(times_s) // 30 * 30, max(times_s) + 1
    notes = [note for note in outcome.notes if first_s <= note.time_s <= last_s]
    marks = [(one.start_s, one.phase, INK, "-") for one in phases]
    named = {one.start_s for one in phases}
    marks += [(n.time_s, n.text, GREY, ":") for n in notes[:_MOST_NOTES] if n.time_s not in named]
    if marks:
        more = f" (the first {_MOST_NOTES} of {len(notes)})" if len(notes) > _MOST_NOTES else ""
        page.write(f"Upright lines are where phases begin, and dotted ones are notes{more}.", SMALL)
    top = page.y + 6 + (_LABELS_MM if marks else 0)
    step_mm, charts = min((page.bottom - top + 1) / len(titles), 70), list[Axes]()
    least_s = (last_s - first_s) / 10
    tick_s = next((s for s in _TICKS_S if s >= least_s), 86400)
    for number, title in enumerate(titles):
        axes = page.axes(page.left + 10, top + number * step_mm, page.width - 24, step_mm - 12)
        axes.set(title=title, xlim=(first_s, last_s))
        axes.xaxis.set_major_locator(MultipleLocator(tick_s))
        axes.xaxis.set_major_formatter(lambda time_s, _: elapsed(time_s))
        for time_s, _, colour, style in marks:
            axes.axvline(time_s, color=colour, linestyle=style, linewidth=0.5)
        charts.append(axes)
    free_s = first_s
    for time_s, text, colour, _ in sorted(marks):
        at_s = max(time_s, free_s)
        free_s = at_s + (last_s - first_s) / 45  # Labels that would overlap move on.
        if at_s <= last_s:
            label = charts[0].annotate(
                shortened(text, 22), (at_s, 1), (0, 15), ("data", "axes fraction"), "offset points"
            )
            label.set(rotation=45, rotation_mode="anchor", size=6, color=colour)
    charts[-1].set_xlabel("Time from the start")
    return charts


def shade(axes: Axes, spans_s: Sequence[tuple[float, float]], colour: str) -> None:
    bars = [(start_s, end_s - start_s) for start_s, end_s in spans_s]
    axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=colour, lw=0)


def by_lead(
    axes: Axes,
    times_s: Sequence[float],
    rows: Sequence[Mapping[str, float | None]],
    least: tuple[float, float],
) -> None:
    """Draw a line for each lead, on an axis that spans `least` or more."""
    for number, lead in enumerate(rows[0]):
        values = np.array([row.get(lead) for row in rows], float)
        marker = "." if len(rows) < 50 else ""
        dashes = "-" if number < 10 else "--"  # There are ten colours.
        axes.plot(times_s, values, marker + dashes, markersize=1.5, label=shortened(lead, 4))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, least[0]), max(high, least[1]))
    axes.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        fontsize=4.5 if axes.get_position().height < 0.12 else 6,
        labelspacing=0.15,
        ncols=2 if len(rows[0]) > 12 else 1,
        columnspacing=0.4,
        handlelength=1.4,
        handletextpad=0.3,
    )
