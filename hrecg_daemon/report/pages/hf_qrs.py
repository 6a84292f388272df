"""The high-frequency QRS: its finding, then every lead with its reduced amplitude zones."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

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
_SCALE_MS = 50
_TALLEST_ROW_MM = 62.0
_CAPTION_MM = 7.5
_COLUMN_GAP_MM = 6.0
_ROW_GAP_MM = 3
_SCALE_MM = 12.0
"""The height that is kept for the scale bars."""
_ZONE_COLOUR = "#dce8f5"


def draw(new_page: NewPage, outcome: Outcome, curves: Curves | None) -> None:
    part = outcome.result.hf_qrs
    if part is None or curves is None or curves.high_frequency is None:
        return
    section = section_of(HF_QRS.name, part)
    leads = list(part.leads)
    for first in range(0, len(leads), _LEADS_PER_PAGE):
        page = new_page("high-frequency QRS")
        for line in section.lines if section else ():
            if isinstance(line, Sentence):
                page.write(line.text, Pen(12, bold=True) if line.strong else Pen(9.5))
                page.y += 1
        _draw_leads(page, part, curves.high_frequency, leads[first : first + _LEADS_PER_PAGE])


def _draw_leads(page: Page, part: HfQrs, filtered: Waveform, leads: Sequence[str]) -> None:
    """Draw the leads in a grid, all on one pair of axes that counts in mm of paper.

    Axes of their own would take most of a report's time, and several MB of a unit's memory.
    """
    low_hz, high_hz = part.band_hz
    key = (
        f"The {low_hz:g}–{high_hz:g} Hz band, with all leads to one scale. Dotted lines bound the "
        "QRS. A reduced amplitude zone is a dip between two peaks of the signal's outline. Those "
        "that lasted through the recording are named, and shaded where the final average has them."
    )
    key_mm = len(SMALL.wrap(key, page.width)) * SMALL.line_mm
    top = page.y + 3
    rows = math.ceil(len(leads) / _COLUMNS)
    row_mm = min(_TALLEST_ROW_MM, (page.bottom - key_mm - top - _SCALE_MM) / rows)
    column_mm = page.width / _COLUMNS
    height_mm = rows * row_mm + _SCALE_MM
    axes = page.axes(page.left, top, page.width, height_mm)
    axes.set(xlim=(page.left, page.right), ylim=(top + height_mm, top))
    axes.set_axis_off()

    first_ms, last_ms = part.onset_ms - _MARGIN_MS, part.offset_ms + _MARGIN_MS
    shown = (filtered.time_ms >= first_ms) & (filtered.time_ms <= last_ms)
    peak_uv = max(1.0, 1.05 * abs(filtered.uv[shown]).max())
    width_mm = column_mm - _COLUMN_GAP_MM
    half_height_mm = (row_mm - _CAPTION_MM - _ROW_GAP_MM) / 2
    mm_per_ms = width_mm / (last_ms - first_ms)
    mm_per_uv = half_height_mm / peak_uv
    for number, name in enumerate(leads):
        lead = part.leads[name]
        row, column = divmod(number, _COLUMNS)
        left, y = page.left + column * column_mm, top + row * row_mm
        _write_caption(page, left, y, width_mm, name, lead)
        # This is where the lead's 0 ms and 0 µV lie on the paper.
        zero_x, zero_y = left - first_ms * mm_per_ms, y + _CAPTION_MM + half_height_mm
        xs = zero_x + mm_per_ms * filtered.time_ms[shown]
        ys = zero_y - mm_per_uv * filtered.uv[shown, filtered.leads.index(name)]
        axes.plot(xs, ys, color=INK, linewidth=0.5)
        for at_ms in (part.onset_ms, part.offset_ms):
            x = zero_x + mm_per_ms * at_ms
            axes.plot([x, x], [zero_y - half_height_mm, zero_y + half_height_mm], ":", color=BLUE)
        for zone in lead.zones if _has_zone(lead) else ():
            corner = zero_x + mm_per_ms * zone.start_ms, zero_y
            length_mm = mm_per_ms * (zone.end_ms - zone.start_ms)
            down_mm = -half_height_mm if zone.envelope == "upper" else half_height_mm
            patch = Rectangle(corner, length_mm, down_mm, fc=_ZONE_COLOUR, ec="white", zorder=0)
            axes.add_patch(patch)
    page.y = top + height_mm
    _draw_scale_bars(page, axes, mm_per_ms, mm_per_uv)
    page.write(key, SMALL)


def _has_zone(lead: HfLead) -> bool:
    return lead.grade not in (None, "none")


def _write_caption(
    page: Page, x: float, y: float, width_mm: float, name: str, lead: HfLead
) -> None:
    page.line(x, x + width_mm, y - 0.5)
    page.put(x, y, shortened(name, 10), Pen(9.5, bold=True))
    page.put(x, y + 4, f"RMS {lead.rms_uv:.2f} µV", SMALL)
    if _has_zone(lead):
        pen = BOLD if lead.grade == "N" else BODY
        page.put(x + width_mm, y + 0.5, f"{RAZ_GRADES[lead.grade]} zone", pen, "right")


def _draw_scale_bars(page: Page, axes: Axes, mm_per_ms: float, mm_per_uv: float) -> None:
    """Draw an L under the last row, whose arms are a round number of µV and of ms."""
    most_uv = (_SCALE_MM - 3) / mm_per_uv
    power_of_ten = 10 ** math.floor(math.log10(most_uv))
    size_uv = max(step * power_of_ten for step in (1, 2, 5) if step * power_of_ten <= most_uv)
    x, y = page.left + 1, page.y - 2
    right = x + _SCALE_MS * mm_per_ms
    axes.plot([x, x, right], [y - size_uv * mm_per_uv, y, y], color=INK, linewidth=1)
    page.put(right + 2, y - BODY.line_mm, f"{size_uv:g} µV by {_SCALE_MS} ms")
