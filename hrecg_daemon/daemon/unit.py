"""What the unit is doing: which session has the stream, and how that changes."""

import logging
from dataclasses import replace

import numpy as np

from hrecg_daemon.acquisition.protocol import Marker, Notice, Source
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.daemon.archive import Archive
from hrecg_daemon.daemon.contacts import Contacts
from hrecg_daemon.daemon.dates import Dates
from hrecg_daemon.daemon.fast_path import FastPath
from hrecg_daemon.daemon.finisher import Finisher
from hrecg_daemon.daemon.session import Session, StudySession
from hrecg_daemon.model.blocks import Block
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.result import FrameCounts
from hrecg_daemon.net.commands import StudyNote
from hrecg_daemon.net.messages import EndedStudy, StudyResult
from hrecg_daemon.net.server import Server
from hrecg_daemon.recording.recorder import Recorder
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies.data_dir import LATEST, DataDir

_LONG_GAP_S = 1
log = logging.getLogger(__name__)


class Unit:
    """Hands the signal to a study or to plain monitoring, and begins and ends studies.

    Nothing here waits: the disk is left to the recorder, the archive and the finisher.
    """

    def __init__(
        self,
        settings: Settings,
        source: Source,
        server: Server,
        data: DataDir,
        finisher: Finisher,
        archive: Archive,
    ) -> None:
        self.settings = settings
        self.source = source
        self.archive = archive
        self.publisher = server.publisher
        self.control = str(server.responder.endpoint)
        self._data = data
        self._finisher = finisher
        self.info = source.info
        """The signal's leads and rate. Each study takes the source's description afresh."""
        self._has_begun = False
        self._fast_path = FastPath(self.info, settings, server.publisher)
        self.contacts = Contacts(source, data.path)
        self.session = self._new_monitor()
        self.dates = Dates(self.info.rate_hz)
        self._gap_frames = 0
        """How many frames in a row have been lost, up to now."""
        self._all_came_off = False
        self._closing: list[Recorder] = []
        """The recorders of the studies that have ended, until each is sealed."""
        self.last_study: EndedStudy | None = None
        self.recent_notes: dict[str, list[StudyNote]] = {}
        """The latest study's notes, which may not be on disk yet."""
        self._earlier_frames = FrameCounts(total=0, lost=0)
        """The frames of all earlier sessions."""
        self.disk_failure: str | None = None
        """Why the last study could not be recorded to its end."""
        self.stopping = False
        self.status_changed = True
        """Clients should be told now, and not at the next second."""

    @property
    def study(self) -> StudySession | None:
        return self.session if isinstance(self.session, StudySession) else None

    @property
    def frames(self) -> FrameCounts:
        """The frames since the daemon started."""
        return FrameCounts(
            total=self._earlier_frames.total + self.session.frames,
            lost=self._earlier_frames.lost + self.session.lost_frames,
        )

    @property
    def backlog_s(self) -> float:
        """How far the disk is behind the signal."""
        return self.study.recorder.status().backlog_s if self.study else 0

    @property
    def saving(self) -> bool:
        """Whether some study that has ended is not yet wholly on disk."""
        return bool(self._closing)

    def begin_when_ready(self) -> None:
        """Take up the source's signal, and begin the first study, once the source is ready."""
        if self._has_begun or not self.source.ready:
            return
        self._has_begun = True
        if self.info != self.source.info:
            self.info = self.source.info
            self._fast_path = FastPath(self.info, self.settings, self.publisher)
            self._monitor_afresh()
        for warning in self.source.warnings:
            log.warning("%s", warning)
        if self.settings.study.autostart:
            self.start_study(Details(subject=self.settings.study.subject))

    def push(self, block: Block) -> None:
        if self._fast_path.push(block):
            self.catch_up()

    def catch_up(self) -> None:
        """Record and analyse the gathered blocks. Do this before acting at the present frame."""
        for block in self._fast_path.take():
            if self.study and (left := self.study.frames_left) < len(block):
                # The study reaches its set length in this block. The rest is only monitored.
                if left:
                    self._process(block.part(0, left, self.info.rate_hz))
                self.stop_study("set length")
                block = block.part(left, len(block), self.info.rate_hz)
            self._process(block)

    def _process(self, block: Block) -> None:
        self.dates.follow(block)
        if not (self.study or self.contacts.measuring):
            self._follow_electrodes(block)
        self.session.push(block)
        self._follow_gaps(block)

    def _follow_gaps(self, block: Block) -> None:
        """Count the frames lost in a row, across blocks, so that a long gap can be logged."""
        received = np.flatnonzero(~block.lost)
        if len(received) == 0:
            self._gap_frames += len(block)
            return
        first, last = int(received[0]), int(received[-1])
        self._gap_frames += first
        self._end_gap(block.first_index + first)
        self._gap_frames = len(block) - 1 - last

    def _follow_electrodes(self, block: Block) -> None:
        """Forget what was measured once the electrodes come off, for the next person's sake."""
        if block.lead_off is not None:
            self.contacts.forget()
            self._all_came_off |= bool(block.lead_off.all(axis=1).any())
        elif self._all_came_off:
            self._all_came_off = False
            self._monitor_afresh()

    def _end_gap(self, index: int) -> None:
        gap_s = self._gap_frames / self.info.rate_hz
        self._gap_frames = 0
        if gap_s >= _LONG_GAP_S:
            self._log_notice(Notice(index, "gap", f"The last {gap_s:.1f} s of signal were lost."))

    def note_freeze(self, frozen_s: float) -> None:
        """Log that the daemon's loop did not run for so long."""
        message = (
            f"The daemon did not run for {frozen_s:.0f} s: it was suspended, or the machine was "
            "overloaded. Any frames that could not wait are counted as lost."
        )
        self.notice(Notice(self.frames.total, "frozen", message))

    def notice(self, notice: Notice) -> None:
        """Log what has happened to the source, and drop any warnings that it makes needless."""
        self.catch_up()
        self._log_notice(notice)
        if notice.kind == "recovered" and self.contacts.measuring:
            self._monitor_afresh()  # The pause is no fault of the signal's, to be warned of.
        elif notice.kind == "reconnected" and not self.study:
            self._monitor_afresh()  # A filter that was warned of may have been turned off.

    def mark(self, marker: Marker) -> None:
        """Pass a marker to the study under way. Between studies it marks nothing."""
        self.catch_up()
        if self.study:
            self.study.mark(marker)
            self.status_changed |= marker.begins_phase

    def _log_notice(self, notice: Notice) -> None:
        log.warning("At %.1f s: %s", notice.index / self.info.rate_hz, notice.message)
        if self.study:
            self.study.recorder.notice(notice.index, notice.kind, notice.message)

    def follow_background_work(self) -> None:
        """Act on the other threads' news: a failed disk, a saved study, a correction."""
        if self.study and not self.stopping and self.study.recorder.status().failure:
            self.stop_study("disk failure")
        for recorder in list(self._closing):
            state = recorder.status()
            if state.failure and state.failure != self.disk_failure:
                self.disk_failure = state.failure
                log.error("Study %s: %s", recorder.id, state.failure)
            if state.closed:
                self._closing.remove(recorder)
                if state.result_saved:  # Its report may lack the later notes and rows.
                    self._finisher.redraw(recorder.folder)
        for study_id, started in self.dates.corrections(self.session.study_id):
            self.archive.correct_start(study_id, started)
        self.publish_revisions()

    def publish_revisions(self) -> None:
        """Tell clients of any change to the latest study's details or markers."""
        while not self.archive.revised.empty():
            summary, findings = self.archive.revised.get()
            if self.study and self.study.study_id == summary.id:
                self.study.details = Details(**dict(summary))
                self.status_changed = True
            sent = self.publisher.latest.get("result", {})
            if sent.get("study") != summary.id:
                continue
            if findings:
                self.publisher.publish_findings(findings)
            else:  # The result came while the change was being made.
                whose = {"subject": summary.subject, "visit": summary.visit}
                self.publisher.publish(StudyResult.model_validate(sent | whose))

    def start_study(self, details: Details) -> StudySession:
        if self.study:
            raise HrecgError(f"Study {self.study.study_id} is under way. Stop it first.")
        if not self._has_begun:
            raise HrecgError(
                "No signal has come yet, so no study can begin. Try again when it has."
            )
        self.contacts.refuse_if_measuring()
        self.session.end("study")
        self._earlier_frames = self.frames
        info = replace(self.source.info, impedance=self.contacts.latest)
        self.contacts.forget()
        warnings = self.source.warnings
        recorder = Recorder(
            self._data,
            info,
            self.settings,
            details=details,
            clock=self.dates.clock,
            unit=self.publisher.unit,
            warnings=warnings,
        )
        self.archive.latest_recorder = recorder
        self.dates.begin(recorder.id, recorder.manifest.clock)
        study = StudySession(
            info,
            self.settings,
            self.publisher,
            warnings,
            recorder=recorder,
            first_index=self._earlier_frames.total,
            on_outcome=self._finisher.draw_when_saved,
        )
        self.session = study
        self.recent_notes = {study.study_id: study.notes, LATEST: study.notes}
        self.disk_failure = None
        self.status_changed = True
        log.info("Study %s begins, in %s.", study.study_id, self._data.path)
        return study

    def stop_study(self, reason: str) -> None:
        self._end_session(reason)
        self._monitor_afresh()

    def _monitor_afresh(self) -> None:
        self._earlier_frames = self.frames
        self.session = self._new_monitor()

    def end(self, reason: str) -> None:
        """End the study, since no more blocks will come. The session stays for the last status."""
        self.catch_up()
        self.stopping = True
        self._end_gap(self.frames.total)
        self._end_session(reason)

    def salvage(self) -> None:
        """Get the samples to disk after a failure. The daemon's next start finishes the study."""
        if self.study:
            for block in self._fast_path.take():
                self.study.recorder.write(block)
            self.study.recorder.finish("daemon failed")
            self.study.recorder.wait()

    def _end_session(self, reason: str) -> None:
        self.status_changed = True
        if study := self.study:
            self._closing.append(study.recorder)
            elapsed_s = study.status().elapsed_s
            self.last_study = EndedStudy(id=study.study_id, reason=reason, elapsed_s=elapsed_s)
            log.info("Study %s ends: %s.", study.study_id, reason)
        self.session.end(reason)

    def _new_monitor(self) -> Session:
        return Session(self.info, self.settings, self.publisher)
