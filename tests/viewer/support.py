import json
import re
import shutil
import urllib.error
import urllib.request
from urllib.parse import urlencode

from playwright.sync_api import expect

from hrecg_daemon.cli.app import app
from tests.daemon.support import QUICK
from tests.support import ROOT

QUIET = [*QUICK, "patient.muscle_uv=0.5", "patient.mains_uv=0", "sim.noise_factor=0.5"]
"""Well under the noise limit after those few beats."""
MARKUP = "<script>document.title='x'</script><img src=x onerror=alert(1)>"
PHONE = {"width": 390, "height": 740, "has_touch": True, "is_mobile": True}
LAPTOP = {"width": 1280, "height": 800}
DRUG = "<i>drug"
OUR_WORDS = re.compile(
    r"without a key|tcp://|ipc://|daemon|DC:|follows.rejected|grey: ×|Zone: \w+ \(|tail only"
    r"|not applicable|[XYZ] \d\.\d\d, |Unreviewed"
)
"""What a clinician would not understand, or has another name elsewhere."""
SUBJECTS = ("Åsa-01", "Zoë-02", "Søren-03")


def released_studies(folder):
    """Copies of studies that the first release made: xyz, 12-lead and interrupted."""
    return shutil.copytree(ROOT / "tests" / "studies" / "format_1", folder)


def post(viewer, command, body=None, unit=None, **values):
    """The reply to a command, or the HTTP status if it is refused outright."""
    url = f"{viewer.url}/command/{command}?{urlencode({'unit': unit} if unit else {})}"
    data = (body or json.dumps(values)).encode()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(urllib.request.Request(url, data, {"Origin": viewer.url})) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code


def edit(folder, subject):
    app(["study", "edit", str(folder), "--subject", subject], standalone_mode=False)


def changes(folder):
    """The journal's lines after that which named the subject."""
    lines = (folder / "journal.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines[1:]]


def swipe(page, start, *offsets):
    """A finger, from `start` through each of these offsets from it."""
    touch = page.context.new_cdp_session(page)
    for number, (dx, dy) in enumerate([(0, 0), *offsets]):
        finger = {"x": start[0] + dx, "y": start[1] + dy}
        kind = "touchMove" if number else "touchStart"
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    touch.detach()


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def look(page):
    """Long enough at a study that a decision on it is taken."""
    expect(page.locator("#measures")).to_be_visible()
    page.wait_for_timeout(650)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def start_study(page, subject, visit=""):
    button(page, "Start").click()
    page.get_by_label("Subject ID").fill(subject)
    page.get_by_label("Visit").fill(visit)
    page.keyboard.press("Enter")
    expect(page.locator("#subject")).to_have_text(subject)


def stop_study(page):
    button(page, "Stop").click()
    button(page, "Stop study").click()
    expect(page.locator("#subject")).to_have_text("No study")


def note_drawn_text(page):
    """From the page's next load, `drawn` holds every text that is written on a canvas."""
    page.add_init_script("""
      window.drawn = new Set();
      const { fillText } = CanvasRenderingContext2D.prototype;
      CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
        drawn.add(`${this.canvas.ariaLabel}: ${text}`);
        fillText.call(this, text, ...place);
      };""")


def assert_plain_words(page):
    drawn = page.evaluate("[...(window.drawn ?? [])].join('\\n')")
    jargon = OUR_WORDS.findall(f"{page.title()} {page.inner_text('body')} {drawn}")
    assert not jargon, jargon


def assert_in_sight(page, *selectors):
    """Each is wholly on the screen, and under no other part of the page."""
    uncovered = """(element) => {
      const { left, width, bottom } = element.getBoundingClientRect();
      return element.contains(document.elementFromPoint(left + width / 2, bottom - 3));
    }"""
    for selector in selectors:
        expect(page.locator(selector).first).to_be_in_viewport(ratio=1)
        assert page.locator(selector).first.evaluate(uncovered), selector


def begin_phase(page, name):
    if not page.get_by_label("Next phase").is_visible():
        page.get_by_text("Compare phases (optional)").click()
    page.get_by_label("Next phase").fill(name)
    press(page, "Enter")


def assert_fits(page):
    """Nothing makes the page scroll sideways."""
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
