"""Two readers at work independently, in real Chromium, and a third who settles it."""

import pytest
from playwright.sync_api import expect

from hrecg_daemon.studies.result_folder import ResultFolder
from tests.viewer.support import SUBJECTS, button, changes, look, press

pytestmark = pytest.mark.browser


def test_readers_see_nothing_of_each_other_and_their_disagreement_is_settled(
    view, results, open_page
):
    url, offsets_ms = view("--data-dir", results, "--independent").url, {}
    page = None
    for name, steps in [("reader A", 9), ("reader B", 0)]:
        page = open_page(url, beside=page)
        page.get_by_label("Independent reading by").fill(name)
        press(page, "Enter")
        expect(page.locator("#summary")).to_contain_text("3 to review")
        page.get_by_role("link", name=SUBJECTS[0]).click()
        look(page)
        expect(page.locator("#verdict")).to_have_text("Positive")
        expect(page.locator("#report, #edit").locator("visible=true")).to_have_count(0)
        assert "reader" not in page.locator("body").inner_text()
        press(page, "e", *["PageDown"] * steps)
        expect(page.locator("#verdict")).not_to_contain_text("measuring")
        offsets_ms[name] = float(page.locator("#qrs-panel .offset").get_attribute("aria-valuenow"))
        press(page, "a")
        expect(page.locator("#place")).to_have_text("2 of 3")
        look(page)
        press(page, "a")
        expect(page.locator("#place")).to_have_text("3 of 3")
        press(page, "l")
        expect(page.get_by_role("row", name=SUBJECTS[0])).to_contain_text(f"Accepted by {name}")

    page = open_page(view("--data-dir", results).url)
    expect(page.get_by_role("row", name=SUBJECTS[2])).to_contain_text("2 readers agree: accepted")
    page.get_by_label("Filter by verdict").select_option(label="Indeterminate (1)")
    expect(page.locator("td.verdict")).to_have_text(["Indeterminate"])
    page.get_by_label("Filter by verdict").select_option("")
    page.get_by_label("Filter by review").select_option("disagree")
    expect(page.locator("#list tbody tr")).to_have_count(1)
    page.get_by_role("link", name=SUBJECTS[0]).click()
    for (name, offset_ms), verdict in zip(offsets_ms.items(), ("Neg", "Pos"), strict=True):
        for text in (f"to {offset_ms:.1f}", verdict):
            expect(page.locator("#readings tr", has_text=name)).to_contain_text(text)
    page.get_by_label("Your name").fill("reader C")
    button(page, "Use the markers of reader A").click()
    expect(page.locator("#verdict")).to_contain_text("(unsaved)")
    look(page)
    button(page, "Accept").click()
    expect(page.locator("#state")).to_have_text("Accepted by reader C")
    settled = [one for one in changes(results / f"{SUBJECTS[0]}-folder") if one["by"] == "reader C"]
    assert settled[0]["markers"]["offset_ms"] == offsets_ms["reader A"]
    press(page, "l")
    expect(page.locator("#empty")).to_have_text("No study matches.")

    page.go_back()
    button(page, "Use the markers of reader B").click()  # Those were the automatic ones.
    expect(page.locator("#state")).to_contain_text("changed since its review by reader C")
    assert ResultFolder(results / f"{SUBJECTS[0]}-folder").markers == {}
    assert page.inner_text("#caveats") == ""
