"""What the figures for a journal share: their width, their look, and how they are saved."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMN_MM = 85.0
"""The width of one column in most journals."""
PAGE_MM = 175.0
_MM_PER_INCH = 25.4
_PNG_DPI = 600
_LETTER_MM = 1.35
"""The mean width of a letter of the footnote."""
_MAX_BYTES = 1 << 26


@contextmanager
def journal_style(*, fonts_for: str) -> Iterator[None]:
    """Draw in the house style, and keep an SVG's text as text that a publisher can edit."""
    import matplotlib

    from hrecg_daemon.report.style import house_style

    with house_style(fonts_for=fonts_for):
        families = [*matplotlib.rcParams["font.family"], "sans-serif"]
        with matplotlib.rc_context(
            {"svg.fonttype": "none", "svg.hashsalt": "hrecg", "font.family": families}
        ):
            yield


def new_figure(width_mm: float, height_mm: float, footnote: Sequence[str]) -> "Figure":
    """Make a figure that lays itself out, with these sentences in small print at its foot."""
    from matplotlib.figure import Figure

    figure = Figure((width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), layout="constrained")
    if footnote:
        text = textwrap.fill(" ".join(footnote), int(width_mm / _LETTER_MM))
        # The footnote poses as the x label, since the layout makes room for that and not for text.
        figure.supxlabel(text, x=0.015, size=7, horizontalalignment="left")
    return figure


def rendered(figure: "Figure", suffix: str, stamp: str) -> bytes:
    """Give the file's content, with `stamp` as the name of the program that made it."""
    metadata: dict[str, dict[str, str | None]] = {
        ".svg": {"Creator": stamp, "Date": None},
        ".pdf": {"Creator": stamp, "CreationDate": None},
        ".png": {"Software": stamp},
    }
    content = io.BytesIO()
    suffix = suffix.lower()
    figure.savefig(content, format=suffix[1:], dpi=_PNG_DPI, metadata=metadata[suffix])
    return content.getvalue()


def has_stamp(path: Path, stamp: str) -> bool:
    """Tell whether a file was `rendered` with this stamp, and so is ours to replace."""
    with path.open("rb") as file:
        return stamp.encode() in file.read(_MAX_BYTES)
