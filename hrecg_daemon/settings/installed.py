"""Where the systemd service keeps its settings, studies and keys (systemd/hrecg.service)."""

import os
from pathlib import Path

SERVICE_CONFIG = Path("/etc/hrecg/hrecg.toml")
SERVICE_HOME = Path("/var/lib/hrecg")


def own_or_services(own: Path, name: str) -> Path:
    """The user's own folder, if there is one. Else `name` in the service's, if they may enter."""
    return SERVICE_HOME / name if may_act_for_service() and not own.exists() else own


def may_act_for_service() -> bool:
    """Tell whether this user may act for the installed service.

    The service's home is private, so only root and the service's own user may.
    """
    return SERVICE_CONFIG.exists() and os.access(SERVICE_HOME, os.R_OK | os.X_OK)


def where_the_service_is() -> str:
    """What to add when a user has no studies of their own on a unit; elsewhere nothing."""
    if SERVICE_CONFIG.exists() and not may_act_for_service():
        return f" The service keeps its own in {SERVICE_HOME / 'studies'}: use sudo to reach them."
    return ""
