"""Disks, readers and subscribers that misbehave, and the unit's own button and light."""

import errno
import os
import shutil
import signal
import threading

import pytest
import wfdb
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from hrecg_daemon.acquisition.controls import Controls, Light
from hrecg_daemon.daemon.loop import light_for
from hrecg_daemon.net.client import CommandError, Missed, Samples, Status, StudyResult
from hrecg_daemon.net.messages import DiskStatus
from hrecg_daemon.recording.study_writer import StudyWriter
from hrecg_daemon.studies.study import Study
from tests.daemon.support import drain, first
from tests.net.support import status
from tests.support import wait_for

pytestmark = pytest.mark.usefixtures("quick_site")


def frames_stored(folder):
    return wfdb.rdrecord(str(folder / "raw")).sig_len


def test_a_study_ends_at_its_set_length_and_the_stream_goes_on(site):
    subscriber = site.subscribe()
    site.run_here("study.max_minutes=0.05", duration_s=5).thread.join()
    heard, (study,) = drain(subscriber), site.studies()
    assert frames_stored(study) == heard["result"][0]["frames"]["total"] == 6000
    assert Study(study).ending()["reason"] == "set length"
    assert [m["first_index"] for m in heard["samples"]] == list(range(0, 10_000, 40))
    assert heard["status"][-1]["state"] == "monitoring"


@pytest.fixture
def stuck_disk(monkeypatch):
    """Samples are not written until this is set."""
    freed, append = threading.Event(), StudyWriter.append
    monkeypatch.setattr(StudyWriter, "append", lambda *a: freed.wait(120) and append(*a))
    return freed


def test_a_stuck_disk_stalls_neither_the_stream_nor_control(site, stuck_disk):
    with site.client.messages("status") as stream:
        daemon = site.run_here(duration_s=20, real_time=True)
        site.exits.callback(stuck_disk.set)
        last = first(stream, Status, lambda m: m.stopping)
    assert (last.frames.total, last.frames.lost) == (40_000, 0)
    assert any("disk is slow" in warning for warning in site.client.status().warnings)
    stuck_disk.set()
    daemon.thread.join()
    assert frames_stored(site.studies()[0]) == 40_000


def test_a_source_that_can_wait_does_so_for_the_disk(site, stuck_disk):
    with site.client.messages("status") as stream:
        daemon = site.run_here(duration_s=5)
        site.exits.callback(stuck_disk.set)
        held = first(stream, Status, lambda m: m.seq >= 2)
    # The first frames are written with the folder itself, however many have come by then.
    first_written = frames_stored(wait_for(site.studies)[0])
    assert 0 < held.frames.total - first_written < 2000
    stuck_disk.set()
    daemon.thread.join()
    assert frames_stored(site.studies()[0]) == 10_000


def test_a_filling_disk_warns_then_ends_the_study_and_keeps_streaming(site, monkeypatch):
    free = [10**10]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: (10**11, 0, free[0]))
    with site.client.messages() as stream:
        site.run_here(speed=10)
        assert first(stream, Status, lambda m: m.frames.total).disk.state == "ok"
        free[0] = 10**8
        low = first(stream, Status, lambda m: m.disk.state == "low")
        assert low.study
        assert any("nearly full" in warning for warning in low.warnings)
        free[0] = 10**6
        assert any("cut short" in warning for warning in first(stream, StudyResult).warnings)
        assert first(stream, Status, lambda m: m.disk.state == "full" and not m.study).flowing
        with pytest.raises(CommandError, match="disk is full"):
            site.client.start()
        assert wait_for(Study(site.studies()[0]).checksums)
        assert frames_stored(site.studies()[0]) >= low.frames.total - 2000
        free[0] = 10**10
        first(stream, Status, lambda m: m.disk.free_bytes == 10**10)
        site.client.start()
        assert site.client.status().disk.state == "ok"


def test_a_disk_that_fails_from_the_start_is_reported_and_the_stream_goes_on(site, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    monkeypatch.setattr(StudyWriter, "append", fail)
    subscriber = site.subscribe()
    site.run_here(duration_s=3).thread.join()
    heard = drain(subscriber)
    last = heard["status"][-1]
    assert (last["disk"]["state"], last["frames"]["total"]) == ("failed", 6000)
    assert any("Input/output error" in warning for warning in last["warnings"])


def test_status_goes_on_by_the_wall_clock_while_no_frames_come(site):
    with site.client.messages("status") as stream:
        daemon = site.run_here(speed=1, real_time=True)
        first(stream, Status, lambda m: m.frames.total)
        os.kill(daemon.source.pid, signal.SIGSTOP)
        quiet = first(stream, Status, lambda m: not m.flowing)
        assert "No signal." in quiet.warnings[0]
        assert first(stream, Status).frames.total >= quiet.frames.total
        os.kill(daemon.source.pid, signal.SIGKILL)
        good = quiet.frames.total - quiet.frames.lost
        back = first(stream, Status, lambda m: m.frames.total - m.frames.lost > good + 1000)
    assert (back.flowing, back.source["restarts"]) == (True, 1)
    assert back.study.id == quiet.study.id
    assert back.frames.lost >= 2000


def test_a_stalled_subscriber_and_twenty_that_come_and_go_cost_no_frame(site):
    daemon = site.run_here("net.queue_messages=20", speed=20)
    with site.client.messages("samples", "raw") as stalled:
        start = first(stalled, Samples).first_index + 40
        for _ in range(20):
            with site.client.messages() as visitor:
                first(visitor, Samples)
        wait_for(lambda: site.client.status().frames.total > start + 100_000, 120)
        missed = None
        for item in stalled:
            if isinstance(item, Samples):
                assert item.first_index == start
                start += 40
                if missed:
                    break
            elif isinstance(item, Missed) and item.topic == "samples":
                assert item.frames.start == start
                missed, start = item, item.frames.stop
    last = site.client.status()
    daemon.wanted = True
    daemon.thread.join()
    assert last.frames.lost == 0
    assert frames_stored(site.studies()[0]) >= last.frames.total


def test_the_button_starts_and_stops_a_study_and_the_led_follows(site, monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", pins := MockFactory())
    lights = []
    monkeypatch.setattr(Controls, "show", lambda _, light: lights.append(light))
    site.run_here("study.autostart=false", "pi.button_gpio=5", speed=1)
    for before, studying in [(Light.WAITING, True), (Light.AVERAGING, False)]:
        wait_for(lambda light=before: lights[-1:] == [light])
        pins.pin(5).drive_low()
        pins.pin(5).drive_high()
        wait_for(lambda wanted=studying: bool(site.client.status().study) == wanted)
        wait_for(site.studies)
    wait_for(lambda: lights[-1] is Light.WAITING)


@pytest.mark.parametrize(
    ("change", "light"),
    [
        ({"state": "learning"}, Light.AVERAGING),
        ({"state": "averaging", "lead_off": ["X"]}, Light.LEAD_OFF),
        ({"state": "done", "lead_off": ["X"]}, Light.DONE),
        ({"state": "done", "flowing": False}, Light.FAULT),
        ({"disk": DiskStatus(state="full", free_bytes=0)}, Light.FAULT),
        ({"disk": DiskStatus(state="low", free_bytes=0)}, Light.WAITING),
    ],
)
def test_the_led_shows_what_matters_most(change, light):
    assert light_for(status({}).model_copy(update=change)) is light
