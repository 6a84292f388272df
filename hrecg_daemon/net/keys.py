"""A machine's key folder: its own key pair, the clients it allows and the units it trusts."""

import json
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import zmq
from pydantic import Field, ValidationError
from zmq.utils import z85

from hrecg_daemon.disk.files import make_private_folder, replacing
from hrecg_daemon.disk.locks import Lock
from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.record import Record
from hrecg_daemon.net.commands import Identity, Role
from hrecg_daemon.net.endpoints import Endpoint
from hrecg_daemon.settings.installed import own_or_services
from hrecg_daemon.settings.service import PUBLISH_PORT

_NAME = re.compile(r"\w[\w.@-]{0,63}")
_HexKey = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class _Pair(Record):
    format: Literal[1] = 1
    public: _HexKey
    secret: _HexKey


class Allowed(Record):
    key: _HexKey
    role: Role


class Peers(Record):
    format: Literal[1] = 1
    allowed: dict[str, Allowed] = Field(default_factory=dict)
    """Clients, by name."""
    trusted: dict[str, _HexKey] = Field(default_factory=dict)
    """Units, by host."""


_File = TypeVar("_File", _Pair, Peers)


@dataclass(frozen=True)
class Credentials:
    """What a client needs for a CURVE handshake: three keys of 32 bytes."""

    public: bytes
    secret: bytes
    server: bytes


def parse_key(text: str) -> str:
    """A public key in hex, from hex (which a shell leaves alone) or from ZeroMQ's Z85."""
    text = text.strip()
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return text.lower()
    if len(text) == 40 and all(char.encode() in z85.Z85CHARS for char in text):
        with suppress(struct.error):
            return str(z85.decode(text.encode()).hex())
    raise InputError(
        "That is not a public key. Give the 64 hex digits that `hrecg keys new` prints, "
        "or the 40 characters of a Z85 key."
    )


class KeyFolder:
    """`secret.json` and `peers.json`, private to their owner and replaced atomically."""

    def __init__(self, path: Path | str | None = None) -> None:
        config = os.environ.get("XDG_CONFIG_HOME") or "~/.config"
        own = Path(config, "hrecg", "keys").expanduser()
        self.path = Path(path).expanduser() if path else own_or_services(own, ".config/hrecg/keys")
        self._secret_file = self.path / "secret.json"
        self._peers_file = self.path / "peers.json"

    @property
    def has_key(self) -> bool:
        return self._secret_file.exists()

    def make_key(self) -> str:
        """This machine's public key. The pair is made once, and never replaced."""
        if not self.has_key:  # A folder that has its key need not be writable.
            with self._locked():
                if not self.has_key:
                    public, secret = (z85.decode(key).hex() for key in zmq.curve_keypair())
                    self._write(self._secret_file, _Pair(public=public, secret=secret))
        return self.pair()[0].hex()

    def pair(self) -> tuple[bytes, bytes]:
        """The public and the secret key."""
        if not self.has_key:
            raise InputError(f"There is no key in {self.path}. Make one with `hrecg keys new`.")
        if is_exposed(self._secret_file.stat()):
            raise InputError(
                f"Other users can read the secret key. Run `chmod 600 {self._secret_file}`."
            )
        pair = self._read(self._secret_file, _Pair)
        return bytes.fromhex(pair.public), bytes.fromhex(pair.secret)

    def peers(self) -> Peers:
        return self._read(self._peers_file, Peers) if self._peers_file.exists() else Peers()

    def identities(self) -> dict[str, Identity]:
        """Who may connect, by public key. Whoever holds this unit's own key operates it."""
        listed = self.peers().allowed.items()
        return {entry.key: Identity(name=name, role=entry.role) for name, entry in listed} | {
            self.pair()[0].hex(): Identity(name="this unit", role=Role.OPERATOR)
        }

    def allow(self, name: str, key: str, role: Role) -> None:
        """Let a client in, or change its role."""
        if not _NAME.fullmatch(name):
            raise InputError(
                "A key's name is up to 64 letters, digits and _ . @ -, as in laptop-1."
            )
        entry = Allowed(key=parse_key(key), role=role)
        with self._editing() as peers:
            for other, listed in peers.allowed.items():
                # With two names for one key, revoking one would leave the key allowed.
                if (other == name) != (listed.key == entry.key):
                    held = "another key" if other == name else "that key"
                    raise InputError(
                        f"{other} already has {held}. `hrecg keys revoke {other}` first."
                    )
            peers.allowed[name] = entry

    def revoke(self, name: str) -> None:
        with self._editing() as peers:
            if peers.allowed.pop(name, None) is None:
                names = ", ".join(peers.allowed) or "none"
                raise InputError(f"No key is allowed as {name!r} in {self.path}. Allowed: {names}.")

    def trust(self, unit: str, key: str) -> None:
        """Remember a unit's public key, to be used for every endpoint on its host."""
        with self._editing() as peers:
            peers.trusted[_host(unit)] = parse_key(key)

    def forget(self, unit: str) -> None:
        with self._editing() as peers:
            if peers.trusted.pop(_host(unit), None) is None:
                hosts = ", ".join(peers.trusted) or "none"
                raise InputError(f"{unit} is not trusted in {self.path}. Trusted: {hosts}.")

    @contextmanager
    def _editing(self) -> Iterator[Peers]:
        with self._locked():
            peers = self.peers()
            yield peers
            self._write(self._peers_file, peers)

    def _locked(self) -> Lock:
        """Lock the folder, so that two edits at once cannot bring a revoked key back."""
        make_private_folder(self.path)
        return Lock(self.path)

    def _write(self, path: Path, content: Record) -> None:
        with replacing(path, private=True) as partial:
            partial.write_text(json.dumps(content.to_dict(), indent=2), encoding="utf-8")

    @staticmethod
    def _read(path: Path, kind: type[_File]) -> _File:
        try:
            return kind.model_validate(json.loads(path.read_bytes()))
        except ValidationError as error:
            problem = error.errors()[0]
            cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        except ValueError as error:
            cause = str(error)
        raise InputError(
            f"{path} is damaged, or from a later release ({cause}). Mend it, or delete it and "
            "pair again with `hrecg keys`."
        )


def _host(unit: str) -> str:
    return Endpoint.parse(unit, PUBLISH_PORT).host.lower()


def credentials_for(unit: Endpoint, keys: Path | str | None) -> Credentials | None:
    """The keys with which to reach a unit; None for a plain connection.

    A trusted host always gets keys. So does any host if the folder was named: then a daemon on
    this machine is taken to be using that same folder.
    """
    folder = KeyFolder(keys)
    if server := folder.peers().trusted.get(unit.host.lower()):
        return Credentials(*folder.pair(), server=bytes.fromhex(server))
    if not keys:
        return None
    if not unit.local:
        raise InputError(
            f"{folder.path} has no key for {unit.host}. Run the `hrecg keys trust` command that "
            "`hrecg keys allow` printed on the unit."
        )
    public, secret = folder.pair()
    return Credentials(public, secret, server=public)
