"""Every analysis, in the order in which they are measured and stand in the result."""

from typing import Any

from hrecg_daemon.analysis.beat_to_beat.declaration import BEAT_TO_BEAT
from hrecg_daemon.analysis.hf_qrs.declaration import HF_QRS
from hrecg_daemon.analysis.hf_trend.declaration import HF_TREND
from hrecg_daemon.analysis.late_potentials.declaration import LATE_POTENTIALS
from hrecg_daemon.analysis.p_wave.declaration import P_WAVE
from hrecg_daemon.analysis.phases.declaration import PHASES
from hrecg_daemon.analysis.protocol import Analysis, Series, is_on
from hrecg_daemon.analysis.spectra.declaration import SPECTRA
from hrecg_daemon.analysis.trend.declaration import TREND
from hrecg_daemon.settings.section import Section

ANALYSES: list[Analysis[Any]] = [
    LATE_POTENTIALS,
    HF_QRS,
    SPECTRA,
    BEAT_TO_BEAT,
    P_WAVE,
]

SERIES: list[Series] = [
    TREND,
    PHASES,
    HF_TREND,
]


def series_on(settings: Section, *, phased: bool) -> list[Series]:
    """List the series to run. `phased` says that there are phases, or may yet be."""
    return [one for one in SERIES if is_on(one, settings) and (phased or not one.of_phases)]
