"""Where a socket is, and whether that is beyond this machine."""

import ipaddress
import re
from dataclasses import dataclass

from hrecg_daemon.disk.system import WINDOWS
from hrecg_daemon.model.errors import InputError

_TCP = re.compile(
    r"(?:tcp://)?(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>\*|\w[\w.-]*))(?::(?P<port>\*|\d{1,5}))?",
    re.ASCII,
)
_EVERY_INTERFACE = ("*", "0.0.0.0", "::")


@dataclass(frozen=True)
class Endpoint:
    """A TCP address, or else the `path` of a Unix socket."""

    host: str = "127.0.0.1"
    port: int = 0
    """0 lets the system choose."""
    path: str | None = None

    @classmethod
    def parse(cls, text: str, default_port: int) -> "Endpoint":
        """`tcp://HOST:PORT` or `ipc://PATH`. The `tcp://` and the port may be left out."""
        if text.startswith("ipc://") and (path := text.removeprefix("ipc://")):
            if WINDOWS:
                raise InputError(f"Windows has no {text}. Use tcp://127.0.0.1:{default_port}.")
            return cls(path=path)
        match = _TCP.fullmatch(text)
        port = int((match["port"] or str(default_port)).replace("*", "0")) if match else 0
        if not match or port > 65535:
            raise InputError(
                f"{text!r} is not an endpoint. Write tcp://HOST:PORT, as in "
                f"tcp://127.0.0.1:{default_port}, or ipc://PATH."
            )
        host = match["ipv6"] or match["host"]
        return cls("127.0.0.1" if host.lower() in ("localhost", "lo") else host, port)

    def __str__(self) -> str:
        if self.path is not None:
            return f"ipc://{self.path}"
        return f"tcp://{f'[{self.host}]' if self.ipv6 else self.host}:{self.port}"

    @property
    def ipv6(self) -> bool:
        return ":" in self.host

    @property
    def local(self) -> bool:
        """Whether only this machine can reach it.

        A name might resolve to anything, so none is local.
        """
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def to_connect(self) -> "Endpoint":
        """How a program on the same machine reaches a socket that was bound here."""
        return Endpoint(port=self.port) if self.host in _EVERY_INTERFACE else self

    def sibling(self, advertised: "Endpoint") -> "Endpoint | None":
        """How to reach another socket of the daemon that was found here; None if one cannot.

        The daemon does not know by what name others reach it, and is not trusted to send a client
        to another machine. So only the port, or a local daemon's path, is taken from it.
        """
        if advertised.path is not None or advertised.local:
            return advertised if self.local else None
        return Endpoint(self.host, advertised.port)
