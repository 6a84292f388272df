"""Puts one study on disk. Every call may wait for the disk; `Recorder` keeps that to one side.

The folder is made under another name and renamed once it holds a frame, because WFDB software
refuses an empty record. After that the samples and the log are only appended to, unbuffered and
the log first, so that whatever samples a crash leaves are explained by the log that it leaves.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path

from hrecg_daemon.events import Beat, Outcome
from hrecg_daemon.storage import outputs, raw
from hrecg_daemon.storage.event_log import EVENTS, Entry, encode
from hrecg_daemon.storage.files import PARTIAL, sync_folder, write_json, write_text
from hrecg_daemon.storage.finishing import seal
from hrecg_daemon.storage.origin import describe_stream
from hrecg_daemon.storage.study import MANIFEST, Manifest


class StudyWriter:
    def __init__(
        self, folder: Path, manifest: Manifest, entries: Iterable[Entry], samples: raw.Counts
    ) -> None:
        import fcntl

        self._folder, self._info = folder, manifest.stream
        self._tally = raw.Tally(len(self._info.leads))
        partial = folder.with_name(PARTIAL + folder.name)
        partial.mkdir(0o700)
        with ExitStack() as undo:
            undo.callback(shutil.rmtree, partial, ignore_errors=True)
            self._log = undo.enter_context(_create(partial / EVENTS))
            self._data = undo.enter_context(_create(partial / raw.DATA))
            fcntl.flock(self._data, fcntl.LOCK_EX)
            self.log([{"kind": "start", "index": 0, "study": manifest.to_dict()}, *entries])
            self.append(samples)
            self.sync()
            write_json(partial / MANIFEST, manifest.to_dict())
            write_text(partial / raw.HEADER, raw.header(self._info, describe_stream(self._info)))
            self._beats = outputs.BeatLog(partial, folder / outputs.BEATS)
            undo.callback(self._beats.close, None)
            partial.rename(folder)
            undo.pop_all()
        sync_folder(folder.parent)

    @property
    def frames(self) -> int:
        return self._tally.frames

    def log(self, entries: Iterable[Entry]) -> None:
        _append(self._log, encode(entries))

    def append(self, samples: raw.Counts) -> None:
        packed = raw.pack_24(samples)
        _append(self._data, packed)
        self._tally.add(samples, packed)

    def add_beat(self, beat: Beat) -> None:
        self._beats.add(beat)

    def save(self, outcome: Outcome) -> None:
        self.sync()  # A result must not outlast the samples that it came from.
        self._beats.close(outcome.result)
        outputs.write_outcome(self._folder, outcome)

    def sync(self) -> None:
        os.fsync(self._log.fileno())
        os.fsync(self._data.fileno())

    def end(self, reason: str) -> None:
        """A study with no result is left unsealed, for the daemon's next start to finish."""
        self.log([{"kind": "end", "index": self.frames, "reason": reason}])
        self.sync()
        if (self._folder / outputs.RESULT).exists():
            seal(self._folder, self._info, self._tally)

    def close(self) -> None:
        with suppress(OSError), self._log, self._data:
            self._beats.close(None)


def _create(path: Path) -> FileIO:
    return FileIO(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o600), "a")


def _append(file: FileIO, data: bytes) -> None:
    """All of `data` or, if the disk fails, none of it."""
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[os.write(file.fileno(), rest) :]
    except OSError:
        with suppress(OSError):
            file.truncate(file.tell() - (len(data) - len(rest)))
        raise
