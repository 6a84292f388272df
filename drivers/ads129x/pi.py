"""The bus on a Raspberry Pi: spidev for SPI, and gpiod for DRDY, RESET, PWDN and START.

None of these goes through gpiozero. Its callbacks come a whole 2 kHz period late, and it claims
an output low before it sets it high, which would power the chip down. RESET and PWDN are held high
from the start, and are left high at the end.
"""

import errno
import importlib
import os
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ads129x.bus import Pin
from ads129x.errors import ChipError

DEVICES = Path("/dev")
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_QUEUED_EDGES = 16  # The kernel drops the oldest, and only the newest is wanted.


@dataclass(frozen=True)
class Wiring:
    """Where the chip is wired to the Pi.

    GPIOs go by their BCM numbers; None for a pin that the board ties to its working level.
    """

    spi_bus: int = 0
    spi_device: int = 0
    drdy: int = 25
    reset: int | None = 24
    pwdn: int | None = 23
    start: int | None = 22

    @property
    def spi_path(self) -> Path:
        return DEVICES / f"spidev{self.spi_bus}.{self.spi_device}"


def missing_packages() -> str | None:
    """What is wrong with the libraries, and the cure; None if nothing is."""
    missing = []
    for name, needed in ("spidev", "SpiDev"), ("gpiod", "request_lines"):
        try:
            getattr(importlib.import_module(name), needed)  # gpiod 1.x has another API.
        except (ImportError, AttributeError):
            missing.append(name)
    if not missing:
        return None
    return f"Missing or too old: {', '.join(missing)}. In the checkout, run: pip install '.[pi]'."


def missing_spi(wiring: Wiring) -> str | None:
    if wiring.spi_path.exists():
        return None
    return (
        f"There is no {wiring.spi_path}. On a Raspberry Pi, put dtparam=spi=on in "
        "/boot/firmware/config.txt and reboot. With no board, use the simulator: --source sim."
    )


def missing_permissions(wiring: Wiring) -> str | None:
    nodes = [*DEVICES.glob(wiring.spi_path.name), *sorted(DEVICES.glob("gpiochip*"))[:1]]
    if denied := [str(node) for node in nodes if not os.access(node, os.R_OK | os.W_OK)]:
        return (
            f"No permission to use {' or '.join(denied)}. Run: sudo usermod -aG spi,gpio $USER, "
            "then log in again."
        )
    return None


def find_gpio_chip() -> Path:
    """The header's GPIO chip. Its number differs between kernels on a Pi 5; its label does not."""
    import gpiod

    for path in sorted(DEVICES.glob("gpiochip*")):
        try:
            with gpiod.Chip(str(path)) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
        except OSError:
            continue
    raise ChipError(f"No GPIO chip in {DEVICES} is a Raspberry Pi's ({', '.join(_HEADER_LABELS)}).")


def request_line(gpio: int, purpose: str, **settings: Any) -> Any:
    """One pin of the header, as a `gpiod.LineRequest`. `settings` are `gpiod.LineSettings`'."""
    import gpiod

    path, line = str(find_gpio_chip()), gpiod.LineSettings(**settings)
    try:
        return gpiod.request_lines(
            path, {gpio: line}, consumer="ads129x", event_buffer_size=_QUEUED_EDGES
        )
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EBUSY:
            cure = "Another program holds it: stop that (sudo systemctl stop hrecg), or move pins."
        else:
            cure = "Check its number, and that you are in the gpio group."
        raise ChipError(f"Cannot use GPIO{gpio} for {purpose}: {error}. {cure}") from error


class PiBus:
    """A `Bus` on the Pi's header."""

    def __init__(self, wiring: Wiring) -> None:
        problems = [missing_packages(), missing_spi(wiring), missing_permissions(wiring)]
        if any(problems):
            raise ChipError(" ".join(filter(None, problems)))
        with ExitStack() as stack:
            self._drdy = stack.enter_context(_request_edges(wiring.drdy))
            self._spi = _open_spi(wiring)
            stack.callback(self._spi.close)
            self._pins = {
                pin: stack.enter_context(_claim_output(pin, gpio, high=pin != "START"))
                for pin, gpio in (
                    ("RESET", wiring.reset),
                    ("PWDN", wiring.pwdn),
                    ("START", wiring.start),
                )
                if gpio is not None
            }
            self.close = stack.pop_all().close
        self.now_ns = time.monotonic_ns
        self.sleep = time.sleep

    def transfer(self, data: bytes, speed_hz: int, cs_delay_us: int, /) -> bytes:
        # Given a list, xfer2 would overwrite it with the reply, to go out next time as opcodes.
        return bytes(self._spi.xfer2(data, speed_hz, cs_delay_us))

    def wait_edge(self, timeout_s: float, /) -> tuple[int, int] | None:
        if not self._drdy.wait_edge_events(timeout_s):
            return None
        newest = self._drdy.read_edge_events()[-1]
        return newest.timestamp_ns, newest.line_seqno % 2**32  # gpiod gives the count as signed.

    def set_pin(self, pin: Pin, high: bool, /) -> None:
        from gpiod.line import Value

        if request := self._pins.get(pin):
            request.set_value(request.offsets[0], Value(high))

    def utc_offset_ns(self) -> int:
        return time.time_ns() - time.monotonic_ns()


def _open_spi(wiring: Wiring) -> Any:
    import spidev

    spi = spidev.SpiDev()
    try:
        spi.open(wiring.spi_bus, wiring.spi_device)
        spi.mode = 1
        spi.max_speed_hz = 1_000_000  # Each transfer names its own; the default is far too fast.
    except OSError as error:
        spi.close()
        raise ChipError(f"Cannot open {wiring.spi_path}: {error.strerror}.") from error
    return spi


def _request_edges(gpio: int) -> Any:
    from gpiod.line import Direction, Edge

    # No debouncing, which delays every edge, and no rising edges, which are told apart too late.
    return request_line(gpio, "DRDY", direction=Direction.INPUT, edge_detection=Edge.FALLING)


def _claim_output(pin: str, gpio: int, *, high: bool) -> Any:
    """Claim a GPIO as an output.

    The pin is at its level from the first instant. A Raspberry Pi's kernel leaves it so on release.
    Others make it an input, and then the pull keeps it there.
    """
    from gpiod.line import Bias, Direction, Value

    pull = Bias.PULL_UP if high else Bias.PULL_DOWN
    return request_line(gpio, pin, direction=Direction.OUTPUT, output_value=Value(high), bias=pull)
