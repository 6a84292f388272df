"""GE CardioLab (Prucka): bare rows, perhaps numbered, which an .inf of the same name describes.

The layout was checked against the public export in the GitHub repository shah-in-boots/EGM.
"""

from collections.abc import Sequence

from hrecg_daemon.formats.cardiolab.inf import inf_of
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import TextFile


def describe(file: TextFile, head: Sequence[str]) -> Layout | None:
    if file.path.suffix.lower() != ".txt" or not (inf := inf_of(file.path)):
        return None
    shape = common.shape_of(head)
    skip = common.leading_columns(shape, len(inf.channels), most=1)
    columns = [Column(skip + n, label, unit) for n, (label, unit) in enumerate(inf.channels)]
    return Layout(
        shape.delimiter,
        [common.COUNTER, *columns] if shape.counting[0] and skip else columns,
        len(shape.kinds),
        [Stretch(1)],
        [inf.rate_hz],
        "CardioLab text",
        frames=inf.frames,
    )
