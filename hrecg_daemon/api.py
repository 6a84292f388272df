"""The public Python API for analysis (docs/python.md). Later releases keep these names working."""

from typing import TYPE_CHECKING

from hrecg_daemon.analysis.spectra.measurement import spectro_temporal_map, spectrum
from hrecg_daemon.analysis.stored import curves
from hrecg_daemon.assembly.comparison import compare
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.cohort.gathering import table
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.model.events import AlignedBeat, Waveform
from hrecg_daemon.pipeline.aligned import aligned_beats, aligned_beats_of_samples
from hrecg_daemon.pipeline.offline import analyze, analyze_samples, read_outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "AlignedBeat",
    "HrecgError",
    "InputError",
    "Outcome",
    "Result",
    "Waveform",
    "aligned_beats",
    "aligned_beats_of_samples",
    "analyze",
    "analyze_samples",
    "compare",
    "curves",
    "draw_filtered_qrs",
    "read_outcome",
    "spectro_temporal_map",
    "spectrum",
    "table",
]


def draw_filtered_qrs(axes: "Axes", outcome: Outcome, *, end: "Axes | None" = None) -> None:
    """The filtered QRS with its markers, as in the report. `end` gets its end, magnified."""
    from hrecg_daemon.report import filtered_qrs

    if outcome.average is None:
        raise InputError("No beat was averaged, so there is no filtered QRS to draw.")
    drawn = curves(outcome.result, outcome.average)
    late = outcome.result.late_potentials
    filtered_qrs.draw_filtered_qrs(axes, end, drawn, late)
