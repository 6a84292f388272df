import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.validation import phantoms
from benchmarks.validation.phases import THIRDS, TRUTH, phased
from hrecg_daemon.assembly import markers
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase, checked
from hrecg_daemon.pipeline.pipeline import Pipeline
from hrecg_daemon.report.presenter import differing_findings
from hrecg_daemon.studies import series
from tests.signals import LATE_MS, XYZ, ecg, normal, other_axis, push_all, regular


@pytest.fixture(scope="module")
def uv():
    return phantoms.holter(6, ectopic_share=0.02)[0]


@pytest.fixture(scope="module")
def outcome(uv):
    return phased(uv, THIRDS, "trend.enabled=true")


def rows_of(outcome):
    return outcome.series["phases"].rows


def test_a_late_potential_in_the_middle_phase_is_found_there_alone(outcome):
    rows = rows_of(outcome)
    assert [(row.phase, row.start_s) for row in rows] == [("baseline", 0), *THIRDS.items()]
    for row, (verdict, fqrs_ms) in zip(rows, TRUTH, strict=True):
        assert (row.verdict, row.fqrs_ms) == (verdict, pytest.approx(fqrs_ms, abs=3))
        assert row.beats > 135
    during, after = (row.changes["fqrs_ms"] for row in rows[1:])
    assert (during.change, during.beyond_uncertainty) == (pytest.approx(LATE_MS, abs=3), True)
    assert abs(after.change) < 2
    phases_say, trend_says = differing_findings(outcome)
    assert all(word in phases_say.lower() for word in ("positive", "during"))
    assert "positive in 1 of" in trend_says


def test_no_average_crosses_a_phases_start(uv):
    outcome = phased(uv[:200_000], {"early": 50}, "trend.enabled=true")
    assert outcome.result.frames.total == 50_000
    assert outcome.result.beats.accepted == rows_of(outcome)[0].beats
    assert not any(row.start_s < 50 < row.end_s for row in outcome.series["trend"].rows)


def test_a_phase_has_a_template_of_its_own_and_may_settle_first():
    onsets_s = regular(200)
    uv = ecg(onsets_s, [normal if at_s < 60 else other_axis for at_s in onsets_s])
    first, turned = rows_of(phased(uv, {"turned": 60}, "phases.settle_s=20"))
    assert first.beats == pytest.approx((onsets_s < 60).sum(), abs=1)
    assert turned.beats == pytest.approx((onsets_s > 80).sum(), abs=1)


def test_a_phase_that_is_too_short_says_so_and_names_stay_text(uv, tmp_path):
    outcome = phased(uv[:90_000], {"rest": 0, "=1+1": 80, "empty": 89.9}, "hf_qrs.enabled=true")
    for event in (*outcome.phases, outcome.series["phases"]):
        series.write(tmp_path, event)
    with (tmp_path / "phases.csv").open(encoding="utf-8") as file:
        rest, short, empty = csv.DictReader(file)
    assert (rest["phase"], short["phase"], empty["beats"]) == ("rest", "'=1+1", "0")
    assert (None in empty, rest["markers"]) == (False, "automatic")
    assert float(rest["hf_rms_uv_X"]) > 0
    for row in (short, empty):
        assert (row["verdict"], "too short" in row["reason"]) == ("indeterminate", True)
    assert short["uncertainty_fqrs_ms"] == ""  # Its noise alone moves its end points.
    assert series.read_row(tmp_path, outcome, 3, "phases").average is None


def test_markers_on_one_phase_change_it_and_the_changes_from_it(outcome):
    was = rows_of(outcome)
    by_hand = markers.move_markers(outcome, "late_potentials@baseline", -45, 75)
    now = rows_of(by_hand)
    assert (now[0].fqrs_ms, now[0].markers, by_hand.result) == (120, "manual", outcome.result)
    assert now[1].changes["fqrs_ms"].change == pytest.approx(was[1].fqrs_ms - 120)
    assert by_hand.series["phases"].summary.measures["baseline"].fqrs_ms == 120
    baseline = markers.part_for_key(by_hand, "late_potentials@baseline")
    assert baseline.automatic.fqrs_ms == was[0].fqrs_ms
    with pytest.raises(InputError, match='no phase "durin"'):
        markers.move_markers(outcome, "late_potentials@durin", -45, 75)


def test_each_phase_has_the_other_analyses_that_are_on():
    short, long = (phantoms.p_waves(ms, beats=70) for ms in (110, 140))
    outcome = phased(np.vstack([short, long]), {"drug": len(short) / 1000}, "p_wave.enabled=true")
    change = rows_of(outcome)[1].changes["p_wave_duration_ms"]
    assert (change.change, change.beyond_uncertainty) == (pytest.approx(30, abs=4), True)


def test_anonymized_it_has_no_names(outcome):
    assert "during" not in repr(outcome.anonymized().series["phases"])


def test_phases_begun_live_give_the_rows_of_the_stored_signal(uv):
    on = ["hf_trend.enabled=true", "hf_qrs.enabled=true", "p_wave.enabled=true"]
    starts_s = {"up": 411 * 0.137, "down": 730 * 0.137}
    recording = ArrayRecording(uv[:130_000], 1000, XYZ)
    live = Pipeline(recording.info, load_settings(overrides=on))

    def pieces():
        waiting = list(starts_s.items())
        for block in recording.blocks():
            for at in range(0, len(block), 137):
                if waiting and block.first_index + at + 137 > 1000 * waiting[0][1]:
                    live.add_phase(Phase(*waiting.pop(0)))
                yield block.part(at, at + 137, 1000)

    result, _ = push_all(live, pieces())
    stored = phased(uv[:130_000], starts_s, *on)
    assert result == stored.result
    for name in ("phases", "hf_trend"):
        assert list(live.outcome.series[name].rows) == list(stored.series[name].rows) != []


def test_a_live_study_with_no_phase_has_no_table(uv):
    recording = ArrayRecording(uv[:20_000], 1000, XYZ)
    live = Pipeline(recording.info, load_settings())
    push_all(live, recording.blocks())
    assert not live.outcome.series


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        ([("a", 1), (" A", 2)], "already"),
        ([("a", 2), ("Baseline", 5)], "before the first"),
        ([("a", 5), ("b", 5)], "later than"),
        ([("\u200b", 5)], "1 to 40"),
        ([("a", np.nan)], "cannot begin"),
        ([("a", 100)], "ends at 100"),
        ([(str(n), n) for n in range(51)], "at most 50"),
    ],
)
def test_bad_phases_get_one_clear_error(starts, words):
    with pytest.raises(InputError, match=words):
        checked([Phase(*start) for start in starts], 100)


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.builds(Phase, st.text(max_size=8), st.floats(0, 99)), max_size=4))
def test_phases_that_pass_once_pass_again_unchanged(phases):
    try:
        good = checked(phases)
    except InputError:
        return
    assert checked(good) == good
    assert all(phase.name.isprintable() for phase in good)
