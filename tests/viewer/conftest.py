import contextlib
import os
import re
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon import api
from tests import processes
from tests.daemon.conftest import site as plain_site  # noqa: F401
from tests.daemon.support import QUICK, setting, sketch_reports
from tests.viewer.drawing import GATE
from tests.viewer.support import DRUG, QUIET, SUBJECTS, edit

PATIENCE_MS = int(os.environ.get("HRECG_PATIENCE_MS", 120_000))
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def site(plain_site):  # noqa: F811
    """A unit that only sketches its reports. For real ones, give it another `prepare`."""
    plain_site.prepare = sketch_reports
    return plain_site


@pytest.fixture
def gate(tmp_path, monkeypatch):
    """A file that holds up the reports of `drawing.hold_reports` for as long as it exists."""
    (path := tmp_path / "gate").touch()
    monkeypatch.setenv(GATE, str(path))
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def view(tmp_path):
    """Starts `hrecg view`. By the end it must have stopped cleanly, with no traceback.

    Its reports are only sketched, unless it is given another `prepare`.
    """
    log, started = tmp_path / "view.log", []
    with contextlib.ExitStack() as exits:

        def start(*arguments, port=0, prepare=sketch_reports):
            environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path / "config")}
            with log.open("a") as errors:
                options = {"stdout": subprocess.PIPE, "stderr": errors, "env": environment}
                process = processes.start(
                    "view", f"--port={port}", *arguments, prepare=prepare, **options
                )
            started.append(exits.enter_context(process))
            exits.callback(process.terminate)
            address = re.search(r"https?://\S+:(\d+)", process.stdout.readline())
            assert address, log.read_text()
            return SimpleNamespace(url=address[0], port=int(address[1]), process=process)

        yield start
    assert "Traceback" not in log.read_text()
    assert [process.returncode for process in started] == [0] * len(started)


@pytest.fixture(scope="session")
def _results(tmp_path_factory):
    top = tmp_path_factory.mktemp("results")
    options = [f"--{socket}=tcp://127.0.0.1:*" for socket in ("publish", "control")]
    options += ["--source=sim", "--speed=max", "--duration=42", "--data-dir", top / "unit"]
    assert processes.start("run", *options, *setting(*QUIET), prepare=sketch_reports).wait() == 0
    for beats, subject in zip((36, 34, 32), SUBJECTS, strict=True):
        (files := top / "files" / subject).mkdir(parents=True)
        for name in ("raw.hea", "raw.dat"):
            shutil.copy(next((top / "unit").rglob(name)), files)
        enough = [f"averaging.{end}_beats={beats}" for end in ("min", "max")]
        overrides = [*enough, "criteria.min_beats=33", "p_wave.enabled=true"]
        out = top / "room" / f"{subject}-folder"
        api.analyze(files / "raw.hea", out=out, report=False, overrides=overrides)
        edit(out, subject)
    return top


@pytest.fixture
def results(_results, tmp_path):
    """A folder of three, named for their subjects. The last has too few beats for a verdict."""
    return shutil.copytree(_results / "room", tmp_path / "cohort-of-Müller")


@pytest.fixture(scope="session")
def _phased(tmp_path_factory):
    changes = {"late_potential_from_s": 30, "occlusion_from_s": 30, "occlusion_ramp_s": 5}
    uv = Patient(PatientSpec(muscle_uv=0.5, **changes)).sample(np.arange(70_000) / 1000)
    uv[50_000:50_400] = np.nan
    series = ["trend.enabled=true", "hf_trend.enabled=true", "hf_qrs.enabled=true"]
    out = tmp_path_factory.mktemp("phased") / "one"
    options = {"out": out, "report": False, "phases": {DRUG: 30}, "overrides": [*QUICK, *series]}
    api.analyze_samples(uv, 1000, ["X", "Y", "Z"], **options)
    edit(out, "S-1")
    return out


@pytest.fixture
def phased(_phased, tmp_path):
    """A result, alone in its folder, with both trends and two phases.

    The baseline is negative. The second phase has a late potential, a fall in the high-frequency
    QRS, and 400 lost frames.
    """
    return shutil.copytree(_phased, tmp_path / "phased" / "one")


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def open_page(browser):
    """Opens a page. By the end, its console must have had no error that the test left unclaimed."""
    pages = []

    def open_page(url, width=1366, height=900, beside=None, **options):
        """`beside` is a page of the browser in which this is to be another tab."""
        viewport = {"width": width, "height": height}
        context = beside.context if beside else browser.new_context(viewport=viewport, **options)
        context.set_default_timeout(PATIENCE_MS)
        pages.append(page := context.new_page())
        page.errors = []
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        page.goto(url)
        return page

    yield open_page
    for page in pages:
        page.context.close()
    assert [error for page in pages for error in page.errors] == []
