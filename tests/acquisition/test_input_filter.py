"""The low-pass that the PiEEG's capacitors make with the safety resistors."""

import numpy as np
import pytest

from firmware_sim.network import ElectrodePath, Network
from firmware_sim.playback import Playback
from hrecg_daemon.acquisition.doctor import diagnose
from hrecg_daemon.analysis.droop import undo_corner
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.pipeline.offline import process
from hrecg_daemon.sources.opening import plan, simulate
from tests.acquisition.support import Signal, run, tone

PIEEG = "chip.board=pieeg"
TWELVE = [PIEEG, "profile=12-lead", "chip.wct=false", "chip.leads=[I,II,V1,V2,V3,V4,V5,V6]"]


@pytest.mark.parametrize(("shares", "corner_hz"), [([1, -1] + [0] * 6, 322.5), ([1] * 8, 35.8)])
def test_the_network_has_the_corners_of_its_circuit(shares, corner_hz):
    network = Network(
        [(f"{n}", "REF") for n in range(8)], lambda _: ElectrodePath(105), 4.7, 1 / 8000
    )
    turn = 2 * np.pi * corner_hz * np.arange(-network.memory, 800) / 8000
    found = network.filter(np.outer(shares, np.sin(turn)), list(range(8)))
    expected = np.outer(shares, np.sin(turn[network.memory :] - np.pi / 4)) / np.sqrt(2)
    assert found == pytest.approx(expected, abs=0.005)


def test_the_skins_capacitance_is_part_of_the_network():
    network = Network([("P", "N")], lambda _: ElectrodePath(105, 51, 47), 4.7, 1 / 8000)
    turn = 2 * np.pi * 100 * np.arange(-network.memory, 800) / 8000
    path_ohm = 105e3 + 1 / (1 / 51e3 + 2j * np.pi * 100 * 47e-9)
    gain = 1 / (1 + 2j * np.pi * 100 * 4.7e-9 * 2 * path_ohm)
    expected = (gain * np.exp(1j * turn[network.memory :])).imag
    assert network.filter(np.sin(turn)[None], [0])[0] == pytest.approx(expected, abs=0.002)


def test_the_simulated_pieeg_loses_what_its_preset_says():
    stream = run(PIEEG, "sim.electrode_kohm=0", body=Signal(tone(200)), duration_s=1)
    expected_uv = 1000 / np.sqrt(2) * np.sinc(0.1) ** 3 / np.hypot(1, 200 / 323)
    assert stream.info.input_corner_hz == 323
    assert stream.uv.std(axis=0) == pytest.approx(expected_uv, rel=0.005)


@pytest.mark.parametrize("rate_hz", [1000, 2000])
@pytest.mark.parametrize("frequency_hz", [40, 150, 250])
def test_the_corner_is_undone_in_size_and_in_phase(rate_hz, frequency_hz):
    times_s = np.arange(400) / rate_hz
    wave = np.exp(2j * np.pi * frequency_hz * times_s)
    recorded = (wave / (1 + 1j * frequency_hz / 323)).real
    replayed = Playback(["X"], rate_hz, [recorded[:, None]], undo_corner_hz=323).sample(times_s)
    for uv in (undo_corner(recorded, 323, rate_hz), replayed[:, 0]):
        assert uv[30:-30] == pytest.approx(wave.real[30:-30], abs=0.02)


def test_the_pieeg_gives_the_ideal_boards_high_frequency_qrs():
    def recorded(*board):
        """A signal that is simulated once, however often it is read."""
        settings = load_settings(overrides=["patient.muscle_uv=1", *board])
        recording = simulate(settings, duration_s=48)
        blocks = list(recording.blocks())
        recording.blocks = lambda: iter(blocks)
        return recording

    def rms_uv(recording, *overrides):
        brief = "averaging.min_beats=50", "averaging.max_beats=50"
        settings = load_settings(overrides=["hf_qrs.enabled=true", *brief, *overrides])
        result = process(recording, settings).result
        assert result.hf_qrs.beats == 50
        return np.array([lead.rms_uv for lead in result.hf_qrs.leads.values()])

    ideal, pieeg = rms_uv(recorded()), recorded(PIEEG)
    assert rms_uv(pieeg, PIEEG) == pytest.approx(ideal, rel=0.03)
    assert (rms_uv(pieeg, PIEEG, "late_potentials.correct_droop=false") < 0.88 * ideal).all()


def test_twelve_leads_on_a_pieeg_load_but_say_that_they_are_distorted():
    settings = load_settings(overrides=TWELVE)
    recording = simulate(settings, duration_s=1)
    assert recording.info.input_corner_hz is None
    assert any("distort I, II, V1" in line for line in process(recording, settings).result.warnings)
    assert "distort" in next(diagnose(plan("sim", settings), settings.averaging)).cure
    assert simulate(load_settings(overrides=[PIEEG]), duration_s=1).warnings == []
