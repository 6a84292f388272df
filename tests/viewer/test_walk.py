"""A seeded random walk of clicks, keys and swipes over two tabs of the reading room.

Each tab notes what is on its screen whenever it sends a change. Whatever the journals then hold
must be one of those screens. HRECG_WALKS=20 takes more walks.
"""

import json
import os
import random

import pytest
from playwright.sync_api import expect

from tests.viewer.support import PHONE, SUBJECTS, changes, look, swipe

pytestmark = pytest.mark.browser
STEPS = 160
WITNESS = """() => {
  const $ = (query) => document.querySelector(query);
  const at = (end) => Number($(`#qrs-panel .${end}`).ariaValueNow);
  let [subject, since] = [$("#subject").textContent, -Infinity];
  new MutationObserver(() => {
    if ($("#subject").textContent !== subject) since = performance.now();
    subject = $("#subject").textContent;
  }).observe($("#subject"), { childList: true });
  const send = fetch;
  window.screens = [];
  window.waiting = 0;
  window.fetch = async (url, request) => {
    screens.push({
      command: url.match(/command.(\\w+)/)[1],
      subject: $("main").checkVisibility({ visibilityProperty: true }) && subject,
      by: $("#reader").value.trim(),
      comment: $("#comment").value.trim(),
      markers: [at("onset"), at("offset")],
      fqrs_ms: parseFloat($("#measures td").textContent),
      seen_ms: performance.now() - since,
    });
    waiting++;
    return send(url, request).finally(() => waiting--);
  };
}"""
KEYS = [*"aaafvnnppsseeooz", "PageDown", "PageUp", "ArrowLeft", "ArrowRight", "Enter", "Escape"]
BUTTONS = ["Accept", "Flag", "Undo review", "Save markers", "Discard", "Automatic markers"]


def step(page, chance):
    kind = chance.choice(["key", "key", "key", "nudge", "click", "click", "swipe", "type", "wait"])
    if page.locator("dialog[open]").count() and chance.random() < 0.8:
        kind = "answer"
    if kind == "key":
        page.keyboard.press(chance.choice(KEYS))
    elif kind == "nudge":
        page.keyboard.press(chance.choice("oe"))
        page.keyboard.press(chance.choice(["PageDown", "ArrowRight"]))
    elif kind == "type":
        page.keyboard.press("c")
        page.keyboard.insert_text(f"remark {chance.randrange(1000)}")
        page.keyboard.press("Enter")
    elif kind == "wait":
        page.wait_for_timeout(chance.choice([100, 650]))
    else:
        target = {
            "answer": page.locator("dialog[open] button"),
            "click": page.locator("button", has_text=chance.choice(BUTTONS)),
            "swipe": page.locator(f"#qrs-panel .{chance.choice(['onset', 'offset'])}"),
        }[kind].first
        box = target.evaluate_all("(all) => all.map((one) => one.getBoundingClientRect().toJSON())")
        if not box or not box[0]["width"]:
            return
        spot = box[0]["x"] + box[0]["width"] / 2, box[0]["y"] + box[0]["height"] / 2
        if kind == "swipe":
            dx, dy = chance.randint(-25, 25), chance.choice([0, 3, 60])
            swipe(page, spot, (dx / 2, dy / 2), (dx, dy))
            return
        for _ in range(chance.choice([1, 1, 2]) if kind == "click" else 1):
            page.mouse.click(*spot)
            page.wait_for_timeout(chance.choice([0, 0, 300]))


@pytest.mark.parametrize("seed", range(int(os.environ.get("HRECG_WALKS", 1))))
def test_nothing_is_stored_that_was_not_on_the_screen(seed, view, results, open_page):
    url, chance = view("--data-dir", results).url, random.Random(seed)
    first = open_page(url, **PHONE | {"width": 1200, "height": 900, "is_mobile": False})
    tabs = {"reader A": first, "reader B": open_page(url, beside=first)}
    for name, page in tabs.items():
        page.get_by_role("link", name=SUBJECTS[0]).click()
        page.get_by_label("Your name").fill(name)
        page.keyboard.press("Enter")
        look(page)
        page.evaluate(WITNESS)
    for _ in range(STEPS // 8):
        page = chance.choice([*tabs.values()])
        page.bring_to_front()
        for _ in range(8):
            step(page, chance)
    screens = []
    for name, page in tabs.items():
        page.bring_to_front()
        expect(page.get_by_label("Your name")).to_have_value(name)
        page.wait_for_function("() => !waiting")
        screens += page.evaluate("screens")

    kinds = []
    for subject in SUBJECTS:
        folder = results / f"{subject}-folder"
        found = json.loads((folder / "result.json").read_text("utf-8"))["late_potentials"]
        automatic = markers = [found["onset_ms"], found["offset_ms"]]
        comment = None
        for change in changes(folder):
            wanted = {"subject": subject, "by": change["by"]}
            if change["kind"] == "review":
                wanted |= {"command": "review", "markers": markers}
                wanted |= {"fqrs_ms": pytest.approx(markers[1] - markers[0], abs=0.11)}
                is_kept = change.get("comment") == comment
                comment = change.get("comment")
                wanted |= {"comment": "" if is_kept else comment}
                if change["review"] == "unreviewed":
                    comment = None
            elif placed := change.get("markers"):
                markers = [placed["onset_ms"], placed["offset_ms"]]
                wanted |= {"command": "set_markers", "markers": markers}
            else:
                wanted |= {"command": "clear_markers", "markers": markers}
                markers = automatic
            sent = [one for one in screens if one["command"] == wanted["command"]]
            shown = [{key: one[key] for key in wanted} for one in sent]
            assert wanted in shown, json.dumps(change)
            screen = sent[shown.index(wanted)]
            assert change["kind"] != "review" or screen["seen_ms"] > 500
            screens.remove(screen)
            kinds.append(change["kind"])
    assert {"review", "markers"} <= {*kinds}
