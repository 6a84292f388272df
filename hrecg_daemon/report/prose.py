"""Writes sentences and tables onto pages, going on to another when one is full."""

from collections.abc import Iterable, Sequence

from hrecg_daemon.report.page import BODY, LABEL, NewPage, Page, Pen
from hrecg_daemon.report.presentation import Line, Section, TextTable

STRONG = Pen(10, bold=True)
_BETWEEN_MM = 5.0


class Flow:
    """The pages that bear one title. `page` is the one that is being filled."""

    def __init__(self, new_page: NewPage, title: str) -> None:
        self._new_page, self._title = new_page, title
        self.page = new_page(title)

    def make_room(self, height_mm: float) -> Page:
        if self.page.y + height_mm > self.page.bottom:
            self.page = self._new_page(f"{self._title}, continued")
        return self.page

    def write(self, text: str, pen: Pen = BODY) -> None:
        for line in pen.wrap(text, self.page.width):
            page = self.make_room(pen.line_mm)
            page.put(page.left, page.y, line, pen)
            page.y += pen.line_mm
        self.page.y += 1.2

    def heading(self, text: str) -> None:
        self.page.y += 2
        self.make_room(5 * STRONG.line_mm)
        self.write(text, STRONG)

    def lines(self, lines: Iterable[Line]) -> None:
        for line in lines:
            if isinstance(line, TextTable):
                self.table(line)
            else:
                self.write(line.text, STRONG if line.strong else BODY)

    def table(self, table: TextTable) -> None:
        columns = zip(table.header, *table.rows, strict=True)
        wanted_mm = [max(map(BODY.width_of, column)) + _BETWEEN_MM for column in columns]
        widths_mm = _fitted(wanted_mm, self.page.width + _BETWEEN_MM)
        self._row(table.header, widths_mm, LABEL)
        for row in table.rows:
            self._row(row, widths_mm, BODY)
        self.page.y += 1.2

    def _row(self, cells: Sequence[str], widths_mm: Sequence[float], pen: Pen) -> None:
        wrapped = [
            pen.wrap(cell, width_mm - _BETWEEN_MM + 0.1)
            for cell, width_mm in zip(cells, widths_mm, strict=True)
        ]
        height_mm = max(map(len, wrapped)) * pen.line_mm + 0.4
        page = self.make_room(height_mm)
        x = page.left
        for lines, width_mm in zip(wrapped, widths_mm, strict=True):
            page.put_lines(x, page.y, lines, pen)
            x += width_mm
        page.y += height_mm


def section_page(new_page: NewPage, title: str, section: Section | None) -> Page:
    """Begin a page with all that a section says, so that its charts can follow."""
    flow = Flow(new_page, title)
    if section:
        flow.lines([*section.lines, *section.details])
    return flow.page


def _fitted(wanted_mm: Sequence[float], room_mm: float) -> list[float]:
    """The columns' widths. If they do not all fit, the widest share what the others leave."""
    for narrower, width_mm in enumerate(sorted(wanted_mm)):
        share_mm = room_mm / (len(wanted_mm) - narrower)
        if width_mm > share_mm:
            return [min(each_mm, share_mm) for each_mm in wanted_mm]
        room_mm -= width_mm
    return list(wanted_mm)
