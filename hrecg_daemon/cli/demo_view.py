"""`hrecg demo --view`: a simulated daemon and its viewer, with nothing to set up."""

import contextlib
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.disk.system import apart, on_stop
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.net.client import Client, UnreachableError
from hrecg_daemon.viewer.access import Access
from hrecg_daemon.viewer.bed import Bed
from hrecg_daemon.viewer.server import listen, serve

_SHOWCASE = (
    "profile=12-lead",
    "averaging.min_beats=100",
    "patient.ectopic_fraction=0.04",
    "patient.raz_grade=N",
    'patient.raz_leads=["V2", "V3"]',
)
"""Settings that fill every panel within two minutes, unless the user names a profile or file."""
_LABELS = ("net.unit=Demo", "study.subject=Simulated patient")


def run_demo_view(
    config: Path | None,
    profile: str | None,
    overrides: Sequence[str] | None,
    out: Path | None,
    port: int | None,
    open_browser: bool,
) -> None:
    """Run the unit and its viewer until Ctrl-C. The studies are kept in `out`, if there is one."""
    showcase = () if config or profile else _SHOWCASE
    overrides = [*showcase, *_LABELS, *(overrides or ())]
    load_settings(config, profile=profile, overrides=overrides)  # To refuse bad settings at once.
    access = Access()
    with listen(access, port or 0) as listener, tempfile.TemporaryDirectory() as scratch:
        with listen(access, 0) as spare:  # Only to learn of a free port.
            publish = f"tcp://127.0.0.1:{spare.getsockname()[1]}"
        options = {
            "--config": config,
            "--profile": profile,
            "--publish": publish,
            "--control": "tcp://127.0.0.1:*",
            "--data-dir": out or Path(scratch, "studies"),
        }
        arguments = [f"{name}={value}" for name, value in options.items() if value]
        arguments += [f"--set={override}" for override in (*overrides, 'net.keys=""')]
        with _daemon(arguments, publish, kept=out is not None):
            serve({publish: Bed(Client(publish))}, listener, access, open_browser=open_browser)


@contextlib.contextmanager
def _daemon(arguments: Sequence[str], publish: str, *, kept: bool) -> Iterator[None]:
    """Run the simulated unit in a process of its own. The context begins once it publishes."""
    command = [sys.executable, "-m", "hrecg_daemon.cli.demo_unit", str(kept), "run", "--source=sim"]
    on_stop(lambda: signal.default_int_handler(signal.SIGINT, None))  # So that `finally` runs.
    with subprocess.Popen([*command, *arguments], stdin=subprocess.PIPE, **apart()) as daemon:
        try:
            while not _answers(publish):
                if (status := daemon.poll()) is not None:
                    kind = InputError if status == InputError.exit_status else HrecgError
                    raise kind("The simulated unit did not start, for the reason above.")
            yield
        finally:
            daemon.communicate()  # It stops when its input is closed.


def _answers(publish: str) -> bool:
    with contextlib.suppress(UnreachableError):
        return Client(publish, timeout_s=1.5).status() is not None
    return False
