"""Phases, changes and reproducibility in a cohort's tables, against pandas and pingouin."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hrecg_daemon.api import analyze_samples, compare, table
from hrecg_daemon.cohort.normals import reference_limit
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.leads import INDEPENDENT, STANDARD_12
from hrecg_daemon.review.editor import Editor
from tests.cohort.support import command, made, methods, review
from tests.cohort.test_agreement import pingouins_icc
from tests.signals import ecg, normal, regular, run

GRADES = ["none", "A", "AP", "N"]


@pytest.fixture(scope="module")
def challenged(tmp_path_factory):
    """Two subjects, of whom the drug gives the first a late potential."""
    folder = tmp_path_factory.mktemp("challenge")
    onsets_s = regular(120)
    for seed, late_uv in enumerate((12.0, 0.0)):
        shapes = [normal] * 60 + [lambda t_ms, uv=late_uv: normal(t_ms, uv)] * 60
        uv = ecg(onsets_s, shapes, noise_uv=2, seed=seed)
        if seed == 0:
            uv[70_000:70_002] = np.nan
        phases = {"drug": float(onsets_s[60]) - 0.3}
        analyze_samples(uv, 1000, "XYZ", out=folder / f"s{seed}", report=False, phases=phases)
    return folder


@pytest.fixture(scope="module")
def twelve_leads():
    mixing = np.random.default_rng(0).normal(size=(3, 8))
    uv = ecg(regular(40), lambda t_ms: normal(t_ms) @ mixing, noise_uv=2)
    return run(uv, leads=INDEPENDENT, profile="12-lead")[0]


@pytest.fixture(scope="module")
def few_beats():
    return run(ecg(regular(14), noise_uv=2), "hf_qrs.enabled=true")[0]


def test_each_phase_has_a_row_with_its_own_figures_and_its_change(challenged, add, tmp_path):
    add("plain")
    rows, _ = made(tmp_path, "--out", challenged, "--per-phase", "--brief")
    assert rows.study.tolist() == ["plain", *[rows.study[1]] * 4]
    assert rows.phase.fillna("").tolist() == ["", "baseline", "drug", "baseline", "drug"]
    assert rows.verdict[1:].tolist() == ["negative", "positive", "negative", "negative"]
    assert rows.phase_verdicts[1] == "baseline: negative; drug: positive"
    assert rows[["phase_verdicts", "fqrs_ms_change"]].iloc[0].isna().all()
    stored = pd.read_csv(challenged / "s0" / "phases.csv")
    for column in ("start_s", "end_s", "fqrs_ms", "rms40_uv", "noise_uv"):
        assert rows[column][1:3].tolist() == stored[column].tolist()
    assert rows.fqrs_ms_change[2] == pytest.approx(stored.fqrs_ms.diff()[1])
    assert [row["frames.lost"] for row in table(challenged / "s0", per_phase=True)] == [0, 2]
    assert table(tmp_path, brief=True)[0]["phase_verdicts"] is None


def test_the_summary_has_every_phase_or_warns_that_it_has_not(challenged):
    summary, said = made(challenged, "--summary", index="measure")
    assert summary.n["verdict.positive"] == 0
    assert "later phases of 2 recordings, of which 1 are positive only in a later phase" in said

    summary, said = made(challenged, "--summary", "--per-phase", index=["phase", "measure"])
    assert "later phases" not in said
    drug = pd.DataFrame(table(challenged, per_phase=True)).query("phase == 'drug'")
    assert summary.n["drug", "verdict.positive"] == 1
    for column in ("fqrs_ms", "fqrs_ms_change", "las40_ms_change"):
        figures = summary[["n", "mean", "sd"]].xs(("drug", column)).squeeze().tolist()
        assert figures == pytest.approx([2, drug[column].mean(), drug[column].std()], abs=1e-6)


def test_the_paragraph_tells_of_phases_their_ends_and_their_markers(challenged):
    text = methods(challenged)
    assert "phases: baseline, drug" in text
    assert "only the first phase is reported" in text
    assert "Averaging ended at the end of the phase." in text
    assert "all automatic" in text

    Editor(challenged / "s1").set_markers(-40, 60, "late_potentials@drug")
    text = methods(challenged, "--per-phase")
    Editor(challenged / "s1").clear_markers("late_potentials@drug")
    assert "set by hand in 1 of the 2" in text
    assert "the end of the phase (n = 2) or at the end of the signal (n = 2)" in text


def test_the_paragraph_describes_every_analysis_that_was_on(add, twelve_leads):
    text = methods(add("twelve", like=twelve_leads))
    assert "0.97 or more in each acquired lead" in text
    assert f"the same average, which held {twelve_leads.result.hf_qrs.beats} beats" in text

    mixing = np.hstack([np.eye(3), np.random.default_rng(0).normal(size=(3, 8))])
    uv = ecg(regular(40), lambda t_ms: normal(t_ms) @ mixing, noise_uv=2)
    on = ("beat_to_beat.enabled=true", "p_wave.enabled=true")
    both, _ = run(uv, *on, leads=("X", "Y", "Z", *INDEPENDENT), profile="12-lead")
    text = methods(add("both", like=both))
    assert "template at 0.98 or more and did not" in text
    assert all(words in text for words in ("second average", "0.97", "P wave", "beat to beat"))


def test_a_groups_change_between_visits_counts_each_subject_once(add, tmp_path):
    for subject, values in {"A": (100, 104, 120), "B": (90, 92), "C": (80,)}.items():
        for visit, ms in enumerate(values, 1):
            add(f"{subject}{visit}", subject, str(visit), fqrs_ms=float(ms))
    summary, said = made(tmp_path, "--summary", index="measure")
    assert summary.loc["fqrs_ms_change", ["n", "mean"]].tolist() == [2, 3]
    assert "add --by visit" in said
    summary, _ = made(tmp_path, "--summary", "--by", "visit")
    changes = summary[summary.measure == "fqrs_ms_change"]
    assert changes[["group", "n", "mean"]].to_numpy().tolist() == [[2, 2, 3], [3, 1, 20]]


def test_limits_and_settings_have_no_change(add, tmp_path):
    add("a", "A", "1")
    add("b", "A", "2")
    changed = made(tmp_path, "--changes")[0].filter(like="_change").columns
    assert {"fqrs_ms_change", "hf_qrs.leads.X.kurtosis_change"} <= set(changed)
    assert not any(changed.str.contains("criteria|_hz|interval|window|threshold|reference"))


def test_figures_from_too_few_beats_are_left_out_and_counted(add, healthy, few_beats, tmp_path):
    add("a", "A", "1")
    add("weak", "A", "2", like=few_beats)
    summary, said = made(tmp_path, "--summary", index="measure")
    assert summary.n[["recordings", "fqrs_ms", "hf_qrs.leads.X.rms_uv"]].tolist() == [2, 1, 1]
    assert summary.studies["left_out.too_weak.hf_qrs"] == "weak"
    assert "too few beats" in said
    changes, said = made(tmp_path, "--changes")
    assert list(changes.filter(like="_change")) == ["heart_rate_bpm_change"]
    assert "too few beats" in said
    repeats, _ = made(tmp_path, "--reproducibility", index="measure")
    assert repeats.n[["hf_qrs.leads.X.rms_uv", "left_out.too_weak.hf_qrs"]].tolist() == [0, 1]
    assert "QRS figures from fewer than 30 beats (n = 1)" in methods(tmp_path)

    compared = compare(healthy.result, few_beats.result)
    assert compared.hf_qrs is None
    assert f"B rests on {few_beats.result.hf_qrs.beats} beats" in " ".join(compared.warnings)


def test_reproducibility_equals_the_formulas_by_lead_and_pooled(add, twelve_leads, tmp_path):
    random = np.random.default_rng(0)
    fqrs_ms = random.normal(100, 10, (6, 1)) + random.normal([0, 2], 3, (6, 2))
    rms_uv, grades = random.uniform(2, 7, (6, 2, 12)), random.integers(0, 4, (6, 2, 12))
    high = twelve_leads.result.hf_qrs
    for subject, visit in np.ndindex(6, 2):
        cells = zip(STANDARD_12, rms_uv[subject, visit], grades[subject, visit], strict=True)
        leads = {
            lead: high.leads[lead].model_copy(update={"rms_uv": float(uv), "raz": GRADES[grade]})
            for lead, uv, grade in cells
        }
        update = {"hf_qrs": high.model_copy(update={"leads": leads})}
        like = replace(twelve_leads, result=twelve_leads.result.model_copy(update=update))
        ms = float(fqrs_ms[subject, visit])
        add(f"s{subject}-{visit}", f"S{subject}", str(visit + 1), like=like, fqrs_ms=ms)
    add("third", "S0", "3", like=twelve_leads)
    add("lone", "S7", "1", like=twelve_leads)
    review(add("void", "S7", "2", like=twelve_leads), "void")

    rows, said = made(tmp_path, "--reproducibility", index="measure")
    assert all(words in said for words in ("second visit: third", "only one visit", "is void"))
    for measure, a, b in (
        ("fqrs_ms", *fqrs_ms.T),
        ("hf_qrs.leads.V2.rms_uv", *rms_uv[:, :, 7].T),
        ("hf_qrs.limb_leads.rms_uv", rms_uv[:, 0, :6].ravel(), rms_uv[:, 1, :6].ravel()),
    ):
        errors = 200 * abs(a - b) / (a + b)
        limits = (b - a).mean() + np.array([0, -1.96, 1.96]) * (b - a).std(ddof=1)
        truth = [len(a), errors.mean(), errors.std(ddof=1), *limits]
        assert rows.loc[measure].tolist()[:6] == pytest.approx(truth, abs=1e-5)
    assert rows.icc["fqrs_ms"] == pytest.approx(pingouins_icc(fqrs_ms), abs=1e-5)
    agreeing = ((grades[:, 0] >= 2) == (grades[:, 1] >= 2)).sum(axis=1)
    counted = rows.loc["hf_qrs.raz_concordance.AP", ["concordance_mean", "concordance_sd"]]
    assert counted.tolist() == pytest.approx([agreeing.mean(), agreeing.std(ddof=1)], abs=1e-5)

    with pytest.raises(InputError, match="No subject has two visits"):
        command("table", tmp_path / "lone", "--reproducibility", tmp_path / "r.csv")


@pytest.mark.parametrize("controls", [20, 40, 120])
def test_a_reference_limit_flags_one_healthy_person_in_twenty(controls):
    # Of people who are uniform on 0 to 1, the share above a limit is 1 minus the limit.
    samples = np.random.default_rng(0).random((1000, controls))
    flagged = [1 - reference_limit(sample, 95) for sample in samples]
    assert np.mean(flagged) == pytest.approx(0.05, abs=0.004)


def test_a_figure_named_with_a_final_wildcard_has_one_change_and_that_has_none(
    challenged, tmp_path, monkeypatch
):
    for module in ("table", "groups"):
        monkeypatch.setattr(f"hrecg_daemon.cohort.{module}.FIGURES", ("spectra.area_ratio.*",))
    command("table", challenged, "--per-phase", "--summary", tmp_path / "summary.csv")
    rows = pd.read_csv(tmp_path / "summary.csv")
    measures = rows[rows.phase == "drug"].measure
    assert measures[measures.str.startswith("spectra.area_ratio.X")].tolist() == [
        "spectra.area_ratio.X",
        "spectra.area_ratio.X_change",
    ]
