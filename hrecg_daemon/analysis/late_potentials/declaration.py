"""The late-potential analysis: its settings, and its part of the result."""

from collections.abc import Collection
from enum import StrEnum
from typing import Literal

from pydantic import Field, computed_field

from hrecg_daemon.analysis.protocol import Analysis
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section, formerly

MEASURE_NAMES = ("fqrs_ms", "rms40_uv", "las40_ms")
"""The fields of `Measures` that a verdict rests on."""
WIDTH_ERROR_MS = 15.0
"""SD of the unfiltered QRS against experts' marks, on records that no constant was chosen on."""


class LatePotentialSettings(Section):
    """Simson's filter and the end points."""

    highpass_hz: float = Field(default=40, ge=10, le=100)
    """High-pass corner. The criteria must have been made for it."""
    highpass_poles: Literal[2, 4] = 4
    """The standard has four."""
    lowpass_hz: float = Field(default=250, ge=150, le=1000)
    """Corner of the two-pole low-pass, left out when it is half the sample rate or more."""
    noise_window_ms: float = Field(default=100, ge=40, le=160)
    """Length of the noise sample in the ST segment."""
    reference_noise_uv: float = Field(default=0.6, ge=0, le=2, json_schema_extra=formerly(0))
    """A quieter average gets the end points that it would have at this noise. 0 is off."""
    fixed_endpoint_uv: float = Field(default=2, gt=0, le=20)
    """Level of the fixed end point, which is reported beside the standard's."""
    correct_droop: bool = True
    """Undo an ADS129x's sinc³ droop on the average, here and for high-frequency QRS."""
    find_filters: bool = True
    """Look in the signal for the traces of a notch, a low-pass or upsampling. False takes your word
    that there was none; clipping, and a filter that the file states, still count."""


class CriteriaSettings(Section):
    """How the measures become a verdict. A limit given here replaces that of the named set."""

    name: Literal["task-force-1991", "arvc-2010", "custom"] = "task-force-1991"
    """`custom` starts from the 1991 limits."""
    fqrs_ms: float | None = Field(default=None, ge=50, le=250)
    """A longer filtered QRS is abnormal."""
    rms40_uv: float | None = Field(default=None, ge=1, le=200)
    """A smaller RMS40 is abnormal."""
    las40_ms: float | None = Field(default=None, ge=5, le=150)
    """A longer LAS40 is abnormal."""
    required: int | None = Field(default=None, ge=1, le=3)
    """How many abnormal measures make the verdict positive."""
    require_fqrs: bool = False
    """A positive verdict needs a long filtered QRS among its abnormal measures."""
    wide_qrs_ms: float | None = Field(default=None, ge=80, le=300)
    """An unfiltered QRS this long or longer gets no verdict."""
    highpass_hz: float | None = Field(default=None, ge=10, le=100)
    """The corner that the limits were made for."""
    max_noise_uv: float | None = Field(default=None, gt=0, le=10)
    """Noise at or over this gets no verdict. The standard has 0.7 at 40 Hz and 1 at 25 Hz."""
    min_beats: int = Field(default=50, ge=1, le=100_000)
    """Fewer accepted beats get no verdict."""


class Verdict(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"
    INDETERMINATE = "indeterminate"


class Measures(Record):
    """Simson's three measures, and the end points that they rest on."""

    fqrs_ms: float | None = None
    rms40_uv: float | None = None
    las40_ms: float | None = None
    onset_ms: float | None = None
    offset_ms: float | None = None


class Criteria(Record):
    """The limits that a verdict was judged by."""

    name: str
    fqrs_ms: float
    rms40_uv: float
    las40_ms: float
    inclusive: bool
    """A measure that equals its limit is abnormal."""
    required: int
    """How many of the three must be abnormal."""
    require_fqrs: bool = False
    """The filtered QRS must be one of them."""
    wide_qrs_ms: float
    highpass_hz: float

    def are_for(self, highpass_hz: float) -> bool:
        """Tell whether these limits were made for this high-pass corner. No others apply to it."""
        return self.highpass_hz == highpass_hz

    def beyond(self, measures: Measures) -> list[str]:
        """The measures that are past their limits, by field name."""
        if measures.fqrs_ms is None or measures.rms40_uv is None or measures.las40_ms is None:
            return []
        excess = {
            "fqrs_ms": measures.fqrs_ms - self.fqrs_ms,
            "rms40_uv": self.rms40_uv - measures.rms40_uv,
            "las40_ms": measures.las40_ms - self.las40_ms,
        }
        return [name for name, by in excess.items() if by > 0 or (by == 0 and self.inclusive)]

    def verdict(self, abnormal: Collection[str]) -> Verdict:
        met = len(abnormal) >= self.required and ("fqrs_ms" in abnormal or not self.require_fqrs)
        return Verdict.POSITIVE if met else Verdict.NEGATIVE


class JudgedMeasures(Measures):
    verdict: Verdict
    reason: str | None = None
    """Why the verdict is indeterminate, in plain words."""
    abnormal: list[str] = []
    """The measures beyond their limits, by field name."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def tail_only(self) -> bool:
        """The verdict is positive although the filtered QRS is normal."""
        return self.verdict is Verdict.POSITIVE and "fqrs_ms" not in self.abnormal


class LatePotentials(JudgedMeasures):
    noise_uv: float | None = None
    """The 1991 standard's figure: RMS of the filtered vector magnitude in the ST segment."""
    noise_steady_uv: float | None = None
    """The noise as estimated from the spread of sub-averages. The stop rule uses it."""
    noise_sem_uv: float | None = None
    """SD/√beats of one filtered lead, the figure that much of the literature quotes."""
    noise_window_ms: tuple[float, float] | None = None
    threshold_uv: float | None = None
    """The level at which the QRS was taken to end."""
    reference_noise_uv: float | None = None
    """The end points are placed as at this noise, if `noise_uv` is lower. None when that is off."""
    as_recorded: Measures | None = None
    """The measures between the automatic end points at the recording's own noise."""
    other_endpoint: JudgedMeasures | None = None
    """Where a burst stands apart from the QRS: what the other choice of offset would give."""
    qrs_ms: float | None = None
    """Unfiltered."""
    applicable: bool = True
    """False for a wide or paced QRS, which the criteria were not made for."""
    paced: Literal["atrium", "ventricle", "both"] | None = None
    """The chamber whose pacing spike was found in the average. Older results do not say."""
    lead_faults: list[str] = []
    """Why the leads cannot be what their names say. Any of these withholds the verdict."""
    intervals: dict[str, tuple[float, float]] = {}
    """90% intervals of `fqrs_ms`, `rms40_uv` and `las40_ms`. They may be lopsided."""
    borderline: bool = False
    """The verdict changes within the intervals, or with a step of a marker that was set by hand."""
    fixed_endpoint: Measures | None = None
    """The measures with end points at a fixed level (2 µV by default), for serial comparison."""
    per_lead: dict[str, Measures] = {}
    markers: Literal["automatic", "manual"] = "automatic"
    automatic: JudgedMeasures | None = None
    """What the automatic end points gave, when the markers were set by hand."""
    criteria: Criteria
    leads: list[str]
    lead_system: LeadSystem
    derived: bool = False
    """X, Y and Z were computed from the 12 leads (Kors)."""
    highpass_hz: float
    lowpass_hz: float | None

    @property
    def has_limits(self) -> bool:
        """Whether the criteria were made for the corner that it was measured at."""
        return self.criteria.are_for(self.highpass_hz)

    @property
    def at_reference_noise(self) -> bool:
        """The measures are those at the reference noise, rather than as recorded or by hand."""
        quieter = self.noise_uv is not None and self.noise_uv < (self.reference_noise_uv or 0)
        return quieter and self.markers == "automatic"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def as_recorded_differs(self) -> bool:
        """The measures at the recording's own noise would give the other verdict."""
        own, criteria = self.as_recorded, self.criteria
        if not (self.at_reference_noise and own and own.fqrs_ms) or self.reason:
            return False
        return criteria.verdict(criteria.beyond(own)) is not self.verdict

    @computed_field  # type: ignore[prop-decorator]
    @property
    def width_unsure(self) -> bool:
        """The unfiltered QRS is too near its limit to be sure whether the criteria apply."""
        return abs((self.qrs_ms or 0) - self.criteria.wide_qrs_ms) < WIDTH_ERROR_MS

    @property
    def implausible_markers(self) -> bool:
        """Whether markers set by hand leave out much of the QRS, or take in far too much."""
        return self.markers == "manual" and not self.is_plausible(self)

    def is_plausible(self, ends: Measures) -> bool:
        """Whether this heart's filtered QRS could begin and end there."""
        if ends.onset_ms is None or ends.offset_ms is None:
            return True
        length_ms, qrs_ms = ends.offset_ms - ends.onset_ms, self.qrs_ms or 0
        plausible = max(50, qrs_ms - 2 * WIDTH_ERROR_MS) <= length_ms <= max(200, qrs_ms + 80)
        return plausible and ends.onset_ms < 0 < ends.offset_ms


LATE_POTENTIALS = Analysis(
    "late_potentials",
    LatePotentials,
    {"late_potentials": LatePotentialSettings, "criteria": CriteriaSettings},
    f"{__package__}.measurement:LatePotentialAnalyser",
    optional=False,
    markers="hrecg_daemon.analysis.stored:with_markers",
)
