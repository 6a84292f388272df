"""Whose study it is: its details, its date, and what is shown and fetched under its name."""

import json
import time
from datetime import datetime

import pytest

from hrecg_daemon.daemon import dates
from hrecg_daemon.net.client import CommandError, Status, StudyResult
from hrecg_daemon.review.answers import described
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study
from tests.daemon.support import QUICK, first, sketched
from tests.support import wait_for

IDLE = ("study.autostart=false", "study.max_minutes=600", *QUICK)


def to_result(unit, subject):
    study = unit.start(subject)
    wait_for(lambda: unit.status().state == "done", 300)
    return study


def test_details_are_given_at_the_start_and_corrected_with_who_asked(quick_site, command):
    site, unit, remote = quick_site, quick_site.client, ["--control", quick_site.control]
    site.run_here(*IDLE, speed=20)
    unit.status()
    typed = ["--subject", "S-01", "--visit", "1", "--age", "61", "--sex", "F", "--operator", "op-1"]
    study = command("study", "start", *typed, *remote)[1].strip()
    assert command("study", "edit", "latest", "--subject", "S-001", "--by", "op-2", *remote)[0] == 0
    status = unit.status()
    assert status.origin == "simulated"
    assert (status.study.subject, status.study.age, status.study.sex) == ("S-001", 61, "female")
    assert wait_for(lambda: unit.snapshot().result, 300).subject == "S-001"
    unit.set_markers(study, -50, 60, by="reader-1")

    # With no word to the daemon.
    Editor(site.data / study, "op-3").edit_details({"subject": "S-002", "age": ""})
    wait_for(lambda: unit.status().study.subject == unit.snapshot().result.subject == "S-002")
    (listed,) = unit.studies()
    assert (listed.subject, listed.visit, listed.age) == ("S-002", "1", None)
    assert listed.origin == "simulated"
    assert sketched(unit.report(study))["subject"] == "S-002"
    stored, key = Study(site.data / study), unit.whoami().name
    assert stored.manifest.subject == "S-01"
    assert [(change.kind, change.by) for change in ResultFolder(stored.folder).journal.changes] == [
        ("details", f"op-2 ({key})"),
        ("markers", f"reader-1 ({key})"),
        ("details", "op-3"),
    ]
    with pytest.raises(CommandError, match="needs one of"):
        unit.edit(study)


def test_a_stored_study_is_edited_with_no_daemon_and_stays_sealed(study_copy, command):
    here = ["--data-dir", study_copy.parent]
    for name, visit in [("latest", "1"), (study_copy.name, "2"), (study_copy, "=3")]:
        status, out, _ = command("study", "edit", name, "--visit", visit, "--json", *here)
        assert (status, json.loads(out)["visit"]) == (0, visit)
    for bad in ([], ["--age", "old"], ["--age", "131"], ["--sex", "x"], ["--visit", "\x1b[2J"]):
        status, _, err = command("study", "edit", "latest", *bad, *here)
        assert (status, err.count("\n"), "\x1b" in err) == (2, 1, False)
    details = described(ResultFolder(study_copy))
    assert (details["subject"], details["visit"], details["checksums"]) == (
        "Zoë Müller",
        "=3",
        "ok",
    )


def test_after_stop_the_last_verdict_is_not_the_live_signals(quick_site, command):
    unit, remote = quick_site.client, ["--control", quick_site.control]
    quick_site.run_here(*IDLE, speed=40)
    study = to_result(unit, "S-001")
    assert unit.snapshot().current
    assert "Filtered QRS" in command("study", "status", *remote)[1]
    unit.stop()
    late = unit.snapshot()
    assert (late.current, late.result.study, late.result.subject) == (False, study, "S-001")
    assert unit.status().own(late.average) is None
    shown = command("study", "status", *remote)[1]
    assert "Filtered QRS" not in shown
    assert study not in shown


def test_fetch_never_replaces_another_studys_result(quick_site, command, tmp_path):
    unit, out = quick_site.client, tmp_path / "out"
    quick_site.run_here(*IDLE, speed=40)
    one, _, two = to_result(unit, "S-001"), unit.stop(), to_result(unit, "S-002")

    def fetch(study):
        return command("study", "fetch", study, "--out", out, "--control", quick_site.control)[0]

    assert (fetch(one), fetch(two), fetch(one)) == (0, 2, 0)
    unit.set_markers(one, -50, 60)
    (out / "source.json").unlink()  # As an earlier release left it.
    assert (fetch(two), fetch(one)) == (2, 0)
    report = sketched((out / "report.pdf").read_bytes())
    assert (report["subject"], report["onset_ms"]) == ("S-001", -50)


@pytest.mark.parametrize(("step_s", "clock"), [(86_400, "corrected"), (-86_400, "unsure")])
def test_a_date_from_an_unset_clock_is_unsure_until_time_arrives(
    quick_site, command, monkeypatch, step_s, clock
):
    monkeypatch.setattr(dates, "is_synchronised", lambda: False)
    jump = ["sim.wall_jumps_at_s=[3]", f"sim.wall_jump_s={step_s}"]
    with quick_site.client.messages("status", "result") as stream:
        daemon = quick_site.run_here(*jump, duration_s=5)
        assert dates.CLOCK_UNSURE_WARNING in first(stream, Status, lambda m: m.study).warnings
        first(stream, StudyResult)
    daemon.thread.join()
    study = Study(quick_site.studies()[0])
    moved_s = (ResultFolder(study.folder).started - study.manifest.started).total_seconds()
    assert (study.manifest.clock, ResultFolder(study.folder).clock) == ("unsure", clock)
    assert moved_s == pytest.approx(max(step_s, 0), abs=0.1)
    listed = command("study", "list", "--data-dir", quick_site.data)[1]
    assert ("is unsure" in listed) == (clock == "unsure")


def test_a_time_servers_word_settles_the_dates_of_earlier_studies(quick_site, monkeypatch):
    monkeypatch.setattr(dates, "is_synchronised", lambda: False)
    unit = quick_site.client
    quick_site.run_here(speed=1)
    wait_for(unit.studies)
    unit.stop()
    monkeypatch.setattr(dates, "is_synchronised", lambda: True)
    (early,) = wait_for(lambda: [s for s in unit.studies() if s.clock == "corrected"])
    assert datetime.fromisoformat(early.started) == Study(quick_site.studies()[0]).manifest.started
    assert unit.edit(unit.start(), visit="2").clock == "set"


def test_a_clock_that_is_behind_the_last_study_is_unsure(monkeypatch):
    monkeypatch.setattr(dates, "is_synchronised", lambda: None)
    now_ms = round(1000 * time.time())
    assert [dates.Dates(2000).clock(ms) for ms in (now_ms, now_ms + 3_600_000)] == [None, "unsure"]
