"""The page's provisional beat marks, fed 20 ms at a time as a unit feeds them."""

import json
import subprocess

import numpy as np
import pytest
import wfdb

from benchmarks.validation.records import MIT_BIH, headers
from benchmarks.validation.trigger import Labels
from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from tests.support import ROOT

SCRIPT = ROOT / "hrecg_daemon" / "viewer" / "page" / "bed" / "beat-preview.js"
FEED = """
const { readFileSync } = await import("node:fs");
const [rate_hz, width] = process.argv.slice(1).map(Number);
const all = new Float32Array(new Uint8Array(readFileSync(0)).buffer);
const [preview, count, marks] = [new BeatPreview(), Math.round(rate_hz / 50), []];
const leads = [...Array(width).keys()];
for (let at = 0; (at + count) * width <= all.length; at += count) {
  const uv = all.subarray(at * width, (at + count) * width);
  for (const index of preview.add({ first_index: at, count, rate_hz, leads, uv })) {
    marks.push([index / rate_hz, (at + count) / rate_hz]);
  }
}
console.log(JSON.stringify(marks));
"""
SAME_BEAT_S = 0.15


@pytest.fixture
def spot(program):
    def spot(uv, rate_hz, true_s):
        """Each beat's delay until it is marked (NaN if never), and the count of false marks."""
        script = SCRIPT.read_text("utf-8") + FEED
        command = [program("node"), "--input-type=module", "-e", script]
        command += [str(rate_hz), str(uv.shape[1])]
        done = subprocess.run(command, input=uv.astype("f4").tobytes(), capture_output=True)
        assert not done.stderr
        place_s, shown_s = np.reshape(json.loads(done.stdout), (-1, 2)).T
        near = abs(np.subtract.outer(true_s, place_s)) < SAME_BEAT_S
        delays_s = np.array([min(shown_s[row], default=np.nan) for row in near]) - true_s
        return delays_s, len(place_s) - near.any(axis=1).sum()

    return spot


@pytest.mark.parametrize(("rate_bpm", "mains_hz"), [(40, 50), (70, 60), (160, 60)])
def test_every_beat_is_marked_within_half_a_second_of_its_onset(spot, rate_bpm, mains_hz):
    spec = PatientSpec(heart_rate_bpm=rate_bpm, mains_uv=300, mains_hz=mains_hz, muscle_uv=20)
    patient = Patient(spec)
    onsets_s = np.array([beat.onset_s for beat in patient.beats(40)])
    uv = patient.sample(np.arange(round(2000 * (onsets_s[-1] + 0.33))) / 2000)
    delays_s, false = spot(uv, 2000, onsets_s)
    apart = np.diff(onsets_s) > 0.3  # Closer beats may share one mark.
    assert (delays_s[np.r_[True, apart] & np.r_[apart, True]] < 0.5).all()
    assert false <= 1  # Before the first QRS, any wave is the largest so far.


def test_noise_alone_is_not_marked(spot):
    assert spot(np.random.default_rng(0).normal(0, 20, (20_000, 8)), 1000, np.zeros(0))[1] == 0


def test_the_cardiologists_beats_are_marked_in_the_first_minute_of_each_record(spot, data_dir):
    scores = []
    for header in headers("mitdb", MIT_BIH):
        beats = (labelled := Labels.of(header).samples)[labelled < 60 * 360]
        uv = 1000 * wfdb.rdrecord(str(header.with_suffix("")), sampto=beats[-1] + 130).p_signal
        scores.append(spot(uv, 360, beats / 360))
    delays_s = np.concatenate([delays for delays, _ in scores])
    assert np.mean(delays_s < 0.5) > 0.97
    assert sum(false for _, false in scores) < 0.03 * len(delays_s)
