"""Settings of the daemon's sockets."""

from hrecg_daemon.settings.section import Section


class NetSettings(Section):
    """Publishing and control."""

    publish: str = "tcp://127.0.0.1:5555"
    """Where messages are published."""


class ServiceSections(Section):
    net: NetSettings = NetSettings()
