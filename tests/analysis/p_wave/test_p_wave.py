import pytest

from benchmarks.validation import phantoms, spoilers
from benchmarks.validation.common import ptb_records, synthetic
from hrecg_daemon.analysis.p_wave.markers import with_markers
from hrecg_daemon.model.errors import InputError
from tests.signals import XYZ, ecg, regular, run


def result_of(uv, **options):
    return run(uv, "p_wave.enabled=true", **options)[0].result


@pytest.mark.parametrize(("duration_ms", "rate_hz"), [(100, 1000), (130, 2000), (160, 977)])
def test_the_duration_is_right_though_the_pr_interval_varies(duration_ms, rate_hz):
    uv = phantoms.p_waves(duration_ms, seed=5, rate_hz=rate_hz)
    found = result_of(uv + spoilers.mains(uv.shape, 50, rate_hz=rate_hz), rate_hz=rate_hz).p_wave
    assert found.duration_ms == pytest.approx(duration_ms, abs=5)
    assert found.pr_sd_ms == pytest.approx(4, abs=1)
    # The phantom's fine activity has an RMS of 5 µV, and fades over its last 4 ms.
    assert found.rms20_uv == pytest.approx(4.7, rel=0.2)
    low, high = found.intervals["duration_ms"]
    assert low <= found.duration_ms <= high < low + 15


@pytest.mark.parametrize("duration_ms", [100, 150])
def test_the_simulated_patient_has_the_p_wave_that_is_asked_for(duration_ms):
    found = result_of(synthetic(100, p_wave_ms=duration_ms)[1]).p_wave
    assert found.duration_ms == pytest.approx(duration_ms, abs=5)


@pytest.mark.parametrize(
    "uv",
    [
        phantoms.fibrillation,
        lambda: synthetic(100, fibrillation=True)[1],
        lambda: ecg(regular(100), phantoms.without_p_wave),
    ],
)
def test_there_is_no_p_wave_to_average(uv):
    result = result_of(uv())
    assert result.p_wave.duration_ms is result.p_wave.rms20_uv is None
    assert "no P wave to average" in result.p_wave.reason
    with pytest.raises(InputError, match="no P wave to average"):
        with_markers(result, None, -200, -100)


def test_a_p_wave_that_runs_into_the_qrs_gets_no_duration():
    found = result_of(phantoms.p_waves(130, segment_ms=-5, pr_sd_ms=1)).p_wave
    assert found.duration_ms is None
    assert "runs into the QRS" in found.reason


@pytest.mark.parametrize("kind", [(200, 4, 0.1), (250, 3, 0.6), (210, 3, 0.8), (240, 2, 0.9)])
def test_flutter_waves_are_not_measured_as_a_p_wave(kind):
    found = result_of(phantoms.flutter(*kind)).p_wave
    assert found.duration_ms is None
    assert "flutter" in found.reason


def test_markers_set_by_hand_keep_the_automatic_ones_beside_them():
    result = result_of(phantoms.p_waves(120))
    moved = with_markers(result, None, None, result.p_wave.onset_ms + 100)
    assert (moved.p_wave.duration_ms, moved.p_wave.markers) == (100, "manual")
    assert moved.p_wave.automatic.duration_ms == result.p_wave.duration_ms
    with pytest.raises(InputError, match="not allowed"):
        with_markers(result, None, -100, 50)


def test_real_fibrillation_is_told_from_sinus_rhythm(data_dir):
    fibrillating, sinus = (
        result_of(record.leads_uv(XYZ)).p_wave for record in ptb_records(["s0546_re", "s0303lre"])
    )
    assert "no P wave to average" in fibrillating.reason
    assert 90 < sinus.duration_ms < 150
