import os
import shutil
import threading
from contextlib import closing
from pathlib import Path

from hrecg_daemon.daemon.finisher import Finisher
from hrecg_daemon.disk.system import _NICENESS
from hrecg_daemon.pipeline.offline import analyze
from hrecg_daemon.review.answers import described
from hrecg_daemon.settings.study import StudySettings
from hrecg_daemon.studies.data_dir import DataDir
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study
from tests.daemon.support import work_without_children
from tests.support import wait_for


def children():
    lists = [path.read_text() for path in Path("/proc/self/task").glob("*/children")]
    return {int(pid) for pid in " ".join(lists).split()}


def test_a_report_gives_way_to_the_signal_until_hurried_even_without_privilege(site, monkeypatch):
    site.run_here(duration_s=1).thread.join()
    (study,), others = site.studies(), children()
    set_priority = os.setpriority

    def unprivileged(kind, pid, niceness):
        if niceness < os.getpriority(kind, pid):
            raise PermissionError
        set_priority(kind, pid, niceness)

    monkeypatch.setattr(os, "setpriority", unprivileged)
    with closing(Finisher()) as finisher:
        job = finisher.redraw(study)
        (slow,) = wait_for(lambda: children() - others)
        wait_for(lambda: os.getpriority(os.PRIO_PROCESS, slow) == min(os.nice(0) + _NICENESS, 19))
        finisher.raise_priority()
        assert job.result(300) is None
    assert (study / "report.pdf").read_bytes().startswith(b"%PDF")
    assert children() == others


def test_a_study_beyond_repair_is_logged_and_left_as_it_is(tmp_path, caplog):
    files = {"study.json": b"{", "raw.dat": b"abc"}
    (folder := tmp_path / "broken").mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    with closing(Finisher()) as finisher:
        finisher.recover_all(DataDir(StudySettings(), tmp_path))
        wait_for(lambda: not finisher.busy, 300)
    assert "study.json is missing or damaged" in caplog.text
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == files


def test_a_kill_after_any_step_of_a_studys_end_leaves_nothing_that_the_next_start_misses(
    quick_site, tmp_path, monkeypatch
):
    """Random kills meet a step of a millisecond once in hundreds. This copies the study at each."""
    killed, seen, lock = tmp_path / "killed", set(), threading.Lock()

    def copy_study():
        for study in quick_site.studies():
            if (names := frozenset(os.listdir(study))) not in seen:  # noqa: PTH208
                seen.add(names)
                shutil.copytree(study, killed / f"step-{len(seen)}")

    def copying(step):
        def run(*arguments, **more):
            if os.path.isdir(arguments[0]):  # noqa: PTH112 - the study is only beginning.
                return step(*arguments, **more)
            with lock:
                copy_study()
                step(*arguments, **more)
                return copy_study()

        return run

    with monkeypatch.context() as patch, closing(Finisher()) as finisher:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        quick_site.run_here(duration_s=1).thread.join()
        assert finisher.redraw(*quick_site.studies()).result(300) is None
    assert len(seen) >= 10

    work_without_children(monkeypatch.setattr)
    with closing(Finisher()) as finisher:
        finisher.recover_all(DataDir(StudySettings(), killed))
        wait_for(lambda: not finisher.busy, 300)
    right = analyze(*quick_site.studies()).result
    for study in map(Study, killed.iterdir()):
        details = described(ResultFolder(study.folder))
        assert (details["state"], details["checksums"]) == ("finished", "ok")
        assert details["has_report"]
        assert ResultFolder(study.folder).result == right
    assert not list(killed.rglob(".partial*"))
