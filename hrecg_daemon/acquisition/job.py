"""All that a reader needs to know, in plain values that can be sent to its process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ads129x import Bus, Config
from ads129x.pi import PiBus, Wiring
from hrecg_daemon.acquisition.montage import Montage
from hrecg_daemon.model.blocks import Origin

SignalLength = Callable[[], float | None]
"""How many seconds the signal lasts by the chip's clock, once it is known to have an end."""


class Hardware(Protocol):
    """What a reader gets its bus from. It must be picklable."""

    @property
    def origin(self) -> Origin: ...

    @property
    def is_real_time(self) -> bool:
        """Whether frames come by the true clock, even if they are not read."""

    def open(self) -> tuple[Bus, SignalLength]: ...

    def starting(self, now_ns: int, zero_ns: int | None) -> "Hardware":
        """Give this hardware for a reader that starts now.

        `zero_ns` is frame 0, if there was one.
        """

    def joined(self) -> "Hardware | None":
        """Give this hardware with its electrode wires joined together; None if that takes hands."""


@dataclass(frozen=True)
class Header:
    """A board on the Raspberry Pi's header."""

    wiring: Wiring
    origin = Origin.DEVICE
    is_real_time = True

    def open(self) -> tuple[Bus, SignalLength]:
        return PiBus(self.wiring), lambda: None

    def starting(self, now_ns: int, zero_ns: int | None) -> "Header":
        return self

    def joined(self) -> None:
        return None


@dataclass(frozen=True)
class ReaderJob:
    """What a reader is to acquire, from which hardware, and how it is to be scheduled."""

    montage: Montage
    config: Config
    spi_hz: int
    hardware: Hardware
    priority: int = 0
    core: int | None = None
    speed: float | None = 1.0
    """The pace of a virtual clock against the true one; None for as fast as it goes."""
    original_rate_hz: float | None = None
    """The sample rate of a replayed recording, if that is slower than the chip's."""
    prefiltering: str | None = None
    limb_misfits: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """What every result from this source must say."""
    survey_first: bool = False
    """Measure the electrodes' impedance before the signal."""
