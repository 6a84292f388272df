"""A PNG of the filtered QRS with its markers."""

import textwrap
from pathlib import Path

from matplotlib.figure import Figure

from hrecg_daemon.analysis.stored import curves
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report import wording
from hrecg_daemon.report.conclusion import conclusion_of
from hrecg_daemon.report.filtered_qrs import draw_filtered_qrs
from hrecg_daemon.report.style import GREY, RED, house_style, shortened


def write_picture(path: Path, outcome: Outcome) -> None:
    result = outcome.result
    late = result.late_potentials
    conclusion = conclusion_of(late)
    measures = []
    for measure in conclusion.measures:
        limit = f" ({measure.limit})" if measure.flag else ""
        measures.append(f"{measure.name} {measure.value}{limit}")
    measures.append(f"{wording.FINAL_NOISE} {wording.figure(late.noise_uv, 2, 'µV')}")
    measures.append(f"{result.beats.accepted} beats")
    with house_style(fonts_for=late.reason or ""):
        figure = Figure((8, 4.6))
        figure.text(0.07, 0.94, wording.headline(late), size=12, weight="bold")
        figure.text(0.98, 0.015, "Research use only", color=GREY, horizontalalignment="right")
        alarm = {"color": RED, "weight": "bold"} if result.origin in wording.STAGED else {}
        figure.text(0.07, 0.015, wording.ORIGINS[result.origin], alarm)
        figure.text(0.07, 0.89, "     ".join(measures))
        grounds = textwrap.fill(shortened(conclusion.grounds, 400), 140)
        figure.text(0.07, 0.865, grounds, size=7, color=GREY, verticalalignment="top")
        if outcome.average is None:
            figure.text(0.5, 0.45, "No beat was averaged.", size=12, horizontalalignment="center")
        else:
            whole = figure.add_axes((0.07, 0.12, 0.58, 0.61))
            end = figure.add_axes((0.70, 0.12, 0.28, 0.61))
            draw_filtered_qrs(whole, end, curves(result, outcome.average), late)
        figure.savefig(path, format="png", dpi=160)
