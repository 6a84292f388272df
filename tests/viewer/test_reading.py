"""The reading room in real Chromium."""

import csv
import re

import pytest
from playwright.sync_api import expect

from hrecg_daemon.review.editor import Editor
from hrecg_daemon.studies import journal
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.daemon.support import setting, work_without_children
from tests.report.support import page_texts
from tests.support import hrecg, wait_for
from tests.viewer.support import (
    MARKUP,
    PHONE,
    QUIET,
    assert_fits,
    button,
    look,
    press,
    released_studies,
    start_study,
    stop_study,
)

pytestmark = pytest.mark.browser


def column(page, name):
    return page.locator(f"#list td.{name}")


def enter(page, text):
    page.keyboard.insert_text(text)
    press(page, "Enter")


def expect_study(page, place, subject, visit):
    expect(page.locator("#place")).to_have_text(f"{place} of 4")
    expect(page.locator("#subject")).to_have_text(subject)
    expect(page.locator("#study")).to_contain_text(f"visit {visit}")
    expect(page.locator(".beat").first).to_be_visible()
    look(page)


def test_from_the_bedside_through_sync_and_review_to_the_table_and_the_pdfs(
    site, view, open_page, tmp_path
):
    daemon = site.run("--speed=8", *setting(*QUIET, "study.autostart=false"))
    bed = open_page(view(site.publish).url)
    for subject, visit in [("S-001", "1"), ("S-002", "1"), ("S-001", "2"), ("S-0O2", "2")]:
        start_study(bed, subject, visit)
        expect(bed.locator("#verdict")).to_have_text("Positive")
        stop_study(bed)
    bed.close()
    wait_for(lambda: all(study.state == "finished" for study in site.client.studies()))
    desk = tmp_path / "desk"
    assert hrecg("study", "sync", "--control", site.control, "--data-dir", desk).returncode == 0
    daemon.kill()

    viewer = view("--data-dir", desk, prepare=work_without_children)
    page = open_page(viewer.url)
    button(page, "Started").click()
    expect(column(page, "subject")).to_have_text(["S-001", "S-002", "S-001", "S-0O2"])
    expect(page.locator("#list .origin")).to_have_text(["SIMULATED"] * 4)
    press(page, "n")

    expect_study(page, 1, "S-001", 1)
    expect(page.locator("#origin")).to_have_text("SIMULATED: not a person")
    press(page, "a")
    enter(page, "reader-1")

    expect_study(page, 2, "S-002", 1)
    automatic_ms = float(
        page.get_by_role("slider", name="QRS offset").get_attribute("aria-valuenow")
    )
    press(page, "e", *["Shift+ArrowLeft"] * 9)
    expect(page.locator("#verdict")).to_have_text("Negative (unsaved)")
    fqrs = page.locator("#measures td").first.inner_text().split()[0]
    press(page, "a")

    expect_study(page, 3, "S-001", 2)
    press(page, "v")
    enter(page, "=moved throughout")

    expect_study(page, 4, "S-0O2", 2)
    press(page, "d", "Control+a")
    enter(page, "S-002")
    expect(page.locator("#subject")).to_have_text("S-002")
    press(page, "f")
    enter(page, "ID corrected")
    expect(page.locator("#said")).to_contain_text("the last")
    expect(page.locator("#history li").last).to_contain_text("reader-1. Details: subject S-002")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF report").click()
    assert "Flagged by reader-1" in page_texts(download.value.path())[0]
    press(page, "l")
    expect(page.locator("#summary")).to_contain_text("4 studies, 0 to review")
    page.close()
    viewer.process.terminate()
    viewer.process.wait()

    assert hrecg("table", desk, "--out", tmp_path / "cohort.csv").returncode == 0
    with (tmp_path / "cohort.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {(row["subject"], row["visit"]): row for row in csv.DictReader(file)}
    assert {key: (row["review"], row["markers"], row["verdict"]) for key, row in rows.items()} == {
        ("S-001", "1"): ("accepted", "automatic", "positive"),
        ("S-002", "1"): ("accepted", "manual", "negative"),
        ("S-001", "2"): ("void", "automatic", "positive"),
        ("S-002", "2"): ("flagged", "automatic", "positive"),
    }
    moved = rows["S-002", "1"]
    assert float(moved["fqrs_ms"]) == pytest.approx(float(fqrs), abs=0.05)
    offset_ms = ResultFolder(desk / moved["study"]).result.late_potentials.offset_ms
    assert offset_ms == pytest.approx(automatic_ms - 45, abs=0.1)
    for (subject, _), row in rows.items():
        text = page_texts(desk / row["study"] / "report.pdf")[0]
        assert row["origin"] == "simulated"
        assert f"{row['review'].capitalize()} by reader-1" in text
        assert f"{float(row['fqrs_ms']):.1f} ms" in text
        assert subject in text
        assert "S-0O2" not in text


def test_released_studies_are_searched_read_blind_and_reviewed_by_two_readers(
    view, open_page, tmp_path
):
    folder = released_studies(tmp_path / "room")
    Editor(folder / "12-lead", "reader-0").edit_details({"subject": MARKUP})
    url = view("--data-dir", folder).url
    page = open_page(url)
    expect(page.get_by_role("row", name="interrupted")).to_contain_text("no result yet")
    press(page, "/")
    page.keyboard.type("S-001 XYZ")
    expect(column(page, "key")).to_have_text([re.compile("xyz")])
    page.get_by_label("Search").fill("")
    page.get_by_label("Filter by review").select_option("unreviewed")
    button(page, "Subject").click()
    expect(column(page, "subject")).to_have_text([MARKUP, "S-001"])
    address = url + page.get_by_role("link", name="12-lead").get_attribute("href")

    telling = re.compile("S-001|script|xyz|12-lead|positive|negative|indeterminate|abnormal", re.I)
    page.get_by_label("Blind").click()
    expect(page.get_by_role("link", name="Study 2")).to_be_visible()
    assert not telling.search(page.locator("body").inner_text())
    page.goto(address)
    expect(page.locator(".beat").first).to_be_visible()
    expect(page.get_by_role("heading", name="Subject hidden")).to_be_visible()
    assert not telling.search(page.locator("body").inner_text() + page.title() + page.url)

    for size in ({"width": 1300, "height": 1000}, {"width": 1300, "height": 600}):
        page.set_viewport_size(size)
        page.evaluate("new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))")
        expect(page.locator(".beat").first).to_be_visible()

    phone = open_page(address, **PHONE)
    expect(phone.locator("#subject")).to_have_text(MARKUP)
    expect(phone.get_by_label("Sweep of I, II, III, aVR, aVL, aVF, V1")).to_be_visible()
    assert_fits(phone)
    phone.get_by_label("Your name").fill("reader-2")
    phone.get_by_label("Comment").fill(MARKUP)
    look(phone)
    button(phone, "Flag").tap()
    expect(phone.locator("#said")).to_contain_text("Flagged")
    phone.get_by_role("link", name="List").tap()
    expect(phone.get_by_role("row", name="12-lead")).to_contain_text(
        f"Flagged by reader-2 {MARKUP}"
    )
    assert_fits(phone)
    assert phone.locator("body script, body img").count() == 0

    page.get_by_label("Your name").fill("reader-1")
    press(page, "Enter", "a")
    expect(page.locator("#error")).to_contain_text("Someone else has changed")
    expect(page.locator("#state")).to_have_text("Flagged by reader-2")
    assert ResultFolder(folder / "12-lead").review.by == "reader-2"
    button(page, "Close").click()
    look(page)
    button(page, "Accept").click()
    button(page, "Accept it").click()
    expect(page.locator("#said")).to_contain_text("Accepted")
    changes = journal.read(folder / "12-lead").changes
    assert [(change.by, change.review) for change in changes[1:]] == [
        ("reader-2", "flagged"),
        ("reader-1", "accepted"),
    ]
    assert changes[-1].comment == MARKUP  # The blind reader was never sent it, and it is kept.


def test_figures_of_an_earlier_marker_are_not_shown_as_those_of_the_present_one(
    view, open_page, tmp_path
):
    folder = released_studies(tmp_path / "room")
    stored_ms = ResultFolder(folder / "xyz").result.late_potentials.fqrs_ms
    page = open_page(view("--data-dir", folder).url)
    page.get_by_role("link", name="xyz").click()
    measures, verdict = page.locator("#measures"), page.locator("#verdict")
    expect(measures).to_contain_text(f"{stored_ms:.1f} ms")
    held = []
    page.route("**/command/measure*", lambda route: held.append(route))

    def answer():
        wait_for(lambda: page.title() is not None and held)  # Routes arrive only during a call.
        held.pop().continue_()

    press(page, "e", "Shift+ArrowLeft", "Shift+ArrowLeft")
    answer()
    expect(measures).to_contain_text(f"{stored_ms - 5:.1f} ms")
    expect(verdict).to_contain_text("(measuring)")
    expect(measures).to_have_css("opacity", "0.4")
    answer()
    expect(verdict).to_contain_text("(unsaved)")
    assert f"{stored_ms - 10:.1f} ms" in measures.inner_text()
    expect(measures).to_have_css("opacity", "1")
