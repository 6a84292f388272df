"""Asks the kernel to run this process promptly."""

import ctypes
import os
import sys

_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4


def enter_real_time(priority: int) -> list[str]:
    """Take SCHED_FIFO and lock this process's memory. Returns a warning for each refusal."""
    if not priority:
        return []
    if sys.platform != "linux":
        return ["Real-time scheduling needs Linux, so frames will be lost."]
    warnings = []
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
