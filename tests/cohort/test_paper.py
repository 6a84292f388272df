import numpy as np
import pandas as pd
import pytest

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.review.editor import Editor
from tests.cohort.support import made, methods, review, sheet
from tests.signals import ecg, regular, run


def test_the_summary_equals_pandas_and_counts_what_it_leaves_out(add, tmp_path):
    values = np.random.default_rng(0).normal(100, 10, 9).round(1).tolist()
    for n, ms in enumerate(values):
        verdict = Verdict.NEGATIVE if n else Verdict.INDETERMINATE
        add(f"r{n}", f"S-{n // 2}", str(n), fqrs_ms=ms, verdict=verdict)
    review(add("void", fqrs_ms=500.0), "void")
    add("staged", origin="simulated", fqrs_ms=500.0)
    add("stranger", fqrs_ms=500.0)
    groups = ["MI"] * 4 + ["well"] * 5
    lines = [f"r{n},{group}\n" for n, group in enumerate(groups)]
    options = (
        *sheet(tmp_path, "".join(["study,Arm\nvoid,MI\nstaged,MI\n", *lines])),
        "--by",
        "arm",
    )

    table, said = made(tmp_path, "--summary", *options, index=["group", "measure"])
    for group, truth in pd.Series(values).groupby(groups).describe().iterrows():
        found = table.loc[
            (group, "fqrs_ms"), ["n", "mean", "sd", "min", "q1", "median", "q3", "max"]
        ]
        assert found.tolist() == pytest.approx(truth.tolist(), abs=1e-6)
    counts = table.n["MI"]
    assert counts[["subjects", "verdict.negative", "verdict.indeterminate"]].tolist() == [2, 3, 1]
    assert table["mean"]["MI", "with_verdict.fqrs_ms"] == pytest.approx(np.mean(values[1:4]))
    assert table.studies.dropna().to_dict() == {
        ("(none)", "left_out.no_group"): "stranger",
        ("MI", "left_out.void"): "void",
        ("MI", "left_out.simulated"): "staged",
    }
    assert "are of 2 subjects" in said

    table, _ = made(tmp_path, "--summary", *options, "--first-visits", index=["group", "measure"])
    assert table["mean"]["well", "fqrs_ms"] == pytest.approx(np.mean(values[4::2]))
    with pytest.raises(InputError, match=r"no column site.*Arm"):
        made(tmp_path, "--summary", *options, "--by", "site")


def test_the_paragraph_tells_what_was_done(add, healthy, tmp_path):
    review(add("a", "S-1"), "accepted")
    Editor(review(add("b", "S-1"), "accepted")).set_markers(-40, 60)
    review(add("void"), "void")
    text, late = methods(tmp_path), healthy.result.late_potentials
    for words in (
        "(n = 2, from one subject)",
        healthy.result.software_version,
        "sampled at 1000 Hz.",
        "40-250 Hz (four-pole",
        f"held {healthy.result.beats.accepted} beats",
        f"{late.noise_uv:.2f} µV",
        "at least 2 of a filtered QRS > 114 ms, RMS40 < 20 µV and LAS40 > 38 ms",
        "reviewed 1 of the 2",
        "by hand in 1",
        "voided on review (n = 1)",
    ):
        assert words in text

    settings = ("late_potentials.highpass_hz=25", "mains.cancel=off")
    add("c", like=run(ecg(regular(55), noise_uv=2), *settings)[0])
    assert all(w in methods(tmp_path) for w in ("(n = 2) or 25-250 Hz", "not removed (n = 1)"))
    alone = methods(tmp_path / "c")
    assert "no limits" in alone
    assert "114" not in alone


def test_a_simulated_cohort_gets_a_paragraph_only_to_rehearse(add):
    folder = add("a", origin="simulated")
    with pytest.raises(InputError, match="Every result is left out"):
        methods(folder)
    assert "1 SIMULATED" in methods(folder, "--with-simulated")
