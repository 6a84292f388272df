import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.model.leads import INDEPENDENT
from tests.signals import run

QUIET = {"muscle_uv": 0, "mains_uv": 0, "wander_uv": 0, "offset_mv": 0}


def sample(seconds, leads=("X", "Y", "Z"), rate_hz=1000, **spec):
    patient = Patient(PatientSpec(**spec), leads)
    return patient, patient.sample(np.arange(seconds * rate_hz) / rate_hz)


@given(st.integers(1, 2999))
def test_a_value_depends_on_its_time_alone(split):
    times_s = np.arange(-20, 2980) / 1000
    later = Patient(PatientSpec()).sample(times_s[split:])
    assert later == pytest.approx(Patient(PatientSpec()).sample(times_s)[split:], abs=1e-6)


def test_the_seed_decides_the_signal():
    assert np.array_equal(sample(2, seed=5)[1], sample(2, seed=5)[1])
    assert not np.array_equal(sample(2, seed=5)[1], sample(2, seed=6)[1])


def test_rate_and_share_of_ectopic_beats():
    beats = Patient(PatientSpec(ectopic_fraction=0.1, opening_ectopics=3)).beats(3600)
    assert len(beats) / 60 == pytest.approx(70, abs=0.5)
    assert np.mean([beat.ectopic for beat in beats]) == pytest.approx(0.1, abs=0.02)
    assert [beat.ectopic for beat in beats[:4]] == [True, True, True, False]


def test_the_late_potential_has_the_size_and_length_asked_for():
    patient, late = sample(1, rate_hz=8000, late_potential_uv=6, late_potential_ms=30, **QUIET)
    size_uv = np.linalg.norm(
        late - sample(1, rate_hz=8000, late_potential_uv=0, **QUIET)[1], axis=1
    )
    end_ms = np.flatnonzero(size_uv)[-1] / 8 - 1000 * patient.beats(1)[0].onset_s
    assert end_ms == pytest.approx(patient.filtered_qrs_ms, abs=0.2)
    assert np.median(size_uv[size_uv > 0]) == pytest.approx(6, rel=0.03)


@pytest.mark.parametrize(("qrs_ms", "scale"), [(76, 1.4), (104, 0.7)])
def test_the_qrs_has_the_length_and_size_asked_for(qrs_ms, scale):
    alone = {"late_potential_uv": 0, "t_wave_scale": 0, **QUIET}
    patient, uv = sample(1, rate_hz=8000, qrs_ms=qrs_ms, qrs_scale=scale, **alone)
    end_ms = np.flatnonzero(uv.any(axis=1))[-1] / 8 - 1000 * patient.beats(1)[0].onset_s
    assert end_ms == pytest.approx(qrs_ms, abs=0.2) == patient.filtered_qrs_ms
    assert uv.max() == pytest.approx(scale * sample(1, **alone)[1].max(), rel=0.02)


def test_interference_has_the_size_asked_for():
    seconds = 124  # The mains' waverings both come round in this time.
    clean = sample(seconds, **QUIET)[1]
    muscle, mains, offset = (
        sample(seconds, **QUIET | one)[1] - clean
        for one in ({"muscle_uv": 10}, {"mains_uv": 20, "mains_hz": 60}, {"offset_mv": 300})
    )
    assert muscle.std(axis=0) == pytest.approx([10] * 3, rel=0.05)
    frequency_hz, power = signal.welch(mains[:, 0], 1000, nperseg=1000)
    assert frequency_hz[power.argmax()] == 60
    tones_uv = [(2 * power[hz - 5 : hz + 6].sum()) ** 0.5 for hz in (60, 180, 300)]
    assert tones_uv == pytest.approx([20, 3, 1], rel=0.01)
    assert offset[:, 0] == pytest.approx(300_000)


@pytest.mark.parametrize("rate_hz", [1000, 2000])
@pytest.mark.parametrize("grade", ["A", "AP", "N"])
def test_a_zone_of_the_chosen_grade_is_found_in_the_chosen_leads_alone(grade, rate_hz):
    _, uv = sample(60, INDEPENDENT, rate_hz, raz_grade=grade, raz_leads=("II", "V2", "V5"))
    leads = run(uv, leads=INDEPENDENT, rate_hz=rate_hz, profile="12-lead")[0].result.hf_qrs.leads
    assert {
        name: leads[name].raz for name in INDEPENDENT if leads[name].raz != "none"
    } == dict.fromkeys(("II", "V2", "V5"), grade)
    assert 2 < leads["V3"].rms_uv < 7


def late_potentials(seconds, **spec):
    """For each beat, when its late potential ends, in ms from the QRS's onset; else None."""
    spec |= QUIET | {"ectopic_fraction": 0}
    patient, uv = sample(seconds, **spec)
    present = (uv != sample(seconds, **spec | {"late_potential_uv": 0})[1]).any(axis=1)
    starts = [round(1000 * beat.onset_s) for beat in patient.beats(seconds - 1)]
    return [max(np.flatnonzero(present[at : at + 300]), default=None) for at in starts]


def test_the_late_potential_comes_when_it_is_asked_to():
    assert [bool(end) for end in late_potentials(8, late_potential_every=4)] == [1, 0, 0, 0] * 2
    ends = late_potentials(7, late_potential_from_s=2, late_potential_until_s=4.5)
    assert [bool(end) for end in ends] == [0, 0, 1, 1, 1, 0, 0]
    ends = late_potentials(60, late_potential_wander_ms=22)
    assert (min(ends), max(ends)) == pytest.approx((130, 152), abs=2)


@pytest.mark.parametrize("p_wave_ms", [60, 200])
def test_the_p_wave_has_the_length_and_timing_asked_for(p_wave_ms):
    spec = {"heart_rate_bpm": 50, "ectopic_fraction": 0, "pr_variation_ms": 4}
    patient, uv = sample(120, p_wave_ms=p_wave_ms, **spec, **QUIET)
    starts = [round(1000 * beat.onset_s) for beat in patient.beats(119)]
    spans = np.array([np.flatnonzero(uv[at - 300 : at - 5, 0])[[0, -1]] for at in starts])
    assert np.diff(spans).mean() + 1 == pytest.approx(p_wave_ms, abs=0.5)
    assert spans[:, 0].std() == pytest.approx(4, abs=0.7)


def test_an_occlusion_develops_and_passes_off_in_its_leads_alone():
    staged = {"occlusion_from_s": 10, "occlusion_until_s": 30, "occlusion_ramp_s": 10}
    staged |= {"occlusion_leads": ("V2",), "occlusion_hf_loss": 0.4, "occlusion_st_uv": 300}
    calm = QUIET | {"late_potential_uv": 0, "ectopic_fraction": 0}
    patient, uv = sample(45, ("V2", "V5"), **staged, **calm)
    resting = sample(45, ("V2", "V5"), **calm)[1]
    assert np.array_equal(uv[:, 1], resting[:, 1])
    band = signal.butter(4, (150, 250), "bandpass", fs=1000, output="sos")
    high, high_at_rest = signal.sosfiltfilt(band, [uv[:, 0], resting[:, 0]])
    for beat in patient.beats(44):
        depth = np.interp(beat.onset_s, [10, 20, 30, 40], [0, 1, 1, 0])
        at = round(1000 * beat.onset_s)
        assert (uv - resting)[at + 150, 0] == pytest.approx(300 * depth, abs=7)
        left = high[at : at + 90].std() / high_at_rest[at : at + 90].std()
        assert left == pytest.approx(1 - 0.4 * depth, abs=0.03)
