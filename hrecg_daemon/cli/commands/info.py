"""`hrecg info`: how a file or a live stream is understood, before anything is measured."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    JsonOption,
    LeadsOption,
    ProfileOption,
    RateOption,
    SetOption,
    UnitOption,
    complain,
    example,
    print_json,
    say,
)
from hrecg_daemon.model.errors import InputError

if TYPE_CHECKING:
    from hrecg_daemon.formats.reading.overview import Overview
    from hrecg_daemon.settings.service import LslSettings
    from hrecg_daemon.sources.lsl.understanding import Wishes

_NOTES_SHOWN = 50


def register(app: typer.Typer) -> None:
    examples = (
        "hrecg info export.txt",
        "hrecg info session.bdf --leads X=EXG1,Y=EXG2,Z=EXG3",
        "hrecg info lsl",
        "hrecg info lsl:BioSemi --leads X=EX1-EX2,Y=EX3-EX4,Z=EX5-EX6",
    )
    app.command(epilog=example(*examples))(info)


def info(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Recordings, studies, or folders of them. lsl lists the live streams, and "
            "lsl:NAME is one of those.",
        ),
    ],
    leads: LeadsOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    profile: ProfileOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Show how a recording is read, and which leads would be analysed."""
    from hrecg_daemon.formats.reading.finding import find_recordings
    from hrecg_daemon.formats.reading.overview import overview_of
    from hrecg_daemon.formats.reading.recording import OpenFile

    streams = [name for name in files if name.partition(":")[0] == "lsl"]
    paths = [path for name in files if name not in streams for path in find_recordings(Path(name))]
    status = 0
    for path in paths:
        try:
            overview = overview_of(OpenFile(path, profile, leads, rate, unit))
        except InputError as error:
            complain(error)
            status = error.exit_status
            continue
        if as_json:
            print_json({"file": str(path), **overview.to_dict()})
        else:
            _show(str(path), overview, {"Length": _length(overview)})
    for name in streams:
        from hrecg_daemon.assembly.load import load_settings
        from hrecg_daemon.sources.lsl.understanding import Wishes

        settings = load_settings(config, profile=profile, overrides=overrides or ()).lsl
        if name == "lsl":
            _list_streams(settings, Wishes(leads, profile, unit), as_json)
        else:
            _describe_stream(name, settings, Wishes(leads, profile, unit), as_json)
    raise typer.Exit(status)


def _list_streams(settings: "LslSettings", wishes: "Wishes", as_json: bool) -> None:
    from hrecg_daemon.sources.lsl.overview import list_streams

    streams, where = list_streams(settings, wishes)
    if as_json:
        print_json({"streams": [stream.to_dict() for stream in streams]})
        return
    if not streams:
        say(
            f"No LSL stream was found on {where}. Start the amplifier's connector. If that runs on "
            "another machine, name the machine in the setting lsl.hosts."
        )
    for stream in streams:
        pace = f"at {stream.sample_rate_hz:g} Hz" if stream.sample_rate_hz else "of events"
        channels = f"{stream.channel_count} channel{'' if stream.channel_count == 1 else 's'}"
        if stream.fit:
            remark = stream.advice or f"Its leads are {', '.join(stream.leads)}."
            verdict = f"Fit. {remark}"
        else:
            verdict = f"Not fit. {stream.problem}"
        say(f"lsl:{stream.name}", f"  {channels} {pace}, from {stream.host}", f"  {verdict}")


def _describe_stream(name: str, settings: "LslSettings", wishes: "Wishes", as_json: bool) -> None:
    from hrecg_daemon.sources.lsl.overview import describe_stream

    summary, overview = describe_stream(name.removeprefix("lsl:"), settings, wishes)
    if as_json:
        print_json({"file": name, **overview.to_dict(), **summary.to_dict()})
    else:
        _show(name, overview, {"Sent by": summary.host})


def _length(overview: "Overview") -> str:
    if frames := overview.frames:
        counts = f"{frames['total']} frames, {frames['lost']} of them lost"
        return f"{overview.duration_s:.1f} s: {counts}"
    return f"about {overview.duration_s:.0f} s"


def _show(title: str, overview: "Overview", own_facts: dict[str, object]) -> None:
    """Print the facts, channels, notes and warnings of a file or a stream."""
    from hrecg_daemon.cli.display import console, table

    facts = own_facts | {"Recorded": overview.recorded, "Age": overview.age, "Sex": overview.sex}
    say(
        title,
        f"Format: {overview.format}",
        f"Origin: {overview.origin or 'not known'}",
        *(f"{name}: {fact}" for name, fact in facts.items() if fact is not None),
    )
    header = ("Channel", "Label", "Hz", "Unit", "µV per value", "Lead", "Stated filters")
    rows = [
        (
            str(channel.number),
            channel.label,
            f"{channel.rate_hz:g}",
            channel.unit or "none",
            f"{channel.uv_per_value:g}" if channel.uv_per_value else "",
            channel.lead or "",
            ", ".join(channel.filters),
        )
        for channel in overview.channels
    ]
    console().print(table(header, rows))
    lines = [f"Phase from {phase.start_s:.1f} s: {phase.name}" for phase in overview.phases]
    for note in overview.notes[:_NOTES_SHOWN]:
        lines.append(f"Note at {note.time_s:.1f} s: {note.text}")
        if note.duration_s:
            lines.append(f"  It lasts {note.duration_s:g} s.")
    if more := len(overview.notes[_NOTES_SHOWN:]):
        lines.append(f"There are {more} more notes, which --json gives.")
    lines += [f"Warning: {warning}" for warning in overview.warnings]
    if overview.prefiltering:
        lines.append(f"The leads have been through {overview.prefiltering}: there is no verdict.")
    if overview.problem:
        lines.append(f"It cannot be analysed as it is. {overview.problem}")
    else:
        lines.append(f"Leads that would be analysed: {', '.join(overview.leads)}")
    say(*lines, "")
