"""How the commands that read a study are told which one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hrecg_daemon.model.errors import InputError

if TYPE_CHECKING:
    from hrecg_daemon.studies.data_dir import DataDir

DataDirOption = Annotated[
    Path | None, typer.Option("--data-dir", metavar="DIR", help="Where the studies are kept.")
]
ByOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who makes the change, if not this account.")
]
OnsetOption = Annotated[
    float | None, typer.Option(metavar="MS", help="Set the onset, in ms from the fiducial point.")
]
OffsetOption = Annotated[
    float | None, typer.Option(metavar="MS", help="Set the offset, in ms from the fiducial point.")
]
PhaseOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="That phase's average, not the study's own.")
]
StoredArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study's ID, `latest`, or a result's folder.")
]
StudyArgument = Annotated[str, typer.Argument(metavar="[STUDY]", help="A study's ID, or `latest`.")]


def data_folder(data_dir: Path | None, config: Path | None) -> "DataDir":
    from hrecg_daemon.assembly.load import unit_settings
    from hrecg_daemon.studies.data_dir import DataDir

    return DataDir(unit_settings(config).study, data_dir)


def find_folder(name: str, data_dir: Path | None, config: Path | None) -> Path:
    """Find a study's folder from its path, a file in it, its ID, or `latest`.

    With `--data-dir` or `--config`, a study in the data folder wins over one of the same name in
    the current folder, which may be a fetched copy. With `--data-dir`, an ID or `latest` is looked
    for only there.
    """
    from hrecg_daemon.studies.catalog import STUDY_ID
    from hrecg_daemon.studies.result_folder import holds_result

    path = Path(name)
    exists_locally = holds_result(path) or path.is_file()
    is_bare_name = path.name == name and name != ".."
    if is_bare_name and (data_dir or config or not exists_locally):
        data = data_folder(data_dir, config)
        if holds_result(data.path / name):
            return data.path / name
        if not exists_locally or (data_dir and (name == "latest" or STUDY_ID.match(name))):
            return data.find(name).folder
    if path.is_dir():
        return path
    if path.name in ("result.json", "study.json", "raw.hea", "raw.dat") and path.is_file():
        return path.parent
    raise InputError(f"{name} is not a folder. Name a study's folder, its ID, or `latest`.")


def study_title(study_id: str, subject: str | None) -> str:
    return f"Study {study_id}" + (f", subject {subject}" if subject else "")
