"""The reading room: a folder of studies and results, answering a page as a unit would."""

import asyncio
import hashlib
import importlib
import logging
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from hrecg_daemon.analysis.phases.declaration import PHASES
from hrecg_daemon.disk.system import cause_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import OfStudy, Revision, make_request
from hrecg_daemon.report.heading import change_words
from hrecg_daemon.report.lines import phases
from hrecg_daemon.report.presenter import other_findings
from hrecg_daemon.report.wording import MEASURES, REVIEWS, verdict
from hrecg_daemon.review.answers import Reply, answer, carry_out, review_of, row_of
from hrecg_daemon.review.printing import Printer
from hrecg_daemon.studies.catalog import find_results, signature
from hrecg_daemon.studies.journal import Review
from hrecg_daemon.studies.result_folder import NO_RESULT, ResultFolder
from hrecg_daemon.viewer import room_requests as asks
from hrecg_daemon.viewer.strip import read_strip

_T = TypeVar("_T")
_THREADS = 4
_LISTED_PHASE_FIELDS = {"phase", "verdict", "borderline", "noise_uv", *MEASURES}
log = logging.getLogger(__name__)


class Room:
    """Answers the pages' requests about the studies in a folder, and makes their changes.

    A study's *key* is its folder's path from the room's, with `/` in it. Pages name the study by
    its *handle*, a hash of the key, since a folder's name may tell a blind reader whose it is.
    """

    commands = tuple(asks.COMMANDS)

    def __init__(self, path: Path, independent: bool = False) -> None:
        """In an `independent` room, each reader has only their own markers and review."""
        if not path.is_dir():
            raise InputError(f"{path} is not a folder. Name one that holds studies or results.")
        self._path = path
        self._independent = independent
        self._keys_by_handle: dict[str, str] = {}
        self._listed_rows: dict[tuple[str, str | None], tuple[object, Reply]] = {}
        """By key and reader: the signature that the folder had, and its row of the list."""
        self._sent_digests: dict[tuple[Path, str | None, int | None], str] = {}
        """The digest that each revision was last sent with, for requests that name only that."""
        self._lister = ThreadPoolExecutor(1, "list")
        self._workers = ThreadPoolExecutor(_THREADS, "study")
        self._closed = False
        self._printer = Printer()
        self._printer.raise_priority()  # There is no signal here to give way to.

    async def follow(self) -> None:
        """Wait until cancelled, and then finish the reports that are being drawn."""
        # Opening a study needs scipy, and so does listing one with markers set by hand. It takes a
        # second to load, which can pass while the browser opens.
        self._workers.submit(importlib.import_module, "hrecg_daemon.analysis.stored")
        try:
            await asyncio.Event().wait()
        finally:
            self._closed = True
            for pool in (self._lister, self._workers):
                pool.shutdown(wait=False, cancel_futures=True)
            try:
                if self._printer.busy:
                    log.warning("Finishing the reports.")
                while self._printer.busy:
                    await asyncio.sleep(0.05)
            finally:
                self._printer.close()

    async def request(self, command: str, arguments: dict[str, Any]) -> Reply:
        """Carry out a page's command. Whatever reads the disk runs in a thread."""
        arguments = dict(arguments)
        by = make_request(asks.Reader, {"by": arguments.pop("by", None)}).by
        request = make_request(asks.COMMANDS[command], arguments)
        # In an independent room, someone who gives no name is a reader with no work of their own.
        reader = (by or "") if self._independent else None
        if isinstance(request, asks.ListStudies):
            # A whole list can take long, so it has a thread of its own.
            pool = self._workers if request.limit else self._lister
            return await _in_pool(pool, self._list, reader, request.limit)
        assert isinstance(request, OfStudy)
        folder = await _in_pool(self._workers, self._find, request.study)
        study = ResultFolder(folder, reader=reader)
        if isinstance(request, Revision):
            study = await _in_pool(self._workers, self._change, study, request, by)
        return await _in_pool(self._workers, self._answer, study, request)

    async def report(self, study: str) -> tuple[str, bytes]:
        """The study's name, and a PDF that matches the study as it is now."""
        if self._independent:
            raise InputError("A report shows other readers' work, so this room has none.")
        folder = await _in_pool(self._workers, self._find, study)
        name = await _in_pool(self._workers, lambda: ResultFolder(folder).name)
        return name, await _in_pool(None, self._printer.report, folder)

    def _find(self, study: str) -> Path:
        """The folder of a handle or a key. Neither is ever used as a path, only compared."""
        key = self._keys_by_handle.get(study) or self._keys_by_handle.get(_handle_of(study))
        if key is None:
            keys = map(self._note_key, find_results(self._path, newest_first=True))
            key = next((each for each in keys if study in (each, _handle_of(each))), None)
        if key is None:
            raise InputError("That study is not in this folder. Go back to the list.")
        return self._path / key

    def _note_key(self, folder: Path) -> str:
        """Give a folder's key, and remember it under its handle."""
        key = folder.relative_to(self._path).as_posix()
        self._keys_by_handle[_handle_of(key)] = key
        return key

    def _list(self, reader: str | None, limit: int | None) -> Reply:
        folders = find_results(self._path, newest_first=bool(limit))
        rows = [
            self._listed_row(folder, reader)
            for folder in islice(folders, limit)
            if not self._closed
        ]
        return {
            "folder": self._path.resolve().name,
            "studies": rows,
            "unread": int(next(folders, None) is not None),  # 1 if the limit left some out.
            "independent": self._independent,
        }

    def _listed_row(self, folder: Path, reader: str | None) -> Reply:
        """A folder's row of the list, read again only if it has changed or could not be read."""
        key = self._note_key(folder)
        signature_now = signature(folder)
        signature_then, row = self._listed_rows.get((key, reader), (None, {}))
        if signature_then != signature_now or row["problem"]:
            study = ResultFolder(folder, reader=reader)
            listing = row_of(study)
            row = listing.to_dict() | {"study": _handle_of(key), "key": key, "name": listing.id}
            row["review"] = review_of(study.review if listing.review else Review())
            if listing.verdict:
                row |= _findings(study) | {"readers": _readers_progress(study)}
                row["problem"] = None
            else:
                row["problem"] = listing.problem or NO_RESULT
            self._listed_rows[key, reader] = signature_now, row
        return row

    def _change(self, study: ResultFolder, request: Revision, by: str | None) -> ResultFolder:
        """Make a signed change to the study as the page saw it, and give the study afterwards."""
        if not by:
            raise InputError("Give your name first: every change is signed.")
        if request.digest is None and request.revision is None:
            raise InputError("Name the `digest` of the study as you saw it.")
        digest = request.digest or self._sent_digests.get(
            (study.folder, study.reader, request.revision)
        )
        request = request.model_copy(update={"digest": digest})
        if isinstance(request, commands.Review) and "comment" not in request.model_fields_set:
            # The earlier comment stays, even for a blind reader, who was never sent it.
            request = request.model_copy(update={"comment": study.review.comment or ""})
        study = carry_out(study.folder, request, by, independent=self._independent)
        if not self._independent:
            self._printer.redraw(study.folder)
        return study

    def _answer(self, study: ResultFolder, request: OfStudy) -> Reply:
        if isinstance(request, asks.Check):
            warnings = filter(None, (study.alteration_warning, study.behind_warning))
            return {"alteration": " ".join(warnings) or None}
        if isinstance(request, asks.GetEcg):
            return read_strip(study, request.start_s, request.seconds)
        reply = answer(study, request, request.study)
        if "reading" in reply:  # It shows the study, so add what only the room has.
            self._sent_digests[study.folder, study.reader, study.revision] = study.page_digest
            phase_number = None
            if isinstance(request, commands.GetResult) and request.series == PHASES.name:
                phase_number = request.row
            reply["readings"] = [_reading(own, phase_number) for own in study.readings.values()]
            reply["readers"] = _readers_progress(study)
            reply["reading"]["history"] = [
                change.model_dump(mode="json", exclude_unset=True) | {"words": change_words(change)}
                for change in study.journal.changes
            ]
        return reply


async def _in_pool(
    pool: ThreadPoolExecutor | None, call: Callable[..., _T], *arguments: object
) -> _T:
    """Run a call in a pool's thread, and put a failure of the disk in a user's words."""
    try:
        return await asyncio.get_running_loop().run_in_executor(pool, call, *arguments)
    except OSError as error:
        place = error.filename or "the folder"
        raise InputError(f"Cannot use {place}: {cause_of(error)}.") from None


def _findings(folder: ResultFolder) -> Reply:
    """The parts of a study's finding, which the list lays out a line each."""
    series = folder.series
    rows = series[PHASES.name].rows if PHASES.name in series else ()
    return {
        "label": verdict(folder.result.late_potentials),
        "phases": [
            row.model_dump(include=_LISTED_PHASE_FIELDS) | {"label": phases.label(row)}
            for row in rows
        ],
        "other_findings": other_findings(folder.result, series, in_brief=True),
    }


def _readers_progress(folder: ResultFolder) -> Reply | None:
    """How far independent readers have got with a study; None if none has decided on it."""
    decisions = [own.review.decision for own in folder.readings.values()]
    decisions = [decision for decision in decisions if decision != "unreviewed"]
    if not decisions:
        return None
    if len(decisions) == 1:
        return {"state": "one", "words": "Read by 1 independent reader"}
    if folder.disagree:
        return {"state": "disagree", "words": "Readers disagree"}
    if folder.review.decision != "unreviewed":  # Whether or not they agreed, it is settled.
        return {"state": "settled", "words": f"Read by {len(decisions)} independent readers"}
    agreed = REVIEWS[decisions[0]].lower()
    return {"state": "agree", "words": f"{len(decisions)} readers agree: {agreed}"}


def _handle_of(key: str) -> str:
    return hashlib.sha256(os.fsencode(key)).hexdigest()[:16]


def _reading(own: ResultFolder, phase_number: int | None) -> Reply:
    """One independent reader's review, markers and measures, of a phase or of the whole study."""
    averaged = replace(own, row=phase_number, of_series=PHASES.name) if phase_number else own
    late = averaged.result.late_potentials
    figures = late.model_dump(mode="json", include={"onset_ms", "offset_ms", "verdict", *MEASURES})
    words = {"by": own.reader, "markers": late.markers, "words": verdict(late)}
    return own.review.to_dict() | figures | words
