"""`hrecg study fetch` and `sync`: from a unit to this machine."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hrecg_daemon.cli.common import ConfigOption, JsonOption, complain, print_json, say
from hrecg_daemon.cli.remote import ControlOption, KeysOption, connect
from hrecg_daemon.cli.study_folders import DataDirOption, StudyArgument, data_folder


def fetch(
    study: StudyArgument = "latest",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to; by default, a folder of its ID.")
    ] = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
) -> None:
    """Copy a study's result and report from a daemon, and print where they are."""
    from hrecg_daemon.review.fetching import fetch as fetch_into

    say(fetch_into(connect(None, control, keys, config), study, out))


def sync(
    control: ControlOption = None,
    data_dir: DataDirOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy a unit's finished studies, whole, into the data folder. It needs an operator's key."""
    from hrecg_daemon.cli.display import progress_bar
    from hrecg_daemon.review import sync as copying

    unit = connect(None, control, keys, config)
    data = data_folder(data_dir, config)
    held = copying.holdings(unit)
    data.make()
    if warning := data.privacy_warning():
        complain(warning)
    done: list[copying.Synced] = []
    with progress_bar("Syncing") as advance:

        def progress(name: str, copied: int, size: int) -> None:
            advance(len(done), len(held), f"{name}: {copied / 1e6:.0f} of {size / 1e6:.0f} MB")

        for study in copying.sync(unit, held, data.path, progress):
            done.append(study)
    counts = Counter(study.state for study in done)
    if as_json:
        print_json([asdict(study) for study in done])
    else:
        news = [f"{study.state:<10} {study.id}" for study in done if study.state != "unchanged"]
        totals = ", ".join(f"{count} {state}" for state, count in counts.items())
        say(*news, f"{data.path}: {totals or 'the unit has no studies'}.")
    for study in done:
        if study.problem:
            complain(f"Study {study.id}: {study.problem}")
    if counts["failed"]:
        raise typer.Exit(1)
