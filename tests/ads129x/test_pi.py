"""The real spidev, gpiod and gpiozero, over a stand-in for the kernel."""

import json
import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from ads129x import ChipError, pi
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.sources.opening import plan
from tests.acquisition.support import RAMP, Stream, misnumbering, sim_bus
from tests.support import hrecg, wait_for

RESET, PWDN, START = 24, 23, 22
# Real-time priority would starve the thread that plays the kernel.
QUICK = ["--set", "pi.priority=0", "--set", "chip.rate_hz=1000"]
IMPORTS = """
import sys
from ads129x import Config, Device
from ads129x.pi import PiBus, Wiring
from hrecg_daemon.acquisition.controls import Controls, Light
from hrecg_daemon.settings.acquisition import PiSettings
"""
BRIEF_DOCTOR = """
from hrecg_daemon.acquisition import loss_checks
from hrecg_daemon.cli.app import main
loss_checks.CAPTURE_S = 3.0
main()
"""
"""Runs the command with its longest capture cut short, since each frame is slow to read here."""


def board(name, *overrides):
    settings = load_settings(overrides=[f"chip.board={name}", *overrides])
    return plan("sim", settings).hardware.open()[0]


def python(code):
    return [sys.executable, "-c", IMPORTS + textwrap.dedent(code)]


def run_python(kernel, code, *arguments):
    command = [*python(code), *arguments]
    return subprocess.run(command, env=kernel.env, capture_output=True, text=True)


def history(kernel, gpio):
    return [high for high, _ in kernel.levels[gpio]]


@pytest.mark.parametrize(
    ("header", "name", "drdy", "edges"),
    [
        ("gpiochip0", "xyz", 25, 0),
        ("gpiochip4", "ads1298ecg-fe-xyz", 25, 2**31),
        ("gpiochip15", "pieeg", 26, 2**32),
    ],
)
def test_the_doctor_passes_each_board_on_each_chip_as_the_count_of_edges_wraps(
    pi_with, header, name, drdy, edges
):
    # The count wraps in the middle of the capture from which lost frames are counted.
    bus = board(name, f"sim.first_edge_number={max(edges - 4000, 1)}")
    kernel = pi_with(bus, header, drdy=drdy)
    options = ["--json", "--set", f"chip.board={name}", *QUICK]
    done = run_python(kernel, BRIEF_DOCTOR, "doctor", *options)
    checks = {check["name"]: check for check in json.loads(done.stdout)["checks"]}
    assert [check for check in checks.values() if not check["passed"]] == []
    assert checks["GPIO chip"]["found"] == f"/dev/{header}"
    assert checks["lost frames"]["found"].startswith("0 of ")
    assert {"service user", "clock", "beats kept"} <= checks.keys()


@pytest.mark.parametrize(
    ("header", "edges", "burst"),
    [("gpiochip0", 2**32, 1), ("gpiochip4", 2**31, 40), ("gpiochip15", 2**31, 1)],
)
def test_a_study_holds_every_frame_in_its_place_as_the_count_of_edges_wraps(
    pi_with, tmp_path, header, edges, burst
):
    bus = sim_bus(RAMP, lost_fraction=0.05, lost_burst=burst, first_edge_number=edges - 2000)
    kernel = pi_with(bus, header)
    ends = ["--publish", "tcp://127.0.0.1:*", "--control", "tcp://127.0.0.1:*"]
    wired = ["--set", "pi.priority=0", "--set", "pi.button_gpio=17", "--set", "pi.led_gpio=27"]
    done = hrecg(
        *("run", "--source", "spi", "--duration", 2, "--data-dir", tmp_path, *ends, *wired),
        env=kernel.env,
    )
    assert done.returncode == 0, done.stderr
    recording = open_recording(next(tmp_path.glob("2*")))
    stream = Stream(recording.info).add(recording.blocks())
    unread = [index for frames in bus.chip.unread for index in frames if index < 4000]
    assert np.flatnonzero(stream.lost).tolist() == unread != []
    assert abs(misnumbering(stream, 2000)).max() < 0.4
    assert (stream.frames, recording.info.origin) == (4000, "device")
    assert history(kernel, 27)[:3] == [False, True, False]


@pytest.mark.parametrize("keeps_outputs", [True, False])
def test_claiming_and_releasing_the_pins_disturbs_nothing(pi_with, keeps_outputs):
    kernel = pi_with(sim_bus(), keeps_outputs=keeps_outputs)
    done = run_python(
        kernel,
        """
        for _ in range(2):
            bus = PiBus(Wiring())
            Device(bus)
            bus.close()
        PiBus(Wiring())  # And this program dies with them.
        """,
    )
    assert done.returncode == 0, done.stderr
    wait_for(lambda: not kernel.lines)
    assert history(kernel, PWDN) == [False, True]
    assert history(kernel, RESET) == [False, True, *[False, True] * 2]
    assert history(kernel, START) == [False]
    assert kernel.levels[RESET][2][1] - kernel.levels[PWDN][1][1] >= 1e9


def test_the_button_and_the_led_are_on_the_headers_chip(pi_with):
    kernel = pi_with(sim_bus(), "gpiochip15")
    code = """
        import time
        controls = Controls(PiSettings(button_gpio=17, led_gpio=27))
        controls.show(Light.DONE)
        while not controls.pressed():
            time.sleep(0.01)
        controls.close()
    """
    with subprocess.Popen(python(code), env=kernel.env) as program:
        try:
            wait_for(lambda: history(kernel, 27) == [False, True])
            assert program.poll() is None
            assert kernel.lines[17].debounce_us == 50_000
            kernel.press(17)
            assert program.wait(60) == 0
        finally:
            program.kill()
    assert history(kernel, 27) == [False, True, False]


def test_drdy_on_the_wrong_gpio_is_told(pi_with):
    done = hrecg("doctor", "--json", *QUICK, env=pi_with(sim_bus(), drdy=26).env)
    last = json.loads(done.stdout)["checks"][-1]
    assert (done.returncode, last["name"]) == (1, "DRDY rate")
    assert "its GPIO number" in last["cure"]


def test_a_pin_that_is_held_is_named_and_the_others_are_let_go(pi_with):
    done = run_python(
        pi_with(sim_bus()),
        """
        held = Controls(PiSettings(led_gpio=23, pwdn_gpio="none"))
        both = PiSettings(button_gpio=17, led_gpio=23, pwdn_gpio="none")
        for claim in lambda: PiBus(Wiring()), lambda: Controls(both):
            try:
                claim()
            except Exception as error:
                print(error)
        held.close()
        Controls(both).close()
        PiBus(Wiring()).close()
        """,
    )
    assert done.returncode == 0, done.stderr
    for line, use in zip(done.stdout.splitlines(), ["PWDN", "the LED"], strict=True):
        assert line.startswith(f"Cannot use GPIO23 for {use}")
        assert "stop hrecg" in line


def test_all_that_is_missing_is_told_at_once(monkeypatch, tmp_path):
    (tmp_path / "gpiochip0").touch()
    monkeypatch.setattr(pi, "DEVICES", tmp_path)
    monkeypatch.setitem(sys.modules, "gpiod", object())  # Debian 12's 1.6 lacks request_lines.
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(ChipError, match=r"too old: .*gpiod.*dtparam=spi=on.*usermod -aG spi,gpio"):
        pi.PiBus(pi.Wiring())
