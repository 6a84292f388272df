"""What an operator does at the bedside, and the two paths that the signal takes meanwhile."""

import json

import numpy as np
import pytest

from hrecg_daemon import api
from hrecg_daemon.net.client import CommandError, PhaseAverage, Status
from tests.daemon.support import QUICK, first, in_process

pytestmark = pytest.mark.usefixtures("quick_site")


def status_when(unit, condition):
    with unit.messages("status") as stream:
        return first(stream, Status, condition)


def test_impedance_is_measured_between_studies_and_goes_with_the_next_one_alone(site, capsys):
    site.run_here("sim.electrodes_kohm.Y-=50", speed=8)
    unit = site.client
    with pytest.raises(CommandError, match="Stop it first"):
        unit.impedance()
    unit.stop()
    status, out, _ = in_process(capsys, "study", "impedance", "--control", site.control, "--json")
    found = json.loads(out)
    assert (status, found["high"], found["frequency_hz"]) == (0, ["Y-"], 500)
    assert found["electrodes_kohm"]["Y-"] == pytest.approx(50, rel=0.05)

    assert unit.status().warnings == []
    study = unit.start()
    now = status_when(unit, lambda now: now.study and now.study.elapsed_s > 1)
    assert (now.impedance.electrodes_kohm, now.study.frames.lost) == (found["electrodes_kohm"], 0)
    assert (now.source["restarts"], now.source["resets"]) == (0, 0)
    unit.stop()
    assert unit.status().impedance is None
    assert unit.result(study).result.impedance.electrodes_kohm == found["electrodes_kohm"]
    assert api.analyze(site.data / study).result.impedance.high == ("Y-",)


def test_the_impedance_and_the_template_are_forgotten_when_the_electrodes_come_off(site):
    staged = "sim.lead_off_at_s=[30]", "sim.lead_off_s=3", "sim.lead_off_electrode=RL"
    site.run_here("study.autostart=false", *staged, speed=6)
    site.client.impedance()
    assert site.client.status().impedance
    now = status_when(site.client, lambda now: now.frames.total > 2000 * 34)
    assert now.impedance is None
    assert now.beats.detected < 1.3 * (now.frames.total / 2000 - 33)


def test_a_request_for_a_study_that_has_ended_does_not_reach_the_next(site):
    site.run_here(speed=4)
    unit = site.client
    status_when(unit, lambda now: now.frames.total)
    before = unit.stop()
    study = unit.start("S02")
    for late in (lambda **of: unit.note("a", **of), lambda **of: unit.phase("b", **of), unit.stop):
        with pytest.raises(CommandError, match="That study has ended"):
            late(study=before)
    unit.note("c", study=study)
    now = unit.snapshot().status
    assert (now.study.id, now.study.phases) == (study, [])
    assert (now.last_study.id, now.last_study.reason) == (before, "stopped")
    assert [note.text for note in unit.notes(study)] == ["c"]


def test_a_live_phase_is_shown_and_its_study_gives_the_same_rows_again(site):
    site.run_here(*QUICK, speed=20)
    unit = site.client
    status_when(unit, lambda now: now.state == "done")
    with unit.messages("phase_average", "phases") as stream:
        begun = unit.phase("  balloon\N{NO-BREAK SPACE}up ")
        with pytest.raises(CommandError, match="already a phase"):
            unit.phase("Balloon up")
        assert first(stream, PhaseAverage, lambda shown: shown.beats > 10).phase == "balloon up"
    joined = unit.snapshot()
    assert (joined.status.study.phases, joined.phase_average.phase) == ([begun], "balloon up")
    assert joined.status.own(joined.average) is None
    assert joined.status.own(joined.phase_average) is joined.phase_average
    assert [row.end_s for row in joined.phases] == [pytest.approx(begun.start_s, abs=0.01)]
    study = unit.stop()
    status_when(unit, lambda _: unit.studies()[0].state == "finished")
    again = api.analyze(site.data / study).series["phases"].rows
    live = unit.snapshot().phases
    assert [(row.phase, row.beats, row.fqrs_ms) for row in live] == [
        (row.phase, row.beats, row.fqrs_ms) for row in again
    ]
    assert len(live) == 2


def test_signal_that_nobody_wanted_is_still_counted_recorded_and_held_for_resend(site):
    site.run_here("study.max_minutes=0.035", speed=1, real_time=True)
    unit = site.client
    now = status_when(unit, lambda now: now.last_study)
    assert (now.last_study.reason, now.last_study.elapsed_s) == ("set length", 2.1)
    assert now.sent["samples"] == now.sent["raw"] == now.frames.total // 40
    raw = unit.resend(range(4200), "raw")
    assert [(each.seq, each.first_index, each.count) for each in raw] == [
        (n, 40 * n, 40) for n in range(105)
    ]
    assert np.diff([each.time_ns for each in raw]) == pytest.approx(20e6, abs=1e5)
    assert len(unit.resend(range(39, 81))) == 3
    status_when(unit, lambda _: unit.studies()[0].state == "finished")
    stored = np.fromfile(site.studies()[0] / "raw.dat", np.uint8).reshape(-1, 3)
    sent = np.concatenate([each.counts for each in raw]).astype("<i4").view(np.uint8)
    assert np.array_equal(stored, sent.reshape(-1, 4)[:, :3])
