"""Every result under some folders, joined with the subjects' sheet."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hrecg_daemon.cohort.entry import Entry, entry_of, grouped, list_of
from hrecg_daemon.cohort.failures import failures
from hrecg_daemon.cohort.joining import join
from hrecg_daemon.cohort.method import mixtures
from hrecg_daemon.cohort.recordings import (
    choose_among_copies,
    share_subjects_of_sheet,
    share_voids_and_subjects,
)
from hrecg_daemon.cohort.sheet import read_sheet
from hrecg_daemon.cohort.table import Row, columns_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import folded, harmless
from hrecg_daemon.report.wording import STAGED
from hrecg_daemon.studies.catalog import find_results
from hrecg_daemon.studies.result_folder import ResultFolder

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Cohort:
    """Every folder, whether or not it counts. `counting.who_counts` decides that."""

    entries: list[Entry]
    """One for each folder, and then one for each recording whose analysis failed."""
    carried: list[str]
    """The columns of the subjects' sheet that are carried through into the table."""
    notes: list[str]
    """What its user must be told."""

    @property
    def rows(self) -> list[Row]:
        """A row for each folder."""
        return [entry.row for entry in self.entries if not entry.failed]

    def table(self, *, brief: bool = False, per_phase: bool = False) -> tuple[list[str], list[Row]]:
        """Give the columns, and a row for each folder or for each phase of each."""
        rows = self.rows
        if per_phase:
            rows = [row for entry in self.entries if not entry.failed for row in entry.phase_rows()]
        return columns_of(rows, self.carried, brief=brief, per_phase=per_phase), rows

    def column(self, name: str) -> str:
        """Find the column that someone means, in whatever letter case."""
        columns = [*self.carried, *columns_of(self.rows)]
        alike = [column for column in columns if folded(column) == folded(name)]
        if not alike and folded(name) == "phase":
            raise InputError("The table has no column phase. Use --per-phase, not --by phase.")
        if not alike:
            offered = list_of([*self.carried, "visit", "sex", "verdict"])
            raise InputError(f"The table has no column {name}. It has, among others: {offered}.")
        return name if name in alike else alike[0]


def table(
    *folders: str | os.PathLike[str],
    subjects: str | os.PathLike[str] | None = None,
    brief: bool = False,
    per_phase: bool = False,
) -> list[Row]:
    """Give the rows of `hrecg table`, all with the same keys. Its warnings are logged."""
    cohort = gather([*map(Path, folders)], None if subjects is None else Path(subjects))
    for note in cohort.notes:
        log.warning("%s", harmless(note))
    columns, rows = cohort.table(brief=brief, per_phase=per_phase)
    return [{name: row.get(name) for name in columns} for row in rows]


def gather(
    folders: Sequence[Path],
    sheet: Path | None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Cohort:
    """Read every study and result under `folders`, and join the subjects' sheet to them."""
    notes: list[str] = []
    sheet_rows = read_sheet(sheet, notes) if sheet else []  # First, to refuse a bad one at once.
    paths = _result_folders(folders)
    entries = []
    for path in paths:
        entries.append(entry_of(ResultFolder(path)))
        progress(len(entries), len(paths))
    entries += failures(folders, entries, notes)
    share_voids_and_subjects(entries, notes)
    carried = join(sheet, sheet_rows, entries, notes) if sheet else []
    share_subjects_of_sheet(entries)
    choose_among_copies(entries, notes)
    return Cohort(entries, carried, [*notes, *_cautions(entries)])


def _result_folders(folders: Iterable[Path]) -> list[Path]:
    """List each study and result under `folders` once, however often it is reached."""
    paths: dict[Path, Path] = {}
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name one that holds studies or results.")
        if not (held := list(find_results(folder))):
            raise InputError(
                f"{folder} holds no study or result. For recordings, first run "
                f"`hrecg analyze {folder} --out results`."
            )
        paths |= {path.resolve(): path for path in held}
    if not paths:
        raise InputError("Name a folder that holds studies or results.")
    return list(paths.values())


def _cautions(entries: Sequence[Entry]) -> Iterator[str]:
    """Yield the warnings that hold for every table made from these entries."""
    yield from (
        f"{entry.folder}: {entry.row['problem']}" for entry in entries if entry.row["problem"]
    )
    rows = [entry.row for entry in entries if not entry.failed]
    for column, values, words in (
        ("origin", STAGED, "simulated or replayed"),
        ("review", ["void"], "void"),
        ("review_outdated", [1], "changed since their review"),
        ("readers_disagree", [1], "in dispute between their readers"),
    ):
        if count := sum(row.get(column) in values for row in rows):
            yield f"Rows that are {words}: {count} of {len(rows)} (see `{column}`)."
    for aspect, kinds in mixtures([entry.method for entry in entries if entry.method]).items():
        yield f"The rows mix more than one {aspect}, so their figures do not compare: {kinds}."
    for folders in grouped(entries, lambda entry: entry.person).values():
        spellings = sorted({entry.row["subject"] for entry in folders} - {None})
        if len(spellings) > 1:
            yield (
                f"The subject IDs {' and '.join(spellings)} differ only in letter case or spacing, "
                "and are counted as one person. If they are two, give one of them another ID."
            )
