"""Each lead's high-frequency QRS against time, with its ST change under it."""

from matplotlib.ticker import PercentFormatter

from hrecg_daemon.analysis.hf_trend.declaration import HF_TREND, STEP_S, HfTrendSettings
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.against_time import against_time, by_lead, shade
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.page import SMALL, NewPage
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.prose import section_page
from hrecg_daemon.report.style import RED

_CHARTS = {
    "hf_share": ("High-frequency QRS RMS, % of baseline", (0.5, 1.3)),
    "st_change_uv": ("ST change at 60 ms after the QRS, µV", (-100, 100)),
    "hf_rms_uv": ("High-frequency QRS RMS, µV", (0, 1)),
}
_FALLEN = "#fdeceb"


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
    charts = against_time(page, outcome, [title for title, _ in _CHARTS.values()], times_s)
    episodes = table.summary.episodes if table.summary else []
    for axes, (name, (_, least)) in zip(charts, _CHARTS.items(), strict=True):
        shade(axes, [(one.start_s - STEP_S, one.end_s) for one in episodes], _FALLEN)
        by_lead(axes, times_s, [getattr(row, name) for row in rows], least)
    charts[0].axhline(1 - rule.fall_share, color=RED, linestyle=(0, (5, 3)), linewidth=0.6)
    charts[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
