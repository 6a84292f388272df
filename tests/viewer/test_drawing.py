"""What the page draws, measured in its pixels and on a clock that the test moves.

The test stands in for the viewer's feed here, so as to send signals of known size.
"""

from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from hrecg_daemon.model.blocks import Impedance
from hrecg_daemon.net.client import Beat, Samples
from hrecg_daemon.viewer.feed import to_json
from hrecg_daemon.viewer.phrases import of_status, worded
from tests.studies.support import ecg_uv

pytestmark = pytest.mark.browser
PX_PER_MM = 96 / 25.4
RATE_HZ = 1000
INK = """(canvas) => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const found = { trace: [], gap: [] };
  for (let i = 0; i < data.length; i += 4) {
    const kind = data[i] > data[i + 1] ? "gap" : "trace";
    if (data[i + 3] > 100) found[kind].push([(i / 4) % width, Math.floor(i / 4 / width)]);
  }
  return found;
}"""


class Screen:
    def __init__(self, page, url):
        self.page, self.batches = page, 0
        page.clock.install(time=0)
        page.clock.pause_at(1)
        page.route_web_socket("**/live?*", self._connected)
        page.goto(url)

    def _connected(self, socket):
        self.socket = socket
        socket.on_message(lambda _: setattr(self, "batches", self.batches + 1))

    def send(self, *messages):
        self.send_items([["unit", each.topic, each.model_dump()] for each in messages])

    def send_items(self, items):
        while not hasattr(self, "socket"):
            self.page.evaluate("0")
        wanted = self.batches + 1
        self.socket.send(to_json(items))
        while self.batches < wanted:
            self.page.evaluate("0")

    def ink(self):
        found = self.page.locator(".sweep canvas[role=img]").first.evaluate(INK)
        return (np.array(found[kind]).reshape(-1, 2).T for kind in ("trace", "gap"))


@pytest.fixture
def screen(view, open_page):
    endpoint = "ipc://absent"
    url = f"{view(endpoint).url}/bed?{urlencode({'unit': endpoint})}"
    return Screen(open_page("about:blank"), url)


def samples(uv, start_s=0, leads=("X",), lost=()):
    return Samples(
        first_index=round(start_s * RATE_HZ),
        count=len(uv),
        time_ns=0,
        rate_hz=RATE_HZ,
        leads=list(leads),
        lost=list(lost),
        uv=np.reshape(uv, (len(uv), -1)),
    )


def test_the_sweep_is_true_to_its_scale_and_loses_no_peak(screen):
    uv = np.zeros(3000)
    uv[[500, 2500]] = 1500
    for speed, gain in [(25, 10), (50, 20), (50, 5)]:
        screen.page.get_by_label("Sweep speed").select_option(f"{speed} mm/s")
        screen.page.get_by_label("Gain", exact=True).select_option(f"{gain} mm/mV")
        screen.send(samples(uv))
        (x, y), _ = screen.ink()
        assert np.ptp(y) / PX_PER_MM == pytest.approx(1.5 * gain, abs=0.5)
        assert np.ptp(x[y < y.min() + 5]) / PX_PER_MM == pytest.approx(2 * speed, abs=0.6)


def test_lost_and_missed_frames_leave_gaps_of_their_true_length(screen):
    screen.send(samples(np.zeros(3000), lost=[(1000, 400)]), samples(np.zeros(1000), start_s=4))
    (x, _), (gap_x, _) = screen.ink()
    steps = np.diff(np.unique(x))
    assert steps[steps > 1] / PX_PER_MM / 25 == pytest.approx([0.4, 1.0], abs=0.03)
    assert len(np.unique(gap_x)) / PX_PER_MM / 25 == pytest.approx(1.4, abs=0.04)


def test_the_limb_leads_follow_einthoven_and_goldberger(screen):
    right_arm, left_arm, left_leg = -200, 100, 500
    uv = np.zeros((2000, 2))
    uv[1000:] = left_arm - right_arm, left_leg - right_arm
    screen.send(samples(uv, leads=("I", "II")))
    (x, y), _ = screen.ink()

    def levels_uv(at_x):
        rows = np.unique(y[x == at_x])
        lines = np.split(rows, np.flatnonzero(np.diff(rows) > 2) + 1)
        return np.array([-100 * line.mean() / PX_PER_MM for line in lines])

    expected = [*uv[-1], left_leg - left_arm]
    expected += [right_arm - (left_arm + left_leg) / 2, left_arm - (right_arm + left_leg) / 2]
    expected += [left_leg - (right_arm + left_arm) / 2]
    assert levels_uv(x.max() - 20) - levels_uv(x.min() + 20) == pytest.approx(expected, abs=30)


def test_a_beat_is_marked_at_once_and_the_units_decision_takes_the_marks_place(screen):
    def decided(time_s, reason=None):
        fields = {"index": time_s * RATE_HZ, "accepted": not reason, "reason": reason}
        return Beat.model_construct(**fields, rate_hz=RATE_HZ)

    marks = screen.page.locator(".beat")
    screen.send(samples(ecg_uv(2.4, leads=1)))  # Its beats are at 0.4, 1.2 and 2 s.
    expect(marks).to_have_text(["○"] * 3)
    places = [mark.bounding_box()["x"] for mark in marks.all()]
    screen.send(decided(1.2))
    expect(marks).to_have_text(["○", "✓"])
    assert [mark.bounding_box()["x"] for mark in marks.all()] == pytest.approx(places[:0:-1], abs=2)
    screen.send(decided(2.0, "noise"))
    expect(marks).to_have_text(["✓", "✗ noisy"])


def test_what_a_source_cannot_tell_is_not_shown_as_good(site, view, open_page):
    site.run("--set=study.autostart=false")
    status = site.client.status()
    screen = Screen(open_page("about:blank"), f"{view('ipc://absent').url}/bed?unit=ipc://absent")

    def show(**changes):
        changed = status.model_copy(update=changes)
        document = worded(changed.model_dump()) | {"words": of_status(changed)}
        screen.send_items([["unit", "status", document]])
        screen.page.clock.run_for(200)

    kohm = {"X+": 2.0, "X-": 9.0}
    show(impedance=Impedance(31.25, kohm, high=(), unsure=("X-",), at_least=("X-",)))
    colours = {
        name: screen.page.locator(f"[data-name='{name}'] circle").evaluate(
            "(circle) => getComputedStyle(circle).fill"
        )
        for name in kohm
    }
    assert colours == {"X+": "rgb(75, 227, 138)", "X-": "rgb(154, 169, 186)"}  # Green, and grey.
    expect(screen.page.locator("[data-name='X-'] .kohm")).to_have_text(">9")
    expect(screen.page.locator("#impedance")).to_be_visible()
    show(senses_lead_off=False, measures_impedance=False)
    expect(screen.page.locator("#electrodes, #impedance").locator("visible=true")).to_have_count(0)


def test_a_stale_stream_is_unmistakable_within_two_seconds(screen):
    page, good = screen.page, samples(np.zeros(20))
    nothing_but_lost_frames = samples(np.zeros(20), lost=[(0, 20)])
    for meanwhile, alarm in [
        (screen.send, "NO SIGNAL"),
        (lambda: screen.send(nothing_but_lost_frames), "NO SIGNAL"),
        (lambda: None, "NO CONNECTION"),
    ]:
        screen.send(good)
        page.clock.run_for(500)
        expect(page.locator("#alarm")).to_be_hidden()
        for _ in range(2):
            meanwhile()
            page.clock.run_for(500)
        assert alarm in page.locator("#alarm").inner_text()
        expect(page.locator("#leads-panel")).to_have_css("filter", "grayscale(1)")
