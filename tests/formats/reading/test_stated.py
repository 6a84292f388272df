"""What files say beside their samples: age, sex, date and notes, as other libraries write them."""

import datetime as dt
import json
import struct

import edfio
import numpy as np
import pydicom
import pytest
import wfdb

from hrecg_daemon import api
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.formats.reading.stated import Stated, stated_by_us, stated_in_comments
from tests import signals
from tests.formats import instruments as make
from tests.studies.support import ecg_uv
from tests.support import find_record, hrecg

UV = ecg_uv()
NAME = "Surname"


def notes_of(path):
    return [(note.time_s, note.text) for note in open_recording(path).notes]


@pytest.mark.parametrize(
    ("comments", "expected"),
    [
        (["age: 81", "sex: female", "ECG date: 01/10/1990"], (81, "female", "1990-10-01")),
        (["age: n/a", "sex:", "ECG date: n/a", "Admission date: 2001-02-03"], (None, None, None)),
        (["<age>: 25  <sex>: M  <diagnoses>: (none)"], (25, "male", None)),
        (["Sex: F Age: 7", "Date: 2020-02-03"], (7, "female", "2020-02-03")),
        (["69 M 1085 1629 x1", "Aldomet, Inderal"], (69, "male", None)),
        (["? F 2546 N/A x1"], (None, "female", None)),
        (["Age: 300", "Sex: Unknown", "Date: 02/03/2020"], (None, None, None)),
        (["Gestational age: 38", "Age: 16 months", "stage: 3", "age: 60-70"], (None, None, None)),
        (["Age: 18m", "age: 3 wk", "Age: 89+", "Age: 18 (months)", "Age: 4.5m"], (None,) * 3),
        (["Age: 18 months Sex: F"], (None, None, None)),
        (["Age: 0", "Date: 1900-01-01"], (None, None, None)),
        (["Age: 54 years", "Date: 2183-04-05"], (54, None, None)),
        (["Age: 54.6y, Sex: M"], (54, "male", None)),
        (["Age: 54 Sex: M"], (54, "male", None)),
    ],
)
def test_comments_give_only_what_they_plainly_state(comments, expected):
    assert stated_in_comments(comments) == Stated(*expected)


def test_a_ptb_record_states_its_subject(data_dir):
    stated = open_recording(find_record(data_dir / "ptbdb", "s0303lre")).stated
    assert stated == Stated(32, "female", "1992-06-24")


def wfdb_file(folder, uv):
    comments = ["Age: 53 Sex: F", f"Name: {NAME}"]
    start = {"base_date": dt.date(2024, 3, 2), "base_time": dt.time(9, 8, 7)}
    return make.wfdb_record(folder, uv, comments=comments, **start)


def edf_file(folder, uv):
    edf = edfio.read_edf(make.edf(folder, uv), lazy_load_data=False)
    patient = edfio.Patient(code="C1", sex="F", birthdate=dt.date(1970, 3, 3), name=NAME)
    recording, start = edfio.Recording(startdate=dt.date(2024, 3, 2)), dt.time(9, 8, 7, 250_000)
    notes = [edfio.EdfAnnotation(2.5, 1, "down"), edfio.EdfAnnotation(1, None, "up µ")]
    edfio.Edf(
        edf.signals, patient=patient, recording=recording, starttime=start, annotations=notes
    ).write(folder / "b.edf")
    return folder / "b.edf"


def dicom_file(folder, uv, **subject):
    dataset = pydicom.dcmread(path := make.dicom(folder, uv))
    dataset.update(subject or {"PatientBirthDate": "19700303"})
    dataset.update({"PatientName": NAME, "PatientSex": "F"})
    dataset.AcquisitionDateTime = "20240302090807.25+0100"
    dataset.WaveformAnnotationSequence = [pydicom.Dataset() for _ in range(3)]
    times = [{"ReferencedTimeOffsets": 1}, {"ReferencedSamplePositions": 2501}, {}]
    for item, text, time in zip(
        dataset.WaveformAnnotationSequence, ["up", "down", "Sinus rhythm"], times, strict=True
    ):
        item.update({"UnformattedTextValue": text, "ReferencedWaveformChannels": [1, 0], **time})
    dataset.save_as(path)
    return path


def ishne_file(folder, uv):
    data = bytearray((path := make.ishne(folder, uv)).read_bytes())
    struct.pack_into("<40s", data, 68, NAME.encode())
    struct.pack_into("<14h", data, 128, 2, 0, 3, 3, 1970, 2, 3, 2024, 5, 5, 2025, 9, 8, 7)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("write", [wfdb_file, edf_file, dicom_file, ishne_file])
def test_age_sex_and_date_are_kept_with_the_result_and_the_name_is_not(tmp_path, write):
    path = write(tmp_path, signals.ecg(signals.regular(9))[:6000])
    api.analyze(path, out=(out := tmp_path / "out"), report=False)
    source = json.loads((out / "source.json").read_text(encoding="utf-8"))
    assert (source["details"]["age"], source["details"]["sex"]) == (53, "female")
    assert (source["recorded"], source["details"]["subject"]) == ("2024-03-02T09:08:07", None)
    assert not any(NAME.encode() in file.read_bytes() for file in out.iterdir())


@pytest.mark.parametrize(
    ("age", "years"),
    [("054Y", 54), ("018M", 1), ("030D", 0), ("", None), ("000Y", None), ("999Y", None)],
)
def test_dicoms_age_has_a_unit(tmp_path, age, years):
    assert open_recording(dicom_file(tmp_path, UV, PatientAge=age)).stated.age == years


@pytest.mark.parametrize(
    ("born", "years"),
    [
        ("19000101", None),
        ("18991230", None),
        ("20240302", None),
        ("20300101", None),
        ("19240301", 100),
    ],
)
def test_a_dummy_day_of_birth_gives_no_age(tmp_path, born, years):
    path = dicom_file(tmp_path, UV, PatientBirthDate=born, PatientAge="000Y")
    assert open_recording(path).stated.age == years


@pytest.mark.parametrize(
    ("recording", "day", "born", "expected"),
    [
        ("Startdate 01-JUN-1983 X X X", "01.06.83", "01-MAY-1960", (23, "1983-06-01T09:08:07")),
        ("Startdate 01-JUN-1924 X X X", "01.06.24", "X", (None, "1924-06-01T09:08:07")),
        ("Startdate 01-JUN-1990 X X X", "01.06.90", "01-JAN-1900", (None, "1990-06-01T09:08:07")),
        ("Startdate 01-JUN-2150 X X X", "01.06.yy", "01-MAY-2100", (50, None)),
        ("Tape 12", "01.06.83", "X", (None, "1983-06-01T09:08:07")),
        ("Tape 12", "01.06.65", "X", (None, "1965-06-01T09:08:07")),
        ("Tape 12", "01.06.04", "X", (None, "2004-06-01T09:08:07")),
    ],
)
def test_an_edfs_year_is_in_the_century_that_it_states(tmp_path, recording, day, born, expected):
    data = bytearray((path := make.edf(tmp_path, UV)).read_bytes())
    data[8:184] = f"{f'X F {born} X':80}{recording:80}{day}09.08.07".encode()
    path.write_bytes(data)
    stated = open_recording(path).stated
    assert (stated.age, stated.recorded) == expected


def test_an_infants_age_survives_our_own_export():
    assert stated_by_us(["Age: 0", "Sex: male"]) == Stated(0, "male")


@pytest.mark.parametrize("write", [make.edf, make.dicom, make.ishne, make.wfdb_record])
def test_a_file_that_withholds_them_states_nothing(tmp_path, write):
    assert open_recording(write(tmp_path, UV)).stated == Stated()


def test_annotations_are_notes_at_their_times(tmp_path):
    assert notes_of(edf_file(tmp_path, UV)) == [(1, "up µ"), (2.5, "down")]
    assert notes_of(dicom_file(tmp_path, UV)) == [(1, "up"), (2.5, "down")]


@pytest.mark.parametrize("rate_hz", [None, 500])
def test_wfdb_comments_are_notes_and_beats_and_rhythms_are_not(tmp_path, rate_hz):
    header, samples = make.wfdb_record(tmp_path, UV), np.array([10, 200, 1500, 1500, 1900])
    texts = ["(N", "", "balloon up", "", "odd"]
    wfdb.wrann(
        "r", "event", samples, list('+N"V"'), aux_note=texts, chan=np.array([0, 0, 1, 2, 0]),
        fs=rate_hz, write_dir=str(tmp_path),
    )  # fmt: skip
    step_s = 1 / (rate_hz or 1000)
    assert notes_of(header) == [
        (1500 * step_s, "balloon up"),
        (pytest.approx(1900 * step_s), "odd"),
    ]


def test_info_lists_the_subject_and_the_notes(tmp_path):
    shown = hrecg("info", edf_file(tmp_path, UV)).stdout
    for line in ("Age: 53", "Sex: female", "Recorded: 2024-03-02T09:08:07", "Note at 2.5 s: down"):
        assert line in shown.splitlines()
    assert NAME not in shown
