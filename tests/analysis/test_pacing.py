import numpy as np
import pytest

from benchmarks.validation import phantoms
from benchmarks.validation.common import ptb_records
from hrecg_daemon.analysis.stored import with_markers
from tests.signals import XYZ, ecg, normal, regular, run, warned

ONSETS_S = regular(60)
ONSETS_MS = 1000 * ONSETS_S
ALL_ON = "p_wave.enabled=true", "hf_qrs.enabled=true"


@pytest.mark.parametrize(
    ("delays_ms", "peak_uv", "rate_hz"),
    [([-15], 150, 1000), ([-50], 300, 2000), ([10], 300, 977), ([-25, -10], 300, 1000)],
)
def test_a_small_spike_by_a_narrow_qrs_withholds_the_verdict(delays_ms, peak_uv, rate_hz):
    spikes_ms = np.add.outer(ONSETS_MS, delays_ms).ravel()
    uv = phantoms.with_spikes(ecg(ONSETS_S, rate_hz=rate_hz), spikes_ms, peak_uv, rate_hz)
    outcome, _ = run(uv, *ALL_ON, rate_hz=rate_hz)
    result = outcome.result
    assert result.late_potentials.paced == "ventricle"
    assert result.prefiltering is result.hf_qrs is result.p_wave.duration_ms is None
    by_hand = with_markers(result, outcome.average, -40, 50)
    for late in (result.late_potentials, by_hand.late_potentials):
        assert (late.verdict, late.applicable) == ("indeterminate", False)
        assert "paced" in late.reason


def test_an_atrial_spike_costs_only_the_p_wave():
    uv = ecg(ONSETS_S, lambda t_ms: normal(t_ms, late_uv=15))
    unpaced = run(uv)[0].result.late_potentials
    outcome, _ = run(phantoms.with_spikes(uv, ONSETS_MS - 170, 2000), *ALL_ON)
    late = outcome.result.late_potentials
    assert (late.verdict, late.paced) == ("positive", "atrium")
    assert late.fqrs_ms == pytest.approx(unpaced.fqrs_ms, abs=0.5)
    assert warned(outcome, "The atrium is paced")
    assert outcome.result.hf_qrs is not None
    assert outcome.result.p_wave.duration_ms is None
    assert "atrium is paced" in outcome.result.p_wave.reason


@pytest.mark.parametrize(("pr_ms", "pr_sd_ms"), [(280, 1), (180, 6)])
def test_the_p_wave_is_withheld_after_a_long_or_varying_pr_interval(pr_ms, pr_sd_ms):
    starts_ms = np.random.default_rng(0).normal(-pr_ms, pr_sd_ms, len(ONSETS_S))
    uv = phantoms.with_spikes(ecg(ONSETS_S, phantoms.without_p_wave), ONSETS_MS + starts_ms, 200)
    for start_ms in ONSETS_MS + starts_ms:
        at = np.arange(int(start_ms) + 1, int(start_ms) + 110)
        uv[at] += np.outer(np.sin(np.pi * (at - start_ms) / 110) ** 2, [80, 100, 30])
    assert "atrium is paced" in run(uv, *ALL_ON)[0].result.p_wave.reason


def test_both_chambers_are_named():
    spikes_ms = [*(ONSETS_MS - 170), *(ONSETS_MS - 10)]
    uv = phantoms.with_spikes(ecg(ONSETS_S), spikes_ms, 500)
    assert run(uv)[0].result.late_potentials.paced == "both"


def test_a_glitch_in_one_beat_and_a_large_late_potential_are_no_spikes():
    uv = ecg(ONSETS_S, lambda t_ms: normal(t_ms, late_uv=100))
    outcome, _ = run(phantoms.with_spikes(uv, [ONSETS_MS[30] - 15], 600))
    assert outcome.result.late_potentials.paced is None


def test_a_real_qrs_with_a_sharp_notch_is_unpaced_and_a_spike_before_it_is_no_clipping(data_dir):
    for record in ptb_records(["s0031lre", "s0303lre"]):
        uv = record.leads_uv(XYZ)[:40_000]
        outcome, beats = run(uv)
        late = outcome.result.late_potentials
        assert late.paced is None
        spikes_ms = [beat.index + late.onset_ms - 15 for beat in beats]
        result = run(phantoms.with_spikes(uv, spikes_ms, 1000))[0].result
        assert (result.late_potentials.paced, result.prefiltering) == ("ventricle", None)
