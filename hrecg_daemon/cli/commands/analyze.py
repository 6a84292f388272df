"""`hrecg analyze`: recordings and studies through the pipeline."""

from pathlib import Path
from typing import Annotated

import typer

from hrecg_daemon.cli.common import (
    AgeOption,
    ConfigOption,
    DetailsOption,
    JsonOption,
    LeadsOption,
    OperatorOption,
    ProfileOption,
    RateOption,
    SetOption,
    SexOption,
    SubjectOption,
    UnitOption,
    VisitOption,
    example,
    given_details,
    print_json,
    with_details,
)


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg analyze ptbdb/s0303lre --out results",
            "hrecg analyze export.csv --rate 1000 --unit uV --json",
            "hrecg analyze session.bdf --phase balloon@2:00 --phase recovery@3:30",
            "hrecg analyze results --out results-25 --set late_potentials.highpass_hz=25",
        )
    )(analyze)


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Recordings (see `hrecg info`), studies, results, or folders of them.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the result, beats, average and report here."),
    ] = None,
    as_json: JsonOption = False,
    details: DetailsOption = False,
    whole: Annotated[
        bool, typer.Option("--whole", help="Ignore the stop rule, and average to the end.")
    ] = False,
    trend: Annotated[
        bool, typer.Option("--trend", help="Also make successive averages, to the end.")
    ] = False,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="Begin at seconds, m:ss or h:mm:ss."),
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="End there.")] = None,
    phases: Annotated[
        list[str] | None,
        typer.Option(
            "--phase", metavar="NAME@TIME[-TIME]", help="A phase, with any end; repeatable."
        ),
    ] = None,
    phases_from_file: Annotated[
        bool, typer.Option("--phases-from-file", help="Begin one at each of the file's notes.")
    ] = False,
    recordings: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Where the recordings of results have moved to."),
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Draw no report.pdf.")] = False,
    leads: LeadsOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    onset_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="Set the onset by hand, from mid-QRS.")
    ] = None,
    offset_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="Set the offset by hand, from mid-QRS.")
    ] = None,
    subject: SubjectOption = None,
    visit: VisitOption = None,
    age: AgeOption = None,
    sex: SexOption = None,
    operator: OperatorOption = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Files at a time [default: one a core].")
    ] = None,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Measure late potentials and high-frequency QRS in recordings."""
    from hrecg_daemon.cli.batch import as_document, run_batch
    from hrecg_daemon.cli.display import progress_bar, show_result
    from hrecg_daemon.formats.reading.finding import find_inputs
    from hrecg_daemon.formats.reading.times import phases_of, stretch_of
    from hrecg_daemon.model.errors import InputError
    from hrecg_daemon.pipeline.offline import AnalysisJob, choices_of
    from hrecg_daemon.pipeline.reopening import recordings_by_identity
    from hrecg_daemon.review.summary import is_summary
    from hrecg_daemon.studies.names import RESULT, SUMMARY

    choices = choices_of(config, profile, with_details(overrides, details), trend)
    of_subject = given_details(subject=subject, visit=visit, age=age, sex=sex, operator=operator)
    if of_subject and out is None:
        raise InputError(f"--{next(iter(of_subject))} is kept beside the result: give --out too.")
    job = AnalysisJob(
        choices=choices,
        whole=whole,
        report=not no_report,
        leads=leads.split(",") if leads else None,
        rate_hz=rate,
        unit=unit,
        onset_ms=onset_ms,
        offset_ms=offset_ms,
        details=of_subject,
        stretch=stretch_of(start, end),
        phases=phases_of(phases or ()),
        phases_from_file=phases_from_file,
        recordings=recordings_by_identity(recordings) if recordings else None,
    )
    paths = [path for file in files for path in find_inputs(file)]
    joins_batch = out and is_summary(out / SUMMARY) and not (out / RESULT).exists()
    searched_a_folder = files[0].is_dir() and paths != files  # It is a batch, even of one file.
    if len(paths) > 1 or searched_a_folder or joins_batch:
        raise typer.Exit(run_batch(job, paths, out, as_json=as_json, details=details, workers=jobs))

    with progress_bar(f"Analysing {paths[0].name}") as advance:
        outcome = job.run(paths[0], out, advance)
    if as_json:
        print_json(as_document(outcome))
    else:
        show_result(str(paths[0]), outcome, details=details)
