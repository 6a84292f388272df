import functools
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from hrecg_daemon.acquisition import process, source
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.model.blocks import LeadSystem, runs
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.model.leads import INDEPENDENT, XYZ
from hrecg_daemon.sources.opening import open_source, simulate
from tests.acquisition.made import Made
from tests.acquisition.support import Stream, tone
from tests.support import find_record, wait_for


def opened(*overrides, profile=None, speed=None, **options):
    settings = load_settings(profile=profile, overrides=overrides)
    return open_source("sim", settings, speed=speed, **options)


def to_the_end(reading):
    with reading:
        return Stream(reading.info).read(reading, lambda: reading.ended)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_the_process_gives_what_simulate_gives_and_counts_it():
    reading = opened("sim.lost_fraction=0.02", duration_s=3)
    stream = to_the_end(reading)
    recording = simulate(load_settings(overrides=["sim.lost_fraction=0.02"]), duration_s=3)
    expected = Stream(recording.info).add(recording.blocks())
    assert np.array_equal(stream.lost, expected.lost)
    assert stream.uv == pytest.approx(expected.uv, abs=0.1)
    assert reading.info.origin == recording.info.origin == "simulated"
    assert (reading.health().frames, reading.health().lost) == (6000, expected.lost.sum())


def test_at_speed_1_frames_carry_true_utc_and_never_come_early():
    before_ns = time.time_ns()
    stream = to_the_end(opened(speed=1, duration_s=0.5))
    assert before_ns < stream.blocks[0].time_ns < time.time_ns() - 0.499e9


def test_a_daemon_that_stops_reading_loses_frames_at_speed_1_and_knows(monkeypatch):
    monkeypatch.setattr(process, "_PIPE_BYTES", 8192)
    with opened(speed=1) as reading:
        stream = Stream(reading.info)
        stream.read(reading, lambda: stream.frames)
        while not stream.lost.any():
            time.sleep(0.5)
            frames = stream.frames
            stream.read(reading, lambda: stream.frames > frames + 400)  # noqa: B023
        assert reading.health().lost == stream.lost.sum()


def test_at_other_speeds_the_reader_waits_for_the_daemon(monkeypatch):
    monkeypatch.setattr(process, "_PIPE_BYTES", 8192)
    reading = opened(speed=50, duration_s=5)
    time.sleep(0.5)
    assert not to_the_end(reading).lost.any()


def test_on_the_true_clock_a_reader_that_is_held_up_loses_those_frames():
    with opened("sim.true_clock=true", "pi.priority=0", speed=1) as reading:
        stream = Stream(reading.info)
        stream.read(reading, lambda: stream.frames)
        os.kill(reading.pid, signal.SIGSTOP)
        time.sleep(0.3)
        os.kill(reading.pid, signal.SIGCONT)
        until_ns = time.time_ns() + 0.2e9
        stream.read(reading, lambda: stream.blocks[-1].time_ns > until_ns)
    assert max(count for _, count in runs(stream.lost)) >= 500


def test_real_time_is_taken_or_its_refusal_is_a_warning():
    with opened("sim.true_clock=true", speed=1) as reading:
        stream = Stream(reading.info)
        stream.read(reading, lambda: stream.frames)
        granted = os.sched_getscheduler(reading.pid) == os.SCHED_FIFO
    assert granted != any("priority was refused" in notice.message for notice in stream.notices)


@pytest.mark.parametrize("exists", [True, False])
def test_the_reader_keeps_to_its_core_or_says_why_not(exists):
    cores = os.sched_getaffinity(0)
    core = max(cores) if exists else 1023
    with opened("sim.true_clock=true", "pi.priority=0", f"pi.core={core}", speed=1) as reading:
        stream = Stream(reading.info)
        stream.read(reading, lambda: stream.frames)
        assert os.sched_getaffinity(reading.pid) == ({core} if exists else cores)
    assert exists != any("Set pi.core to one of" in notice.message for notice in stream.notices)


def test_when_every_input_is_off_the_right_leg_is_pointed_to_once():
    staged = "sim.lead_off_at_s=[0.2]", "sim.lead_off_electrode=RL"
    stream = to_the_end(reading := opened(*staged, duration_s=1))
    assert stream.kinds == ["electrodes"]
    assert "right-leg electrode" in stream.notices[0].message
    assert reading.health().all_off
    assert stream.lead_off[500:].all()


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_a_dead_or_hung_reader_is_restarted_and_the_signal_goes_on_in_its_place(blow, monkeypatch):
    with opened(replay=Made(frames=10**6, frequency_hz=3)) as reading:
        stream, first_pid = Stream(reading.info), reading.pid
        stream.read(reading, lambda: stream.frames)
        os.kill(first_pid, blow)
        if blow == signal.SIGSTOP:
            monkeypatch.setattr(source, "_HUNG_S", 0.3)
        stream.read(reading, lambda: "restart" in stream.kinds)
        monkeypatch.undo()
        assert reading.health().recovering
        stream.read(reading, lambda: "recovered" in stream.kinds)
        stream.read(reading, lambda: stream.frames > stream.notices[-1].index + 2000)
        assert reading.health().counters["restarts"] == 1
    assert not is_running(first_pid)
    assert len(runs(stream.lost)) == 1
    error_uv = (stream.uv[:, 0] - tone(3)(np.arange(stream.frames) / 2000))[~stream.lost]
    assert np.ptp(error_uv[50:]) < 25  # Half a period of the tone's slope, and noise.


def test_recovery_is_bounded(monkeypatch):
    with opened("sim.stalls_at_s=[0.1]", "sim.stall_s=1e6", speed=1) as reading:
        stream = Stream(reading.info)
        stream.read(reading, lambda: stream.notices)
        assert (reading.health().flowing, reading.health().recovering) == (False, True)
        assert "DRDY" in reading.health().trouble
        monkeypatch.setattr(source, "RECOVERY_S", 0.5)
        stream.read(reading, lambda: not reading.health().recovering)
        assert not reading.health().flowing


def test_stop_gives_the_frames_that_were_sent_and_then_ends():
    with opened() as reading:
        pid = reading.pid
        select.select([reading], [], [], 60)
        reading.stop()
        stream = Stream(reading.info).read(reading, lambda: reading.ended)
        assert stream.frames == reading.health().frames > 0
        assert not is_running(pid)


DAEMON = """
import os, time
from hrecg_daemon.sources.opening import open_source
from hrecg_daemon.assembly.load import load_settings
source = open_source("sim", load_settings(), speed=None)
try:
    print(source.pid, flush=True)
    time.sleep(100)
except KeyboardInterrupt:
    os.kill(source.pid, 0)
    print("interrupted", flush=True)
    os._exit(0)
"""


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_the_reader_is_light_and_does_not_outlive_the_daemon(blow):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    restore = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    command = [sys.executable, "-c", DAEMON]
    with subprocess.Popen(command, process_group=0, preexec_fn=restore, **pipes) as daemon:
        pid = int(daemon.stdout.readline())
        libraries = Path(f"/proc/{pid}/maps").read_text()
        os.killpg(daemon.pid, blow)
        assert daemon.communicate(timeout=60)[1] == ""
    wait_for(lambda: not is_running(pid))
    assert "/numpy/" in libraries
    assert not any(f"/{name}" in libraries for name in ("scipy/", "pandas/", "pydantic"))


def test_with_no_hardware_one_message_says_what_is_missing():
    with pytest.raises(HrecgError, match=r"no /dev/spidev9\.3.*dtparam=spi=on"):
        open_source("spi", load_settings(overrides=["pi.spi_bus=9", "pi.spi_device=3"]))


@pytest.mark.parametrize(
    ("overrides", "options", "words"),
    [
        (["sim.model=ADS1299", "chip.gain=3"], {}, "ADS1299 has no gain of 3"),
        (["sim.true_clock=true"], {"speed": 2}, "--speed"),
        ([], {"speed": 0}, "--speed"),
        ([], {"duration_s": float("nan")}, "--duration"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing_open(overrides, options, words):
    before = len(list(Path("/proc/self/fd").iterdir()))
    with pytest.raises(InputError, match=words):
        opened(*overrides, **options)
    assert len(list(Path("/proc/self/fd").iterdir())) <= before


def test_a_replay_keeps_high_frequencies_and_ends_with_the_recording():
    reading = opened(replay=Made(frames=2001, frequency_hz=250, warnings=("Short.",)))
    stream = to_the_end(reading)
    expected_uv = np.sinc(250 / 2000) ** 3 * tone(250)(np.arange(4002) / 2000)
    assert stream.frames == 4002
    assert (stream.uv[:, 0] - expected_uv)[100:-100].std() < 1.3
    assert (stream.info.lead_system, stream.info.origin) == (LeadSystem.FRANK, "replayed")
    assert reading.warnings == ("Short.",)


@pytest.mark.parametrize(
    ("rate_hz", "expected"), [(2000, [(0, 1), (699, 3)]), (1000, [(0, 2), (1398, 6)])]
)
def test_a_recordings_missing_samples_become_lost_frames(rate_hz, expected):
    stream = to_the_end(opened(replay=Made(rate_hz, missing=(0, 699, 700, 701))))
    assert runs(stream.lost) == expected


@pytest.mark.parametrize(
    ("profile", "leads", "expected"),
    [
        ("12-lead", ("MLII", "V5"), ("MLII", "V5")),
        ("12-lead", INDEPENDENT + XYZ, INDEPENDENT),
        ("xyz", INDEPENDENT + XYZ, XYZ),
    ],
)
def test_a_replay_has_the_recordings_leads_as_far_as_they_fit(profile, leads, expected):
    stream = to_the_end(reading := opened(profile=profile, replay=Made(frames=200, leads=leads)))
    assert stream.info.leads == expected
    assert stream.uv.std(axis=0) == pytest.approx(673, abs=5)
    assert len(reading.warnings) == (leads != expected)


def test_a_recording_too_slow_for_the_measures_is_not_passed_off_as_2_khz():
    source = opened(replay=Made(rate_hz=360, frames=36))
    stream = to_the_end(source)
    assert stream.frames == 200
    assert "sampled at 360 Hz" in source.warnings[0]
    assert source.info.signal_rate_hz == 360


def test_a_file_that_turns_bad_ends_the_replay_with_its_message():
    stream = to_the_end(opened(replay=Made(frames=10_000, fails_at=2100)))
    assert stream.notices[-1].message == "Line 9 is not a number."
    assert 3500 < stream.frames <= 4200


def test_a_ptb_record_comes_through_the_chip_as_it_was(data_dir):
    import wfdb

    header = find_record(data_dir / "ptbdb", "s0010_re")
    stream = to_the_end(opened(replay=functools.partial(open_recording, header), duration_s=5))
    record = wfdb.rdrecord(header.with_suffix(""), channel_names=["vx", "vy", "vz"], sampto=5000)
    assert (stream.uv[::2] - 1000 * record.p_signal).std(axis=0).max() < 2
