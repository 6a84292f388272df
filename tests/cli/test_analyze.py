import csv
import json
from functools import partial

import numpy as np
import pytest
import wfdb

from tests.signals import LATE_MS, QRS_MS, ecg, ectopic, normal, regular
from tests.support import find_record, hrecg

ONSETS_S = regular(130)


def write_record(folder, name, late_uv=10):
    folder.mkdir(exist_ok=True)
    shapes = [ectopic if n == 30 else partial(normal, late_uv=late_uv) for n in range(130)]
    wfdb.wrsamp(
        name, 1000, ["mV"] * 3, ["vx", "vy", "vz"], ecg(ONSETS_S, shapes) / 1000,
        fmt=["16"] * 3, adc_gain=[10_000] * 3, baseline=[0] * 3, write_dir=str(folder),
    )  # fmt: skip
    return folder / name


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return write_record(tmp_path_factory.mktemp("records"), "late")


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_json_and_files_keep_to_the_interface(record, tmp_path):
    done = hrecg("analyze", record, "--whole", "--json", "--out", tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert result == json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert (result["format"], result["sample_rate_hz"], result["leads"]) == (
        1,
        1000,
        ["X", "Y", "Z"],
    )
    assert result["beats"] == {
        "detected": 130,
        "accepted": 128,
        "rejected": {"correlation": 1, "follows_rejected": 1},
    }
    assert result["late_potentials"]["fqrs_ms"] == pytest.approx(QRS_MS + LATE_MS, abs=4)
    assert (result["late_potentials"]["verdict"], result["hf_qrs"]) == ("positive", None)
    beats = rows(tmp_path / "beats.csv")
    assert list(beats[0]) == ["time_s", "accepted", "reason", "correlation"]
    lags_s = [
        float(b["time_s"]) - at
        for b, at in zip(beats, ONSETS_S, strict=True)
        if b["accepted"] == "1"
    ]
    assert np.std(lags_s) < 50e-6
    assert list(rows(tmp_path / "average.csv")[0]) == ["time_ms", "X", "Y", "Z"]
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


def test_by_default_the_stop_rule_holds_and_the_result_is_readable(record, tmp_path):
    done = hrecg("analyze", f"{record}.hea", "--out", tmp_path, "--no-report")
    assert "100 of 102 beats averaged" in done.stdout
    assert "Late potentials: positive" in done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "average.csv",
        "beats.csv",
        "result.json",
        "source.json",
    ]


def test_markers_by_hand(record):
    found = json.loads(
        hrecg("analyze", record, "--json", "--onset-ms", -45, "--offset-ms", 50).stdout
    )["late_potentials"]
    assert (found["fqrs_ms"], found["markers"]) == (95, "manual")
    assert found["automatic"]["fqrs_ms"] > 120


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent"], "absent"),
        (["--set", "averaging.corelation=0.9"], "averaging.correlation"),
        (["--profile", "12"], "12-lead"),
        (["--leads", "vx,vq"], "vq"),
        (["--onset-ms", "70", "--offset-ms", "10"], "not allowed"),
    ],
)
def test_bad_input_is_one_message_and_status_2(record, arguments, words):
    done = hrecg("analyze", *[record] * (arguments != ["absent"]), *arguments, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_batch_goes_on_past_a_bad_file_and_keeps_namesakes_apart(record, tmp_path):
    (bad := tmp_path / "bad.csv").write_bytes(b"")
    namesake = write_record(tmp_path / "other", "late", late_uv=0)
    out = tmp_path / "out"
    done = hrecg(
        "analyze", record, bad, tmp_path / "absent", namesake, "--json", "--out", out, "--no-report"
    )
    documents = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 2
    assert ["error" in document for document in documents] == [False, True, True, False]
    assert [row["verdict"] for row in rows(out / "summary.csv")] == ["positive", "", "", "negative"]

    done = hrecg("compare", out / "late-2", out / "late", "--json")
    change = json.loads(done.stdout)["late_potentials"]["fqrs_ms"]
    assert (change["change"], change["beyond_uncertainty"]) == (pytest.approx(LATE_MS, abs=4), True)


def test_twelve_leads_of_a_repeat_recording_are_compared_with_the_papers_figures(data_dir):
    visits = [find_record(data_dir, name) for name in ("s0291lre", "s0292lre")]
    done = hrecg("compare", *visits, "--profile", "12-lead")
    assert done.returncode == 0
    assert all(words in done.stdout for words in ("aVF", "concordance, of 12", "8.2 ± 7.7"))


def test_out_never_overwrites_the_recording(tmp_path):
    path = tmp_path / "average.csv"
    np.savetxt(path, ecg(regular(20)), delimiter=",", header="X_uV,Y_uV,Z_uV", comments="")
    before = path.read_bytes()
    done = hrecg("analyze", path, "--rate", 1000, "--out", tmp_path)
    assert (done.returncode, path.read_bytes()) == (2, before)
    assert "overwrite" in done.stderr
