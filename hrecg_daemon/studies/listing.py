"""A study or a result in one row: for `study list` and `show`, a unit's replies and the room."""

from collections.abc import Callable, Mapping
from typing import Any

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import Origin
from hrecg_daemon.model.events import Table
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies.names import CHECKSUMS, REPORT, RESULT
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import INTERRUPTED, Study

_MEASURES = (*MEASURE_NAMES, "noise_uv", "markers", "verdict", "borderline", "tail_only")


class Listing(Details):
    """A study or a result as it stands after every change. What could not be read is None."""

    id: str
    """A study's folder, or a recording's name."""
    state: str = "damaged"
    """`recording`, `finished`, `interrupted` or `damaged`."""
    problem: str | None = None
    """Why it is damaged."""
    remarks: tuple[str, ...] = ()
    recovered: bool = False
    """Whether the study was finished after a crash."""
    started: str | None = None
    """ISO 8601, UTC."""
    clock: str | None = None
    """`set`, `corrected`, or `unsure` if the unit did not know the time of day."""
    origin: Origin | None = None
    unit: str | None = None
    sequence: int | None = None
    duration_s: float | None = None
    leads: tuple[str, ...] | None = None
    rate_hz: float | None = None
    has_report: bool = False
    review: str | None = None
    """The decision that stands."""
    review_outdated: bool = False
    disagree: bool = False
    markers: str | None = None
    verdict: str | None = None
    words: str | None = None
    """The finding as people are told it: the verdict with what weakens it, or each phase's."""
    borderline: bool = False
    tail_only: bool = False
    fqrs_ms: float | None = None
    rms40_uv: float | None = None
    las40_ms: float | None = None
    noise_uv: float | None = None


def listing_of(
    stored: ResultFolder, words: Callable[[Result, Mapping[str, Table]], str]
) -> Listing:
    """Make a folder's row. `words` puts its result and series into words.

    This never fails, so that one damaged folder hides no others. The row is filled in steps, and
    keeps whatever was read before a step that failed.
    """
    row: dict[str, Any] = {"id": stored.folder.absolute().name}
    try:
        row |= dict(Details(**dict(stored.details)))
        row |= {"id": stored.name, "clock": stored.clock, "recovered": stored.source.recovered}
        row |= {"started": stored.started and stored.started.isoformat(), "remarks": stored.remarks}
        row |= {"review": stored.review.decision, "review_outdated": stored.review.outdated}
        row |= {"origin": stored.origin, "has_report": (stored.folder / REPORT).is_file()}
        row |= _study_fields(stored.study) if stored.study else {"state": "finished"}
        if row["state"] == "finished" or (stored.folder / RESULT).exists():
            late = stored.result.late_potentials
            row |= {name: getattr(late, name) for name in _MEASURES}
            row |= {"words": words(stored.result, stored.series), "disagree": stored.disagree}
    except Exception as error:
        row |= {"state": "damaged", "problem": str(error) or type(error).__name__}
    return Listing(**row)


def _study_fields(study: Study) -> dict[str, Any]:
    """Give the fields that only a study has, and work out its state: checksums mean finished."""
    manifest, stream = study.manifest, study.manifest.stream
    row: dict[str, Any] = {
        "unit": manifest.unit,
        "sequence": manifest.sequence,
        "leads": stream.leads,
        "rate_hz": stream.rate_hz,
        "duration_s": study.frames / stream.rate_hz,
    }
    if study.checksums():
        return row | {"state": "finished"}
    if (study.folder / CHECKSUMS).exists():
        return row | {"state": "damaged", "problem": f"Its {CHECKSUMS} cannot be read."}
    return row | {"state": "recording" if study.is_recording() else INTERRUPTED}
