"""The entry point: the table of commands, and how failures end."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from hrecg_daemon.cli.commands import (
    analyze,
    compare,
    config,
    demo,
    doctor,
    export,
    info,
    keys,
    report,
    run,
    study,
    table,
    verify,
    view,
    watch,
)
from hrecg_daemon.cli.common import complain, example
from hrecg_daemon.cli.wildcards import expand_paths
from hrecg_daemon.disk.system import WINDOWS, cause_of
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.version import VERSION

# In the order of `--help`.
_COMMANDS = (
    demo,
    analyze,
    info,
    run,
    watch,
    view,
    report,
    export,
    compare,
    table,
    doctor,
    verify,
    study,
    keys,
    config,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=example("hrecg demo"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hrecg {VERSION}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """High-resolution ECG: late potentials and high-frequency QRS. For research use only."""


for _command in _COMMANDS:
    _command.register(app)


def main() -> None:
    # The matrices here are tiny: BLAS threads would only spin, and take cores from the reader.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing scipy makes so many objects that the default threshold costs 0.2 s in collections.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # Collecting them as the process ends would take as long again.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding != "utf-8":
            # A file or a pipe gets UTF-8, as all our files do. A terminal gets what it can show.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    words = sys.argv[1:]
    if WINDOWS:
        words = list(expand_paths(words, typer.main.get_command(app)))
    try:
        app(words, prog_name="hrecg")
    except HrecgError as error:
        complain(error)
        sys.exit(error.exit_status)
    except OSError as error:
        complain(f"{error.filename}: {cause_of(error)}." if error.filename else error)
        sys.exit(1)
