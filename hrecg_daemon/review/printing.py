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
from hrecg_daemon.studies.result_folder import ResultFolder

TIME_LIMIT_S = 300.0
"""For one child, which takes seconds. One that hung would hold up every later report."""
_DRAWINGS = 4
"""How often a report is begun, if its study keeps changing meanwhile."""
log = logging.getLogger(__name__)

Printing = Future[str | None]
"""A report that is being drawn. Its result is what went wrong, if anything did."""


def render(draft: Draft) -> bytes:
    from hrecg_daemon.report import pdf

    return pdf.render(draft)


def ensure_report(
    folder: Path, settings: ReportSettings | None = None, draw: Callable[[Draft], bytes] = render
) -> Path:
    """Give the folder's `report.pdf`, drawn first unless it is known to match the folder."""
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
    """Put a report in its place, unless the folder has changed since it was drafted."""
    with journal_lock(folder):
        stored = ResultFolder(folder, row, series)
        if stored.report_digest.encode() not in pdf[-512:]:
            return False
        for cut_off in folder.glob(f"{PARTIAL}*.pdf"):
            cut_off.unlink()
        with replacing(report_path(folder, row, series), private=stored.private) as path:
            path.write_bytes(pdf)
    return True


class Printer:
    """Draws in child processes, one at a time, so that neither signal nor reader waits for it."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "printer")
        self._lock = threading.RLock()
        self._jobs: dict[Path, Printing] = {}
        self._child: subprocess.Popen[bytes] | None = None
        self._priority_raised = self._abandoned = False

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def redraw(self, folder: Path, prepare: Callable[[], object] = lambda: None) -> Printing:
        """Draw the report, unless it already matches the folder as that is then."""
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
                if ResultFolder(folder).report_digest.encode() in pdf[-512:]:
                    return pdf
            if problem := (self._jobs.get(folder) or self.redraw(folder)).result():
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
        # It may be killed by `raise_priority`, and by a signal to every process as it starts.
        for _ in range(3):
            began_s = time.monotonic()
            status, answer_bytes = self._attempt(pickle.dumps(task), limit_s)
            if status == 0:
                if isinstance(answer := pickle.loads(answer_bytes), str):
                    raise HrecgError(answer)
                return answer or b""
            if time.monotonic() - began_s >= limit_s:
                raise HrecgError(f"it was given up after {limit_s:.0f} s.")
            if status > 0:
                break
        raise HrecgError(f"its process ended with status {status}.")

    def _attempt(self, given: bytes, limit_s: float) -> tuple[int, bytes]:
        command, pipe = [sys.executable, "-P", "-m", f"{__package__}.child"], subprocess.PIPE
        with self._lock:
            self._check_wanted()
            self._child = child = subprocess.Popen(command, stdin=pipe, stdout=pipe, **apart())
            if not self._priority_raised:
                set_background(child.pid, True)
        timer, answer_bytes = threading.Timer(limit_s, child.kill), b""
        timer.start()
        with suppress(OSError), child:
            assert child.stdin
            assert child.stdout
            with suppress(OSError):
                child.stdin.write(given)
                child.stdin.flush()
            answer_bytes = child.stdout.read()
            child.wait()  # Before its standard input closes, which would end it.
        timer.cancel()
        with self._lock:
            self._child = None
        return child.wait(), answer_bytes
