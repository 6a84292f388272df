import os
import socket
from types import SimpleNamespace

import pytest

from hrecg_daemon.acquisition.notify import Notifier


def health(flowing=False, recovering=False):
    return SimpleNamespace(
        flowing=flowing, recovering=recovering, frames=40, lost=1, trouble="DRDY\nstopped."
    )


@pytest.fixture(params=["file", "abstract"])
def systemd(request, tmp_path, monkeypatch):
    address = str(tmp_path / "n") if request.param == "file" else f"@hrecg-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    monkeypatch.setenv("WATCHDOG_USEC", "0")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(address.replace("@", "\0"))
        listener.setblocking(False)
        yield lambda: listener.recv(4096).decode().splitlines()


def test_the_watchdog_is_fed_only_while_frames_flow_or_a_recovery_is_young(systemd):
    notifier = Notifier()
    notifier.ready()
    assert systemd() == ["READY=1"]
    notifier.tick(health(flowing=True))
    assert systemd() == ["WATCHDOG=1", "STATUS=40 frames, 1 lost"]
    notifier.tick(health(recovering=True))
    assert systemd() == ["WATCHDOG=1", "STATUS=No frames. DRDY stopped."]
    notifier.tick(health())
    assert systemd() == ["STATUS=No frames. DRDY stopped."]
    notifier.stopping()
    assert systemd() == ["STOPPING=1"]


def test_a_socket_that_is_full_never_blocks_the_daemon(systemd):
    notifier = Notifier()
    for _ in range(2000):
        notifier.ready()
    assert systemd() == ["READY=1"]
