"""Leads that are the difference of two channels, from an amplifier with one reference."""

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hrecg_daemon import api
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.formats.reading.signal_file import Channel, FormatError, SignalFile
from hrecg_daemon.formats.reading.wiring import wire
from hrecg_daemon.model.blocks import Block, runs
from hrecg_daemon.pipeline.reopening import reopen
from hrecg_daemon.studies.result_folder import ResultFolder
from tests import signals

UV = signals.ecg(signals.regular(30))[:24_000]
LEADS = ["X=EX1-EX2", "Y=EX3-EX4", "Z=EX5-EX6"]
RAIL_UV = 262_144


def electrodes():
    """[frames, 6]. Each has its own offset, and all share a hum too large for any QRS."""
    hum = 30_000 * np.sin(2 * np.pi * 50 * np.arange(len(UV)) / 1000)[:, np.newaxis]
    halves = np.repeat(UV, 2, axis=1) * np.tile([0.6, -0.4], 3)
    return halves + hum + 9000 * np.arange(-2, 4)


def bdf(folder, uv):
    """Every second channel is in mV and has another range, as EDF allows."""
    channels = [
        edfio.BdfSignal(
            uv[:, n] / size,
            1000,
            label=f"EX{n + 1}",
            physical_dimension=unit,
            physical_range=(low / size, RAIL_UV / size),
        )
        for n, (unit, size, low) in enumerate([("uV", 1, -RAIL_UV), ("mV", 1000, -100_000)] * 3)
    ]
    edfio.Bdf(channels).write(folder / "a.bdf")
    return folder / "a.bdf"


def whole(recording):
    return Block.joined(list(recording.blocks()))


def wired(labels, leads, units=("uV",)):
    channels = [Channel(label, 1000, units[n % len(units)]) for n, label in enumerate(labels)]
    return wire(SignalFile(channels, 0, lambda *_: iter(())), leads=leads)


def test_the_differences_give_the_leads_result_now_and_when_analysed_again(tmp_path):
    expected = api.analyze_samples(UV, 1000, "XYZ").result
    out = tmp_path / "out"
    result = api.analyze(bdf(tmp_path, electrodes()), leads=LEADS, out=out, report=False).result
    assert result.beats == expected.beats
    assert result.late_potentials.fqrs_ms == pytest.approx(
        expected.late_potentials.fqrs_ms, abs=0.3
    )
    assert [channel.label for channel in result.file.channels] == [lead[2:] for lead in LEADS]
    assert api.analyze(out).result.late_potentials == result.late_potentials
    raw = reopen(ResultFolder(out))
    np.testing.assert_allclose(whole(raw).counts * raw.info.uv_per_count, UV - 9000, atol=0.05)


@pytest.mark.parametrize(
    ("railed", "uv", "delay"),
    [([2], RAIL_UV, 1), ([2, 3], RAIL_UV, 1), ([3], 187_500, 4), ([3], 0, 999)],
    ids=["one", "both", "at a rail that is not stated", "dead"],
)
def test_a_lead_is_off_while_a_channel_of_it_is_railed(tmp_path, railed, uv, delay):
    channels = electrodes()
    channels[7000:10_000, railed] = uv
    recording = open_recording(bdf(tmp_path, channels), leads=LEADS)
    off = whole(recording).lead_off
    assert [runs(lead) for lead in off.T] == [[], [(7000 + delay, 3000 - delay)], []]
    assert f"EX{railed[0] + 1} was at its limit or flat, and Y " in recording.warnings[0]


def test_an_input_that_is_railed_throughout_gives_no_verdict(tmp_path):
    channels = np.repeat(UV, 2, axis=1) * np.tile([0.6, -0.4], 3)
    channels[:, 1] = RAIL_UV
    result = api.analyze(bdf(tmp_path, channels), leads=LEADS).result
    assert (result.late_potentials.verdict, result.beats.accepted) == ("indeterminate", 0)
    assert any("EX2 was at its limit" in warning for warning in result.warnings)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 3000), max_size=8))
def test_missing_and_railed_samples_are_the_same_however_a_stream_is_cut(cuts):
    channels = electrodes()[:3000]
    channels[100:400, 0] = 187_500
    channels[1000:2500, 3] = 7
    channels[1500:1510, 2:4] = channels[2800:2805, 5] = np.nan
    mixer = wired([f"EX{n}" for n in range(1, 7)], LEADS).mixer([])
    pieces = [mixer.microvolts(piece) for piece in np.split(channels, sorted(cuts))]
    railed = np.concatenate([piece.railed for piece in pieces])
    missing = np.concatenate([piece.missing for piece in pieces])
    assert [runs(lead) for lead in railed.T] == [[(104, 296)], [(1999, 501)], []]
    assert [runs(lead) for lead in missing.T] == [[], [(1500, 10)], [(2800, 5)]]


@pytest.mark.parametrize(
    ("labels", "lead", "name", "inputs"),
    [
        (["A", "B", "A-B"], "X=a-b", "X", (2,)),
        (["1-EX1", "1-EX2"], "X=1-EX1-1-EX2", "X", (0, 1)),
        (["A1", "A2", "A12"], "X=A1-2", "X", (0, 1)),
        (["EX1", "EX2"], "X = ex2 \N{MINUS SIGN} ex1", "X", (1, 0)),
        (["RA", "LA", "LL"], "LL-RA", "II", (2, 0)),
    ],
)
def test_a_hyphen_subtracts_only_where_it_is_no_part_of_a_label(labels, lead, name, inputs):
    wiring = wired(labels, [lead])
    assert (wiring.leads, wiring.inputs) == ((name,), [inputs])


@pytest.mark.parametrize(
    ("labels", "lead", "units", "words"),
    [
        (["A", "B"], "X=A-A", ["uV"], "from itself"),
        (["A", "B"], "X=A-C", ["uV"], "nor two of which that is the difference"),
        (["A", "B"], "X=A-B", ["uV", "Boolean"], "their units are uV and Boolean"),
        (["A", "B"], "X=A-B", [None], "has no unit"),
        (["A", "B-C", "A-B", "C"], "X=A-B-C", ["uV"], "numbers in --leads: 1-2 or 3-4"),
    ],
)
def test_a_difference_that_is_in_doubt_is_refused(labels, lead, units, words):
    with pytest.raises(FormatError, match=words):
        wired(labels, [lead], units)
