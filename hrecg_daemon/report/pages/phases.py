"""The phases side by side: a column each, with the first drawn faintly behind the rest."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from hrecg_daemon.analysis.phases.declaration import CURVE_MS, PHASES, PhaseRow
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.filtered_qrs import LOW_UV, MAGNIFIED_UV
from hrecg_daemon.report.lines.phases import KEY, MOST_SIDE_BY_SIDE, remarks, side_by_side
from hrecg_daemon.report.page import BOLD, SMALL, NewPage, Page, Pen
from hrecg_daemon.report.prose import Cell, Flow
from hrecg_daemon.report.style import BLUE, GREY, INK, LONG_DASHES, RED, RULE, shortened

_LABEL_WIDTH_MM = 38.0
_PLOT_HEIGHT_MM = 30.0
_CLOSE_UP_UV = 20
_SMALL_PRINT = Pen(7)


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    all_rows = outcome.series[PHASES.name].rows
    for first in range(0, len(all_rows), MOST_SIDE_BY_SIDE):
        flow = Flow(new_page, "phases")
        rows = all_rows[first : first + MOST_SIDE_BY_SIDE]
        table = side_by_side(rows)
        verdicts, *figures = table.rows
        header = _cells(flow.page, [shortened(text, 40) for text in table.header], BOLD)
        flow.row(header)
        flow.row(_cells(flow.page, verdicts, BOLD), header)
        _draw_plots(flow.page, rows, all_rows)
        for texts in figures:
            flow.row(_cells(flow.page, texts, _SMALL_PRINT), header)
        flow.page.rule()
        flow.write(f"{KEY} To draw one phase in full: hrecg report FOLDER --phase NAME.", SMALL)
        for remark in remarks(rows):
            flow.write(shortened(remark, 500), _SMALL_PRINT)


def scale_top_uv(rows: Sequence[PhaseRow]) -> float:
    """Give the top of a scale that holds all these phases' curves, and the line at 40 µV."""
    peak_uv = max(max(row.filtered_qrs_uv, default=0) for row in rows)
    return max(MAGNIFIED_UV, 1.08 * peak_uv)


def draw_phase(axes: Axes, row: PhaseRow, first: PhaseRow, top_uv: float) -> None:
    """Draw one phase's filtered QRS with its markers, over that of the first phase."""
    axes.set(xlim=(CURVE_MS[0], CURVE_MS[-1]), ylim=(0, top_uv), xticks=(-50, 50, 150))
    if first.filtered_qrs_uv:
        axes.fill_between(CURVE_MS, first.filtered_qrs_uv, color=RULE, alpha=0.7, linewidth=0)
    if row.filtered_qrs_uv:
        axes.plot(CURVE_MS, row.filtered_qrs_uv, color=INK)
    axes.axhline(LOW_UV, color=RED, linestyle=LONG_DASHES, linewidth=0.5)
    for at_ms in (row.onset_ms, row.offset_ms):
        if at_ms is not None:
            axes.axvline(at_ms, color=BLUE, linewidth=0.6)


def _cells(page: Page, texts: Sequence[str], pen: Pen) -> list[Cell]:
    """Lay out a row: its label, and then a cell under each phase's plot."""
    label, *values = texts
    width_mm = (page.width - _LABEL_WIDTH_MM) / len(values)
    label_pen = Pen(pen.size_pt, colour=GREY)
    cells = [Cell(0, label_pen.wrap(shortened(label, 60), _LABEL_WIDTH_MM - 1), label_pen)]
    for number, value in enumerate(values):
        indent_mm = _LABEL_WIDTH_MM + number * width_mm
        cells.append(Cell(indent_mm, pen.wrap(value, width_mm - 2), pen))
    return cells


def _draw_plots(page: Page, rows: Sequence[PhaseRow], all_rows: Sequence[PhaseRow]) -> None:
    """Draw the whole filtered QRS, and under it the same magnified, with all on one scale."""
    width_mm = (page.width - _LABEL_WIDTH_MM) / len(rows)
    tops_uv = {"Filtered QRS, µV": scale_top_uv(all_rows), "Magnified, µV": _CLOSE_UP_UV}
    for label, top_uv in tops_uv.items():
        page.y += 2
        for number, row in enumerate(rows):
            x = page.left + _LABEL_WIDTH_MM + number * width_mm
            axes = page.axes(x, page.y, width_mm - 4, _PLOT_HEIGHT_MM)
            draw_phase(axes, row, all_rows[0], top_uv)
            axes.set_ylabel(label if number == 0 else "")
            axes.tick_params(labelleft=number == 0)
        page.y += _PLOT_HEIGHT_MM + 4
    key = f"Against ms from mid-QRS. The first phase is grey, and {LOW_UV:g} µV is dashed."
    page.put(page.left + _LABEL_WIDTH_MM, page.y + 0.5, key, SMALL)
    page.y += SMALL.line_mm + 2
