"""At the bedside, in real Chromium: a broken link loses no work, and every event is told."""

import contextlib
import os
import re
import signal
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.daemon.support import setting, sketched
from tests.support import wait_for
from tests.viewer.drawing import be_impatient, hold_reports
from tests.viewer.support import (
    LAPTOP,
    QUIET,
    assert_in_sight,
    assert_plain_words,
    begin_phase,
    button,
    press,
    start_study,
    stop_study,
)

pytestmark = pytest.mark.browser


@contextlib.contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def told(page, text):
    expect(page.locator("#error")).to_contain_text(text)
    assert_plain_words(page)
    button(page, "Close").click()


def test_work_outlasts_a_restart_of_the_viewer_and_a_stopped_study_offers_its_slow_report(
    site, view, open_page, gate
):
    site.prepare = hold_reports
    daemon = site.run("--speed=6", *setting(*QUIET, "study.autostart=false"))
    viewer = view(site.publish)
    page = open_page(viewer.url, **LAPTOP)
    button(page, "Measure impedance").click()
    expect(page.locator(".electrode .kohm").nth(1)).to_have_text("2")
    start_study(page, "S01")
    expect(page.get_by_label("Next phase")).to_be_hidden()
    offset = page.get_by_role("slider", name="QRS offset", disabled=False)
    offset.press("PageDown")
    expect(page.locator("#verdict")).to_contain_text("(unsaved)")
    moved_ms = float(offset.get_attribute("aria-valuenow"))
    page.get_by_label("Note", exact=True).fill("not yet sent")
    assert_in_sight(page, "#verdict", "#warnings", "#note", "#qrs-panel .actions")

    with frozen(daemon):
        viewer.process.terminate()
        viewer.process.wait()
        expect(page.locator("#alarm")).to_contain_text("NO CONNECTION")
        begin_phase(page, "drug")
        told(page, "The phase was not begun.")
        view(site.publish, port=viewer.port, prepare=be_impatient)
        expect(page.locator("#alarm")).to_contain_text("UNIT LOST")
        button(page, "Stop").click()
        button(page, "Stop study").click()
        told(page, "The study was not stopped.")
    expect(page.locator("#alarm")).to_be_hidden()
    study = site.client.status().study
    assert study.phases == []
    expect(page.get_by_label("Next phase")).to_have_value("drug")
    page.get_by_label("Next phase").fill("")
    button(page, "Add note").click()
    expect(page.locator("#notes")).to_contain_text("not yet sent")
    button(page, "Save markers").click()
    expect(page.locator("#caveats")).to_contain_text("markers set by hand")
    assert site.client.result(study.id).result.late_potentials.offset_ms == moved_ms

    # Someone corrects the subject's ID behind this page's open form.
    button(page, "Edit details").click()
    site.client.edit(study.id, subject="S02")
    expect(page.locator("#subject")).to_have_text("S02")
    page.get_by_label("Subject ID").fill("overwritten")
    press(page, "Enter")
    told(page, "Someone else has changed")
    button(page, "Cancel").click()

    stop_study(page)
    expect(page.locator("#notice")).to_contain_text(
        re.compile(r"S02 ended after \d:\d\d, and was saved")
    )
    with page.expect_download() as download:
        page.locator("#notice").get_by_role("link", name="PDF report").click()
        expect(page.locator("#report-wait")).to_contain_text("being drawn")
        page.get_by_role("link", name="Open that study").click(trial=True)
        page.wait_for_timeout(5500)  # The viewer's client would have given up after 5 s.
        gate.unlink()
    assert sketched(Path(download.value.path()).read_bytes())["subject"] == "S02"
    page.get_by_role("link", name="Open that study").click()
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Impedance: X\+ \d"))
    assert_plain_words(page)
    page.errors[:] = [e for e in page.errors if not re.search("WebSocket|ERR_CONN", e)]


def test_a_crash_is_told_on_the_bed_in_the_ward_and_to_a_page_that_opens_later(
    site, view, open_page
):
    daemon = site.run("--speed=6", "--subject=S01", *setting(*QUIET, "net.unit=Bed 1"))
    beds = site.publish, f"{site.publish}-absent"
    query = f"/bed?{urlencode({'unit': site.publish})}"
    url = view(*beds).url
    ward, page = open_page(url), open_page(url + query)
    expect(page.locator("#verdict")).to_have_text("Positive")
    page.get_by_label("Note", exact=True).fill("of S01")
    os.killpg(daemon.pid, signal.SIGKILL)
    daemon.wait()
    site.run(*setting(*QUIET, "net.unit=Bed 1"))

    interrupted = re.compile(r"S01 was interrupted after \d:\d\d.*is saved. .* is a new one")
    expect(page.locator("#subject")).to_have_text("No subject ID")
    expect(page.locator("#notice")).to_contain_text(interrupted)
    expect(page.locator("#notice")).to_contain_text("Not saved: a note.")
    expect(ward.get_by_role("link", name="Bed 1")).to_contain_text(interrupted)
    assert_plain_words(ward)
    ward.close()

    wait_for(lambda: site.client.studies()[1].recovered)
    page.goto(view(*beds).url + query)
    expect(page.locator("#notice")).to_contain_text(interrupted)
    stop_study(page)
    start_study(page, "S02")
    expect(page.locator("#notice")).to_be_hidden()
