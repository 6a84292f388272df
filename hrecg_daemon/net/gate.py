"""Binds the daemon's sockets, and decides who gets in (docs/security.md)."""

import errno
import logging
import socket
import time
from pathlib import Path
from typing import TypeAlias

import zmq

from hrecg_daemon.disk.system import WINDOWS
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.net.commands import Identity, Role
from hrecg_daemon.net.endpoints import Endpoint
from hrecg_daemon.net.keys import KeyFolder
from hrecg_daemon.settings.service import CONTROL_PORT, PUBLISH_PORT, NetSettings

Socket: TypeAlias = "zmq.Socket[bytes]"
Context: TypeAlias = "zmq.Context[zmq.Socket[bytes]]"

ANYONE = Identity(name="a local operator", role=Role.OPERATOR)
BIND_PATIENCE_S = 3
_REFUSAL_LOG_INTERVAL_S = 10
log = logging.getLogger(__name__)


def endpoints(settings: NetSettings) -> tuple[Endpoint, Endpoint]:
    """Where to publish, and where to take commands."""
    publish = Endpoint.parse(settings.publish, PUBLISH_PORT)
    control = Endpoint.parse(settings.control, CONTROL_PORT)
    if publish == control and (publish.port or publish.path):
        raise InputError(f"--publish and --control are both {publish}. Give each its own.")
    return publish, control


def key_folder_for(settings: NetSettings) -> KeyFolder | None:
    """The keys that guard a daemon with these settings, or None if it may go unguarded."""
    exposed = next((endpoint for endpoint in endpoints(settings) if not endpoint.local), None)
    if settings.insecure and settings.keys:
        raise InputError("--insecure and --keys (net.insecure, net.keys) conflict. Drop one.")
    if settings.insecure or not (exposed or settings.keys):
        return None
    folder = KeyFolder(settings.keys)
    if exposed and not folder.has_key:
        raise InputError(
            f"{exposed} is beyond loopback, the stream is patient data, and {folder.path} has no "
            "keys. Run `hrecg keys new` on the client and `hrecg keys allow NAME KEY` here. "
            "Or bind to 127.0.0.1, or pass --insecure on a network that you trust."
        )
    return folder


class Gate:
    """Answers libzmq's question about each new connection (ZAP, ZeroMQ RFC 27).

    Plain sockets ask too. That makes libzmq refuse its oldest wire format, which is so loose that
    a web page's HTTP request to loopback could pass for a command.
    """

    def __init__(self, context: Context, keys: KeyFolder | None) -> None:
        self._context = context
        self._keys = keys
        self._secret = keys and keys.pair()[1]
        self._identities = keys.identities() if keys else {}
        self._admitted: set[str] = set()
        self._quiet_until = 0.0
        self.closed = False
        """The allow-list cannot be read. Connections are then left waiting, and not refused: libzmq
        never retries a refusal, and after a "temporary" one (300) it hangs for 30 s."""
        self.socket = context.socket(zmq.REP)
        self.socket.bind("inproc://zeromq.zap.01")

    def bind(self, kind: int, endpoint: Endpoint, options: dict[int, int]) -> Socket:
        """A guarded socket. It waits a little for an address that is in use."""
        bound = self._context.socket(kind)
        bound.zap_domain = b"hrecg"
        bound.ipv6 = endpoint.ipv6
        if self._secret:
            bound.curve_secretkey = self._secret
            bound.curve_server = True
        # A peer that vanishes, or takes nothing for a minute, is dropped along with its queue.
        peers = {zmq.TCP_KEEPALIVE: 1, zmq.TCP_KEEPALIVE_IDLE: 30}
        if not WINDOWS:  # Where this option is refused, as by Wine, libzmq accepts nobody.
            peers[zmq.TCP_MAXRT] = 60_000
        for option, value in (peers | options).items():
            bound.set(option, value)
        try:
            _bind(bound, endpoint, time.monotonic() + BIND_PATIENCE_S)
        except HrecgError:
            bound.close(linger=0)
            raise
        return bound

    def identify(self, key: str) -> Identity | None:
        """Who holds this public key now; None if it is not, or no longer, allowed."""
        return self._identities.get(key) if self._keys else ANYONE

    def answer(self) -> None:
        """Admit or refuse one connection."""
        version, request_id, _, address, _, _, *credentials = self.socket.recv_multipart()
        key = credentials[0].hex() if credentials else ""
        if known := self.identify(key):
            self._admitted.add(key)
        elif time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _REFUSAL_LOG_INTERVAL_S
            log.warning("Refused the key %s from %s.", key, address.decode(errors="replace"))
        status = b"200" if known else b"400"
        self.socket.send_multipart([version, request_id, status, b"", key.encode(), b""])

    def read_list(self) -> dict[str, Identity] | None:
        """The allow-list as it is on disk; None if it cannot be read, which allows nobody."""
        try:
            return self._keys.identities() if self._keys else {}
        except (HrecgError, OSError) as error:
            if not self.closed:
                log.error("No client is let in until the allow-list can be read: %s", error)
            return None

    def update(self, identities: dict[str, Identity] | None) -> bool:
        """Take a new allow-list. True if a key that has been let in is no longer on it."""
        if self.closed and identities is not None:
            log.info("The allow-list can be read again.")
        self.closed = identities is None
        before, self._identities = self._identities, identities or {}
        revoked = {key for key in self._admitted if not self.identify(key)}
        self._admitted -= revoked
        for key in () if self.closed else revoked:
            log.info("The key of %s is revoked; cutting it off.", before[key].name)
        return bool(revoked)


def _bind(bound: Socket, endpoint: Endpoint, deadline: float) -> None:
    while True:
        try:
            if endpoint.path is not None:
                _check_free(endpoint.path)
            bound.bind(str(endpoint))
            return
        except zmq.ZMQError as error:
            if error.errno in (errno.EADDRNOTAVAIL, errno.ENODEV):
                # Not an InputError, which systemd would not retry: at boot the network may be late.
                raise HrecgError(
                    f"Cannot bind {endpoint}: this machine does not have that address now. Wait "
                    "for the network, or give one of its IP addresses, or 0.0.0.0 for all of them."
                ) from None
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot bind {endpoint}: {zmq.strerror(error.errno or 0)}. Give an IP address "
                    "of this machine with a port from 1024, or a short path in a writable folder."
                ) from None
            if time.monotonic() > deadline:
                raise HrecgError(
                    f"{endpoint} is in use, perhaps by another `hrecg run`. Stop that, or choose "
                    "other endpoints with --publish and --control."
                ) from None
        time.sleep(0.005)


def _check_free(path: str) -> None:
    """Refuse an ipc path that is in use.

    libzmq deletes whatever is at an ipc path, be it a live daemon's socket or a document.
    """
    if Path(path).is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            if probe.connect_ex(path) in (0, errno.EAGAIN):
                raise zmq.ZMQError(errno.EADDRINUSE)
    elif Path(path).exists():
        raise InputError(f"{path} exists and is not a socket. Choose another ipc:// path.")


def bound_endpoint(bound: Socket) -> Endpoint:
    """Where a socket is, with the port that the system chose."""
    return Endpoint.parse(bound.get_string(zmq.LAST_ENDPOINT), 0)
