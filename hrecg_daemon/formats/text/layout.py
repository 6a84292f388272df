"""Where a text file's samples are and what they mean, be it guessed or known from a dialect."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from hrecg_daemon.model.blocks import SourceNote


@dataclass(frozen=True)
class Column:
    position: int
    label: str
    """Empty if it has none."""
    unit: str | None
    clock: bool = False
    """Whether the column holds times such as `1:02.345`."""
    counts: bool = False
    """Whether the column is a sample counter, whatever its name."""
    scale: float = 1.0
    """Other than 1 for codes."""
    baseline: float = 0
    filters: Sequence[str] = ()
    assumption: str | None = None


@dataclass(frozen=True)
class Clock:
    column: Column
    rate_hz: float
    period: float
    """The sample period, in the column's own unit."""
    rounding: float = 0
    """The rounding of the times, in periods; 0 if it is too small to hide a missing row."""
    wrap: float | None = None
    """The value at which the column starts again."""
    guess: str | None = None
    """What had to be assumed."""


@dataclass(frozen=True)
class Stretch:
    """Rows that were recorded without a stop. Most files are one stretch."""

    first_line: int
    stop_line: float = float("inf")
    start_s: float | None = None
    """After the start of the first stretch, if the file tells."""
    factors: Mapping[int, float] = field(default_factory=dict)
    """By position, for columns whose unit is another here than in the first stretch."""


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: Sequence[Column]
    """The columns that hold times, counters or channels."""
    width: int
    """How many cells most rows have."""
    stretches: Sequence[Stretch]
    rates_hz: Sequence[float] = ()
    """The sample rates that the file states."""
    dialect: str | None = None
    tidy: Callable[[str], str] | None = None
    """Makes a plain row of a line that also holds something else."""
    clock: Clock | None = None
    """The clock, if the dialect knows it and it need not be found from the rows."""
    frames: int = 0
    """The number of frames that the file states."""
    notes: Sequence[SourceNote] = ()
    warnings: Sequence[str] = ()
    preamble: Sequence[str] = ()
    """The lines above the samples, which are passed over where they come again."""
    spare_cells: int = 0
    """How many more than `width` a row may have."""
    blank_is_lost: bool = False
    """Whether an empty line is a lost frame.

    In a table of one column, an empty cell is an empty line.
    """
