"""A study with phases and both trends in the reading room, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from hrecg_daemon.report.presenter import present
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.viewer.support import (
    DRUG,
    LAPTOP,
    PHONE,
    assert_fits,
    assert_in_sight,
    assert_plain_words,
    button,
    changes,
    look,
    note_drawn_text,
    press,
)

pytestmark = pytest.mark.browser


def test_phases_and_a_fall_are_seen_first_and_one_review_covers_them(view, open_page, phased):
    outcome = ResultFolder(phased).outcome
    baseline, drug = (row.record for row in outcome.phases)
    # An earlier release's name for someone, and two readers who differ only in the second phase.
    Editor(phased, "a client without a key").edit_details({"visit": "1"})
    Editor(phased, "first", independent=True).review("accepted")
    second = Editor(phased, "second", independent=True)
    second.review("accepted", onset_ms=-40, offset_ms=45, analysis=f"late_potentials@{DRUG}")
    url = view("--data-dir", phased.parent).url
    page = open_page(url, **LAPTOP)
    note_drawn_text(page)
    page.get_by_label("Filter by verdict").select_option("positive")
    expect(page.locator("td.verdict")).to_contain_text(re.compile(f"baseline.*Neg.*{DRUG}.*Pos"))
    expect(page.locator("td.fqrs_ms")).to_have_text(f"{baseline.fqrs_ms:.1f}{drug.fqrs_ms:.1f}")
    assert_plain_words(page)
    press(page, "n")

    look(page)
    expect(page.locator("#headlines")).to_contain_text(present(outcome).other_findings[-1])
    expect(page.locator("#headlines")).to_contain_text("High-frequency QRS fell in X and Z")
    expect(page.locator("#phases-table strong")).to_have_text(
        [re.compile("Neg"), re.compile("Pos")]
    )
    expect(page.locator("#warnings")).to_contain_text(re.compile(f'In "{DRUG}": .*lost'))
    expect(page.locator("#whose-average")).to_have_text(f"Phase: {DRUG}")
    expect(page.locator("#signing")).to_contain_text(f'positive in "{DRUG}"')
    first_screen = ["#phases-table", "#headlines", "#verdict", "#warnings li", "#notes", "#keys"]
    assert_in_sight(page, *first_screen, "#signing")
    assert (
        page.locator("#phases").bounding_box()["y"] < page.locator("#verdict").bounding_box()["y"]
    )

    # There is one baseline, although the study's own average is of fewer beats than the phase's.
    button(page, "baseline").click()
    own_uv = outcome.result.late_potentials.rms40_uv
    assert own_uv != baseline.rms40_uv
    expect(page.locator("#measures")).to_contain_text(f"{baseline.rms40_uv:.2f} µV")
    assert f"{own_uv:.2f}" not in page.inner_text("body")
    expect(page.locator("#facts")).to_contain_text("Lost signal: 0 of")
    expect(page.locator("#readings tr", has_text="second")).to_contain_text("automatic")
    button(page, DRUG).click()
    expect(page.locator("#facts")).to_contain_text("Lost signal: 400 of")
    expect(page.locator("#readings tr", has_text="second")).to_contain_text("to 45.0, set by hand")
    expect(page.locator("#facts")).to_contain_text("after a rejected beat")
    expect(page.locator("#hf-trend-leads")).to_contain_text(re.compile(r"% of baseline\d+%"))
    assert "ST change, µV, against time: 0:30" in page.evaluate("[...drawn]")
    assert_plain_words(page)

    page.get_by_label("Which average the panels show").select_option("2")
    expect(page.locator("#whose-average")).to_contain_text("Average 2 of the trend")
    page.get_by_label("Your name").fill("reader A")
    press(page, "Enter", "a")
    expect(page.locator("#said")).to_contain_text("not the study's own figures")
    button(page, "Back").click()
    expect(page.locator("#whose-average")).to_have_text(f"Phase: {DRUG}")
    button(page, "baseline").click()
    expect(page.locator("#whose-average")).to_have_text("Phase: baseline")
    press(page, "e", "PageUp")
    expect(page.locator("#verdict")).to_contain_text("(unsaved)")
    press(page, "a")
    expect(page.locator("#state")).to_have_text("Accepted by reader A")
    marked = ResultFolder(phased).outcome
    assert marked.result.late_potentials.offset_ms == marked.phases[0].record.offset_ms
    assert marked.phases[0].record.offset_ms == pytest.approx(baseline.offset_ms + 5, abs=0.1)

    phone = open_page(page.url, **PHONE)
    assert_in_sight(phone, "#phases-table")
    expect(phone.locator("#hf-trend-now")).to_contain_text("At 1:10: fallen in X, Z.")
    phone.locator("#hf-trend canvas").first.tap(position={"x": 140, "y": 60})
    expect(phone.locator("#hf-trend-now")).to_contain_text("no lead has fallen")
    phone.get_by_text("All figures of the phases").tap()
    expect(phone.locator("#phases tr", has_text="High-frequency QRS X")).to_contain_text("*")
    assert phone.locator("#phases").bounding_box()["width"] < PHONE["width"]
    assert_fits(phone)
    button(phone, "baseline").tap()
    expect(phone.locator("#whose-average")).to_have_text("Phase: baseline")
    phone.get_by_label("Which average the panels show").select_option("2")
    expect(phone.locator("#whose-average")).to_contain_text("Average 2 of the trend")
    expect(button(phone, "baseline")).to_have_attribute("aria-pressed", "false")


def test_showing_a_phase_or_an_average_never_lets_one_tab_overwrite_another(
    view, open_page, phased
):
    url = f"{view('--data-dir', phased.parent).url}/study?study=one"
    first = open_page(url)
    second = open_page(url, beside=first)
    for page, name in [(first, "reader A"), (second, "reader B")]:
        page.get_by_label("Your name").fill(name)

    def rename(page, subject):
        button(page, "Edit details").click()
        page.get_by_label("Subject ID").fill(subject)
        press(page, "Enter")

    def show_phase():
        button(first, "baseline").click()

    def show_average():
        first.get_by_label("Which average the panels show").select_option("2")

    for show, title in [(show_phase, "baseline"), (show_average, "Average 2")]:
        # The other tab's change comes before the row is shown: the row brings all of it along.
        rename(second, f"before {title}")
        expect(second.locator("#subject")).to_have_text(f"before {title}")
        show()
        expect(first.locator("#error")).to_contain_text("Someone else has changed")
        button(first, "Close").click()
        expect(first.locator("#subject")).to_have_text(f"before {title}")
        expect(first.locator("#whose-average")).to_contain_text(title)

        # It comes while the row is shown: this tab's own change is refused.
        rename(second, f"during {title}")
        expect(second.locator("#subject")).to_have_text(f"during {title}")
        rename(first, "overwritten")
        expect(first.locator("#error")).to_contain_text("reader B has changed")
        button(first, "Close").click()
        button(first, "Cancel").click()
        expect(first.locator("#subject")).to_have_text(f"during {title}")
        expect(first.locator("#whose-average")).to_contain_text(title)
    assert [change["by"] for change in changes(phased)] == ["reader B"] * 4
