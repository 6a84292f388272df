import os
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.cli import demo_studies
from hrecg_daemon.cohort.gathering import table
from hrecg_daemon.cohort.normals import confidence_ranks
from hrecg_daemon.cohort.spreadsheet import mistaken_for_values
from hrecg_daemon.model.blocks import Impedance
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.pipeline.offline import analyze
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies import outputs
from tests.cohort.support import command, made, review, sheet
from tests.signals import ecg, regular, run
from tests.support import ROOT

FIRST = "study,subject,visit,started,origin,review,markers,verdict,fqrs_ms,rms40_uv,las40_ms,"
RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def at_25_hz():
    return run(ecg(regular(55), noise_uv=2), "late_potentials.highpass_hz=25")[0]


def test_pandas_reads_every_row_with_markers_reviews_and_text_as_text(add, healthy, tmp_path):
    Editor(add("a", "007")).set_markers(-40, 60)
    review(add("b", "=1+1"), "void", by="Zoë", comment='"bad",\nvery')
    (add("c") / "result.json").write_text("{")
    done = command("table", tmp_path, tmp_path / "a", "--out", tmp_path / "t.csv")
    assert all(words in done.stderr for words in ("007 for a number", "void: 1 of 3", "damaged"))
    assert (tmp_path / "t.csv").read_text(encoding="utf-8").startswith("\ufeff" + FIRST)
    table = pd.read_csv(tmp_path / "t.csv", dtype={"subject": str}, index_col="study")
    a, b, c = (table.loc[name] for name in "abc")
    assert (a.subject, a.markers, a.fqrs_ms, a.origin) == ("007", "manual", 100, "file")
    assert a["late_potentials.automatic.fqrs_ms"] == healthy.result.late_potentials.fqrs_ms
    assert (b.subject, b.review, b.reviewer, b.comment) == ("'=1+1", "void", "Zoë", '"bad", very')
    assert b["hf_qrs.leads.Y.rms_uv"] == healthy.result.hf_qrs.leads["Y"].rms_uv
    assert np.isnan(c.fqrs_ms)
    assert "damaged" in c.problem
    assert table["late_potentials.onset_ms"].dtype == float


def test_plain_text_needs_no_byte_order_mark(add, tmp_path):
    command("table", add("a", "S-001", reason="noise of 1 µV"), "--out", tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text(encoding="ascii").startswith(FIRST)


def test_a_table_replaces_only_a_table(add, tmp_path):
    folder = add("a")
    for _ in range(2):
        command("table", folder, "--out", tmp_path / "t.csv")
    with pytest.raises(InputError, match="already there"):
        command("table", folder, "--out", folder / "average.csv")


def test_changes_are_from_each_subjects_first_usable_visit(add, tmp_path):
    add("a", "S-1", "10", fqrs_ms=120.0)
    add("b", "S-1", "2", fqrs_ms=100.0)
    review(add("c", "S-1", "1", fqrs_ms=1.0), "void")
    review(add("d", "S-1", "3", fqrs_ms=95.0), "accepted")
    add("e", "S-1", "3", fqrs_ms=2.0)
    add("f", "S-2", "1")
    add("g")
    done = command("table", tmp_path, "--changes", tmp_path / "c.csv")
    table = pd.read_csv(tmp_path / "c.csv")
    assert table[["from_study", "to_study", "fqrs_ms_change"]].to_numpy().tolist() == [
        ["b", "d", -5],
        ["b", "a", 20],
    ]
    assert all(w in done.stderr for w in ("it is void", "same visit", "only one", "no subject"))


def test_controls_give_a_criteria_section_that_loads(add, tmp_path):
    for n in range(21):
        add(f"c{n}", f"C-{n}", "1", fqrs_ms=90.0 + n, rms40_uv=20.0 + n, las40_ms=20.0 + n)
    add("again", "C-0", "2", fqrs_ms=200.0)
    add("noisy", "C-90", fqrs_ms=200.0, reason="it is noisy")
    review(add("flagged", "C-91", fqrs_ms=200.0), "flagged")
    add("patient", "P-1", fqrs_ms=200.0)
    done = command("table", tmp_path, "--controls", "C-*")
    assert "Too few controls: 21" in done.stderr
    # Of 21 values, the 95th centile has the rank 0.95 * 22 = 20.9.
    limits = {"fqrs_ms": 109.9, "rms40_uv": 20.1, "las40_ms": 39.9, "highpass_hz": 40}
    assert tomllib.loads(done.stdout) == {"criteria": {"name": "custom", **limits}}
    (tmp_path / "ours.toml").write_text(done.stdout)
    assert load_settings(tmp_path / "ours.toml").criteria.fqrs_ms == 109.9

    add("other", "C-92", highpass_hz=25.0)
    with pytest.raises(InputError, match="differ in their high-pass"):
        command("table", tmp_path, "--controls", "C-*")


def test_a_centiles_confidence_interval_has_the_textbook_ranks_and_holds():
    assert confidence_ranks(120, 0.025) == (0, 6)
    assert (confidence_ranks(58, 0.95)[1], confidence_ranks(59, 0.95)[1]) == (None, 58)
    low, high = confidence_ranks(100, 0.95)
    samples = np.sort(np.random.default_rng(0).random((4000, 100)))
    assert 0.9 < np.mean((samples[:, low] <= 0.95) & (samples[:, high] >= 0.95)) < 0.98


def test_ids_that_a_spreadsheet_would_change_are_told_from_those_it_keeps():
    changed = ["007", "1-2", "1.10", "1E5", "MAR1", "NA", "1234567890123456"]
    assert mistaken_for_values([*changed, "12", "0", "S-001", "baseline", None]) == sorted(changed)


def test_the_simulated_cohort_stays_simulated_all_the_way_to_its_table(tmp_path, monkeypatch):
    monkeypatch.setattr(demo_studies, "COHORT", demo_studies.COHORT[-1:])
    command("demo", "--recordings", tmp_path / "examples")
    for study in (tmp_path / "examples").glob("2*"):
        again = analyze(study, out=tmp_path / "results" / study.name, report=False)
        assert again.result == outputs.read_result(study / "result.json")
    command("table", tmp_path / "results", "--out", tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert table[["subject", "visit", "origin", "verdict"]].to_numpy().tolist() == [
        ["SIM-003", 1, "simulated", "negative"],
        ["SIM-003", 2, "simulated", "positive"],
    ]
    with pytest.raises(InputError, match="not empty"):
        command("demo", "--recordings", tmp_path / "results")


def test_the_released_table_keeps_its_columns_their_order_and_their_cells(tmp_path):
    shutil.copytree(ROOT / "tests/studies/format_1", tmp_path / "studies")
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    then = pd.read_csv(RELEASED / "table.csv", dtype=str)
    command("table", tmp_path / "studies", tmp_path / "S01", "--out", tmp_path / "table.csv")
    now = pd.read_csv(tmp_path / "table.csv", dtype=str)
    assert [name for name in now if name in then] == list(then)
    assert list(now)[:20] == list(then)[:20]
    worded = ("file", "recording", "folder", "problem", "late_potentials.reason")
    same = [name for name in then if name not in worded]
    pd.testing.assert_frame_equal(now[same], then[same])
    assert now.file.dropna().tolist() == ["text: X = X, Y = Y, Z = Z"]


def test_python_gives_the_files_rows_and_a_brief_table_is_brief(add, tmp_path):
    add("a", "S-1")
    (add("b") / "result.json").write_text("{")
    option = sheet(tmp_path, "recording,LVEF\na,55.5\n")
    written, _ = made(tmp_path, "--out", "--brief", *option)
    frame = pd.DataFrame(table(str(tmp_path), subjects=option[1], brief=True))
    assert list(frame) == list(written)
    assert 30 <= len(frame.columns) <= 45
    numbers = ["fqrs_ms", "LVEF", "hf_qrs.leads.X.rms_uv", "late_potentials.tail_only"]
    pd.testing.assert_frame_equal(frame[numbers], written[numbers])


def test_an_outdated_acceptance_counts_for_nothing_in_the_table_or_in_a_visit(add, tmp_path):
    add("first", "S-1", "1")
    Editor(review(add("moved", "S-1", "2"), "accepted")).set_markers(-40, 60)
    add("later", "S-1", "2", source={"recorded": "2020-01-02"})
    rows, _ = made(tmp_path, "--out", index="study")
    assert (rows.review["moved"], rows.review_outdated["moved"]) == ("unreviewed", 1)
    assert made(tmp_path, "--changes")[0].to_study.tolist() == ["later"]


def test_two_folders_of_one_study_are_named_at_any_depth_and_count_once(add, tmp_path):
    copy = shutil.copytree(add("a", "C-1"), tmp_path / "b/c/d/e/f/g/renamed")
    review(copy, "accepted")
    rows, said = made(tmp_path, "--out")
    assert rows.problem.isna().tolist() == [False, True]
    assert f"{tmp_path / 'a'}: {copy} holds the same study" in said
    assert made(tmp_path, "--summary", index="measure")[0].n["recordings"] == 1

    review(tmp_path / "a", "void")
    with pytest.raises(InputError, match="None of the controls"):
        command("table", tmp_path, "--controls", copy)


def test_a_conflicted_journal_is_a_problem(add, tmp_path):
    folder = review(add("a"), "void")
    (folder / "journal.jsonl").rename(folder / "journal (conflicted copy).jsonl")
    assert "conflicted copy" in made(tmp_path, "--out")[0].problem[0]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no modes")
def test_what_is_made_from_a_private_study_is_private(add, tmp_path):
    add("a").chmod(0o700)
    add("b").chmod(0o755)
    out = tmp_path / "shared"
    out.mkdir(0o755)
    command("table", tmp_path, "--out", out / "t.csv", "--methods", out / "m.txt")
    assert [path.stat().st_mode & 0o077 for path in out.iterdir()] == [0, 0]


def test_stretches_of_one_recording_share_a_row_of_the_sheet_and_a_visit(add, tmp_path):
    for name, from_s in (("a-early", 0), ("a-late", 60)):
        source = {"identity": "a", "name": "a", "from_s": from_s, "to_s": from_s + 60}
        add(name, source=source | {"recorded": "1990-10-01"}, fqrs_ms=90.0 + from_s)
    add("b", source={"recorded": "1990-10-17"}, fqrs_ms=100.0)
    option = sheet(tmp_path, "recording,subject\na,S-1\nb,S-1\n")
    rows, _ = made(tmp_path, "--out", *option)
    assert (rows.subject.tolist(), rows.problem.count()) == (["S-1"] * 3, 0)
    changes, said = made(tmp_path, "--changes", *option)
    assert changes[["days", "fqrs_ms_change"]].to_numpy().tolist() == [[16, 10]]
    assert "a-late is left out" in said

    option = sheet(tmp_path, "study,subject,visit\na-early,S-1,1\na-late,S-1,2\n")
    assert made(tmp_path, "--changes", *option)[0].fqrs_ms_change.tolist() == [60]


def test_changes_say_which_exceed_what_noise_explains(add, tmp_path):
    for visit, ms in enumerate((100.0, 104.0, 106.0)):
        add(f"v{visit}", "S-1", str(visit), fqrs_ms=ms, intervals={"fqrs_ms": (ms - 3, ms + 4)})
    rows, _ = made(tmp_path, "--changes", "--brief")
    assert rows.fqrs_ms_uncertainty.tolist() == [5, 5]
    assert rows.fqrs_ms_beyond_uncertainty.tolist() == [0, 1]
    assert rows.rms40_uv_beyond_uncertainty.isna().all()
    assert len(rows.columns) < 35


def test_a_table_that_mixes_methods_warns(add, healthy, at_25_hz, tmp_path):
    add("a")
    assert "more than one" not in made(tmp_path, "--out")[1]
    add("b", like=at_25_hz)
    add("c", lead_system=type(healthy.result.late_potentials.lead_system).FRANK)
    add("d", criteria=healthy.result.late_potentials.criteria.model_copy(update={"required": 3}))
    said = made(tmp_path, "--out")[1]
    assert all(f"more than one {kind}" in said for kind in ("high-pass", "lead", "set of criteria"))


def test_controls_give_limits_at_a_corner_that_has_none(add, at_25_hz, tmp_path):
    late = at_25_hz.result.late_potentials
    assert late.verdict == "indeterminate"
    add("a", like=at_25_hz)
    add("noisy", like=at_25_hz, fqrs_ms=200.0, reason=f"{late.reason}; it is noisy")
    add("ill", like=at_25_hz, fqrs_ms=200.0)
    option = sheet(tmp_path, "recording,Group\na,Healthy\nnoisy,Healthy\nill,MI\n")
    done = command("table", tmp_path, *option, "--controls", "group=healthy")
    (tmp_path / "ours.toml").write_text(done.stdout, encoding="ascii")
    criteria = load_settings(tmp_path / "ours.toml").criteria
    assert (criteria.fqrs_ms, criteria.highpass_hz) == (late.fqrs_ms, 25)


def test_no_cell_is_a_python_repr(add, healthy, tmp_path):
    contact = Impedance(10.0, {"X+": 80.0, "X-": 90.0}, ("X+", "X-"))
    result = healthy.result.model_copy(update={"impedance": contact})
    (row,) = table(add("a", like=replace(healthy, result=result)))
    assert {type(cell) for cell in row.values()} <= {str, int, float, type(None)}
    assert (row["impedance.electrodes_kohm.X+"], row["impedance.high"]) == (80, "X+ X-")


@pytest.mark.parametrize(
    "rows", ["b,post a,pre", "b,after a,before", "a,rest b,drug", "b,week10 a,week2"]
)
def test_undated_visits_with_names_keep_their_changes_sign(add, tmp_path, rows):
    add("a", "S-1", fqrs_ms=100.0)
    add("b", "S-1", fqrs_ms=110.0)
    option = sheet(tmp_path, "\n".join(["recording,visit", *rows.split()]))
    changes, said = made(tmp_path, "--changes", *option)
    assert changes.fqrs_ms_change.tolist() == [10]
    assert "Number them" in said
