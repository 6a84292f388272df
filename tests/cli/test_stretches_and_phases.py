"""Parts of a recording: `--from` and `--to`, phases, and phases in studies and their exports."""

import csv
from functools import partial

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrecg_daemon import api
from hrecg_daemon.cli.batch import run_batch
from hrecg_daemon.formats.reading.note_phases import phases_in
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.formats.reading.times import seconds_of
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.model.phases import Phase, checked
from hrecg_daemon.pipeline.offline import AnalysisJob
from hrecg_daemon.recording.recorder import Recorder
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.viewer.strip import read_strip
from tests.formats import instruments as make
from tests.formats.exporting.support import EXACT, exported
from tests.signals import LATE_MS, QRS_MS, ecg, normal, regular
from tests.studies.support import INFO, data_folder, eventful_blocks
from tests.support import hrecg

ONSETS_S = regular(180)
UP_S, DOWN_S = 48, 96


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """It has a late potential while the balloon is up."""
    shapes = [partial(normal, late_uv=10 * (UP_S < at < DOWN_S)) for at in ONSETS_S]
    path = make.edf(tmp_path_factory.mktemp("in"), ecg(ONSETS_S, shapes, noise_uv=2)[:142_000])
    edf = edfio.read_edf(path, lazy_load_data=False)
    notes = [edfio.EdfAnnotation(UP_S, None, "=up@1"), edfio.EdfAnnotation(DOWN_S, None, "down")]
    edfio.Edf(edf.signals, annotations=notes).write(path)
    return path


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_stretch_is_measured_alone_and_its_times_are_the_recordings(recording, tmp_path):
    done = hrecg("analyze", recording, "--from=0:48", "--to=96", "--no-report", "--out", tmp_path)
    result = api.read_outcome(tmp_path).result
    assert (done.returncode, result.from_s, result.to_s) == (0, UP_S, DOWN_S)
    assert result.late_potentials.fqrs_ms == pytest.approx(QRS_MS + LATE_MS, abs=4)
    times_s = np.array([float(beat["time_s"]) for beat in rows(tmp_path / "beats.csv")])
    assert times_s[0] > UP_S
    assert np.abs(times_s[:, None] - ONSETS_S - 0.05).min(axis=1).max() < 0.05

    strip = read_strip(ResultFolder(tmp_path), 0, 5)
    assert (strip["start_s"], strip["duration_s"], len(strip["beats"])) == (UP_S, DOWN_S, 6)
    with pytest.raises(api.InputError, match="another stretch"):
        api.analyze(recording, out=tmp_path, from_s=UP_S)


def test_each_stretch_has_a_folder_of_its_own_in_a_batch(recording, tmp_path):
    for stretch in [(None, 8.0), (130.0, None), (None, 8.0)]:
        job = AnalysisJob(report=False, stretch=stretch)
        assert run_batch(job, [recording], tmp_path, as_json=True, workers=1) == 0
    assert [row["folder"] for row in rows(tmp_path / "summary.csv")] == ["a_0-8s", "a_130-end"]


def test_phases_are_the_same_from_options_and_from_the_file(recording, tmp_path):
    named = api.analyze(recording, phases=["down@1:36", "=up@1@48"], out=tmp_path, report=False)
    found = api.analyze(recording, phases_from_file=True)
    assert named.series["phases"].rows == found.series["phases"].rows
    table = [(row["phase"], row["verdict"]) for row in rows(tmp_path / "phases.csv")]
    assert table == [("baseline", "negative"), ("'=up@1", "positive"), ("down", "negative")]
    middle = api.read_outcome(tmp_path, phase="=up@1").result.late_potentials
    assert middle.fqrs_ms == pytest.approx(QRS_MS + LATE_MS, abs=4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"from_s": "2:22"}, "--from 142 is past the end"),
        ({"to_s": 143}, "--to 143 is past the end"),
        ({"from_s": 60, "to_s": "1:00"}, "must be later than --from"),
        ({"from_s": -1}, "Give seconds, m:ss or h:mm:ss"),
        ({"to_s": float("nan")}, "Give seconds"),
        ({"to_s": "1:75"}, "Give seconds"),
        ({"phases": ["up@5", "UP@9"]}, "already a phase"),
        ({"phases": {"up": 142}}, "ends at 142 s"),
        ({"phases": ["up"]}, "NAME@TIME"),
        ({"phases": ["@5"]}, "name needs"),
        ({"phases": {"down": 5}, "phases_from_file": True}, "already a phase"),
    ],
)
def test_a_bad_time_or_name_is_refused_before_anything_is_made(recording, tmp_path, options, words):
    with pytest.raises(api.InputError, match=words):
        api.analyze(recording, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@given(st.integers(0, 47), st.integers(0, 59), st.integers(0, 59_999))
def test_every_way_to_write_a_time_agrees(hours, minutes, ms):
    total = 3600 * hours + 60 * minutes + ms / 1000
    seconds = f"{ms / 1000:06.3f}"
    for time in (
        total,
        f"{total}",
        f"{60 * hours + minutes}:{seconds}",
        f"{hours}:{minutes:02}:{seconds}",
    ):
        assert seconds_of("--from", time) == pytest.approx(total, abs=1e-6)


@given(
    st.lists(
        st.tuples(
            st.integers(0, 9), st.sampled_from(["Baseline", "up", "up 2", "x" * 50]) | st.text()
        ),
        max_size=12,
    )
)
def test_any_notes_make_phases_that_are_allowed(notes):
    phases = phases_in([SourceNote(*note) for note in [*notes, (5, "up")]], "It")
    assert list(checked(phases)) == phases


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    data, settings = data_folder(tmp_path_factory.mktemp("data"))
    recorder = Recorder(data, INFO, settings)
    for number, block in enumerate(eventful_blocks()[:1300]):
        recorder.write(block)
        if number == 750:
            recorder.log("phase", name="Smith's drug = on")
    recorder.finish()
    assert recorder.wait(60)
    return recorder.folder


@pytest.mark.parametrize("kind", EXACT)
def test_a_studys_phases_come_back_from_its_export(study, tmp_path, kind):
    again = open_recording(exported(study, tmp_path, kind))
    assert (
        list(again.phases)
        == list(open_recording(study).phases)
        == [Phase("Smith's drug = on", 15.02)]
    )
    hidden = exported(study, tmp_path / "anonymous", kind, anonymize=True)
    assert list(open_recording(hidden).phases) == [Phase("phase 2", 15.02)]
    assert not any(b"Smith" in file.read_bytes() for file in hidden.parent.iterdir())


def test_a_study_and_its_export_give_the_same_rows_with_no_option(study, tmp_path):
    own, again = (api.analyze(path) for path in (study, exported(study, tmp_path, "bdf")))
    assert [row.phase for row in own.series["phases"].rows] == ["baseline", "Smith's drug = on"]
    assert own.series["phases"].rows == again.series["phases"].rows
