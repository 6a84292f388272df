"""The phases side by side: a column each, with the first drawn faintly behind the rest."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from hrecg_daemon.analysis.phases.declaration import CURVE_MS, PHASES, PhaseRow
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.lines.phases import ACROSS, KEY, remarks, side_by_side
from hrecg_daemon.report.page import BOLD, SMALL, NewPage, Page, Pen
from hrecg_daemon.report.prose import Flow
from hrecg_daemon.report.style import BLUE, GREY, INK, RED, RULE, shortened

_LABEL_MM, _PLOT_MM = 38.0, 30.0
_CLOSE = Pen(7)


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    every = outcome.series[PHASES.name].rows
    for first in range(0, len(every), ACROSS):
        flow, rows = Flow(new_page, "phases"), every[first : first + ACROSS]
        table = side_by_side(rows)
        verdicts, *figures = table.rows
        _row(flow, [shortened(cell, 40) for cell in table.header], BOLD)
        _row(flow, verdicts, BOLD)
        _plots(flow.page, rows, every)
        for cells in figures:
            _row(flow, cells, _CLOSE)
        flow.page.rule()
        flow.write(f"{KEY} To draw one phase in full: hrecg report FOLDER --phase NAME.", SMALL)
        for remark in remarks(rows):
            flow.write(shortened(remark, 500), _CLOSE)


def draw_phase(axes: Axes, row: PhaseRow, first: PhaseRow, top_uv: float) -> None:
    """Draw one phase's filtered QRS with its markers, over that of the first phase."""
    axes.set(xlim=(CURVE_MS[0], CURVE_MS[-1]), ylim=(0, top_uv), xticks=(-50, 50, 150))
    if first.filtered_qrs_uv:
        axes.fill_between(CURVE_MS, first.filtered_qrs_uv, color=RULE, alpha=0.7, linewidth=0)
    if row.filtered_qrs_uv:
        axes.plot(CURVE_MS, row.filtered_qrs_uv, color=INK)
    axes.axhline(40, color=RED, linestyle=(0, (5, 3)), linewidth=0.5)
    for at_ms in (row.onset_ms, row.offset_ms):
        if at_ms is not None:
            axes.axvline(at_ms, color=BLUE, linewidth=0.6)


def _row(flow: Flow, cells: Sequence[str], pen: Pen) -> None:
    """Write a label, and then a cell under each phase's plot."""
    label, *values = cells
    width_mm = (flow.page.width - _LABEL_MM) / len(values)
    wrapped = [pen.wrap(value, width_mm - 2) for value in values]
    label_pen = Pen(pen.size_pt, colour=GREY)
    label_lines = label_pen.wrap(shortened(label, 60), _LABEL_MM - 1)
    height_mm = max(map(len, [label_lines, *wrapped])) * pen.line_mm + 0.4
    page = flow.make_room(height_mm)
    page.put_lines(page.left, page.y, label_lines, label_pen)
    for number, lines in enumerate(wrapped):
        page.put_lines(page.left + _LABEL_MM + number * width_mm, page.y, lines, pen)
    page.y += height_mm


def _plots(page: Page, rows: Sequence[PhaseRow], every: Sequence[PhaseRow]) -> None:
    """Draw the whole filtered QRS, and under it the same magnified, with all on one scale."""
    width_mm = (page.width - _LABEL_MM) / len(rows)
    peak_uv = max(max(row.filtered_qrs_uv, default=0) for row in every)
    for label, top_uv in (("Filtered QRS, µV", max(50, 1.08 * peak_uv)), ("Magnified, µV", 20)):
        page.y += 2
        for number, row in enumerate(rows):
            x = page.left + _LABEL_MM + number * width_mm
            axes = page.axes(x, page.y, width_mm - 4, _PLOT_MM)
            draw_phase(axes, row, every[0], top_uv)
            axes.set_ylabel("" if number else label)
            axes.tick_params(labelleft=not number)
        page.y += _PLOT_MM + 4
    key = "Against ms from mid-QRS. The first phase is grey, and 40 µV is dashed."
    page.put(page.left + _LABEL_MM, page.y + 0.5, key, SMALL)
    page.y += SMALL.line_mm + 2
