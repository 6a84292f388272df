"""`hrecg run` as a process, heard by plain ZeroMQ."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import wfdb

from hrecg_daemon.net.client import Samples, Status
from tests.daemon.support import QUICK, drain, first, processes_of, setting
from tests.support import ROOT, find_record, hrecg, wait_for

ENVELOPE = ("v", "unit", "run", "seq", "study", "subject", "visit")
FILES = {"raw.hea", "raw.dat", "result.json", "beats.csv", "average.csv", "report.pdf"}


def stored_result(study):
    return json.loads((study / "result.json").read_text())


@pytest.mark.usefixtures("quick_site")
def test_the_manuals_subscribers_hear_a_replayed_records_result(site, data_dir):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/protocol.md").read_text(), re.S)
    scripts = [code.replace("tcp://127.0.0.1:5555", site.publish) for code in examples]
    plain, typed = ([sys.executable, "-c", script] for script in scripts)
    record = find_record(data_dir / "ptbdb", "s0303lre")
    subscriber = site.exits.enter_context(subprocess.Popen(plain, stdout=subprocess.PIPE))
    site.exits.callback(subscriber.kill)
    daemon = site.run("--speed", "max", source=f"replay:{record}")
    assert daemon.wait(300) == 0
    found = stored_result(site.studies()[0])["late_potentials"]
    assert subscriber.communicate(timeout=60)[0].decode().strip() == found["verdict"]
    assert found["fqrs_ms"] == pytest.approx(83, abs=6)  # A plain batch analysis of the file.
    assert found["lead_system"] == "frank"

    site.run("--speed", "10", *setting("study.autostart=false"))
    site.client.start()
    listener = site.exits.enter_context(
        subprocess.Popen(typed, stdout=subprocess.PIPE, env=os.environ | {"PYTHONUNBUFFERED": "1"})
    )
    site.exits.callback(listener.kill)
    assert listener.stdout.readline().strip() in (b"learning", b"averaging")
    site.client.stop()
    assert listener.wait(60) == 0


@pytest.mark.usefixtures("quick_site")
def test_a_replayed_files_warnings_reach_the_result(site, tmp_path):
    time_s = np.arange(10 * 500) / 500
    qrs_uv = 1000 * np.exp(-(((time_s % 0.8 - 0.4) / 0.012) ** 2))
    rows = [
        f"{t:.3f},{uv:.1f},{uv / 2:.1f},{-uv:.1f}" for t, uv in zip(time_s, qrs_uv, strict=True)
    ]
    file = tmp_path / "slow.csv"
    file.write_text("\n".join(["time_s,X_uV,Y_uV,Z_uV", *rows, ""]))
    assert site.run("--speed", "max", "--duration", 1, source=f"replay:{file}").wait(300) == 0
    assert "sampled at 500 Hz" in stored_result(site.studies()[0])["warnings"][0]


@pytest.mark.usefixtures("quick_site")
def test_all_six_topics_tell_the_same_story_as_the_study_on_disk(site):
    subscriber = site.subscribe()
    faults = ["sim.lost_fraction=0.005", "sim.lead_off_at_s=[14]", "sim.lead_off_s=2"]
    faults += ["sim.resets_at_s=[18]", "averaging.min_beats=20", "averaging.max_beats=20"]
    daemon = site.run("--speed", "max", "--duration", 45, "--profile", "12-lead", *setting(*faults))
    assert daemon.wait(300) == 0
    heard, (study,) = drain(subscriber), site.studies()

    assert set(heard) == {"samples", "raw", "beat", "average", "result", "status"}
    for messages in heard.values():
        assert [m["seq"] for m in messages] == list(range(len(messages)))
    assert len({(m["v"], m["unit"], m["run"]) for ms in heard.values() for m in ms}) == 1
    for topic in ("samples", "raw"):
        assert [(m["first_index"], m["count"]) for m in heard[topic]] == [
            (index, 40) for index in range(0, 90_000, 40)
        ]
    totals = {m["frames"]["total"] for m in heard["status"]}
    assert totals >= set(range(2000, 90_001, 2000))

    counts = np.vstack([np.frombuffer(m["counts"], "<i4").reshape(40, 8) for m in heard["raw"]])
    lost = [i for m in heard["raw"] for at, count in m["lost"] for i in range(at, at + count)]
    stored_uv = 1000 * wfdb.rdrecord(str(study / "raw")).p_signal
    assert np.flatnonzero(np.isnan(stored_uv[:, 0])).tolist() == lost
    assert len(lost) == heard["status"][-1]["frames"]["lost"] > 300
    sent_uv = counts * heard["raw"][0]["uv_per_count"]
    assert np.allclose(np.delete(stored_uv, lost, 0), np.delete(sent_uv, lost, 0), atol=0.01)
    assert any(m["lead_off"] and m["electrodes_off"] for m in heard["status"])
    assert '"what":"reset"' in (study / "events.jsonl").read_text().replace(" ", "")

    (result,) = heard["result"]
    live = {key: value for key, value in result.items() if key not in ENVELOPE}
    assert live == stored_result(study) == json.loads(hrecg("analyze", study, "--json").stdout)
    assert result["frames"]["total"] < 90_000  # The stream and the recording went on after it.
    counted = [m for m in heard["beat"] if m["counted"]]
    assert sum(m["accepted"] for m in counted) == result["beats"]["accepted"] == 20
    assert len(counted) == result["beats"]["detected"] < len(heard["beat"])

    final = heard["average"][-1]
    assert [m["final"] for m in heard["average"]].count(True) == final["final"] == 1
    assert final["late_potentials"] == result["late_potentials"]
    assert final["high_frequency"]["leads"] == list(final["hf_qrs"]["leads"])
    magnitude = np.frombuffer(final["magnitude_uv"], "<f4")
    trace, found = final["filtered"], result["late_potentials"]
    time_ms = trace["start_ms"] + 1000 * np.arange(len(magnitude)) / trace["rate_hz"]
    last_40 = magnitude[(time_ms > found["offset_ms"] - 40) & (time_ms <= found["offset_ms"])]
    assert np.sqrt(np.mean(last_40**2)) == pytest.approx(found["rms40_uv"], rel=0.05)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_study_and_leaves_no_process(site, number):
    address = site.control.removeprefix("ipc://") + "-notify"
    systemd = site.exits.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(address)
    systemd.settimeout(120)
    subscriber, before_ns = site.subscribe(), time.time_ns()
    daemon = site.run("--subject", "SUBJECT-7", env={"NOTIFY_SOCKET": address})
    assert systemd.recv(999) == b"READY=1"
    assert b"WATCHDOG=1" in systemd.recv(999)
    wait_for(lambda: site.client.status().frames.total)
    everyone = processes_of(daemon)
    assert len(everyone) == 2
    for pid in everyone if number == signal.SIGTERM else [daemon.pid]:  # As systemd, or Ctrl-C.
        os.kill(pid, number)
    while systemd.recv(999) != b"STOPPING=1":
        pass

    assert daemon.wait(120) == 0
    assert processes_of(daemon) == []
    heard, (study,) = drain(subscriber), site.studies()
    assert {path.name for path in study.iterdir()} >= FILES
    (result,) = heard["result"]
    assert result["late_potentials"]["verdict"] == "indeterminate"
    sent = sum(m["count"] for m in heard["samples"])
    assert result["frames"]["total"] == wfdb.rdheader(str(study / "raw")).sig_len == sent
    assert before_ns < heard["samples"][0]["time_ns"] < time.time_ns()
    assert "Traceback" not in site.log
    assert "SUBJECT-7" not in site.log


def test_a_killed_daemons_study_is_finished_by_the_next(site):
    with site.client.messages("samples", "status") as stream:
        daemon = site.run("--speed", "max")
        first(stream, Samples, lambda m: m.first_index > 30_000)
        other = ["--publish", f"{site.publish}2", "--control", f"{site.control}2"]
        second = hrecg("run", "--source", "sim", "--data-dir", site.data, *other)
        assert (second.returncode, "Another daemon" in second.stderr) == (1, True)
        site.client.stop()
        study = site.data / site.client.start()
        first(stream, Status, lambda m: m.study and m.study.id == study.name and m.beats.accepted)
        daemon.kill()
        daemon.wait()
    wait_for(lambda: not processes_of(daemon))
    assert not (study / "result.json").exists()
    frames = wfdb.rdrecord(str(study / "raw")).sig_len

    assert site.run("--duration", 0.1, *setting("study.autostart=false", *QUICK)).wait(300) == 0
    for folder in site.studies():
        assert {path.name for path in folder.iterdir()} >= FILES
    result = stored_result(study)
    assert result["frames"]["total"] == frames
    assert result["settings"]["averaging"]["min_beats"] == 100  # Its own, not the new daemon's.
    listed = json.loads(hrecg("study", "list", "--data-dir", site.data, "--json").stdout)
    assert [row["state"] for row in listed] == ["finished", "finished"]
    shown = hrecg("study", "show", study.name, "--data-dir", site.data).stdout
    assert re.search(r"Ended +interrupted\nChecksums +ok", shown)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--source", "usb"], "spi, sim, replay:FILE, lsl or lsl:NAME"),
        (["--source", "replay:absent.hea"], "absent"),
        (["--speed", "fast"], "a number, or max"),
        (["--speed", "0"], "a number"),
        (["--source", "spi", "--speed", "2"], "--speed cannot be used"),
        (["--duration", "-1"], "positive"),
        (["--subject", "a\nb"], "one line"),
        (["--set", "dc.mode=zero-phase"], "hrecg analyze"),
        (["--publish", "tcp://0.0.0.0:*"], "hrecg keys allow"),
    ],
)
def test_bad_input_is_one_message_and_begins_no_study(site, arguments, cause):
    done = hrecg("run", "--source", "sim", "--duration", 1, *site.options, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert done.stderr.count("\n") == 1
    assert site.studies() == []
