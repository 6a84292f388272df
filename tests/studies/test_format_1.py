"""Studies of format 1, as `hrecg run --source sim` made them. Every later release must open them.

They are never to be made again or edited. A later pipeline need not reach the same figures,
but it must say where it does not.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb

from hrecg_daemon.model.leads import INDEPENDENT, XYZ
from hrecg_daemon.pipeline.offline import analyze, read_outcome
from hrecg_daemon.recording.finishing import finish_interrupted
from hrecg_daemon.review.answers import described, row_of
from hrecg_daemon.review.printing import ensure_report
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study
from tests.formats.exporting.support import EXACT, exported
from tests.studies.support import events_of, read_uv

FIXTURES = Path(__file__).parent / "format_1"
LEADS = {"xyz": XYZ, "12-lead": INDEPENDENT, "interrupted": XYZ}


@pytest.mark.parametrize("name", LEADS)
def test_its_samples_and_settings_open_whole_and_can_be_analysed_and_exported(name, tmp_path):
    recording, uv = read_uv(FIXTURES / name)
    assert (recording.info.leads, recording.info.sinc3) == (LEADS[name], True)
    assert recording.info.registers
    assert recording.warnings == []
    np.testing.assert_allclose(uv, 1000 * wfdb.rdrecord(str(FIXTURES / name / "raw")).p_signal)
    assert analyze(FIXTURES / name).result.frames.total == len(uv)
    for kind in EXACT:
        path = exported(FIXTURES / name, tmp_path, kind)
        np.testing.assert_array_equal(read_uv(path)[1], uv)


@pytest.mark.parametrize("name", ["xyz", "12-lead"])
def test_its_result_opens_and_can_be_drawn(name, tmp_path):
    study = Study(FIXTURES / name)
    details, outcome = described(ResultFolder(study.folder)), ResultFolder(study.folder).outcome
    assert (details["state"], details["checksums"], details["subject"]) == (
        "finished",
        "ok",
        "S-001",
    )
    assert (outcome.result.hf_qrs is not None) == (name == "12-lead")
    assert (
        ensure_report(shutil.copytree(study.folder, tmp_path / name))
        .read_bytes()
        .startswith(b"%PDF")
    )


def test_its_events_and_markers_are_kept():
    recording, uv = read_uv(FIXTURES / "xyz")
    result, blocks = ResultFolder(FIXTURES / "xyz").result, list(recording.blocks())
    assert np.isnan(uv[:, 0]).sum() == result.frames.lost > 0
    assert any(block.lead_off is not None for block in blocks)
    assert sum(block.new_template for block in blocks) == 1
    assert blocks[-1].measured_rate_hz == pytest.approx(1005, abs=0.1)
    assert [note["text"] for note in described(ResultFolder(FIXTURES / "xyz"))["notes"]] == [
        "At rest"
    ]
    assert (result.late_potentials.markers, result.late_potentials.offset_ms) == ("manual", 70)


def test_an_interrupted_one_can_be_finished(tmp_path):
    study = Study(shutil.copytree(FIXTURES / "interrupted", tmp_path / "study"))
    assert row_of(ResultFolder(study.folder)).to_dict()["state"] == "interrupted"
    finish_interrupted(study, events_of(study.folder))
    assert (
        described(ResultFolder(study.folder))["state"],
        described(ResultFolder(study.folder))["checksums"],
    ) == ("finished", "ok")


@pytest.mark.parametrize("name", ["xyz", "12-lead"])
def test_its_beats_and_average_are_reached_again_and_a_changed_figure_is_named(name):
    stored, again = read_outcome(FIXTURES / name, markers=False), analyze(FIXTURES / name)
    then, now = stored.result, again.result
    assert (now.beats, now.frames, now.origin) == (then.beats, then.frames, None)
    assert not (now.mains and now.mains.cancelled)
    assert now.late_potentials.reference_noise_uv is None
    for section, values in then.settings.items():
        if isinstance(values, dict):
            assert values.items() <= now.settings[section].items()
    np.testing.assert_allclose(again.average.uv, stored.average.uv, atol=2)
    said = " ".join(warning for warning in now.warnings if "stored result differs" in warning)
    for figure in ("verdict", "fqrs_ms", "rms40_uv", "las40_ms", "noise_uv"):
        differs = getattr(now.late_potentials, figure) != getattr(then.late_potentials, figure)
        assert (f" {figure} was " in said) == differs
    assert any("--offset-ms 70" in warning for warning in now.warnings) == (name == "xyz")


def test_a_stored_figure_that_is_not_reached_again_is_named(live, study_copy):
    assert analyze(study_copy).result == live[1].result
    stored = live[1].result.to_dict()
    stored["late_potentials"]["fqrs_ms"] = 77.7
    (study_copy / "result.json").write_text(json.dumps(stored))
    assert "differs: fqrs_ms was 77.7 and is now" in analyze(study_copy).result.warnings[0]
