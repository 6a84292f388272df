"""What differs between POSIX and Windows: modes, renaming, signals, pipes and children.

The reader process imports this, so it stays light.
"""

import io
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

WINDOWS = sys.platform == "win32"
_IN_USE_S = 2.0
"""How long Windows is given for a reader, or a virus scanner, to close a file."""
_NICENESS = 5
"""Any lower a priority, and on a busy machine a report would take minutes."""
_LOCAL_DISKS = ("ext4", "xfs", "btrfs", "f2fs", "zfs", "vfat", "exfat", "tmpfs", "overlay")
_WINDOWS_POOL = 61
"""Windows waits on at most 63 handles at once, and a `ProcessPoolExecutor` needs two itself."""
_Result = TypeVar("_Result")


def is_at(descriptor: int, path: Path) -> bool:
    """Whether an open file or folder still goes by this name."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (FileNotFoundError, NotADirectoryError):
        return False


def move(source: Path, target: Path) -> None:
    """Rename, in place of any file. Nothing in either may be held open by the caller."""
    patiently(lambda: source.replace(target), target)


def check_replaceable(path: Path) -> None:
    """Raise `PermissionError` if another program has a file open so that it cannot be replaced."""
    with suppress(FileNotFoundError):
        move(path, path)  # This changes nothing, but needs the same rights as any renaming.


def patiently(action: Callable[[], _Result], path: Path) -> _Result:
    """Repeat an action that Windows denies while another program reads or deletes `path`."""
    deadline_s = time.monotonic() + (_IN_USE_S if WINDOWS else 0)
    while True:
        try:
            return action()
        except PermissionError as error:
            if time.monotonic() >= deadline_s:
                raise PermissionError(error.errno, cause_of(error), str(path)) from None
            time.sleep(0.02)


def cause_of(error: OSError) -> str:
    """Put an error into words. Of a file that Excel has open, Windows says "access is denied"."""
    cause = (error.strerror or str(error)).rstrip(".")
    hint = ". If another program has it open, close it there"
    if WINDOWS and isinstance(error, PermissionError) and hint not in cause:
        return cause + hint
    return cause


def is_on_local_disk(path: Path) -> bool:
    """Whether `path` is known to be on a disk of this machine's own. Only Linux says."""
    with suppress(OSError):
        mounts = map(str.split, Path("/proc/self/mounts").read_text(errors="replace").splitlines())
        kinds = {place.replace("\\040", " "): kind for _, place, kind, *_ in mounts}
        path = path.resolve()
        for place in map(str, (path, *path.parents)):
            if place in kinds:
                return kinds[place] in _LOCAL_DISKS
    return False


def pool_size(wanted: int) -> int:
    """The most workers, up to `wanted`, that a process pool can have on this system."""
    return min(wanted, _WINDOWS_POOL) if WINDOWS else wanted


def is_exposed(status: os.stat_result, bits: int = 0o077) -> bool:
    """Whether a file's mode lets other users at it. On Windows it is as private as its folder."""
    return not WINDOWS and bool(status.st_mode & bits)


def give_to_owner_of_parent(path: Path) -> None:
    """Give a file to its folder's owner, so that the service can read what root made there."""
    if sys.platform != "win32" and path.stat().st_uid != (parent := path.parent.stat()).st_uid:
        with suppress(OSError):
            if parent.st_uid:
                os.chown(path, parent.st_uid, parent.st_gid)


def on_stop(handler: Callable[[], object]) -> None:
    """Call this at Ctrl-C, and at every other request to stop but a hang-up under `nohup`."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN):
            signal.signal(number, lambda *_: handler())


def apart(pipe: io.RawIOBase | None = None) -> dict[str, Any]:
    """Options of `Popen` for a Python that Ctrl-C does not reach, and that may be handed `pipe`."""
    if sys.platform == "win32":
        options: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        if pipe:  # A virtual environment's python.exe only starts the real one, with another ID.
            options["executable"] = sys._base_executable
        return options
    return {"process_group": 0, "pass_fds": [pipe.fileno()] if pipe else []}


def set_background(pid: int, background: bool) -> None:
    """Make a child give way to this process, or cease to: that is an `OSError` but for root."""
    if sys.platform != "win32":
        os.setpriority(os.PRIO_PROCESS, pid, os.nice(0) + (_NICENESS if background else 0))


def release_free_memory() -> None:
    """Give the system back the memory that this process has freed, which glibc otherwise keeps."""
    if sys.platform == "linux":
        import ctypes

        if malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            malloc_trim(0)


def when_input_ends(action: Callable[[], object]) -> None:
    """Call this, in a thread, once the parent has closed standard input or has died."""

    def follow() -> None:
        if sys.platform == "win32":  # A read that waits would hang the loading of every DLL.
            import _winapi

            with suppress(OSError):
                while True:
                    _winapi.PeekNamedPipe(_winapi.GetStdHandle(_winapi.STD_INPUT_HANDLE))
                    time.sleep(0.05)
        else:
            os.read(sys.stdin.fileno(), 1)
        action()

    threading.Thread(target=follow, daemon=True).start()


def open_pipe(size: int) -> tuple[io.RawIOBase, io.RawIOBase]:
    """Ends to read and to write. `select` takes them, and they give None rather than wait."""
    if sys.platform == "win32":  # It selects only sockets.
        reading, writing = socket.socketpair()
        reading.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
        writing.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return _unbuffered(reading, "rb"), _unbuffered(writing, "wb")
    first, second = os.pipe()
    if sys.platform == "linux":
        import fcntl

        with suppress(PermissionError):
            fcntl.fcntl(first, fcntl.F_SETPIPE_SZ, size)
    for number in (first, second):
        os.set_blocking(number, False)
    return io.FileIO(first, "rb"), io.FileIO(second, "wb")


def hand_over(writing: io.RawIOBase, pid: int) -> Any:
    """What a child that was started `apart` with this end of a pipe gives to `take_over`."""
    if sys.platform == "win32":
        end = socket.socket(socket.AF_INET, fileno=writing.fileno())
        try:
            end.setblocking(False)
            return end.share(pid)
        finally:
            end.detach()
    return writing.fileno()


def take_over(ticket: Any) -> io.RawIOBase:
    if sys.platform == "win32":
        return _unbuffered(socket.fromshare(ticket), "wb")
    return io.FileIO(ticket, "wb")


def _unbuffered(end: socket.socket, mode: Literal["rb", "wb"]) -> io.RawIOBase:
    with end:  # It stays open for as long as its file does.
        end.setblocking(False)
        return end.makefile(mode, 0)
