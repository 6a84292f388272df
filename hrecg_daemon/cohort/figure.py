"""A paper's figure: each measure by group, with a line for each subject across phases or visits."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from statistics import fmean, median
from textwrap import fill
from typing import TYPE_CHECKING

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.cohort.counting import Sample
from hrecg_daemon.cohort.figure_lines import Line, Place, lines_of, positions_of, shows_phases
from hrecg_daemon.cohort.table import Row, is_among, usable_figure
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.report import wording
from hrecg_daemon.report.figure_files import COLUMN_MM, PAGE_MM, journal_style, new_figure, rendered

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".svg", ".pdf", ".png")
STAMP = "hrecg table --figure"
_MEASURES = {
    **{name: f"{title}, {unit}" for name, (title, unit) in wording.MEASURES.items()},
    "p_wave.duration_ms": "P wave, ms",
    "p_wave.rms20_uv": "P RMS20, µV",
    "beat_to_beat.excess_uv": "Beat-to-beat\nexcess, µV",
}
_HF_RMS = "hf_qrs.leads.*.rms_uv"
_MOST_IN_A_COLUMN = 10
"""The most places along the axis that fit a column. A figure with more is as wide as a page."""
_PANEL_MM = 30.0
"""The height of each measure's panel."""
_LABELS_MM = 32.0
"""The further height for the places' names and the footnote."""
_MARGIN_MM = 16.0
"""The width that the scales and their labels take from the panels."""
_LETTER_MM = 1.35
"""The mean width of a letter in a label."""
_LETTER_INCHES = _LETTER_MM / 25.4
_MOST_PLACE_LETTERS = 24
_MOST_GROUP_LETTERS = 40
_MOST_LINES_WITH_LARGE_DOTS = 30

# Widths along the axis, on which places are 1 apart.
_SPREAD = 0.36
"""The dots of one place are spread over this width."""
_MEDIAN_HALF_WIDTH = 0.3
_END_SPACE = 0.6
"""The space before the first place, and after the last."""
_TITLE_OVERHANG = 0.4
"""A group's title may be this much wider than its places."""

_LINE_GREY = "#999999"


@dataclass(frozen=True)
class _Panel:
    label: str
    value_of: Callable[[Row], float | None]
    limit: float | None = None


def render_figure(sample: Sample, suffix: str, *, per_phase: bool = False) -> bytes:
    """Draw the figure in the format that `suffix` names."""
    # The style chooses its fonts by the letters that users' names need.
    names = {sample.group_of(entry) + (entry.row["visit"] or "") for entry in sample.used}
    names |= {phase["phase"] for entry in sample.used for phase in entry.phases}
    with journal_style(fonts_for=" ".join(names)):
        return rendered(cohort_figure(sample, per_phase=per_phase), suffix, STAMP)


def cohort_figure(sample: Sample, *, per_phase: bool = False) -> "Figure":
    """Draw every recording that counts, in a panel for each measure."""
    if not sample.used:
        reasons = [note for note in sample.notes if note.startswith("Left out")]
        if "simulated" in sample.left_out:
            reasons.append("To rehearse with simulated studies, add --with-simulated.")
        raise InputError(" ".join(["No recording counts, so there is no figure.", *reasons]))
    by_phase = shows_phases(sample, per_phase=per_phase)
    if not by_phase and any(len(entry.phases) > 1 for entry in sample.used):
        sample.notes.append(
            "The figure compares visits, and leaves out later phases. For those, add --per-phase."
        )
    lines = lines_of(sample, per_phase=per_phase)
    positions = positions_of(lines)
    rows = [point.row for line in lines for point in line]
    panels = list(_panels(rows))
    if not panels:
        raise InputError("No recording that counts has a measure, so there is no figure.")

    width_mm = COLUMN_MM if len(positions) <= _MOST_IN_A_COLUMN else PAGE_MM
    footnote = _footnote(sample, lines, panels, by_phase=by_phase)
    figure = new_figure(width_mm, len(panels) * _PANEL_MM + _LABELS_MM, list(footnote))
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(all_axes, panels, strict=True):
        _draw_panel(axes, panel, lines, positions)
    _label_places(figure, lines, positions, width_mm)
    figure.align_ylabels()
    return figure


def _panels(rows: Sequence[Row]) -> Iterator[_Panel]:
    """Give a panel for each measure that some row has. High-frequency QRS has one for all leads."""
    for column, label in _MEASURES.items():
        if any(usable_figure(row, column) is not None for row in rows):
            limits = {row.get(f"late_potentials.criteria.{column}") for row in rows}
            limit = limits.pop() if len(limits) == 1 else None
            yield _Panel(label, partial(usable_figure, column=column), limit)
    if shared := _shared_hf_columns(rows):

        def mean_rms(row: Row) -> float | None:
            values = [usable_figure(row, column) for column in sorted(shared)]
            return None if None in values else fmean(values)

        yield _Panel(f"HF-QRS RMS, µV\n(mean of {wording.counted(len(shared), 'lead')})", mean_rms)


def _shared_hf_columns(rows: Sequence[Row]) -> set[str]:
    """Give the HF-QRS RMS columns of the leads that are common to every row that has any."""
    by_row = []
    for row in rows:
        columns = (name for name in row if is_among(name, [_HF_RMS]))
        if usable := {name for name in columns if usable_figure(row, name) is not None}:
            by_row.append(usable)
    return set.intersection(*by_row) if by_row else set()


def _draw_panel(
    axes: "Axes", panel: _Panel, lines: Sequence[Line], positions: dict[Place, float]
) -> None:
    """Draw one measure: its lines and dots, each place's median, and any limit."""
    from hrecg_daemon.report.style import GREY, INK

    by_place = defaultdict(list)
    dots: dict[bool, list[tuple[float, float]]] = {True: [], False: []}  # By having a verdict.
    for line, shift in zip(lines, _shifts(lines), strict=True):
        path = []
        for point in line:
            if (value := panel.value_of(point.row)) is not None:
                path.append((positions[point.place] + shift, value))
                by_place[point.place].append(value)
                dots[_has_verdict(point.row)].append(path[-1])
        if len(path) > 1:
            axes.plot(*zip(*path, strict=True), color=_LINE_GREY, linewidth=0.5, zorder=1)
    size = 9 if len(lines) <= _MOST_LINES_WITH_LARGE_DOTS else 4
    for judged, points in dots.items():
        if points:
            x, y = zip(*points, strict=True)
            face = GREY if judged else "white"
            axes.scatter(x, y, size, facecolors=face, edgecolors=INK, linewidths=0.35, zorder=2)
    centres = [positions[place] for place in by_place]
    medians = [median(values) for values in by_place.values()]
    starts = [centre - _MEDIAN_HALF_WIDTH for centre in centres]
    ends = [centre + _MEDIAN_HALF_WIDTH for centre in centres]
    axes.hlines(medians, starts, ends, color=INK, linewidth=1.3, zorder=3)
    if panel.limit is not None:
        axes.axhline(panel.limit, color=INK, linestyle=(0, (4, 3)), linewidth=0.5, zorder=0)
    drawn = sum(map(len, by_place.values()))
    total = sum(map(len, lines))
    axes.set_ylabel(panel.label if drawn == total else f"{panel.label}\nn = {drawn} of {total}")
    axes.margins(y=0.1)
    axes.locator_params("y", nbins=5)


def _shifts(lines: Sequence[Line]) -> Iterator[float]:
    """Spread the lines that start at one place evenly across it, so that equal values show."""
    counts = Counter(line[0].place for line in lines)
    done: Counter[Place] = Counter()
    for line in lines:
        place = line[0].place
        yield _SPREAD * ((done[place] + 0.5) / counts[place] - 0.5)
        done[place] += 1


def _label_places(
    figure: "Figure",
    lines: Sequence[Line],
    positions: dict[Place, float],
    width_mm: float,
) -> None:
    """Name the places under the last panel. Where groups have several, they are named on top."""
    from hrecg_daemon.report.style import shortened

    top, bottom = figure.axes[0], figure.axes[-1]
    last = max(positions.values())
    bottom.set_xlim(-_END_SPACE, last + _END_SPACE)
    place_width_mm = (width_mm - _MARGIN_MM) / (last + 2 * _END_SPACE)
    letters = int(place_width_mm / _LETTER_MM)
    counts = Counter(point.place for line in lines for point in line)
    has_steps = any(step for _, step in positions)
    names = [
        shortened(step if has_steps else group, _MOST_PLACE_LETTERS) for group, step in positions
    ]
    words = [word for name in names for word in name.split()]
    sizes = [f"n = {counts[place]}" for place in positions]
    if max(map(len, [*words, *sizes])) < letters:  # One letter is left as a gap.
        labels = [f"{fill(name, letters)}\n{size}" for name, size in zip(names, sizes, strict=True)]
        bottom.set_xticks(list(positions.values()), labels)
    else:
        labels = [f"{name} ({size})" for name, size in zip(names, sizes, strict=True)]
        bottom.set_xticks(list(positions.values()), labels, rotation=90)
        figure.set_figheight(figure.get_figheight() + _LETTER_INCHES * max(map(len, labels)))
    if not has_steps or {group for group, _ in positions} == {"all"}:
        return
    for group, places in groupby(positions, lambda place: place.group):
        own = [positions[place] for place in places]
        title_letters = max(int(letters * (len(own) + _TITLE_OVERHANG)), 1)
        title = fill(shortened(group, _MOST_GROUP_LETTERS), title_letters)
        where = top.get_xaxis_transform()
        top.text(fmean(own), 1.04, title, transform=where, size=7, ha="center")


def _footnote(
    sample: Sample, lines: Sequence[Line], panels: Sequence[_Panel], *, by_phase: bool
) -> Iterator[str]:
    rows = [point.row for line in lines for point in line]
    if any(row["origin"] in wording.STAGED for row in rows):
        yield "SIMULATED or replayed recordings are included."
    recordings = wording.counted(len(sample.used), "recording")
    yield f"{recordings} of {wording.counted(len(sample.visits_by_person), 'subject')}."
    if left_out := sum(map(len, sample.left_out.values())):
        yield f"Left out: {left_out}."
    if any(len(line) > 1 for line in lines):
        yield f"Each line is one {'recording' if by_phase else 'subject'}."
    yield "Bars are medians."
    if any(panel.limit is not None for panel in panels):
        yield "Limits are dashed."
    if not all(map(_has_verdict, rows)):
        yield "Open circles have no verdict."
    if any(panel.value_of(row) is None for panel in panels for row in rows):
        yield "A measure that is missing or too weak has no circle."


def _has_verdict(row: Row) -> bool:
    return bool(row["verdict"] != Verdict.INDETERMINATE)
