"""Exports in the hands of MNE and of a DICOM archive."""

import socket
import subprocess
import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pydicom
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrecg_daemon.formats.exporting.annotations import (
    RATE,
    Annotation,
    annotated,
    with_rates_in_parts,
)
from hrecg_daemon.formats.exporting.export import export_study
from hrecg_daemon.formats.reading.signal_file import SignalFile
from hrecg_daemon.model.blocks import FULL_SCALE_24, Block, SourceNote
from hrecg_daemon.pipeline.offline import analyze
from hrecg_daemon.recording.recorder import Recorder
from hrecg_daemon.studies.provenance import describe_stream
from tests.formats.exporting.support import exported, stored
from tests.report.support import page_texts
from tests.studies.support import (
    INFO,
    UV_PER_COUNT,
    data_folder,
    eventful_blocks,
    read_uv,
    record,
)
from tests.support import hrecg


def bare_study(path, uv, rate_hz, lost=(), lead_off=None):
    """Samples with no result."""
    data, settings = data_folder(path)
    recorder = Recorder(data, replace(INFO, rate_hz=rate_hz), settings)
    flags = np.isin(np.arange(len(uv)), lost)
    recorder.write(Block(0, np.rint(uv / UV_PER_COUNT).astype(np.int32), flags, lead_off))
    recorder.finish()
    assert recorder.wait(60)
    return recorder.folder


def test_mne_leaves_out_the_lost_frames_and_the_padding_and_nothing_else(study_copy, tmp_path):
    truth = stored(study_copy)[:39_997] == -(2**23)
    with (study_copy / "raw.dat").open("r+b") as file:
        file.truncate(9 * len(truth))
    read = mne.io.read_raw_bdf(exported(study_copy, tmp_path, "bdf"), verbose="error")
    volts = read.get_data(reject_by_annotation="NaN", verbose="error").T
    assert (np.isnan(volts) == np.pad(truth, ((0, 3), (0, 0)), constant_values=True)).all()


@pytest.mark.parametrize("notes", [3, 400])
def test_a_bdf_has_under_256_texts_and_loses_none(tmp_path, notes):
    blocks = [
        replace(block, measured_rate_hz=round(998 + number * 0.01, 2))
        for number, block in enumerate(eventful_blocks()[:600])
    ]
    texts = [f"note {number}" for number in range(notes)]
    folder, outcome = record(tmp_path / "data", blocks, notes=texts)
    path, *beside = export_study(folder, tmp_path / "e.bdf", "bdf")
    with pyedflib.EdfReader(str(path)) as file:
        read = set(file.readAnnotations()[2])
    assert len(read) < 256
    assert len(beside) == (notes > 256)
    read |= {line.split(",")[2] for path in beside for line in path.read_text().splitlines()}
    assert read >= {f"Note: {text}" for text in texts}
    assert analyze(path).result == outcome.result
    export_study(folder, path, "bdf", anonymize=True)
    assert not any(path.exists() for path in beside)


@given(st.floats(250, 33_000))
def test_a_rate_in_parts_adds_up_exactly(hz):
    notes = [Annotation(0, describe_stream(INFO)), Annotation(0, f"{RATE}: {hz!r}")]
    texts = [SourceNote(0, note.text) for note in with_rates_in_parts(notes)]
    [change] = annotated(SignalFile([], 1, None), lambda: texts).provenance.changes
    assert change["hz"] == hz


def test_an_older_archive_stores_the_classic_ecg_and_the_report(live, tmp_path, program):
    out, archive = tmp_path / "out", tmp_path / "archive"
    for kind in ("dicom16", "dicom-pdf"):
        done = hrecg("export", live[0], "--format", kind, "--out", out)
        assert ("16-bit copy has steps of" in done.stderr) == (kind == "dicom16")
    archive.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        # As under inetd: storescp cannot be told to listen on loopback alone.
        address = map(str, listener.getsockname())
        with subprocess.Popen([program("storescu"), "-R", *address, *out.iterdir()]) as sender:
            listener.settimeout(60)
            with listener.accept()[0] as link:
                server = [program("storescp"), "--inetd", "-od", archive]
                subprocess.run(server, stdin=link, stdout=link, cwd=tmp_path, timeout=60)
    assert sender.returncode == 0
    ecg, report = sorted(map(pydicom.dcmread, archive.iterdir()), key=lambda d: d.SeriesNumber)
    assert ecg.SOPClassUID == "1.2.840.10008.5.1.4.1.1.9.1.2"
    assert (report.StudyInstanceUID, report.PatientID) == (ecg.StudyInstanceUID, "Zoë Müller")
    assert [float(group.SamplingFrequency) for group in ecg.WaveformSequence] == [1000, 1000]
    (tmp_path / "inner.pdf").write_bytes(report.EncapsulatedDocument)
    assert "Zoë Müller" in page_texts(tmp_path / "inner.pdf")[0]


@pytest.mark.parametrize("rate_hz", [1000, 2000, 4000])
def test_16_bits_keep_the_signal_to_their_stated_step_past_offsets_and_rails(tmp_path, rate_hz):
    def signal_uv(rate_hz, frames):
        waves = np.sin(2 * np.pi * np.arange(frames)[:, None] / rate_hz * [1, 40, 250])
        return waves * [5000, 1000, 20] + [300_000, -200_000, 0]

    factor, said = rate_hz // 1000, []
    uv, off = signal_uv(rate_hz, 70_001), np.zeros((70_001, 3), bool)
    uv[:, 2] += 100 * np.sin(2 * np.pi * np.arange(len(uv)) / rate_hz * 700) * (factor > 1)
    off[20_000:22_000, 0] = True
    uv[20_000:22_000, 0], uv[40_000:41_000, 1] = 100_000, -FULL_SCALE_24 * UV_PER_COUNT
    folder = bare_study(tmp_path / "data", uv, rate_hz, [50_001], off)
    path = exported(folder, tmp_path, "dicom16", tell=said.append)

    dataset = pydicom.dcmread(path)
    channels = dataset.WaveformSequence[0].ChannelDefinitionSequence
    step_uv = max(float(channel.ChannelSensitivity) for channel in channels)
    assert step_uv < 0.2
    assert f"steps of up to {step_uv:.3g} µV" in said[0]
    assert (f"1000 Hz in place of {rate_hz} Hz" in said[0]) == (factor > 1)
    error_uv = abs(dataset.waveform_array(0) - signal_uv(1000, -(-70_001 // factor)))
    for start, end in ((0, 0), (20_000, 22_000), (40_000, 41_000), (50_001,) * 2, (70_001,) * 2):
        error_uv[max(0, start // factor - 33) : end // factor + 33] = 0
    assert error_uv.max() < 0.2
    assert np.flatnonzero(np.isnan(read_uv(path)[1][:, 0])).tolist() == [50_001 // factor]


def test_a_classic_export_analyses_to_nearly_its_studys_result(live, tmp_path):
    again, first = analyze(exported(live[0], tmp_path, "dicom16")).result, live[1].result
    assert again.beats == first.beats
    assert again.late_potentials.fqrs_ms == pytest.approx(first.late_potentials.fqrs_ms, abs=1)
    assert any("16-bit copy" in warning for warning in again.warnings)


def test_a_dicom_export_holds_only_a_small_part_of_the_samples(live, tmp_path):
    folder = bare_study(tmp_path / "data", np.zeros((1_000_000, 3)), 1000)
    exported(live[0], tmp_path / "to load the library", "dicom")
    tracemalloc.start()
    try:
        path = exported(folder, tmp_path, "dicom")
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()
