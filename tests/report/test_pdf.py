from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager
from matplotlib.image import imread

from hrecg_daemon.analysis.late_potentials.declaration import JudgedMeasures, Measures
from hrecg_daemon.analysis.stored import with_markers
from hrecg_daemon.model.blocks import Origin
from hrecg_daemon.model.leads import INDEPENDENT, XYZ
from hrecg_daemon.model.result import FrameCounts, Mains
from hrecg_daemon.report import latin_font
from hrecg_daemon.report.draft import draft
from hrecg_daemon.report.heading import Heading, review_words
from hrecg_daemon.report.page import BODY
from hrecg_daemon.report.pdf import render
from hrecg_daemon.report.style import house_style, printable
from hrecg_daemon.report.wording import RAZ_GRADES
from hrecg_daemon.studies.journal import Review
from tests.report.support import assert_legible, page_texts, poppler, simulated

STARTED = datetime(2025, 3, 4, 5, 6, 7, tzinfo=UTC)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.partial"


@pytest.fixture
def draw(path):
    def draw(
        outcome,
        subject="P-017",
        name="study-1",
        paper="Letter",
        spectra=False,
        details=False,
        **heading,
    ):
        head = Heading(name, subject, STARTED, **heading)
        path.write_bytes(render(draft(outcome, head, paper, spectra=spectra, details=details)))
        assert_legible(path)
        return page_texts(path)

    return draw


def changed(outcome, **fields):
    return replace(outcome, result=outcome.result.model_copy(update=fields))


def briefly(outcome):
    return changed(outcome, hf_qrs=None, spectra=None)


def test_the_first_page_gives_the_answer_and_the_last_all_the_rest(draw):
    outcome = changed(simulated(), frames=FrameCounts(total=70_000, lost=35))
    beats, late = outcome.result.beats, outcome.result.late_potentials
    first, last = draw(outcome, details=True)
    expected = [
        *("P-017", "study-1", "2025-03-04 05:06:07 UTC", "Bipolar: X, Y, Z", "40–250 Hz"),
        *(
            "35 of 70000 samples (0.05%)",
            "Late potentials:",
            "Positive",
            "Research use only",
            "Signature",
        ),
        *("last 40 ms", "40 µV", f"−{-late.onset_ms:.1f} ms", f"{late.offset_ms:.1f} ms"),
        *(f"{beats.accepted} of {beats.detected} averaged", f"Final noise {late.noise_uv:.2f} µV"),
        *(f"{late.fqrs_ms} ms", f"{late.rms40_uv:.2f} µV", f"{late.las40_ms} ms", "> 114 ms"),
        "{:.1f} to {:.1f} ms".format(*late.intervals["fqrs_ms"]),
    ]
    assert [text for text in expected if text not in first] == []
    assert first.index("Positive") < first.index("ms from mid-QRS") < first.index("weakens")
    assert len([word for word in first.split() if any(map(str.isalpha, word))]) <= 200
    rest = [
        *("As recorded", "Fixed end", f"{late.fixed_endpoint.fqrs_ms} ms", "4 poles"),
        f"{beats.rejected['follows_rejected']} after a rejected beat",
        f"{late.noise_uv:.2f} µV RMS",
    ]
    assert [text for text in rest if text in first or text not in last] == []


@pytest.mark.parametrize(("paper", "named"), [("A4", "(A4)"), ("Letter", "(letter)")])
def test_the_paper_is_the_one_asked_for(draw, path, paper, named):
    assert len(draw(simulated(), paper=paper)) == 1
    assert named in poppler("pdfinfo", path)


def test_the_averaged_leads_print_true_to_their_stated_scale(draw, path, tmp_path):
    outcome = briefly(simulated(("X",)))
    time_ms = outcome.average.time_ms
    pulse_uv = 1500.0 * (abs(time_ms - 100) < 150)[:, None]
    [text] = draw(replace(outcome, average=replace(outcome.average, uv=pulse_uv)))
    assert "100 mm/s, 20 mm/mV" in text
    poppler("pdftoppm", "-r", 254, "-png", "-singlefile", path, tmp_path / "page")
    red, green, _ = np.moveaxis(imread(tmp_path / "page.png"), 2, 0)
    paper_rows = np.flatnonzero((red - green > 0.1).mean(axis=1) > 0.8)
    ink = (red < 0.4)[paper_rows[0] : paper_rows[-1]]
    upright = np.flatnonzero(ink.sum(axis=0) > 250)
    assert np.ptp(upright) / 10 == pytest.approx(30, abs=0.5)
    assert ink.sum(axis=0).max() / 10 == pytest.approx(30, abs=0.5)


def test_markers_set_by_hand_stand_beside_the_automatic_ones(draw):
    outcome = briefly(simulated())
    marked = with_markers(outcome.result, outcome.average, -45, 45)
    first, last = draw(replace(outcome, result=marked), details=True)
    for words in ("Negative", "markers set by hand", "automatic markers it is positive", "90.0 ms"):
        assert words in first
    assert "Filtered QRS 90.0 ms" in last
    assert f"{outcome.result.late_potentials.fqrs_ms} ms" in last


@pytest.mark.parametrize("origin", [Origin.SIMULATED, Origin.REPLAYED])
def test_a_staged_study_says_so_on_every_page_and_has_no_line_to_sign(draw, origin):
    pages = draw(changed(simulated(), origin=origin), spectra=True)
    assert len(pages) > 1
    assert all(origin.upper() in page for page in pages)
    assert "Signature" not in pages[0]


def test_a_person_is_named_with_the_present_details_and_the_reviewer(draw):
    void = Review(decision="void", given="void", by="reader-1", at=STARTED)
    review = {"review": "void", "signature": review_words(void, dated=True), "comment": "Y loose"}
    details = {"visit": "2", "age": 0, "sex": "female", "operator": "nurse-1", "date_unsure": True}
    pages = draw(changed(simulated(), origin=Origin.DEVICE), spectra=True, **review, **details)
    assert "visit 2; age 0; sex female; operator nurse-1" in pages[0]
    assert "Y loose" in pages[0]
    for words in ("VOID", "Void by reader-1, 2025-03-04", "unsure", "Recorded by this instrument"):
        assert all(words in page for page in pages)


def test_the_fullest_report_says_which_figures_the_verdict_uses(draw):
    outcome = briefly(simulated(INDEPENDENT, seconds=60))
    late = {
        "noise_uv": 0.3,
        "reference_noise_uv": 0.6,
        "as_recorded": Measures(fqrs_ms=141.1),
        "other_endpoint": JudgedMeasures(
            fqrs_ms=199.9, onset_ms=-49.9, offset_ms=150, verdict="positive"
        ),
        "intervals": {"fqrs_ms": (128.0, 199.0)},
    }
    outcome = changed(
        outcome,
        late_potentials=outcome.result.late_potentials.model_copy(update=late),
        mains=Mains(hz=49.96, cancelled=True, found_uv={"I": 9, "II": 35}, left_uv={"I": 0.8}),
        prefiltering="a 50 Hz notch filter, found in the signal",
        origin=Origin.SIMULATED,
    )
    texts = dict.fromkeys(["subject", "name", "visit", "operator", "signature"], "W" * 128)
    texts |= {"review": "flagged", "comment": "W " * 500}
    whole = " ".join(draw(outcome, details=True, date_unsure=True, **texts))
    expected = ["reference noise of 0.6 µV", "128.0 to 199.0 ms", "141.1 ms 199.9 ms", "other end"]
    expected += ["50.0 Hz, up to 35 µV; cancelled, leaving 0.8 µV", "a 50 Hz notch filter"]
    assert [text for text in expected if text not in whole] == []


def test_with_no_beat_averaged_it_says_why_there_is_no_verdict(draw):
    [text] = draw(simulated(seconds=1))
    assert "no verdict, because too few beats" in text
    assert "No beat was averaged" in text


def test_end_points_that_were_not_found_are_not_invented(draw):
    outcome = briefly(simulated())
    blank = dict.fromkeys(["fqrs_ms", "rms40_uv", "las40_ms", "onset_ms", "offset_ms"])
    found = outcome.result.late_potentials.model_copy(update=blank | {"intervals": {}})
    first, last = draw(changed(outcome, late_potentials=found), details=True)
    assert "Filtered QRS – –" in last
    assert "offset" not in first


@pytest.mark.parametrize(
    ("leads", "overrides", "count"),
    [
        (("II",), (), 1),
        (("II", "V1"), (), 2),
        (INDEPENDENT, (), 12),
        ((*INDEPENDENT, *XYZ), ("hf_qrs.cr_leads=true",), 21),
    ],
)
def test_every_lead_is_drawn_with_its_high_frequency_figures(draw, leads, overrides, count):
    outcome = simulated(leads, seconds=35, overrides=("hf_qrs.enabled=true", *overrides))
    first, high, spectra, *rest = draw(outcome, spectra=True, details=True)
    details, by_lead = " ".join(rest), outcome.result.hf_qrs.leads
    assert len(by_lead) == count
    assert "Zones are usual in health" in details
    for name, lead in by_lead.items():
        assert name in first.split()
        assert name in high.split()
        assert f"RMS {lead.rms_uv:.2f} µV" in high
        figures = f"{lead.rms_uv:.2f} {lead.noise_uv:.2f} {lead.kurtosis:.2f}"
        assert f"{name} {figures} {RAZ_GRADES[lead.grade]}" in details
    for name, ratio in outcome.result.spectra.area_ratio.items():
        assert f"{name}: area ratio {ratio}" in spectra


def test_the_high_frequency_page_opens_with_its_finding_and_gives_each_lead_one_grade(draw):
    outcome = simulated(INDEPENDENT, seconds=35, overrides=("hf_qrs.enabled=true",))
    part = outcome.result.hf_qrs
    usual = {"rms_uv": 4.0, "raz": "none", "raz_now": "AP", "raz_share": {"AP": 0.1}}
    leads = {name: lead.model_copy(update=usual) for name, lead in part.leads.items()}
    leads["V2"] = leads["V2"].model_copy(update={"raz": "N"})
    high = draw(changed(outcome, hf_qrs=part.model_copy(update={"leads": leads, "graded": True})))[
        1
    ]
    opening = high.split("Not reviewed ", 1)[1]
    assert opening.startswith("High-frequency QRS is within the range that is usual in health.")
    assert "Mean RMS 4.0 µV; marked reduced amplitude zones in 1 of 12 leads (V2)." in opening
    assert [word for word in ("now", "clear", "moderate") if word in high.split()] == []


def test_latin_text_needs_only_the_small_font_and_other_scripts_still_print(draw, path):
    draw(simulated(), subject="Zoë Müller")
    assert "DejaVu" not in poppler("pdffonts", path)
    assert "Subject Иванов Ζωή" in draw(simulated(seconds=1), subject="Иванов Ζωή")[0]


@pytest.mark.parametrize("fault", ["damaged", "unwritable"])
def test_a_fault_of_the_font_cache_costs_no_report(draw, tmp_path, monkeypatch, fault):
    def forget():
        latin_font.install.cache_clear()
        font_manager.fontManager.ttflist[:] = fonts

    fonts, cache = list(font_manager.fontManager.ttflist), tmp_path / "cache"
    if fault == "damaged":
        cache.mkdir()
        latin_font.install()
        for font in Path(matplotlib.get_cachedir()).glob("hrecg-latin-*"):
            (cache / font.name).write_bytes(font.read_bytes()[:100])
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: str(cache))
    forget()
    try:
        assert "P-017" in draw(simulated(seconds=1))[0]
        assert latin_font.install() == (fault == "damaged")
    finally:
        forget()


def test_odd_lead_names_and_a_low_rate_are_drawn(draw):
    names = ("$x_1$", "_hidden", "a very long label " * 200, "導出", "<b>")
    pages = draw(simulated((*XYZ, "I", "II"), names, seconds=20, rate_hz=250), subject="W" * 128)
    assert "$x_1$" in pages[0]
    assert "40 Hz high-pass" in pages[0]
    assert "not judged" in pages[0]
    assert "abnormal" not in pages[0]


def test_no_warning_is_dropped_however_many_there_are(draw):
    warnings = [f"Warning {n}: " + "check the electrodes " * (n % 9) + "now." for n in range(70)]
    outcome = changed(briefly(simulated(INDEPENDENT, seconds=20)), warnings=warnings)
    pages = draw(outcome, subject="W" * 128, name="/long" * 60)
    assert "continued on the next page" in pages[0]
    assert [n for n in range(70) if f"Warning {n}:" not in " ".join(pages)] == []


@pytest.mark.parametrize(
    "subject", ["$a_b$", "../x", "=1+1", r"$\frac{$ (%s)", "Иванов Ζωή Müller"]
)
def test_a_subject_stays_text(draw, subject):
    assert f"Subject {subject} Recording" in draw(simulated(seconds=1), subject=subject)[0]


def test_subjects_in_any_script_stay_distinct(draw):
    subjects = ["患者一", "患者二", "P\u200b1", "P1", "P\x001", "P\udc801", "🙂", "مريض", "रोगी"]
    assert len({draw(simulated(seconds=1), subject=each)[0] for each in subjects}) == len(subjects)


def test_the_users_matplotlib_settings_change_nothing(draw):
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 30}):
        theirs = draw(simulated(seconds=1))
    assert theirs == draw(simulated(seconds=1))


@given(st.text(max_size=120), st.floats(30, 180))
def test_wrapping_loses_nothing_and_overruns_nothing(text, width_mm):
    with house_style():
        lines = BODY.wrap(text, width_mm)
        assert "".join(lines).replace(" ", "") == printable(text).replace(" ", "")
        assert max(map(BODY.width_mm, lines)) <= width_mm + 0.5
