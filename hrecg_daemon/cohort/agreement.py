"""Independent readings: a row for each, and how well each pair of readers agrees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES
from hrecg_daemon.cohort.counting import who_counts
from hrecg_daemon.cohort.entry import Entry, list_of
from hrecg_daemon.cohort.gathering import Cohort
from hrecg_daemon.cohort.method import ASPECTS_OF_MEASURING
from hrecg_daemon.cohort.statistics import icc, kappa, limits_of_agreement
from hrecg_daemon.cohort.table import Row, row_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import folded
from hrecg_daemon.report.wording import STAGED
from hrecg_daemon.studies.result_folder import ResultFolder

_MEASURES = {
    **{name: name for name in MEASURE_NAMES},
    **{name: f"late_potentials.{name}" for name in ("onset_ms", "offset_ms")},
}
_OF_STUDY = ("study", "subject", "visit", "origin")
_OF_READING = ("review", "reviewed", "review_outdated", "comment", "markers", "verdict")
READING_COLUMNS = (*_OF_STUDY, "reader", *_OF_READING, *_MEASURES, "problem", "folder")
AGREEMENT_COLUMNS = ("measure", "reader_a", "reader_b", "n", "bias", "low", "high", "icc", "kappa")
_NO_READINGS = (
    "These results have no independent readings. Let each reader make theirs with "
    "`hrecg view --data-dir FOLDER --independent`."
)


@dataclass(frozen=True)
class Reading:
    """One reader's own markers and decision, in one folder."""

    counted: Entry
    """The entry that counts for the recording. Two readers may have worked on two copies of it."""
    method: tuple[str, ...]
    """How the result that was read had been made."""
    row: Row


def readings(cohort: Cohort, *, with_simulated: bool) -> list[Reading]:
    """Read the independent readings of the recordings that count, in any of their folders.

    Simulated studies count if they are asked for, or if nothing else was read.
    """
    with_readings = [
        entry for entry in cohort.entries if entry.account and entry.account.journal.readers()
    ]
    if not with_readings:
        raise InputError(_NO_READINGS)
    with_simulated |= all(entry.row["origin"] in STAGED for entry in with_readings)
    sample = who_counts(cohort, "the readings", with_simulated=with_simulated, among=with_readings)
    counted = {entry.stretch_key: entry for entry in sample.used}
    spellings: dict[str, str] = {}
    every = []
    for entry in with_readings:
        if entry.stretch_key not in counted or not entry.method:
            continue
        method = tuple(
            entry.method[aspect] for aspect in (*ASPECTS_OF_MEASURING, "set of criteria")
        )
        for reader, stored in sorted(ResultFolder(entry.folder).readings.items()):
            cells = row_of(stored)
            row = {name: entry.row[name] for name in _OF_STUDY}
            row["reader"] = spellings.setdefault(folded(reader), reader)
            row |= {name: cells[name] for name in (*_OF_READING, "problem", "folder")}
            row |= {name: cells.get(column) for name, column in _MEASURES.items()}
            every.append(Reading(counted[entry.stretch_key], method, row))
    return every


def agreement(every: Sequence[Reading], notes: list[str]) -> Iterator[Row]:
    """Yield a row for each pair of readers and each measure, over the recordings that both read."""
    readers = sorted({reading.row["reader"] for reading in every})
    if len(readers) < 2:
        notes.append(
            f"Agreement needs two readers, and there is only {list_of(readers) or 'none'}."
        )
    usable = _usable(every, notes)
    for a, b in combinations(readers, 2):
        # A recording that both have read at two filters counts once, at the first of them.
        by_recording = {
            counted: (rows[a], rows[b])
            for (counted, _), rows in reversed(usable.items())
            if a in rows and b in rows
        }
        shared = list(by_recording.values())
        for name in (*_MEASURES, "verdict"):
            pairs = [(x[name], y[name]) for x, y in shared if None not in (x[name], y[name])]
            row: Row = {"measure": name, "reader_a": a, "reader_b": b, "n": len(pairs)}
            if name == "verdict":
                yield row | {"kappa": kappa(pairs)}
            else:
                yield row | limits_of_agreement(pairs) | {"icc": icc(pairs)}
        if untouched := sum(x["markers"] == y["markers"] == "automatic" for x, y in shared):
            notes.append(
                f"In {untouched} of the {len(shared)} studies that {a} and {b} share, both kept "
                "the automatic markers, and so agree exactly."
            )


def _usable(
    every: Sequence[Reading], notes: list[str]
) -> dict[tuple[Entry, tuple[str, ...]], dict[str, Row]]:
    """Give each reader's latest finished reading, by recording and method, and then by reader."""
    usable: dict[tuple[Entry, tuple[str, ...]], dict[str, Row]] = {
        (reading.counted, reading.method): {} for reading in every
    }
    unusable = 0
    for reading in sorted(every, key=lambda reading: reading.row["reviewed"] or ""):
        row, by_reader = reading.row, usable[reading.counted, reading.method]
        by_reader.pop(row["reader"], None)
        if row["review"] in ("accepted", "flagged") and not row["problem"]:
            by_reader[row["reader"]] = row
        else:
            unusable += 1
    if unusable:
        notes.append(
            f"Readings that are void, unfinished, outdated or have a problem: {unusable}. They "
            "are left out of the agreement, and --readers lists them."
        )
    return usable
