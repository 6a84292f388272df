"""What is said of a verdict goes no further than the measures do."""

from functools import cache, partial

import pytest

from hrecg_daemon.analysis.late_potentials.criteria import criteria_from, judged
from hrecg_daemon.analysis.late_potentials.declaration import (
    CriteriaSettings,
    LatePotentials,
    Measures,
)
from hrecg_daemon.analysis.stored import with_markers
from hrecg_daemon.report import wording
from hrecg_daemon.report.conclusion import conclusion_of, measure_table
from tests.signals import ecg, ectopic, normal, regular, run

TAIL = Measures(fqrs_ms=100, rms40_uv=15, las40_ms=42)
LONG = Measures(fqrs_ms=125, rms40_uv=15, las40_ms=30)
NORMAL = Measures(fqrs_ms=95, rms40_uv=40, las40_ms=25)


def found(measures, fields=None, **limits):
    criteria = criteria_from(CriteriaSettings(**limits), 40)
    method = {
        "leads": ["X", "Y", "Z"],
        "lead_system": "bipolar",
        "highpass_hz": 40,
        "lowpass_hz": 250,
    }
    fields = {"qrs_ms": 88, "noise_uv": 0.3, "reference_noise_uv": 0.6, **method, **(fields or {})}
    return LatePotentials(**dict(judged(measures, criteria, [])), criteria=criteria, **fields)


def explanation(late):
    conclusion = conclusion_of(late)
    return " ".join([conclusion.grounds, *conclusion.weaknesses])


@cache
def outcome(late_uv=10, noise_uv=4):
    return run(ecg(regular(60), partial(normal, late_uv=late_uv), noise_uv=noise_uv))[0]


def test_a_positive_verdict_with_a_normal_filtered_qrs_is_tail_only():
    assert found(TAIL).to_dict()["tail_only"] is True
    assert wording.verdict(found(TAIL)) == "Positive (nonspecific)"
    assert "as common in health" in explanation(found(TAIL))
    assert [wording.verdict(found(one)) for one in (LONG, NORMAL)] == ["Positive", "Negative"]


def test_a_result_stored_without_the_mark_has_it_when_it_is_read():
    stored = found(TAIL).to_dict()
    del stored["tail_only"]
    assert LatePotentials.model_validate(stored).tail_only


def test_a_long_filtered_qrs_can_be_required():
    tail, long = (found(one, require_fqrs=True) for one in (TAIL, LONG))
    assert (tail.verdict, tail.tail_only, long.verdict) == ("negative", False, "positive")
    assert "needs the filtered QRS among them" in explanation(tail)


def test_two_of_three_is_not_put_in_the_task_forces_mouth():
    assert "By later convention, a positive result needs at least 2" in wording.grounds_in_full(
        found(LONG)
    )
    assert "convention" not in wording.grounds_in_full(found(LONG, required=3))


def test_it_is_said_when_the_measures_as_recorded_would_give_the_other_verdict():
    assert "As recorded, it would be positive" in explanation(found(NORMAL, {"as_recorded": TAIL}))
    assert "As recorded" not in explanation(found(LONG, {"as_recorded": TAIL}))


@pytest.mark.parametrize(("qrs_ms", "unsure"), [(100, False), (108, True), (119, True)])
def test_it_is_said_when_the_width_is_too_near_its_limit(qrs_ms, unsure):
    assert ("too near 120 ms" in explanation(found(NORMAL, {"qrs_ms": qrs_ms}))) == unsure


def test_the_criteria_are_not_applicable_to_a_wide_qrs():
    wide = run(ecg(regular(60), ectopic))[0].result.late_potentials
    assert wide.verdict == "indeterminate"
    assert wording.headline(wide) == "Late potentials: indeterminate (wide QRS)"


@pytest.mark.parametrize(("late_uv", "said"), [(0, "no measure is"), (15, "all 3 measures are")])
def test_too_much_noise_says_whether_any_measure_was_beyond_its_limit(late_uv, said):
    assert f"({said} beyond the limits" in outcome(late_uv, 9).result.late_potentials.reason


def marked(onset_ms, offset_ms, result=None):
    return with_markers(result or outcome().result, outcome().average, onset_ms, offset_ms)


def test_markers_set_by_hand_are_borderline_exactly_where_a_step_flips_the_verdict():
    row = [marked(None, ms / 2).late_potentials for ms in range(100, 170)]
    flips = [
        len({one.verdict for one in row[at - 1 : at + 2]}) > 1 for at in range(1, len(row) - 1)
    ]
    assert 2 <= sum(flips) <= 6
    assert [one.borderline for one in row[1:-1]] == flips
    assert "by 0.5 ms" in explanation(row[1 + flips.index(True)])


@pytest.mark.parametrize("markers", [(-10, 20), (5, 100), (-150, 200)])
def test_an_implausible_qrs_set_by_hand_is_warned_of_until_it_is_put_right(markers):
    wrong = marked(*markers)
    assert "implausible" in wording.verdict(wrong.late_potentials)
    assert sum("implausible" in text for text in wrong.warnings) == 1
    assert not any("implausible" in text for text in marked(-45, 85, wrong).warnings)


@pytest.mark.parametrize(("corner_hz", "compared"), [(40, True), (25, False)])
def test_measures_are_set_beside_limits_only_if_those_are_for_their_filter(corner_hz, compared):
    signal = ecg(regular(60), partial(normal, late_uv=10), noise_uv=20)
    late = run(signal, f"late_potentials.highpass_hz={corner_hz}")[0].result.late_potentials
    assert "the noise of" in late.reason
    assert ("beyond the limits" in late.reason) == compared
    cells = str(measure_table(late))
    assert ("114 ms" in cells, "beyond limit" in cells) == (compared, compared)
