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
_SEALING_S = 30
"""The longest wait for a study that has ended to be sealed."""
_NEW_FOLDER_S = 2
"""The longest wait for the folder of a study that has just begun."""
_NEED_NO_RESULT = (commands.GetNotes, commands.Edit, commands.Review, commands.GetJournal)
log = logging.getLogger(__name__)


def _author(request: commands.Revision, sender: Identity) -> str:
    """Name the author of a change. The key's name is kept, since a client can claim any other."""
    suffix = f" ({sender.name})"
    letters_left = MAX_SUBJECT_LENGTH - len(suffix)
    if request.by and letters_left > 0:
        return request.by[:letters_left] + suffix
    return sender.name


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
        self.latest_recorder: Recorder | None = None
        """The recorder of the last study to begin, whose folder may not be on disk yet."""
        self._last_queued: tuple[str, int] | None = None
        """The ID and revision of the study that was last put in `revised`."""
        self.revised: SimpleQueue[tuple[StudySummary, Findings | None]] = SimpleQueue()
        """The latest study, each time that its journal has grown."""
        self.space = DiskSpace(0, low=False, full=False, warning=None)
        self.privacy_warning = data.privacy_warning()
        """The warning, if the data folder is on a file system that keeps nothing private."""
        if self.privacy_warning:
            log.warning("%s", self.privacy_warning)
        self._refreshing: Future[None] | None = None
        self._refresh()

    def refresh_soon(self) -> None:
        """Have `space` and `revised` brought up to date."""
        if self._refreshing is None or self._refreshing.done():
            self._refreshing = self._worker.submit(self._refresh)

    def _refresh(self) -> None:
        before = self.space
        self.space = self._data.space()
        if self.space.warning and (before.low, before.full) != (self.space.low, self.space.full):
            log.warning("%s", self.space.warning)
        self._follow_latest()

    def _follow_latest(self) -> None:
        """Queue the latest study in `revised` if its journal has grown.

        The folder is read, because a command on the unit may change it without telling the daemon.
        """
        recorder = self.latest_recorder
        if recorder is None:
            return
        with suppress(HrecgError, OSError):
            stored = ResultFolder(recorder.folder)
            version = recorder.id, stored.revision
            if stored.revision and version != self._last_queued:
                self._last_queued = version
                findings = findings_of(stored, stored.name) if self._has_result(stored) else None
                self.revised.put((row_of(stored), findings))

    def correct_start(self, study_id: str, started: datetime) -> None:
        """Journal a study's true start, once the unit's clock has been set."""

        def correct() -> None:
            try:
                editor = Editor(self._find(study_id).folder, "the unit's clock")
                self._after_change(editor.correct_start(started))
                log.info("The clock has been set, and study %s has its true date.", study_id)
            except (HrecgError, OSError) as error:
                log.warning("The date of study %s could not be corrected: %s", study_id, error)

        self._worker.submit(correct)

    def answer(self, request: commands.Request, sender: Identity) -> Future[Reply]:
        """Hand a request to the threads for its kind, unless too many are waiting already."""
        if not self._free_places.acquire(blocking=False):
            raise HrecgError("The unit is busy with other requests for studies. Ask again shortly.")
        if (
            isinstance(request, commands.OfStudy)
            and request.study == LATEST
            and self.latest_recorder
        ):
            # Now, and not in the worker: by then another subject's study may have begun.
            request = request.model_copy(update={"study": self.latest_recorder.id})
        if isinstance(request, commands.GetReport | commands.GetOutputs):
            pool = self._report_waiter
        elif request.copies:
            pool = self._copier
        else:
            pool = self._worker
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
                newest_first = self._data.studies()[::-1]
                page = newest_first[skip : skip + limit]
                return {"studies": [row_of(ResultFolder(each.folder)).to_dict() for each in page]}
            case commands.GetInventory():
                if self.latest_recorder and self.latest_recorder.ending:
                    # A study that was just stopped is about to be sealed.
                    self.latest_recorder.wait(_SEALING_S)
                return {"studies": copies.inventory(self._data, request)}
            case commands.ReadFile():
                return copies.read_piece(self._find(request.study), request)
        assert isinstance(request, commands.OfStudy)
        return self._answer_about_study(request, sender)

    def _answer_about_study(self, request: commands.OfStudy, sender: Identity) -> Reply:
        """Make any change that the request asks for, and reply with the study as it then is."""
        study = self._find(request.study)
        stored = ResultFolder(study.folder)
        if not self._has_result(stored) and not isinstance(request, _NEED_NO_RESULT):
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
                self._after_change(stored)
        reply = answer(stored, request, study.id)
        for topic in ("result", "average"):  # These are messages, so they say who sent them.
            if reply.get(topic):
                reply[topic] = reply[topic] | self._stamp
        return reply

    def _find(self, study_id: str) -> Study:
        if (recorder := self.latest_recorder) and recorder.id == study_id:
            recorder.wait_for_folder(_NEW_FOLDER_S)
        return self._data.find(study_id)

    def _has_result(self, stored: ResultFolder) -> bool:
        self._finisher.wait_until_saved()  # It may be published but not yet on disk.
        return (stored.folder / RESULT).exists()

    def _after_change(self, stored: ResultFolder) -> None:
        if self._has_result(stored):
            self._finisher.redraw(stored.folder)
        self._follow_latest()
