import json
import os
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_sim.patient import Patient
from hrecg_daemon.acquisition import loss_checks
from hrecg_daemon.acquisition.doctor import diagnose
from hrecg_daemon.acquisition.realtime import usable_cores
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.leads import XYZ
from hrecg_daemon.pipeline.offline import process
from hrecg_daemon.sources.opening import plan
from tests.support import hrecg


def checks(overrides, wrap=lambda hardware: hardware):
    settings = load_settings(overrides=overrides.split())
    job = plan("sim", settings)
    return diagnose(replace(job, hardware=wrap(job.hardware)), settings.averaging)


def by_name(overrides):
    return {check.name: check for check in checks(overrides)}


def first_failure(overrides, **options):
    return next(check for check in checks(overrides, **options) if not check.passed)


@pytest.mark.parametrize(
    "overrides",
    [
        "profile=12-lead",
        "sim.lost_fraction=0.03",
        "sim.model=ADS1294R chip.rate_hz=1000 chip.gain=1 chip.reference=internal-4v",
        "sim.model=ADS1299-6 chip.gain=24",
        "sim.oscillator_percent=-2 sim.missed_sdatac=2 sim.power_up_s=1 sim.gain_error_percent=1.9",
        "sim.unread_frames_pulse_drdy=false sim.start_tied_high=true",
    ],
)
def test_a_sound_board_passes_every_check(overrides):
    found = by_name(overrides)
    assert [check for check in found.values() if not check.passed] == []
    assert list(found)[-1] == "beats kept"


@pytest.mark.parametrize(
    ("overrides", "name", "cause"),
    [
        ("sim.defect=no-power", "ID", "reads 00 Nothing answers"),
        ("sim.defect=low-supply", "ID", "reads 80 A chip answers so while its supplies are low"),
        ("sim.defect=low-supply sim.model=ADS1298R", "ID", "analog and digital power"),
        ("sim.defect=dout-high", "ID", "reads FF DOUT is stuck"),
        ("sim.defect=din-open", "ID", "DIN (MOSI)"),
        ("sim.defect=spi-mode", "ID", "reads 49 That is an ID shifted"),
        ("sim.defect=cs-early", "ID", "CS stays low"),
        ("sim.missed_sdatac=99", "ID", "reads C0"),
        ("sim.missed_sdatac=99 sim.id_reads_c0_in_rdatac=false", "ID", "missed SDATAC"),
        ("sim.defect=no-drdy", "DRDY rate", "DRDY does not fall"),
        ("sim.oscillator_percent=4", "DRDY rate", "+4.00%"),
        ("sim.oscillator_percent=-30", "DRDY rate", "1400 times a second"),
        ("sim.spi_clock_factor=0.5", "transfer time", "force_turbo"),
        ("pi.spi_hz=500000", "transfer time", "Raise pi.spi_hz"),
        ("profile=12-lead chip.wct=false", "electrodes", "chip.wct = true"),
        ("patient.offset_mv=450", "electrodes", "at the rail: X An input"),
        ("sim.lead_off_at_s=[1] sim.lead_off_electrode=Z-", "electrodes", "off: Z-"),
        ("sim.lead_off_at_s=[1] sim.lead_off_electrode=RL", "electrodes", "right-leg electrode"),
        ("chip.board=pieeg chip.srb1=false", "electrodes", "chip.srb1 = true"),
        ("chip.board=pieeg sim.lead_off_at_s=[1] sim.lead_off_electrode=REF", "electrodes", "REF"),
        ("chip.board=ads1298ecg-fe-xyz chip.wct=false", "electrodes", "chip.wct = true"),
        ("sim.defect=dead-inputs", "electrodes", "no signal at all"),
        ("sim.gain_error_percent=-2.2", "test signal", "-2.20%"),
        ("sim.noise_factor=0", "shorted noise", "Too quiet"),
        ("sim.noise_factor=3", "shorted noise", "Too noisy"),
        ("chip.reference=internal-4v sim.analog_supply_v=3", "reference", "not 4 V"),
        ("sim.lost_fraction=0.004 sim.lost_burst=10", "beats kept", "host is too late"),
        ("sim.late_fraction=0.1", "beats kept", "host is too late"),
        ("sim.missed_edge_fraction=0.08", "beats kept", "held off"),
        ("sim.corrupt_fraction=0.02", "stability", "corrupt"),
        ("sim.corrupt_fraction=1", "stability", "corrupt"),
        ("sim.extra_edge_fraction=0.01", "stability", "glitches"),
        ("sim.resets_at_s=[1]", "stability", "was reset"),
        ("sim.upsets_at_s=[1]", "stability", "CH1SET reads 10"),
        ("sim.stalls_at_s=[1]", "stability", "DRDY stopped"),
    ],
)
def test_the_first_failure_names_the_staged_cause(overrides, name, cause, monkeypatch):
    # Every staged fault shows within this time. A sound board is tested for the usual time.
    monkeypatch.setattr(loss_checks, "CAPTURE_S", 4.0)
    first = first_failure(overrides)
    assert first.name == name
    assert cause in f"{first.found} {first.cure}"


def test_a_dead_board_does_not_pass_the_self_tests():
    found = by_name("sim.defect=dead-inputs")
    assert not any(found[name].passed for name in ("test signal", "shorted noise", "lost frames"))


def test_the_test_signal_proves_the_count_of_lost_frames():
    words = by_name("sim.lost_fraction=0.02")["lost frames"].found.split()
    assert words[0] == words[-4]
    assert int(words[2]) % 1024 == 0
    assert int(words[0]) / int(words[2]) == pytest.approx(0.02, abs=0.005)


@pytest.mark.parametrize(("share", "burst"), [(0.03, 1), (0.004, 10)])
def test_the_share_of_beats_foretold_is_what_the_averager_then_keeps(share, burst):
    settings = load_settings(overrides=["patient.ectopic_fraction=0", "patient.burst_fraction=0"])
    uv = Patient(settings.patient.spec()).sample(np.arange(120 * 2000) / 2000)
    lost = np.repeat(np.random.default_rng(1).random(len(uv) // burst) < share, burst)
    uv[lost] = np.nan
    beats = process(ArrayRecording(uv, 2000, XYZ), settings, whole=True).result.beats
    foretold = loss_checks.kept_share(lost, 2000, settings.averaging)
    assert foretold == pytest.approx(beats.accepted / beats.detected, abs=0.08)


def busy_host(stall_ms, where):
    """Twice a second, something else takes the processor from the reader, if `where()`."""

    def wrap(hardware):
        bus, length = hardware.open()
        wait_edge, chance = bus.wait_edge, random.Random(1).random

        def late(timeout_s):
            edge = wait_edge(timeout_s)
            if chance() < 2e-9 * bus.chip.period_ns and where():
                bus.sleep(stall_ms / 1000)
            return edge

        bus.wait_edge = late
        fixed = {"origin": None, "is_real_time": False}
        return SimpleNamespace(open=lambda: (bus, length), joined=hardware.joined, **fixed)

    return wrap


def test_a_lower_rate_is_tried_and_named_if_it_cures():
    found = first_failure("averaging.bridge_ms=0.4", wrap=busy_host(0.6, lambda: True))
    assert found.name == "beats kept"
    assert found.cure.endswith("With chip.rate_hz = 1000, 100% were kept. That cures it.")


def test_a_core_of_its_own_is_tried_and_named_if_it_cures(monkeypatch):
    cores = {0, 1, 2, 3}
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(cores))
    monkeypatch.setattr(os, "sched_setaffinity", lambda _, new: cores.clear() or cores.update(new))
    found = first_failure("", wrap=busy_host(5, lambda: cores != {3}))
    assert found.cure.endswith("With pi.core = 3, 100% were kept. That cures it.")
    assert usable_cores() == [0, 1, 2, 3]


def test_a_cure_that_fails_is_not_recommended():
    found = first_failure("chip.rate_hz=1000 sim.lost_fraction=0.01 sim.lost_burst=10")
    assert found.name == "beats kept"
    assert "cures it" not in found.cure


def test_the_command_prints_a_line_per_check_or_json_alone():
    sound = hrecg("doctor", "--source", "sim")
    assert (sound.returncode, sound.stdout.count("pass  "), sound.stderr) == (0, 15, "")
    absent = hrecg("doctor", "--set", "pi.spi_bus=9", "--json")
    report = json.loads(absent.stdout)
    assert (absent.returncode, report["passed"]) == (1, False)
    assert "dtparam" in next(c["cure"] for c in report["checks"] if c["name"] == "SPI")
