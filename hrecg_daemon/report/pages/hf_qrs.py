"""The high-frequency QRS: its finding, then every lead with its reduced amplitude zones."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from hrecg_daemon.analysis.hf_qrs.declaration import HF_QRS, HfLead, HfQrs
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.events import Curves, Waveform
from hrecg_daemon.report.page import BODY, BOLD, SMALL, NewPage, Page, Pen
from hrecg_daemon.report.presentation import Sentence
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.style import BLUE, INK, shortened
from hrecg_daemon.report.wording import RAZ_GRADES

_LEADS_PER_PAGE = 21
_COLUMNS = 3
_MARGIN_MS = 25.0
_TALLEST_MM = 62.0
_ZONE = "#dce8f5"


def draw(new_page: NewPage, outcome: Outcome, curves: Curves | None) -> None:
    part = outcome.result.hf_qrs
    if not (part and curves and curves.high_frequency):
        return
    section, leads = section_of(HF_QRS.name, part), list(part.leads)
    for first in range(0, len(leads), _LEADS_PER_PAGE):
        page = new_page("high-frequency QRS")
        for line in section.lines if section else ():
            if isinstance(line, Sentence):
                page.write(line.text, Pen(12, bold=True) if line.strong else Pen(9.5))
                page.y += 1
        _fill(page, part, curves.high_frequency, leads[first : first + _LEADS_PER_PAGE])


def _fill(page: Page, part: HfQrs, filtered: Waveform, leads: Sequence[str]) -> None:
    low_hz, high_hz = part.band_hz
    key = (
        f"The {low_hz:g}–{high_hz:g} Hz band, in µV against ms. Dotted lines bound the QRS. A "
        "reduced amplitude zone is a dip between two peaks of the signal's outline. Those that "
        "lasted through the recording are named, and shaded where the final average has them."
    )
    key_mm = len(SMALL.wrap(key, page.width)) * SMALL.line_mm
    span_ms = part.onset_ms - _MARGIN_MS, part.offset_ms + _MARGIN_MS
    time_ms, uv = filtered.time_ms, filtered.uv
    shown = (time_ms >= span_ms[0]) & (time_ms <= span_ms[1])
    top_uv = max(1.0, 1.05 * abs(uv[shown]).max())
    top, width_mm, rows = page.y + 3, page.width / _COLUMNS, math.ceil(len(leads) / _COLUMNS)
    height_mm = min(_TALLEST_MM, (page.bottom - key_mm - top - 2) / rows)
    for number, lead in enumerate(leads):
        row, column = divmod(number, _COLUMNS)
        x, y = page.left + column * width_mm + 8, top + row * height_mm
        _caption(page, x, y, width_mm - 10, lead, part.leads[lead])
        axes = page.axes(x, y + 7.5, width_mm - 10, height_mm - 13)
        axes.plot(time_ms[shown], uv[shown, filtered.leads.index(lead)], color=INK, linewidth=0.5)
        axes.set(xlim=span_ms, ylim=(-top_uv, top_uv))
        axes.tick_params(labelleft=column == 0, labelbottom=number >= len(leads) - _COLUMNS)
        _mark(axes, part, part.leads[lead])
    page.y = top + rows * height_mm + 1
    page.write(key, SMALL)


def _caption(page: Page, x: float, y: float, width_mm: float, name: str, lead: HfLead) -> None:
    page.put(x, y, shortened(name, 10), Pen(9.5, bold=True))
    page.put(x, y + 4, f"RMS {lead.rms_uv:.2f} µV", SMALL)
    if lead.grade not in (None, "none"):
        pen = BOLD if lead.grade == "N" else BODY
        page.put(x + width_mm, y + 3.6, f"{RAZ_GRADES[lead.grade]} zone", pen, "right")


def _mark(axes: Axes, part: HfQrs, lead: HfLead) -> None:
    for at_ms in (part.onset_ms, part.offset_ms):
        axes.axvline(at_ms, color=BLUE, linestyle=":")
    for zone in lead.zones if lead.grade not in (None, "none") else ():
        low = 0.5 if zone.envelope == "upper" else 0.0
        axes.axvspan(zone.start_ms, zone.end_ms, low, low + 0.5, fc=_ZONE, ec="white", zorder=0)
    axes.locator_params(nbins=4)
