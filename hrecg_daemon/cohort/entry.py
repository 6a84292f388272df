"""One folder among a cohort's: its row, and what is needed to decide whether it counts."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from hrecg_daemon.cohort.method import Method, method_of
from hrecg_daemon.cohort.standing import Account, account_of
from hrecg_daemon.cohort.table import (
    PHASE_COLUMNS,
    Row,
    empty_row,
    is_of_main_result,
    phase_cells,
    row_of,
)
from hrecg_daemon.model.text import folded
from hrecg_daemon.studies.result_folder import ResultFolder

_MOST_NAMED = 50
_Key = TypeVar("_Key", bound=Hashable)


@dataclass(eq=False)
class Entry:
    """A study or a result. It keeps only cells, since thousands of results would fill memory."""

    folder: Path
    row: Row
    recording: str
    """A key shared by a study, its copies, its exports, and every result made from them."""
    stretch_key: str
    """Like `recording`, but different for each stretch of it."""
    private: bool = False
    sequence: int = 0
    """A study's place among those of its unit."""
    sheet_row_number: int = 0
    """The number of its row in the subjects' sheet; 0 if it has none."""
    method: Method = field(default_factory=dict)
    """Empty if there is no result to read."""
    phases: list[Row] = field(default_factory=list)
    """The cells that each phase has of its own. `phase_rows` gives whole rows."""
    account: Account | None = None
    """What the folder says of its recording. None if that cannot be read."""
    failed: bool = False
    """Whether the analysis failed. No table then shows its row, and `folder` is the file's path."""
    stand_in: "Entry | None" = None
    """The other folder of the same recording and stretch that is counted in its place."""
    in_doubt: bool = False
    """Whether the entry has a problem other than being a further copy."""

    @property
    def name(self) -> str:
        return self.folder.absolute().name

    @property
    def person(self) -> str:
        """The subject's ID in any letter case. A recording with none is a person of its own."""
        return folded(self.row["subject"]) if self.row["subject"] else self.recording

    @property
    def is_void(self) -> bool:
        return bool(self.row["review"] == "void")

    @property
    def time_s(self) -> float | None:
        """The start as a timestamp, or None unless the date is sure. A file's is taken as UTC."""
        if not self.row["started"] or self.row["clock"] == "unsure":
            return None
        started = datetime.fromisoformat(self.row["started"])
        return started.replace(tzinfo=started.tzinfo or UTC).timestamp()

    @property
    def preference(self) -> tuple[float, ...]:
        """Rank the entry within its visit: the accepted one is highest, or else the later."""
        review = self.row["review"]
        return review == "accepted", review != "flagged", self.sequence, self.time_s or 0

    def phase_rows(self) -> list[Row]:
        """Give a whole row for each phase, in order. A study without phases has its one row."""
        if not self.phases:
            return [self.row | dict.fromkeys(PHASE_COLUMNS)]
        of_study = {
            column: cell
            for column, cell in self.row.items()
            if not is_of_main_result(column) and not column.startswith("phases.")
        }
        stretch = {column: self.row.get(column) for column in ("from_s", "to_s")}
        return [of_study | cells | stretch for cells in self.phases]

    def add_problem(self, sentence: str) -> None:
        """Note a reason not to use it. It is then left out of every statistic."""
        self.in_doubt = True
        self.add_remark(sentence)

    def add_remark(self, sentence: str) -> None:
        """Add to the row's `problem`, without casting doubt on the folder's own figures."""
        self.row["problem"] = " ".join(filter(None, (self.row["problem"], sentence)))


def entry_of(stored: ResultFolder) -> Entry:
    """Read a folder. This never fails: the row's `problem` says what could not be read."""
    # Until its recording is known, the folder is taken as a recording of its own.
    entry = Entry(
        stored.folder, row_of(stored), recording=str(stored.folder), stretch_key=str(stored.folder)
    )
    try:
        entry.private = stored.private
        entry.account = account_of(stored)
        entry.recording = entry.account.recording
        entry.stretch_key = entry.account.stretch_key
        if stored.study:
            entry.sequence = stored.study.manifest.sequence or 0
        if entry.row["phase_verdicts"]:
            entry.phases = phase_cells(stored.outcome)
        entry.method = method_of(stored)
    except Exception as error:  # Whatever one folder holds, the others must be in the table.
        entry.row["problem"] = entry.row["problem"] or str(error)
    entry.in_doubt = bool(entry.row["problem"])
    return entry


def failed_entry(file: Path, error: str) -> Entry:
    """Make a placeholder for a recording whose analysis failed, to count it as left out."""
    row = empty_row(file.stem) | {"recording": str(file), "folder": str(file)}
    entry = Entry(file, row, recording=str(file), stretch_key=str(file), failed=True)
    entry.add_problem(f"Its analysis failed: {error}")
    return entry


def grouped(entries: Iterable[Entry], by: Callable[[Entry], _Key]) -> dict[_Key, list[Entry]]:
    """Sort entries into lists by a key, keeping their order."""
    groups = defaultdict(list)
    for entry in entries:
        groups[by(entry)].append(entry)
    return dict(groups)


def list_of(names: Sequence[str]) -> str:
    """List names for a message, cutting a very long list short."""
    text = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        return f"{text} and {len(names) - _MOST_NAMED} more"
    return text


def names_of(entries: Iterable[Entry]) -> str:
    """List entries by name, for a message or a cell."""
    return list_of([entry.name for entry in entries])
