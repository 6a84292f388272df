"""The files of a result, which a study and `hrecg analyze --out` have in common."""

import csv
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import numpy as np

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.disk.files import text_cell, write_csv, write_json
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Beat, Reason, Waveform
from hrecg_daemon.model.result import RESULT_FORMAT
from hrecg_daemon.studies.names import AVERAGE, BEATS, CHECKSUMS, RESULT, SOURCE

_REMAKE = "Make it again, with `hrecg analyze --out` or `hrecg study fetch`."
_MAX_FILE_BYTES = 64 * 2**20
_END_TOLERANCE_MS = 1
"""A window that runs to the end of the average may end this far past its last sample."""


class BeatLog:
    """Gathers the counted beats on disk, because a new template can yet change their decisions."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / BEATS
        self._spool = tempfile.TemporaryFile("w+", encoding="ascii", dir=folder)  # noqa: SIM115

    def add(self, beat: Beat) -> None:
        if beat.counted:
            correlation = "" if beat.correlation is None else f"{beat.correlation:.6f}"
            self._spool.write(f"{float(beat.time_s)!r},{beat.reason or ''},{correlation}\n")

    def close(self, result: Result | None) -> None:
        """Put `beats.csv` in place; with no result, give it up. A second call does nothing."""
        if not self._spool.closed:
            with self._spool:
                if result is not None:
                    write_csv(self._path, self._rows(result.template_from_s))

    def _rows(self, template_from_s: float) -> Iterator[Sequence[object]]:
        yield "time_s", "accepted", "reason", "correlation"
        self._spool.seek(0)
        for time_s, reason, correlation in csv.reader(self._spool):
            if not reason and float(time_s) < template_from_s:
                reason = Reason.OLD_TEMPLATE
            yield f"{float(time_s):.6f}", int(not reason), reason, correlation


def write_outcome(folder: Path, outcome: Outcome) -> None:
    """Write `average.csv` and then `result.json`, so that a result never lacks its average."""
    folder.mkdir(parents=True, exist_ok=True)
    write_average(folder / AVERAGE, outcome)
    write_json(folder / RESULT, outcome.result.to_dict())


def write_average(path: Path, outcome: Outcome, *, private: bool = False) -> None:
    """Write an average as CSV. If no beat was averaged, the file has only its header."""
    average = outcome.average
    rows = [["time_ms", *map(text_cell, average.leads if average else outcome.result.leads)]]
    if average:
        for time_ms, frame in zip(average.time_ms.tolist(), average.uv.tolist(), strict=True):
            rows.append([f"{time_ms:.6f}", *(f"{uv:.4f}" for uv in frame)])
    write_csv(path, rows, private=private)


def contents(path: Path) -> bytes | None:
    """Read a small file, or give None if there is none. A huge one is cut short."""
    with suppress(FileNotFoundError, NotADirectoryError), path.open("rb") as file:
        return file.read(min(path.stat().st_size + 1, _MAX_FILE_BYTES))
    return None


def was_cut_off(folder: Path) -> bool:
    """Tell whether a folder has the files that are written just before its result."""
    return (folder / SOURCE).is_file() and (folder / AVERAGE).is_file()


def read_result(path: Path) -> Result:
    """Read a `result.json` just as it was written, with no later markers."""
    return parse_result(path, contents(path))


def parse_result(path: Path, data: bytes | None) -> Result:
    if data is None:
        raise InputError(f"There is no {path}. Name a finished study or an `analyze --out` folder.")
    try:
        fields = json.loads(data)
        if fields["format"] > RESULT_FORMAT:
            raise InputError(f"{path} has format {fields['format']}. Upgrade hrecg to read it.")
        return Result.model_validate(fields)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or is not a result. {_REMAKE}") from None


def with_warnings(result: Result, warnings: Iterable[str]) -> Result:
    """Put these warnings before the result's own."""
    return result.model_copy(update={"warnings": [*warnings, *result.warnings]})


def parse_average(path: Path, data: bytes | None, result: Result) -> Waveform | None:
    """Read the bytes of `average.csv`. A result with no accepted beat has no average."""
    if not result.beats.accepted:
        return None
    data = data or b""
    damaged = InputError(f"{path} is missing or damaged. {_REMAKE}")
    try:
        header, *rows = csv.reader(data.decode().splitlines())
        table = np.array(rows, dtype=np.float64).reshape(len(rows), len(header))
    except (ValueError, csv.Error):
        raise damaged from None
    is_whole = len(rows) > 1 and data.endswith(b"\n") and _covers_measures(table[-1, 0], result)
    if not is_whole or not np.isfinite(table).all() or _fails_checksum(path, data):
        raise damaged
    lead_by_heading = {text_cell(lead): lead for lead in result.leads}
    leads = tuple(lead_by_heading.get(heading, heading) for heading in header[1:])
    return Waveform(table[:, 0], leads, table[:, 1:])


def _covers_measures(end_ms: float, result: Result) -> bool:
    """Tell whether an average that ends at `end_ms` includes all that the result measured."""
    late = result.late_potentials
    last_measured_ms = max(0, late.offset_ms or 0, *(late.noise_window_ms or ()))
    return end_ms + _END_TOLERANCE_MS > last_measured_ms


def _fails_checksum(path: Path, data: bytes) -> bool:
    """Tell whether the checksums beside `path` list it, but not with this content."""
    checksums = contents(path.with_name(CHECKSUMS)) or b""
    is_listed = f"  {path.name}\n".encode() in checksums
    return is_listed and sha256(data).hexdigest().encode() not in checksums
