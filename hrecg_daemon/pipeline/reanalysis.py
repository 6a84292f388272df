"""What a reader must be told when a study, or its export, is analysed again."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from hrecg_daemon.assembly.result import Result
from hrecg_daemon.cohort.table import measures_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies import outputs
from hrecg_daemon.studies.journal import QRS, Markers
from hrecg_daemon.studies.names import RESULT

_MOST_NAMED = 6
VOID_EXPORT = "This is the export of a study that was reviewed as void."


def differences_from_stored(study: Path, result: Result, *, same_settings: bool) -> Iterator[str]:
    """Warn if a result differs from the one that is stored in the study.

    `same_settings` says that the analysis had the study's own settings and leads.
    """
    try:
        stored = outputs.read_result(study / RESULT)
    except InputError:
        return
    then, now = measures_of(stored), measures_of(result)
    # A figure that the stored result does not have, or a sentence reworded, is no difference.
    changed = []
    for name, old in then.items():
        new = now.get(name)
        is_sentence = " " in str(old) or " " in str(new)
        if old != new and not is_sentence:
            changed.append(f"{name} was {_shown(old)} and is now {_shown(new)}")
    if not changed:
        return
    listed = "; ".join(changed[:_MOST_NAMED])
    if len(changed) > _MOST_NAMED:
        listed += f"; and {len(changed) - _MOST_NAMED} more"
    if same_settings:
        cause = (
            f"It was made by hrecg {stored.software_version}, and the method may have been "
            "corrected since: analyse every study of a series with one release."
        )
    else:
        cause = "It was made with other settings or leads."
    yield f"The study's stored result differs: {listed}. {cause}"


def unused_marker_warnings(markers: Mapping[str, Markers]) -> Iterator[str]:
    if pair := markers.get(QRS):
        yield (
            "This recording has markers that were set by hand, which this analysis does not use. "
            f"To use them, add --onset-ms {pair.onset_ms:g} --offset-ms {pair.offset_ms:g}."
        )


def _shown(cell: object) -> str:
    if cell is None:
        return "absent"
    return f"{cell:g}" if isinstance(cell, float) else str(cell)
