"""Puts one study on disk. Every call may wait for the disk; `Recorder` keeps that to one side.

The folder is made elsewhere and moved into place once it holds a frame, because WFDB software
refuses an empty record. After that the samples and the log are only appended to, unbuffered and
the log first, so that whatever samples a crash leaves are explained by the log that it leaves.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.disk.files import PARTIAL, json_text, sync_path
from hrecg_daemon.disk.locks import move_locked
from hrecg_daemon.disk.system import is_at
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.events import Beat, Row, Table
from hrecg_daemon.recording.finishing import lacks_series, seal
from hrecg_daemon.studies import outputs, raw, series
from hrecg_daemon.studies.event_log import EVENTS, Entry, encode
from hrecg_daemon.studies.names import REPORT, RESULT
from hrecg_daemon.studies.provenance import describe_stream
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import MANIFEST, Manifest, Study


class StudyWriter:
    def __init__(
        self, folder: Path, manifest: Manifest, entries: Iterable[Entry], samples: raw.Counts
    ) -> None:
        self._folder, self._info = folder, manifest.stream
        self._series_failed = False
        self._tally = raw.Tally(len(self._info.stored))
        self._unsynced = [folder / MANIFEST, folder / raw.HEADER, folder, folder.parent]
        study, header = manifest.to_dict(), raw.header(self._info, describe_stream(self._info))
        # One level down, where no script that looks for studies will come upon it.
        made = folder.with_name(PARTIAL + folder.name) / folder.name
        packed = raw.pack_24(samples)
        first = {
            MANIFEST: json_text(study).encode(),
            raw.HEADER: header.encode(),
            EVENTS: encode([{"kind": "start", "index": 0, "study": study}, *entries]),
            raw.DATA: packed,
        }
        with ExitStack() as undo:
            try:
                for level in (made.parent, made):  # Never the data folder: it would be unlocked.
                    level.mkdir(0o700)
                for name, data in first.items():
                    with _open(made / name) as file:
                        _append(file, data)
                self._lock = undo.enter_context(move_locked(made, folder, raw.DATA))
            finally:
                shutil.rmtree(made.parent, ignore_errors=True)
            self._tally.add(samples, packed)
            self._log = undo.enter_context(_open(folder / EVENTS))
            self._data = undo.enter_context(_open(folder / raw.DATA))
            self._beats = outputs.BeatLog(folder)
            undo.pop_all()

    @property
    def frames(self) -> int:
        return self._tally.frames

    def check_place(self) -> None:
        """Raise an error if the study's files have been moved or deleted.

        An open file takes writes even when it has been deleted, so they prove nothing.
        """
        for file, name in ((self._data, raw.DATA), (self._log, EVENTS)):
            if not is_at(file.fileno(), self._folder / name):
                raise HrecgError(
                    f"Recording stopped: {self._folder} or its {name} was moved or deleted. If it "
                    "was moved, put it back, and the daemon's next start will finish the study."
                )

    def log(self, entries: Iterable[Entry]) -> None:
        _append(self._log, encode(entries))

    def append(self, samples: raw.Counts) -> None:
        packed = raw.pack_24(samples)
        _append(self._data, packed)
        self._tally.add(samples, packed)

    def add_beat(self, beat: Beat) -> None:
        self._beats.add(beat)

    def add_to_series(self, events: Iterable[Row | Table]) -> None:
        """Store rows and tables of the series.

        After one failure no more is written, so that a table with a hole is never whole.
        """
        for event in () if self._series_failed else events:
            self._series_failed = True
            self.check_place()
            series.write(self._folder, event)
            self._series_failed = False

    def save(self, outcome: Outcome) -> None:
        self.check_place()
        self.sync()  # A result must not outlast the samples that it came from.
        self._beats.close(outcome.result)
        outputs.write_outcome(self._folder, outcome)

    def sync(self) -> None:
        os.fsync(self._log.fileno())
        os.fsync(self._data.fileno())
        unsynced, self._unsynced = self._unsynced, []
        for path in unsynced:
            sync_path(path)

    def end(self, reason: str) -> None:
        """Log the study's end, and seal it if it is complete.

        A study that lacks anything is left unsealed, for the daemon's next start to finish.
        """
        self.log([{"kind": "end", "index": self.frames, "reason": reason}])
        self.sync()
        self.check_place()
        with suppress(HrecgError, OSError):  # It was drawn before the later notes and rows.
            if not ResultFolder(self._folder).has_current_report():
                (self._folder / REPORT).unlink(missing_ok=True)
        if (self._folder / RESULT).exists() and not lacks_series(Study(self._folder)):
            seal(self._folder, self._info, self._tally)

    def close(self) -> None:
        with suppress(OSError), self._lock, self._log, self._data:
            self._beats.close(None)


def _open(path: Path) -> FileIO:
    return FileIO(path, "a", opener=lambda name, flags: os.open(name, flags, 0o600))


def _append(file: FileIO, data: bytes) -> None:
    """Append all of `data` or, if the disk fails, none of it."""
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[os.write(file.fileno(), rest) :]
    except OSError:
        with suppress(OSError):
            file.truncate(file.tell() - (len(data) - len(rest)))
        raise
