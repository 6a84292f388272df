"""Asks the kernel to run this process promptly."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator

_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4


def enter_real_time(priority: int, core: int | None = None) -> list[str]:
    """Take SCHED_FIFO, lock the memory and keep to `core`. Returns a warning for each refusal."""
    if sys.platform != "linux":
        return ["Real-time scheduling needs Linux, so frames will be lost."] if priority else []
    warnings = []
    if core is not None:
        try:
            os.sched_setaffinity(0, {core})
        except OSError:
            cores = ", ".join(map(str, usable_cores()))
            warnings.append(
                f"The reader cannot keep to core {core}. Set pi.core to one of {cores}."
            )
    if not priority:
        return warnings
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except PermissionError:
        warnings.append(
            "Real-time priority was refused, so frames will be lost when the machine is busy. "
            "Run as the systemd service, or raise rtprio to 49 in /etc/security/limits.conf."
        )
    # Only pages in use are locked: numpy maps far more than the reader touches.
    if ctypes.CDLL(None).mlockall(_MCL_CURRENT | _MCL_FUTURE | _MCL_ONFAULT):
        warnings.append(
            "Locking memory was refused, so paging may cost frames. Run as the systemd service, "
            "or make memlock unlimited in /etc/security/limits.conf."
        )
    return warnings


def usable_cores() -> list[int]:
    """List the cores that this process may use; none where it cannot be kept to a core."""
    return sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []


@contextlib.contextmanager
def kept_to(core: int | None) -> Iterator[None]:
    """Keep this process to one core for the length of a trial. None changes nothing."""
    if core is None:
        yield
        return
    before = usable_cores()
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
