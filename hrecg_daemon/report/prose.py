"""Writes sentences and tables onto pages, going on to another when one is full."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hrecg_daemon.report.page import BODY, LABEL, NewPage, Page, Pen
from hrecg_daemon.report.presentation import Line, Section, TextTable

STRONG = Pen(10, bold=True)
_COLUMN_GAP_MM = 5.0
_PARAGRAPH_GAP_MM = 1.2
_ROW_GAP_MM = 0.4
_SLACK_MM = 0.1
"""A cell as wide as its column must not wrap because of a rounding error."""


class Cell(NamedTuple):
    """A cell of a table, wrapped to the width of its column."""

    indent_mm: float
    """From the left margin."""
    lines: Sequence[str]
    pen: Pen


class Flow:
    """The pages that bear one title. `page` is the one that is being filled."""

    def __init__(self, new_page: NewPage, title: str) -> None:
        self._new_page, self._title = new_page, title
        self.page = new_page(title)

    def has_room(self, height_mm: float) -> bool:
        return self.page.y + height_mm <= self.page.bottom

    def make_room(self, height_mm: float) -> Page:
        """Give the page on which this much will fit: the present one, or else a new one."""
        if not self.has_room(height_mm):
            self.page = self._new_page(f"{self._title}, continued")
        return self.page

    def write(self, text: str, pen: Pen = BODY) -> None:
        for line in pen.wrap(text, self.page.width):
            page = self.make_room(pen.line_mm)
            page.put(page.left, page.y, line, pen)
            page.y += pen.line_mm
        self.page.y += _PARAGRAPH_GAP_MM

    def heading(self, text: str) -> None:
        self.page.y += 2
        self.make_room(5 * STRONG.line_mm)  # A heading must not be the last thing on its page.
        self.write(text, STRONG)

    def lines(self, lines: Iterable[Line]) -> None:
        for line in lines:
            if isinstance(line, TextTable):
                self.table(line)
            else:
                self.write(line.text, STRONG if line.strong else BODY)

    def table(self, table: TextTable) -> None:
        columns = zip(table.header, *table.rows, strict=True)
        wanted_mm = [max(map(BODY.width_mm, column)) + _COLUMN_GAP_MM for column in columns]
        # The last column's gap may lie in the margin.
        widths_mm = _fitted_widths(wanted_mm, self.page.width + _COLUMN_GAP_MM)
        header = _cells(table.header, widths_mm, LABEL)
        rows = [_cells(row, widths_mm, BODY) for row in table.rows]
        first_row_mm = _height_mm(rows[0]) if rows else 0
        self.make_room(_height_mm(header) + first_row_mm)  # A header never stands alone.
        self.row(header)
        for row in rows:
            self.row(row, header)
        self.page.y += _PARAGRAPH_GAP_MM

    def row(self, cells: Sequence[Cell], header: Sequence[Cell] = ()) -> None:
        """Write a row of a table. If it begins a new page, the `header` is repeated above it."""
        height_mm = _height_mm(cells)
        if not self.has_room(height_mm):
            self.make_room(height_mm)
            if header:
                self.row(header)
        for cell in cells:
            self.page.put_lines(self.page.left + cell.indent_mm, self.page.y, cell.lines, cell.pen)
        self.page.y += height_mm


def section_page(new_page: NewPage, title: str, section: Section | None) -> Page:
    """Begin a page with all that a section says, so that its charts can follow."""
    flow = Flow(new_page, title)
    if section:
        flow.lines([*section.lines, *section.details])
    return flow.page


def _cells(texts: Sequence[str], widths_mm: Sequence[float], pen: Pen) -> list[Cell]:
    cells = []
    indent_mm = 0.0
    for text, width_mm in zip(texts, widths_mm, strict=True):
        cells.append(Cell(indent_mm, pen.wrap(text, width_mm - _COLUMN_GAP_MM + _SLACK_MM), pen))
        indent_mm += width_mm
    return cells


def _height_mm(row: Sequence[Cell]) -> float:
    return max(len(cell.lines) * cell.pen.line_mm for cell in row) + _ROW_GAP_MM


def _fitted_widths(wanted_mm: Sequence[float], room_mm: float) -> list[float]:
    """The columns' widths. If they do not all fit, the widest share what the others leave."""
    columns_left = len(wanted_mm)
    for width_mm in sorted(wanted_mm):
        share_mm = room_mm / columns_left
        if width_mm > share_mm:
            return [min(each_mm, share_mm) for each_mm in wanted_mm]
        room_mm -= width_mm
        columns_left -= 1
    return list(wanted_mm)
