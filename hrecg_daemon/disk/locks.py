"""Locks that keep two processes from changing one file or folder, on any kind of disk.

What is locked is a hidden file beside the path, and not the path itself. NFS locks only a file
that is open for writing, and locks a folder on one machine alone. SMB and Windows refuse to let a
locked file be read or written through any other descriptor (flock(2), "NFS details" and "CIFS
details"). The hidden file is deleted on release. One that a crash leaves is no longer locked.

Earlier releases locked the path itself, except on Windows. To keep them out, and to wait for them,
a shared lock is taken on the path as well, wherever that does not block writing to it.
"""

import errno
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Self

from hrecg_daemon.disk.files import create_like_folder
from hrecg_daemon.disk.system import (
    WINDOWS,
    give_to_owner_of_parent,
    is_at,
    is_on_local_disk,
    move,
    patiently,
)

_POLL_S = 0.01
_PROBE_S = 0.1
"""Longer than `is_locked` holds a lock, so that two who ask do not take each other for holders."""
log = logging.getLogger(__name__)


class Lock:
    """An existing file or folder, held for one user until `close` or the end of the process.

    It keeps out only those who ask for it too. If another still holds it after `wait_s`, that is a
    `BlockingIOError`. On a disk that has no locks, it logs a warning and keeps nobody out.
    """

    def __init__(self, path: Path, *, wait_s: float = float("inf")) -> None:
        self._file = _lock_file_of(path)
        self._held = ExitStack()
        deadline_s = time.monotonic() + wait_s
        while not self._acquire(path):
            if time.monotonic() >= deadline_s:
                raise BlockingIOError(f"{path} is locked")
            time.sleep(_POLL_S)

    def _acquire(self, path: Path) -> bool:
        """Take both locks, or neither."""
        path.stat()  # If it is missing, the error should name it and not the lock file.
        with ExitStack() as held:
            descriptor = patiently(lambda: _open_lock_file(self._file), self._file)
            if descriptor is None:
                return False
            self._descriptor = descriptor
            if WINDOWS:  # It deletes only a file that nobody has open, which is just as needed.
                held.callback(self._delete_file)
            held.callback(os.close, descriptor)
            if not (self._lock_own_file() and self.is_in_place()):
                return False
            if not WINDOWS:  # Deleted while still locked, it can have no other holder.
                held.callback(self._delete_file_if_ours)
            path.stat()  # The last holder may have deleted it.
            if not WINDOWS and (path.is_dir() or not _locks_are_mandatory(self._file)):
                itself = os.open(path, os.O_RDONLY)
                held.callback(os.close, itself)
                if not (_no_rival_holds(itself) and is_at(itself, path)):
                    return False
            self._held = held.pop_all()
        return True

    def _lock_own_file(self) -> bool:
        try:
            return _try_lock(self._descriptor, shared=False)
        except OSError as error:
            if error.errno == errno.ESTALE:  # Its last holder, on another machine, has deleted it.
                return False
            _warn_of_no_locks(self._file.parent, error.strerror)
            return True

    def is_in_place(self) -> bool:
        """Whether what was locked still has its name. Whatever has taken that is not locked."""
        with suppress(OSError):  # Opening a folder makes an NFS client check its cached names.
            os.scandir(self._file.parent).close()
        try:
            return is_at(self._descriptor, self._file)
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
            return False

    def _delete_file_if_ours(self) -> None:
        with suppress(OSError):
            if self.is_in_place():
                self._delete_file()

    def _delete_file(self) -> None:
        with suppress(OSError):
            if not self._file.stat().st_size:  # One with content is another program's.
                self._file.unlink()

    def follow(self, path: Path) -> None:
        """Note that what is locked has been moved to `path`, together with its folder."""
        self._file = _lock_file_of(path)

    def close(self) -> None:
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class FolderLock(Lock):
    """A lock on a folder whose entries people's scripts list, and which is held for long.

    On a local disk, where a folder can itself be locked, it adds no file to the folder.
    """

    def _acquire(self, path: Path) -> bool:
        if is_on_local_disk(path):
            with suppress(OSError), ExitStack() as held:
                self._descriptor = os.open(path, os.O_RDONLY)
                held.callback(os.close, self._descriptor)
                if not _try_lock(self._descriptor, shared=False) or _is_held(_lock_file_of(path)):
                    return False
                self._file = path
                self._held = held.pop_all()
                return True
        return super()._acquire(path)


def is_locked(path: Path) -> bool:
    """Whether any process holds a `Lock` on `path`. Asking needs no permission to write."""
    lock_file = _lock_file_of(path)
    if _is_held(lock_file) or (not WINDOWS and _is_held(path)):
        return True
    with suppress(OSError):
        if lock_file.exists() and os.access(lock_file, os.W_OK):  # Clear what a crash has left.
            Lock(path, wait_s=0).close()
    return False


@contextmanager
def locked_path(path: Path) -> Iterator[bytes]:
    """Give a file's content, making it if need be, for one process at a time to replace."""
    with suppress(FileExistsError):
        create_like_folder(path)
    with Lock(path):
        yield path.read_bytes()


def move_locked(folder: Path, target: Path, name: str) -> Lock:
    """Move a folder and lock its file `name`, before the move wherever the disk allows that."""
    if not WINDOWS:
        # SMB, like Windows, may refuse to rename a folder in which a file is open.
        with suppress(PermissionError), ExitStack() as undo:
            lock = undo.enter_context(Lock(folder / name))
            move(folder, target)
            lock.follow(target / name)
            undo.pop_all()
            return lock
    move(folder, target)
    return Lock(target / name)


def _lock_file_of(path: Path) -> Path:
    return path / ".lock" if path.is_dir() else path.with_name(f".{path.name}.lock")


def _open_lock_file(path: Path) -> int | None:
    """Open it for writing, or make it. None if another process is making it at this moment."""
    with suppress(FileNotFoundError):
        return os.open(path, os.O_RDWR | getattr(os, "O_NOFOLLOW", 0))
    folder_mode = path.parent.stat().st_mode
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        return None
    except FileNotFoundError:  # SMB says so while the last holder's deletion is pending.
        path.parent.stat()
        return None
    if sys.platform != "win32":
        with suppress(OSError):  # Whoever may write in the folder must be able to lock it too.
            os.fchmod(descriptor, folder_mode & 0o666)
            give_to_owner_of_parent(path)
    return descriptor


def _try_lock(descriptor: int, *, shared: bool) -> bool:
    """Lock without waiting. False if another holds it. On Windows it is never shared."""
    if sys.platform == "win32":
        from filelock import lock_descriptor

        return lock_descriptor(descriptor, blocking=False)
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # The second is how SMB says that it is held.
        return False
    return True


def _no_rival_holds(descriptor: int) -> bool:
    """Take a shared lock. Where the disk gives none, nobody else can have a lock either."""
    try:
        return _try_lock(descriptor, shared=True)
    except OSError:
        return True


def _is_held(path: Path) -> bool:
    deadline_s = time.monotonic() + _PROBE_S
    while True:
        try:
            descriptor = os.open(path, os.O_RDONLY)
        except OSError:
            return False
        try:
            if _no_rival_holds(descriptor):
                return False
        finally:
            os.close(descriptor)
        if time.monotonic() >= deadline_s:
            return True
        time.sleep(_POLL_S)


def _locks_are_mandatory(locked_file: Path) -> bool:
    """Whether this disk refuses to read a locked file through a second descriptor, as SMB does."""
    try:
        locked_file.read_bytes()
    except PermissionError:
        return True
    return False


@cache
def _warn_of_no_locks(folder: Path, cause: str | None) -> None:
    log.warning(
        "The disk of %s cannot lock files (%s). Let only one hrecg at a time work there, or a "
        "change may be lost.",
        folder,
        cause,
    )
