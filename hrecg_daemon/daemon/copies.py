"""The unit's side of `hrecg study fetch` and `sync`: what it has, and its files piece by piece."""

import os
from pathlib import Path

from hrecg_daemon.disk.files import sha256
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.net.commands import GetInventory, Holding, ReadFile
from hrecg_daemon.net.responder import Reply
from hrecg_daemon.studies import journal, series
from hrecg_daemon.studies.data_dir import DataDir, is_plain_name
from hrecg_daemon.studies.names import AVERAGE, BEATS, CHECKSUMS, REPORT, RESULT
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study

_MOST_BYTES = 40_000_000
"""Only the averages of a day's series are larger. They fit in no reply, and need a sync."""


def _is_regular_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def outputs(stored: ResultFolder) -> Reply:
    """Give what an `--out` folder would hold, with only those journal entries still in force."""
    if stored.alteration_warning:
        raise InputError(stored.alteration_warning)
    finished = (name for name in series.FILES if series.is_whole(stored.folder, Path(name).stem))
    paths = (stored.folder / name for name in (RESULT, AVERAGE, BEATS, *finished))
    return {
        "source": stored.as_parent.model_dump(mode="json", exclude={"path", "parent"}),
        "journal": b"".join(change.line() for change in stored.inheritable_changes()),
        "files": {
            path.name: path.read_bytes()
            for path in paths
            if _is_regular_file(path) and path.stat().st_size < _MOST_BYTES
        },
    }


def inventory(data: DataDir, request: GetInventory) -> list[Reply]:
    """List a page of studies by ID, so that one that comes or goes meanwhile hides no other."""
    remaining = [study for study in data.studies() if study.id > request.after]
    remaining.sort(key=lambda study: study.id)
    return [_holding(study).to_dict() for study in remaining[: request.limit]]


def _holding(study: Study) -> Holding:
    """Describe a study just enough for a client to tell whether its copy is up to date."""
    try:
        if not os.path.lexists(study.folder / CHECKSUMS):
            return Holding(id=study.id)
        changes = journal.read(study.folder).changes
        last = changes[-1].id if changes else None
        return Holding(id=study.id, seal=sha256(study.folder / CHECKSUMS), last_change=last)
    except (HrecgError, OSError) as error:
        return Holding(id=study.id, problem=str(error))


def read_piece(study: Study, request: ReadFile) -> Reply:
    """Read part of a file that the unit wrote. The report is given only of an unchanged study."""
    name = request.name
    sealed = study.checksums()
    if not sealed:
        raise InputError(f"Study {study.id} is not finished, or its {CHECKSUMS} is damaged.")
    path = study.folder / name
    is_first_report = name == REPORT and not journal.read(study.folder).changes
    is_offered = name in sealed or name == CHECKSUMS or is_first_report
    if not (is_offered and is_plain_name(name) and _is_regular_file(path)):
        raise InputError(f"Study {study.id} has no file {name[:80]!r} to give.")
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        file.seek(min(request.offset, size))
        return {"data": file.read(request.count), "size": size}
