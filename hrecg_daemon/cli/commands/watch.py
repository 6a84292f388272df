"""`hrecg watch`: a unit's status, live in a terminal."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    DetailsOption,
    JsonOption,
    example,
    print_json,
    say,
)
from hrecg_daemon.cli.remote import ControlOption, KeysOption, connect
from hrecg_daemon.cli.study_folders import study_title
from hrecg_daemon.model.errors import HrecgError

if TYPE_CHECKING:
    from hrecg_daemon.net.client import Average, Client, Stream

_STALE_S = 1.8
"""A unit sends `status` at least every 1.3 s, so after this long it is taken for lost."""


def watch(
    endpoint: Annotated[
        str | None,
        typer.Argument(
            metavar="[ENDPOINT]", help="Where the daemon publishes; usually tcp://127.0.0.1:5555."
        ),
    ] = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    details: DetailsOption = False,
) -> None:
    """Show a unit's status live, until Ctrl-C. Into a pipe, it prints a line a second."""
    from hrecg_daemon.cli.display import console

    unit = connect(endpoint, control, keys, config)
    live = console().is_terminal and not as_json
    topics = ("status", "average", "phase_average") if live else ("status", "result")
    with suppress(KeyboardInterrupt), unit.messages(*topics, silence_s=_STALE_S) as stream:
        if live:
            _show_dashboard(unit, stream)
        else:
            _print_lines(stream, as_json, details)


def _show_dashboard(unit: "Client", stream: "Stream") -> None:
    from rich.live import Live

    from hrecg_daemon.cli.dashboard import dashboard
    from hrecg_daemon.cli.display import console
    from hrecg_daemon.net.client import Average, Silence, Status

    status = None
    average = None
    with Live(console=console(), auto_refresh=False) as screen:
        for item in stream:
            if isinstance(item, Status):
                if status is None or status.run != item.run:
                    average = _latest_average(unit)
                status = item
                if item.state == "learning":
                    average = None
            elif isinstance(item, Average):
                average = item
            if status is not None:
                lost = f"LOST for {item.duration_s:.0f} s" if isinstance(item, Silence) else ""
                screen.update(dashboard(status, status.own(average), lost), refresh=True)


def _latest_average(unit: "Client") -> "Average | None":
    try:
        latest = unit.snapshot()
    except HrecgError:
        return None  # Control may be closed to this machine; the next average will do.
    return latest.phase_average or latest.average


def _print_lines(stream: "Stream", as_json: bool, details: bool) -> None:
    from hrecg_daemon.assembly.outcome import Outcome
    from hrecg_daemon.cli.dashboard import one_line
    from hrecg_daemon.cli.display import show_presentation
    from hrecg_daemon.net.client import Missed, Restarted, Silence, Status, StudyResult
    from hrecg_daemon.report.presenter import present

    warned: list[str] = []
    for item in stream:
        match item:
            case Status() | StudyResult() if as_json:
                print_json({"topic": item.topic} | item.to_dict())
            case Status():
                # A warning whose figures alone have changed is no news.
                by_gist = {re.sub(r"\b\d+\b", "", line): line for line in item.warnings}
                news = [f"Warning: {line}" for gist, line in by_gist.items() if gist not in warned]
                say(one_line(item), *news)
                warned = list(by_gist)
            case StudyResult():
                presentation = present(Outcome(item, None), at_bedside=True)
                title = study_title(item.study, item.subject)
                show_presentation(title, presentation, details=details)
            case Silence():
                typer.echo(f"LOST for {item.duration_s:.0f} s", err=True)
            case Restarted():
                typer.echo("The daemon has restarted.", err=True)
            case Missed():
                typer.echo(f"Missed {len(item.seqs)} of `{item.topic}`.", err=True)


def register(app: typer.Typer) -> None:
    app.command(epilog=example("hrecg watch", "hrecg watch bed-1.local"))(watch)
