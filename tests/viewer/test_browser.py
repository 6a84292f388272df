"""Real Chromium, a real `hrecg view` and a real `hrecg run`."""

import functools
import http.server
import json
import re
import signal
import threading
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from hrecg_daemon.net.commands import Role
from hrecg_daemon.net.keys import KeyFolder
from tests.daemon.support import draw_without_giving_way, setting
from tests.report.support import page_texts
from tests.viewer.support import MARKUP, PHONE, QUIET, assert_fits, button, start_study, stop_study

pytestmark = pytest.mark.browser


def drag(page, marker, by_px):
    box = marker.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + by_px, y, steps=5)
    page.mouse.up()


def test_from_start_to_verdict_to_a_dragged_marker_to_the_pdf_and_through_a_restart(
    site, view, open_page
):
    site.prepare = draw_without_giving_way
    options = ["--speed=6", *setting(*QUIET, "study.autostart=false")]
    page = open_page(view(site.publish).url)
    expect(page.locator("#alarm")).to_contain_text(re.compile("NO SIGNAL|UNIT LOST"))
    daemon = site.run(*options)

    start_study(page, MARKUP)
    page.get_by_label("Note", exact=True).fill(MARKUP)
    button(page, "Add note").click()
    expect(page.locator("#notes li")).to_contain_text(MARKUP)
    expect(page.locator("#verdict")).to_have_text("Positive")
    study = site.client.status().study.id
    automatic = site.client.result(study).result.late_potentials
    expect(page.locator("#measures")).to_contain_text(f"{automatic.fqrs_ms:.1f} ms")
    assert page.locator("body script, body img").count() == 0

    offset = page.get_by_role("slider", name="QRS offset")
    expect(offset).to_be_enabled()
    expect(offset.locator("span")).to_contain_text(f"{automatic.offset_ms:.1f} ms")
    onset_x = page.get_by_role("slider", name="QRS onset").bounding_box()["x"]
    px_per_ms = (offset.bounding_box()["x"] - onset_x) / automatic.fqrs_ms
    drag(page, offset, -45 * px_per_ms)
    expect(page.locator("#verdict")).to_have_text("Negative (unsaved)")
    assert site.client.result(study).result.late_potentials == automatic
    button(page, "Save markers").click()
    expect(page.locator("#verdict")).to_have_text("Negative")
    expect(page.locator("#caveats")).to_have_text("(markers set by hand)")
    by_hand = site.client.result(study).result.late_potentials
    assert by_hand.offset_ms == pytest.approx(automatic.offset_ms - 45, abs=1)
    assert (by_hand.onset_ms, by_hand.automatic.offset_ms) == (
        automatic.onset_ms,
        automatic.offset_ms,
    )

    with page.expect_download() as download:
        page.locator("#report").click()
    assert download.value.suggested_filename == f"{study}.pdf"
    first_page = page_texts(download.value.path())[0]
    assert f"{by_hand.fqrs_ms:.1f} ms" in first_page
    assert MARKUP in first_page

    stop_study(page)
    daemon.kill()
    daemon.wait()
    expect(page.locator("#alarm")).to_contain_text("UNIT LOST")
    expect(page.locator("#heart-rate")).to_have_text("–")
    expect(button(page, "Start")).to_be_disabled()
    site.run(*options)
    expect(page.locator("#alarm")).to_be_hidden()
    expect(page.locator("#verdict")).to_have_text("No result yet")
    expect(page.locator("#heart-rate")).to_have_text(re.compile(r"\d\d"))

    button(page, "Studies").click()
    page.get_by_role("row", name=MARKUP).get_by_role("link", name="Open").click()
    expect(page.locator("#verdict")).to_have_text("Negative")
    expect(page.locator("#notes li")).to_contain_text(MARKUP)
    expect(page.locator(".sweep, #heart-rate")).to_have_count(0)
    button(page, "Automatic markers").click()
    expect(page.locator("#verdict")).to_have_text("Positive")


def test_a_verdict_leaves_the_bed_and_the_ward_with_its_study(site, view, open_page):
    site.run("--speed=6", "--subject=A", *setting(*QUIET, "net.unit=Bed 1"))
    url = view(site.publish, f"{site.publish}-absent").url
    tile = open_page(url).get_by_role("link", name="Bed 1")
    page = open_page(f"{url}/bed?{urlencode({'unit': site.publish})}")
    expect(tile).to_contain_text("positive")
    expect(page.locator("#verdict")).to_have_text("Positive")
    for label in (tile.locator(".origin"), page.locator("#origin")):
        expect(label).to_have_text("SIMULATED: not a person")

    stop_study(page)
    assert page.locator("#verdict").inner_text() == "No result yet"
    assert page.locator("#measures, #warnings").all_inner_texts() == ["", ""]
    expect(page.get_by_role("slider")).to_have_count(0)
    expect(tile).to_contain_text("Monitoring")
    expect(tile).to_contain_text("was saved")
    assert "positive" not in tile.inner_text()
    page.get_by_role("link", name="Open that study").click()
    expect(page.locator("#subject")).to_have_text("A")
    expect(page.locator("#verdict")).to_have_text("Positive")
    expect(page.locator("#origin")).to_have_text("SIMULATED: not a person")


def test_a_phone_gives_the_time_left_and_then_one_message_for_a_loose_electrode(
    site, view, open_page
):
    page = open_page(view(site.publish).url, **PHONE)
    expect(page.locator("#alarm")).to_be_visible()
    loose = ["sim.lead_off_at_s=[45]", "sim.lead_off_s=10000", "sim.lead_off_electrode=RA"]
    site.run("--speed=6", "--profile=12-lead", *setting(*loose, "patient.mains_uv=100"))
    expect(page.locator("#time-left")).to_have_text(re.compile(r"about \d+ min"))
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Mains: 50.\d Hz.*; cancelled"))
    expect(page.locator("#caution")).to_have_text(
        "Electrode RA is off. Press it on or replace it: right arm."
    )
    expect(page.locator(".electrode.off")).to_have_attribute("data-name", "RA")
    expect(page.locator(".electrode.off")).to_be_in_viewport()
    expect(page.locator(".electrode.on")).to_have_count(8)
    expect(page.locator("#time-left")).to_have_text("–")
    expect(page.locator("#advice")).to_be_hidden()
    assert_fits(page)


def test_a_tablet_joins_late_and_shows_twelve_leads_and_takes_keys_and_touch(site, view, open_page):
    zone = ["patient.raz_grade=N", 'patient.raz_leads=["V3"]']
    zone += ["averaging.min_beats=35", "averaging.max_beats=35"]  # Fewer are not graded.
    site.run("--speed=6", "--profile=12-lead", "--subject=A", *setting(*QUIET, *zone))
    with site.client.messages("result", silence_s=120) as stream:
        found = next(stream).late_potentials
    page = open_page(view(site.publish).url, 820, 1180, has_touch=True, is_mobile=True)
    expect(page.locator("#measures")).to_contain_text(f"{found.fqrs_ms:.1f} ms")
    expect(page.locator("#hf figure")).to_have_count(12)
    expect(page.locator("#hf figure", has_text="V3")).to_contain_text("Zone: marked")
    expect(page.get_by_label("Sweep of I, II, III, aVR, aVL, aVF")).to_be_visible()
    assert_fits(page)

    onset = page.get_by_role("slider", name="QRS onset")
    expect(onset).to_be_enabled()
    for key in ["ArrowLeft", "ArrowLeft", "PageDown"]:
        onset.press(key)
    expect(page.locator("#measures")).to_contain_text(f"{found.fqrs_ms + 6:.1f} ms")
    button(page, "Discard").tap()
    expect(page.locator("#measures")).to_contain_text(f"{found.fqrs_ms:.1f} ms")

    onset.scroll_into_view_if_needed()
    box, touch = onset.bounding_box(), page.context.new_cdp_session(page)
    for kind, by_px in [("touchStart", 0), ("touchMove", 200), ("touchMove", 400)]:
        finger = {"x": box["x"] + 16 + by_px, "y": box["y"] + 100}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(page.locator("#measures")).to_contain_text("20.1 ms")

    site.client.stop()
    site.client.start("B")
    expect(page.locator("#subject")).to_have_text("B")
    assert "20.1 ms" not in page.locator("#result-panel").inner_text()
    expect(button(page, "Save markers")).to_be_hidden()


def test_a_ward_shows_each_beds_trouble_and_a_viewer_key_controls_nothing(
    site, view, open_page, tmp_path
):
    unit, laptop = KeyFolder(tmp_path / "unit"), KeyFolder(tmp_path / "laptop")
    unit.allow("laptop", laptop.make_key(), Role.VIEWER)
    laptop.trust("127.0.0.1", unit.make_key())
    faults = setting("net.unit=Bed 1", "sim.lead_off_at_s=[25]", "sim.lead_off_s=10000")
    daemon = site.run("--speed=6", "--keys", unit.path, *faults)
    viewer = view(site.publish, f"{site.publish}-absent", "--keys", laptop.path)
    page = open_page(viewer.url)
    expect(page.get_by_role("link", name="absent")).to_contain_text("UNIT LOST")
    expect(page.get_by_role("link", name="Bed 1")).to_contain_text("Electrode X+ is off")
    expect(page.get_by_label("Sweep of Y")).to_be_visible()

    page.get_by_role("link", name="Bed 1").press("Enter")
    expect(page.locator("#state")).to_contain_text("view only")
    expect(page.locator("#quality tr", has_text="✗ Off")).to_contain_text("X")
    expect(page.locator(".beat", has_text="lead off").first).to_be_attached()
    expect(button(page, "Stop")).to_be_disabled()
    reply = page.evaluate(
        "async () => (await fetch(`/command/stop${location.search}`, "
        "{method: 'POST', body: '{}'})).json()"
    )
    assert not reply["ok"]
    assert "operator" in reply["error"]

    # A hung unit and a hung viewer close no socket.
    for process, alarm in [(daemon, "UNIT LOST"), (viewer.process, "NO CONNECTION")]:
        process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#alarm")).to_contain_text(alarm)
        finally:
            process.send_signal(signal.SIGCONT)
        expect(page.locator("#alarm")).to_be_hidden()

    viewer.process.terminate()
    viewer.process.wait()
    expect(page.locator("#alarm")).to_contain_text("NO CONNECTION")
    view(site.publish, "--keys", laptop.path, port=viewer.port)
    expect(page.locator("#to-ward")).to_be_hidden()
    expect(page.locator("#alarm")).to_be_hidden()
    page.errors[:] = [e for e in page.errors if not re.search("WebSocket|ERR_CONN", e)]


@pytest.fixture
def other_site(tmp_path):
    (tmp_path / "index.html").write_text("<title>Another site</title>")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_another_sites_page_can_neither_drive_nor_read_the_viewer(
    site, view, open_page, other_site
):
    site.run("--subject=P-017")
    url, query = view(site.publish).url, urlencode({"unit": site.publish})
    study = site.client.status().study.id
    page = open_page(other_site)
    outcomes = page.evaluate(
        """async ([url, query]) => {
          const worked = (promise) => promise.then(() => true, () => false);
          const stop = `${url}/command/stop?${query}`;
          await worked(fetch(stop, { method: "POST", mode: "no-cors", body: "{}" }));
          const frame = Object.assign(document.createElement("iframe"), { src: url });
          await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
          const socket = new WebSocket(`${url.replace("http", "ws")}/live`);
          const open = new Promise((onopen, onerror) => Object.assign(socket, { onopen, onerror }));
          return [
            await worked(open),
            await worked(fetch(`${url}/command/studies?${query}`, { method: "POST", body: "{}" })),
            await worked(fetch(`${url}/bed?${query}`)),
          ];
        }""",
        [url, query],
    )
    assert outcomes == [False] * 3
    assert page.frames[1].locator("#stop").count() == 0
    page.set_content(
        f'<form method="post" enctype="text/plain" action="{url}/command/note?{query}">'
        f"""<button name='{json.dumps({"text": "a"})[:-2]}' value='"}}'>Send</button></form>"""
    )
    button(page, "Send").click()
    expect(page.locator("body")).to_contain_text("Only the viewer's own pages")
    running = site.client.status().study
    assert (running.id, running.notes) == (study, 0)

    # A plain link from it does work, and so do commands from the viewer's own page.
    page.goto(other_site)
    page.errors.clear()
    page.set_content(f'<a href="{url}">Viewer</a>')
    page.get_by_role("link").click()
    expect(page.locator("#subject")).to_have_text("P-017")
    button(page, "New template").click()
    button(page, "Discard average").click()
    stop_study(page)
    assert "new_template" in site.log
    page.errors[:] = [error for error in page.errors if "404" not in error]  # That site's icon.
