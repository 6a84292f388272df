"""What the chip is to do, in the user's terms."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from ads129x.frames import FULL_SCALE
from ads129x.models import Model


class Input(IntEnum):
    """What the channels measure. The values are the MUX codes."""

    ELECTRODES = 0
    SHORTED = 1
    SUPPLY = 3
    TEMPERATURE = 4
    TEST = 5


class Reference(StrEnum):
    INTERNAL = "internal"
    """2.4 V, or 4.5 V in an ADS1299."""
    INTERNAL_4V = "internal-4v"
    """Needs an analog supply of 4.4 V or more."""
    EXTERNAL = "external"


@dataclass(frozen=True)
class Config:
    """How the chip is to be set up.

    Inputs are named as in the data sheet: "2P" is channel 2's positive one.
    """

    channels: tuple[int, ...] = (1,)
    """The channels to power, counted from 1."""
    rate_hz: int = 2000
    gain: int = 6
    input: Input = Input.ELECTRODES
    reference: Reference = Reference.INTERNAL
    external_reference_v: float = 2.5
    rld: tuple[str, ...] = ()
    """The inputs whose mean the right-leg drive opposes."""
    wct: tuple[str, ...] = ()
    """The three inputs whose mean is Wilson's central terminal."""
    lead_off: tuple[str, ...] = ()
    """The inputs that carry a direct current, to sense an open electrode."""
    lead_off_na: int = 6
    srb1: bool = False
    """Every channel's negative input is the SRB1 pin. Only the ADS1299 has it."""
    lead_off_ac: bool = False
    """Whether the lead-off current alternates, to measure impedance.

    Open electrodes are then not sensed.
    """

    def reference_v(self, model: Model) -> float:
        return {
            Reference.INTERNAL: model.family.internal_reference_v,
            Reference.INTERNAL_4V: 4.0,
            Reference.EXTERNAL: self.external_reference_v,
        }[self.reference]

    def uv_per_count(self, model: Model) -> float:
        return 1e6 * self.reference_v(model) / (self.gain * FULL_SCALE)
