"""Requests about stored studies. They read the disk, so threads answer them."""

import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from queue import SimpleQueue

from hrecg_daemon.daemon import copies
from hrecg_daemon.daemon.finisher import Finisher
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import Findings, Identity, StudySummary
from hrecg_daemon.net.publisher import Publisher
from hrecg_daemon.net.responder import Reply
from hrecg_daemon.recording.recorder import Recorder
from hrecg_daemon.review.answers import answer, carry_out, findings_of, row_of
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.settings.study import MAX_SUBJECT_LENGTH
from hrecg_daemon.studies.data_dir import LATEST, DataDir, DiskSpace
from hrecg_daemon.studies.names import RESULT
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study

_MAX_WAITING = 32
_WITH_NO_RESULT = (commands.GetNotes, commands.Edit, commands.Review, commands.GetJournal)
log = logging.getLogger(__name__)


def _author(request: commands.Revision, sender: Identity) -> str:
    """Name the author of a change. The key's name is kept, since a client can claim any other."""
    room = MAX_SUBJECT_LENGTH - len(f" ({sender.name})")
    return f"{request.by[:room]} ({sender.name})" if request.by and room > 0 else sender.name


class Archive:
    """Answers requests about stored studies, and watches the disk and the latest study."""

    def __init__(self, data: DataDir, finisher: Finisher, publisher: Publisher) -> None:
        self._data = data
        self._finisher = finisher
        self._stamp = {"unit": publisher.unit, "run": publisher.run}
        # One worker: it takes turns with the signal for the interpreter, and orders the changes.
        self._worker = ThreadPoolExecutor(1, "archive")
        self._report_waiter = ThreadPoolExecutor(2, "archive-report")
        self._copier = ThreadPoolExecutor(1, "archive-copy")
        self._free_places = threading.Semaphore(_MAX_WAITING)
        self.latest: Recorder | None = None
        """The recorder of the last study to begin, whose folder may not be on disk yet."""
        self._followed: tuple[str, int] | None = None
        self.revised: SimpleQueue[tuple[StudySummary, Findings | None]] = SimpleQueue()
        """The latest study, each time that its journal has grown."""
        self.space = DiskSpace(0, low=False, full=False, warning=None)
        self.exposure = data.exposure()
        if self.exposure:
            log.warning("%s", self.exposure)
        self._check: Future[None] | None = None
        self._refresh()

    def check(self) -> None:
        """Have `space` and `revised` brought up to date."""
        if self._check is None or self._check.done():
            self._check = self._worker.submit(self._refresh)

    def _refresh(self) -> None:
        before, self.space = self.space, self._data.space()
        if self.space.warning and (before.low, before.full) != (self.space.low, self.space.full):
            log.warning("%s", self.space.warning)
        self._follow_latest()

    def _follow_latest(self) -> None:
        """Queue the latest study in `revised` if its journal has grown.

        The folder is read, because a command on the unit may change it without telling the daemon.
        """
        if recorder := self.latest:
            with suppress(HrecgError, OSError):
                stored = ResultFolder(recorder.folder)
                version = recorder.id, stored.revision
                if stored.revision and version != self._followed:
                    self._followed = version
                    findings = (
                        findings_of(stored, stored.name) if self._has_result(stored) else None
                    )
                    self.revised.put((row_of(stored), findings))

    def correct_start(self, study_id: str, started: datetime) -> None:
        """Journal a study's true start, once the unit's clock has been set."""

        def correct() -> None:
            try:
                editor = Editor(self._find(study_id).folder, "the unit's clock")
                self._changed(editor.correct_start(started))
                log.info("The clock has been set, and study %s has its true date.", study_id)
            except (HrecgError, OSError) as error:
                log.warning("The date of study %s could not be corrected: %s", study_id, error)

        self._worker.submit(correct)

    def answer(self, request: commands.Request, sender: Identity) -> Future[Reply]:
        if not self._free_places.acquire(blocking=False):
            raise HrecgError("The unit is busy with other requests for studies. Ask again shortly.")
        if isinstance(request, commands.OfStudy) and request.study == LATEST and self.latest:
            # Now, and not in the worker: by then another subject's study may have begun.
            request = request.model_copy(update={"study": self.latest.id})
        pool = self._copier if request.copies else self._worker
        if isinstance(request, commands.GetReport | commands.GetOutputs):
            pool = self._report_waiter
        reply = pool.submit(self._answer, request, sender)
        reply.add_done_callback(lambda _: self._free_places.release())
        return reply

    def wait_for_changes(self) -> None:
        """Wait for the changes that have been asked for so far."""
        self._worker.submit(lambda: None).result()

    def close(self) -> None:
        for pool in (self._worker, self._report_waiter, self._copier):
            pool.shutdown(cancel_futures=True)

    def _answer(self, request: commands.Request, sender: Identity) -> Reply:
        match request:
            case commands.ListStudies(skip=skip, limit=limit):
                page = self._data.studies()[::-1][skip : skip + limit]
                return {"studies": [row_of(ResultFolder(each.folder)).to_dict() for each in page]}
            case commands.GetInventory():
                if self.latest and self.latest.ending:
                    self.latest.wait(30)  # A study that was just stopped is about to be sealed.
                return {"studies": copies.inventory(self._data, request)}
            case commands.ReadFile():
                return copies.piece(self._find(request.study), request)
        assert isinstance(request, commands.OfStudy)
        study = self._find(request.study)
        stored = ResultFolder(study.folder)
        if not self._has_result(stored) and not isinstance(request, _WITH_NO_RESULT):
            raise HrecgError(
                f"Study {study.id} has no result yet. Wait for averaging to end, or stop the study."
            )
        match request:
            case commands.GetReport():
                return {"pdf": self._finisher.report(stored.folder)}
            case commands.GetOutputs():
                return copies.outputs(stored)
            case commands.GetJournal():
                return {"journal": b"".join(change.line() for change in stored.journal.changes)}
            case commands.Revision():
                stored = carry_out(stored.folder, request, _author(request, sender))
                self._changed(stored)
        reply = answer(stored, request, study.id)
        for topic in ("result", "average"):
            if reply.get(topic):
                reply[topic] = reply[topic] | self._stamp
        return reply

    def _find(self, study_id: str) -> Study:
        if (recorder := self.latest) and recorder.id == study_id:
            recorder.wait_for_folder(2)
        return self._data.find(study_id)

    def _has_result(self, stored: ResultFolder) -> bool:
        self._finisher.wait_until_saved()  # It may be published but not yet on disk.
        return (stored.folder / RESULT).exists()

    def _changed(self, stored: ResultFolder) -> None:
        if self._has_result(stored):
            self._finisher.redraw(stored.folder)
        self._follow_latest()
