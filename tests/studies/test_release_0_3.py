"""Folders with phases and trends that release 0.3 wrote, which are never to be made again.

Each of `journals/` belongs to `study/`, after the changes that its name tells. `shown.json` has
what that release showed: the review, and the filtered QRS of the main result and of each phase.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

from hrecg_daemon.api import analyze, read_outcome
from hrecg_daemon.net.commands import GetResult
from hrecg_daemon.review.answers import answer
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies.event_log import encode
from hrecg_daemon.studies.result_folder import ResultFolder

FIXTURES = Path(__file__).parent / "release_0_3"
SHOWN = json.loads((FIXTURES / "shown.json").read_text())
APART = ["main-marked-alone", "first-phase-marked-alone", "both-marked-differently", "result"]


def folder_of(name, tmp_path):
    if name == "result":
        return shutil.copytree(FIXTURES / "result", tmp_path / name)
    study = shutil.copytree(FIXTURES / "study", tmp_path / "study")
    return shutil.copytree(FIXTURES / "journals" / name, study, dirs_exist_ok=True)


def shown(stored):
    results = [stored.result, *(row.result for row in stored.phases)]
    fqrs_ms = [result.late_potentials.fqrs_ms for result in results]
    return {"review": stored.review.decision, "fqrs_ms": fqrs_ms}


def written(name):
    with (FIXTURES / "study" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", SHOWN)
def test_its_figures_reviews_and_readings_stand(name, tmp_path):
    folder = folder_of(name, tmp_path)
    for stored in (ResultFolder(folder), Editor(folder).edit_details({"visit": "2"})):
        readers = {reader: shown(own) for reader, own in stored.readings.items()}
        assert shown(stored) | {"readers": readers} == SHOWN[name]
        assert stored.outcome.baseline_markers_differ == (name in APART)
        assert stored.problems == []


@pytest.mark.parametrize("name", APART)
@pytest.mark.parametrize("of_phase", [False, True])
def test_markers_that_it_kept_apart_are_joined_by_the_next_edit(name, of_phase, tmp_path):
    folder = folder_of(name, tmp_path)
    first = ResultFolder(folder).phases[0].record.phase
    key = f"late_potentials@{first}" if of_phase else "late_potentials"
    other = shutil.copytree(folder, tmp_path / "other")

    stored = Editor(folder).set_markers(-45, 60, key)
    assert shown(stored) == {
        "review": "unreviewed",
        "fqrs_ms": [105, 105, SHOWN[name]["fqrs_ms"][2]],
    }
    assert not stored.outcome.baseline_markers_differ
    cleared = Editor(other).clear_markers(key).outcome
    assert cleared.result.late_potentials.markers == "automatic"
    assert cleared.baseline.result.late_potentials.markers == "automatic"


def test_its_rows_open_whole_and_borrow_nothing_from_the_main_result():
    study = FIXTURES / "study"
    outcome = read_outcome(study)
    phases = [outcome.of_row(row) for row in outcome.phases]
    trend = [read_outcome(study, row=number) for number in (1, 2, 3, 4)]
    lines = [*written("phases.csv"), *written("trend.csv")]
    for own, line in zip([*phases, *trend], lines, strict=True):
        result = own.result
        assert result.late_potentials.fqrs_ms == float(line["fqrs_ms"])
        assert (result.from_s, result.to_s) == (float(line["start_s"]), float(line["end_s"]))
        assert result.mains is None
        for lead in "XYZ":
            assert not any(result.quality[lead].to_dict().values())
        assert {"mains", "quality", "warnings"} <= set(result.not_recorded)
        assert (result.origin, own.average.leads) == ("replayed", ("X", "Y", "Z"))
        assert result.hf_qrs.leads["X"].rms_uv == float(line["hf_rms_uv_X"])
    assert [own.result.ended_by for own in phases] == ["next_phase", "end_of_signal"]
    assert [own.result.ended_by for own in trend] == ["noise_target", None] * 2
    assert (outcome.result.ended_by, outcome.result.not_recorded) == ("noise_target", ())
    assert len(outcome.series["hf_trend"].rows) == len(written("hf_trend.csv")) > 10


@pytest.mark.parametrize(
    ("series", "row", "total", "lost"),
    [
        ("phases", 1, 17_500, 7 + 10),
        ("phases", 2, 18_500, 20 + 100),
        ("trend", 1, 9446 - 644, 7),
        ("trend", 2, 17_403 - 10_209, 0),
        ("trend", 4, 35_042 - 27_774, 42),
    ],
)
def test_a_reply_gives_a_rows_own_frames_as_the_numbers_that_its_client_demands(
    series, row, total, lost, tmp_path
):
    study = folder_of("accepted", tmp_path)
    losses = [
        {"kind": "gaps", "index": 1000, "runs": [[1000, 7], [17_490, 30]]},
        {"kind": "dropped", "index": 35_000, "frames": 100, "events": 0},
    ]
    with (study / "events.jsonl").open("ab") as log:
        log.write(encode(losses))
    request = GetResult(study="any", row=row, series=series)
    result = answer(ResultFolder(study), request, "any")["result"]
    assert result["frames"] == {"total": total, "lost": lost}
    assert "frames.lost" not in result["not_recorded"]


def test_without_the_recording_a_phase_has_its_length_but_no_count_of_losses():
    result = read_outcome(FIXTURES / "result", phase="drug").result
    assert (result.frames.total, result.frames.lost) == (34_000 - 17_500, None)
    assert "frames.lost" in result.not_recorded


def test_it_is_worked_out_why_its_averages_ended():
    outcome = read_outcome(FIXTURES / "result")
    results = [outcome.result, *(row.result for row in outcome.phases)]
    assert [one.ended_by for one in results] == ["next_phase", "next_phase", "end_of_stretch"]


def test_analysed_again_its_study_gives_the_same_tables(tmp_path):
    analyze(FIXTURES / "study", out=tmp_path, report=False)
    for name in ("phases.csv", "trend.csv", "hf_trend.csv"):
        with (tmp_path / name).open(encoding="utf-8") as file:
            for now, then in zip(csv.DictReader(file), written(name), strict=True):
                assert numbers(now) == pytest.approx(numbers(then), abs=0.11)


def numbers(line):
    return {
        name: float(cell) if cell.replace(".", "").lstrip("-").isdigit() else cell
        for name, cell in line.items()
    }
