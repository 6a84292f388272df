"""The beat-to-beat analysis: its settings, and its part of the result."""

from typing import Literal

from pydantic import Field

from hrecg_daemon.analysis.protocol import Analysis
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section

Pattern = Literal["absent", "steady", "intermittent", "alternating", "moving"]


class BeatToBeatSettings(Section):
    """Whether the late potential is steady, comes and goes, or moves."""

    enabled: bool = False
    """Run this unstandardised analysis. It gives no verdict."""
    least_uv: float = Field(default=2, gt=0, le=50)
    """A smaller variation is not called variable: breathing leaves as much in healthy people."""


class BeatMap(Record):
    """The end of the filtered QRS in single beats: a picture of beats against time."""

    start_ms: float
    step_ms: float
    step_uv: float
    time_s: list[float]
    beats: list[str]
    """A digit for each `step_ms`: the vector magnitude in `step_uv`, with 9 for that or more."""


class BeatToBeat(Record):
    """The beat-to-beat part of a result. The method is not standardised, so it has no verdict."""

    variable: bool | None = None
    reason: str | None = None
    """Why `variable` is None."""
    pattern: Pattern | None = None
    excess_uv: float | None = None
    """RMS of what varies from beat to beat in the window, beyond the noise."""
    z: float | None = None
    """The excess power in standard errors."""
    detectable_uv: float | None = None
    """The smallest excess that this recording could have shown."""
    present_share: float | None = None
    """None where the average has no late potential."""
    beats: int = 0
    window_ms: tuple[float, float] | None = None
    map: BeatMap | None = Field(default=None, json_schema_extra={"picture": True})


BEAT_TO_BEAT = Analysis(
    "beat_to_beat",
    BeatToBeat,
    {"beat_to_beat": BeatToBeatSettings},
    f"{__package__}.measurement:BeatToBeatAnalyser",
    main=("variable", "excess_uv"),
)
