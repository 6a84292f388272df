"""What a reader must be told when a study, or its export, is analysed again."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.cohort.table import measures_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies import outputs
from hrecg_daemon.studies.journal import QRS, Markers
from hrecg_daemon.studies.names import RESULT

_NAMED = 6
VOID_EXPORT = "This is the export of a study that was reviewed as void."


def stored_differs(study: Path, result: Result, *, as_stored: bool) -> Iterator[str]:
    """Warn if a result differs from the one that is stored in the study.

    `as_stored` says that the analysis had the study's own settings and leads.
    """
    try:
        stored = outputs.read_result(study / RESULT)
    except InputError:
        return
    then, now = measures_of(stored), measures_of(result)
    # A figure that the stored result does not have, or a sentence reworded, is no difference.
    changed = [
        f"{name} was {_shown(was)} and is now {_shown(now.get(name))}"
        for name, was in then.items()
        if was != now.get(name) and not any(" " in str(cell) for cell in (was, now.get(name)))
    ]
    if changed:
        more = f"; and {len(changed) - _NAMED} more" if len(changed) > _NAMED else ""
        cause = (
            f"It was made by hrecg {stored.software_version}, and the method may have been "
            "corrected since: analyse every study of a series with one release."
            if as_stored
            else "It was made with other settings or leads."
        )
        yield f"The study's stored result differs: {'; '.join(changed[:_NAMED])}{more}. {cause}"


def without_limits_of_another_corner(
    stored: Mapping[str, Any], now: Settings
) -> dict[str, Any] | None:
    """Take a laboratory's limits out of stored settings, if the high-pass corner has changed.

    It gives None if the corner is the same.
    """
    criteria = stored.get("criteria", {})
    made_for = criteria.get("highpass_hz") or stored.get("late_potentials", {}).get("highpass_hz")
    if made_for in (None, now.late_potentials.highpass_hz):
        return None
    gone = (*MEASURE_NAMES, "highpass_hz", "max_noise_uv")
    kept = {key: value for key, value in criteria.items() if key not in gone and value != "custom"}
    return {**stored, "criteria": kept}


def unused_markers(markers: Mapping[str, Markers]) -> Iterator[str]:
    if pair := markers.get(QRS):
        yield (
            "This recording has markers that were set by hand, which this analysis does not use. "
            f"To use them, add --onset-ms {pair.onset_ms:g} --offset-ms {pair.offset_ms:g}."
        )


def _shown(cell: object) -> str:
    return "absent" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell)
