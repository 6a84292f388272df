"""The trend of a running study, and what is done only for those who listen."""

import shutil

import pytest

from hrecg_daemon.net.client import Samples, Trend
from hrecg_daemon.pipeline.pipeline import Pipeline
from hrecg_daemon.recording.finishing import finish_interrupted
from hrecg_daemon.studies.study import Study
from tests.daemon.support import QUICK, first, sketched
from tests.studies.support import events_of
from tests.support import wait_for


def test_the_trend_is_published_kept_for_late_joiners_sealed_and_recovered(quick_site, tmp_path):
    unit = quick_site.client
    with unit.messages("trend") as stream:
        settings = "trend.enabled=true", "study.max_minutes=600", *QUICK
        daemon = quick_site.run_here(*settings, speed=40)
        heard = [first(stream, Trend) for _ in range(3)]
    assert [row.number for row in heard] == [1, 2, 3]
    assert unit.snapshot().trend[:3] == heard
    study = unit.stop()
    folder, rows = quick_site.data / study, unit.snapshot().trend
    assert wait_for(Study(folder).checksums).keys() >= {
        f"trend.{suffix}" for suffix in ("csv", "json", "jsonl", "npy")
    }
    assert len((folder / "trend.csv").read_text().splitlines()) == 1 + len(rows)
    assert [row.cells() for row in unit.result(study).trend] == [row.cells() for row in rows]
    assert unit.result(study, row=2).result.late_potentials.noise_uv == heard[1].noise_uv
    assert sketched(unit.report(study))["rows"] == {"trend": len(rows)}
    unit.start()
    assert unit.snapshot().trend[:1] != heard[:1]
    daemon.wanted = True

    killed = shutil.copytree(folder, tmp_path / "killed" / study)
    for name in ("SHA256SUMS", "trend.json"):
        (killed / name).unlink()
    (killed / "trend.csv").write_text("start_s,en")
    finish_interrupted(Study(killed), events_of(killed))
    assert Study(killed).checksums() == Study(folder).checksums()
    assert not (killed / "report.pdf").exists()


def test_the_p_waves_markers_are_set_over_the_wire(quick_site):
    unit = quick_site.client
    quick_site.run_here("p_wave.enabled=true", "averaging.max_beats=100", speed=100)
    found = wait_for(lambda: unit.status().state == "done" and unit.result("latest"), 300).result
    onset_ms, offset_ms = found.p_wave.onset_ms - 5, found.p_wave.onset_ms + 105
    moved = unit.set_markers("latest", onset_ms, offset_ms, analysis="p_wave").result
    assert moved.p_wave.duration_ms == pytest.approx(110, abs=1)
    assert moved.late_potentials == found.late_potentials
    assert unit.clear_markers("latest", analysis="p_wave").result.p_wave == found.p_wave


def test_with_no_subscriber_nothing_is_measured_but_snapshot_and_resend_work(
    quick_site, monkeypatch
):
    unit, previews, preview = quick_site.client, [], Pipeline.preview
    monkeypatch.setattr(Pipeline, "preview", lambda self: previews.append(1) or preview(self))
    quick_site.run_here("averaging.min_beats=1000", "averaging.max_beats=1000", speed=10)
    status = wait_for(lambda: (now := unit.status()).beats.accepted > 10 and now, 300)
    assert (previews, status.sent["beat"] > 10) == ([], True)
    assert unit.snapshot().average.beats >= status.beats.accepted
    with unit.messages("samples") as stream:
        heard = first(stream, Samples)
    unheard, again = unit.resend(range(heard.first_index - 1, heard.first_index + 1))
    assert (unheard.seq + 1, again.seq) == (heard.seq, heard.seq)
    assert again.uv.tobytes() == heard.uv.tobytes()
