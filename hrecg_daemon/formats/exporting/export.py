"""Gathers a study for export, and hands it to the writer of a format."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.formats.exporting.contents import Contents
from hrecg_daemon.formats.exporting.gathering import annotations_of
from hrecg_daemon.formats.exporting.identity import identity_of
from hrecg_daemon.formats.registry import WRITERS
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.names import RESULT
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import is_study

_log = logging.getLogger(__name__)


def export_study(
    folder: Path,
    path: Path,
    kind: str,
    *,
    anonymize: bool = False,
    report: Callable[[], bytes] | None = None,
    tell: Callable[[str], None] = _log.warning,
) -> list[Path]:
    """Write a study to `path` with the writer named `kind`, and return the files written.

    `anonymize` leaves out every name, date and note, and the subject's details. A study that is
    still recording is exported as far as it has come. `report` and `tell` are as in `Contents`.
    """
    stored = ResultFolder(folder)
    if (study := stored.study) is None:
        raise InputError(f"{folder} is not a study. `hrecg study list` shows them.")
    if is_study(path.parent):
        raise InputError(f"{path.parent} is a study, whose files are sealed. Export elsewhere.")
    info = study.provenance().info
    if not (folder / raw.DATA).is_file() or not (frames := study.frames):
        raise InputError(f"{folder} holds no samples: {raw.DATA} is missing or empty.")
    identity = identity_of(study, anonymize=anonymize)
    if stored.alteration_warning:
        tell(stored.alteration_warning)
    if stored.review.decision == "void":
        tell("This study was reviewed as void.")
    contents = Contents(
        info=info,
        frames=frames,
        samples=partial(raw.read_samples, folder, info, frames),
        annotations=annotations_of(stored, study, frames, identity.uid, anonymize),
        outcome=_outcome(stored, tell),
        report=report,
        identity=identity,
        tell=tell,
        details=Details() if anonymize else stored.details,
        started=None if anonymize else stored.started,
        unit="" if anonymize else study.manifest.unit,
        private=stored.private,
    )
    path.parent.mkdir(0o700 if stored.private else 0o777, parents=True, exist_ok=True)
    return next(writer for writer in WRITERS if writer.name == kind).write(path, contents)


def _outcome(stored: ResultFolder, tell: Callable[[str], None]) -> Outcome | None:
    """Read the study's outcome, or give None if there is none or it cannot be read.

    The samples are worth exporting even without a result.
    """
    try:
        return stored.outcome if (stored.folder / RESULT).exists() else None
    except InputError as error:
        tell(f"The average is left out: {error}")
        return None
