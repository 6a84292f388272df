"""`hrecg run`: the daemon."""

import json
from typing import Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    LeadsOption,
    ProfileOption,
    SetOption,
    UnitOption,
    example,
)
from hrecg_daemon.cli.remote import ControlOption
from hrecg_daemon.cli.study_folders import DataDirOption
from hrecg_daemon.model.errors import InputError


def run(
    source: Annotated[
        str,
        typer.Option(
            metavar="spi|sim|replay:FILE|lsl:NAME",
            help="The board, the simulator, a recording played into the simulated chip, or an "
            "amplifier's LSL stream. Plain lsl takes the only stream that there is.",
        ),
    ] = "spi",
    leads: LeadsOption = None,
    unit: UnitOption = None,
    publish: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="Where to publish; usually tcp://127.0.0.1:5555."),
    ] = None,
    control: ControlOption = None,
    data_dir: DataDirOption = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this much signal.")
    ] = None,
    speed: Annotated[
        str, typer.Option(metavar="N|max", help="Times real time; only for sim and replay.")
    ] = "1",
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="The subject of the first study.")
    ] = None,
    keys: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Admit only the keys allowed in this key folder."),
    ] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Serve beyond loopback without keys.")
    ] = False,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Acquire, record, average and publish, until Ctrl-C or the end of the signal."""
    from hrecg_daemon.daemon.signals import StopSignals

    stop = StopSignals()  # Before the slow imports, so that an early Ctrl-C is heard.

    from hrecg_daemon.assembly.load import users_choices
    from hrecg_daemon.daemon import service
    from hrecg_daemon.sources.choosing import Request, prepared

    times_real_time = _parse_speed(speed)
    options = {
        "net.publish": publish,
        "net.control": control,
        "net.keys": keys,
        "net.insecure": insecure or None,
        "study.data_dir": str(data_dir) if data_dir else None,
        "study.subject": subject,
    }
    # Each option is short for a --set, whose value is TOML. JSON writes these values alike.
    option_overrides = [
        f"{key}={json.dumps(value, ensure_ascii=False)}"
        for key, value in options.items()
        if value is not None
    ]
    choices = users_choices(config, profile, [*(overrides or ()), *option_overrides])
    request = Request(source, times_real_time, duration, leads, unit)
    with service.logging_to_stderr(), prepared(request, choices) as (settings, open_source):
        service.run(settings, open_source, stop, real_time=times_real_time == 1)


def _parse_speed(text: str) -> float | None:
    try:
        return None if text.lower() == "max" else float(text)
    except ValueError:
        raise InputError(f"--speed {text} is not allowed. Give a number, or max.") from None


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg run --source sim",
            "hrecg run --source replay:ptbdb/s0303lre --speed max --data-dir studies",
            "hrecg run --source lsl:BioSemi --leads X=EX1-EX2,Y=EX3-EX4,Z=EX5-EX6",
            "hrecg run --source spi --profile 12-lead --subject P-017",
        )
    )(run)
