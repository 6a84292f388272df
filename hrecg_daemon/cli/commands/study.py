"""`hrecg study`: control a running daemon, and look after stored studies."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

import typer

from hrecg_daemon.cli.commands import study_copies, study_records
from hrecg_daemon.cli.common import (
    AgeOption,
    ConfigOption,
    JsonOption,
    OperatorOption,
    SexOption,
    SubjectOption,
    VisitOption,
    example,
    print_json,
    say,
)
from hrecg_daemon.cli.remote import ControlOption, KeysOption, connect


def start(
    subject: SubjectOption = None,
    visit: VisitOption = None,
    age: AgeOption = None,
    sex: SexOption = None,
    operator: OperatorOption = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Begin a study, and print its ID."""
    details = study_records.typed_details(subject, visit, age, sex, operator)
    _print_id(connect(None, control, keys, config).start(**details), as_json)


def stop(
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """End the study, and print its ID."""
    _print_id(connect(None, control, keys, config).stop(), as_json)


def note(
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
) -> None:
    """Add a note to the study, at the present moment."""
    connect(None, control, keys, config).note(text)


def phase(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Begin a phase of the study now. It lasts until the next, and has an average of its own."""
    begun = connect(None, control, keys, config).phase(name)
    if as_json:
        print_json({"phase": begun.name, "start_s": begun.start_s})
    else:
        say(f'Phase "{begun.name}" begins at {begun.start_s:.1f} s.')


def impedance(
    wires: Annotated[
        bool,
        typer.Option(
            "--wires", help="The wires are all joined: store their resistance. Do this once, first."
        ),
    ] = False,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the electrodes' contact, between studies. The next study keeps the figures."""
    from hrecg_daemon.report import wording

    unit = connect(None, control, keys, config)
    if wires:
        document = unit.request("impedance", wires=True)
        each = ", ".join(f"{name} {kohm:.1f}" for name, kohm in document["wires_kohm"].items())
        words = f"Stored the wires' resistance: {each} kΩ."
    else:
        contacts = unit.impedance()
        document = asdict(contacts)
        words = wording.impedance(contacts)
    if as_json:
        print_json(document)
    else:
        say(words)


def new_template(
    control: ControlOption = None, keys: KeysOption = None, config: ConfigOption = None
) -> None:
    """Discard the average, and learn the beat's shape again."""
    connect(None, control, keys, config).new_template()


def status(
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the daemon is doing."""
    from hrecg_daemon.cli.dashboard import dashboard
    from hrecg_daemon.cli.display import console

    unit = connect(None, control, keys, config)
    now = unit.status()
    if as_json:
        print_json(now.to_dict())
    else:
        latest = unit.snapshot()
        console().print(dashboard(now, now.own(latest.phase_average or latest.average)))


def _print_id(study_id: str, as_json: bool) -> None:
    if as_json:
        print_json({"study": study_id})
    else:
        say(study_id)


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        no_args_is_help=True,
        rich_markup_mode=None,
        epilog=example("hrecg study start --subject P-017", "hrecg study stop", "hrecg study show"),
    )
    commands: list[tuple[str, Callable[..., None], str]] = [
        ("start", start, "--subject P-017 --visit baseline --age 61 --sex f"),
        ("stop", stop, "--control bed-1.local"),
        ("status", status, "--json"),
        ("note", note, '"Subject coughed"'),
        ("phase", phase, '"balloon up"'),
        ("impedance", impedance, "--control bed-1.local"),
        ("new-template", new_template, "--control bed-1.local"),
        ("list", study_records.list_studies, "--data-dir studies"),
        ("show", study_records.show, "latest --data-dir studies"),
        ("edit", study_records.edit, "latest --subject P-018 --data-dir studies"),
        ("review", study_records.review, 'latest accepted --by "reader A" --data-dir studies'),
        ("fetch", study_copies.fetch, "latest --control bed-1.local --out results"),
        ("sync", study_copies.sync, "--control bed-1.local --data-dir studies"),
    ]
    for name, command, arguments in commands:
        group.command(name, epilog=example(f"hrecg study {name} {arguments}"))(command)
    app.add_typer(group, name="study", help="Control a daemon; list, correct and copy its studies.")
