"""`hrecg export`: a study in the formats of other programs."""

import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.cli.common import ConfigOption, JsonOption, complain, example, print_json, say
from hrecg_daemon.cli.study_folders import DataDirOption, find_folder
from hrecg_daemon.model.errors import InputError

if TYPE_CHECKING:
    from hrecg_daemon.formats.protocol import Writer

_FORMAT_HELP = (
    "bdf, csv, dicom (32 bits), dicom16 (for older archives) or dicom-pdf (the report). "
    "By default that of --out, or bdf."
)


def export(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study's folder, its ID, or `latest`.")
    ],
    kind: Annotated[
        str | None, typer.Option("--format", metavar="FORMAT", help=_FORMAT_HELP)
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="PATH", help="The file, or a folder for it.")
    ] = Path(),
    anonymize: Annotated[
        bool, typer.Option("--anonymize", help="Leave out names, dates, notes and details.")
    ] = False,
    data_dir: DataDirOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a study as BDF+, DICOM or CSV, with its annotations."""
    from hrecg_daemon.formats.exporting.export import export_study
    from hrecg_daemon.studies.result_folder import ResultFolder

    is_folder = out.is_dir() or not out.suffix
    writer = _choose_writer(kind, None if is_folder else out)
    folder = find_folder(study, data_dir, config)
    if is_folder:
        # A study's ID tells its date and time, so an anonymized file gets a random name.
        name = f"ecg-{secrets.token_hex(4)}" if anonymize else folder.resolve().name
        out = out / f"{name}{writer.tag}{writer.suffix}"

    def report() -> bytes:
        from hrecg_daemon.report.draft import draft_of
        from hrecg_daemon.report.pdf import render

        return render(draft_of(ResultFolder(folder), anonymize=anonymize))

    warnings: list[str] = []
    written = export_study(
        folder, out, writer.name, anonymize=anonymize, report=report, tell=warnings.append
    )
    for warning in warnings:
        complain(warning)
    if as_json:
        print_json({"files": list(map(str, written)), "warnings": warnings})
    else:
        say(*written)


def _choose_writer(kind: str | None, file: Path | None) -> "Writer":
    """Choose the writer by --format, or else by the file's suffix. The two must agree."""
    from hrecg_daemon.formats.registry import WRITERS
    from hrecg_daemon.settings.explain import refusal

    named = {name: writer for writer in WRITERS for name in (writer.name, *writer.aliases)}
    implied = named.get(file.suffix[1:].lower()) if file else WRITERS[0]
    if kind is None:
        if implied is None:
            suffixes = ", ".join(dict.fromkeys(writer.suffix for writer in WRITERS))
            raise InputError(f"{file} ends in none of {suffixes}. Rename it, or give --format.")
        return implied
    if (writer := named.get(kind.lower())) is None:
        raise InputError(refusal("--format", kind, [writer.name for writer in WRITERS]))
    if file and implied and implied.suffix != writer.suffix:
        raise InputError(f"{file} is no name for --format {kind}. End it in {writer.suffix}.")
    return writer


def register(app: typer.Typer) -> None:
    examples = (
        "hrecg export latest --out study.bdf",
        "hrecg export latest --format dicom --anonymize",
        "hrecg export latest --format dicom-pdf",
    )
    app.command(epilog=example(*examples))(export)
