"""The spectrum of the QRS's end, and the spectro-temporal map, of each late-potential lead."""

import numpy as np

from hrecg_daemon.analysis.spectra.declaration import Spectra
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.report.draft import Plots, Power
from hrecg_daemon.report.page import NewPage, Page
from hrecg_daemon.report.style import INK, SHADE, shortened

_MOST_LEADS = 3
_RANGE_DB = 80.0


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    if (part := outcome.result.spectra) and plots and plots.power:
        _fill(new_page("spectra"), part, plots.power)


def _fill(page: Page, part: Spectra, power: Power) -> None:
    page.write(
        f"Left: the spectrum of the last 40 ms of the QRS with the ST segment ({part.start_ms:g} "
        f"to {part.end_ms:g} ms). The area ratio is the power at 20–50 Hz (shaded) over that at "
        "0–20 Hz. Right: the spectra of 25 windows of 80 ms, 3 ms apart. Mean removed, "
        "Blackman-Harris window; dB are relative to 1 µV²/Hz. Frequency analysis is not "
        "standardised, so it has no verdict."
    )
    if len(power.leads) > _MOST_LEADS:
        page.write(f"The first {_MOST_LEADS} leads are drawn.")
    whole_db, windows_db = _decibels(power.whole), _decibels(power.windows)
    top_db = 10 * np.ceil(max(whole_db.max(), windows_db.max()) / 10)
    top, width_mm = page.y + 9, page.width / 2 - 21
    height_mm = (page.bottom - page.y) / _MOST_LEADS
    for number, lead in enumerate(power.leads[:_MOST_LEADS]):
        y, name, ratio = top + number * height_mm, shortened(lead, 16), part.area_ratio.get(lead)
        left = page.axes(page.left + 12, y, width_mm, height_mm - 20)
        left.axvspan(20, 50, color=SHADE, linewidth=0)
        left.plot(power.frequency_hz, whole_db[:, number], color=INK)
        left.set(xlim=(0, power.frequency_hz[-1]), ylim=(top_db - _RANGE_DB, top_db))
        left.set(xlabel="Hz", ylabel="dB")
        left.set_title(f"{name}: area ratio {'–' if ratio is None else ratio}", weight="normal")
        left.grid()

        right = page.axes(page.right - width_mm - 13, y, width_mm, height_mm - 20)
        starts_ms = power.start_ms
        picture = right.imshow(
            windows_db[:, :, number],
            extent=(0, power.frequency_hz[-1], starts_ms[0] - 1.5, starts_ms[-1] + 1.5),
            origin="lower",
            aspect="auto",
            interpolation="none",
            vmin=top_db - _RANGE_DB,
            vmax=top_db,
        )
        right.set(xlabel="Hz", ylabel="Window's start, ms from the QRS's end")
        right.set_title(f"{name}: spectro-temporal map, dB", weight="normal")
        # In few steps the scale is drawn as shapes; as pixels it takes a page's worth of memory.
        steps_db = np.linspace(top_db - _RANGE_DB, top_db, 41)
        scale = page.axes(page.right - 11, y, 2.5, height_mm - 20)
        page.figure.colorbar(picture, scale, boundaries=steps_db, ticks=steps_db[::5])


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-12))
