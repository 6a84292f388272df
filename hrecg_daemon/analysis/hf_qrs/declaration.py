"""The high-frequency QRS analysis: its settings, and its part of the result."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hrecg_daemon.analysis.protocol import Analysis
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section, formerly

Raz = Literal["none", "A", "AP", "N"]
LEAST_GRADED_BEATS = 30
"""The fewest beats that are graded.

On fewer, noise adds to the size of the high-frequency QRS, and makes zones of its own.
"""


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
    min_beats: int = Field(default=200, ge=0, le=100_000, json_schema_extra=formerly(0))
    """Beside measured X, Y and Z the other leads have their own average, of at least this many."""
    cr_leads: bool = False
    """Also give CR1-CR6, the chest leads referred to the right arm."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise ValueError(f"low_hz ({self.low_hz:g}) must be under high_hz ({self.high_hz:g})")
        return self


class Zone(Record):
    """A reduced amplitude zone: the stretch between two local maxima of one envelope."""

    envelope: Literal["upper", "lower"]
    start_ms: float
    end_ms: float
    ratio: float
    """The smaller maximum over the envelope's largest."""


class HfLead(Record):
    rms_uv: float
    noise_uv: float
    kurtosis: float | None
    raz: Raz
    """The strictest grade present at two thirds or more of the updates."""
    raz_now: Raz
    """The grade of the latest average alone, to which `zones` belong."""
    raz_share: dict[str, float]
    zones: list[Zone]

    @property
    def grade(self) -> Raz | None:
        """`raz` for people and tables: None where no zone was looked for."""
        return self.raz if self.raz_share else None


class HfQrs(Record):
    band_hz: tuple[float, float]
    onset_ms: float
    offset_ms: float
    beats: int | None = None
    """The number of beats that passed this analysis's own rules."""
    graded: bool = True
    """False on too few beats. Every `raz` is then `none`, which says nothing."""
    updates: int
    """How often the average was graded: at every 16th beat, and at the end."""
    leads: dict[str, HfLead]


HF_QRS = Analysis(
    "hf_qrs",
    HfQrs,
    {"hf_qrs": HfQrsSettings},
    f"{__package__}.measurement:start",
    main=(
        "beats",
        "leads.*.rms_uv",
    ),
    every_lead=True,
)
