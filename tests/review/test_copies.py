"""Copies of a study: synced, fetched, analysed again, or set aside by a sync tool."""

import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from hrecg_daemon.api import analyze
from hrecg_daemon.net.client import CommandError
from hrecg_daemon.report.draft import draft_of
from hrecg_daemon.review import sync
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.fetching import fetch
from hrecg_daemon.studies.result_folder import RECOVERED, ResultFolder
from tests.daemon.support import in_process, sketch_reports, sketched
from tests.review.support import Unit

STUDY = Path(__file__).parent.parent / "studies" / "release_0_2" / "study"


@pytest.fixture
def study(tmp_path, monkeypatch):
    sketch_reports(monkeypatch.setattr)
    return shutil.copytree(STUDY, tmp_path / "unit" / "one")


@pytest.fixture
def unit(study):
    with closing(Unit(study.parent)) as made:
        yield made


@pytest.fixture
def desk(unit, tmp_path):
    (tmp_path / "desk").mkdir()
    synced(unit, tmp_path / "desk" / "one")
    return tmp_path / "desk" / "one"


def synced(unit, desk):
    (done,) = sync.sync(unit, sync.holdings(unit), desk.parent)
    return done


def again(study, out):
    return analyze(study, out=out, report=False, overrides=["trend.enabled=false"]).result


def test_the_units_acceptance_is_not_of_the_desks_markers(unit, study, desk):
    Editor(desk).set_markers(-45, 40)
    Editor(study).review("accepted")
    assert synced(unit, desk).state == "updated"
    assert ResultFolder(desk).review.decision == "unreviewed"
    assert Editor(desk).clear_markers().review.decision == "accepted"


def test_a_void_that_the_desk_overrules_is_reported_until_someone_decides_again(unit, study, desk):
    Editor(desk).review("accepted")
    Editor(study, "reader B").review("void")
    assert (done := synced(unit, desk)).state == "clash"
    assert '"void" (by reader B)' in done.problem
    assert ResultFolder(desk).problems == [done.problem]
    again(desk, out := desk.parent.with_name("out"))
    assert "a clash over its review" in ResultFolder(out).problems[0]
    Editor(desk).review("void")
    assert synced(unit, desk).state == "unchanged"


@pytest.mark.parametrize(("name", "size"), [("raw.dat", 0), ("raw.dat", 9000), ("trend.npy", 9)])
def test_a_copy_that_was_cut_is_not_unchanged(unit, desk, name, size):
    os.truncate(desk / name, size)
    done = synced(unit, desk)
    assert (done.state, name in done.problem) == ("failed", True)


def test_a_renamed_study_is_followed_and_not_copied_again(unit, desk):
    (desk.parent / "read").mkdir()
    renamed = desk.rename(desk.parent / "read" / "S01")
    unit.edit("one", age=61)
    assert synced(unit, desk).state == "updated"
    assert (desk.exists(), ResultFolder(renamed).details.age) == (False, 61)


def test_markers_made_on_what_another_has_since_changed_are_refused_by_the_unit(unit):
    seen = unit.result("one").digest
    unit.request("set_markers", study="one", onset_ms=-45, offset_ms=50, digest=seen, by="A")
    with pytest.raises(CommandError, match=r"A \(desk\) has changed"):
        unit.request("set_markers", study="one", onset_ms=-45, offset_ms=60, digest=seen)


def test_a_fetched_folder_is_whole_and_a_review_does_not_outlast_its_figures(unit, study, tmp_path):
    unit.set_markers("one", -45, 50)
    Editor(study).review("accepted")
    found = ResultFolder(out := fetch(unit, "one", tmp_path / "out"))
    assert (found.review.decision, found.notes[0].text, found.private) == (
        "accepted",
        "At rest",
        True,
    )
    assert len(found.series["trend"].rows) == 3
    assert b'"fqrs_ms": 95.0' in (out / "result.json").read_bytes()
    assert Editor(out).review("accepted").has_current_report() is False
    unit.set_markers("one", -45, 60)
    found = ResultFolder(fetch(unit, "one", out))
    assert (found.review.decision, found.result.late_potentials.fqrs_ms) == ("unreviewed", 105)
    assert found.has_current_report()


def test_a_unit_of_the_last_release_gives_a_folder_that_can_be_edited(unit, study, tmp_path):
    def older(command, request=unit.request, **arguments):
        if command == "outputs":
            raise CommandError("Unknown command 'outputs'. The commands are: ...")
        return request(command, **arguments)

    Editor(study).review("void")
    unit.request = older
    found = Editor(fetch(unit, "one", tmp_path / "out")).set_markers(-45, 50)
    assert (found.review.decision, found.details.subject) == ("void", "S01")
    assert found.result.late_potentials.rms40_uv == pytest.approx(18.91, abs=0.011)


def test_a_new_analysis_inherits_a_void_and_says_what_was_corrected_later(study, tmp_path):
    study.chmod(0o700)
    Editor(study).review("void")
    out = tmp_path / "out"
    assert "void" in again(study, out).warnings[0]
    assert (ResultFolder(out).review.decision, ResultFolder(out).problems) == ("void", [])
    assert not any(path.stat().st_mode & 0o077 for path in (out, *out.iterdir()))

    Editor(study).edit_details({"subject": "S02", "age": 61})
    Editor(study).review("accepted")
    (problem,) = ResultFolder(out).problems
    assert all(words in problem for words in ('subject "S02"', 'review "accepted"'))
    assert "S02" not in str(draft_of(ResultFolder(out), anonymize=True).outcome.result.warnings)
    again(study, out)
    found = ResultFolder(out)
    assert (found.details.subject, found.review.decision, found.problems) == (
        "S02",
        "unreviewed",
        [],
    )


@pytest.mark.parametrize(
    "name",
    [
        "journal (reader B's conflicted copy 2031-07-19).jsonl",
        "journal.sync-conflict-20310719-134756-ABCDEFG.jsonl",
        "journal-LAPTOP.jsonl",
        "journal.jsonl.conflict1",
    ],
)
def test_a_journal_that_a_sync_tool_set_aside_counts(study, name):
    Editor(study).review("void")
    (study / "journal.jsonl").rename(study / name)
    found = ResultFolder(study)
    assert (found.review.decision, name in found.problems[0]) == ("void", True)
    assert Editor(study).edit_details({"age": 61}).problems == []
    (study / name).unlink()
    assert ResultFolder(study).review.decision == "void"


def test_a_recovered_study_and_its_copies_say_so_and_have_its_notes(study, tmp_path, capsys):
    log = study / "events.jsonl"
    log.write_bytes(log.read_bytes().replace(b"set length", b"interrupted"))
    again(study, tmp_path / "out")
    for folder in (study, tmp_path / "out"):
        draft = draft_of(ResultFolder(folder))
        assert RECOVERED in draft.outcome.result.warnings
        assert draft.heading.notes[0].endswith("At rest")
        assert RECOVERED in in_process(capsys, "study", "show", folder)[1]


def test_an_id_with_a_data_folder_never_means_a_folder_here(study, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study = study.rename(study.with_name("20310719-134756-945c0"))
    here = shutil.copytree(study, tmp_path / study.name)
    for data_dir, status in ((study.parent, 0), (tmp_path / "absent", 2)):
        arguments = [study.name, "--age", 61, "--data-dir", data_dir]
        assert in_process(capsys, "study", "edit", *arguments)[0] == status
    assert (ResultFolder(study).details.age, ResultFolder(here).details.age) == (61, None)


def test_study_review_signs_the_markers_that_it_is_given_and_redraws(study, capsys):
    def review(*arguments):
        return in_process(capsys, "study", "review", study, *arguments)

    (study / "report.pdf").write_bytes(b"%PDF")
    before = ResultFolder(study).page_digest
    for bad in (
        ["good"],
        ["accepted", "--offset-ms", 9000],
        ["void", "--phase", "x", "--offset-ms", 9],
    ):
        assert review(*bad)[0] == 2
    status, out, _ = review("accepted", "--onset-ms", -45, "--offset-ms", 50, "--digest", before)
    assert (status, "accepted" in out, "95" in out) == (0, True, True)
    assert sketched((study / "report.pdf").read_bytes())["onset_ms"] == -45
    assert "has changed" in review("void", "--digest", before)[2]
    assert ResultFolder(study).review.decision == "accepted"


def test_the_list_keeps_each_id_whole_at_80_columns(study, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "80")
    name = study.rename(study.with_name("20310719-134756-945c0")).name
    Editor(study.with_name(name)).edit_details({"subject": "A rather long subject ID " * 2})
    assert name in in_process(capsys, "study", "list", "--data-dir", study.parent)[1]


def test_a_phases_markers_are_signed_and_never_pass_to_another_in_silence(study, tmp_path, capsys):
    def analysed(phase):
        asked = ["--phase", phase, "--set=trend.enabled=false", "--no-report", "--json"]
        return in_process(capsys, "analyze", study, "--out", out, *asked)[1]

    out = tmp_path / "out"
    analysed("up@12")
    in_process(capsys, "report", out, "--phase", "up")
    assert (out / "phases-2.pdf").exists()
    found = Editor(out).review(
        "accepted", onset_ms=-45, offset_ms=50, analysis="late_potentials@up"
    )
    assert found.series["phases"].rows[1].fqrs_ms == 95
    assert (found.review.decision, list(out.glob("*.pdf"))) == ("accepted", [])
    assert "check them" in analysed("up@14")
    assert ResultFolder(out).review.decision == "unreviewed"
    assert "are not used" in analysed("down@14")
