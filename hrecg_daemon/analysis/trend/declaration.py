"""The trend: its settings, its rows and their summary."""

from hrecg_daemon.analysis.figures import COLUMNS, Figures
from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.analysis.protocol import RowRecord, Series
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section


class TrendSettings(Section):
    """Successive averages through the whole recording, each ended by the stop rule."""

    enabled: bool = False
    """`hrecg analyze --trend` turns it on. The study's own result stays as it is."""


class Gap(Record):
    """A stretch that gave no average."""

    start_s: float
    end_s: float
    reason: str


class TrendRow(Figures, RowRecord):
    """One average, from its first beat to its last."""

    hf_rms_uv: dict[str, float | None] = {}
    hf_share: dict[str, float | None] = {}
    """By lead: the high-frequency QRS's RMS as a share of its first value."""
    gap: Gap | None = None
    """Any stretch without an average between the row before and this one."""

    def cells(self) -> dict[str, object]:
        return {
            **{column: getattr(self, column) for column in COLUMNS},
            **{f"hf_rms_uv_{lead}": uv for lead, uv in self.hf_rms_uv.items()},
            **{f"hf_share_{lead}": share for lead, share in self.hf_share.items()},
        }


class TrendSummary(Record):
    duration_s: float
    averages: int
    beats_detected: int
    beats_used: int
    verdicts: dict[Verdict, int]
    positive_share: float | None
    """The share that are positive, among the averages that have a verdict."""
    best: TrendRow | None
    worst: TrendRow | None
    """The worst average that has a verdict: positive is worse than negative, then a longer QRS."""
    gaps: list[Gap]


TREND = Series(
    "trend",
    TrendRow,
    TrendSummary,
    COLUMNS,
    {"trend": TrendSettings},
    f"{__package__}.follower:TrendFollower",
    has_results=True,
)
