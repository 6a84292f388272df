"""The 1991 standard's requirements on averaging and filtering."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.analysis.late_potentials.criteria import noise_limit_uv
from hrecg_daemon.analysis.late_potentials.declaration import CriteriaSettings
from hrecg_daemon.analysis.simson import one_way
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.events import Beat
from hrecg_daemon.pipeline.pipeline import Pipeline
from hrecg_daemon.settings.processing import STANDARD_CORRELATION
from hrecg_daemon.sources.opening import simulate
from hrecg_daemon.verification.check import TASK_FORCE, Check, at_least, at_most

_SUBJECT = PatientSpec(heart_rate_bpm=130, late_potential_uv=0, ectopic_fraction=0.04, seed=3)
"""Fast enough to show 100 beats a minute being averaged, and with no late potential."""
_LONGEST_S = 150


def averaging_checks(settings: Settings) -> Iterator[Check]:
    patient = Patient(replace(_SUBJECT, mains_uv=0) if settings.mains.cancel == "off" else _SUBJECT)
    recording = simulate(settings, duration_s=_LONGEST_S, body=patient)
    pipeline = Pipeline(recording.info, settings, live=False)
    events = list(pipeline.run(recording.blocks()))
    assert pipeline.outcome is not None
    result = pipeline.outcome.result
    late = result.late_potentials

    truth = patient.beats(2 * _LONGEST_S)
    onsets_s = np.array([beat.onset_s for beat in truth])
    averaged = [e.index for e in events if isinstance(e, Beat) and e.accepted and e.counted]
    times_s = np.array(averaged) / (
        recording.info.rate_hz * (1 + settings.sim.oscillator_percent / 100)
    )
    numbers = np.searchsorted(onsets_s, times_s) - 1
    jitter_ms = 1000 * float(np.std(times_s - onsets_s[numbers])) if averaged else None
    per_minute = 60 * len(averaged) * result.sample_rate_hz / result.frames.total

    rule, filtering = settings.averaging, settings.late_potentials
    yield at_least(TASK_FORCE, "Correlation demanded", rule.correlation, STANDARD_CORRELATION, "")
    yield at_least(TASK_FORCE, "Correlation window", rule.window_ms, 40, "ms")
    for name, back in (("Ectopic beats averaged", 0), ("Beats after an ectopic one averaged", 1)):
        yield at_most(TASK_FORCE, name, sum(truth[n - back].ectopic for n in numbers), 0, "beats")
    yield at_most(TASK_FORCE, "Trigger jitter (1 is allowed, 0.5 ideal)", jitter_ms, 0.5, "ms RMS")
    yield at_least(
        TASK_FORCE, "Averaging rate, at a heart rate of 130", per_minute, 100, "beats/min"
    )
    limit_uv = round(noise_limit_uv(CriteriaSettings(), filtering.highpass_hz), 2)
    yield at_most(TASK_FORCE, "Noise when averaging stops", late.noise_uv, limit_uv, "µV")
    yield at_most(
        TASK_FORCE, "Beats needed for that", len(averaged), max(300, rule.min_beats), "beats"
    )
    yield at_least(
        TASK_FORCE, "High-pass slope (four poles)", _slope_db(settings), 23.5, "dB/octave"
    )
    yield at_least(TASK_FORCE, "Low-pass corner", filtering.lowpass_hz, 250, "Hz")
    overrun_ms = None if late.fqrs_ms is None else late.fqrs_ms - patient.filtered_qrs_ms
    yield at_most(TASK_FORCE, "No ringing: filtered QRS beyond the true one", overrun_ms, 4, "ms")


def _slope_db(settings: Settings) -> float:
    """Measure the high-pass filter's slope, from a quarter of its corner frequency to an eighth."""
    rate_hz, corner_hz = settings.chip.rate_hz, settings.late_potentials.highpass_hz
    time_s = np.arange(8 * rate_hz) / rate_hz
    tones = np.sin(2 * np.pi * np.outer((corner_hz / 4, corner_hz / 8), time_s))
    higher, lower = abs(one_way(tones, rate_hz, settings.late_potentials)[:, 4 * rate_hz :]).max(
        axis=1
    )
    return float(20 * np.log10(higher / lower))
