"""Settings of the daemon's sockets, and of LSL (docs/protocol.md, docs/security.md)."""

import ipaddress
import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from hrecg_daemon.settings.section import Section

PUBLISH_PORT = 5555
CONTROL_PORT = 5556
_MOST_HOSTS = 32
_HOST_NAME = re.compile(r"(?=.{1,253}$)(?:[A-Za-z0-9_-]{1,63}\.)*[A-Za-z][A-Za-z0-9_-]{0,62}")
"""A host name. Its last part begins with a letter, or a resolver would read it as a number."""


class NetSettings(Section):
    """Publishing and control."""

    unit: str = Field(default="", max_length=64)
    """This unit's name in every message; the host's name if empty."""
    publish: str = f"tcp://127.0.0.1:{PUBLISH_PORT}"
    """Where messages are published. Beyond loopback it needs keys."""
    control: str = f"tcp://127.0.0.1:{CONTROL_PORT}"
    """Where commands are taken. Beyond loopback it needs keys."""
    keys: str = ""
    """The key folder, if not ~/.config/hrecg/keys. Naming one turns keys on for loopback too."""
    insecure: bool = False
    """Serve beyond loopback without keys: anyone on the network can then watch and control."""
    queue_messages: int = Field(default=2000, ge=10, le=100_000)
    """How many messages are held for a slow subscriber before it misses some."""
    resend_s: float = Field(default=30, ge=1, le=600)
    """How much of the latest signal the `resend` command can give."""


class LslSettings(Section):
    """Another maker's amplifier, through `--source lsl`."""

    hosts: tuple[str, ...] = ()
    """The machines to look for streams on, besides this one, by name or IPv4 address."""
    markers: str = Field(default="", max_length=200)
    """The name of a marker stream, whose markers become notes."""
    phases: bool = False
    """Each of those markers also begins a phase."""

    @field_validator("hosts", mode="before")
    @classmethod
    def _one_host_is_a_list(cls, hosts: object) -> object:
        return [host.strip() for host in hosts.split(",")] if isinstance(hosts, str) else hosts

    @field_validator("hosts")
    @classmethod
    def _name_single_machines(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        """Accept only the names or addresses of single machines.

        They are written into liblsl's configuration, so nothing else may pass.
        """
        if len(hosts) > _MOST_HOSTS:
            raise ValueError(f"it may name at most {_MOST_HOSTS} machines")
        for host in hosts:
            if not (_HOST_NAME.fullmatch(host) or _is_one_address(host)):
                raise ValueError("each must be the name or the IPv4 address of one machine")
        return hosts

    @model_validator(mode="after")
    def _phases_need_markers(self) -> Self:
        if self.phases and not self.markers:
            raise ValueError("lsl.phases needs lsl.markers, the name of the marker stream")
        return self


def _is_one_address(text: str) -> bool:
    try:
        address = ipaddress.IPv4Address(text)
    except ValueError:
        return False
    return not (address.is_multicast or address.is_unspecified or address.is_reserved)


class ServiceSections(Section):
    net: NetSettings = NetSettings()
    lsl: LslSettings = LslSettings()
