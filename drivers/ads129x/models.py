"""The members of the family, and how each is known by its ID register."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """What differs between the ADS129x and the ADS1299. Codes are places in the tuples."""

    register_count: int
    config1: Mapping[int, int]
    """CONFIG1 by rate, in high-resolution mode. Above 8 kHz samples have fewer than 24 bits."""
    gains: tuple[int, ...]
    lead_off_na: tuple[int, ...]
    """The ADS1299's 6 and 24 µA are left out: they are not for use on a person's chest."""
    internal_reference_v: float
    noise_uv: Mapping[int, float]
    """Typical RMS with shorted inputs at 2 kHz, by gain."""
    ac_lead_off_hz: float | None = None
    """The frequency of the alternating lead-off current; None for a quarter of the sample rate."""


ADS129X = Family(
    register_count=26,
    config1={500: 0x86, 1000: 0x85, 2000: 0x84, 4000: 0x83, 8000: 0x82},
    gains=(6, 1, 2, 3, 4, 8, 12),
    lead_off_na=(6, 12, 18, 24),
    internal_reference_v=2.4,
    noise_uv={1: 4.1, 2: 2.2, 3: 1.6, 4: 1.3, 6: 1.1, 8: 1.0, 12: 0.9},
)
ADS1299 = Family(
    register_count=24,
    config1={250: 0x96, 500: 0x95, 1000: 0x94, 2000: 0x93, 4000: 0x92, 8000: 0x91},
    gains=(1, 2, 4, 6, 8, 12, 24),
    lead_off_na=(6, 24),
    internal_reference_v=4.5,
    noise_uv={1: 3.06, 2: 1.61, 4: 0.88, 6: 0.66, 8: 0.56, 12: 0.46, 24: 0.40},
    ac_lead_off_hz=31.25,
)


@dataclass(frozen=True)
class Model:
    name: str
    channels: int
    family: Family

    @property
    def frame_bytes(self) -> int:
        return 3 + 3 * self.channels


def identify(id_byte: int) -> Model | None:
    """The part with this ID, if there is one."""
    if id_byte & 0x03 == 0x03:
        return None
    channels = 4 + 2 * (id_byte & 0x03)
    if id_byte & 0x1C == 0x1C:  # The top three bits are a revision.
        return Model("ADS1299" + (f"-{channels}" if channels < 8 else ""), channels, ADS1299)
    suffix = {0x90: "", 0xD0: "R"}.get(id_byte & 0xFC)
    return None if suffix is None else Model(f"ADS129{channels}{suffix}", channels, ADS129X)
