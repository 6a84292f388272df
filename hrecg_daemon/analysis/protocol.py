"""What an analysis declares, and what it is asked to do (docs/architecture.md).

The settings and the result are put together from the declarations, and clients load both. So a
declaration imports no signal processing: it names the code that does the work.

An `Analysis` works on the study's one average, and gives a part of the result. A `Series` follows
the whole recording, long after that result, and gives rows.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from hrecg_daemon.model.events import Preview, Row, Table
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.model.record import Record
from hrecg_daemon.model.result import Ending
from hrecg_daemon.settings.section import Section

if TYPE_CHECKING:
    from hrecg_daemon.dsp.averaging.selection import Decision
    from hrecg_daemon.dsp.averaging.window import CutBeat

Part = TypeVar("Part", bound=Record)


@dataclass(frozen=True)
class Finding:
    part: Record | None = None
    """The analysis's part of the result; None where the analysis does not apply."""
    warnings: Sequence[str] = ()
    curves: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Curves`, for the live display."""


class Analyser(Protocol):
    """One analysis at work on one average. A new template gets a new one."""

    def add(self, beat: "Decision") -> None:
        """Take a beat that has just joined the average."""

    def measure(self, earlier: Mapping[str, Finding], *, final: bool) -> Finding:
        """Measure the average. `earlier` has the findings of the analyses before it, by name.

        Unless `final`, it is for a live display, and must be quick.
        """


@dataclass(frozen=True)
class Analysis(Generic[Part]):
    name: str
    """The analysis's key in the result."""
    part: type[Part]
    sections: Mapping[str, type[Section]]
    """The analysis's sections of the settings, by name."""
    analyser: str
    """`module:name` of what takes an `Average` and gives an `Analyser`, or None if it is unfit."""
    optional: bool = True
    markers: str | None = None
    """If its end points can be set by hand: `module:name` of what takes the result, the average,
    `onset_ms` and `offset_ms` (None stays where it is), and gives the result measured between
    them. Its part then has `onset_ms`, `offset_ms`, `markers` and `automatic`."""
    before_ms: float = 0.0
    """How much signal it needs before each beat's trigger, if that is more than the average has."""
    main: Sequence[str] = ()
    """The fields that a brief table and a summary hold, such as `leads.*.rms_uv`. * is any text."""
    every_lead: bool = False
    """Whether each beat must have been judged in every lead, as high-frequency QRS needs.

    Every average has all the leads, but where X, Y and Z are measured, they alone choose its beats.
    An analysis that sets this is given a second average, whose beats passed in the other leads too.
    """

    def part_of(self, result: Record) -> Part | None:
        part: Part | None = getattr(result, self.name)
        return part

    def settings_in(self, settings: Section) -> Any:
        """Give the section of the settings that has the analysis's own name."""
        return getattr(settings, self.name)


class RowRecord(Record):
    """One row of a series, as it is stored and sent."""

    number: int
    """The row's number, counted from 1."""

    def cells(self) -> dict[str, object]:
        """Give the row's line of the CSV file, by column."""
        return self.to_dict()

    def weight(self) -> float:
        """Say how much the row matters. Of rows that cannot all be held, the heaviest is."""
        return 0.0


class Follower(Protocol):
    """One series at work on a whole recording. It is shown every beat, fit or not."""

    def add(self, beat: "CutBeat", measured_rate_hz: float | None) -> Iterable[Row]:
        """Take a beat, and yield the rows that it completes."""

    def finish(self, frames: int, measured_rate_hz: float | None) -> Iterable[Row | Table]:
        """Yield any last rows, and then the table."""

    def end_phase(
        self, frame: int, ended_by: Ending, measured_rate_hz: float | None
    ) -> Iterable[Row]:
        """End the present phase. Until another begins, the beats belong to none.

        The signal opens in the unnamed baseline. Where there is none, that ends at frame 0.
        """
        return ()

    def begin_phase(self, frame: int, phase: Phase) -> Iterable[Row]:
        """Begin a phase with the next beat. At frame 0, the phase may be under way already."""
        return ()

    def new_template(self) -> None:
        """Learn a new template from the next beat on, as the operator has asked."""
        return

    def preview(self) -> Preview | None:
        """Give an average to show at the bedside, once the study's own has ended."""
        return None


@dataclass(frozen=True)
class Series:
    name: str
    """The series' topic, the name of its section of the settings, and the stem of its files."""
    row: type[RowRecord]
    summary: type[Record]
    columns: Sequence[str]
    """The columns that the series' CSV file always has."""
    sections: Mapping[str, type[Section]]
    follower: str
    """`module:name` of what takes an `Averaging` of its own, and gives a `Follower`."""
    analysed: bool = False
    """Whether that `Averaging` has every analysis that is on."""
    has_results: bool = False
    """Whether each row has a whole result. The follower then takes a `BeginResult` too."""
    most_rows: int | None = None
    """How many are held in memory. Its files have them all."""
    of_phases: str | None = None
    """If its rows are the phases: `module:name` of what takes their `Row`s, some of whose results
    have changed, and gives their table. Such a series runs only where there can be phases."""


class KeptRows:
    """A series' rows. They may come in any order, and a repeat replaces the earlier one.

    Past `most_rows` it holds the weightiest of every two, then of every four, and so on, so that a
    short episode in a long day is still seen. It always holds the latest.
    """

    def __init__(self, series: Series) -> None:
        self._most, self._stride = series.most_rows, 1
        self._kept: dict[int, Any] = {}
        self._latest: Any = None

    def add(self, row: RowRecord) -> None:
        if self._latest is None or row.number >= self._latest.number:
            self._latest = row
        self._keep(row)
        while self._most is not None and len(self._kept) > self._most:
            self._stride, rows, self._kept = 2 * self._stride, self.rows, {}
            for each in rows:
                self._keep(each)

    @property
    def rows(self) -> list[Any]:
        held = [*self._kept.values(), *filter(None, [self._latest])]
        return sorted({row.number: row for row in held}.values(), key=lambda row: row.number)

    def _keep(self, row: RowRecord) -> None:
        place = (row.number - 1) // self._stride
        other = self._kept.get(place, row)
        self._kept[place] = max(row, other, key=lambda one: (one.weight(), one.number))


def is_on(declared: Analysis[Any] | Series, settings: Section) -> bool:
    """Tell whether it runs: it does, unless its own section says `enabled = false`."""
    return getattr(getattr(settings, declared.name, None), "enabled", True)
