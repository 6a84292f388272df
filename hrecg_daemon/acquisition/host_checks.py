"""Checks the Raspberry Pi itself: its libraries, its devices, the service's user and the clock."""

import ctypes
import os
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ads129x import ChipError, pi
from hrecg_daemon.acquisition.self_test import Check
from hrecg_daemon.settings.installed import SERVICE_CONFIG, SERVICE_HOME

SERVICE_USER = "hrecg"
_SERVICE_GROUPS = ("spi", "gpio")
"""systemd adds these, whatever groups the user is in."""
_SERVICE_FILES = {
    SERVICE_CONFIG: os.R_OK,
    SERVICE_HOME / "studies": os.R_OK | os.W_OK | os.X_OK,
}
_EARLIEST_YEAR = 2026
_TIME_ERROR, _TIMEX_BYTES = 5, 256  # From adjtimex(2); the size is ample.


def devices(wiring: pi.Wiring) -> Iterator[Check]:
    """What this process needs before it can try the chip."""
    missing = pi.missing_packages()
    yield Check("libraries", "spidev and gpiod", missing)
    yield Check("SPI", str(wiring.spi_path), pi.missing_spi(wiring))
    yield Check("permissions", "the SPI and GPIO devices", pi.missing_permissions(wiring))
    if not missing:
        try:
            yield Check("GPIO chip", str(pi.find_gpio_chip()))
        except ChipError as error:
            yield Check("GPIO chip", "not found", str(error))


def service_user(wiring: pi.Wiring) -> Check:
    """Check that the user who runs the service may open the devices.

    Under sudo every device opens, which says nothing of the user who will really run.
    """
    import grp  # Windows has neither.
    import pwd

    users = {user.pw_name: user for user in pwd.getpwall()}
    user = users.get(SERVICE_USER) or users.get(os.environ.get("SUDO_USER", ""))
    if user is None:
        return Check("service user", "none: the service is not installed")
    name, groups = user.pw_name, set(os.getgrouplist(user.pw_name, user.pw_gid))
    needs = dict.fromkeys([wiring.spi_path, pi.find_gpio_chip()], os.R_OK | os.W_OK)
    cure = f"Run: sudo usermod -aG spi,gpio {name}, then log in again."
    if name == SERVICE_USER:
        groups |= {group.gr_gid for group in grp.getgrall() if group.gr_name in _SERVICE_GROUPS}
        needs |= _SERVICE_FILES
        cure = (
            "The devices must belong to the groups spi and gpio, with mode 660; the settings must "
            f"be readable by {name}; and the studies must be its own (sudo chown -R {name}:)."
        )
    denied = [str(p) for p, need in needs.items() if _denies(p, need, user.pw_uid, groups)]
    if denied:
        return Check("service user", f"{name} may not use {', '.join(denied)}", cure)
    return Check("service user", f"{name} may use the devices")


def _denies(path: Path, need: int, uid: int, groups: set[int]) -> bool:
    try:
        status = path.stat()
    except OSError:  # It is yet to be made, or only root can look.
        return False
    shift = 6 if status.st_uid == uid else 3 if status.st_gid in groups else 0
    return uid != 0 and status.st_mode >> shift & need != need


def clock(now: datetime) -> Check:
    """Check that the time of day can be trusted.

    A Pi with no network or clock battery starts at the time when it was last shut down.
    """
    shown_time = f"{now.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    cure = (
        "Studies are named and dated by it. Join a network for a minute, or run: "
        "sudo date --set 'YYYY-MM-DD HH:MM'."
    )
    if now.year < _EARLIEST_YEAR:
        return Check("clock", f"{shown_time}, which is in the past", cure)
    if is_steered():
        return Check("clock", f"{shown_time}, set from the network")
    unsure = f"{shown_time}, but not set from the network"
    return Check("clock", unsure, f"Compare it with a watch. {cure}", only_warns=True)


def is_steered() -> bool:
    """Whether the kernel says that a time server steers the clock."""
    if sys.platform != "linux":
        return False
    # A zeroed struct timex only asks.
    return ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) not in (
        -1,
        _TIME_ERROR,
    )
