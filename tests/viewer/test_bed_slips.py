"""At the bedside, in real Chromium: nothing of one subject outlives them, and no slip is stored."""

import re
import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.daemon.support import setting
from tests.support import ROOT, wait_for
from tests.viewer.support import (
    LAPTOP,
    PHONE,
    QUIET,
    assert_fits,
    assert_in_sight,
    button,
    middle,
    press,
    start_study,
)

pytestmark = pytest.mark.browser
IDLE = "study.autostart=false"


def test_a_note_stays_with_its_study_and_a_refused_form_comes_back(site, view, open_page):
    site.run("--speed=6", *setting(*QUIET, IDLE))
    page = open_page(view(site.publish).url, **PHONE)
    button(page, "Measure impedance").tap()
    expect(page.locator(".electrode.on .kohm")).to_have_text(["2"] * 6)
    note = page.get_by_label("Note", exact=True)
    button(page, "Start").tap()
    page.get_by_label("Subject ID").fill("S\u00a001")
    page.get_by_role("textbox", name="Visit").fill("a\x07b")
    press(page, "Enter")
    expect(page.locator("#error")).to_have_text(re.compile(r"^The visit must be one line[^`]*$"))
    button(page, "Close").tap()
    expect(page.get_by_label("Subject ID")).to_have_value("S\u00a001")
    page.get_by_role("textbox", name="Visit").fill("1")
    press(page, "Enter")
    expect(page.locator("#state")).to_have_text(re.compile("Learning|Averaging"))
    assert site.client.status().study.subject == "S 01"
    button(page, "Edit details").tap()
    page.get_by_label("Subject ID").fill("S01")
    press(page, "Enter")
    expect(page.locator("#subject")).to_have_text("S01")

    first = site.client.status().study.id
    for text in (" \u00a0", "once"):
        note.fill(text)
        button(page, "Add note").dblclick()
    expect(note).to_have_value("")
    note.fill("of the first")
    page.get_by_role("slider", name="QRS offset", disabled=False).press("PageDown")
    button(page, "Stop").tap()
    for work in ("the moved QRS markers", "a note"):
        expect(page.locator("#question")).to_contain_text(work)
    button(page, "Cancel").tap()
    expect(note).to_have_value("of the first")

    # Someone else moves on to the next subject, and this page's note is held up on its way.
    def overtake(route):
        site.client.stop()
        site.client.start("S02")
        assert "has ended" in route.fetch().json()["error"]
        route.abort()

    page.route("**/command/note?*", overtake)
    button(page, "Add note").tap()
    expect(page.locator("#subject")).to_have_text("S02")
    expect(note).to_have_value("")
    assert [each.text for each in site.client.notes(first)] == ["once"]
    assert site.client.status().study.notes == 0
    page.errors[:] = [error for error in page.errors if "ERR_FAILED" not in error]

    button(page, "Studies").tap()
    row = page.get_by_role("row", name="S01")
    for part in (row.get_by_text("Positive"), *row.get_by_role("link").all()):
        expect(part).to_be_in_viewport(ratio=1)
    assert_fits(page)


def test_a_study_ends_with_a_word_and_a_loose_right_leg_is_blamed_on_nobody_else(
    site, view, open_page
):
    loose = ["sim.lead_off_at_s=[34]", "sim.lead_off_s=10000", "sim.lead_off_electrode=RL"]
    page = open_page(view(site.publish).url)
    site.run("--speed=6", "--subject=S01", *setting(*QUIET, *loose, "study.max_minutes=0.5"))
    expect(page.locator("#last-beat")).to_contain_text("accepted")
    ended = "The study of S01 reached its set length after 0:30, and was saved."
    expect(page.locator("#notice-text")).to_have_text(ended)
    expect(page.locator("#caution")).to_contain_text("right-leg electrode")
    expect(page.locator(".electrode.off")).to_have_attribute("data-name", "RL")
    for _ in range(2):
        page.get_by_role("link", name="Open that study").click()
        expect(page.locator("#subject")).to_have_text("S01")
        page.get_by_role("link", name="Live").click()

    start_study(page, "S02")
    expect(page.locator("#notice")).to_be_hidden()
    inked = "(c) => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    assert (page.locator("#beat").evaluate(inked), page.inner_text("#last-beat")) == (False, "")


def test_on_a_unit_nobodys_markers_silently_replace_anothers(site, view, open_page):
    site.run("--speed=6", *setting(*QUIET))
    url = view(site.publish).url
    live = open_page(url)
    offset = live.get_by_role("slider", name="QRS offset", disabled=False)
    offset.press("PageDown")
    study = site.client.status().study.id
    automatic_ms = site.client.result(study).result.late_potentials.offset_ms
    stored = open_page(f"{live.url.replace('/bed', '/study')}&study={study}")
    stored.get_by_role("slider", name="QRS offset").press("PageUp")

    site.client.set_markers(study, -40, automatic_ms - 20)
    for page in (live, stored):
        page.mouse.dblclick(*middle(button(page, "Save markers")))
        expect(page.locator("#error")).to_contain_text("Not saved: the moved QRS markers.")
        expect(page.locator("#qrs-panel .offset")).to_contain_text(f"{automatic_ms - 20:.1f} ms")
    assert site.client.result(study).result.late_potentials.onset_ms == -40


def test_a_study_that_was_recovered_after_a_crash_says_so(site, view, open_page):
    site.data.mkdir(mode=0o700)
    shutil.copytree(
        ROOT / "tests/studies/format_1/interrupted", site.data / "20261221-051732-5023c"
    )
    site.run("--set", IDLE)
    wait_for(lambda: site.client.studies()[0].verdict)
    page = open_page(view(site.publish).url)
    button(page, "Studies").click()
    expect(page.locator("#studies")).to_contain_text("Interrupted, and recovered")
    page.get_by_role("link", name="Open", exact=True).click()
    expect(page.locator("#caution")).to_contain_text("recovered")


def test_the_large_panels_follow_the_present_phase_and_its_markers_can_be_set(
    site, view, open_page
):
    site.run("--speed=6", *setting(*QUIET))
    url = view(site.publish, f"{site.publish}-absent").url
    page = open_page(f"{url}/bed?{urlencode({'unit': site.publish})}", **LAPTOP)
    expect(page.locator("#verdict")).to_contain_text("Positive")
    study = site.client.status().study.id
    page.get_by_text("Compare phases (optional)").click()
    page.get_by_label("Next phase").fill("<b>balloon up")
    button(page, "Begin phase").dblclick()
    expect(page.locator("#whose-average")).to_have_text("Phase: <b>balloon up")
    expect(page.locator("#verdict")).to_have_text("No result yet")
    expect(page.locator("#qrs-panel")).to_contain_text("grey: the baseline")
    assert_in_sight(page, "#phases-table", "#verdict", "#warnings", "#note")
    ward = open_page(url)
    expect(ward.locator(".chip").first).to_have_text("Phase: <b>balloon up")
    expect(ward.locator(".progress").first).to_have_text('Late potentials: positive in "baseline"')
    ward.close()
    expect(page.locator("#phase")).to_contain_text(re.compile(r"balloon up, 0:[3-5]|, [1-9]"))
    button(page, "Stop").click()
    button(page, "Stop study").click()
    page.get_by_role("link", name="Open that study").click()

    button(page, "<b>balloon up").click()
    expect(page.locator("#whose-average")).to_contain_text("balloon up")
    page.get_by_role("slider", name="QRS offset").press("PageDown")
    expect(page.locator("#verdict")).to_contain_text("(unsaved)")
    moved_ms = float(page.locator("#measures td").first.inner_text().split()[0])
    button(page, "Save markers").click()
    expect(button(page, "Automatic markers")).to_be_enabled()
    findings = site.client.result(study)
    assert findings.phases[1].fqrs_ms == moved_ms
    assert findings.result.late_potentials.markers == "automatic"
