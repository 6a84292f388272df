"""The cohort table: a row for each study or result (docs/results.md).

Beyond the first few, each column is named by its place in the result, whatever the analysis.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from datetime import datetime
from enum import Enum
from fnmatch import fnmatchcase
from functools import cache
from typing import Any, TypeAlias

from pydantic import BaseModel

from hrecg_daemon.analysis.hf_qrs.declaration import HfLead
from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES
from hrecg_daemon.analysis.phases.change import Change
from hrecg_daemon.analysis.registry import ANALYSES
from hrecg_daemon.assembly.fitness import too_weak
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import SourceFile
from hrecg_daemon.studies.journal import Review
from hrecg_daemon.studies.result_folder import ResultFolder, problem_of

Row: TypeAlias = dict[str, Any]
"""One row of a table. Its cells, by column, are text, a number or None."""

_SHORT_NAMES = {
    name: f"late_potentials.{name}"
    for name in ("markers", "verdict", "fqrs_ms", "rms40_uv", "las40_ms", "noise_uv")
}
"""The columns that go by a short name, each with its place in the result."""

# Every table has these columns, in this order. `columns_of` puts the others among them.
FIRST = ("study", "subject", "visit", "started", "origin", "review", *_SHORT_NAMES)
_SECOND = ("age", "sex", "operator", "clock", "reviewer", "reviewed", "comment", "review_outdated")
_THIRD = ("phase_verdicts",)
_LAST = ("warnings", "problem", "recording", "folder")

PHASE_COLUMNS = ("phase", "start_s", "end_s")
CHANGE = "_change"
"""Ends the name of the column that holds a measure's change."""
FIGURES = (
    "fqrs_ms",
    "rms40_uv",
    "las40_ms",
    "noise_uv",
    "beats.accepted",
    "heart_rate_bpm",
    "late_potentials.qrs_ms",
    "late_potentials.fixed_endpoint.fqrs_ms",
    *(f"{analysis.name}.{place}" for analysis in ANALYSES for place in analysis.main),
)
"""Patterns of the columns that a paper reports."""
_COMPARISONS = (f"*{CHANGE}", "*_uncertainty")
"""Patterns of the columns that compare a measure with an earlier one, and are named after it."""
_BRIEF = (
    *FIRST,
    *FIGURES,
    "age",
    "sex",
    "reviewer",
    "review_outdated",
    "readers_disagree",
    *PHASE_COLUMNS,
    "phase_verdicts",
    *_COMPARISONS,
    "too_weak",
    "from_s",
    "to_s",
    "sample_rate_hz",
    "warnings",
    "problem",
    "folder",
    *(f"late_potentials.{name}" for name in ("reason", "tail_only", "borderline", "abnormal")),
    *(f"late_potentials.{name}" for name in ("lead_system", "highpass_hz", "criteria.name")),
    "late_potentials.as_recorded_differs",
)
"""Patterns of the columns that `--brief` keeps."""
_NOT_MEASURES = (
    "*.criteria.*",
    "*.intervals.*",
    "*_hz",
    "*_hz.*",
    "*window_ms.*",
    "*.threshold_uv",
    "*.reference_noise_uv",
    "*.detectable_uv",
    "spectra.start_ms",
    "spectra.end_ms",
    *_COMPARISONS,
)
"""Patterns of the columns that hold a limit, a setting or a change, and so have no change."""


def row_of(stored: ResultFolder) -> Row:
    """Make a folder's row. What cannot be read is left empty, and `problem` says why."""
    row = empty_row(stored.folder.absolute().name) | {"folder": str(stored.folder)}
    try:
        source = stored.source
        row |= {"study": stored.name, **stored.details.to_dict(), "recording": source.path}
        row |= {"started": _cell(stored.started) or source.recorded, "clock": stored.clock}
        row |= review_cells(stored.review)
        row |= {"origin": _cell(stored.origin), "problem": " ".join(stored.problems) or None}
        row |= {"recovered": 1 if source.recovered else None}
        row |= cells_of(stored.result) | source.model_dump(include={"from_s", "to_s"})
        for name, table in stored.series.items():
            row |= _flattened(table.summary, name)
            if table.phases:
                verdicts = (f"{phase.phase}: {phase.verdict}" for phase in table.rows)
                row["phase_verdicts"] = "; ".join(verdicts)
        if sum(own.review.decision != "unreviewed" for own in stored.readings.values()) > 1:
            row["readers_disagree"] = int(stored.disagree)
    except Exception as error:  # Whatever one folder holds, the others must be in the table.
        row["problem"] = problem_of(stored, error)
    return row


def empty_row(study: str) -> Row:
    """Make a row that has the columns of every table, with only the study's name filled in."""
    return dict.fromkeys((*FIRST, *_SECOND, *_THIRD, *_LAST)) | {"study": study}


def review_cells(review: Review) -> Row:
    """Give the cells that tell of a review."""
    return {
        "review": review.decision,
        "reviewer": review.by,
        "reviewed": _cell(review.at),
        "comment": review.comment,
        "review_outdated": int(review.outdated),
    }


def phase_cells(outcome: Outcome) -> list[Row]:
    """Give, for each phase, the cells that its own result fills and its changes from the first."""
    cells_by_phase = [cells_of(outcome.of_row(phase).result) for phase in outcome.phases]
    rows = []
    for phase, cells in zip(outcome.phases, cells_by_phase, strict=True):
        record = phase.record
        row = {name: getattr(record, name) for name in PHASE_COLUMNS} | cells
        row |= changes_between(cells_by_phase[0], cells, FIGURES)
        for name in MEASURE_NAMES:
            row |= uncertainty_cells(row, name, record.changes[name])
        rows.append(row)
    return rows


def is_of_main_result(column: str) -> bool:
    """Tell whether a column is one that a phase has of its own, and must not inherit."""
    part = column.partition(".")[0]
    return column in (*_SHORT_NAMES, "too_weak") or part in Result.model_fields


def measures_of(result: Result) -> Row:
    """Give the cells that the beats and the analyses fill, those with short names first."""
    parts = ("beats", *(analysis.name for analysis in ANALYSES))
    return {
        name: cell
        for name, cell in cells_of(result).items()
        if name in _SHORT_NAMES or (cell is not None and name.partition(".")[0] in parts)
    }


def too_weak_analyses(row: Row) -> list[str]:
    """Name the analyses that, in this row, rest on too few beats to be graded."""
    names: str = row.get("too_weak") or ""
    return names.split()


def usable_figure(row: Row, column: str) -> Any:
    """Give a cell for statistics: None if its analysis is too weak to be graded in that row."""
    if _analysis_of(column) in too_weak_analyses(row):
        return None
    return row.get(column)


def changes_between(before: Row, after: Row, among: tuple[str, ...] = ("*",)) -> Row:
    """Give `NAME_change`, after minus before, for each measure that is usable in both rows."""
    changes = {}
    for column in before:
        if _is_measure(column, among):
            was, now = usable_figure(before, column), usable_figure(after, column)
            if isinstance(was, float) and isinstance(now, float):
                changes[column + CHANGE] = round(now - was, 6)
    return changes


def uncertainty_cells(changes: Row, name: str, change: Change) -> Row:
    """Give the cells that say whether noise explains a measure's change, if it has one."""
    known = changes.get(name + CHANGE) is not None
    return {
        f"{name}_uncertainty": change.uncertainty if known else None,
        f"{name}_beyond_uncertainty": _cell(change.beyond_uncertainty) if known else None,
    }


def columns_of(
    rows: Iterable[Row],
    carried: Sequence[str] = (),
    *,
    brief: bool = False,
    per_phase: bool = False,
) -> list[str]:
    """List a table's columns: the fixed ones, and of the rest those that some row fills.

    Each part of the result stays together. `carried` are the columns of the subjects' sheet.
    """
    filled = dict.fromkeys(name for row in rows for name, cell in row.items() if cell is not None)
    of_phase = PHASE_COLUMNS if per_phase else ()
    head = list(dict.fromkeys([*FIRST, *of_phase, *_SECOND, *carried, *_THIRD]))
    rest = [name for name in filled if name not in (*head, *_LAST)]
    parts = list(dict.fromkeys(name.partition(".")[0] for name in rest))
    rest.sort(key=lambda name: parts.index(name.partition(".")[0]))
    every = [*head, *rest, *_LAST]
    return [name for name in every if not brief or name in carried or is_among(name, _BRIEF)]


def is_figure(column: str) -> bool:
    """Tell whether a column holds one of `FIGURES` itself, and not a comparison of it."""
    return is_among(column, FIGURES) and not is_among(column, _COMPARISONS)


def is_among(column: str, patterns: Iterable[str]) -> bool:
    """Tell whether a column matches any of these patterns, in which * stands for any text."""
    return any(fnmatchcase(column, pattern) for pattern in patterns)


@cache
def _is_measure(column: str, among: tuple[str, ...]) -> bool:
    """Tell whether a column is `among` some patterns, and is a measure, not a limit or setting."""
    measured = column == "heart_rate_bpm" or _analysis_of(column) is not None
    return measured and is_among(column, among) and not is_among(column, _NOT_MEASURES)


def _analysis_of(column: str) -> str | None:
    """Name the analysis that fills a column, if one does."""
    part = _SHORT_NAMES.get(column, column).partition(".")[0]
    return part if any(analysis.name == part for analysis in ANALYSES) else None


def cells_of(result: Result) -> Row:
    """Give the cells that a result fills, by column."""
    cells = dict(_flattened(result, ""))
    renamed = {name: cells.pop(place, None) for name, place in _SHORT_NAMES.items()}
    return renamed | cells | {"too_weak": " ".join(too_weak(result)) or None}


def _flattened(value: object, place: str) -> Iterator[tuple[str, object]]:
    """Yield a column's name and cell for each figure in `value`.

    `place` is the dotted path to `value`, and is empty for the result itself. Curves and lists of
    records do not fit in a row, and stay in the result.
    """
    if isinstance(value, BaseModel):
        for name, field in (type(value).model_fields | type(value).model_computed_fields).items():
            if name.startswith("raz") and isinstance(value, HfLead) and value.grade is None:
                continue  # The result says "none" of a lead that was not graded.
            extra = field.json_schema_extra
            is_picture = isinstance(extra, dict) and "picture" in extra
            is_bookkeeping = not place and name in ("format", "settings")
            if not is_picture and not is_bookkeeping:
                yield from _flattened(getattr(value, name), f"{place}.{name}" if place else name)
    elif isinstance(value, SourceFile):
        channels = ", ".join(f"{channel.lead} = {channel.label}" for channel in value.channels)
        yield place, f"{value.format}: {channels}"
    elif is_dataclass(value):
        yield from _flattened(vars(value), place)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flattened(item, f"{place}.{key}")
    elif isinstance(value, tuple) and len(value) == 2 and not isinstance(value[0], str):
        low, high = value  # A band, a window or an interval.
        yield from _flattened({"low": low, "high": high}, place)
    elif isinstance(value, list | tuple):
        if value and all(isinstance(item, str) for item in value):
            yield place, " ".join(value)
    else:
        yield place, _cell(value)


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    if isinstance(value, bool):
        return int(value)
    return value.value if isinstance(value, Enum) else value
