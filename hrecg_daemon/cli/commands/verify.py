"""`hrecg verify`: the standards' requirements, tested under the user's own settings."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    JsonOption,
    ProfileOption,
    SetOption,
    example,
    print_json,
)

DEFAULT_OUT = Path("hrecg-verify")
PLOT = "dc-modes.png"


def register(app: typer.Typer) -> None:
    app.command(epilog=example("hrecg verify", "hrecg verify --config my.toml --json"))(verify)


def verify(
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help=f"Where {PLOT} goes [default: {DEFAULT_OUT}; none with --json]."
        ),
    ] = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Test the settings against the standards, on the simulated chip. Exits 1 on a failure."""
    from hrecg_daemon.assembly.load import load_settings
    from hrecg_daemon.cli.display import console, progress_bar, table
    from hrecg_daemon.verification.amplifier import PulseTests, response_checks
    from hrecg_daemon.verification.averaging import averaging_checks
    from hrecg_daemon.verification.check import TASK_FORCE
    from hrecg_daemon.verification.mains import mains_checks

    settings = load_settings(config, profile=profile, overrides=overrides or ())
    with progress_bar("Verifying") as advance:
        checks = list(response_checks(settings))
        advance(1, 3)
        pulses = PulseTests(settings)
        checks += pulses.checks()
        advance(2, 3)
        checks += [*averaging_checks(settings), *mains_checks(settings)]
    checks.sort(key=lambda check: check.source != TASK_FORCE)  # The standard's come first.
    failed = [check.name for check in checks if check.passed is False]

    folder = out or DEFAULT_OUT
    if out or not as_json:
        from hrecg_daemon.report.dc_modes import write_dc_plot

        folder.mkdir(parents=True, exist_ok=True)
        write_dc_plot(folder / PLOT, *pulses.st_segments())
    if as_json:
        print_json({"passed": not failed, "checks": [asdict(check) for check in checks]})
    else:
        words = {True: "pass", False: "FAIL", None: "not judged"}
        rows = (
            [
                check.source,
                check.name,
                check.limit,
                "-" if check.measured is None else f"{check.measured:.4g}",
                check.unit,
                words[check.passed],
            ]
            for check in checks
        )
        console().print(table(["Source", "Requirement", "Limit", "Measured", "Unit", ""], rows))
        console().print(
            f"\nNot met: {'; '.join(failed)}." if failed else "\nEvery requirement is met."
        )
        console().print(
            f"This tests the software on a simulated chip, not a board. See {folder / PLOT}."
        )
    raise typer.Exit(1 if failed else 0)
