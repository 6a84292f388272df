"""Which parts of a result rest on too few beats to be compared or pooled with others."""

from hrecg_daemon.analysis.hf_qrs.declaration import HF_QRS, LEAST_GRADED_BEATS
from hrecg_daemon.analysis.late_potentials.declaration import LATE_POTENTIALS, Verdict
from hrecg_daemon.analysis.spectra.declaration import SPECTRA
from hrecg_daemon.assembly.result import Result


def too_weak(result: Result) -> dict[str, int]:
    """Name the analyses that have figures but too few beats to be graded, with their beats.

    The P wave and the beat-to-beat analysis are never named: on so few beats they give no figures.
    """
    weak = {}
    beats = result.beats.accepted
    if result.late_potentials.verdict is Verdict.INDETERMINATE and 0 < beats < LEAST_GRADED_BEATS:
        weak[LATE_POTENTIALS.name] = beats
        if result.spectra:
            weak[SPECTRA.name] = beats
    if hf_qrs := result.hf_qrs:
        own_beats = hf_qrs.beats or beats  # An early release did not count them apart.
        if not hf_qrs.graded or own_beats < LEAST_GRADED_BEATS:
            weak[HF_QRS.name] = own_beats
    return weak
