"""Studies driven from outside, through the client library and the commands."""

import json
import signal
import subprocess

import numpy as np
import pytest

from hrecg_daemon.net.client import Average, Beat, CommandError, Samples, Status, StudyResult
from hrecg_daemon.pipeline.offline import analyze
from tests.daemon.support import QUICK, draw_without_giving_way, first, setting
from tests.support import HRECG, hrecg, wait_for


def test_a_study_from_start_to_verdict_to_moved_markers(site):
    site.prepare = draw_without_giving_way
    daemon = site.run(
        "--speed", 4, *setting("study.autostart=false", "study.max_minutes=600", *QUICK)
    )
    unit = site.client
    snapshot = unit.snapshot()
    assert (snapshot.status.state, snapshot.average, snapshot.result) == ("monitoring", None, None)
    for needs_a_study in (unit.stop, unit.new_template, lambda: unit.note("a")):
        with pytest.raises(CommandError, match="No study is under way"):
            needs_a_study()

    with unit.messages("samples", "result") as stream:
        seen = first(stream, Samples)
        assert np.array_equal(
            unit.resend(range(seen.first_index, seen.first_index + 1))[0].uv, seen.uv
        )
        study = unit.start("../=1+1")
        with pytest.raises(CommandError, match="Stop it first"):
            unit.start()
        unit.note("<script>")
        assert [(n.text, n.by) for n in unit.notes(study)] == [("<script>", unit.whoami().name)]
        result = first(stream, StudyResult)
        automatic = result.late_potentials
        # Asked for at once, before the disk or the child process can have them.
        assert unit.result(study).result.late_potentials == automatic
        pdf = unit.report(study)
        assert pdf.startswith(b"%PDF")
        with pytest.raises(CommandError, match="Averaging has ended"):
            unit.new_template()

        tried = unit.measure(study, -50, 60)
        assert (tried.fqrs_ms, tried.markers) == (110, "manual")
        assert unit.result(study).result.late_potentials == automatic
        with pytest.raises(CommandError, match="not allowed"):
            unit.set_markers(study, 60, -50)
    with unit.messages("result", "status") as stream:
        first(stream, Status)
        assert unit.set_markers(study, -50, 60).average.late_potentials == tried
        assert first(stream, StudyResult).late_potentials == tried
        assert unit.snapshot().average.late_potentials == tried
        assert unit.report(study) not in (pdf, b"")
    stored = json.loads((site.data / study / "result.json").read_text())
    assert stored["late_potentials"] == automatic.to_dict()

    remote = ["--control", site.control]
    assert "subject ../=1+1" in hrecg("study", "status", *remote).stdout
    assert hrecg("study", "stop", *remote).stdout.strip() == study
    fetched = hrecg("study", "fetch", *remote, cwd=site.data.parent).stdout.strip()
    assert (site.data.parent / fetched / "report.pdf").read_bytes() == unit.report(study)
    (listed,) = json.loads(hrecg("study", "list", "--json", *remote).stdout)
    assert (listed["id"], listed["subject"], listed["has_report"]) == (study, "../=1+1", True)
    with pytest.raises(CommandError, match="no study"):
        unit.report(f"../data/{study}")

    assert unit.clear_markers(study).result.late_potentials == automatic
    unit.start()
    assert (unit.snapshot().average, unit.snapshot().result) == (None, None)
    assert unit.notes(study)[0].text == "<script>"
    with pytest.raises(CommandError, match="no result yet"):
        wait_for(lambda: len(site.studies()) == 2 and unit.result("latest"))
    daemon.kill()
    assert "=1+1" not in site.log


@pytest.mark.usefixtures("quick_site")
def test_a_late_joiner_has_the_average_at_once_and_a_new_template_is_recorded(site):
    daemon = site.run_here("study.autostart=false", speed=10)
    wait_for(lambda: site.client.status().frames.total)
    with site.client.messages("beat", "average", "result") as stream:
        study = site.client.start()
        published = first(stream, Average)
        late = site.client.snapshot().average
        assert late.beats >= published.beats
        assert np.allclose(np.linalg.norm(late.filtered.uv, axis=1), late.magnitude_uv, atol=1e-3)
        site.client.new_template()
        asked_at = site.client.status().frames.total
        first(stream, Beat, lambda beat: beat.accepted and beat.index > asked_at + 2000)
        site.client.stop()
        live = first(stream, StudyResult)
    daemon.wanted = True
    daemon.thread.join()
    assert live.beats.rejected["old_template"] >= published.beats
    assert analyze(site.data / study).result.to_dict().items() <= live.to_dict().items()


@pytest.mark.usefixtures("quick_site")
def test_watch_follows_a_unit_into_a_pipe_and_onto_a_terminal(site, monkeypatch):
    daemon = site.run_here("net.unit='[red]bed'", *QUICK, speed=10)
    with site.client.messages() as stream:
        first(stream, Status)

    def watch():
        process = subprocess.Popen(
            [*HRECG, "watch", site.publish],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        site.exits.enter_context(process)
        site.exits.callback(process.kill)
        return process

    piped = watch()
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    terminal = watch()
    done = next(line for line in piped.stdout if " done; " in line)
    assert done.startswith("[red]bed (SIMULATED) 0:")
    assert any("Filtered QRS" in line for line in terminal.stdout)
    daemon.wanted = True
    for process in (terminal, piped):
        assert any("LOST for" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stdout.read()
        assert process.wait(60) == 0


@pytest.mark.usefixtures("quick_site")
def test_three_commands_pair_a_laptop_and_one_revokes_it(site, tmp_path):
    laptop, unit = (["--keys", tmp_path / name] for name in ("laptop", "unit"))
    laptop_key = hrecg("keys", "new", *laptop).stdout.strip()
    unit_key = hrecg("keys", "allow", "laptop", laptop_key, "--role", "operator", *unit).stdout
    hrecg("keys", "trust", "localhost", unit_key.strip(), *laptop)
    site.run_here(f"net.keys={tmp_path / 'unit'}", "study.autostart=false", speed=1)
    wait_for(lambda: site.data.exists())

    start = ["study", "start", "--control", site.control]
    study = wait_for(lambda: hrecg(*start, *laptop).stdout.strip())
    log = site.data / study / "events.jsonl"
    wait_for(lambda: log.exists() and '"laptop"' in log.read_text())
    hrecg("keys", "revoke", "laptop", *unit)
    wait_for(lambda: "does not allow this key" in hrecg(*start, *laptop).stderr)
