"""What a researcher does at a desk, by the Python that HRECG_DESK_PYTHON names, or by this one.

`make windows` names a Windows Python under Wine. The unit and the browser stay on this system.
"""

import contextlib
import csv
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.programs import program
from tests.shell import run_script
from tests.sources.lsl.support import pylsl, unique_name
from tests.support import HRECG, ROOT, hrecg, wait_for
from tests.test_docs import blocks
from tests.viewer.conftest import browser, open_page  # noqa: F401

PYTHON = os.environ.get("HRECG_DESK_PYTHON", sys.executable)
IS_THIS_PYTHON = sys.executable == PYTHON
DESK = [PYTHON, "-m", "hrecg_daemon"]
PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | {"encoding": "utf-8"}
ANY_PORTS = ["--publish", "tcp://127.0.0.1:*", "--control", "tcp://127.0.0.1:*"]
FOLLOW = """
import asyncio, sys
from hrecg_daemon.net.client import Client, Samples

async def main():
    with Client(sys.argv[1], keys="laptop", timeout_s=60).messages() as stream:
        async for message in stream:
            if isinstance(message, Samples):
                return print(*message.leads)

asyncio.run(main())
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    (folder := tmp_path / "Études à 40 µV").mkdir()
    monkeypatch.chdir(folder)
    if not IS_THIS_PYTHON:
        monkeypatch.setenv("LC_ALL", "C.UTF-8")  # By which Wine reads this system's file names.


def run(*command, status=0):
    """Run a command to its end. This system's own `hrecg` is forked, to save its imports."""
    if list(command[: len(HRECG)]) == HRECG:
        done = hrecg(*command[len(HRECG) :])
    else:
        done = subprocess.run(command, **PIPES)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), (
        done.stdout + done.stderr
    )
    return (done.stderr if status else done.stdout).strip()


def run_in_a_shell(script):
    if IS_THIS_PYTHON:
        assert "Traceback" not in run_script(f"set -o pipefail\n{script}")
    else:
        # Wine cannot hand a Windows program a file that this system's shell has opened.
        function = f'hrecg() {{ {shlex.join(DESK)} "$@" | cat; }}'
        run(program("bash"), "-euc", f"set -o pipefail; {function}\n{script}")


@contextlib.contextmanager
def running(*command):
    """It must end well at Ctrl-C."""
    with subprocess.Popen(command, **PIPES) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (0, False), errors


def rows_of(table):
    return csv.DictReader(Path(table).read_text(encoding="utf-8-sig").splitlines())


def heard(pipe, pattern):
    text = ""
    for line in pipe:
        if found := re.search(pattern, text := text + line):
            return found.groups()
    pytest.fail(f"It ended, saying: {text}")


@pytest.mark.browser
def test_the_walk_through_i_have_recordings(request):
    page = ROOT / "docs/start-recordings.md"
    run_in_a_shell("".join(blocks(page, "sh")))
    changes = {row["subject"]: row for row in rows_of("changes.csv")}
    assert float(changes["SIM-003"]["fqrs_ms_change"]) > 30
    counts = {(row["group"], row["phase"], row["measure"]): row["n"] for row in rows_of("drug.csv")}
    assert counts["infarct", "baseline", "verdict.positive"] == "1"
    assert counts["infarct", "drug", "verdict.positive"] == "2"

    with running(*DESK, "view", "--data-dir=results", "--port=0") as viewer:
        room = request.getfixturevalue("open_page")(*heard(viewer.stdout, r"(http://\S+)"))
        expect(room.get_by_text("SIM-003").first).to_be_visible()
        run(*DESK, "study", "review", min(Path("results").glob("2*")), "accepted", "--by=Zoë")
        link = room.locator("#list tbody a").last.evaluate("link => link.href")
        report = room.request.get(link.replace("/study?", "/report?"))
        assert report.body().startswith(b"%PDF-")
        room.close()
    run(*DESK, "table", "results", "--out=reviewed.csv")
    rows = rows_of("reviewed.csv")
    assert [row["reviewer"] for row in rows if row["review"] == "accepted"] == ["Zoë"]


def test_the_walk_through_i_have_an_amplifier():
    """The page's rehearsal, with a name and ports of its own, and 12 s in place of two minutes."""
    if IS_THIS_PYTHON:
        pylsl()
    name = unique_name()
    rehearsal = (ROOT / "docs/start-amplifier.md").read_text(encoding="utf-8").split("\n## ")[2]
    lines = re.findall(r"^\$ hrecg (.*)", rehearsal.replace("Rehearsal", name), re.M)
    send, *steps = [shlex.split(line.replace("--duration 130", "--duration 12")) for line in lines]
    said = ""
    with running(*DESK, *send) as amplifier:
        (truth_ms,) = heard(amplifier.stdout, r"true filtered QRS: (\d+) ms")
        for step in steps:
            said += run(*DESK, *step, *(ANY_PORTS if step[0] == "run" else ()))
    assert re.search(rf"lsl:{name}\n.*7 channels at 2000 Hz.*\n  Fit", said)
    assert "Leads that would be analysed: X, Y, Z" in said
    assert Path("first-report.pdf").read_bytes().startswith(b"%PDF-")
    (result,) = (json.loads(path.read_bytes()) for path in Path("studies").glob("*/result.json"))
    assert (result["origin"], result["stream"]["name"]) == ("simulated", name)
    assert result["frames"] == {"total": 24_000, "lost": 0}
    # A dozen beats leave noise that hides some of the late potential's end.
    assert result["late_potentials"]["fqrs_ms"] == pytest.approx(int(truth_ms), abs=10)


def test_the_demo_gives_this_systems_figures_and_pipes_get_utf_8():
    theirs = json.loads(run(*DESK, "demo", "--json"))
    ours = json.loads(hrecg("demo", "--json", "--no-report", "--out=ours").stdout)
    assert theirs["warnings"] == ours["warnings"]
    for name in ("fqrs_ms", "rms40_uv", "las40_ms"):
        assert theirs["late_potentials"][name] == pytest.approx(
            ours["late_potentials"][name], abs=0.11
        )
    assert "≥" in run(*DESK, "config", "reference")
    assert "passed" in run(*DESK, "doctor", "--source=sim")
    assert "spi" in run(*DESK, "run", "--source=spi", *ANY_PORTS, "--data-dir=d", status=1).lower()


def test_a_desk_pairs_with_a_unit_and_follows_it_and_copies_its_studies():
    key = run(*DESK, "keys", "new", "--keys=laptop")
    units_key = run(*HRECG, "keys", "allow", "laptop", key, "--role=operator", "--keys=unit")
    run(*DESK, "keys", "trust", "localhost", units_key, "--keys=laptop")
    options = "--source=sim", "--keys=unit", "--data-dir=bed", "--set=study.max_minutes=0.25"
    with running(*HRECG, "run", *options, *ANY_PORTS, "--subject=Zoë", "--speed=3") as unit:
        publish, control = heard(unit.stderr, r"Publishing on (\S+) with control on (\S+)")
        assert run(PYTHON, "-c", FOLLOW, publish) == "X Y Z"
        with running(*DESK, "watch", publish, "--keys=laptop", "--json") as watch:
            assert json.loads(watch.stdout.readline())
        wait_for(
            lambda: list(Path("bed").glob("*/SHA256SUMS")) and list(Path("bed").glob("*/*.pdf")),
            timeout_s=300,  # The report is drawn at the lowest priority.
        )
        sync = *DESK, "study", "sync", "--control", control, "--keys=laptop", "--data-dir=desk"
        run(*sync)
        assert "unchanged" in run(*sync)
    shown = json.loads(run(*DESK, "study", "show", "latest", "--data-dir=desk", "--json"))
    assert shown["subject"] == "Zoë"
    for name in ("raw.dat", "result.json", "events.jsonl"):
        copy, original = (Path(side, shown["id"], name) for side in ("desk", "bed"))
        assert copy.read_bytes() == original.read_bytes()
    run(*DESK, "export", "latest", "--data-dir=desk", "--out=copy.bdf")


def test_a_daemon_at_the_desk_keeps_its_folder_to_itself_and_finishes_its_study_at_ctrl_c():
    start = *DESK, "run", "--source=sim", *ANY_PORTS, "--data-dir=studies"
    with running(*start, "--speed=4") as daemon:
        (control,) = heard(daemon.stderr, r"control on (\S+)")
        run(*HRECG, "study", "note", "at rest", "--control", control)
        wait_for(lambda: any(p.stat().st_size > 300_000 for p in Path().glob("*/2*/raw.dat")))
        assert "recording" in run(*DESK, "study", "list", "--data-dir=studies")
        assert "Another daemon" in run(*start, status=1)
    (study,) = Path("studies").iterdir()
    assert {"report.pdf", "SHA256SUMS"} <= {path.name for path in study.iterdir()}
    again = json.loads(run(*DESK, "analyze", study, "--json"))
    live = json.loads((study / "result.json").read_bytes())
    assert again["late_potentials"] == live["late_potentials"]


@pytest.mark.browser
def test_the_demo_shows_a_live_study(request):
    with running(*DESK, "demo", "--view", "--no-browser") as demo:
        page = request.getfixturevalue("open_page")(*heard(demo.stdout, r"(http://\S+)"))
        expect(page.locator("#subject")).to_have_text("Simulated patient")
        expect(page.get_by_label("Sweep of V1")).to_be_visible()
        page.close()
