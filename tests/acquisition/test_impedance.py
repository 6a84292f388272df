"""Electrode impedance, by the chip's alternating lead-off current."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hrecg_daemon.acquisition import impedance, skin
from hrecg_daemon.acquisition.messages import Surveyed, Tone
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.sources.opening import plan
from tests.acquisition.support import run

XYZ = ("X+", "X-", "Y+", "Y-", "Z+", "Z-")
PIEEG = "chip.board=pieeg"


@dataclass(frozen=True)
class ByHand:
    """A board whose wires only a person can join, as a real one is."""

    simulation: object

    def __getattr__(self, name):
        return getattr(self.simulation, name)

    def joined(self):
        return None


def job_for(*overrides, by_hand=False):
    job = plan("sim", load_settings(overrides=overrides))
    return replace(job, hardware=ByHand(job.hardware)) if by_hand else job


def surveyed(*overrides, by_hand=False):
    job = replace(job_for(*overrides, by_hand=by_hand), survey_first=True)
    messages = impedance.read_job(job.hardware.open()[0], job, resuming=True)
    return next(message for message in messages if isinstance(message, Surveyed))


@pytest.mark.parametrize(
    ("overrides", "names", "frequency_hz"),
    [
        ([], XYZ, 500),
        (["chip.board=ads1298ecg-fe-xyz", "chip.rate_hz=1000"], XYZ, 500),
        (["profile=12-lead", "sim.lost_fraction=0.03"], ("RA", "LA", "LL", "V1", "V2", "V6"), 500),
        ([PIEEG], XYZ, 31.25),
        (
            [PIEEG, "patient.heart_rate_bpm=130", "patient.mains_hz=60", "sim.lost_fraction=0.03"],
            XYZ,
            31.25,
        ),
    ],
)
def test_each_electrode_is_read_whatever_its_neighbours_are(overrides, names, frequency_hz):
    truth = dict(zip(names, [2, 50, 10, 2, 50, 10], strict=True))
    staged = [f"sim.electrodes_kohm.{name}={kohm}" for name, kohm in truth.items()]
    found = impedance.impedance(surveyed(*overrides, *staged), None)
    assert {name: found.electrodes_kohm[name] for name in truth} == pytest.approx(truth, rel=0.15)
    assert found.frequency_hz == frequency_hz
    assert {names[1], names[4]} <= set(found.high) <= set(names) - {names[0], names[3]}


@pytest.mark.parametrize(
    "board", ["chip.board=xyz", "chip.board=ads1298ecg-fe-xyz", "sim.model=ADS1299", PIEEG]
)
def test_skin_with_47_nf_is_told_apart_or_given_a_lower_bound(board):
    truth = dict(zip(XYZ, [5, 51, 500, 1000, 5, 5], strict=True))
    staged = [f"sim.electrodes_kohm.{name}={kohm}" for name, kohm in truth.items()]
    found = impedance.impedance(surveyed(board, *staged), None)
    assert (found.high, found.unsure) == (("X-", "Y+", "Y-"), ())
    assert found.at_least == (("Y+", "Y-") if found.frequency_hz == 500 else ())
    for name, kohm in found.electrodes_kohm.items():
        if name in found.at_least:
            assert 20 < kohm < truth[name]
        else:
            assert kohm == pytest.approx(truth[name], rel=0.25 if kohm > 600 else 0.1)


def test_where_the_skins_capacitor_hides_the_contact_none_is_called_good():
    found = impedance.impedance(surveyed("sim.electrode_kohm=500", "sim.electrode_nf=200"), None)
    assert set(found.unsure + found.high) == set(found.at_least) == set(XYZ)
    assert "X+ over " in found.figures()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 3), st.floats(5, 200), st.integers(0, 63), st.sampled_from([31.25, 500]))
def test_the_circuits_own_formula_is_never_misjudged_whenever_the_tone_begins(
    decades, nf, frames, hz
):
    def skin_kohm(hz):
        return 1 / (1 / 10**decades + 2j * np.pi * hz * nf * 1e-6)

    each_hz = [hz] if hz == 500 else [hz, 3 * hz]
    path = [(100 + skin_kohm(f)) * np.exp(2j * np.pi * f * frames / 2000) for f in each_hz]
    contact = skin.contact_from_tones(Tone(tuple(path)), Tone((100,) * len(path)), hz, None)
    true_kohm = abs(skin_kohm(31.25))
    assert contact.state != ("good" if true_kohm > 11 else "high") or 9 < true_kohm < 11
    if contact.at_least:
        assert contact.kohm < 1.05 * 10**decades
    else:
        assert contact.kohm == pytest.approx(10**decades, rel=0.15)


def test_wires_that_an_earlier_release_stored_have_no_phase_so_nothing_is_called_good(tmp_path):
    worn = surveyed("sim.electrodes_kohm.X+=500", by_hand=True)
    stored = {"setup": worn.paths.setup, "frequency_hz": 500.0, "kohm": dict.fromkeys(XYZ, 99.5)}
    (tmp_path / ".wires.json").write_text(json.dumps(stored))
    found = impedance.impedance(worn, impedance.stored_wires(tmp_path))
    assert found.unsure == found.at_least == XYZ


@pytest.mark.parametrize("board", ["sim.input_nf=0", "sim.input_nf=0.8", PIEEG])
def test_an_unjoined_wire_does_not_rail_and_is_not_stored(board, tmp_path):
    loose = "sim.lead_off_at_s=[0]", "sim.lead_off_s=99", "sim.lead_off_electrode=Y-"
    found = surveyed(board, "sim.electrode_kohm=0", *loose, by_hand=True)
    with pytest.raises(HrecgError, match=r"Not joined to the others: (Y\+, )?Y-\."):
        impedance.store_wires(tmp_path, found)
    assert impedance.stored_wires(tmp_path) is None


def test_a_lead_with_an_electrode_off_gives_no_figure():
    off = "sim.lead_off_at_s=[0]", "sim.lead_off_s=99", "sim.lead_off_electrode=Y-"
    found = impedance.impedance(surveyed(*off), None).electrodes_kohm
    assert [name for name, kohm in found.items() if kohm is None] == ["Y+", "Y-"]


def test_a_chip_that_resets_meanwhile_gives_no_figures():
    with pytest.raises(HrecgError, match="could not be measured"):
        impedance.impedance(surveyed("sim.resets_at_s=[0.1]"), None)


def test_a_real_board_needs_its_own_wires_measured_first(tmp_path):
    board = "sim.series_kohm=133", "sim.gain_error_percent=1"
    worn = surveyed(*board, "sim.electrode_kohm=10", by_hand=True)
    with pytest.raises(HrecgError, match="--wires"):
        impedance.impedance(worn, impedance.stored_wires(tmp_path))
    with pytest.raises(HrecgError, match=r"Not joined to the others: X\+"):
        impedance.store_wires(tmp_path, surveyed("sim.lead_off_at_s=[0]", by_hand=True))

    impedance.store_wires(tmp_path, surveyed(*board, "sim.electrode_kohm=0", by_hand=True))
    wires = impedance.stored_wires(tmp_path)
    found = impedance.impedance(worn, wires).electrodes_kohm
    assert found == pytest.approx(dict.fromkeys(XYZ, 10), abs=0.3)
    with pytest.raises(HrecgError, match="less than its wire alone"):
        impedance.impedance(surveyed(by_hand=True), wires)
    with pytest.raises(HrecgError, match="--wires"):
        impedance.impedance(surveyed(*board, "chip.gain=4", by_hand=True), wires)


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"setup": "", "frequency_hz": 1, "kohm": 3}'])
def test_a_damaged_measurement_of_the_wires_is_as_none(tmp_path, text):
    (tmp_path / ".wires.json").write_text(text)
    assert impedance.stored_wires(tmp_path) is None


@pytest.mark.parametrize(
    ("override", "by_hand", "words"),
    [
        ("sim.electrodes_kohm.Z-=30", False, "Over 10 kΩ: Z-."),
        ("sim.series_kohm=32", False, "lacks its safety resistor"),
        ("sim.seed=1", True, "--wires"),
    ],
)
def test_the_doctor_warns(override, by_hand, words):
    job = job_for(override, by_hand=by_hand)
    found = impedance.check(job.hardware.open()[0], job, None)
    assert found.only_warns
    assert words in found.cure


@pytest.mark.parametrize(("only", "times"), [("muscle", 7**0.5), ("mains", 7)])
def test_a_poor_contact_brings_noise_and_mains_into_its_lead_alone(only, times):
    def size_uv(*staged):
        silent = "sim.noise_factor=0.01", *staged, "patient.muscle_uv=0", "patient.mains_uv=0"
        return np.std(
            run(*silent, f"patient.{only}_uv=20", duration_s=1).uv - run(*silent, duration_s=1).uv,
            axis=0,
        )

    assert size_uv("sim.electrodes_kohm.Y+=50") / size_uv() == pytest.approx(
        [1, times, 1], rel=0.02
    )
