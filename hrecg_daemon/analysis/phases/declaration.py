"""The phases: their settings, their rows and their summary."""

from typing import Literal

from pydantic import Field

from hrecg_daemon.analysis.figures import COLUMNS, Figures
from hrecg_daemon.analysis.phases.change import Change
from hrecg_daemon.analysis.protocol import RowRecord, Series
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section

_COLUMNS = ("phase", *COLUMNS)
CURVE_MS = range(-100, 201)
HF_RMS = "hf_rms_uv_"
"""The prefix that, before a lead's name, is the key of its HF-QRS among a row's changes."""


class PhaseSettings(Section):
    """One average for each phase, where a recording has phases."""

    settle_s: float = Field(default=0, ge=0, le=3600)
    """The beats of this long after a named phase begins are left out of its average."""


class PhaseFigures(Figures):
    phase: str
    markers: Literal["automatic", "manual"]


class PhaseRow(PhaseFigures, RowRecord):
    detected: int
    """Beats, after the settling time."""
    tail_only: bool = False
    borderline: bool = False
    changes: dict[str, Change]
    """Each measure's change from the first phase (A) to this one (B), by column."""
    onset_ms: float | None
    offset_ms: float | None
    filtered_qrs_uv: list[float]
    """The filtered QRS to be drawn, at `CURVE_MS`. Empty if no beat was accepted."""

    def cells(self) -> dict[str, object]:
        cells = {column: getattr(self, column) for column in _COLUMNS}
        for name, one in self.changes.items():
            cells |= {name: one.b, f"change_{name}": one.change}
            cells[f"uncertainty_{name}"] = one.uncertainty
        return cells | {"markers": self.markers, "reason": self.reason}


class PhasesSummary(Record):
    measures: dict[str, PhaseFigures]
    """Each phase's figures, by its name."""


PHASES = Series(
    "phases",
    PhaseRow,
    PhasesSummary,
    _COLUMNS,
    {"phases": PhaseSettings},
    f"{__package__}.follower:PhaseFollower",
    analysed=True,
    has_results=True,
    of_phases=f"{__package__}.rows:tabulated",
)
