"""A small copy of DejaVu Sans with only Latin letters, which makes a PDF much quicker to write.

matplotlib cuts each font down to the characters that a PDF uses. For the whole of DejaVu, with its
tables for other scripts, that takes longer than drawing the page. So it is cut down here once, and
kept in matplotlib's cache folder. DejaVu's licence allows a changed copy under another name.
"""

import logging
import zlib
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from hrecg_daemon.disk.files import replacing

FAMILY = "hrecg Latin"
_CHARACTERS = "".join(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)])) + "–−“”•…≤≥Ω"
_SOURCES = {"Regular": "DejaVuSans.ttf", "Bold": "DejaVuSans-Bold.ttf"}
log = logging.getLogger(__name__)


@cache
def install() -> bool:
    """Make the font known to matplotlib in this process, and tell whether that succeeded."""
    try:
        for style, name in _SOURCES.items():
            _add(Path(matplotlib.get_data_path(), "fonts", "ttf", name), style)
    except OSError as error:
        log.info("Reports are drawn with the whole of DejaVu Sans, which is slower: %s", error)
        return False
    return True


def _add(source: Path, style: str) -> None:
    version = zlib.crc32(f"{source.stat().st_size} {_CHARACTERS}".encode())
    path = Path(matplotlib.get_cachedir(), f"hrecg-latin-{style.lower()}-{version:08x}.ttf")
    try:
        font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):  # It is missing, or damaged.
        _cut(source, style, path)
        font_manager.fontManager.addfont(path)


def _cut(source: Path, style: str, path: Path) -> None:
    from fontTools import subset
    from fontTools.ttLib import TTFont

    # The old table of kerning stays, so the letters are spaced as in the whole font.
    options = subset.Options(hinting=False, legacy_kern=True, notdef_outline=True, glyph_names=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    options.name_IDs += [13, 14]  # The licence.
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=_CHARACTERS)
    with TTFont(source, recalcTimestamp=False) as font:
        subsetter.subset(font)
        # By TrueType's name IDs: the family, a unique name, the full name and the PostScript name.
        names = {
            1: FAMILY,
            3: f"{FAMILY} {style}",
            4: f"{FAMILY} {style}",
            6: f"hrecgLatin-{style}",
        }
        for record in font["name"].names:
            record.string = names.get(record.nameID, record.string)
        with replacing(path) as partial:
            font.save(partial)
