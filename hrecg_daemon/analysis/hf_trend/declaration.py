"""The trend of the high-frequency QRS: its settings, its rows and their summary."""

from pydantic import Field

from hrecg_daemon.analysis.protocol import RowRecord, Series
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section

STEP_S = 2.5
BY_LEAD = ("hf_rms_uv", "hf_share", "st_change_uv")


class HfTrendSettings(Section):
    """High-frequency QRS and the ST level in a sliding average, against the baseline."""

    enabled: bool = False
    """Follow the band of `hf_qrs`, which need not be on."""
    beats: int = Field(default=20, ge=5, le=200)
    """In the sliding average. Fewer answer sooner, and show more falls by chance."""
    baseline_beats: int = Field(default=50, ge=5, le=10_000)
    """Until a second phase begins, the baseline is so many first beats."""
    fall_share: float = Field(default=0.2, gt=0, lt=1)
    """A lead has fallen when its RMS is down by over this share of the baseline's..."""
    fall_uv: float = Field(default=0.6, ge=0, le=100)
    """...and by over this."""


class HfTrendRow(RowRecord):
    """The latest beats at one time. A figure that could not be measured is None."""

    time_s: float
    fallen: list[str]
    """The acquired leads whose high-frequency QRS has fallen."""
    hf_rms_uv: dict[str, float | None]
    """Each lead's high-frequency RMS over the baseline's QRS, less the noise."""
    hf_share: dict[str, float | None]
    st_change_uv: dict[str, float | None]
    """Each lead's change of ST level, at 60 ms after the baseline's QRS."""
    note: str | None = None
    """Why figures are missing, or are to be read with care."""

    def cells(self) -> dict[str, object]:
        figures = {f"{n}_{lead}": v for n in BY_LEAD for lead, v in getattr(self, n).items()}
        return {
            "time_s": self.time_s,
            "fallen": " ".join(self.fallen),
            **figures,
            "note": self.note,
        }

    def weight(self) -> float:
        return len(self.fallen)


class Episode(Record):
    """Successive rows in which two leads or more had fallen."""

    start_s: float
    end_s: float
    leads: list[str]
    lowest_share: float
    st_change_uv: float
    """The largest in any lead, of either sign."""


class HfTrendSummary(Record):
    duration_s: float
    measured_s: float
    """The time for which there are figures of the high-frequency QRS."""
    baseline_s: tuple[float, float] | None
    baseline_beats: int
    fallen_s: float
    """The time spent in episodes."""
    episode_count: int
    episodes: list[Episode]
    """The longest 100."""


HF_TREND = Series(
    "hf_trend",
    HfTrendRow,
    HfTrendSummary,
    ("time_s", "fallen"),
    {"hf_trend": HfTrendSettings},
    f"{__package__}.follower:HfTrendFollower",
    most_rows=1000,
)
