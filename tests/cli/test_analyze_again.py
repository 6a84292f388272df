"""`--out` on a folder that already holds results, markers and reviews."""

import json
import shutil
from functools import partial

import numpy as np
import pytest

from hrecg_daemon.cli.batch import run_batch
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.pipeline.offline import AnalysisJob, read_outcome
from hrecg_daemon.pipeline.offline import analyze as analyze_with_report
from hrecg_daemon.pipeline.reopening import reopen
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.cli.test_analyze import rows
from tests.signals import ecg, normal, regular
from tests.support import hrecg

analyze = partial(analyze_with_report, report=False)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """Three people whose files have one name and one size, and whose beats come at one time."""
    paths = []
    for late_uv in (10, 0, 20):
        uv = ecg(regular(25), partial(normal, late_uv=late_uv), noise_uv=1)
        table = np.column_stack([np.arange(len(uv)) / 1000, uv])
        paths.append(tmp_path_factory.mktemp("person") / "ecg.csv")
        np.savetxt(paths[-1], table, "%+09.3f", ",", header="time_s,X_uV,Y_uV,Z_uV", comments="")
    return paths


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def batch(paths, out):
    return run_batch(AnalysisJob(report=False), paths, out, as_json=True, workers=1)


def as_first_released(folder):
    for name in ("source.json", "journal.jsonl", "result-automatic.json"):
        (folder / name).unlink(missing_ok=True)


@pytest.mark.parametrize("older", [False, True])
def test_a_result_is_replaced_only_by_that_of_its_own_recording(people, tmp_path, older):
    path, out = shutil.copy(people[0], tmp_path), tmp_path / "out"
    analyze(path, out=out)
    if older:
        as_first_released(out)
    before = contents(out)
    shutil.copy(people[1], path)
    with pytest.raises(InputError, match="overwrite"):
        analyze(path, out=out)
    assert contents(out) == before
    with pytest.raises(InputError, match="names no recording" if older else "another recording"):
        reopen(ResultFolder(out))
    analyze(people[0], out=out, overrides=["late_potentials.highpass_hz=25"])
    assert reopen(ResultFolder(out)).info.leads == ("X", "Y", "Z")


def test_the_demo_replaces_only_a_demo_that_nobody_has_touched(people, tmp_path):
    quick = ["--json", "--no-report", "--set=averaging.min_beats=5", "--set=averaging.max_beats=5"]
    analyze(people[0], out=tmp_path / "real")
    assert hrecg("demo", *quick, "--out", tmp_path / "real").returncode == 2
    demo = partial(hrecg, "demo", *quick, "--out", tmp_path / "demo", "--set")
    assert [demo(f"patient.seed={seed}").returncode for seed in (1, 2)] == [0, 0]
    Editor(tmp_path / "demo").review("accepted")
    assert demo("patient.seed=3").returncode == 2


def test_markers_details_and_reviews_outlast_a_new_analysis(people, tmp_path):
    analyze(people[0], out=tmp_path)
    Editor(tmp_path).set_markers(-40, 60)
    Editor(tmp_path).edit_details({"subject": "S-001"})
    Editor(tmp_path).review("accepted")
    assert analyze(people[0], out=tmp_path).result.late_potentials.fqrs_ms == 100
    assert not ResultFolder(tmp_path).review.outdated

    again = analyze(
        people[0], out=tmp_path, overrides=["averaging.max_beats=10", "averaging.min_beats=10"]
    ).result
    assert "average has changed" in again.warnings[0]
    found = ResultFolder(tmp_path)
    assert (found.result.late_potentials.fqrs_ms, found.details.subject) == (100, "S-001")
    assert (found.review.decision, found.review.outdated) == ("unreviewed", True)


@pytest.mark.parametrize("older", [False, True])
def test_markers_given_to_analyze_are_kept_and_can_be_cleared(people, tmp_path, older):
    automatic = analyze(people[0]).result
    analyze(people[0], out=tmp_path, onset_ms=-45, offset_ms=50)
    assert json.loads((tmp_path / "result.json").read_text())["late_potentials"]["fqrs_ms"] == 95
    if older:
        as_first_released(tmp_path)
        (tmp_path / "markers.json").unlink()
        assert analyze(people[0], out=tmp_path).result.late_potentials.fqrs_ms == 95
    Editor(tmp_path).clear_markers()
    assert read_outcome(tmp_path).result == automatic


def test_an_analysis_that_fails_leaves_the_earlier_one_whole(people, tmp_path):
    analyze(people[0], out=tmp_path, trend=True)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not allowed"):
        analyze(people[0], out=tmp_path, onset_ms=70, offset_ms=10)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("older", [False, True])
def test_a_batch_keeps_each_recordings_folder_and_row_in_any_order(people, tmp_path, older):
    out, absent = tmp_path / "out", tmp_path / "=absent.csv"
    assert batch([people[0], absent, people[1]], out) == 2
    if older:
        lines = (out / "summary.csv").read_text(encoding="utf-8").splitlines()
        cut = "".join(line.rsplit(",", 6)[0] + "\n" for line in lines)
        (out / "summary.csv").write_text(cut, encoding="utf-8")
        as_first_released(out / "ecg")
        as_first_released(out / "ecg-2")
    Editor(out / "ecg-2").set_markers(-40, 60)
    assert [row["fqrs_ms"] for row in rows(out / "summary.csv")][1:] == ["", "100.0"]

    assert batch([people[2], people[1]], out) == 0
    table = rows(out / "summary.csv")
    assert [(row["file"], row["folder"], row["markers"]) for row in table] == [
        (str(people[0]), "ecg", "automatic"),
        (str(absent), "", ""),
        (str(people[1]), "ecg-2", "manual"),
        (str(people[2]), "ecg-3", "automatic"),
    ]
    assert ",".join(table[0]).startswith(
        "file,verdict,fqrs_ms,rms40_uv,las40_ms,noise_uv,borderline,beats_detected,beats_accepted,"
        "frames,frames_lost,rate_hz,leads,reason,warnings,error,"
    )


def test_a_summary_that_a_spreadsheet_saved_keeps_its_added_column(people, tmp_path):
    batch(people[:2], tmp_path)
    table = [row | {"site": "Zürich"} for row in rows(tmp_path / "summary.csv")]
    lines = [";".join(f'"{cell}"' for cell in row) for row in [table[0], *map(dict.values, table)]]
    (tmp_path / "summary.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    Editor(tmp_path / "ecg").review("void")
    now = [(row["review"], row["site"]) for row in rows(tmp_path / "summary.csv")]
    assert now == [("void", "Zürich"), ("unreviewed", "Zürich")]


def test_someone_elses_summary_is_not_overwritten(people, tmp_path):
    (tmp_path / "summary.csv").write_text("subject,weight\n")
    with pytest.raises(InputError, match="did not write"):
        batch(people, tmp_path)


def test_the_trend_is_written_drawn_by_row_and_taken_away_again(people, tmp_path):
    rule = ["--set=averaging.min_beats=8", "--set=averaging.max_beats=8", "--no-report"]
    done = hrecg("analyze", people[0], "--trend", "--json", "--out", tmp_path, *rule, "--visit", 2)
    table = rows(tmp_path / "trend.csv")
    assert json.loads(done.stdout)["trend"]["averages"] == len(table) >= 2
    assert ResultFolder(tmp_path).details.visit == "2"
    done = hrecg("report", tmp_path, "--row", 2, "--json")
    assert json.loads(done.stdout)["late_potentials"]["fqrs_ms"] == float(table[1]["fqrs_ms"])
    assert [path.name for path in tmp_path.glob("*.pdf")] == ["trend-2.pdf"]
    analyze(people[0], out=tmp_path)
    assert not list(tmp_path.glob("trend*"))
