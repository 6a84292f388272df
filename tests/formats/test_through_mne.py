"""What MNE and wfdb say of a recording, and the files that are opened through MNE."""

import datetime as dt
import sys

import edfio
import mne
import numpy as np
import pytest
import wfdb

from hrecg_daemon import api
from hrecg_daemon.formats.objects import in_memory
from hrecg_daemon.formats.reading.finding import find_recordings
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.model.blocks import Block, SourceNote, runs
from hrecg_daemon.pipeline.reopening import identity_of
from tests import signals

UV = signals.ecg(signals.regular(16))[:12_000]
QUIET = {"verbose": "error"}


def raw_of(kind="ecg", names="XYZ"):
    info = mne.create_info(["Fp1", *names], 1000, ["eeg", kind, kind, kind])
    return mne.io.RawArray(np.c_[UV[:, :1], UV].T / 1e6, info, **QUIET)


def prefiltering(raw):
    return open_recording(in_memory(raw)).info.prefiltering


@pytest.mark.parametrize("method", ["fir", "iir"])
@pytest.mark.parametrize(
    ("band", "words"),
    [
        ((1, 40), "a 40 Hz low-pass"),
        ((None, 150), "a 150 Hz low-pass"),
        ((20, None), "a 20 Hz high"),
    ],
)
def test_mnes_filter_counts_only_where_it_reached_the_ecg(band, words, method):
    how = {"method": method, **QUIET}
    assert prefiltering(raw_of().filter(*band, **how)) is None
    assert prefiltering(raw_of().filter(*band, **how).pick("ecg")) is None
    assert prefiltering(raw_of().filter(*band, picks="all", **how)).startswith(words)
    assert prefiltering(raw_of("eeg").filter(*band, **how)).startswith(words)


@pytest.mark.parametrize(("own", "words"), [("LP:300Hz", None), ("N:50Hz", "a 50 Hz notch filter")])
def test_each_channel_of_an_edf_keeps_its_own_filters_through_mne(tmp_path, own, words):
    filters = {"ECG X": own, "ECG Y": own, "ECG Z": own, "Resp": "LP:10Hz"}
    channels = [
        edfio.EdfSignal(UV[:, n % 3], 1000, label=label, physical_dimension="uV", prefiltering=text)
        for n, (label, text) in enumerate(filters.items())
    ]
    edfio.Edf(channels).write(tmp_path / "a.edf")
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", preload=True, **QUIET)
    assert prefiltering(raw) == words
    assert prefiltering(raw.rename_channels({"ECG X": "vx"})) == words
    assert "a 5 Hz low-pass" in prefiltering(raw.filter(None, 5, **QUIET))


def test_a_cropped_raw_starts_where_it_was_cropped():
    raw = raw_of().set_meas_date(dt.datetime(2020, 5, 6, 23, 59, 58, tzinfo=dt.UTC))
    raw.info["subject_info"] = {"birthday": dt.date(1970, 5, 7), "sex": 2}
    raw.set_annotations(mne.Annotations([7], [0], ["drug"]))
    recording = open_recording(in_memory(raw.copy().crop(5)))
    assert (recording.stated.recorded, recording.stated.age) == ("2020-05-07T00:00:03", 50)
    assert recording.notes == (SourceNote(2, "drug"),)
    assert open_recording(in_memory(raw.anonymize(**QUIET))).stated.recorded is None


def framed(folder, per_frame):
    wfdb.wrsamp(
        "r", 1000 // per_frame, ["uV"] * 3, list("XYZ"), e_p_signal=list(UV.T),
        samps_per_frame=[per_frame] * 3, fmt=["16"] * 3, adc_gain=[10] * 3, baseline=[0] * 3,
        write_dir=str(folder),
    )  # fmt: skip
    return str(folder / "r")


def test_a_record_whose_frames_wfdb_has_averaged_says_so(tmp_path):
    record = framed(tmp_path, 4)
    [warning] = open_recording(in_memory(wfdb.rdrecord(record))).warnings
    assert "from 1000 Hz down to 250 Hz" in warning
    whole = open_recording(in_memory(wfdb.rdrecord(record, smooth_frames=False)))
    assert (whole.info.rate_hz, whole.warnings) == (1000, [])
    with pytest.raises(api.InputError, match="smooth_frames=False"):
        api.analyze(wfdb.rdrecord(framed(tmp_path, 8)))


def brainvision(folder, uv=UV, low_pass="1000"):
    """As BrainVision Recorder writes it, with a scalp channel that has filters of its own."""
    folder.mkdir(exist_ok=True)
    np.rint(np.c_[uv[:, :1], uv] * 10).astype("<i2").tofile(folder / "a.eeg")
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
    names = list(enumerate(["Fp1", "X", "Y", "Z"], 1))
    header = [
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=a.vmrk",
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\nSamplingInterval=1000",
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
        *(f"Ch{n}={name},,0.1,µV" for n, name in names),
        "\n[Comment]\nA m p l i f i e r  S e t u p\nChannels\n--------",
        "#  Name  Phys. Chn.  Resolution / Unit  Low Cutoff [s]  High Cutoff [Hz]  Notch [Hz]",
        "1  Fp1  1  0.1 µV  10  70  50",
        *(
            f"{n}  {name}  {n}  0.1 µV  10  {low_pass if name == 'Y' else 1000}  Off"
            for n, name in names[1:]
        ),
    ]
    markers = [
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]",
        "Mk1=New Segment,,1,1,0,20240302090807000000",
        "Mk2=Comment,drug,2001,1,0\nMk3=Bad Interval,Userdefined,4001,500,0",
        "Mk4=New Segment,,8001,1,0,20240302091807000000",
    ]
    (folder / "a.vhdr").write_text("\n".join(header) + "\n", encoding="utf-8")
    (folder / "a.vmrk").write_text("\n".join(markers) + "\n", encoding="utf-8")
    return folder / "a.vhdr"


def test_a_brainvision_recording_is_read_by_any_of_its_files(tmp_path):
    header = brainvision(tmp_path)
    assert find_recordings(tmp_path) == [header]
    recording = open_recording(header.with_suffix(".eeg"))
    block = Block.joined(list(recording.blocks()))
    uv = block.counts * recording.info.uv_per_count
    np.testing.assert_allclose(uv[:4000], UV[:4000], atol=0.06)
    assert runs(block.lost) == [(4000, 500)]
    assert [(note.time_s, note.text) for note in recording.notes] == [(2, "drug")]
    assert (recording.stated.recorded, recording.info.prefiltering) == ("2024-03-02T09:08:07", None)
    assert "paused and resumed at 8 s" in recording.warnings[0]


def test_brainvision_recordings_differ_by_their_samples_and_their_own_filters(tmp_path):
    one, other = brainvision(tmp_path / "1"), brainvision(tmp_path / "2", UV[::-1])
    assert identity_of(one) != identity_of(other)
    filtered = brainvision(tmp_path / "3", low_pass="100")
    assert open_recording(filtered).info.prefiltering == "a 100 Hz low-pass filter"


def test_a_fif_file_gives_the_channels_that_are_typed_as_ecg(tmp_path):
    raw_of(names=["EXG1", "EXG2", "EXG3"]).save(path := tmp_path / "a_raw.fif", **QUIET)
    (tmp_path / "a-epo.fif").write_bytes(path.read_bytes()[:100])
    assert find_recordings(tmp_path) == [path]
    recording = open_recording(path)
    assert recording.info.leads == ("EXG1", "EXG2", "EXG3")
    uv = Block.joined(list(recording.blocks())).counts * recording.info.uv_per_count
    np.testing.assert_allclose(uv, UV, atol=0.002)
    with pytest.raises(api.InputError, match="MNE cannot read this FIF file"):
        open_recording(tmp_path / "a-epo.fif")


def test_without_mne_the_format_and_the_way_in_are_named(tmp_path, monkeypatch):
    raw_of().save(tmp_path / "a_raw.fif", **QUIET)
    monkeypatch.setitem(sys.modules, "mne", None)
    for path, kind in ((tmp_path / "a_raw.fif", "FIF"), (brainvision(tmp_path), "BrainVision")):
        with pytest.raises(api.InputError, match=rf"a {kind} file.*hrecg-daemon\[mne\]"):
            open_recording(path)
