"""Where the viewer listens, and who may come in."""

import codecs
import hmac
import ipaddress
import os
import secrets
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.model.errors import InputError

_SHORTEST_TOKEN = 16
_LONGEST_TOKEN = 256


@dataclass(frozen=True)
class Access:
    """The viewer's address, and what it asks of a browser: a known host name, a token, TLS."""

    host: str = "127.0.0.1"
    names: frozenset[str] = frozenset({"localhost"})
    """What a browser may call this server, besides an IP address."""
    token: str | None = None
    tls: ssl.SSLContext | None = None

    @classmethod
    def checked(
        cls,
        host: str,
        names: Sequence[str],
        token_file: Path | None,
        certificate: Path | None,
        private_key: Path | None,
    ) -> "Access":
        """Make it from the command's options. Beyond loopback, it needs both a token and TLS."""
        host = "127.0.0.1" if host.lower() == "localhost" else host.strip("[]")
        known = ["localhost", *names]
        if not _is_loopback(host):
            if not (token_file and certificate):
                raise InputError(
                    f"--host {host} would show patients' data to the network, so it needs a token "
                    "and TLS. Add --token-file FILE (made if absent) and --tls-cert FILE "
                    "--tls-key FILE, or stay on loopback and use an SSH tunnel."
                )
            known += [host, socket.gethostname(), f"{socket.gethostname()}.local"]
        if private_key and not certificate:
            raise InputError("--tls-key needs --tls-cert.")
        tls = None if certificate is None else _load_tls(certificate, private_key)
        token = None if token_file is None else _read_or_make_token(token_file)
        return cls(host, frozenset(name.lower() for name in known), token, tls)

    @property
    def scheme(self) -> str:
        return "https" if self.tls else "http"

    def answers_to(self, name: str) -> bool:
        """Tell whether to serve a browser that calls this server `name`.

        Another site can point its own name here (DNS rebinding), but not an address.
        """
        if name in self.names or _is_loopback(name):
            return True
        return _address(name) is not None and not _is_loopback(self.host)

    def is_token(self, text: str) -> bool:
        return _is_secret(text.strip(), self.token or "")

    @property
    def ticket(self) -> str:
        """What a signed-in browser keeps in place of the token. A new token voids it."""
        return hmac.new((self.token or "").encode(), b"hrecg view", "sha256").hexdigest()

    def admits(self, ticket: str) -> bool:
        return self.token is None or _is_secret(ticket, self.ticket)


def _is_secret(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    return (address := _address(host)) is not None and address.is_loopback


def _load_tls(certificate: Path, private_key: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, private_key, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use {certificate} with {private_key or 'no --tls-key'} for TLS "
            f"({error.strerror}). Give a PEM certificate and its key, with no passphrase."
        ) from None
    return context


def _read_or_make_token(path: Path) -> str:
    try:
        if not path.exists():
            with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(f"{secrets.token_urlsafe(18)}\n".encode())
        if is_exposed(path.stat(), 0o007):
            raise InputError(f"Anyone on this machine can open {path}. Run: chmod 600 {path}")
        with path.open("rb") as stored:
            data = stored.read(4 * _LONGEST_TOKEN)
    except OSError as error:
        raise InputError(f"Cannot use --token-file {path}: {error.strerror}.") from None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    token = data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").strip()
    has_fit_length = _SHORTEST_TOKEN <= len(token) <= _LONGEST_TOKEN
    if not (has_fit_length and token.isprintable() and token.isascii()):
        raise InputError(
            f"{path} must hold one line of {_SHORTEST_TOKEN} to {_LONGEST_TOKEN} ASCII "
            "characters. Delete it to have a token made."
        )
    return token
