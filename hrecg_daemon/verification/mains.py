"""Mains cancellation must leave the QRS's end as it was: the 1991 standard forbids a notch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.analysis.stored import curves
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.pipeline.offline import process
from hrecg_daemon.sources.opening import simulate
from hrecg_daemon.verification.check import TASK_FORCE, Check, at_most

_SUBJECT = PatientSpec(late_potential_uv=0, ectopic_fraction=0, muscle_uv=1, mains_uv=300)
"""A patient who lies so still that ringing of a microvolt would show."""
_SECONDS = 30
_AFTER_QRS_MS = (10, 110)


def mains_checks(settings: Settings) -> Iterator[Check]:
    """Check that cancelling strong mains leaves no ringing and does not change the filtered QRS.

    With cancellation off nothing could ring, so there are no checks.
    """
    for hz in (50, 60) if settings.mains.cancel != "off" else ():
        patient = Patient(replace(_SUBJECT, mains_hz=hz))
        recording = simulate(settings, duration_s=_SECONDS, body=patient)
        outcome = process(recording, settings, whole=True)
        late = outcome.result.late_potentials
        ringing_uv = error_ms = None
        if outcome.average is not None and late.onset_ms is not None and late.fqrs_ms:
            drawn = curves(outcome.result, outcome.average)
            since_end_ms = drawn.filtered.time_ms - late.onset_ms - patient.filtered_qrs_ms
            after = slice(*np.searchsorted(since_end_ms, _AFTER_QRS_MS))
            ringing_uv = float(np.sqrt(np.mean(drawn.magnitude_uv[after] ** 2)))
            error_ms = abs(late.fqrs_ms - patient.filtered_qrs_ms)
        name = f"Mains of 300 µV at {hz} Hz cancelled"
        yield at_most(TASK_FORCE, f"{name}: ringing after the QRS", ringing_uv, 0.7, "µV")
        yield at_most(TASK_FORCE, f"{name}: error of the filtered QRS", error_ms, 4, "ms")
