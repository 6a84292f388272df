"""The folder that holds the studies."""

import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hrecg_daemon.disk.files import PARTIAL
from hrecg_daemon.disk.locks import FolderLock, Lock
from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.settings.installed import where_the_service_is
from hrecg_daemon.settings.study import StudySettings
from hrecg_daemon.studies.names import CHECKSUMS, REPORT
from hrecg_daemon.studies.study import Study, is_study

MB = 1_000_000
LATEST = "latest"


@dataclass(frozen=True)
class DiskSpace:
    """How much room the data folder has left."""

    free_bytes: int
    low: bool
    full: bool
    """Nothing more is recorded: only the reserve is left, or the folder is `lost`."""
    warning: str | None
    lost: bool = False
    """The folder is gone, or another daemon has taken it."""


class DataDir:
    """The folder in which a daemon keeps its studies. Any thread may use it."""

    def __init__(self, settings: StudySettings, path: Path | None = None) -> None:
        self.path = (path or settings.data_dir).expanduser().absolute()
        self._settings = settings
        self._folder_lock: Lock | None = None
        self._folder_lock_mutex = threading.Lock()
        self._sequences: dict[str, int] = {}
        """Each study's sequence number by its name, so that no manifest is read twice."""
        self._highest_sequence: int | None = None
        self._sequence_mutex = threading.Lock()

    def make(self) -> None:
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot keep studies in {self.path}: {error.strerror}. Choose another --data-dir."
            ) from None
        if not os.access(self.path, os.R_OK | os.W_OK):
            raise InputError(f"Cannot write in {self.path}. Choose another --data-dir.")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, and keep other daemons out of it until this process lets go or dies."""
        self.make()
        self._folder_lock = self._take_lock()
        try:
            for cut_off in self.path.glob(f"{PARTIAL}*/"):  # Studies that died as they began.
                shutil.rmtree(cut_off, ignore_errors=True)
            self.studies()  # Now, so that `next_sequence` never has to wait for the disk.
            yield
        finally:
            with self._folder_lock_mutex:
                self._folder_lock.close()
                self._folder_lock = None

    def _take_lock(self) -> Lock:
        try:
            return FolderLock(self.path, wait_s=0)
        except BlockingIOError:
            raise HrecgError(
                f"Another daemon is already using the data folder {self.path}. "
                "Stop it, or choose another --data-dir."
            ) from None

    def _keep_lock(self) -> None:
        """Lock the folder again if it has been made anew, since a lock stays with the old one."""
        with self._folder_lock_mutex:
            old = self._folder_lock
            if old and not old.is_in_place():
                self._folder_lock = self._take_lock()
                old.close()

    def studies(self) -> list[Study]:
        """List the studies, oldest first by their sequence numbers, whatever the clock did."""
        known = self._sequences
        sequences = {}
        for name in os.listdir(self.path) if self.path.is_dir() else []:  # noqa: PTH208
            if name in known:
                sequences[name] = known[name]
            elif study := self._named(name):
                sequences[name] = _sequence_of(study)
        with self._sequence_mutex:
            self._sequences = sequences
            self._highest_sequence = max([self._highest_sequence or 0, *sequences.values()])
        names = sorted(sequences, key=lambda name: (sequences[name], name))
        return [Study(self.path / name) for name in names]

    def next_sequence(self) -> int:
        """Give a new study's sequence number, which is above that of every study so far.

        It is the time in ms since 1970 unless that is too low, and so it also orders the studies
        of several units in one folder.
        """
        if self._highest_sequence is None:
            self.studies()
        with self._sequence_mutex:
            now_ms = time.time_ns() // 1_000_000
            self._highest_sequence = max((self._highest_sequence or 0) + 1, now_ms)
            return self._highest_sequence

    def find(self, study_id: str) -> Study:
        """Find a study by its ID, or `latest`. Only a plain name is ever used as a path."""
        if study_id == LATEST:
            study = next(reversed(self.studies()), None)
        else:
            study = self._named(study_id)
        if study is None:
            raise InputError(
                f"There is no study {study_id[:80]!r} in {self.path}. "
                f"`hrecg study list` shows them.{where_the_service_is()}"
            )
        return study

    def _named(self, name: str) -> Study | None:
        with suppress(OSError):  # Such as lost+found.
            if is_plain_name(name) and is_study(self.path / name):
                return Study(self.path / name)
        return None

    def interrupted(self) -> list[Study]:
        """List the studies that a crash or a full disk left without checksums or a report."""

        def is_finished(study: Study) -> bool:
            return all(os.path.lexists(study.folder / name) for name in (CHECKSUMS, REPORT))

        unfinished = (study for study in self.studies() if not is_finished(study))
        return [study for study in unfinished if not study.is_recording()]

    def space(self) -> DiskSpace:
        """Measure the free space, and see that a locked folder is still locked."""
        try:
            self._keep_lock()
            total, _, free = shutil.disk_usage(self.path)
        except HrecgError as error:
            return DiskSpace(free_bytes=0, low=True, full=True, warning=str(error), lost=True)
        except OSError as error:
            warning = (
                f"{self.path} cannot be reached ({error.strerror}), so nothing is recorded. "
                "Put the folder back, or make it again."
            )
            return DiskSpace(free_bytes=0, low=True, full=True, warning=warning, lost=True)
        reserve = self._settings.reserve_mb * MB
        if reserve >= total and "reserve_mb" not in self._settings.model_fields_set:
            reserve = total / 4  # A RAM disk smaller than the default reserve is still of use.
        full = free <= reserve
        low = full or free < self._settings.warn_free_mb * MB
        state = "full, so nothing is recorded" if full else "nearly full"
        warning = f"The disk is {state} ({free / MB:.0f} MB free). Move studies out of {self.path}."
        return DiskSpace(free, low, full, warning if low else None)

    def privacy_warning(self) -> str | None:
        """Warn if the file system cannot keep a file private, as FAT and exFAT cannot."""
        with suppress(OSError), tempfile.TemporaryFile(dir=self.path, prefix=PARTIAL) as probe:
            if is_exposed(os.fstat(probe.fileno())):
                return (
                    f"The file system of {self.path} has no permissions, so other users of this "
                    "machine can read the studies. Use ext4, or mount it with umask=077."
                )
        return None


def is_plain_name(name: str) -> bool:
    """Tell whether, on any system, this names something in a folder that is not hidden."""
    return bool(name) and name[0] != "." and "\\" not in name and Path(name).name == name


def _sequence_of(study: Study) -> int:
    """Give a study's sequence number, or else its start in ms, from its manifest or its ID."""
    with suppress(InputError, OSError, OverflowError):
        return study.manifest.sequence or int(1000 * study.manifest.started.timestamp())
    with suppress(ValueError):
        date_in_id = study.id[: len("20260131-235959-999")]
        return int(1000 * datetime.strptime(f"{date_in_id}Z", "%Y%m%d-%H%M%S-%f%z").timestamp())
    return 0
