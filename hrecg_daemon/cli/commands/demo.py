"""`hrecg demo`: a simulated patient through chip, driver and pipeline."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    DetailsOption,
    JsonOption,
    ProfileOption,
    SetOption,
    example,
    print_json,
    say,
    with_details,
)
from hrecg_daemon.model.errors import InputError

if TYPE_CHECKING:
    from hrecg_daemon.assembly.outcome import Event, Outcome
    from hrecg_daemon.assembly.settings import Settings

DEFAULT_OUT = Path("hrecg-demo")
PICTURE = "filtered-qrs.png"
_IDENTITY_PREFIX = "demo-"
"""How a demo's result is told from a real one, which a demo must never replace."""
_PATIENCE = 3
"""How many times the wanted beats are simulated before giving up, where few beats pass."""
_PROGRESS_STEP_S = 2
"""The progress bar moves once for so much simulated signal."""


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg demo",
            "hrecg demo --set patient.late_potential_uv=0",
            "hrecg demo --view",
            "hrecg demo --recordings examples",
            "hrecg demo --stream Rehearsal",
        )
    )(demo)


def demo(
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help=f"Where the files go [default: {DEFAULT_OUT}; none with --json]."
        ),
    ] = None,
    as_json: JsonOption = False,
    details: DetailsOption = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Draw no report.pdf.")] = False,
    recordings: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Instead, write six simulated studies here, to try."),
    ] = None,
    stream: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Instead, send the patient as an amplifier's LSL stream, until Ctrl-C.",
        ),
    ] = None,
    view: Annotated[
        bool, typer.Option("--view", help="Show it live in a browser instead, until Ctrl-C.")
    ] = False,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="The page's port, for --view.")
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="With --view, only print the page's address.")
    ] = False,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Find the late potentials of a simulated patient. Needs no hardware."""
    from hrecg_daemon.assembly.load import settle, settle_for_board, users_choices

    overrides = with_details(overrides, details)
    if stream is not None:
        if view or as_json or out or recordings:
            raise InputError("--stream only sends: leave out --view, --json, --out, --recordings.")
        _send_stream(stream, settle(users_choices(config, profile, overrides)))
        return
    if recordings is not None:
        from hrecg_daemon.cli.demo_studies import write_cohort

        if view or as_json or out:
            raise InputError("--recordings only writes studies: leave out --view, --json, --out.")
        write_cohort(recordings, users_choices(config, profile, overrides))
        return
    if view:
        from hrecg_daemon.cli.demo_view import run_demo_view

        if as_json:
            raise InputError("--view shows a page and prints no result: leave out --json.")
        run_demo_view(config, profile, overrides, out, port, not no_browser)
        return

    from hrecg_daemon.cli.display import console, show_result
    from hrecg_daemon.review.printing import ensure_report

    choices = users_choices(config, profile, overrides)
    settings = settle_for_board(choices)
    if as_json and out is None:  # No files are wanted.
        print_json(_simulate(settings, None).result.to_dict())
        return

    from hrecg_daemon.report.picture import write_picture

    out = out or DEFAULT_OUT
    outcome = _simulate_into(out, settings)
    write_picture(out / PICTURE, outcome)
    if not no_report:
        ensure_report(out)
    if as_json:
        print_json(outcome.result.to_dict())
        return
    show_result(_heading_with_truth(settings), outcome, details=details)
    console().print(f"The picture is {out / PICTURE}, beside the result's other files.")


def _send_stream(name: str, settings: "Settings") -> None:
    from hrecg_daemon.daemon.signals import StopSignals
    from hrecg_daemon.sources.lsl import rehearsal

    if not (name.strip() and name.isprintable()):
        raise InputError("--stream needs a name for the stream, such as Rehearsal.")
    stop = StopSignals()

    def announce() -> None:
        say(
            f"{_heading_with_truth(settings)}.",
            f'It is being sent as the LSL stream "{name}", until Ctrl-C. In another terminal, run:',
            f'  hrecg run --source "lsl:{name}" --leads {rehearsal.LEADS}',
        )

    rehearsal.send_patient(name, settings, announce, lambda: stop.wanted)


def _may_replace(out: Path) -> bool:
    """Tell whether a folder holds an earlier demo that nobody has marked or reviewed."""
    from hrecg_daemon.studies import journal
    from hrecg_daemon.studies.ownership import read_source

    changes = journal.read(out).changes if out.is_dir() else []
    holder = read_source(out)
    if any(change.kind != "analysed" for change in changes):
        return False
    if holder is None:  # An earlier release's demo does not say what it is.
        return (out / PICTURE).exists()
    return holder.identity.startswith(_IDENTITY_PREFIX)


def _simulate_into(out: Path, settings: "Settings") -> "Outcome":
    from hrecg_daemon.review.result_writer import writing_result
    from hrecg_daemon.studies.ownership import Source, digest

    identity = _IDENTITY_PREFIX + digest(settings.patient.model_dump_json())
    source = Source(
        identity=identity,
        name="Simulated patient",
        paper=settings.report.paper,
        report_details=settings.report.details,
    )
    with writing_result(out, source, replace_any=_may_replace(out)) as writer:
        return writer.save(_simulate(settings, writer.add))


def _simulate(settings: "Settings", keep: "Callable[[Event], None] | None") -> "Outcome":
    from hrecg_daemon.cli.display import progress_bar
    from hrecg_daemon.pipeline.offline import process
    from hrecg_daemon.pipeline.pipeline import Pipeline
    from hrecg_daemon.report.wording import figure
    from hrecg_daemon.sources.opening import simulate

    rule = settings.averaging
    beats = max(_PATIENCE * rule.min_beats, 1.2 * rule.max_beats)  # A fifth more, for rejections.
    recording = simulate(settings, duration_s=beats * 60 / settings.patient.heart_rate_bpm)
    with progress_bar("Averaging") as advance:
        shown_s = 0

        def show(pipeline: Pipeline, frames: int) -> None:
            nonlocal shown_s
            if frames / recording.info.rate_hz < shown_s + _PROGRESS_STEP_S:
                return
            shown_s += _PROGRESS_STEP_S
            status = pipeline.summary.status()
            done = status.beats.accepted
            # Noise falls as 1/√beats, which tells how many the target will take.
            needed = done * ((status.noise_uv or 0) / rule.target_noise_uv) ** 2
            total = min(max(rule.min_beats, needed), rule.max_beats)
            advance(done, total, f"{done} beats, noise {figure(status.noise_uv, 2, 'µV')}")

        return process(recording, settings, progress=show, keep=keep)


def _heading_with_truth(settings: "Settings") -> str:
    """Say what the simulated patient truly has, to set beside what was measured."""
    from firmware_sim.patient import Patient

    spec = settings.patient.spec()
    finding = "no late potential"
    if spec.late_potential_uv and not spec.paced:  # A paced beat is simulated without one.
        finding = f"a {spec.late_potential_uv:g} µV late potential"
    true_ms = Patient(spec).filtered_qrs_ms
    return f"Simulated patient with {finding} (true filtered QRS: {true_ms:g} ms)"
