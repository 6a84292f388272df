"""The last of the pipeline's events, which holds the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, TypeAlias

from hrecg_daemon.analysis.registry import ANALYSES, SERIES
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.model.events import Beat, Row, Table, Waveform


@dataclass(frozen=True)
class Outcome:
    """A result with its average, and with the recording's series and notes."""

    result: Result
    average: Waveform | None
    """Every lead of the result, not band-filtered. None if no beat was accepted."""
    series: Mapping[str, Table] = field(default_factory=dict)
    """The tables of the series that were on, by name.

    They are known only once the recording has ended.
    """
    notes: Sequence[SourceNote] = ()
    """What the operator typed meanwhile, where it was read from a folder."""
    phase: str | None = None
    """The phase's name, if this is the outcome of one phase."""

    @property
    def phases(self) -> Sequence[Row]:
        """Each phase's row, in order. `of_row` gives its outcome."""
        return [row for table in self.series.values() for row in table.phases]

    @property
    def baseline(self) -> "Outcome":
        """The one baseline that people are shown: the first phase, or else the main average.

        The two are of the same beats, but the stop rule may have ended the main average sooner.
        """
        return self.of_row(self.phases[0]) if self.phases else self

    @property
    def baseline_markers_differ(self) -> bool:
        """Whether the main average and the first phase have different markers set by hand.

        An earlier release kept the two apart, and what it stored stays as it was.
        """
        main, first = self.result, self.baseline.result
        if not first.beats.accepted:
            return False
        for analysis in ANALYSES:
            if not analysis.markers:
                continue
            of_main, of_first = analysis.part_of(main), analysis.part_of(first)
            if of_main and of_first and _set_by_hand(of_main) != _set_by_hand(of_first):
                return True
        return False

    def of_row(self, row: Row) -> "Outcome":
        """Give the outcome of a phase, or of a row of the trend, to be drawn or measured."""
        average = row.average if row.result.beats.accepted else None
        return Outcome(row.result, average, phase=getattr(row.record, "phase", None))

    def with_phases(self, rows: Sequence[Row]) -> "Outcome":
        """Put these rows in place of its `phases`, and work out their changes again."""
        tables = dict(self.series)
        for series in SERIES:
            if series.of_phases and (old := tables.get(series.name)) and rows:
                new = resolve_name(series.of_phases)(rows)
                # A series that had not ended has no summary, and must not gain one.
                tables[series.name] = replace(new, summary=new.summary if old.summary else None)
        return replace(self, series=tables)

    def anonymized(self) -> "Outcome":
        """Leave out the notes, and give the phases numbers for names."""
        rows = [
            replace(row, record=row.record.model_copy(update={"phase": f"phase {number}"}))
            for number, row in enumerate(self.phases, 1)
        ]
        return replace(self.with_phases(rows), notes=(), phase=None)


def _set_by_hand(part: Any) -> tuple[float, float] | None:
    return (part.onset_ms, part.offset_ms) if part.markers == "manual" else None


Event: TypeAlias = Beat | Outcome | Row | Table
