"""The parts' registers and figures, from TI's SBAS459 and SBAS499.

The driver has tables of its own, so that a mistake in either shows up against the other.
"""

from dataclasses import dataclass

CLOCK_HZ = 2_048_000
FASTEST_SCLK_HZ = 20_000_000
FULL_SCALE = 0x7FFFFF

WAKEUP, STANDBY, RESET, START, STOP = 0x02, 0x04, 0x06, 0x08, 0x0A
RDATAC, SDATAC, RDATA, RREG, WREG = 0x10, 0x11, 0x12, 0x20, 0x40

ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = range(6)
RLD_SENSP, RLD_SENSN, LOFF_SENSP, LOFF_SENSN, LOFF_FLIP, LOFF_STATP, LOFF_STATN = range(0x0D, 0x14)
GPIO, PACE, RESP, CONFIG4, WCT1, WCT2 = range(0x14, 0x1A)
MISC1 = PACE
"""The ADS1299's register at that address."""

IDS = {
    "ADS1294": 0x90,
    "ADS1296": 0x91,
    "ADS1298": 0x92,
    "ADS1294R": 0xD0,
    "ADS1296R": 0xD1,
    "ADS1298R": 0xD2,
    "ADS1299-4": 0x3C,
    "ADS1299-6": 0x3D,
    "ADS1299": 0x3E,
}

# Input-referred noise in µV RMS, by rate and then by gain code.
_NOISE_UV = {
    "high resolution": {
        4000: (1.5, 6.1, 3.2, 2.4, 1.9, 1.3, 1.2),
        2000: (1.1, 4.1, 2.2, 1.6, 1.3, 1.0, 0.9),
        1000: (0.8, 2.9, 1.6, 1.2, 1.0, 0.7, 0.6),
        500: (0.6, 2.1, 1.1, 0.9, 0.7, 0.5, 0.5),
    },
    "low power": {
        2000: (1.4, 6.1, 3.2, 2.3, 1.8, 1.2, 1.0),
        1000: (1.0, 4.1, 2.2, 1.6, 1.3, 0.8, 0.7),
    },
    "ADS1299": {
        2000: (3.06, 1.61, 0.88, 0.66, 0.56, 0.46, 0.40),
        1000: (2.17, 1.14, 0.62, 0.46, 0.39, 0.32, 0.28),
    },
}


@dataclass(frozen=True)
class Part:
    """One member of the family, and what its registers mean."""

    id: int

    @property
    def is_1299(self) -> bool:
        return bool(self.id & 0x08)

    @property
    def channels(self) -> int:
        return (4, 6, 8)[self.id & 0x03]

    def reset_values(self, config2: int) -> bytearray:
        if self.is_1299:
            return bytearray([self.id, 0x96, 0xC0, 0x60, 0, *[0x61] * 8, *[0] * 7, 0x0F, 0, 0, 0])
        return bytearray([self.id, 0x06, config2, 0x40, *[0] * 16, 0x0F, *[0] * 5])

    def period_clocks(self, config1: int) -> int | None:
        """Give the sample period in clock cycles; None for the forbidden rate code."""
        code, high_resolution = config1 & 0x07, bool(config1 & 0x80) and not self.is_1299
        return None if code == 7 else (64 if high_resolution else 128) << code

    def settling_clocks(self, period_clocks: int) -> int:
        """Give the number of clock cycles from START to the first DRDY."""
        return 4 * period_clocks + 9 if self.is_1299 else 9 * period_clocks // 2 + 8

    def lead_off(self, loff: int, config1: int) -> tuple[float, float | None]:
        """The current in nA, and its period in frames; None for a direct current."""
        clocks = self.period_clocks(config1) or 1
        sizes_na = (6, 24, 6_000, 24_000) if self.is_1299 else (6, 12, 18, 24)
        periods = {1: 2**18 / clocks, 2: 2**16 / clocks, 3: 4} if self.is_1299 else {1: 4}
        return sizes_na[loff >> 2 & 0x03], periods.get(loff & 0x03)

    def gain(self, channel_set: int) -> int:
        """Give the gain that a channel's register selects; 0 for the undefined code."""
        gains = (1, 2, 4, 6, 8, 12, 24, 0) if self.is_1299 else (6, 1, 2, 3, 4, 8, 12, 0)
        return gains[channel_set >> 4 & 0x07]

    def noise_uv(self, config1: int, channel_set: int) -> float:
        """Give the data sheet's noise for these registers.

        A rate that the tables lack gets the noise of white noise of the same density.
        """
        mode = "ADS1299" if self.is_1299 else "high resolution" if config1 & 0x80 else "low power"
        rate_hz = CLOCK_HZ // (self.period_clocks(config1) or CLOCK_HZ)
        nearest = min(_NOISE_UV[mode], key=lambda listed: abs(listed - rate_hz))
        noise_uv = _NOISE_UV[mode][nearest][min(channel_set >> 4 & 0x07, 6)]
        return float(noise_uv * (rate_hz / nearest) ** 0.5)
