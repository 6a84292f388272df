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
from hrecg_daemon.model.errors import HrecgError, InputError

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
    from hrecg_daemon.analysis.trend.declaration import TREND
    from hrecg_daemon.assembly.markers import markers_key
    from hrecg_daemon.report.draft import draft_of
    from hrecg_daemon.review.editor import Editor
    from hrecg_daemon.review.printing import ensure_report, render, report_path
    from hrecg_daemon.studies.result_folder import ResultFolder
    from hrecg_daemon.studies.series import row_named

    by_hand = onset_ms is not None or offset_ms is not None
    moves_markers = by_hand or automatic
    if by_hand and automatic:
        raise InputError("Give --automatic, or --onset-ms and --offset-ms, but not both.")
    if row and (moves_markers or phase):
        raise InputError("--row only draws that average: leave out the markers and --phase.")
    folder = find_folder(study, data_dir, config)
    whole = ResultFolder(folder)
    series = TREND.name
    if phase and not moves_markers:  # With markers, --phase only says whose they are.
        series, row = row_named(whole.automatic_outcome, phase)
    path = _choose_path(out, report_path(folder, row, series), whole, anonymize)
    settings = _settings(whole, config, with_details(overrides, details), paper)
    if automatic:
        Editor(folder, by).clear_markers(markers_key(analysis, phase))
    if by_hand:
        Editor(folder, by).set_markers(onset_ms, offset_ms, markers_key(analysis, phase))

    stored = ResultFolder(folder, row, series)
    draft = draft_of(stored, settings, anonymize=anonymize)
    content = _render_figure(draft, stored, path, anonymize) if _is_figure(path) else render(draft)
    for problem in stored.problems:
        say(f"Warning: {problem}", err=True)
    _write(path, content, stored, anonymize)
    if moves_markers or _is_same_path(path, report_path(folder)):
        ensure_report(folder, settings)
    if as_json:
        print_json(draft.outcome.result.to_dict())
    else:
        say(path)


def _is_same_path(one: Path, other: Path) -> bool:
    return one.resolve() == other.resolve()


def _choose_path(out: Path | None, own: Path, whole: "ResultFolder", anonymize: bool) -> Path:
    """Choose where to write, and refuse a path that holds someone else's file.

    `own` is where the result's folder keeps this report, and is the default.
    """
    from hrecg_daemon.review.printing import report_path

    path = out or own
    if out and (out.is_dir() or not out.suffix):
        path = out / own.name
    if anonymize and _is_same_path(path, own):
        raise InputError("An anonymized report is a copy: give --out, outside the study.")
    is_studys_own_report = _is_same_path(path, own) and own == report_path(whole.folder)
    if not is_studys_own_report:
        _check_may_overwrite(path, whole)
    return path


def _write(path: Path, content: bytes, stored: "ResultFolder", anonymize: bool) -> None:
    """Write a copy anywhere, but leave the folder's own reports to `review`, which owns them."""
    from hrecg_daemon.disk.files import replacing
    from hrecg_daemon.review.printing import keep_report, report_path

    if not _is_same_path(path, report_path(stored.folder, stored.row, stored.of_series)):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, private=stored.private and not anonymize) as partial:
            partial.write_bytes(content)
        return
    is_kept = keep_report(stored.folder, content, stored.row, stored.of_series)
    # An outdated report is not kept. The study's own is then drawn again, but a row's is not.
    if stored.row and not is_kept:
        raise HrecgError(f"{stored.name} changed while its report was drawn. Ask again.")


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


def _render_figure(draft: "Draft", stored: "ResultFolder", path: Path, anonymize: bool) -> bytes:
    from hrecg_daemon.report.study_figure import render_study_figure

    stamp = "hrecg" if anonymize else _figure_stamp(stored)
    void = stored.review.decision == "void"
    return render_study_figure(draft.outcome, path.suffix, stamp, void=void)


def _figure_stamp(stored: "ResultFolder") -> str:
    """The mark by which a figure is known to be this study's, and may be replaced by a new one."""
    from hrecg_daemon.studies.ownership import digest

    return f"hrecg figure of {digest(stored.source.key)}"


def _check_may_overwrite(path: Path, stored: "ResultFolder") -> None:
    """Refuse a path unless it is free, or holds an earlier figure or report of this study."""
    from hrecg_daemon.report.figure_files import has_stamp
    from hrecg_daemon.studies.names import REPORT
    from hrecg_daemon.studies.ownership import check_file
    from hrecg_daemon.studies.result_folder import ResultFolder, holds_result

    if _is_figure(path):
        check_file(path, stored.name, lambda path: has_stamp(path, _figure_stamp(stored)))
        return
    if path.suffix.lower() != ".pdf":
        raise InputError(
            f"{path} is no name for a PDF. End it in .pdf, or for a figure in .svg or .png."
        )
    if path.name == REPORT and holds_result(path.parent):
        holder = ResultFolder(path.parent).name
        raise InputError(f"{path} is kept for the report of {holder}. Give another --out.")
    check_file(path, stored.name, stored.is_own_report)


def register(app: typer.Typer) -> None:
    examples = (
        "hrecg report latest --paper Letter",
        "hrecg report latest --offset-ms 72",
        "hrecg report latest --out figure.svg",
    )
    app.command(epilog=example(*examples))(report)
