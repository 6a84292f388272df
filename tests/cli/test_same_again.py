"""A result that is made from a study or from another result, and what it inherits."""

import os
import shutil
from functools import partial

import pandas
import pytest

from hrecg_daemon import api
from hrecg_daemon.cli.batch import run_batch
from hrecg_daemon.formats.reading.finding import find_inputs
from hrecg_daemon.pipeline.offline import AnalysisJob
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.formats import instruments as make
from tests.formats.exporting.support import EXACT, exported
from tests.review.support import killed_at
from tests.signals import ecg, regular
from tests.support import hrecg

AT_25 = "late_potentials.highpass_hz=25"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def results(tmp_path):
    """A batch of two, with a table of someone's own beside them."""
    paths = []
    for seed, name in enumerate("ab"):
        (tmp_path / "in").mkdir(exist_ok=True)
        uv = ecg(regular(30), seed=seed)[:22_000]
        paths.append(make.edf(tmp_path / "in", uv, ["ECG 1", "ECG 2", "ECG 3"], f"{name}.edf"))
    job = AnalysisJob(
        {"averaging": {"correlation": 0.97}}, True, False, ["X=1", "Y=2", "Z=3"], stretch=(1, None)
    )
    assert run_batch(job, paths, tmp_path / "results", as_json=True, workers=1) == 0
    (tmp_path / "results" / "sheet.csv").write_text("subject,group\n", encoding="utf-8")
    return tmp_path / "results"


def test_a_batch_is_made_again_as_it_was_but_for_what_is_asked(results, tmp_path):
    first, second = find_inputs(results)
    Editor(first).edit_details({"subject": "007"})
    Editor(first).review("accepted", onset_ms=-45, offset_ms=55)
    Editor(second).review("void")
    before, new = contents(results), tmp_path / "new"
    done = hrecg("analyze", results, "--out", new, "--set", AT_25, "--no-report", "--jobs=1")
    assert (done.returncode, contents(results)) == (0, before)
    assert "Inherited" in done.stdout

    kept, void = (ResultFolder(new / old.name) for old in (first, second))
    late = kept.result.late_potentials
    assert (late.highpass_hz, late.markers, late.onset_ms, late.offset_ms) == (
        25,
        "manual",
        -45,
        55,
    )
    assert (kept.details.subject, kept.review.decision, void.review.decision) == (
        "007",
        "unreviewed",
        "void",
    )
    assert (kept.result.leads, kept.result.from_s, kept.source.whole) == (["X", "Y", "Z"], 1, True)
    assert kept.result.settings["averaging"]["correlation"] == 0.97
    frame = pandas.DataFrame(api.table(new))
    assert (frame["subject"][0], frame["fqrs_ms"][0]) == ("007", 100)


def test_phases_and_their_markers_are_inherited(results, tmp_path):
    api.analyze(find_inputs(results)[0], out=tmp_path / "1", phases={"on": 11}, report=False)
    Editor(tmp_path / "1").set_markers(-44, 56, "late_potentials@on")
    api.analyze(tmp_path / "1", out=tmp_path / "2", overrides=[AT_25], report=False)
    late = api.read_outcome(tmp_path / "2", phase="on").result.late_potentials
    assert (late.highpass_hz, late.onset_ms, late.offset_ms) == (25, -44, 56)


def test_a_laboratorys_limits_do_not_follow_a_result_to_another_corner(results, tmp_path):
    own = ["name=custom", "fqrs_ms=100", "rms40_uv=25", "las40_ms=30"]
    own = [f"criteria.{limit}" for limit in own]
    api.analyze(find_inputs(results)[0], out=tmp_path / "1", overrides=own, report=False)
    same, other = (api.analyze(tmp_path / "1", overrides=sets).result for sets in ([], [AT_25]))
    assert same.late_potentials.criteria.fqrs_ms == 100
    assert "made for a 40 Hz high-pass filter, not 25 Hz" in other.late_potentials.reason


def test_a_subject_corrected_later_is_remarked_in_the_copy_until_it_is_made_again(
    study_copy, tmp_path
):
    analyse = partial(api.analyze, study_copy, out=tmp_path / "out", report=False, to_s=12)
    analyse()
    Editor(study_copy).edit_details({"subject": "S02"})
    assert 'subject "S02"' in api.table(tmp_path / "out")[0]["problem"]
    analyse()
    [row] = api.table(tmp_path / "out")
    assert (row["subject"], row["problem"]) == ("S02", None)


def test_the_old_results_are_never_the_place_for_the_new(results):
    for out in (results, old := find_inputs(results)[0]):
        with pytest.raises(api.InputError, match="would overwrite"):
            api.analyze(old, out=out)


def test_a_recording_that_has_moved_is_known_by_its_samples(results, tmp_path):
    old, moved = find_inputs(results)[0], (tmp_path / "in").rename(tmp_path / "moved")
    (moved / "a.edf").rename(moved / "renamed.edf")
    (moved / "b.edf").rename(moved / "a.edf")
    with pytest.raises(api.InputError, match=r"is gone.*--recordings"):
        api.analyze(old)
    with pytest.raises(api.InputError, match="has the same samples"):
        api.analyze(old, recordings=moved / "a.edf")
    again = api.analyze(old, recordings=moved, out=tmp_path / "new", report=False)
    assert again.result.late_potentials == api.read_outcome(old).result.late_potentials
    assert ResultFolder(tmp_path / "new").source.path == str((moved / "renamed.edf").resolve())


def test_a_folder_that_holds_recordings_stands_for_them_and_not_for_their_results(
    results, tmp_path
):
    for name in ("a.edf", "b.edf"):
        shutil.copy(tmp_path / "in" / name, results)
    assert [path.suffix for path in find_inputs(results)] == [".edf", ".edf", ".csv"]
    assert len(find_inputs(tmp_path / "in")) == 2


@pytest.mark.parametrize("kind", [None, "bdf"])
def test_a_void_study_gives_a_void_result_even_through_its_export(study_copy, tmp_path, kind):
    Editor(study_copy).review("void")
    given = exported(study_copy, tmp_path, kind) if kind else study_copy
    api.analyze(given, out=tmp_path / "out", report=False, to_s=12)
    assert ResultFolder(tmp_path / "out").review.decision == "void"


def test_no_kill_leaves_the_result_of_a_void_export_without_its_void(study_copy, tmp_path):
    Editor(study_copy).review("void")
    export, job = (
        exported(study_copy, tmp_path, "bdf"),
        AnalysisJob(report=False, stretch=(None, 2)),
    )
    with killed_at(1000) as steps:
        job.run(export, tmp_path / "whole")
    for step in range(len(steps)):
        with killed_at(step):
            job.run(export, out := tmp_path / str(step))
        assert not (out / "result.json").exists() or ResultFolder(out).review.decision == "void"
    assert (out / "result.json").exists()


@pytest.mark.skipif(os.name != "posix", reason="Windows has no modes")
def test_whatever_is_made_from_a_private_study_is_private(study_copy, tmp_path):
    study_copy.chmod(0o700)
    (made := tmp_path / "made").mkdir(0o755)
    exports = [exported(study_copy, made, kind) for kind in EXACT]
    job = AnalysisJob(report=False, stretch=(None, 12))
    job.run(exports[0], made / "of export")
    run_batch(job, [study_copy], made / "batch", as_json=True, workers=1)
    assert [path.name for path in made.rglob("*") if path.stat().st_mode & 0o077] == []
