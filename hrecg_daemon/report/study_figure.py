"""One study's filtered QRS as a figure for a journal, with any phases overlaid."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hrecg_daemon.analysis.stored import curves
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.report import wording
from hrecg_daemon.report.figure_files import COLUMN_MM, journal_style, new_figure, rendered
from hrecg_daemon.report.filtered_qrs import LOW_UV, MAGNIFIED_UV, draw_filtered_qrs
from hrecg_daemon.report.style import GREY, INK, shortened

_PLOTS_MM = 100.0
_LEGEND_ROW_MM = 3.6
_NAME_LETTERS = 20
_NEAR_QRS_MS = 150
"""The scale is set by what lies this near to mid-QRS."""
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
_PENS: list[dict[str, Any]] = [
    {"color": colour, "linewidth": width, "linestyle": dashes}
    for dashes, (colour, width) in product(_DASHES, [("#9a9a9a", 1.5), (INK, 0.8)])
]
"""One for each phase, all distinct in grey. The first is broad and pale, to lie behind the rest."""


def render_study_figure(outcome: Outcome, suffix: str, stamp: str, *, void: bool = False) -> bytes:
    """Draw the figure in the format that `suffix` names. It holds no subject, study or date."""
    names = " ".join(row.record.phase for row in outcome.phases)
    with journal_style(fonts_for=f"{names} {outcome.phase or ''}"):
        return rendered(study_figure(outcome, void=void), suffix, stamp)


def study_figure(outcome: Outcome, *, void: bool = False) -> Figure:
    """Draw the whole filtered QRS, and under it its end magnified."""
    footnote = []
    if void:
        footnote.append(f"{wording.VOID}.")
    if outcome.result.origin in wording.STAGED:
        footnote.append(f"{wording.ORIGINS[outcome.result.origin]}.")
    phases = [outcome.of_row(row) for row in outcome.phases]
    if len(phases) > 1:
        return _overlaid_figure(phases, footnote)
    return _single_figure(phases[0] if phases else outcome, footnote)


def _single_figure(outcome: Outcome, footnote: Sequence[str]) -> Figure:
    if outcome.average is None:
        raise InputError("No beat was averaged, so there is no filtered QRS to draw.")
    late = outcome.result.late_potentials
    measures = ", ".join(
        f"{title} {wording.measure(late, name)}".replace(" ", "\N{NO-BREAK SPACE}")
        for name, (title, _) in wording.MEASURES.items()
    )
    whose = f"{shortened(outcome.phase, _NAME_LETTERS)}: " if outcome.phase else ""
    verdict = f"{whose}{wording.verdict(late)}."
    figure = new_figure(COLUMN_MM, _PLOTS_MM + 10, [verdict, f"{measures}.", *footnote])
    whole, end = figure.subplots(2, height_ratios=(3, 2))
    draw_filtered_qrs(whole, end, curves(outcome.result, outcome.average), late)
    end.set_ylabel(whole.get_ylabel())
    return figure


def _overlaid_figure(phases: Sequence[Outcome], footnote: Sequence[str]) -> Figure:
    if len(phases) > len(_PENS):
        raise InputError(
            f"A figure can tell {len(_PENS)} phases apart, and this study has {len(phases)}. "
            "Draw one at a time, with --phase NAME."
        )
    drawn = [phase.result.late_potentials for phase in phases if phase.average is not None]
    if not drawn:
        raise InputError("No beat was averaged in any phase, so there is no filtered QRS to draw.")
    key = f"Arrows mark where each filtered QRS ends. The thin line is {LOW_UV:g} µV."
    figure = new_figure(COLUMN_MM, _PLOTS_MM + 8 + _LEGEND_ROW_MM * len(phases), [key, *footnote])
    whole, end = figure.subplots(2)
    # From the onset, each curve ends at its own duration. Without one, mid-QRS has to serve.
    from_onset = all(late.onset_ms is not None for late in drawn)
    ends_ms = []
    peak_uv = MAGNIFIED_UV
    for phase, pen in zip(phases, _PENS, strict=False):
        late = phase.result.late_potentials
        if phase.average is None:
            whole.plot([], [], linestyle="", label=_label(phase))  # Only a line of the legend.
            continue
        zero_ms = (late.onset_ms or 0) if from_onset else 0
        phase_curves = curves(phase.result, phase.average)
        time_ms = phase_curves.filtered.time_ms - zero_ms
        whole.plot(time_ms, phase_curves.magnitude_uv, label=_label(phase), **pen)
        end.plot(time_ms, phase_curves.magnitude_uv, **pen)
        near_qrs = abs(phase_curves.filtered.time_ms) < _NEAR_QRS_MS
        peak_uv = max(peak_uv, phase_curves.magnitude_uv[near_qrs].max())
        if late.offset_ms is not None:
            ends_ms.append(late.offset_ms - zero_ms)
            _mark_end(end, ends_ms[-1], pen)

    first_ms = -25 if from_onset else -100
    ends_ms = ends_ms or [first_ms + 150]  # With no offset, magnify where one would usually be.
    whole.set(xlim=(first_ms, max(first_ms + 225, max(ends_ms) + 40)), ylim=(0, 1.06 * peak_uv))
    whole.set_title(f"Filtered QRS, {wording.band(drawn[0])}")
    end.set(xlim=(min(ends_ms) - 50, max(ends_ms) + 30), ylim=(0, MAGNIFIED_UV))
    end.set_title("Its end, magnified")
    for axes in (whole, end):
        axes.axhline(LOW_UV, color=GREY, linewidth=0.3, zorder=0)
        axes.set_xlabel("ms from the QRS's onset" if from_onset else "ms from mid-QRS")
        axes.set_ylabel("Vector magnitude, µV")
    figure.legend(loc="outside upper left", handlelength=3.2, labelspacing=0.3, borderpad=0)
    return figure


def _label(phase: Outcome) -> str:
    # matplotlib leaves a label out of the legend if it begins with an underscore.
    name = "\N{ZERO WIDTH SPACE}" if (phase.phase or "").startswith("_") else ""
    name += shortened(phase.phase or "", _NAME_LETTERS)
    if phase.average is None:
        return f"{name}: no beat averaged"
    late = phase.result.late_potentials
    verdict = f"borderline {late.verdict}" if late.borderline else late.verdict
    if late.fqrs_ms is None:
        return f"{name}: {verdict}"
    return f"{name}: {wording.measure(late, 'fqrs_ms')}, {verdict}"


def _mark_end(axes: Axes, at_ms: float, pen: dict[str, Any]) -> None:
    """Point down at a curve's end, with a stem in that curve's own pen."""
    tip_uv, top_uv = 0.14 * MAGNIFIED_UV, 0.5 * MAGNIFIED_UV
    axes.plot([at_ms] * 2, [tip_uv, top_uv], marker="v", markersize=3.5, markevery=[0], **pen)
