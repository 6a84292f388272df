"""What reaches a blind page, heard on the wire."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.viewer.blind import blinded
from tests.viewer.support import DRUG, SUBJECTS, button, edit, look, press

TELLING = re.compile(
    "|".join(
        [*SUBJECTS, "folder", DRUG, "Müller", "raw[.]", "positive|negative|indeterm|verdict uses"]
    ),
    re.IGNORECASE,
)


def test_what_is_not_listed_is_withheld_at_any_depth():
    found = {"onset_ms": -40, "new": "S01", "automatic": {"onset_ms": -41, "verdict": "positive"}}
    reply = {"result": {"late_potentials": found, "new": {"path": "S01"}}, "remarks": ["S01"]}
    passed = blinded(reply | {"new": [1], "alteration": None})
    assert passed["result"] == {
        "late_potentials": {"onset_ms": -40, "automatic": {"onset_ms": -41}}
    }
    assert (passed.keys(), passed["alteration"]) == ({"result", "remarks", "alteration"}, None)
    assert "S01" not in str(passed)


@pytest.mark.browser
def test_no_reply_to_a_blind_page_holds_a_subject_a_path_or_a_verdict(
    view, results, phased, open_page
):
    folders = [results / f"{subject}-folder" for subject in SUBJECTS]
    source = folders[0] / "source.json"  # Its recording has moved.
    source.write_text(source.read_text("utf-8").replace("/files/", "/moved/"), "utf-8")
    (shutil.copytree(folders[1], results / "Zoë-02-spoilt") / "result.json").write_text("{")
    page = open_page(view("--data-dir", results).url)
    page.get_by_label("Blind").click()
    expect(page.get_by_role("row", name="Cannot be opened")).to_be_visible()
    heard, small_print = [], set()

    def listen(route):
        reply = route.fetch()
        heard.append(re.sub(r'"float32":"[^"]*"', '"":0', reply.text()))
        route.fulfill(response=reply)

    page.route("**/command/*", listen)
    page.reload()
    page.get_by_role("link", name="Review").click()
    page.get_by_label("Your name").fill("reader A")
    press(page, "Enter")
    for place in (1, 2, 3):
        expect(page.locator("#place")).to_have_text(f"{place} of 3")
        look(page)
        expect(page.locator("#signal")).not_to_be_empty()
        small_print.add(re.sub(r"[\d.]+", "", page.inner_text("#result-panel")))
        assert not TELLING.search(page.locator("body").inner_text() + page.title() + page.url)
        press(page, "e", "PageDown")
        expect(page.locator("#verdict")).to_have_text("Verdict hidden (unsaved)")
        if place == 1:
            for folder, subject in zip(folders, SUBJECTS, strict=True):
                edit(folder, f"{subject}b")
            press(page, "a")
            expect(page.locator("#error")).to_contain_text("Someone else has changed")
            button(page, "Close").click()
            look(page)
        press(page, "a")
    expect(page.locator("#said")).to_contain_text("the last")

    # A review covers every phase, so they are shown too, without their names.
    phased = shutil.copytree(phased, results / "phased")
    page.goto(re.sub(r"study=\w+", "study=phased", page.url))
    button(page, "no. 2").click()
    expect(page.locator("#whose-average")).to_have_text("Phase: no. 2")
    press(page, "e", "PageDown")
    expect(page.locator("#verdict")).to_have_text("Verdict hidden (unsaved)")
    press(page, "s")
    expect(page.locator("#verdict")).to_have_text("Verdict hidden")
    assert list(ResultFolder(phased).markers) == [f"late_potentials@{DRUG}"]
    page.unroute_all(behavior="wait")
    assert len(small_print) == 1
    replies = [json.loads(text) for text in heard]
    assert {"studies", "result", "samples", "error"} <= {key for each in replies for key in each}
    assert TELLING.findall(json.dumps(replies, ensure_ascii=False)) == []
