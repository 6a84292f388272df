"""Each lead's high-frequency QRS against time, with its ST change under it."""

from typing import NamedTuple

from matplotlib.ticker import PercentFormatter

from hrecg_daemon.analysis.hf_trend.declaration import HF_TREND, STEP_S, HfTrendSettings
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.against_time import charts_against_time, plot_by_lead, shade
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.page import SMALL, NewPage
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.prose import section_page
from hrecg_daemon.report.style import LONG_DASHES, PALE_RED, RED


class _Chart(NamedTuple):
    field: str
    """The field of a row that holds a figure for each lead."""
    title: str
    least_range: tuple[float, float]


_CHARTS = (
    _Chart("hf_share", "High-frequency QRS RMS, % of baseline", (0.5, 1.3)),
    _Chart("st_change_uv", "ST change at 60 ms after the QRS, µV", (-100, 100)),
    _Chart("hf_rms_uv", "High-frequency QRS RMS, µV", (0, 1)),
)


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    table = outcome.series[HF_TREND.name]
    page = section_page(new_page, "high-frequency QRS trend", section_of(HF_TREND.name, table))
    if not (rows := table.rows):
        return
    rule = HfTrendSettings(**outcome.result.settings[HF_TREND.name])
    page.write(
        f"Each point is the average of the last {rule.beats} beats. A lead has fallen when it is "
        f"down by over {rule.fall_share:.0%} (dashed) and {rule.fall_uv:g} µV, and by more than "
        "noise explains. In the shaded stretches two acquired leads or more had fallen.",
        SMALL,
    )
    times_s = [row.time_s for row in rows]
    all_axes = charts_against_time(page, outcome, [chart.title for chart in _CHARTS], times_s)
    episodes = table.summary.episodes if table.summary else []
    # Each is shaded from one step early, so that an episode of a single row has a width.
    fallen_s = [(episode.start_s - STEP_S, episode.end_s) for episode in episodes]
    for axes, chart in zip(all_axes, _CHARTS, strict=True):
        shade(axes, fallen_s, PALE_RED)
        plot_by_lead(axes, times_s, [getattr(row, chart.field) for row in rows], chart.least_range)
    share_axes = all_axes[0]
    share_axes.axhline(1 - rule.fall_share, color=RED, linestyle=LONG_DASHES, linewidth=0.6)
    share_axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
