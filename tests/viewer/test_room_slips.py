"""Slips of the hand in the reading room, in real Chromium: none is stored, and no work is lost."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.support import wait_for
from tests.viewer.support import (
    PHONE,
    SUBJECTS,
    assert_fits,
    assert_in_sight,
    button,
    changes,
    look,
    middle,
    press,
    swipe,
)

pytestmark = pytest.mark.browser


@pytest.fixture
def room(view, results, open_page):
    """Opens the first study in a tab, for a reader. The list is in the alphabet's order."""
    url = view("--data-dir", results).url

    def tab(name, **options):
        page = open_page(url, **options)
        page.get_by_role("link", name=SUBJECTS[0]).click()
        page.get_by_label("Your name").fill(name)
        press(page, "Enter")
        look(page)
        return page

    tab.url, tab.folders = url, [results / f"{subject}-folder" for subject in SUBJECTS]
    return tab


def at(page, name):
    return float(page.get_by_role("slider", name=name).get_attribute("aria-valuenow"))


def nudge(page, key, arrow):
    press(page, key, arrow)
    expect(page.locator("#verdict")).to_contain_text("(unsaved)")


def test_a_second_click_or_key_acts_on_nothing_unseen_and_stores_nothing_twice(room):
    page = room("reader A")
    nudge(page, "e", "PageDown")
    for _ in range(2):
        page.mouse.click(*middle(button(page, "Save markers").first))
    expect(page.locator("#verdict")).not_to_contain_text("(unsaved)")

    # The second click comes at the worst moment: just as the next study is shown.
    page.evaluate("""() => new MutationObserver((_, observer) => {
      if (!document.getElementById("subject").textContent) return;
      observer.disconnect();
      setTimeout(() => document.querySelector("[value=accepted]").click());
    }).observe(document.getElementById("subject"), { childList: true })""")
    # The page's clock stands still meanwhile, however slow this machine is.
    page.evaluate("() => { const now = performance.now(); performance.now = () => now; }")
    button(page, "Accept").click()
    expect(page.locator("#said")).to_contain_text("too soon")
    page.evaluate("delete performance.now")

    held = []
    page.route("**/command/result*", lambda route: held.append(route))
    press(page, "n")
    wait_for(lambda: page.title() is not None and held)  # Routes arrive only during a call.
    press(page, "a", "d", "e", "PageDown", "s", "c", "x", "v", "Enter")
    held.pop().continue_()
    look(page)
    assert page.locator("dialog[open]").count() == 0
    assert page.locator("#comment").input_value() == ""
    assert "unsaved" not in page.locator("#verdict").inner_text()
    kinds = [[change["kind"] for change in changes(folder)] for folder in room.folders]
    assert kinds == [["markers", "review"], [], []]


def test_work_that_is_not_stored_is_asked_about_and_never_follows_to_the_next_study(room):
    page = room("reader A")
    page.locator("#comment").fill("of the first")
    press(page, "Enter")
    nudge(page, "e", "PageDown")
    for key in "ln":
        press(page, key)
        for work in ("the moved QRS markers", "a comment"):
            expect(page.locator("#question")).to_contain_text(work)
        button(page, "Cancel").click()
    expect(page.locator("#comment")).to_have_value("of the first")
    button(page, "Next study").click()
    button(page, "Discard and go on").click()
    expect(page.locator("#place")).to_have_text("2 of 3")
    look(page)
    assert page.locator("#comment").input_value() == ""
    assert "unsaved" not in page.locator("#verdict").inner_text()
    assert changes(room.folders[0]) == []

    # Going over a review again keeps its comment, and does not lift a void unasked.
    def decide(*keys):
        press(page, *keys)
        expect(page.locator("#place")).to_have_text("3 of 3")
        press(page, "p")
        expect(page.locator("#subject")).to_have_text(SUBJECTS[2])
        look(page)

    decide("c", *"fine", "Enter", "a")
    decide("a")
    decide("v", *"wrong", "Enter")
    press(page, "a")
    expect(page.locator("#question")).to_contain_text("Void by reader A: “wrong”")
    press(page, "Enter")
    expect(page.locator("#state")).to_have_text("Void by reader A")
    reviews = [(change["review"], change["comment"]) for change in changes(room.folders[2])]
    assert reviews == [("accepted", "fine"), ("accepted", "fine"), ("void", "wrong")]


def test_two_tabs_keep_their_own_names_and_neither_undoes_the_others_marker(room):
    first = room("reader A")
    second = room("reader B", beside=first)
    onset_ms, offset_ms = at(first, "QRS onset"), at(first, "QRS offset")
    nudge(first, "e", "PageDown")
    nudge(second, "o", "PageDown")
    press(second, "s")
    expect(second.locator("#history li")).to_have_count(2)
    press(first, "s")
    expect(first.locator("#error")).to_contain_text(re.compile("reader B.*Not saved: the moved"))
    button(first, "Close").click()
    expect(button(first, "Save markers").first).to_be_disabled()
    assert (at(first, "QRS onset"), at(first, "QRS offset")) == (onset_ms - 5, offset_ms)

    # Nor does a failure of another kind let the next try overwrite what came meanwhile.
    nudge(second, "o", "PageUp")
    nudge(first, "e", "PageDown")
    press(first, "s")
    expect(first.locator("#history li")).to_have_count(3)
    second.route("**/command/set_markers*", lambda route: route.abort(), times=1)
    press(second, "s")
    button(second, "Close").click()
    second.errors.clear()
    assert (at(second, "QRS onset"), at(second, "QRS offset")) == (onset_ms - 5, offset_ms - 5)
    assert [change["by"] for change in changes(room.folders[0])] == ["reader B", "reader A"]

    listed = room("reader C", beside=first)
    listed.get_by_label("Blind").click()
    expect(listed.get_by_role("heading", name="Subject hidden")).to_be_visible()
    first.get_by_label("Your name").fill("reader D")
    listed.reload()
    expect(listed.get_by_label("Your name")).to_have_value("reader C")
    expect(listed.get_by_label("Blind")).to_be_checked()


def test_a_page_left_open_does_not_accept_another_patient_under_the_same_name(room):
    page = room("reader A")
    shutil.rmtree(room.folders[0])
    room.folders[1].rename(room.folders[0])
    press(page, "a")
    expect(page.locator("#error")).to_be_visible()
    expect(page.locator("#subject")).to_have_text(SUBJECTS[1])
    assert changes(room.folders[0]) == []


def test_a_phone_scrolls_past_a_marker_drags_it_with_the_figures_in_sight_and_fits(room):
    page = room("reader A", **PHONE)
    assert_in_sight(page, "#verdict", "#measures")
    offset_ms, marker = at(page, "QRS offset"), page.get_by_role("slider", name="QRS offset")
    to_curve = "document.getElementById('qrs-panel').scrollIntoView({block: 'center'})"
    page.evaluate(to_curve)
    start_px = page.evaluate("scrollY")
    for path in ([(2, -6), (5, -30), (30, -90)], [(9, -7), (40, -30)], [(3, 1)]):
        swipe(page, middle(marker), *path)
        assert at(page, "QRS offset") == offset_ms
    assert page.evaluate("scrollY") > start_px
    wait_for(lambda: page.evaluate(f"[scrollY, {to_curve}][0] === {start_px}"))
    before = page.locator("#in-brief").inner_text()
    swipe(page, middle(marker), (-20, 2), (-40, 5))
    expect(page.locator("#in-brief")).not_to_have_text(before)
    for by_px in (0, 250):
        page.evaluate(f"scrollBy(0, {by_px})")
        assert_in_sight(page, "#in-brief", "#qrs-panel button.primary")

    for name, key in [("P wave offset", "PageUp"), ("P wave onset", "PageDown")]:
        for _ in range(12):
            page.get_by_role("slider", name=name).press(key)
    assert_fits(page)
    expect(button(page, "Accept")).to_be_in_viewport(ratio=1)

    page.get_by_role("link", name="List").tap()
    button(page, "Discard and go on").tap()
    expect(page.locator("td.fqrs_ms").first).to_be_visible()
    assert_fits(page)
    for typed, found in [("zoe", 1), ("SOREN", 1), ("asa positive", 1), ("not reviewed", 3)]:
        page.get_by_label("Search").fill(typed)
        expect(page.locator("#list tbody tr")).to_have_count(found)
