"""Settings of the pipeline and the measurements (docs/methods.md)."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hrecg_daemon.settings.section import Section

Profile = Literal["xyz", "12-lead"]

STANDARD_CORRELATION = 0.98
"""The 1991 task force's threshold of acceptance."""


class DcSettings(Section):
    """Removal of the electrodes' DC offset."""

    mode: Literal["diagnostic", "monitor", "adaptive", "zero-phase", "off"] = "diagnostic"
    """`monitor` and `adaptive` change the displayed samples only; `zero-phase` is for files."""
    corner_hz: float = Field(default=0.05, ge=0.001, le=2)
    """Corner of the first-order filter before the averager. Above 0.05 it distorts ST."""
    monitor_corner_hz: float = Field(default=0.5, ge=0.05, le=2)
    """Corner of the `monitor` mode, which is unfit for reading ST."""


class TriggerSettings(Section):
    """Beat detection."""

    refractory_ms: float = Field(default=200, ge=120, le=400)
    """No two beats are closer than this."""
    threshold: float = Field(default=0.25, ge=0.1, le=0.9)
    """How far from the background toward the recent beats' height a peak must rise."""


class AveragingSettings(Section):
    """Which beats are averaged, and when averaging stops."""

    correlation: float = Field(default=STANDARD_CORRELATION, ge=0.5, lt=1)
    """Least correlation with the template. Under 0.98 the result is marked non-standard."""
    correlation_mode: Literal["joint", "per_lead"] = "joint"
    """One coefficient over all leads together, or the threshold demanded of each lead."""
    channel_correlation: float = Field(default=0, ge=0, lt=1)
    """A further threshold for each lead but X, Y, Z and the derived limb leads (0 for none)."""
    window_ms: float = Field(default=100, ge=40, le=160)
    """Length of the correlation window."""
    seed_beats: int = Field(default=10, ge=3, le=20)
    """How many beats must agree to make the template."""
    reject_following: bool = True
    """Reject the beat after a rejected beat. Without it the result is marked non-standard."""
    amplitude_tolerance: float = Field(default=0.3, ge=0.05, le=1)
    """How far a beat's size may be from the template's, as a fraction."""
    noise_ratio: float = Field(default=4, ge=1.5, le=1000)
    """Reject a beat when a lead is this many times noisier than it has lately been."""
    premature_ratio: float = Field(default=0.8, ge=0, lt=1)
    """Reject a beat that comes within this fraction of the usual interval (0 for never)."""
    bridge_ms: float = Field(default=3, ge=0, le=10)
    """Longest run of lost frames allowed in or near the QRS."""
    lost_fraction: float = Field(default=0.08, ge=0, le=0.5)
    """Largest share of lost frames allowed in the correlation window."""
    weighting: Literal["mean", "weighted"] = "mean"
    """`weighted` gives each beat the inverse of its noise variance."""
    min_beats: int = Field(default=100, ge=1, le=100_000)
    """Averaging goes on for at least this many accepted beats."""
    target_noise_uv: float = Field(default=0.5, gt=0, le=10)
    """Averaging stops once the noise is down to this."""
    warn_beats: int = Field(default=300, ge=1, le=100_000)
    """Needing more beats than this earns a warning that the baseline noise is too high."""
    max_beats: int = Field(default=600, ge=1, le=100_000)
    """Averaging gives up here."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_beats > self.max_beats:
            raise ValueError(f"min_beats ({self.min_beats}) exceeds max_beats ({self.max_beats})")
        return self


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
    fixed_endpoint_uv: float = Field(default=2, gt=0, le=20)
    """Level of the fixed end point, which is reported beside the standard's."""
    correct_droop: bool = True
    """Undo an ADS129x's sinc³ droop on the average, here and for high-frequency QRS."""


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
    wide_qrs_ms: float | None = Field(default=None, ge=80, le=300)
    """An unfiltered QRS this long or longer gets no verdict."""
    highpass_hz: float | None = Field(default=None, ge=10, le=100)
    """The corner that the limits were made for."""
    max_noise_uv: float | None = Field(default=None, gt=0, le=10)
    """Noise at or over this gets no verdict. The standard has 0.7 at 40 Hz and 1 at 25 Hz."""
    min_beats: int = Field(default=50, ge=1, le=100_000)
    """Fewer accepted beats get no verdict."""


class HfQrsSettings(Section):
    """High-frequency QRS."""

    enabled: bool = False
    """The `12-lead` profile turns it on. It needs 1 kHz or more."""
    low_hz: float = Field(default=150, ge=50, le=300)
    """Lower edge of the band."""
    high_hz: float = Field(default=250, ge=100, le=450)
    """Upper edge of the band."""
    raz_ratio: float = Field(default=0.33, gt=0, lt=1)
    """How large a second maximum must be, against the first, for grades AP and N."""
    raz_share: float = Field(default=2 / 3, gt=0, le=1)
    """Share of the updates at which a zone must be present to count for the recording."""
    cr_leads: bool = False
    """Also give CR1-CR6, the chest leads referred to the right arm."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise ValueError(f"low_hz ({self.low_hz:g}) must be under high_hz ({self.high_hz:g})")
        return self


class ProcessingSettings(Section):
    """The settings that decide a result, and that the result therefore records."""

    profile: Profile = "xyz"
    """Which leads are taken, and the defaults that go with them."""
    dc: DcSettings = DcSettings()
    trigger: TriggerSettings = TriggerSettings()
    averaging: AveragingSettings = AveragingSettings()
    late_potentials: LatePotentialSettings = LatePotentialSettings()
    criteria: CriteriaSettings = CriteriaSettings()
    hf_qrs: HfQrsSettings = HfQrsSettings()

    def recorded(self) -> dict[str, object]:
        return self.model_dump(mode="json", include=set(ProcessingSettings.model_fields))
