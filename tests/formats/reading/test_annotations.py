"""Notes' durations, bad stretches and BioSemi's Status channel, in files from other writers."""

import edfio
import mne
import numpy as np
import pytest

from hrecg_daemon.formats.objects import in_memory
from hrecg_daemon.formats.reading.recording import OpenFile
from hrecg_daemon.model.blocks import Block, SourceNote, runs
from tests import signals

UV = signals.ecg(signals.regular(40))[:30_000]


def opened(source):
    return OpenFile(source, None, None, None, None).recording()


def lost_in(recording):
    return runs(Block.joined(list(recording.blocks())).lost, recording.first)


def exported(folder, annotations):
    """An MNE Raw with these annotations, and the EDF that MNE makes of it."""
    info = mne.create_info(["Fp1", "X", "Y", "Z"], 1000, ["eeg", "ecg", "ecg", "ecg"])
    raw = mne.io.RawArray(np.c_[UV[:, :1], UV].T / 1e6, info, verbose="error")
    raw.set_annotations(annotations).export(folder / "a.edf", verbose="error")
    return opened(in_memory(raw)), opened(folder / "a.edf")


def test_a_note_keeps_its_duration_and_a_bad_stretch_is_lost_frames(tmp_path):
    texts = ["occlusion", "BAD_movement", "bad cough", "EDGE boundary", "drug"]
    annotations = mne.Annotations([2, 10, 12, 18, 20], [5.5, 5, 7.25, 0, 0], texts)
    for recording in exported(tmp_path, annotations):
        assert recording.notes == (SourceNote(2, "occlusion", 5.5), SourceNote(20, "drug"))
        assert lost_in(recording) == [(10_000, 9250)]
        assert lost_in(recording.stretch(17, None)) == [(17_000, 2250)]


def test_a_bad_stretch_costs_only_the_channels_that_it_names(tmp_path):
    channels = [["Fp1"], ["Fp1", "Y"], ["X", "Y"]]
    texts = ["BAD_blink", "BAD_pop", "cough"]
    annotations = mne.Annotations([2, 10, 20], [5, 1, 0], texts, ch_names=channels)
    for recording in exported(tmp_path, annotations):
        assert lost_in(recording) == [(10_000, 1000)]
        assert recording.notes == (SourceNote(20, "cough"),)


@pytest.mark.parametrize("unconnected", [0, 0xFF00])
@pytest.mark.parametrize("through_mne", [False, True])
def test_biosemis_triggers_are_notes_and_its_pause_is_warned_of(tmp_path, unconnected, through_mne):
    words = np.full(len(UV), unconnected - (1 << 23) + (1 << 20))  # An Mk2, with CMS in range.
    words[:1000] += 1 << 16
    words[12_000:13_000] += 1 << 16
    words[8000:8010] += 1
    words[11_990:12_400] += 130
    words[25_000:] += 1 << 22  # A low battery is no trigger.
    leads = [
        edfio.BdfSignal(uv, 1000, label=lead, physical_dimension="uV")
        for lead, uv in zip("XYZ", UV.T, strict=True)
    ]
    span = (-(2**23), 2**23 - 1)
    status = edfio.BdfSignal(words.astype(float), 1000, label="Status", physical_range=span)
    edfio.Bdf([*leads, status]).write(path := tmp_path / "a.bdf")
    recording = opened(in_memory(mne.io.read_raw(path, verbose="error")) if through_mne else path)
    assert recording.notes == (SourceNote(8, "Trigger 1"), SourceNote(11.99, "Trigger 130"))
    [warning] = recording.warnings
    assert "paused and resumed at 12 s." in warning
