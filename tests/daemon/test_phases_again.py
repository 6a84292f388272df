"""Phases begun at the bedside are stored, so that the study gives the same rows again."""

import shutil

import pytest

from hrecg_daemon import api
from hrecg_daemon.daemon.finisher import _finish
from hrecg_daemon.studies.study import Study
from tests.daemon.support import QUICK
from tests.support import wait_for

FILES = ("phases.csv", "hf_trend.csv", "trend.csv")


def test_a_live_study_equals_its_analysis_and_its_recovery_and_takes_markers(
    quick_site, command, tmp_path
):
    unit = quick_site.client
    daemon = quick_site.run_here("hf_trend.enabled=true", "trend.enabled=true", *QUICK, speed=30)

    def wait_until(time_s):
        wait_for(lambda: (study := unit.status().study) and study.elapsed_s > time_s, 300)

    wait_until(25)
    begun = unit.phase("balloon up")
    wait_until(begun.start_s + 25)
    assert wait_for(lambda: unit.snapshot().phase_average).phase == "balloon up"
    study = unit.stop()
    on_the_unit = quick_site.data / study
    wait_for(Study(on_the_unit).checksums)
    unit.report(study)  # Nothing more is written after this, until the markers are set.
    folder = shutil.copytree(on_the_unit, tmp_path / "unmarked" / study)
    marked = unit.set_markers(study, -45, 55, analysis="late_potentials@balloon up")
    daemon.wanted = True

    again = api.analyze(folder, out=tmp_path / "again", report=False)
    rows = again.series["phases"].rows
    assert [(row.phase, row.start_s) for row in rows] == [
        ("baseline", 0),
        ("balloon up", begun.start_s),
    ]
    assert rows[1].fqrs_ms == pytest.approx(rows[0].fqrs_ms, abs=10)
    for name in FILES:
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()

    exported = tmp_path / "study.bdf"
    assert command("export", folder, "--out", exported)[0] == 0
    assert api.analyze(exported).series["phases"].rows == rows

    killed = shutil.copytree(folder, tmp_path / "killed" / study)
    for name in ("SHA256SUMS", "phases.json", "phases.csv"):
        (killed / name).unlink()
    _finish(killed)
    assert Study(killed).checksums() == Study(folder).checksums()

    assert [row.fqrs_ms for row in marked.phases] == [rows[0].fqrs_ms, 100]
    assert api.read_outcome(on_the_unit, phase="balloon up").result.late_potentials.fqrs_ms == 100
