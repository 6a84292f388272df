"""How every figure looks, and how users' text gets onto one unharmed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import matplotlib
import matplotlib.style
from matplotlib import font_manager

from hrecg_daemon.report import latin_font

INK, GREY, RULE = "#111111", "#5c5c5c", "#d0d0d0"
BLUE, RED, AMBER = "#0b5394", "#b3261e", "#8a5a00"
SHADE, PALE_RED = "#a9c7e6", "#fdeceb"
LONG_DASHES = (0, (5, 3))
"""The line style of a limit."""

_FAMILY = "DejaVu Sans"
"""This font comes with matplotlib, so every machine has it."""
_PARAMETERS = {
    "font.size": 8,
    "text.parse_math": False,
    "text.color": INK,
    "pdf.fonttype": 42,
    "lines.linewidth": 0.7,
    "axes.linewidth": 0.5,
    "axes.edgecolor": GREY,
    "axes.labelpad": 2,
    "axes.labelsize": 7,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.titley": 1.0,  # Left to itself, matplotlib lays out the axes again to place each title.
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": RULE,
    "grid.linewidth": 0.3,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
}

# It would announce each font that has no bold, whether or not any text needs one.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)


@contextmanager
def house_style(*, fonts_for: str = "", embedded: bool = False) -> Iterator[None]:
    """Draw in our own look, whatever the user's matplotlibrc says.

    `fonts_for` is not drawn: it only selects the fonts, which between them have its characters.
    `embedded` is for a PDF, which holds its fonts: a small one then goes in front of the rest.
    """
    small = [latin_font.FAMILY] if embedded and latin_font.install() else []
    families = {"font.family": [*small, *_families_for(fonts_for)]}
    with matplotlib.style.context(["default", _PARAMETERS, families]):
        yield


def printable(text: str) -> str:
    """Spell out what no font can draw, as in <U+60A3>: two subjects must never look alike."""
    families = matplotlib.rcParams["font.family"]

    def can_draw(character: str) -> bool:
        has_font = any(character in _characters(family) for family in families)
        return character.isprintable() and has_font

    return "".join(c if can_draw(c) else f"<U+{ord(c):04X}>" for c in " ".join(text.split()))


def shortened(text: str, length: int) -> str:
    """Cut a text to this length. Both ends are kept, as long names often differ only at one."""
    text = printable(text)
    half = (length - 1) // 2
    return text if len(text) <= length else f"{text[:half]}…{text[-half:]}"


def has_bold(text: str) -> bool:
    """Tell whether the bold font has every character of this text."""
    return text.isascii() or set(text) <= _characters(_FAMILY, "bold")


def _families_for(text: str) -> list[str]:
    """List our own font, and then any of the machine's that supply characters which it lacks."""
    families = [_FAMILY]
    missing = {c for c in text if c.isprintable()} - _characters(_FAMILY)
    for font in font_manager.fontManager.ttflist:
        if not missing:
            break
        path = Path(font.fname)
        # matplotlib's other fonts are for mathematics, and only TrueType embeds reliably.
        usable = path.suffix == ".ttf" and not path.is_relative_to(matplotlib.get_data_path())
        is_plain = (font.style, font.weight) == ("normal", 400)
        if usable and is_plain and (supplied := missing & _characters(font.name)):
            families.append(font.name)
            missing -= supplied
    return families


@cache
def _characters(family: str, weight: str = "normal") -> frozenset[str]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family], weight=weight))
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # A damaged font must not cost a report.
        return frozenset()
    return frozenset(map(chr, font.get_charmap())) if font.scalable else frozenset()
