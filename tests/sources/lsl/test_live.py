"""The daemon on real LSL streams."""

import importlib.util
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal as filters

from hrecg_daemon.model.blocks import runs
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.studies.event_log import read_entries
from tests.daemon.support import QUICK, setting, sketch_reports
from tests.sources.lsl.support import (
    DIFFERENCES,
    ELECTRODES,
    LOOPBACK,
    heart_uv,
    pylsl,
    single_ended,
    unique_name,
)
from tests.support import find_record, wait_for

XYZ = ["X", "Y", "Z"]
PLAYER = """
import sys
from mne_lsl.lsl import set_config_content
set_config_content(sys.argv[1])

import mne, numpy
from mne_lsl.player import PlayerLSL

volts = numpy.load(sys.argv[3]).T / 1e6
info = mne.create_info([f"EX{n}" for n in range(1, 7)], 1000, "ecg")
with PlayerLSL(mne.io.RawArray(volts, info, verbose=False), name=sys.argv[2]):
    print("playing", flush=True)
    sys.stdin.read()
"""
KILLABLE = """
import sys, time
import numpy, pylsl
pylsl.set_config_content(sys.argv[1])

info = pylsl.StreamInfo(sys.argv[2], "EEG", 3, 1000, "double64", "killable")
info.set_channel_labels(["X", "Y", "Z"])
info.set_channel_units("microvolts")
outlet = pylsl.StreamOutlet(info)
zero_s = float(sys.argv[3])
sent = round((pylsl.local_clock() - zero_s) * 1000)
while True:  # Each sample holds its own place, so that the recording shows where it was put.
    time.sleep(0.01)
    due = numpy.arange(sent, round((pylsl.local_clock() - zero_s) * 1000))
    if len(due):
        outlet.push_chunk(numpy.column_stack([due, -due, 2 * due]), zero_s + due[-1] / 1000)
        sent = due[-1] + 1
"""


@pytest.fixture
def site(site):
    pylsl()
    site.prepare = sketch_reports
    return site


def result_of(study):
    return json.loads((study / "result.json").read_bytes())


def recorded_uv(study):
    """By the wfdb library, which gives NaN for a lost frame."""
    return 1000 * wfdb.rdrecord(str(study / "raw")).p_signal


def frank_uv(data_dir, name):
    header = find_record(data_dir, name)
    record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["vx", "vy", "vz"])
    return header, 1000 * record.p_signal


def status_when(site, condition):
    return wait_for(lambda: condition(status := site.client.status()) and status)


def test_a_ptb_record_as_six_electrodes_with_hum_gives_the_files_result(
    site, sender, command, data_dir
):
    header, uv = frank_uv(data_dir, "s0303lre")
    amplifier = sender(ELECTRODES)
    options = "--leads", DIFFERENCES, "--duration", len(uv) / 1000
    daemon = site.run(*options, source=f"lsl:{amplifier.name}")
    amplifier.wait_for_listener()
    amplifier.send(single_ended(uv))
    assert daemon.wait() == 0, site.log

    (study,) = site.studies()
    live = result_of(study)
    of_file = json.loads(command("analyze", header, "--json")[1])["late_potentials"]
    assert live["late_potentials"]["verdict"] == of_file["verdict"] != "indeterminate"
    assert live["late_potentials"]["fqrs_ms"] == pytest.approx(of_file["fqrs_ms"], abs=2)
    assert (live["frames"]["lost"], live["droop_corrected"]) == (0, False)
    assert (live["stream"]["name"], live["stream"]["smallest_loss_ms"]) == (amplifier.name, 1)
    assert "is an estimate" in " ".join(live["warnings"])
    assert json.loads(command("analyze", study, "--json")[1]) == live


def test_mne_lsls_player_gives_the_files_result(site, command, data_dir, tmp_path):
    """The player keeps real time, so the record is a quiet one and few beats are asked for."""
    if not importlib.util.find_spec("mne_lsl"):
        pytest.skip("mne-lsl is missing: pip install mne-lsl")
    header, uv = frank_uv(data_dir, "s0303lre")
    np.save(tmp_path / "electrodes.npy", single_ended(uv))
    name = unique_name()
    few = setting("averaging.min_beats=25", "averaging.max_beats=25", "criteria.min_beats=20")
    play = [sys.executable, "-c", PLAYER, LOOPBACK, name, tmp_path / "electrodes.npy"]
    with subprocess.Popen(play, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as player:
        assert "playing\n" in player.stdout
        daemon = site.run("--leads", DIFFERENCES, *few, source=f"lsl:{name}")
        wait_for(lambda: list(site.data.glob("2*/result.json")) or daemon.poll(), 180)
        daemon.terminate()
        assert daemon.wait() == 0, site.log
    (study,) = site.studies()
    live, recorded = result_of(study), recorded_uv(study)
    # The daemon joined the player part of the way in, so the file is analysed from there too.
    opening = sliding_window_view(uv[:, 0], 20) - recorded[:20, 0]
    joined_s = np.ptp(opening, axis=1).argmin() / 1000
    _, output, _ = command("analyze", header, "--json", "--from", joined_s, *few)
    of_file = json.loads(output)["late_potentials"]
    assert live["late_potentials"]["verdict"] == of_file["verdict"] != "indeterminate"
    assert live["late_potentials"]["fqrs_ms"] == pytest.approx(of_file["fqrs_ms"], abs=2)
    assert (live["origin"], live["frames"]["lost"]) == ("replayed", 0)
    assert "stamps are calculated" in " ".join(live["warnings"])


def test_a_sender_that_is_killed_and_started_again_leaves_a_gap_of_the_right_length(site):
    name = unique_name()
    send = [sys.executable, "-c", KILLABLE, LOOPBACK, name, str(pylsl().local_clock())]

    def start_sender():
        process = site.exits.enter_context(subprocess.Popen(send))
        site.exits.callback(process.kill)
        return process

    first = start_sender()
    wait_for(lambda: name in [stream.name() for stream in pylsl().resolve_streams(1)])
    daemon = site.run(source=f"lsl:{name}")
    before = status_when(site, lambda status: status.flowing and status.frames.total)
    assert (before.senses_lead_off, before.measures_impedance) == (False, False)
    first.kill()
    silent = status_when(site, lambda status: not status.flowing)
    assert silent.warnings[0].startswith("No signal.")
    start_sender()
    after = status_when(site, lambda status: status.frames.lost and status.flowing)
    assert (after.study.id, after.source["restarts"]) == (before.study.id, 1)
    daemon.send_signal(signal.SIGINT)
    assert daemon.wait() == 0, site.log

    places = recorded_uv(*site.studies())[:, 0]
    ((start, length),) = runs(np.isnan(places))
    assert places[start + length] - places[start - 1] == pytest.approx(length + 1, abs=0.1)


@pytest.mark.parametrize(
    ("labels", "rate_hz", "words"),
    [(["Z", "Y", "X"], 1000, "with other labels"), (XYZ, 2000, "at 2000 Hz in place of 1000")],
)
def test_a_stream_that_comes_back_changed_ends_the_study_with_nothing_lost(
    site, sender, labels, rate_hz, words
):
    first, uv = sender(XYZ), heart_uv(8.007)
    daemon = site.run(source=f"lsl:{first.name}")
    first.wait_for_listener()
    first.send(uv)
    status_when(site, lambda status: status.frames.total >= 8000)
    first.close()
    sender(labels, name=first.name, rate_hz=rate_hz)
    assert daemon.wait() == 2
    assert words in site.log
    (study,) = site.studies()
    assert (study / "SHA256SUMS").exists()
    assert [entry["reason"] for entry in read_entries(study, ["end"])] == ["stream changed"]
    assert recorded_uv(study) == pytest.approx(uv, abs=0.03)


def test_a_silent_stream_is_waited_for_and_markers_become_notes_and_phases(site, sender, command):
    amplifier, markers = sender([*XYZ, "SampleCounter"]), sender(["m"], rate_hz=0, kind="string")
    options = setting(f"lsl.markers={markers.name}", "lsl.phases=true", *QUICK)
    daemon = site.run("--duration", 50, *options, source=f"lsl:{amplifier.name}")
    markers.wait_for_listener()
    waiting = site.client.status()
    assert (waiting.flowing, waiting.study) == (False, None)
    with pytest.raises(HrecgError, match="No signal has come yet"):
        site.client.start()
    with pytest.raises(HrecgError, match="cannot measure impedance"):
        site.client.impedance()

    texts = {21.5: "=drug <b>\x1b[2J\nZoë", 44: "rest", 47.25: "rest"}
    for time_s, text in texts.items():
        markers.outlet.push_sample([text], amplifier.zero_s + time_s)
    for number in range(2000):
        markers.outlet.push_sample([f"flood {number}"], amplifier.zero_s + 49 + number / 4000)
    counts = status_when(site, lambda status: status.source["markers"] == 2003).source
    kept = np.delete(np.arange(50_000), np.s_[30_000:30_007])
    amplifier.send(np.column_stack([heart_uv(50), np.arange(50_000)])[kept], kept)
    assert daemon.wait() == 0, site.log

    (study,) = site.studies()
    notes = [(note["index"], note["text"]) for note in read_entries(study, ["note"])]
    assert notes[:3] == [(21_500, "=drug <b> [2J Zoë"), (44_000, "rest"), (47_250, "rest")]
    assert 100 <= len(notes) == 2003 - counts["markers_dropped"] < 500
    told = [entry["message"] for entry in read_entries(study, ["notice"])]
    assert f"{counts['markers_dropped']} markers were not kept" in " ".join(told)
    phases = [(phase["index"], phase["name"]) for phase in read_entries(study, ["phase"])]
    assert phases[:3] == [(21_500, "=drug <b> [2J Zoë"), (44_000, "rest"), (47_250, "rest 2")]
    assert runs(np.isnan(recorded_uv(study)[:, 0])) == [(30_000, 7)]
    live = result_of(study)
    assert (live["stream"]["counter"], live["stream"]["smallest_loss_ms"]) == (
        "SampleCounter",
        None,
    )
    assert "estimate" not in " ".join(live["warnings"])
    again = json.loads(command("analyze", study, "--json")[1])
    assert again == live | {"phases": again["phases"]}
    assert again["phases"]["measures"]["=drug <b> [2J Zoë"]["end_s"] == 44


@pytest.mark.parametrize(
    ("taps", "words", "autostart"),
    [
        (filters.iirnotch(50, 30, 1000), "50 Hz notch", "true"),
        (filters.butter(4, 100, fs=1000), "low-pass", "false"),
    ],
)
def test_an_undeclared_filter_is_named_at_the_bedside_within_half_a_minute(
    site, sender, data_dir, taps, words, autostart
):
    _, uv = frank_uv(data_dir, "s0303lre")
    amplifier = sender(XYZ)
    site.run(*setting(f"study.autostart={autostart}"), source=f"lsl:{amplifier.name}")
    amplifier.wait_for_listener()
    amplifier.send(filters.lfilter(*taps, uv[:30_000], axis=0))
    status = status_when(site, lambda status: status.frames.total == 30_000)
    assert status.state != "done"
    assert words in " ".join(status.warnings)


@pytest.mark.parametrize(
    ("unit", "scale", "words"),
    [
        ("", 1, "has no unit"),
        ("microvolts", 1e-6, "Try --unit V"),
        ("INT_16", 10, "size of a code"),
    ],
)
def test_a_unit_is_never_guessed(site, sender, unit, scale, words):
    amplifier = sender(XYZ, unit=unit)
    daemon = site.run(source=f"lsl:{amplifier.name}")
    if unit == "microvolts":
        amplifier.wait_for_listener()
        amplifier.send(scale * heart_uv(4))
    assert daemon.wait() == 2
    assert words in site.log
    assert site.studies() == []


def test_info_says_which_streams_are_fit_and_two_of_one_name_are_an_error(site, sender, command):
    good, eeg = sender(XYZ), sender(["Fp1", "Cz", *ELECTRODES], rate_hz=2048)
    slow = sender(["Trig1", *ELECTRODES], rate_hz=512)
    events, twin = sender(["m"], rate_hz=0, kind="string"), sender(XYZ)
    sender(XYZ, name=twin.name)
    listed = {s["name"]: s for s in json.loads(command("info", "lsl", "--json")[1])["streams"]}
    assert (listed[good.name]["fit"], listed[good.name]["leads"]) == (True, XYZ)
    assert listed[eeg.name]["fit"]
    assert "--leads" in listed[eeg.name]["advice"]
    for stream, words in ((slow, "BioSemi"), (events, "lsl.markers"), (twin, "2 LSL streams")):
        assert not listed[stream.name]["fit"]
        assert words in listed[stream.name]["problem"]

    assert site.run(source=f"lsl:{twin.name}").wait() == 2
    assert "2 LSL streams are called" in site.log
    _, shown, _ = command("info", f"lsl:{eeg.name}", "--leads", DIFFERENCES)
    assert "Leads that would be analysed: X, Y, Z" in shown
    assert "unit could not be checked" in shown
