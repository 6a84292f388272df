"""A sheet of paper, filled from the top down. Positions are in mm from its top left corner."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from hrecg_daemon.report.draft import Paper
from hrecg_daemon.report.style import GREY, INK, PALE_RED, RED, RULE, has_bold, printable

_PAPER_MM = {"A4": (210.0, 297.0), "Letter": (215.9, 279.4)}
_MARGIN_MM = 14.0
_LABEL_MM, _GUTTER_MM = 23.0, 3.0
_MM_PER_INCH = 25.4
_MM_PER_POINT = _MM_PER_INCH / 72
RULE_MM = 3
"""The height that `Page.rule` takes."""
_LINE_SPACING = 1.35
_BASELINE_SHARE = 0.75
"""How far down its line a text's baseline lies."""
_LONGEST_LINE = 200
"""No line holds more characters, which spares measuring the whole of a very long text."""
_UNITS = (" µV", " ms", " Hz")


@dataclass(frozen=True)
class Pen:
    size_pt: float = 8.0
    bold: bool = False
    colour: str = INK

    @property
    def line_mm(self) -> float:
        return _LINE_SPACING * self.size_pt * _MM_PER_POINT

    def font(self, text: str) -> FontProperties:
        bold = self.bold and has_bold(text)
        return FontProperties(size=self.size_pt, weight="bold" if bold else "normal")

    def _printed_width_mm(self, text: str) -> float:
        """The width of a text that is `printable` already."""
        width_pt, _, _ = text_to_path.get_text_width_height_descent(text, self.font(text), False)
        return width_pt * _MM_PER_POINT

    def width_mm(self, text: str) -> float:
        """The width in mm of any text, once what no font can draw has been spelt out."""
        return self._printed_width_mm(printable(text))

    def wrap(self, text: str, width_mm: float) -> list[str]:
        """Break a text into lines: at a space if there is one, else anywhere."""
        lines, rest = [], printable(text)
        while len(rest) > _LONGEST_LINE or self._printed_width_mm(rest) > width_mm:
            lengths = range(2, min(len(rest), _LONGEST_LINE))
            # Find the most characters that fit. One is taken even if it does not.
            fits = 1 + bisect(lengths, width_mm, key=lambda n: self._printed_width_mm(rest[:n]))
            space = rest.rfind(" ", fits // 2, fits + 1)  # An earlier one would waste the line.
            if space > 0 and rest.startswith(_UNITS, space):  # A figure keeps its unit.
                space = rest.rfind(" ", fits // 2, space)
            cut = space if space > 0 else fits
            lines.append(rest[:cut])
            rest = rest[cut:].lstrip()
        return [*lines, rest]


BODY, BOLD, LABEL = Pen(), Pen(bold=True), Pen(colour=GREY)
SMALL = Pen(7, colour=GREY)


class Page:
    def __init__(self, paper: Paper) -> None:
        self._size_mm = width_mm, height_mm = _PAPER_MM[paper]
        self.figure = Figure((width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH))
        flipped = Affine2D().scale(1 / width_mm, -1 / height_mm).translate(0, 1)
        self._from_mm = flipped + self.figure.transFigure
        self.left, self.right = _MARGIN_MM, width_mm - _MARGIN_MM
        self.width = self.right - self.left
        self.bottom = height_mm - _MARGIN_MM - 2
        """Only the footer goes below this."""
        self.y = _MARGIN_MM - 2
        """The top of what is still empty. `write`, `banner`, `facts` and `rule` move it down."""

    def put(self, x: float, y: float, line: str, pen: Pen = BODY, align: str = "left") -> None:
        """Write one line, whose top is at `y`."""
        if not line:
            return
        self.figure.text(
            x,
            y + _BASELINE_SHARE * pen.line_mm,
            line,
            transform=self._from_mm,
            fontproperties=pen.font(line),
            color=pen.colour,
            horizontalalignment=align,
        )

    def put_lines(self, x: float, y: float, lines: Sequence[str], pen: Pen = BODY) -> float:
        """Write lines one under another, and give the position below the last."""
        for line in lines:
            self.put(x, y, line, pen)
            y += pen.line_mm
        return y

    def write(self, text: str, pen: Pen = BODY) -> None:
        """Write a paragraph across the page."""
        self.y = self.put_lines(self.left, self.y, pen.wrap(text, self.width), pen)

    def banner(self, line: str) -> None:
        """Write an alarm across the page, framed so that it stands out in black and white too."""
        pen = Pen(11, bold=True, colour=RED)
        frame = Rectangle((self.left, self.y), self.width, pen.line_mm + 1)
        frame.set(transform=self._from_mm, facecolor=PALE_RED, edgecolor=RED, zorder=0)
        self.figure.add_artist(frame)
        self.put(self.left + self.width / 2, self.y + 0.5, line, pen, "center")
        self.y += pen.line_mm + 2.5

    def facts(self, *columns: Sequence[tuple[str, str]]) -> None:
        """Write columns of labelled values, side by side."""
        top = self.y
        column_mm = (self.width + _GUTTER_MM) / len(columns)
        for number, column in enumerate(columns):
            x, y = self.left + number * column_mm, top
            for label, value in column:
                self.put(x, y, label, LABEL)
                y = self.put_lines(x + _LABEL_MM, y, self._wrapped_fact(value, len(columns)))
            self.y = max(self.y, y)

    def facts_height_mm(self, *columns: Sequence[tuple[str, str]]) -> float:
        return BODY.line_mm * max(
            sum(len(self._wrapped_fact(value, len(columns))) for _, value in column)
            for column in columns
        )

    def _wrapped_fact(self, value: str, columns: int) -> list[str]:
        return BODY.wrap(value, (self.width + _GUTTER_MM) / columns - _LABEL_MM - _GUTTER_MM)

    def line(self, left: float, right: float, y: float, colour: str = RULE) -> None:
        self.figure.add_artist(Line2D([left, right], [y, y], transform=self._from_mm, color=colour))

    def rule(self, colour: str = RULE) -> None:
        """Draw a line across the page, with a gap above and below."""
        self.line(self.left, self.right, self.y + RULE_MM / 2, colour)
        self.y += RULE_MM

    def discard(self) -> None:
        """Let go of all that was drawn. Nothing can be drawn on the page afterwards."""
        del self.figure, self._from_mm

    def axes(self, x: float, y: float, width: float, height: float) -> Axes:
        """Add axes whose top left corner is at `x` and `y`. Ticks and titles lie outside them."""
        across, down = self._size_mm
        box = x / across, 1 - (y + height) / down, width / across, height / down
        return self.figure.add_axes(box)


NewPage = Callable[[str], Page]
"""Begins a page with this title, and writes its heading. The page before is then finished."""
