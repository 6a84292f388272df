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
        self._held: Lock | None = None
        self._holding, self._counting = threading.Lock(), threading.Lock()
        self._places: dict[str, int] = {}
        self._highest: int | None = None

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
        self._held = self._lock()
        try:
            for stillborn in self.path.glob(f"{PARTIAL}*/"):  # Cut off at its first frames.
                shutil.rmtree(stillborn, ignore_errors=True)
            self.studies()  # Now, so that `next_sequence` never has to wait for the disk.
            yield
        finally:
            with self._holding:
                self._held.close()
                self._held = None

    def _lock(self) -> Lock:
        try:
            return FolderLock(self.path, wait_s=0)
        except BlockingIOError:
            raise HrecgError(
                f"Another daemon is already using the data folder {self.path}. "
                "Stop it, or choose another --data-dir."
            ) from None

    def _keep_lock(self) -> None:
        """Lock the folder again if it has been made anew, since a lock stays with the old one."""
        with self._holding:
            if self._held and not self._held.is_in_place():
                old, self._held = self._held, self._lock()
                old.close()

    def studies(self) -> list[Study]:
        """List the studies, oldest first by their sequence numbers, whatever the clock did."""
        known, places = self._places, {}
        for name in os.listdir(self.path) if self.path.is_dir() else []:  # noqa: PTH208
            if name in known:
                places[name] = known[name]
            elif study := self._named(name):
                places[name] = _place(study)
        with self._counting:
            self._places, self._highest = places, max([self._highest or 0, *places.values()])
        return [Study(self.path / name) for name in sorted(places, key=lambda n: (places[n], n))]

    def next_sequence(self) -> int:
        """The time in ms since 1970, or more if need be, so that it is above every study's.

        Being near the time, it also orders the studies of several units in one folder.
        """
        if self._highest is None:
            self.studies()
        with self._counting:
            self._highest = max((self._highest or 0) + 1, time.time_ns() // 1_000_000)
            return self._highest

    def find(self, study_id: str) -> Study:
        """Find a study by its ID, or `latest`. Only a plain name is ever used as a path."""
        study = (
            next(iter(self.studies()[-1:]), None) if study_id == LATEST else self._named(study_id)
        )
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
        return [
            study
            for study in self.studies()
            if not all(map(os.path.lexists, (study.folder / CHECKSUMS, study.folder / REPORT)))
            and not study.is_recording()
        ]

    def space(self) -> DiskSpace:
        """Measure the free space, and see that a locked folder is still locked."""
        try:
            self._keep_lock()
            total, _, free = shutil.disk_usage(self.path)
        except HrecgError as error:
            return DiskSpace(0, True, True, str(error), lost=True)
        except OSError as error:
            warning = (
                f"{self.path} cannot be reached ({error.strerror}), so nothing is recorded. "
                "Put the folder back, or make it again."
            )
            return DiskSpace(0, True, True, warning, lost=True)
        reserve = self._settings.reserve_mb * MB
        if reserve >= total and "reserve_mb" not in self._settings.model_fields_set:
            reserve = total / 4  # A RAM disk smaller than the default reserve is still of use.
        full = free <= reserve
        low = full or free < self._settings.warn_free_mb * MB
        state = "full, so nothing is recorded" if full else "nearly full"
        warning = f"The disk is {state} ({free / MB:.0f} MB free). Move studies out of {self.path}."
        return DiskSpace(free, low, full, warning if low else None)

    def exposure(self) -> str | None:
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


def _place(study: Study) -> int:
    """Give a study's place in time: its sequence number, its start, or the date in its ID."""
    with suppress(InputError, OSError, OverflowError):
        return study.manifest.sequence or int(1000 * study.manifest.started.timestamp())
    with suppress(ValueError):
        return int(1000 * datetime.strptime(f"{study.id[:19]}Z", "%Y%m%d-%H%M%S-%f%z").timestamp())
    return 0
