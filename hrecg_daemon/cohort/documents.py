"""The files that `hrecg table` writes, each under the name of its option."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TypeAlias

from hrecg_daemon.cohort.agreement import (
    AGREEMENT_COLUMNS,
    READING_COLUMNS,
    Reading,
    agreement,
    readings,
)
from hrecg_daemon.cohort.changes import changes, lacks_subject
from hrecg_daemon.cohort.counting import Sample, who_counts
from hrecg_daemon.cohort.figure import FIGURE_SUFFIXES, STAMP, render_figure
from hrecg_daemon.cohort.gathering import Cohort
from hrecg_daemon.cohort.groups import PHASE_SUMMARY_COLUMNS, SUMMARY_COLUMNS, summary
from hrecg_daemon.cohort.paragraph import OPENING, paragraph
from hrecg_daemon.cohort.reproducibility import REPRODUCIBILITY_COLUMNS, reproducibility
from hrecg_daemon.cohort.spreadsheet import (
    TABLE_SUFFIXES,
    begins_with,
    mistaken_for_values,
    write_table,
)
from hrecg_daemon.cohort.table import FIRST, Row
from hrecg_daemon.cohort.visits import CHANGE_COLUMNS
from hrecg_daemon.disk.files import replacing, write_text
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.report.figure_files import has_stamp
from hrecg_daemon.studies.ownership import check_file

Table: TypeAlias = tuple[Sequence[str], Iterable[Row]]
"""A table's columns and its rows."""

_BEGINNINGS: dict[str, list[Sequence[str]]] = {
    "out": [FIRST],
    "changes": [CHANGE_COLUMNS],
    "reproducibility": [REPRODUCIBILITY_COLUMNS],
    "readers": [READING_COLUMNS],
    "agreement": [AGREEMENT_COLUMNS],
    "summary": [SUMMARY_COLUMNS, PHASE_SUMMARY_COLUMNS],
    "methods": [(OPENING,)],
}
"""By option, the ways in which its file may begin. That tells an earlier one from other files."""
_COLUMNS_COMPARED = 3
_NOT_TABLES = {"methods": (".txt",), "figure": FIGURE_SUFFIXES}
"""The options whose files are no tables, with the suffixes that they take."""


@dataclass(frozen=True)
class Documents:
    """Makes each document of a cohort, with the options of the command."""

    cohort: Cohort
    by: Sequence[str] = ()
    first_visits: bool = False
    with_simulated: bool = False
    per_phase: bool = False
    brief: bool = False

    @cached_property
    def sample(self) -> Sample:
        """The recordings that a paper reports, in its summary, its figure and its paragraph."""
        return who_counts(
            self.cohort,
            "the paper's statistics",
            by=self.by,
            first_visits=self.first_visits,
            with_simulated=self.with_simulated,
        )

    def table(self, option: str) -> tuple[Sequence[str], list[Row]]:
        """Make the table that an option names."""
        makers: dict[str, Callable[[], Table]] = {
            "out": lambda: self.cohort.table(brief=self.brief, per_phase=self.per_phase),
            "changes": self._changes,
            "reproducibility": self._reproducibility,
            "readers": lambda: (READING_COLUMNS, [reading.row for reading in self._readings]),
            "agreement": lambda: (AGREEMENT_COLUMNS, agreement(self._readings, self.cohort.notes)),
            "summary": self._summary,
        }
        columns, rows = makers[option]()
        return columns, list(rows)

    def methods(self) -> str:
        """Write the paragraph for a paper's methods."""
        return paragraph(self.sample, per_phase=self.per_phase)

    def figure(self, suffix: str) -> bytes:
        """Draw the paper's figure, in the format that `suffix` names."""
        return render_figure(self.sample, suffix, per_phase=self.per_phase)

    @cached_property
    def _readings(self) -> list[Reading]:
        return readings(self.cohort, with_simulated=self.with_simulated)

    def _changes(self) -> Table:
        # Like the table itself it lists rows and pools nothing, and its columns give each origin.
        sample = who_counts(self.cohort, "the changes", with_simulated=True, unfit=lacks_subject)
        return changes(sample, self.cohort.carried, brief=self.brief)

    def _reproducibility(self) -> Table:
        sample = who_counts(
            self.cohort,
            "the reproducibility",
            by=self.by,
            with_simulated=self.with_simulated,
            unfit=lacks_subject,
        )
        return REPRODUCIBILITY_COLUMNS, reproducibility(sample)

    def _summary(self) -> Table:
        columns = PHASE_SUMMARY_COLUMNS if self.per_phase else SUMMARY_COLUMNS
        return columns, summary(self.sample, per_phase=self.per_phase)


def check_places(paths: Mapping[str, Path], sheet: Path | None) -> None:
    """Refuse a path that does not suit its option, is named twice, or holds someone else's file."""
    taken = {sheet.resolve(): "subjects"} if sheet else {}
    for option, path in paths.items():
        suffixes = _NOT_TABLES.get(option, TABLE_SUFFIXES)
        if path.is_dir() or path.suffix.lower() not in suffixes:
            raise InputError(
                f"{path} is no name for the file of --{option}. End it in {' or '.join(suffixes)}."
            )
        other = taken.setdefault(path.resolve(), option)
        if other != option:
            raise InputError(f"--{other} and --{option} both name {path}. Give each its own file.")
        check_file(path, f"`hrecg table --{option}`", partial(_is_of_option, option=option))


def write(paths: Mapping[str, Path], documents: Documents) -> list[str]:
    """Write each file, and give a line about each.

    All are made before any is written, so that a refusal changes nothing.
    """
    cohort = documents.cohort
    tables = {option: documents.table(option) for option in paths if option not in _NOT_TABLES}
    methods = documents.methods() if "methods" in paths else ""
    figure = documents.figure(paths["figure"].suffix) if "figure" in paths else b""
    if any(path.suffix.lower() == ".csv" for path in paths.values()):
        cohort.notes.extend(_cautions_for_csv(cohort))
    private = any(entry.private for entry in cohort.entries)
    told = []
    for option, path in paths.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if option == "methods":
            write_text(path, methods, private=private)
            told.append(f"{path} has the paragraph.")
        elif option == "figure":
            with replacing(path, private=private) as unfinished:
                unfinished.write_bytes(figure)
            told.append(f"{path} has the figure.")
        else:
            columns, rows = tables[option]
            write_table(path, columns, rows, private=private)
            told.append(f"{path} has {len(rows)} rows.")
    return told


def _cautions_for_csv(cohort: Cohort) -> Iterator[str]:
    cells = (row[column] for row in cohort.rows for column in ("subject", "visit"))
    if odd := mistaken_for_values(cells):
        yield (
            f"Excel, R and pandas would take {', '.join(odd[:3])} for a number, a date or a gap. "
            "Tell them that `subject` and `visit` are text (docs/results.md), or write .xlsx."
        )


def _is_of_option(path: Path, option: str) -> bool:
    """Tell whether a file is one that this option wrote before, and so may be replaced."""
    if option == "figure":
        return has_stamp(path, STAMP)
    beginnings = (",".join(columns[:_COLUMNS_COMPARED]) for columns in _BEGINNINGS[option])
    return any(begins_with(path, beginning) for beginning in beginnings)
