"""`hrecg report`: draw a result's PDF again, with other markers if need be."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    DetailsOption,
    JsonOption,
    SetOption,
    example,
    print_json,
    say,
    with_details,
)
from hrecg_daemon.cli.study_folders import (
    ByOption,
    DataDirOption,
    OffsetOption,
    OnsetOption,
    PhaseOption,
    StoredArgument,
    find_folder,
)
from hrecg_daemon.model.errors import InputError

if TYPE_CHECKING:
    from hrecg_daemon.report.draft import Draft
    from hrecg_daemon.settings.report import ReportSettings
    from hrecg_daemon.studies.result_folder import ResultFolder


def report(
    study: StoredArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="The PDF; by default, beside the result. A name that ends in .svg or .png gives "
            "a figure of the filtered QRS instead, with any phases overlaid.",
        ),
    ] = None,
    onset_ms: OnsetOption = None,
    offset_ms: OffsetOption = None,
    automatic: Annotated[
        bool, typer.Option("--automatic", help="Discard the markers that were set by hand.")
    ] = False,
    analysis: Annotated[
        str, typer.Option(metavar="NAME", help="Whose markers: late_potentials or p_wave.")
    ] = "late_potentials",
    by: ByOption = None,
    phase: PhaseOption = None,
    row: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Draw this average of the trend instead.")
    ] = None,
    anonymize: Annotated[
        bool, typer.Option("--anonymize", help="Leave out the subject, names and dates.")
    ] = False,
    paper: Annotated[str | None, typer.Option(metavar="A4|Letter", help="Page size.")] = None,
    data_dir: DataDirOption = None,
    config: ConfigOption = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
    details: DetailsOption = False,
) -> None:
    """Draw the PDF report again. Markers set by hand are kept beside the automatic ones."""
    from hrecg_daemon.analysis.registry import SERIES
    from hrecg_daemon.assembly.markers import key_of
    from hrecg_daemon.disk.files import replacing
    from hrecg_daemon.report.draft import draft_of
    from hrecg_daemon.review.editor import Editor
    from hrecg_daemon.review.printing import current_report, keep_report, render
    from hrecg_daemon.studies.names import REPORT
    from hrecg_daemon.studies.result_folder import ResultFolder
    from hrecg_daemon.studies.series import row_named

    by_hand = onset_ms is not None or offset_ms is not None
    if by_hand and automatic:
        raise InputError("Give --automatic, or --onset-ms and --offset-ms, but not both.")
    if row and (by_hand or automatic or phase):
        raise InputError("--row only draws that average: leave out the markers and --phase.")
    folder = find_folder(study, data_dir, config)
    found, series = ResultFolder(folder), SERIES[0].name
    if phase and not (by_hand or automatic):
        series, row = row_named(found.automatic, phase)
    own = folder / (f"{series}-{row}.pdf" if row else REPORT)
    path = own if not out else out / own.name if out.is_dir() or not out.suffix else out
    elsewhere = path.resolve() != (folder / REPORT).resolve()
    if anonymize and path.resolve() == own.resolve():
        raise InputError("An anonymized report is a copy: give --out, outside the study.")
    if elsewhere or row:
        _check_place(path, found)
    settings = _settings(found, config, with_details(overrides, details), paper)
    if automatic:
        Editor(folder, by).clear_markers(key_of(analysis, phase))
    if by_hand:
        Editor(folder, by).set_markers(onset_ms, offset_ms, key_of(analysis, phase))

    found = ResultFolder(folder, row, series)
    draft = draft_of(found, settings, anonymize=anonymize)
    content = _figure(draft, found, path, anonymize) if _is_figure(path) else render(draft)
    for problem in found.problems:
        say(f"Warning: {problem}", err=True)
    if elsewhere:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, private=found.private and not anonymize) as partial:
            partial.write_bytes(content)
    else:
        keep_report(folder, content)
    if by_hand or automatic or not elsewhere:
        current_report(folder, settings)
    if as_json:
        print_json(draft.outcome.result.to_dict())
    else:
        say(path)


def _settings(
    stored: "ResultFolder", config: Path | None, overrides: list[str], paper: str | None
) -> "ReportSettings":
    """The report's settings as the result has them, with whatever is asked for now."""
    from hrecg_daemon.assembly.load import load_settings
    from hrecg_daemon.report.draft import settings_of

    if paper:
        overrides = [*overrides, f"report.paper={paper.capitalize()}"]
    base = {"report": settings_of(stored).model_dump()}
    return load_settings(config, overrides=overrides, base=base).report


def _is_figure(path: Path) -> bool:
    return path.suffix.lower() in (".svg", ".png")


def _figure(draft: "Draft", stored: "ResultFolder", path: Path, anonymize: bool) -> bytes:
    from hrecg_daemon.report.study_figure import render_study_figure

    stamp = "hrecg" if anonymize else _figure_stamp(stored)
    void = stored.review.decision == "void"
    return render_study_figure(draft.outcome, path.suffix, stamp, void=void)


def _figure_stamp(stored: "ResultFolder") -> str:
    """The mark by which a figure is known to be this study's, and may be replaced by a new one."""
    from hrecg_daemon.studies.ownership import digest

    return f"hrecg figure of {digest(stored.source.key)}"


def _check_place(path: Path, found: "ResultFolder") -> None:
    from hrecg_daemon.report.figure_files import has_stamp
    from hrecg_daemon.studies.names import REPORT
    from hrecg_daemon.studies.ownership import check_file
    from hrecg_daemon.studies.result_folder import ResultFolder, holds_result

    if _is_figure(path):
        check_file(path, found.name, lambda path: has_stamp(path, _figure_stamp(found)))
        return
    if path.suffix.lower() != ".pdf":
        raise InputError(
            f"{path} is no name for a PDF. End it in .pdf, or for a figure in .svg or .png."
        )
    if path.name == REPORT and holds_result(path.parent):
        holder = ResultFolder(path.parent).name
        raise InputError(f"{path} is kept for the report of {holder}. Give another --out.")
    check_file(path, found.name, found.is_own_report)


def register(app: typer.Typer) -> None:
    examples = (
        "hrecg report latest --paper Letter",
        "hrecg report latest --offset-ms 72",
        "hrecg report latest --out figure.svg",
    )
    app.command(epilog=example(*examples))(report)
