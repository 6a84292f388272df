"""`hrecg doctor`: checks the host, the wiring and the chip."""

import textwrap
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    JsonOption,
    ProfileOption,
    SetOption,
    example,
    print_json,
    say,
)

if TYPE_CHECKING:
    from hrecg_daemon.acquisition.self_test import Check

_LINE_WIDTH = 100
_NAME_WIDTH = 15


class Hardware(StrEnum):
    SPI = "spi"
    SIM = "sim"


def register(app: typer.Typer) -> None:
    epilog = example("hrecg doctor", "hrecg doctor --source sim --set sim.defect=no-drdy")
    app.command(epilog=epilog)(doctor)


def doctor(
    source: Annotated[Hardware, typer.Option(help="The board, or the simulator.")] = Hardware.SPI,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Check the host, the wiring and the chip, in half a minute or more. Exits 1 on a failure."""
    import os
    import platform
    from dataclasses import asdict

    from hrecg_daemon.acquisition.doctor import diagnose
    from hrecg_daemon.assembly.load import load_settings
    from hrecg_daemon.model.version import VERSION
    from hrecg_daemon.settings.installed import SERVICE_CONFIG, own_or_services
    from hrecg_daemon.sources.opening import plan

    if source is Hardware.SPI and config is None and os.access(SERVICE_CONFIG, os.R_OK):
        config = SERVICE_CONFIG
        typer.echo(f"Using the service's settings, {config}.", err=True)
    settings = load_settings(config, profile=profile, overrides=overrides or ())
    studies = own_or_services(settings.study.data_dir.expanduser(), "studies")
    checks = []
    job = plan("spi" if source is Hardware.SPI else "sim", settings)
    for check in diagnose(job, settings.averaging, studies):
        checks.append(check)
        if not as_json:
            _say_check(check)
    failed = [check.name for check in checks if not check.passed]
    if as_json:
        print_json(
            {
                "passed": not failed,
                "checks": [{"passed": check.passed, **asdict(check)} for check in checks],
                "source": source.value,
                "version": VERSION,
                "python": platform.python_version(),
                "platform": platform.platform(),
                "settings": settings.model_dump(mode="json", include={"chip", "pi"}),
            }
        )
    else:
        say(f"\nFailed: {', '.join(failed)}." if failed else "\nEvery check passed.")
    raise typer.Exit(1 if failed else 0)


def _say_check(check: "Check") -> None:
    """Print a check's verdict, name and finding, with any cure wrapped under the finding."""
    verdict = "pass" if check.passed else "FAIL"
    if check.only_warns:
        verdict = "warn"
    indent = " " * (len("pass  ") + _NAME_WIDTH)
    cure = [indent + line for line in textwrap.wrap(check.cure or "", _LINE_WIDTH - len(indent))]
    say(f"{verdict}  {check.name:{_NAME_WIDTH}}{check.found}", *cure)
