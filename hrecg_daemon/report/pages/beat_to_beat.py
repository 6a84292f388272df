"""The end of the filtered QRS in every beat, as a map of beats against time."""

import numpy as np

from hrecg_daemon.analysis.beat_to_beat.declaration import BEAT_TO_BEAT
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.report.draft import Plots
from hrecg_daemon.report.page import SMALL, NewPage
from hrecg_daemon.report.presenter import section_of
from hrecg_daemon.report.prose import section_page
from hrecg_daemon.report.style import RED
from hrecg_daemon.report.wording import elapsed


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
    beats, time_s = part.map, part.map.time_s
    levels = np.array([list(map(int, beat)) for beat in beats.beats], np.uint8)
    top, height_mm = page.y + 4, page.bottom - page.y - 14
    axes = page.axes(page.left + 16, top, page.width - 38, height_mm)
    picture = axes.imshow(
        levels * np.float32(beats.step_uv),
        extent=(beats.start_ms, beats.start_ms + beats.step_ms * levels.shape[1], len(levels), 0),
        aspect="auto",
        interpolation="none",
        cmap="Greys",
        vmin=0,
        vmax=9 * beats.step_uv,
    )
    for at_ms in part.window_ms or ():
        axes.axvline(at_ms, color=RED, linestyle=(0, (5, 3)))
    marked = np.linspace(0, len(time_s) - 1, 8).astype(int)
    axes.set_yticks(marked + 0.5, [elapsed(time_s[beat]) for beat in marked])
    axes.set(xlabel="ms from mid-QRS", ylabel=f"Time of the beat ({len(time_s)} beats)")
    scale = page.figure.colorbar(picture, page.axes(page.right - 18, top, 3, 60))
    scale.set_label("Vector magnitude, µV")
    if scale.solids:
        scale.solids.set_rasterized(False)
