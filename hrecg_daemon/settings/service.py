"""Settings of the daemon's sockets (docs/protocol.md, docs/security.md)."""

from pydantic import Field

from hrecg_daemon.settings.section import Section

PUBLISH_PORT = 5555
CONTROL_PORT = 5556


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


class ServiceSections(Section):
    net: NetSettings = NetSettings()
