"""`hrecg table`: a cohort's studies and results as tables, and a paragraph for its paper."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hrecg_daemon.cli.common import example, say
from hrecg_daemon.model.errors import InputError

_FOR_PAPER = ("summary", "methods", "figure")
_FILES_SHAPED_BY = {
    "--by": (*_FOR_PAPER, "reproducibility"),
    "--first-visits": _FOR_PAPER,
    "--with-simulated": (*_FOR_PAPER, "reproducibility", "readers", "agreement"),
    "--per-phase": (*_FOR_PAPER, "out"),
}
"""For each flag, the options whose files it changes. Without one of them it is a mistake."""


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg table results --subjects subjects.xlsx --brief --out cohort.csv",
            "hrecg table results --subjects subjects.xlsx --by group --summary groups.csv",
            "hrecg table results --subjects subjects.xlsx --per-phase --summary phases.csv",
            "hrecg table results --subjects subjects.xlsx --reproducibility repeats.csv",
            "hrecg table results --subjects subjects.xlsx --by group --figure groups.svg",
            "hrecg table results --readers readers.csv --agreement agreement.csv",
            "hrecg table results --controls 'C-*' > our-limits.toml",
        )
    )(table)


def _file_option(holds: str, *names: str, suffix: str = "csv|xlsx") -> Any:
    return typer.Option(*names, metavar=f"FILE.{suffix}", help=f"Write {holds} here.")


def table(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="FOLDER...", help="Studies, `analyze --out` results, or folders of them."
        ),
    ],
    subjects: Annotated[
        Path | None,
        typer.Option(
            metavar="SHEET",
            help="Join a CSV or xlsx sheet, by its `recording`, `study` or `subject` column.",
        ),
    ] = None,
    out: Annotated[Path | None, _file_option("a row for each study", "--out", "-o")] = None,
    changes: Annotated[Path | None, _file_option("each subject's change between visits")] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Keep --out and --changes to the main columns.")
    ] = False,
    per_phase: Annotated[
        bool,
        typer.Option("--per-phase", help="Give every phase in the table, summary and figure."),
    ] = False,
    reproducibility: Annotated[
        Path | None, _file_option("how well each measure repeats between two visits")
    ] = None,
    readers: Annotated[Path | None, _file_option("a row for each independent reading")] = None,
    agreement: Annotated[Path | None, _file_option("the agreement of each pair of readers")] = None,
    summary: Annotated[
        Path | None, _file_option("each group's figures, changes and verdicts")
    ] = None,
    methods: Annotated[
        Path | None, _file_option("a paper's methods paragraph", suffix="txt")
    ] = None,
    figure: Annotated[
        Path | None, _file_option("a figure of each measure by group", suffix="svg|pdf|png")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="The groups of the summary and the figure. May be repeated."
        ),
    ] = None,
    first_visits: Annotated[
        bool, typer.Option("--first-visits", help="Summarise only each subject's first visit.")
    ] = False,
    with_simulated: Annotated[
        bool, typer.Option("--with-simulated", help="Summarise simulated studies too, to rehearse.")
    ] = False,
    controls: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID|FOLDER|COLUMN=VALUE",
            help="Print a [criteria] section from these healthy subjects. An ID may hold * and ?. "
            "May be repeated.",
        ),
    ] = None,
    centile: Annotated[
        float, typer.Option(metavar="N", min=50, max=99.9, help="The controls' centile to use.")
    ] = 95,
) -> None:
    """Gather every measure, with markers and reviews applied, for a spreadsheet, R or pandas."""
    from hrecg_daemon.cli.display import progress_bar
    from hrecg_daemon.cohort import documents
    from hrecg_daemon.cohort.gathering import gather
    from hrecg_daemon.cohort.normals import criteria_section

    files = {
        "out": out,
        "changes": changes,
        "reproducibility": reproducibility,
        "readers": readers,
        "agreement": agreement,
        "summary": summary,
        "methods": methods,
        "figure": figure,
    }
    paths = {option: path for option, path in files.items() if path}
    flags = {
        "--by": by,
        "--first-visits": first_visits,
        "--with-simulated": with_simulated,
        "--per-phase": per_phase,
    }
    for flag, given in flags.items():
        if given and not paths.keys() & _FILES_SHAPED_BY[flag]:
            options = ", ".join(f"--{option}" for option in _FILES_SHAPED_BY[flag])
            raise InputError(
                f"Name the summary's file, as in --summary groups.csv. {flag} changes only these: "
                f"{options}."
            )
    if not (paths or controls):
        raise InputError("Name the table's file, as in --out cohort.csv.")
    documents.check_places(paths, subjects)
    with progress_bar("Reading the results") as advance:
        cohort = gather(folders, subjects, advance)
    limits = criteria_section(cohort, controls, centile) if controls else None
    columns = [cohort.column(name) for name in by or ()]
    wanted = documents.Documents(cohort, columns, first_visits, with_simulated, per_phase, brief)
    for line in documents.write(paths, wanted):
        say(line, err=True)
    for note in dict.fromkeys(cohort.notes):
        say(f"Warning: {note}", err=True)
    if limits:
        say(*limits.splitlines())
