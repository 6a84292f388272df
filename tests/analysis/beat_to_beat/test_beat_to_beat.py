import numpy as np
import pytest

from benchmarks.validation import phantoms, spoilers
from benchmarks.validation.common import ptb_records, synthetic
from benchmarks.validation.records import PTB
from hrecg_daemon.analysis.kept_beats import MOST_BEATS, KeptBeats
from tests.signals import XYZ, run


def measured(uv, **options):
    return run(uv, "beat_to_beat.enabled=true", **options)[0].result.beat_to_beat


@pytest.mark.parametrize("rate_hz", [977, 2000])
@pytest.mark.parametrize("pattern", phantoms.PATTERNS)
def test_each_pattern_is_told_through_breathing_and_mains(pattern, rate_hz):
    name, share = phantoms.PATTERNS[pattern]
    uv = phantoms.beat_to_beat(pattern, seed=7, rate_hz=rate_hz)
    found = measured(uv + spoilers.mains(uv.shape, 50, rate_hz=rate_hz), rate_hz=rate_hz)
    assert (found.pattern, found.variable) == (name, name not in ("absent", "steady"))
    assert found.present_share == (share and pytest.approx(share, abs=0.1))


@pytest.mark.parametrize(
    ("patient", "name"),
    [
        ({}, "steady"),
        ({"late_potential_every": 2}, "alternating"),
        ({"late_potential_every": 4}, "intermittent"),
        ({"late_potential_wander_ms": 22}, "moving"),
    ],
)
def test_the_simulated_patient_can_show_each(patient, name):
    assert measured(synthetic(100, **patient)[1]).pattern == name


def test_the_map_shows_which_beats_have_it():
    found = measured(phantoms.beat_to_beat("2:1", 20)).map
    column = round((70 - found.start_ms) / found.step_ms)
    levels = np.array([int(beat[column]) for beat in found.beats])
    weak, strong = sorted((levels[::2].mean(), levels[1::2].mean()))
    assert strong > 2 * weak


@pytest.mark.parametrize(
    ("uv", "why"),
    [
        (lambda: phantoms.beat_to_beat("2:1", 3, beats=40, noise_uv=25), "too noisy"),
        (lambda: phantoms.beat_to_beat("2:1", beats=20), "too few beats"),
        (
            lambda: spoilers.filtered("notch, 50 Hz, Q 3, causal", phantoms.beat_to_beat("2:1")),
            "notch",
        ),
    ],
)
def test_it_says_why_it_cannot_tell(uv, why):
    found = measured(uv())
    assert found.variable is None
    assert why in found.reason


def test_kept_beats_are_bounded_and_stay_in_runs_over_the_whole_time():
    kept = KeptBeats()
    for number in range(10 * MOST_BEATS):
        kept.add(number, np.zeros((3, 4)))
    assert MOST_BEATS / 2 <= len(kept) <= MOST_BEATS
    assert kept.time_s()[-1] > 9 * MOST_BEATS
    assert np.median(np.diff(kept.time_s())) == 1


def test_at_most_one_healthy_record_in_ten_is_called_variable(data_dir):
    found = [measured(record.leads_uv(XYZ)) for record in ptb_records(PTB) if record.healthy]
    assert sum(one.variable is False for one in found) >= 0.8 * len(found) > 10
    assert sum(one.variable is True for one in found) <= 0.1 * len(found)


@pytest.mark.parametrize("kind", [(10, 15, 120), (20, 10, 95), (20, 25, 60), (20, 25, 60, 3)])
def test_alternation_that_begins_within_a_steady_qrs_is_not_taken_for_breathing(kind):
    outcome, _ = run(phantoms.early_alternation(*kind), "beat_to_beat.enabled=true")
    assert outcome.result.beat_to_beat.pattern == "alternating"
    assert outcome.result.beat_to_beat.present_share == pytest.approx(0.5, abs=0.05)
