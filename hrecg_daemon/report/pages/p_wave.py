"""The averaged P wave: its leads, and its filtered vector magnitude with the markers."""

import numpy as np

from hrecg_daemon.analysis.p_wave.declaration import P_WAVE
from hrecg_daemon.analysis.p_wave.markers import TERMINAL_MS
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.page import NewPage
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.prose import section_page
from hrecg_daemon.report.style import BLUE, INK, SHADE, shortened

_STYLES = ("-", "--", ":", "-.")


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    part = P_WAVE.part_of(outcome.result)
    page = section_page(new_page, "P wave", section_of(P_WAVE.name, part))
    if part is None or part.average is None:
        return
    time_ms = part.average.time_ms()
    size_uv = part.average.magnitude_uv
    filtered = page.axes(page.left + 12, page.y + 8, page.width - 14, 80)
    leads = page.axes(page.left + 12, page.y + 106, page.width - 14, 60)

    filtered.plot(time_ms, size_uv, color=INK, linewidth=0.8, zorder=3)
    filtered.set(title="Filtered P wave", ylabel="Vector magnitude, µV")
    filtered.set_ylim(0, max(10, 1.15 * max(size_uv)))
    if part.offset_ms is not None:
        span_ms = np.linspace(part.offset_ms - TERMINAL_MS, part.offset_ms, 200)
        under_uv = np.interp(span_ms, time_ms, size_uv)
        last = f"last {TERMINAL_MS:g} ms"
        filtered.fill_between(span_ms, under_uv, color=SHADE, linewidth=0, label=last)
    for number, (name, uv) in enumerate(part.average.leads.items()):
        style = _STYLES[number % len(_STYLES)]
        leads.plot(time_ms, uv, style, color=INK, label=shortened(name, 16))
    leads.set(title="Its leads, not band-filtered", ylabel="µV")

    in_force = "set by hand" if part.automatic else "onset and offset"
    for axes in (filtered, leads):
        for markers, style, label in ((part, "-", in_force), (part.automatic, ":", "automatic")):
            if markers and markers.onset_ms is not None and markers.offset_ms is not None:
                axes.axvline(markers.onset_ms, color=BLUE, linestyle=style)
                named = label if axes is filtered else None
                axes.axvline(markers.offset_ms, color=BLUE, linestyle=style, label=named)
        axes.set(xlim=(time_ms[0], time_ms[-1]), xlabel="ms from mid-QRS, at the mean PR interval")
        handles, _ = axes.get_legend_handles_labels()
        if handles:
            axes.legend(loc="upper left")
