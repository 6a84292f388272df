"""The P-wave analysis: its settings, and its part of the result."""

from typing import Literal

from pydantic import Field

from hrecg_daemon.analysis.protocol import Analysis
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section

BEFORE_MS = 570.0
"""Room for a PR interval of 300 ms, for the filter to settle before it, and for alignment."""


class PWaveSettings(Section):
    """A second average, aligned on the P wave."""

    enabled: bool = False
    """Average the P wave: unstandardised, so without a verdict."""
    highpass_hz: float = Field(default=40, ge=20, le=80)
    """Corner of the four-pole high-pass. The duration depends strongly on it."""
    correlation: float = Field(default=0.9, ge=0.5, lt=1)
    """Least correlation of a beat's P wave with the others'."""


class PMeasures(Record):
    """Times are in ms from the QRS's fiducial point, at the mean PR interval."""

    duration_ms: float | None = None
    rms20_uv: float | None = None
    onset_ms: float | None = None
    offset_ms: float | None = None


class PAverage(Record):
    """The average that was measured, up to just before the QRS."""

    start_ms: float
    step_ms: float
    leads: dict[str, list[float]]
    """µV, not band-filtered."""
    magnitude_uv: list[float]
    """The vector magnitude of the leads after the filter."""

    def time_ms(self) -> list[float]:
        return [self.start_ms + i * self.step_ms for i in range(len(self.magnitude_uv))]


class PWave(PMeasures):
    """The P wave's part of a result. There is no standard for it, so it has no verdict."""

    reason: str | None = None
    """Why there are no measures."""
    noise_uv: float | None = None
    beats: int = 0
    rejected: int = 0
    """Beats of the QRS's average whose P wave was left out."""
    pr_sd_ms: float | None = None
    intervals: dict[str, tuple[float, float]] = {}
    """90% intervals of `duration_ms` and `rms20_uv`."""
    markers: Literal["automatic", "manual"] = "automatic"
    automatic: PMeasures | None = None
    """What the automatic end points gave, when the markers were set by hand."""
    filter: str
    average: PAverage | None = Field(default=None, json_schema_extra={"picture": True})


P_WAVE = Analysis(
    "p_wave",
    PWave,
    {"p_wave": PWaveSettings},
    f"{__package__}.measurement:PWaveAnalyser",
    markers=f"{__package__}.markers:with_markers",
    before_ms=BEFORE_MS,
    main=("duration_ms", "rms20_uv"),
)
