"""Nothing is lost, left stale or left open without a word."""

import errno
import json
import logging
import os
import shutil
import sys
import time
from contextlib import closing

import pytest

from hrecg_daemon.daemon import finisher, loop, service
from hrecg_daemon.daemon.unit import Unit
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net.client import CommandError, Status, StudyResult
from hrecg_daemon.settings.study import StudySettings
from hrecg_daemon.studies import data_dir
from hrecg_daemon.studies.data_dir import DataDir
from hrecg_daemon.studies.event_log import read_entries
from hrecg_daemon.studies.study import Study
from tests.daemon.support import first, sketched
from tests.support import wait_for

TAKINGS = {
    "deleted": shutil.rmtree,
    "moved": lambda folder: folder.rename(folder.parent.with_name("elsewhere")),
    "samples deleted": lambda folder: (folder / "raw.dat").unlink(),
}


@pytest.mark.parametrize("how", TAKINGS)
def test_a_study_whose_folder_is_taken_away_ends_and_says_so(quick_site, how):
    with quick_site.client.messages("status", "result") as stream:
        quick_site.run_here(speed=2)
        (folder,) = wait_for(quick_site.studies)
        wait_for(quick_site.client.studies)
        TAKINGS[how](folder)
        assert any("moved or deleted" in line for line in first(stream, StudyResult).warnings)
        after = first(stream, Status, lambda m: m.disk.state == "failed")
    assert (after.study, any("moved or deleted" in w for w in after.warnings)) == (None, True)
    assert not (folder / "result.json").exists()
    assert quick_site.client.edit(quick_site.client.start(), visit="2").state == "recording"


def test_a_data_folder_that_is_made_again_is_locked_again(quick_site):
    unit, rival = quick_site.client, DataDir(StudySettings(), quick_site.data)
    quick_site.run_here("study.autostart=false", speed=1)
    unit.status()
    quick_site.data.rmdir()
    wait_for(lambda: unit.status().disk.state == "failed")
    with pytest.raises(CommandError, match="cannot be reached"):
        unit.start()
    quick_site.data.mkdir()
    wait_for(lambda: unit.status().disk.state == "ok")
    with pytest.raises(HrecgError, match="Another daemon"), rival.locked():
        pass


def test_a_daemon_whose_folder_another_has_taken_records_nothing(tmp_path):
    ours, rival = (DataDir(StudySettings(), tmp_path / "data") for _ in range(2))
    with ours.locked():
        ours.path.rmdir()
        with rival.locked():
            assert (ours.space().full, "Another daemon" in ours.space().warning) == (True, True)
        assert not ours.space().lost


def test_a_report_that_does_not_match_its_study_is_never_served(quick_site, study_copy):
    unit = quick_site.client
    assert study_copy.parent == quick_site.data
    quick_site.run_here("study.autostart=false", speed=1)
    old = unit.report("latest")
    unit.set_markers("latest", -40, 52)
    new = unit.report("latest")
    assert sketched(old)["onset_ms"] != sketched(new)["onset_ms"] == pytest.approx(-40, abs=0.5)
    for left_by_a_kill in (old, b"%PDF from a release that did not stamp them", b""):
        (study_copy / "report.pdf").write_bytes(left_by_a_kill)
        assert unit.report("latest") == new


def test_a_drawing_that_hangs_is_given_up(study_copy, tmp_path, monkeypatch, caplog):
    hanging = tmp_path / "hanging"
    hanging.write_text(f"#!{sys.executable}\nimport time\ntime.sleep(600)\n")
    hanging.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(hanging))
    monkeypatch.setattr("hrecg_daemon.review.printing.TIME_LIMIT_S", 0.2)
    with closing(finisher.Finisher()) as drawing:
        assert "could not be drawn" in drawing.redraw(study_copy).result(60)
    assert "given up after" in caplog.text


def test_spoilt_studies_stop_neither_the_list_nor_the_recovery_of_others(
    quick_site, study_copy, command
):
    empty, unreadable, odd = (
        shutil.copytree(study_copy, study_copy.with_name(name)) for name in ("0-a", "0-b", "0-c")
    )
    (empty / "study.json").write_text("")
    (empty / "events.jsonl").write_text('{"kind":"start","index":0}\n')
    (unreadable / "SHA256SUMS").unlink()
    (unreadable / "SHA256SUMS").mkdir()
    manifest = json.loads((odd / "study.json").read_text())
    (odd / "study.json").write_text(json.dumps(manifest | {"sex": "\x1b[2J", "age": -1}))
    (study_copy / "SHA256SUMS").unlink()
    (study_copy / "report.pdf").touch()
    quick_site.run_here("study.autostart=false", speed=1)
    wait_for(Study(study_copy).checksums, 600)
    states = dict.fromkeys(("0-a", "0-b", "0-c"), "damaged") | {study_copy.name: "finished"}
    assert {study.id: study.state for study in quick_site.client.studies()} == states
    status, out, _ = command("study", "list", "--data-dir", quick_site.data)
    assert (status, out.count(" damaged  "), "\x1b" in out) == (0, 3, False)


def test_damaged_checksums_are_not_replaced_by_ones_that_vouch_for_anything(quick_site, study_copy):
    (study_copy / "SHA256SUMS").write_text("spoilt")
    quick_site.run_here("study.autostart=false", speed=1)
    quick_site.client.report("latest")
    assert (study_copy / "SHA256SUMS").read_text() == "spoilt"


def test_paging_through_studies_opens_each_folder_once(tmp_path, monkeypatch):
    for number in range(200):
        (folder := tmp_path / f"20300101-000000-{number:03}00").mkdir()
        for name in ("study.json", "raw.dat"):
            (folder / name).touch()
    opened, data = [], DataDir(StudySettings(), tmp_path)
    monkeypatch.setattr(data_dir, "is_study", lambda folder: not opened.append(folder))
    assert all(len(data.studies()) == 200 for _ in range(20))
    assert data.find(folder.name).folder == data.find("latest").folder == folder
    assert len(opened) == 201


def test_a_frozen_daemon_says_so_and_so_does_its_study(quick_site, monkeypatch, caplog):
    push = Unit.push

    def freezing(unit, block):
        time.sleep(1 if block.first_index == 4000 else 0)
        push(unit, block)

    monkeypatch.setattr(loop, "_FROZEN_S", 0.9)
    monkeypatch.setattr(Unit, "push", freezing)
    quick_site.run_here(duration_s=5).thread.join()
    assert "The daemon did not run for" in caplog.text
    assert "frozen" in [entry["what"] for entry in read_entries(*quick_site.studies(), ["notice"])]


def test_a_file_system_without_permissions_is_warned_of(quick_site, monkeypatch, caplog):
    assert DataDir(StudySettings(), quick_site.data.parent).privacy_warning() is None
    real_open = os.open

    def as_on_exfat(path, flags, mode=0o777, **more):
        if flags & os.O_TMPFILE == os.O_TMPFILE:
            raise OSError(errno.EOPNOTSUPP, "it has no nameless files")
        descriptor = real_open(path, flags, mode, **more)
        if flags & os.O_CREAT:
            os.fchmod(descriptor, 0o755)
        return descriptor

    monkeypatch.setattr(os, "open", as_on_exfat)
    quick_site.run_here("study.autostart=false", speed=1)
    assert any("can read the studies" in line for line in quick_site.client.status().warnings)
    assert "can read the studies" in caplog.text


def test_escape_codes_reach_neither_the_log_nor_the_terminal(study_copy, command, capsys):
    with service.logging_to_stderr():
        logging.getLogger("hrecg_daemon.daemon").warning("In %s", "a\x1b]0;b\x07")
    assert "In a<U+001B>]0;b<U+0007>" in capsys.readouterr().err
    folder = study_copy.rename(study_copy.with_name("a\x1b[2Jb"))
    for words in (["show", folder], ["list", "--data-dir", folder.parent], ["show", "\x1b[2J"]):
        _, out, err = command("study", *words)
        assert "[2J" in out + err
        assert not {"\x1b", "\x14"} & set(out + err)
