"""Keeps a folder's report in step with it: in this process, or by the one drawing worker."""

import logging
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from hrecg_daemon.disk.files import PARTIAL, replacing
from hrecg_daemon.disk.system import apart, set_background
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.report.draft import Draft, draft_of
from hrecg_daemon.review.journaling import journal_lock
from hrecg_daemon.settings.report import ReportSettings
from hrecg_daemon.studies.names import REPORT
from hrecg_daemon.studies.ownership import STAMP_WITHIN_BYTES
from hrecg_daemon.studies.result_folder import ResultFolder

TIME_LIMIT_S = 300.0
"""How long a child may run. It takes seconds, and one that hung would hold up every report."""
_CHILD_STARTS = 3
"""How often a child is started for one task, if it keeps being killed."""
_DRAWINGS = 4
"""How often a report is begun, if its study keeps changing meanwhile."""
log = logging.getLogger(__name__)

Printing = Future[str | None]
"""A report that is being drawn. Its result is what went wrong, if anything did."""


def render(draft: Draft) -> bytes:
    """Draw a draft as a PDF. Only a process that calls this loads matplotlib."""
    from hrecg_daemon.report import pdf

    return pdf.render(draft)


def ensure_report(
    folder: Path, settings: ReportSettings | None = None, draw: Callable[[Draft], bytes] = render
) -> Path:
    """Draw the folder's `report.pdf` unless it is known to match the folder, and give its path."""
    for _ in range(_DRAWINGS):
        stored = ResultFolder(folder)
        if stored.has_current_report() or keep_report(folder, draw(draft_of(stored, settings))):
            return folder / REPORT
    raise HrecgError(f"{folder.name} kept changing while its report was drawn. Ask again.")


def report_path(folder: Path, row: int | None = None, series: str | None = None) -> Path:
    """Where a folder keeps its own report, or that of one row of a series."""
    return folder / (f"{series}-{row}.pdf" if row else REPORT)


def keep_report(
    folder: Path, pdf: bytes, row: int | None = None, series: str | None = None
) -> bool:
    """Put a report in its place. Give False instead if the folder has changed since its draft."""
    with journal_lock(folder):
        stored = ResultFolder(folder, row, series)
        if not _is_up_to_date(pdf, stored):
            return False
        for cut_off in folder.glob(f"{PARTIAL}*.pdf"):
            cut_off.unlink()
        with replacing(report_path(folder, row, series), private=stored.private) as path:
            path.write_bytes(pdf)
    return True


def _is_up_to_date(pdf: bytes, stored: ResultFolder) -> bool:
    """Tell whether a report is stamped with the folder's present digest."""
    return stored.report_digest.encode() in pdf[-STAMP_WITHIN_BYTES:]


class Printer:
    """Draws in child processes, one at a time, so that neither signal nor reader waits for it."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "printer")
        self._lock = threading.RLock()
        self._jobs: dict[Path, Printing] = {}
        self._child: subprocess.Popen[bytes] | None = None
        self._priority_raised = False
        self._abandoned = False

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def redraw(self, folder: Path, prepare: Callable[[], object] = lambda: None) -> Printing:
        """Queue the folder's report to be brought up to date, after a call of `prepare`.

        A job for the folder that has not yet begun will see every change, and so is shared.
        """
        with self._lock:
            printing = self._jobs.get(folder)
            if printing is None or printing.running() or printing.done():
                printing = self._submit(folder, partial(self._draw, folder, prepare))
            return printing

    def report(self, folder: Path) -> bytes:
        """Give the folder's report, drawn again first if it does not match the folder."""
        for _ in range(_DRAWINGS):
            with suppress(FileNotFoundError):
                pdf = (folder / REPORT).read_bytes()
                if _is_up_to_date(pdf, ResultFolder(folder)):
                    return pdf
            printing = self._jobs.get(folder) or self.redraw(folder)
            if problem := printing.result():
                raise HrecgError(problem)
            time.sleep(0.01)  # For the job to be forgotten.
        raise HrecgError(f"{folder.name} kept changing while its report was drawn. Ask again.")

    def raise_priority(self) -> None:
        """Raise the worker's priority, once there is no acquisition for it to give way to."""
        with self._lock:
            self._priority_raised = True
            if self._child:
                try:
                    set_background(self._child.pid, False)
                except OSError:  # Only a privileged user may raise a priority: start it again.
                    self._child.kill()

    def close(self) -> None:
        """Give up whatever is left. A report is drawn when it is next asked for."""
        with self._lock:
            self._abandoned = True
            if self._child:
                self._child.kill()
        self._thread.shutdown()

    def _submit(self, folder: Path, work: Callable[[], str | None]) -> Printing:
        """Queue `work`, and keep it among the jobs, under `folder`, until it is done."""

        def forget(printing: Printing) -> None:
            with self._lock:
                if self._jobs.get(folder) is printing:
                    del self._jobs[folder]
            if error := printing.exception():
                log.error("Could not finish %s: %s", folder, error)

        with self._lock:
            printing = self._jobs[folder] = self._thread.submit(work)
        printing.add_done_callback(forget)
        return printing

    def _draw(self, folder: Path, prepare: Callable[[], object]) -> str | None:
        try:
            self._check_wanted()
            prepare()
            ensure_report(folder, draw=self._render)
        except (HrecgError, OSError) as error:
            log.warning("The report of %s was not drawn: %s", folder.name, error)
            return f"The report of {folder.name} could not be drawn: {error}"
        return None

    def _render(self, draft: Draft) -> bytes:
        return self._in_child(partial(render, draft), TIME_LIMIT_S)

    def _check_wanted(self) -> None:
        if self._abandoned:
            raise HrecgError("hrecg is stopping.")

    def _in_child(self, task: Callable[[], bytes | None], limit_s: float) -> bytes:
        """Run a task in a child process, and give its bytes or raise its complaint."""
        # It may be killed by `raise_priority`, and by a signal to every process as it starts.
        for _ in range(_CHILD_STARTS):
            began_s = time.monotonic()
            status, answer_bytes = self._run_child(pickle.dumps(task), limit_s)
            if status == 0:
                if isinstance(answer := pickle.loads(answer_bytes), str):
                    raise HrecgError(answer)
                return answer or b""
            if time.monotonic() - began_s >= limit_s:
                raise HrecgError(f"it was given up after {limit_s:.0f} s.")
            if status > 0:  # It failed by itself. One that was killed has a negative status.
                break
        raise HrecgError(f"its process ended with status {status}.")

    def _run_child(self, pickled_task: bytes, limit_s: float) -> tuple[int, bytes]:
        """Run one child, killing it after `limit_s`. Give its exit status and pickled answer."""
        command = [sys.executable, "-P", "-m", f"{__package__}.child"]
        pipe = subprocess.PIPE
        with self._lock:
            self._check_wanted()
            self._child = child = subprocess.Popen(command, stdin=pipe, stdout=pipe, **apart())
            if not self._priority_raised:
                set_background(child.pid, True)
        answer_bytes = b""
        timer = threading.Timer(limit_s, child.kill)
        timer.start()
        with suppress(OSError), child:
            assert child.stdin
            assert child.stdout
            with suppress(OSError):
                child.stdin.write(pickled_task)
                child.stdin.flush()
            answer_bytes = child.stdout.read()
            child.wait()  # Before its standard input closes, which would end it.
        timer.cancel()
        with self._lock:
            self._child = None
        return child.wait(), answer_bytes
