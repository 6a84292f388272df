"""The public Python API for analysis (docs/python.md). Later releases keep these names working."""

from hrecg_daemon.analysis.comparison import compare
from hrecg_daemon.analysis.measure import curves
from hrecg_daemon.analysis.spectra import spectro_temporal_map, spectrum
from hrecg_daemon.errors import HrecgError, InputError
from hrecg_daemon.events import Outcome, Waveform
from hrecg_daemon.offline import analyze, analyze_samples, read_outcome
from hrecg_daemon.result import Result

__all__ = [
    "HrecgError",
    "InputError",
    "Outcome",
    "Result",
    "Waveform",
    "analyze",
    "analyze_samples",
    "compare",
    "curves",
    "read_outcome",
    "spectro_temporal_map",
    "spectrum",
]
