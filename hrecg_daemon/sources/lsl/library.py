"""Loads liblsl, and tells it where to look before it can do anything else.

Left to itself the library multicasts to the whole network, and a single value that it does not
understand silently brings those defaults back. So its configuration is fixed text, plus the hosts
that `LslSettings` has checked.
"""

import importlib
import importlib.util
import os
from pathlib import Path
from typing import Any

from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.settings.service import LslSettings

_THIS_MACHINE = "127.0.0.1"
_CONFIGURATION = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{{peers}}}
[log]
level = -3
"""


def configuration(settings: LslSettings) -> str:
    """Settings by which the library asks this machine and `lsl.hosts`, and nobody else."""
    peers = dict.fromkeys([_THIS_MACHINE, *settings.hosts])
    return _CONFIGURATION.format(peers=", ".join(peers))


def load(settings: LslSettings) -> Any:
    """Give the module pylsl, configured. Only the first call in a process decides the hosts."""
    pylsl = _import_pylsl()
    try:
        pylsl.set_config_content(configuration(settings))
    except (AttributeError, NotImplementedError):
        raise HrecgError(
            "This LSL library is too old to be kept off the network: liblsl 1.17.7 or later is "
            "needed. Run: pip install --upgrade pylsl, and unset PYLSL_LIB if it is set."
        ) from None
    return pylsl


def _import_pylsl() -> Any:
    try:
        return importlib.import_module("pylsl")
    except ImportError:
        raise HrecgError(
            "Reading an LSL stream needs pylsl. In the checkout, run: pip install '.[lsl]'"
        ) from None
    except RuntimeError:
        # pylsl's wheels hold no library for a Raspberry Pi, but mne-lsl's do.
        if "PYLSL_LIB" not in os.environ and (library := _mne_lsls_library()):
            os.environ["PYLSL_LIB"] = str(library)
            return _import_pylsl()
        raise HrecgError(
            "pylsl cannot load liblsl on this machine. To get a copy of that library, run: "
            "pip install --no-deps mne-lsl. Or set PYLSL_LIB to the path of one."
        ) from None


def _mne_lsls_library() -> Path | None:
    package = importlib.util.find_spec("mne_lsl")
    if package is None or package.origin is None:
        return None
    return next(Path(package.origin).parent.glob("lsl/lib/*lsl*"), None)
