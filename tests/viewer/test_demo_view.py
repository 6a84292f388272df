import os
import re
import signal
import subprocess

import pytest
from playwright.sync_api import expect

from tests.daemon.support import processes_of
from tests.support import HRECG, hrecg, wait_for


@pytest.mark.browser
def test_the_demo_needs_no_set_up_and_ctrl_c_leaves_nothing_behind(open_page, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "BROWSER": "true"}
    with subprocess.Popen(
        [*HRECG, "demo", "--view"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=scratch,
        env=environment,
        start_new_session=True,
    ) as demo:
        try:
            page = open_page(re.search(r"http://\S+", demo.stdout.readline())[0])
            expect(page.locator("#subject")).to_have_text("Simulated patient")
            expect(page.get_by_label("Sweep of V1")).to_be_visible()
            page.close()
        finally:
            os.killpg(demo.pid, signal.SIGINT)
        _, errors = demo.communicate()
    assert (demo.returncode, "Traceback" in errors) == (0, False)
    wait_for(lambda: not processes_of(demo))
    assert list(scratch.iterdir()) == []


def test_a_bad_setting_is_refused_before_anything_starts():
    done = hrecg("demo", "--view", "--set", "patient.heart_rate=70")
    assert (done.returncode, done.stdout) == (2, "")
    assert "heart_rate_bpm" in done.stderr
