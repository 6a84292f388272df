"""The spectrum of the QRS's end, and the spectro-temporal map, of each late-potential lead."""

import numpy as np

from hrecg_daemon.analysis.spectra.declaration import (
    HIGH_BAND_HZ,
    LOW_BAND_HZ,
    MAP_STEP_MS,
    MAP_WINDOW_MS,
    MAP_WINDOWS,
    TERMINAL_MS,
    Spectra,
)
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.report.draft import Plots, PowerSpectra
from hrecg_daemon.report.page import NewPage, Page
from hrecg_daemon.report.style import INK, SHADE, shortened

_MOST_LEADS = 3
_RANGE_DB = 80.0
_COLOUR_STEPS = 40
_BETWEEN_ROWS_MM = 20
"""The room for one row's lower axis and the next row's title."""


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    if (part := outcome.result.spectra) and plots and plots.power:
        _draw_spectra(new_page("spectra"), part, plots.power)


def _draw_spectra(page: Page, part: Spectra, power: PowerSpectra) -> None:
    """Draw a row for each lead, with its spectrum on the left and its map on the right."""
    page.write(
        f"Left: the spectrum of the last {TERMINAL_MS:g} ms of the QRS with the ST segment "
        f"({part.start_ms:g} to {part.end_ms:g} ms). The area ratio is the power at "
        f"{_band(HIGH_BAND_HZ)} (shaded) over that at {_band(LOW_BAND_HZ)}. Right: the spectra of "
        f"{MAP_WINDOWS} windows of {MAP_WINDOW_MS:g} ms, {MAP_STEP_MS:g} ms apart. Mean removed, "
        "Blackman-Harris window; dB are relative to 1 µV²/Hz. Frequency analysis is not "
        "standardised, so it has no verdict."
    )
    if len(power.leads) > _MOST_LEADS:
        page.write(f"The first {_MOST_LEADS} leads are drawn.")
    terminal_db, windows_db = _decibels(power.terminal), _decibels(power.windows)
    highest_db = 10 * np.ceil(max(terminal_db.max(), windows_db.max()) / 10)
    lowest_db = highest_db - _RANGE_DB
    highest_hz = power.frequency_hz[-1]
    # Each window is a stripe of the map, centred on the time at which it starts.
    first_ms = power.start_ms[0] - MAP_STEP_MS / 2
    last_ms = power.start_ms[-1] + MAP_STEP_MS / 2

    top_mm = page.y + 9
    row_mm = (page.bottom - page.y) / _MOST_LEADS
    width_mm = page.width / 2 - 21  # The rest is for the axes' labels and the colour scale.
    height_mm = row_mm - _BETWEEN_ROWS_MM
    for number, lead in enumerate(power.leads[:_MOST_LEADS]):
        y = top_mm + number * row_mm
        name = shortened(lead, 16)
        ratio = part.area_ratio.get(lead)
        left = page.axes(page.left + 12, y, width_mm, height_mm)
        left.axvspan(*HIGH_BAND_HZ, color=SHADE, linewidth=0)
        left.plot(power.frequency_hz, terminal_db[:, number], color=INK)
        left.set(xlim=(0, highest_hz), ylim=(lowest_db, highest_db), xlabel="Hz", ylabel="dB")
        left.set_title(f"{name}: area ratio {'–' if ratio is None else ratio}", weight="normal")
        left.grid()

        right = page.axes(page.right - width_mm - 13, y, width_mm, height_mm)
        picture = right.imshow(
            windows_db[:, :, number],
            extent=(0, highest_hz, first_ms, last_ms),
            origin="lower",
            aspect="auto",
            interpolation="none",
            vmin=lowest_db,
            vmax=highest_db,
        )
        right.set(xlabel="Hz", ylabel="Window's start, ms from the QRS's end")
        right.set_title(f"{name}: spectro-temporal map, dB", weight="normal")
        # In few steps the scale is drawn as shapes; as pixels it takes a page's worth of memory.
        steps_db = np.linspace(lowest_db, highest_db, _COLOUR_STEPS + 1)
        scale = page.axes(page.right - 11, y, 2.5, height_mm)
        page.figure.colorbar(picture, scale, boundaries=steps_db, ticks=steps_db[::5])


def _band(band_hz: tuple[int, int]) -> str:
    low_hz, high_hz = band_hz
    return f"{low_hz}–{high_hz} Hz"


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-12))
