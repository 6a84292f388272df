"""The measures against time, with the heart rate and the noise that also move them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.analysis.trend.declaration import TREND, TrendRow
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.against_time import charts_against_time, plot_by_lead, shade
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.lines.trend import gaps_of
from hrecg_daemon.report.page import SMALL, NewPage
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.prose import section_page
from hrecg_daemon.report.style import BLUE, GREY, INK, LONG_DASHES, RED, RULE
from hrecg_daemon.report.wording import FINAL_NOISE, MEASURES, limit

_MARKS = {
    Verdict.POSITIVE: ("^", RED),
    Verdict.NEGATIVE: ("o", BLUE),
    Verdict.INDETERMINATE: ("x", GREY),
}
_LEAST_SPANS = {
    "fqrs_ms": 30,
    "rms40_uv": 20,
    "las40_ms": 20,
    "heart_rate_bpm": 20,
    "noise_uv": 0.4,
}
"""The least span of each chart's axis, so that a steady measure looks steady."""


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    table = outcome.series[TREND.name]
    page = section_page(new_page, "trend", section_of(TREND.name, table))
    rows: Sequence[TrendRow] = table.rows
    if not rows:
        return
    page.write(
        "Each mark is one average: a triangle is positive, a dot negative, and a cross has no "
        "verdict. Dashed lines are the limits, and grey stretches gave no average. "
        "To draw one of them: hrecg report FOLDER --row N.",
        SMALL,
    )
    gaps = gaps_of(table)
    middles_s = [(row.start_s + row.end_s) / 2 for row in rows]
    criteria = outcome.result.late_potentials.criteria
    titles = {
        key: f"{title}, {unit} (abnormal if {limit(criteria, key)})"
        for key, (title, unit) in MEASURES.items()
    }
    titles["heart_rate_bpm"] = "Heart rate, bpm"
    titles["noise_uv"] = f"{FINAL_NOISE}, µV"
    if rows[0].hf_share:
        titles["hf_share"] = "High-frequency QRS RMS, % of its first value"
    times_s = [time_s for row in rows for time_s in (row.start_s, row.end_s)]
    times_s += [time_s for gap in gaps for time_s in (gap.start_s, gap.end_s)]
    charts = charts_against_time(page, outcome, list(titles.values()), times_s)
    for name, axes in zip(titles, charts, strict=True):
        shade(axes, [(gap.start_s, gap.end_s) for gap in gaps], RULE)
        if name == "hf_share":
            plot_by_lead(axes, middles_s, [row.hf_share for row in rows], least_range=(0.7, 1.3))
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        else:
            _plot_measure(axes, middles_s, rows, name, getattr(criteria, name, None))


def _plot_measure(
    axes: Axes, times_s: list[float], rows: Sequence[TrendRow], name: str, limit: float | None
) -> None:
    """Mark each average's value with its verdict's shape, in colour if the measure has a limit."""
    values = np.array([getattr(row, name) for row in rows], float)
    size_pt = 4 if len(rows) < 150 else 1.5
    for verdict, (marker, colour) in _MARKS.items():
        own = np.where([row.verdict is verdict for row in rows], values, np.nan)
        axes.plot(times_s, own, marker, color=colour if limit else INK, markersize=size_pt, mew=0.5)
    shown = list(values[np.isfinite(values)])
    if limit:
        axes.axhline(limit, color=RED, linestyle=LONG_DASHES, linewidth=0.6)
        shown.append(limit)
    low, high = min(shown, default=0), max(shown, default=0)
    margin = max(0.1 * (high - low), (_LEAST_SPANS[name] - (high - low)) / 2)
    axes.set_ylim(max(0, low - margin), high + margin)
