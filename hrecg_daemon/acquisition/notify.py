"""Tells systemd that the daemon is ready and alive, by the protocol of sd_notify(3)."""

import contextlib
import os
import socket
import time

from hrecg_daemon.acquisition.protocol import SourceHealth


class Notifier:
    """Sends the daemon's state to systemd, and does nothing outside it. Never blocks or raises."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        self._interval_s = min(int(timeout_us) / 4e6, 1.0) if timeout_us.isdecimal() else 1.0
        self._due_s = 0.0

    def ready(self) -> None:
        self._send("READY=1")

    def tick(self, health: SourceHealth) -> None:
        """Call at each turn of the daemon's loop.

        The watchdog is fed only while frames flow or a recovery is young, so that systemd starts
        afresh a daemon that is alive but has no signal.
        """
        if (now_s := time.monotonic()) < self._due_s:
            return
        self._due_s = now_s + self._interval_s
        if health.flowing:
            status = f"{health.frames} frames, {health.lost} lost"
        else:
            status = "No frames. " + " ".join((health.trouble or "").split())
        feed = "WATCHDOG=1\n" if health.flowing or health.recovering else ""
        self._send(f"{feed}STATUS={status}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as s,
            ):
                s.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
