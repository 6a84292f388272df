"""The end of the filtered QRS in every beat, as a map of beats against time."""

import numpy as np

from hrecg_daemon.analysis.beat_to_beat.declaration import BEAT_TO_BEAT
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.page import SMALL, NewPage
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.prose import section_page
from hrecg_daemon.report.style import LONG_DASHES, RED
from hrecg_daemon.report.wording import elapsed

_TOP_LEVEL = 9
"""The map holds one digit for each point, so this level stands for itself or more."""
_TICKS = 8


def draw(new_page: NewPage, outcome: Outcome, plots: Plots | None) -> None:
    part = BEAT_TO_BEAT.part_of(outcome.result)
    page = section_page(new_page, "beat to beat", section_of(BEAT_TO_BEAT.name, part))
    if part is None or part.map is None:
        return
    page.write(
        "Each line of the map is one accepted beat, filtered backward, with the first at the top. "
        "The dark band on the left is the end of the QRS. A steady late potential widens it "
        "evenly, one that comes and goes makes stripes, and one that moves makes a ragged edge. "
        "The variation was measured between the dashed lines.",
        SMALL,
    )
    beat_map = part.map
    time_s = beat_map.time_s
    levels = np.array([list(map(int, digits)) for digits in beat_map.beats], np.uint8)
    beat_count, point_count = levels.shape
    end_ms = beat_map.start_ms + beat_map.step_ms * point_count
    top = page.y + 4
    height_mm = page.bottom - page.y - 14
    axes = page.axes(page.left + 16, top, page.width - 38, height_mm)
    picture = axes.imshow(
        levels * np.float32(beat_map.step_uv),
        extent=(beat_map.start_ms, end_ms, beat_count, 0),
        aspect="auto",
        interpolation="none",
        cmap="Greys",
        vmin=0,
        vmax=_TOP_LEVEL * beat_map.step_uv,
    )
    for at_ms in part.window_ms or ():
        axes.axvline(at_ms, color=RED, linestyle=LONG_DASHES)
    ticked = np.linspace(0, len(time_s) - 1, _TICKS).astype(int)
    middles = ticked + 0.5  # Each beat's line is one unit high.
    axes.set_yticks(middles, [elapsed(time_s[beat]) for beat in ticked])
    axes.set(xlabel="ms from mid-QRS", ylabel=f"Time of the beat ({len(time_s)} beats)")
    scale = page.figure.colorbar(picture, page.axes(page.right - 18, top, 3, 60))
    scale.set_label("Vector magnitude, µV")
    if scale.solids:  # As pixels, the scale would take a page's worth of memory.
        scale.solids.set_rasterized(False)
