"""Senders for the tests. They use the real library, and never leave this machine."""

import secrets
import time

import numpy as np
import pytest

from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec

LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
"""Every process must give liblsl this before its first call, or the library multicasts."""
ELECTRODES = ["EX1", "EX2", "EX3", "EX4", "EX5", "EX6"]
DIFFERENCES = "X=EX1-EX2,Y=EX3-EX4,Z=EX5-EX6"


def pylsl():
    """The module, kept to loopback. The test is skipped if it cannot be had."""
    try:
        import pylsl as module

        module.set_config_content(LOOPBACK)
    except (ImportError, RuntimeError):
        pytest.skip("liblsl 1.17.7 or later cannot be loaded (docs/start-amplifier.md)")
    return module


def unique_name():
    """Other tests may be sending at the same time."""
    return f"test-{secrets.token_hex(4)}"


def heart_uv(seconds, rate_hz=1000):
    """[samples, 3]: the simulated patient's X, Y and Z."""
    return Patient(PatientSpec()).sample(np.arange(round(seconds * rate_hz)) / rate_hz)


def single_ended(xyz_uv, rate_hz=1000):
    """Six electrodes against one reference, each with an offset, and all with one large hum."""
    times_s = np.arange(len(xyz_uv))[:, np.newaxis] / rate_hz
    shared = 2000 * np.sin(2 * np.pi * 50 * times_s) + 300 * np.sin(2 * np.pi * 150 * times_s)
    halves = np.repeat(xyz_uv, 2, axis=1) * [0.7, -0.3, 0.5, -0.5, 0.2, -0.8]
    return halves + shared + [20_000, -5_000, 8_000, 11_000, -30_000, 0]


class Sender:
    """An outlet that sends as fast as it is told to, with the stamps of a true clock."""

    def __init__(self, name, labels, *, rate_hz=1000, unit="microvolts", kind="float32"):
        module = pylsl()
        info = module.StreamInfo(name, "EEG", len(labels), rate_hz, kind, name)
        channels = info.desc().append_child("channels")
        for label in labels:
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", unit)
        self.name, self.rate_hz = name, rate_hz
        self.zero_s = module.local_clock()
        self.outlet = module.StreamOutlet(info)

    def wait_for_listener(self):
        assert self.outlet.wait_for_consumers(120), "nobody has connected"
        time.sleep(0.1)  # The outlet says so just before it is ready to pass samples on.

    def send(self, values, indices=None):
        """`indices` are the samples' places in the signal, from 0 unless they are given."""
        indices = np.arange(len(values)) if indices is None else np.asarray(indices)
        stamps = self.zero_s + indices / self.rate_hz
        self.outlet.push_chunk(np.asarray(values).tolist(), stamps.tolist())

    def close(self):
        self.outlet = None
