"""One chip on one bus: start-up, registers and conversions.

Frames are read with RDATA. In RDATAC, the chip's default, a read that overlaps the next
conversion is corrupted behind a valid header; with RDATA it is merely late.
"""

from enum import IntEnum

import numpy as np

from ads129x import registers
from ads129x.bus import Bus
from ads129x.config import Config
from ads129x.errors import ChipError, ConfigError
from ads129x.models import Model, identify
from ads129x.timing import Timing, fit_timing

CS_DELAY_US = 3
"""The chip ignores a command unless CS stays low for 4 tCLK after it."""
EDGE_TIMEOUT_S = 0.1
CLOCKS_PER_BYTE = 9
"""A Raspberry Pi 4 idles for one clock between bytes."""

_REGISTER_HZ = 2_000_000  # Leaves the chip its 4 tCLK to decode each byte (tSDECODE).
_FASTEST_HZ = 20_000_000
_POWER_ON_RESET_S = 0.15  # tPOR is 2^18 tCLK.
_SUPPLIES_S = 1.0  # No reset may come before VCAP1 is at 1.1 V, and the ID does not show that.
_ATTEMPTS = 10
_RESET_S = 0.001
_REFERENCE_S = 0.15
_FITTED_EDGES = 200
_CLOCK_RANGE = (0.94, 1.11)  # An external clock may be 1.94 to 2.25 MHz.


class Command(IntEnum):
    RESET = 0x06
    START = 0x08
    STOP = 0x0A
    SDATAC = 0x11
    RDATA = 0x12
    RREG = 0x20
    WREG = 0x40


class Device:
    """One ADS129x chip on a bus.

    Making one resets the chip. Then `configure`, `start`, and `read_frame` at each edge. It first
    gives the supplies a second to settle, unless the chip is known to be `powered`.
    """

    def __init__(self, bus: Bus, spi_hz: int = 4_000_000, *, powered: bool = False) -> None:
        self.bus = bus
        self.spi_hz = spi_hz
        self.model = self._connect(powered)
        self.frame_request = bytes([Command.RDATA]) + bytes(self.model.frame_bytes)
        """Zeros follow the opcode, because the chip decodes every byte as a command."""
        self._names = registers.names(self.model)
        self._read_all = bytes([Command.RREG, len(self._names) - 1]) + bytes(len(self._names))
        self._written: dict[str, int] = {}
        self._confirmed = b""
        self._period_ns = 0.0

    def configure(self, config: Config) -> None:
        """Stop converting, write every register and read it back."""
        self._written = registers.values(config, self.model)
        self._period_ns = 1e9 / config.rate_hz
        self._confirmed = b""
        self._check_spi_clock(config.rate_hz)
        self._command(Command.STOP)
        self._write("CONFIG3")
        self.bus.sleep(_REFERENCE_S)
        for name in self._written:
            self._write(name)
        self.verify()

    def verify(self) -> None:
        """Raise unless the registers hold what was written. Cheap enough to call between frames."""
        for _ in range(2):  # One misread is the bus's fault, not the chip's.
            reply = self._exchange(self._read_all)[2:]
            if reply == self._confirmed or not (wrong := self._differences(reply)):
                self._confirmed = reply
                return
        cause = (
            "The chip was reset or upset, by static or a dip in its supply."
            if self._confirmed
            else "Check the DIN wire and the ground, and keep the SPI wires short."
        )
        raise ChipError(f"{'; '.join(wrong[:2])}. {cause}")

    def read_registers(self) -> dict[str, int]:
        return dict(zip(self._names, self._exchange(self._read_all)[2:], strict=True))

    def start(self) -> Timing:
        """Start converting, and time the first conversions, which lets the inputs settle too."""
        self._command(Command.START)
        self.bus.wait_edge(0)
        # Each transfer raises DRDY, which may not fall again for a frame that is left unread.
        edges, transfers_ns = [], [self.time_transfer_ns(len(self.frame_request))]
        for _ in range(_FITTED_EDGES):
            if (edge := self.bus.wait_edge(EDGE_TIMEOUT_S)) is None:
                raise ChipError(
                    "The registers answer, but DRDY does not fall. Check the DRDY wire and its "
                    "GPIO number, the clock (CLKSEL high for the internal one), that START is low "
                    "and that PWDN is high."
                )
            edges.append(edge)
            transfers_ns.append(self.time_transfer_ns(len(self.frame_request)))
        if (transfer_ns := float(np.median(transfers_ns))) > 0.6 * self._period_ns:
            raise ChipError(
                f"Reading a frame takes {transfer_ns / 1e3:.0f} µs of the "
                f"{self._period_ns / 1e3:.0f} µs between frames. Raise the SPI clock, and on a "
                "Pi 3 or 4 fix the core clock with force_turbo=1 in config.txt."
            )
        edges_ns, numbers = np.array(edges).T
        timing = fit_timing(edges_ns, numbers.astype(np.uint32))
        if not _CLOCK_RANGE[0] < self._period_ns / timing.period_ns < _CLOCK_RANGE[1]:
            raise ChipError(
                f"DRDY falls {timing.rate_hz:.0f} times a second, not {1e9 / self._period_ns:.0f}. "
                "Check that the chip's clock is 2.048 MHz and that the GPIO is wired to DRDY."
            )
        return timing

    def read_frame(self) -> bytes:
        """The newest conversion. The chip keeps no older one."""
        return self.bus.transfer(self.frame_request, self.spi_hz, CS_DELAY_US)[1:]

    def time_transfer_ns(self, length: int) -> int:
        """How long the host takes to clock so many bytes, which the chip ignores."""
        before_ns = self.bus.now_ns()
        self.bus.transfer(bytes(length), self.spi_hz, CS_DELAY_US)
        return self.bus.now_ns() - before_ns

    def shut_down(self) -> None:
        """Stop converting, and turn off every current into the electrodes."""
        self._command(Command.RESET)

    def _connect(self, powered: bool) -> Model:
        # The chip keeps its state when the host's program restarts, so it is always reset.
        self.bus.set_pin("START", False)
        self.bus.set_pin("PWDN", True)
        self.bus.set_pin("RESET", True)
        for attempt in range(_ATTEMPTS):
            self.bus.sleep(_POWER_ON_RESET_S if powered or attempt else _SUPPLIES_S)
            for high in (False, True):
                self.bus.set_pin("RESET", high)
                self.bus.sleep(_RESET_S)
            self._command(Command.RESET)  # For boards that tie the pin high.
            self._command(Command.SDATAC)
            reply = self._exchange(bytes([Command.RREG, 0, 0]))
            if model := identify(reply[2]):
                return model
        raise ChipError(f"The chip's ID reads {reply[2]:02X}. {_id_cause(reply)}")

    def _check_spi_clock(self, rate_hz: int) -> None:
        if self.spi_hz > _FASTEST_HZ:
            raise ConfigError(f"The chip's SPI clock may be {_FASTEST_HZ} Hz at most.")
        # A third of the period leaves the host time to wake, even if an idle Pi halves the clock.
        least_hz = 3 * CLOCKS_PER_BYTE * len(self.frame_request) * rate_hz
        if self.spi_hz < least_hz:
            raise ConfigError(
                f"An SPI clock of {self.spi_hz} Hz is too slow for the {self.model.name} at "
                f"{rate_hz} Hz. Raise spi_hz to {least_hz} or more."
            )

    def _differences(self, reply: bytes) -> list[str]:
        read = dict(zip(self._names, reply, strict=True))
        return [
            f"{name} reads {read[name]:02X}, but {value:02X} was written"
            for name, value in self._written.items()
            if (read[name] ^ value) & registers.checked_bits(name, self.model)
        ]

    def _write(self, name: str) -> None:
        self._exchange(bytes([Command.WREG + self._names.index(name), 0, self._written[name]]))

    def _command(self, command: Command) -> None:
        self._exchange(bytes([command]))
        self.bus.sleep(_RESET_S)  # The longest wait after any command is 18 tCLK.

    def _exchange(self, data: bytes) -> bytes:
        return self.bus.transfer(data, min(self.spi_hz, _REGISTER_HZ), CS_DELAY_US)


def _id_cause(reply: bytes) -> str:
    id_byte = reply[2]
    if id_byte == 0xFF:
        return "DOUT is stuck high: check the DOUT (MISO) and CS wires, and the board's power."
    power = "check the board's analog and digital power, and that PWDN has been high for a second"
    if id_byte == 0x80:
        return f"A chip answers so while its supplies are low or unsettled: {power}."
    if 0xC in (reply[0] >> 4, id_byte >> 4):
        return (
            "That is a piece of a frame, so the chip missed SDATAC: check the DIN (MOSI) wire, "
            "and that CS stays low for 2 µs after the last clock. Supplies that are low or "
            f"unsettled do the same: {power}."
        )
    if id_byte == 0x00:
        return (
            "Nothing answers: check the board's analog and digital power, that PWDN and RESET "
            "are high, its clock (CLKSEL), and the SCLK and DOUT (MISO) wires."
        )
    if any(identify(byte) for byte in (id_byte << 1 & 0xFE, id_byte << 1 & 0xFE | 1)):
        return "That is an ID shifted by one bit: the SPI mode must be 1, and SCLK must not ring."
    return "That is no ADS1294, 1296, 1298 or 1299: check the part, and keep the SPI wires short."
