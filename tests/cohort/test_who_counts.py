"""A void and a subject belong to the recording, whatever becomes of its folders."""

import json
import shutil
from contextlib import closing

import numpy as np
import pytest

from hrecg_daemon.api import analyze, table
from hrecg_daemon.review import sync
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.cohort.support import STUDIES, command, counts, made, methods, review, sheet
from tests.daemon.support import in_process, sketch_reports
from tests.review.support import Unit
from tests.signals import ecg, regular


@pytest.fixture
def study(tmp_path, monkeypatch):
    sketch_reports(monkeypatch.setattr)
    return shutil.copytree(STUDIES[0], tmp_path / "project" / "studies" / "one")


@pytest.fixture
def chain(study):
    """Three generations of results, as in the walk-through."""
    folders = [study]
    for name in ("results", "second", "third"):
        folders.append(again(folders[-1], study.parents[1] / name / "one"))
    return folders[1:]


def again(source, out):
    analyze(source, out=out, report=False, overrides=["trend.enabled=false"])
    return out


def read(folder, reader, offset_ms):
    editor = Editor(folder, by=reader, independent=True)
    editor.review("accepted", onset_ms=-40, offset_ms=offset_ms)


def synced(unit_folder, desk):
    desk.mkdir(exist_ok=True)
    with closing(Unit(unit_folder)) as unit:
        (done,) = sync.sync(unit, sync.holdings(unit), desk)
    return done.state


def test_a_void_reaches_every_later_generation_through_renames_moves_and_deletions(chain, tmp_path):
    results, second, third = chain
    assert "no longer there" not in made(tmp_path, "--out")[1]
    review(results, "void")
    assert counts(second) == counts(third) == {"left_out.void": 1}

    renamed = results.parent.rename(results.parent.with_name("first")) / "one"
    assert counts(second) == counts(third) == {"left_out.void": 1}
    assert str(renamed) in ResultFolder(third).behind_warning

    renamed.parent.rename(results.parent)
    results.rename(results.with_name("two"))
    shutil.rmtree(second)
    moved = (tmp_path / "project").rename(tmp_path / "moved")
    (tmp_path / "deep").mkdir()
    moved = moved.rename(tmp_path / "deep" / "project")
    assert counts(moved / "third") == {"left_out.void": 1}


def test_an_original_that_is_out_of_reach_is_named_and_counts_once_it_is_given(chain, tmp_path):
    results, second, _ = chain
    far = review(results, "void").rename(tmp_path / "far")
    assert f"their new place too: {results}" in made(second, "--out")[1]
    assert counts(second, far) == {"left_out.void": 1}


def test_a_marker_corrected_in_the_original_is_a_problem_until_it_is_taken_in(chain):
    results, second, third = chain
    Editor(results).set_markers(-45, 95)
    for folder in (second, third):
        assert "-45 to 95 ms" in table(folder)[0]["problem"]
        assert counts(folder) == {"left_out.problem": 1}
    again(results, second)
    Editor(second).set_markers(-45, 90)
    again(second, third)
    shutil.rmtree(second)
    (row,) = table(third)
    assert (row["problem"], row["fqrs_ms"]) == (None, 135)


def test_of_two_copies_the_corrected_one_counts_and_the_other_verdict_is_named(add, tmp_path):
    original = review(add("original"), "accepted")
    shutil.copytree(original, tmp_path / "backup")
    Editor(original).set_markers(-45, 110)
    summary, said = made(tmp_path, "--summary", index="measure")
    assert (summary.n["recordings"], summary["mean"]["fqrs_ms"]) == (1, 155)
    assert f"{original}, which counts, is positive, but {tmp_path / 'backup'} is negative" in said


def test_a_void_is_taken_back_only_by_someone_who_has_seen_it(add, tmp_path):
    original = add("original")
    early = shutil.copytree(original, tmp_path / "early")
    shutil.copytree(review(original, "void"), tmp_path / "late")
    review(early, "accepted")
    assert counts(tmp_path) == {"left_out.void": 1}
    review(original, "accepted")
    assert counts(tmp_path) == {"recordings": 1}


def test_a_void_on_the_unit_reaches_every_copy_at_the_desk(study, tmp_path):
    desk = tmp_path / "desk"
    synced(study.parent, desk)
    copy = shutil.copytree(desk / "one", desk / "for reading" / "copy")
    review(study, "void")
    assert synced(study.parent, desk) == "updated"
    assert counts(copy) == counts(desk) == {"left_out.void": 1}


def test_a_void_that_one_copy_overrules_does_not_let_another_count(study, tmp_path):
    desk = tmp_path / "desk"
    synced(study.parent, desk)
    stale = shutil.copytree(review(desk / "one", "accepted"), tmp_path / "stale")
    review(study, "void")
    assert synced(study.parent, desk) == "clash"
    assert counts(desk, stale) == {"left_out.problem": 1}


@pytest.mark.parametrize("suffix", [".bdf", ".csv", ".dcm"])
def test_a_study_and_its_export_are_one_recording(study, tmp_path, suffix):
    command("export", study, "--out", export := tmp_path / f"export{suffix}")
    result = again(export, tmp_path / "of export")
    assert table(result)[0]["subject"] == "S01"
    assert counts(study, result) == {"recordings": 1}
    Editor(study).edit_details({"subject": "S02"})
    assert [row["subject"] for row in table(study, result)] == ["S02", "S02"]
    review(study, "void")
    assert [row["review"] for row in table(study, result)] == ["void", "void"]


def test_anonymized_exports_are_linked_to_each_other_and_never_to_their_study(study, tmp_path):
    results = []
    for suffix in ("bdf", "csv"):
        command("export", study, "--anonymize", "--out", export := tmp_path / f"export.{suffix}")
        results.append(again(export, tmp_path / suffix))
    source = (results[0] / "source.json").read_text(encoding="utf-8")
    assert ResultFolder(study).source.identity not in source
    assert json.loads(source)["details"]["subject"] is None
    assert counts(*results) == {"recordings": 1}
    assert counts(review(study, "void"), *results) == {"recordings": 1, "left_out.void": 1}


def test_a_subject_follows_its_correction_and_a_dispute_is_a_problem(add, tmp_path):
    original = add("original", "P1")
    copy = shutil.copytree(original, tmp_path / "copy")
    Editor(original).edit_details({"subject": "P2"})
    assert [row["subject"] for row in table(tmp_path)] == ["P2", "P2"]
    Editor(copy).edit_details({"subject": "P3"})
    assert counts(tmp_path) == {"left_out.problem": 1}
    assert f"subject is P3 in {copy} but P2 in {original}" in table(tmp_path)[0]["problem"]


def test_the_readings_of_a_void_study_count_nowhere_and_names_have_no_case(add, tmp_path):
    for number, (a, b) in enumerate([("Reader A", "reader B"), ("reader a", "READER B")] * 2):
        read(folder := add(f"s{number}"), a, 50 + number)
        read(folder, b, 60)
    review(shutil.copytree(folder, tmp_path / "copy"), "void")
    rows, said = made(tmp_path, "--readers")
    assert rows.groupby("reader").size().to_dict() == {"Reader A": 3, "reader B": 3}
    assert "Left out of the readings, as it is void" in said
    assert set(made(tmp_path, "--agreement")[0].n) == {3}

    review(tmp_path / "s0", "accepted", by="Reader C")
    review(tmp_path / "s1", "accepted", by="reader c")
    assert "One reader reviewed 2" in methods(tmp_path)


def test_a_review_on_the_unit_does_not_settle_a_dispute_at_the_desk(study, tmp_path):
    synced(study.parent, tmp_path / "desk")
    read(copy := tmp_path / "desk" / "one", "reader A", 50)
    read(copy, "reader B", 70)
    review(study, "accepted")
    synced(study.parent, tmp_path / "desk")
    assert (table(copy)[0]["review"], table(copy)[0]["readers_disagree"]) == ("accepted", 1)
    assert table(review(copy, "accepted"))[0]["readers_disagree"] == 0


def test_a_failed_analysis_is_counted_until_it_succeeds(tmp_path, capsys):
    def write(name, seed):
        uv = ecg(regular(40), seed=seed)
        np.savetxt(tmp_path / name, uv, "%.1f", ",", header="X,Y,Z", comments="")

    options = ["--rate", 1000, "--unit", "uV", "--no-report", "--jobs", 1]
    (tmp_path / "first.csv").write_text("no signal")
    write("second.csv", 0)
    files, results = [tmp_path / "first.csv", tmp_path / "second.csv"], tmp_path / "results"
    assert in_process(capsys, "analyze", *files, "--out", results, *options)[0] == 2
    subjects = sheet(tmp_path, "recording,subject,visit,group\nfirst,P1,1,MI\nsecond,P1,2,MI\n")
    arguments = [*subjects, "--by", "group", "--first-visits"]
    command("table", results, *arguments, "--summary", tmp_path / "s.csv")
    text = (tmp_path / "s.csv").read_text(encoding="utf-8")
    assert "MI,left_out.failed,1,,,,,,,,first.csv" in text
    assert "MI,later_visit_as_first,1" in text
    assert "impossible to analyse (n = 1)" in methods(results, *arguments)
    assert len(table(results)) == 1
    in_process(capsys, "analyze", results, "--out", tmp_path / "again", *options)
    assert counts(tmp_path / "again") == {"recordings": 1, "left_out.failed": 1}

    write("first.csv", 1)
    in_process(capsys, "analyze", files[0], "--out", tmp_path / "later", *options)
    assert counts(results, tmp_path / "later") == {"recordings": 2}


def test_a_batch_summary_that_someone_has_rearranged_is_named(add, tmp_path):
    add("a")
    (tmp_path / "summary.csv").write_text(
        "My notes\nfile,verdict,error,folder\nb.edf,,no signal,\n"
    )
    assert "failed cannot be counted" in made(tmp_path, "--out")[1]


def test_a_later_visit_that_stands_in_for_a_void_first_is_named(add, tmp_path):
    review(add("a1", "A", "1"), "void")
    add("a2", "A", "2")
    review(add("b1", "B", "1"), "void")
    add("b1 again", "B", "1")
    add("c1", "C", "1")
    review(add("c2", "C", "2"), "void")
    summary, said = made(tmp_path, "--summary", "--first-visits", index="measure")
    assert summary.studies["later_visit_as_first"] == "a2"
    assert "taken as the first. That is so for A (a2)." in said
    assert "For one subject whose first visit was left out" in methods(tmp_path, "--first-visits")


def test_ids_in_two_letter_cases_are_one_person_with_a_warning(add, tmp_path):
    add("a", "P1", "1", fqrs_ms=100.0)
    add("b", "p1", "2", fqrs_ms=103.0)
    summary, said = made(tmp_path, "--summary", index="measure")
    assert (summary.n["subjects"], summary["mean"]["fqrs_ms_change"]) == (1, 3)
    assert "P1 and p1 differ only in letter case" in said


def test_stretches_of_one_recording_count_once_and_share_its_void(add, tmp_path):
    for name, from_s in (("early", 0), ("late", 60)):
        add(name, source={"identity": "a", "from_s": from_s, "to_s": from_s + 60})
    assert counts(tmp_path) == {"recordings": 1}
    review(tmp_path / "late", "void")
    assert counts(tmp_path) == {"left_out.void": 1}
