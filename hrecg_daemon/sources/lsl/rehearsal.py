"""`hrecg demo --stream`: a simulated amplifier, to rehearse with when there is no real one."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from firmware_sim.patient import Patient
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.sources.lsl import library
from hrecg_daemon.sources.lsl.description import SIMULATED_SOURCE_ID

RATE_HZ = 2000
LEADS = "X=EX1-EX2,Y=EX3-EX4,Z=EX5-EX6"
_LABELS = ("EX1", "EX2", "EX3", "EX4", "EX5", "EX6", "SampleCounter")
_OFFSETS_UV = np.array([12_000, -7_000, 3_000, 9_000, -15_000, 5_000])
_HUM_UV, _HUM_HZ = 500, 50
_CHUNK = 40


def electrodes_uv(leads_uv: Floats, times_s: Floats) -> Floats:
    """Three leads as six electrodes against one reference: each has an offset, and all one hum."""
    halves = np.repeat(leads_uv, 2, axis=1) * np.tile([0.5, -0.5], 3)
    hum = _HUM_UV * np.sin(2 * np.pi * _HUM_HZ * times_s)
    return np.asarray(halves + _OFFSETS_UV + hum[:, np.newaxis])


def send_patient(
    name: str, settings: Settings, started: Callable[[], object], stop_wanted: Callable[[], bool]
) -> None:
    """Send the simulated patient in real time, as an EEG amplifier's connector would."""
    pylsl = library.load(settings.lsl)
    outlet = pylsl.StreamOutlet(_description(pylsl, name))
    patient = Patient(settings.patient.spec())
    started()
    began_s, sent = pylsl.local_clock(), 0
    while not stop_wanted():
        numbers = np.arange(sent, sent + _CHUNK)
        times_s = numbers / RATE_HZ
        values = np.column_stack([electrodes_uv(patient.sample(times_s), times_s), numbers % 10**6])
        time.sleep(max(began_s + times_s[-1] - pylsl.local_clock(), 0))
        outlet.push_chunk(values.astype(np.float32), began_s + float(times_s[-1]))
        sent += _CHUNK


def _description(pylsl: Any, name: str) -> Any:
    info = pylsl.StreamInfo(name, "EEG", len(_LABELS), RATE_HZ, "float32", SIMULATED_SOURCE_ID)
    channels = info.desc().append_child("channels")
    for label in _LABELS:
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", "microvolts" if label.startswith("EX") else "count")
    return info
