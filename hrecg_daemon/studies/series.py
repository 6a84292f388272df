"""The files of a series, in a study or an `analyze --out` folder.

Three of them grow by a row at a time, so they can be read while a study goes on:

    NAME.csv     the table
    NAME.jsonl   each row in full, with the whole result of its own stretch
    NAME.npy     any averages: [rows, samples, 1 + leads], with the time in ms first

NAME.json, the summary, is written last and marks them as whole.
"""

import csv
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hrecg_daemon.analysis.protocol import KeptRows, Series
from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.analysis.trend.declaration import TREND
from hrecg_daemon.assembly.markers import phase_named
from hrecg_daemon.assembly.outcome import Event, Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.disk.files import create_like_folder, sync_path, text_cell, write_csv, write_json
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Row, Table, Waveform
from hrecg_daemon.studies.earlier_rows import is_partial, whole_result

_GROWING = (".csv", ".jsonl", ".npy")
_SUMMARY = ".json"
FILES = tuple(series.name + suffix for series in SERIES for suffix in (*_GROWING, _SUMMARY))
_REMAKE = "Make it again with `hrecg analyze --out`."


def write(folder: Path, event: Event) -> None:
    """Store a `Row` or a `Table`. Any other event is passed over."""
    if isinstance(event, Row):
        _append(folder, event)
    elif isinstance(event, Table):
        stem = folder / event.series
        if not event.rows:
            write_csv(stem.with_suffix(".csv"), [_declared(event.series).columns])
        for suffix in _GROWING:
            sync_path(stem.with_suffix(suffix))
        write_json(stem.with_suffix(_SUMMARY), {"format": 1, **event.summary.to_dict()})


def clear(folder: Path) -> None:
    """Delete the series of an earlier analysis."""
    for name in reversed(FILES):  # Each summary first, so that what is left is never called whole.
        (folder / name).unlink(missing_ok=True)


def is_whole(folder: Path, name: str) -> bool:
    """Tell whether a series has ended, and so has its summary."""
    return (folder / name).with_suffix(_SUMMARY).is_file()


def unfinished(folder: Path, settings: Mapping[str, Any], *, phased: bool) -> bool:
    """Whether a series that was on, by a study's stored settings, lacks its end."""
    for series in SERIES:
        # A series whose settings have no `enabled` is on whenever it applies.
        enabled = series.name in settings and settings[series.name].get("enabled", True)
        applies = phased or not series.of_phases
        if enabled and applies and not is_whole(folder, series.name):
            return True
    return False


def has_phases(folder: Path) -> bool:
    return any((folder / f"{series.name}.jsonl").is_file() for series in SERIES if series.of_phases)


def read_tables(folder: Path, main_result: Callable[[], Result]) -> dict[str, Table]:
    """Read every series in the folder. One that is still growing has no summary.

    `main_result` is called only for phases that an earlier release stored.
    """
    tables = {}
    for series in SERIES:
        name = series.name
        path = (folder / name).with_suffix(_SUMMARY)
        whole = path.is_file()
        if not whole and not path.with_suffix(".jsonl").is_file():
            continue
        kept = KeptRows(series)
        phases = []
        with _reading(folder, name):
            summary = series.summary.model_validate_json(path.read_bytes()) if whole else None
            if series.of_phases:
                lines = list(_lines(folder, name))
                for line in lines:
                    followed = line is not lines[-1] or not whole
                    phases.append(_stored_row(folder, series, line, main_result, followed=followed))
                    kept.add(phases[-1].record)
            else:
                for line in _lines(folder, name):
                    kept.add(series.row.model_validate(line["row"]))
        tables[name] = Table(name, kept.rows, summary, phases)
    return tables


def row_named(outcome: Outcome, phase: str) -> tuple[str, int]:
    """Give the name of the series that has a phase, and the number of its row there."""
    row = phase_named(outcome, phase)
    return row.series, row.record.number


def read_row(folder: Path, outcome: Outcome, number: int, name: str | None = None) -> Outcome:
    """Read the outcome of one row of the series `name`, which is by default the trend.

    `outcome` is the folder's own. A phase has the markers that it has there.
    """
    series = _declared(name or TREND.name)
    count = 0
    with _reading(folder, series.name):
        for row in outcome.phases:
            if (row.series, row.record.number) == (series.name, number):
                return outcome.of_row(row)
        for count, line in enumerate(_lines(folder, series.name), 1):
            if line["result"] is None:
                raise InputError(f"The rows of the {series.name} have no averages to show.")
            if count == number:
                return outcome.of_row(_stored_row(folder, series, line, lambda: outcome.result))
    has = f"rows 1 to {count}" if count else "no rows: `hrecg analyze --help` says how to get them"
    raise InputError(f"There is no row {number} in the {series.name} of {folder}, which has {has}.")


@contextmanager
def _reading(folder: Path, name: str) -> Iterator[None]:
    """Turn whatever error a damaged series raises into one that names it."""
    try:
        yield
    except (ValueError, KeyError, TypeError, IndexError, EOFError, FileNotFoundError):
        raise InputError(f"The {name} in {folder} is damaged. {_REMAKE}") from None


def _stored_row(
    folder: Path,
    series: Series,
    line: Any,
    main_result: Callable[[], Result],
    *,
    followed: bool = False,
) -> Row:
    """Read a row that has an average. `followed` says that it is a phase, and not the last."""
    record = series.row.model_validate(line["row"])
    if is_partial(line["result"]):
        result = whole_result(folder, line["result"], line["row"], main_result(), followed=followed)
    else:
        result = Result.model_validate(line["result"])
    averages = np.load((folder / series.name).with_suffix(".npy"), mmap_mode="r")
    table = np.array(averages[record.number - 1], np.float64)
    time_ms = np.linspace(table[0, 0], table[-1, 0], len(table))
    return Row(series.name, record, Waveform(time_ms, tuple(result.leads), table[:, 1:]), result)


def _declared(name: str) -> Series:
    for series in SERIES:
        if series.name == name:
            return series
    raise InputError(f"There is no series {name[:40]!r}, only {', '.join(s.name for s in SERIES)}.")


def _append(folder: Path, row: Row) -> None:
    """Add a row to its series' growing files. The first row begins them afresh."""
    table, lines, averages = ((folder / row.series).with_suffix(suffix) for suffix in _GROWING)
    number = row.record.number
    cells = row.record.cells()
    if number == 1:
        folder.mkdir(parents=True, exist_ok=True)
        for path in (table.with_suffix(_SUMMARY), table, lines, averages):
            path.unlink(missing_ok=True)
        create_like_folder(table)
        create_like_folder(lines)
        if row.average:
            create_like_folder(averages)
    if row.average:
        _append_average(averages, row.average, number)
    with lines.open("a", encoding="ascii", newline="") as text:
        line = {"row": row.record.to_dict(), "result": row.result and row.result.to_dict()}
        text.write(json.dumps(line) + "\n")
    with table.open("a", encoding="utf-8", errors="replace", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        if number == 1:
            writer.writerow(map(text_cell, cells))
        writer.writerow(text_cell(c) if isinstance(c, str) else c for c in cells.values())


def _append_average(path: Path, average: Waveform, number: int) -> None:
    values = np.column_stack([average.time_ms, average.uv]).astype("<f4")
    with path.open("r+b") as file:
        # numpy pads its header so that the first axis can grow in place.
        header = {"descr": "<f4", "fortran_order": False, "shape": (number, *values.shape)}
        if number == 1:
            np.lib.format.write_array_header_1_0(file, header)
            file.write(values.tobytes())
        else:  # The values go first, so that the header never promises a row that is not there.
            file.seek(0, os.SEEK_END)
            file.write(values.tobytes())
            file.seek(0)
            np.lib.format.write_array_header_1_0(file, header)


def _lines(folder: Path, name: str) -> Iterator[Any]:
    """Yield the lines of a series' `.jsonl`, but for a last one that is still being written."""
    if (path := (folder / name).with_suffix(".jsonl")).is_file():
        with path.open("rb") as file:
            yield from (json.loads(line) for line in file if line.endswith(b"\n"))
