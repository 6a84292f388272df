"""All that the driver needs of a host."""

from typing import Literal, Protocol

Pin = Literal["RESET", "PWDN", "START"]


class Bus(Protocol):
    """SPI in mode 1, the DRDY interrupt, three output pins and a clock."""

    def transfer(self, data: bytes, speed_hz: int, cs_delay_us: int, /) -> bytes:
        """Exchange bytes under one chip select, which is held for `cs_delay_us` after them."""

    def wait_edge(self, timeout_s: float, /) -> tuple[int, int] | None:
        """The newest unseen fall of DRDY, as (time in ns, 32-bit count of interrupts).

        Older falls are discarded. None if there is none within the timeout.
        """

    def set_pin(self, pin: Pin, high: bool, /) -> None:
        """Set an output pin, unless the board ties it to a fixed level."""

    def now_ns(self) -> int:
        """The monotonic clock that stamps the edges."""

    def utc_offset_ns(self) -> int:
        """What to add to that clock for UTC."""

    def sleep(self, duration_s: float, /) -> None: ...

    def close(self) -> None: ...
