"""Every command that prints a result begins with its finding, and `--details` gives the rest."""

import json
import re
import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from hrecg_daemon.cli.display import show_result
from hrecg_daemon.report.draft import draft_of
from hrecg_daemon.report.presenter import present
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.formats import instruments as make
from tests.report.support import page_texts, with_burst
from tests.signals import ecg, normal, regular
from tests.studies.test_release_0_3 import folder_of
from tests.support import hrecg

PHASES = ("--phase", "drug@0:50")
FINDING = 'positive in "drug"; negative in "baseline"'


def printed(*arguments):
    done = hrecg(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def flat(text):
    return " ".join(text.split())


def noisy(folder, name, noise_uv):
    (folder / name).mkdir()
    path = make.edf(folder / name, ecg(regular(62), noise_uv=noise_uv)[:49_000])
    return path.rename(folder / f"{name}.edf")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noisy")
    return noisy(folder, "a", [3, 25, 3]), noisy(folder, "b", [30, 30, 3])


@pytest.fixture(scope="module")
def phased(tmp_path_factory):
    """The folder of a result whose second phase has a late potential, and what was printed."""
    folder, onsets_s = tmp_path_factory.mktemp("phased"), regular(126)
    shapes = [partial(normal, late_uv=10 * (at_s > 50)) for at_s in onsets_s]
    uv = ecg(onsets_s, shapes, noise_uv=2)[:100_000]
    uv[70_000:70_600] = np.nan
    path = folder / "secret.csv"
    np.savetxt(path, uv, "%.1f", ",", header="X,Y,Z", comments="")
    options = ("--rate", 1000, "--unit", "uV", "--set", "averaging.min_beats=50")
    out = folder / "out"
    return out, printed("analyze", path, *PHASES, *options, "--no-report", "--out", out)


def test_the_verdict_is_in_the_first_lines_of_few_words_with_no_advice_for_the_bedside(files):
    text = printed("analyze", files[0])
    assert text.splitlines()[1] == "Late potentials: indeterminate"
    assert "because the noise is too high" in text.splitlines()[2]
    assert "Muscle noise is high in lead Y." in text
    assert len(text.split()) <= 150
    assert not re.search("lie still|As recorded|Fixed end", text)


def test_details_give_every_warning_and_fact_in_the_terminal_and_in_the_report(files, tmp_path):
    text = flat(printed("analyze", files[0], "--details", "--out", tmp_path))
    stored = json.loads((tmp_path / "result.json").read_text("utf-8"))
    expected = [*stored["warnings"], "Read as EDF", "Rejected", "Stopped", "Fixed end", "4 poles"]
    assert [words for words in expected if words not in text] == []
    printed("study", "review", tmp_path, "flagged")  # This draws the report again.
    assert [
        words for words in expected if words not in page_texts(tmp_path / "report.pdf")[-1]
    ] == []


def test_a_comparison_of_files_gives_no_advice_for_the_bedside(files):
    text = flat(printed("compare", *files))
    assert "A: Muscle noise is high in lead Y." in text
    assert "lie still" not in text


def test_a_study_whose_phases_are_damaged_is_still_shown_with_a_warning(phased, tmp_path):
    folder = shutil.copytree(phased[0], tmp_path / "copy")
    (folder / "phases.json").write_text("{")
    assert printed("study", "show", folder).startswith("Warning: The phases in ")


def test_a_batch_says_each_warning_once(files):
    text = flat(printed("analyze", *files, "--jobs", 1))
    assert text.count("Muscle noise is high") == text.count("the noise is too high") == 1
    assert re.search(r"All: Indeterminate, because the noise is too high \([\d.]+–[\d.]+ µV", text)
    assert "lie still" not in text


@pytest.mark.parametrize("details", [False, True])
def test_an_offset_that_no_heart_has_is_not_offered(capsys, details):
    outcome = with_burst(215)
    other_ms = outcome.result.late_potentials.other_endpoint.fqrs_ms
    assert other_ms > 230
    show_result("A", outcome, details=details)
    text = flat(capsys.readouterr().out)
    assert "too far from the QRS to be part of it" in text
    assert [ms for ms in (f"{other_ms:.0f} ms", f"{other_ms:.1f} ms") if ms in text] == []


def test_an_offset_that_a_heart_could_have_is_offered(capsys):
    outcome = with_burst(150)
    show_result("A", outcome)
    other_ms = outcome.result.late_potentials.other_endpoint.fqrs_ms
    assert f"the filtered QRS would be {other_ms:.0f} ms" in flat(capsys.readouterr().out)


def test_phases_come_first_and_with_one_baseline_in_every_command(phased, tmp_path):
    folder = shutil.copytree(phased[0], tmp_path / "copy")
    shown, signed = printed("study", "show", folder), printed("study", "review", folder, "accepted")
    for text in (phased[1], shown, signed):
        assert text.splitlines()[1] == f"Late potentials: {FINDING}"
        assert len(re.findall(r"\b8\d\.\d ms", text)) == 1
        assert 'In "drug": 1.20% of the signal was lost (600 samples)' in text
        assert re.search(r"drug +0:50–1:40 +Positive +12\d\.\d ms", text)
    assert json.loads(printed("study", "show", folder, "--json"))["words"].lower() == FINDING


def test_the_first_page_of_the_report_has_the_phases_and_one_baseline(phased, tmp_path):
    printed("report", phased[0], "--out", tmp_path / "r.pdf")
    first = page_texts(tmp_path / "r.pdf")[0]
    assert f"Late potentials: {FINDING}" in first
    assert len(re.findall(r"(?<!to )\b8\d\.\d ms", first)) == 1


def test_the_report_of_a_file_has_the_date_that_the_file_states(files, tmp_path):
    printed("analyze", files[0], "--out", tmp_path, "--no-report")
    source = json.loads((tmp_path / "source.json").read_text("utf-8"))
    (tmp_path / "source.json").write_text(json.dumps(source | {"recorded": "2024-03-02T09:08:07"}))
    printed("report", tmp_path)
    assert "Recorded 2024-03-02 09:08:07" in page_texts(tmp_path / "report.pdf")[0]


def test_the_report_of_a_phase_has_that_phases_own_facts(phased, tmp_path):
    printed("report", phased[0], "--phase", "drug", "--details", "--out", tmp_path / "r.pdf")
    first, last = page_texts(tmp_path / "r.pdf")
    for words in (
        "Phase: drug",
        "Lost signal 600 of 50000",
        "Length used 0:50",
        "from 0:50 to 1:40",
    ):
        assert words in first
    assert "Stopped at the end of the signal" in last


@pytest.mark.parametrize("which", [("--phase", "drug"), ("--row", 2)])
def test_what_an_earlier_release_did_not_store_of_a_row_is_said_to_be_not_recorded(which, tmp_path):
    path = printed("report", folder_of("accepted", tmp_path), *which).strip()
    first = page_texts(path)[0]
    assert "Lost signal none" in first, "a study's log has its losses"
    assert "Mains not recorded" in first
    assert "Nothing was found that weakens" not in first
    assert ("Phase: drug" if "drug" in which else "Average 2 of the trend") in first


def test_the_losses_of_an_earlier_releases_phase_are_not_recorded_without_a_study(tmp_path):
    path = printed("report", folder_of("result", tmp_path), "--phase", "drug").strip()
    assert "Lost signal not recorded" in page_texts(path)[0]


@pytest.mark.parametrize(("journal", "said"), [("accepted", False), ("main-marked-alone", True)])
def test_it_is_said_when_an_earlier_release_kept_two_sets_of_markers(journal, said, tmp_path):
    text = flat(printed("study", "show", folder_of(journal, tmp_path)))
    assert ('has other markers than "baseline"' in text) == said


def test_a_list_gives_the_verdict_of_every_phase(tmp_path):
    study = folder_of("accepted", tmp_path)
    study.rename(tmp_path / json.loads((study / "study.json").read_text("utf-8"))["id"])
    assert 'positive in "drug"' in printed("study", "list", "--data-dir", tmp_path)


def test_an_anonymized_report_has_no_name_from_any_phases_warnings(phased):
    stored = ResultFolder(phased[0])
    outcome = stored.outcome
    warning = {"warnings": ["The signal file secret.dat (X) is missing."]}
    rows = [replace(row, result=row.result.model_copy(update=warning)) for row in outcome.phases]
    vars(stored)["outcome"] = outcome.with_phases(rows)
    said = str(present(draft_of(stored, anonymize=True).outcome))
    assert "A signal file (X) is missing." in said
    assert not re.search("secret|drug", said)
