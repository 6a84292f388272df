"""A PNG of what each way of removing DC does to the ST segment."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure

from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.report.style import GREY, RED, RULE, house_style, printable

_LIMIT_UV = 100.0
_DASHES = ("-", "--", "-.", ":")


def write_dc_plot(
    path: Path, time_s: Floats, raw_uv: Floats, by_mode: Mapping[str, Floats]
) -> None:
    """Draw each mode's output over the raw signal, and below, their difference."""
    with house_style():
        figure = Figure((8, 6), layout="constrained")
        overlay, difference = figure.subplots(2, sharex=True)
        overlay.plot(time_s, raw_uv, color=RULE, linewidth=3.5, label="raw")
        for (mode, uv), dashes in zip(by_mode.items(), cycle(_DASHES)):
            overlay.plot(time_s, uv, dashes, linewidth=1, label=printable(mode))
            difference.plot(time_s, uv - raw_uv, dashes, linewidth=1)
        overlay.set(title="Each DC mode against the raw signal", ylabel="µV")
        overlay.margins(x=0)

        difference.axhspan(-_LIMIT_UV, _LIMIT_UV, color=GREY, alpha=0.08, linewidth=0)
        difference.axhline(-_LIMIT_UV, color=RED, linewidth=1)
        difference.axhline(_LIMIT_UV, color=RED, linewidth=1, label=f"±{_LIMIT_UV:g} µV limit")
        difference.set(title="Difference from the raw signal", xlabel="s", ylabel="µV")
        figure.legend(loc="outside lower center", ncols=len(by_mode) + 2)
        figure.savefig(path, format="png", dpi=160)
