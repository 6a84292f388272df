"""Phases that end before the next begins, and phases taken from a file's own notes."""

import csv
import json
from functools import partial

import edfio
import numpy as np
import pytest

from hrecg_daemon import api
from hrecg_daemon.formats.reading.note_phases import phases_in
from hrecg_daemon.formats.reading.times import phases_of
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.model.phases import Phase, checked
from hrecg_daemon.review.editor import Editor
from tests.formats import instruments as make
from tests.signals import LATE_MS, QRS_MS, XYZ, ecg, normal, regular
from tests.support import hrecg

QUICK = ["criteria.min_beats=10"]


@pytest.fixture(scope="module")
def uv():
    """48 s, with a late potential from 15 to 30 s."""
    onsets_s = regular(62)
    shapes = [partial(normal, late_uv=12 * (15 < at_s < 30)) for at_s in onsets_s]
    return ecg(onsets_s, shapes, noise_uv=1)[:48_000]


def noted(folder, uv, *notes):
    path = make.edf(folder, uv)
    signals = edfio.read_edf(path, lazy_load_data=False).signals
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


def from_file(path, **options):
    return api.analyze(path, phases_from_file=True, overrides=QUICK, report=False, **options)


def spans(outcome):
    return [(row.phase, row.start_s, row.end_s) for row in outcome.series["phases"].rows]


def test_the_time_after_a_phases_end_belongs_to_none(uv, tmp_path):
    path, out = make.edf(tmp_path, uv), tmp_path / "out"
    phases = ["--phase", "up@0:15-0:30", "--phase", "down@35"]
    done = hrecg("analyze", path, *phases, "--set", *QUICK, "--no-report", "--out", out)
    assert done.returncode == 0
    with (out / "phases.csv").open(encoding="utf-8") as file:
        rows = [(r["phase"], r["start_s"], r["end_s"], r["verdict"]) for r in csv.DictReader(file)]
    assert rows == [
        ("baseline", "0.0", "15.0", "negative"),
        ("up", "15.0", "30.0", "positive"),
        ("down", "35.0", "48.0", "negative"),
    ]
    up = api.read_outcome(out, phase="up").result
    assert up.late_potentials.fqrs_ms == pytest.approx(QRS_MS + LATE_MS, abs=4)
    assert (up.ended_by, up.frames.total) == ("phase_end", 15_000)
    main = json.loads((out / "result.json").read_text(encoding="utf-8"))
    assert (main["stopped"], main["ended_by"]) == ("end_of_signal", "next_phase")
    assert spans(api.analyze(out)) == spans(api.read_outcome(out))


@pytest.mark.parametrize(
    ("stretch", "expected"),
    [
        ({"from_s": 20}, [("up", 20, 30), ("down", 35, 48)]),
        ({"from_s": 32}, [("down", 35, 48)]),
        ({"to_s": 35}, [("baseline", 0, 15), ("up", 15, 30)]),
    ],
)
def test_a_stretch_has_only_its_own_part_of_the_phases(uv, stretch, expected):
    outcome = api.analyze_samples(uv, 1000, XYZ, phases={"up": (15, "0:30"), "down": 35}, **stretch)
    assert spans(outcome) == expected
    assert outcome.result.beats == outcome.baseline.result.beats


@pytest.mark.parametrize(
    ("phases", "words"),
    [
        (["a@10-20", "b@15"], r'"a" \(10 to 20 s\) and "b" \(from 15 s\) overlap'),
        (["a@10-20", "b@10-12"], "overlap"),
        (["a@20-10"], "must end later than it begins"),
        (["a@10-49"], "would last until 49 s, but the recording ends at 48 s"),
        (["a@10-"], "Give seconds"),
        (["a@1-2-3"], "Give seconds"),
        ({"a": (1, 2, 3)}, "a start and an end"),
    ],
)
def test_bad_ends_get_one_clear_error(uv, phases, words):
    with pytest.raises(api.InputError, match=words):
        api.analyze_samples(uv, 1000, XYZ, phases=phases)


def test_a_name_may_hold_a_hyphen():
    assert phases_of(["post-drug@1:00-1:30.5"]) == (Phase("post-drug", 60, 90.5),)


def test_a_notes_duration_is_its_phases_length(uv, tmp_path):
    outcome = from_file(noted(tmp_path, uv, (15, 15, "occlusion"), (48, None, "Recording ends")))
    assert spans(outcome) == [("baseline", 0, 15), ("occlusion", 15, 30)]


def test_a_note_called_baseline_begins_the_baseline_and_the_main_average(uv, tmp_path):
    notes = (7, None, "electrodes on"), (15, None, "Baseline"), (30, None, "washout")
    path, out = noted(tmp_path, uv, *notes), tmp_path / "out"
    on = [*QUICK, "hf_trend.enabled=true", "hf_trend.beats=10"]
    outcome = api.analyze(path, phases_from_file=True, overrides=on, out=out, report=False)
    assert spans(outcome) == [("Baseline", 15, 30), ("washout", 30, 48)]
    main = outcome.result
    assert (main.from_s, main.frames.total, main.late_potentials.verdict) == (
        15,
        15_000,
        "positive",
    )
    assert any('"electrodes on"' in warning for warning in main.warnings)
    assert np.loadtxt(out / "beats.csv", delimiter=",", skiprows=1, usecols=0).min() > 15
    assert outcome.series["hf_trend"].summary.baseline_s == pytest.approx((15.4, 29.6), abs=0.5)


def test_a_bad_stretch_is_lost_and_is_no_phase(uv, tmp_path):
    outcome = from_file(noted(tmp_path, uv, (10, 5, "BAD_movement"), (40, 0, "drug")))
    assert spans(outcome) == [("baseline", 0, 40), ("drug", 40, 48)]
    assert [row.result.frames.lost for row in outcome.phases] == [5000, 0]


def test_an_instruments_first_note_makes_no_empty_baseline(uv, tmp_path):
    outcome = from_file(noted(tmp_path, uv, (0.3, None, "Recording starts"), (15, 15, "up")))
    assert spans(outcome) == [("Recording starts", 0, 15), ("up", 15, 30)]
    assert outcome.result.late_potentials.verdict == "negative"
    change_ms = outcome.phases[1].record.changes["fqrs_ms"].change
    assert change_ms == pytest.approx(LATE_MS, abs=4)


def test_notes_that_overlap_get_one_clear_error(uv, tmp_path):
    with pytest.raises(api.InputError, match=r'"occlusion" .* and "pain" .* overlap'):
        from_file(noted(tmp_path, uv, (15, 15, "occlusion"), (20, 20, "pain")))


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ([(0, "New Segment"), (2, "rest"), (60, "up")], [("rest", 0), ("up", 60)]),
        ([(0, "Impedance check", 3), (60, "up")], [("up", 60)]),
        ([(2, "rest", 58), (60, "up")], [("rest", 2, 60), ("up", 60)]),
        ([(8, "S 1", 0.001), (18, "S 1", 0.001)], [("S 1", 8), ("S 1 2", 18)]),
        ([(10, "a", 10.004), (20, "b")], [("a", 10, 20), ("b", 20)]),
        ([(0.3, "Start"), (20, "baseline")], [("baseline", 20)]),
        ([(60, "up"), (120, "Baseline")], [("up", 60), ("Baseline 2", 120)]),
    ],
)
def test_notes_as_instruments_write_them(notes, expected):
    phases = checked(phases_in([SourceNote(*note) for note in notes], "It"))
    assert list(phases) == [Phase(*phase) for phase in expected]


def test_markers_of_the_main_result_reach_a_first_phase_that_is_named_later(uv, tmp_path):
    path, out = make.edf(tmp_path, uv), tmp_path / "out"
    options = {"overrides": QUICK, "report": False}
    api.analyze(path, out=out, **options)
    Editor(out).set_markers(-45, 55)
    saved = api.analyze(path, out=out, phases=["rest@0", "up@15"], **options)
    unsaved = api.analyze(path, phases=["up@15"], onset_ms=-45, offset_ms=55, **options)
    for outcome in (saved, unsaved, api.read_outcome(out)):
        first, second = (row.record for row in outcome.phases)
        assert outcome.result.late_potentials.fqrs_ms == first.fqrs_ms == 100
        assert second.changes["fqrs_ms"].change == pytest.approx(second.fqrs_ms - 100)
        assert not outcome.baseline_markers_differ
