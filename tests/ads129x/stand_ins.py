"""spidev and gpiod as they behave on a Raspberry Pi, with the simulated chip behind them."""

import errno
from contextlib import nullcontext
from pathlib import Path

import gpiod
from gpiod.line import Edge
from gpiozero.pins.mock import MockPin

DRDY_GPIO = 25
PINS = {"GPIO24": "RESET", "GPIO23": "PWDN", "GPIO22": "START"}


class SpiDev:
    __slots__ = ("_bus", "_is_open", "max_speed_hz", "mode")

    def __init__(self, bus):
        self._bus, self._is_open, self.mode, self.max_speed_hz = bus, False, 0, 125_000_000

    def open(self, bus, device):
        self._is_open = (bus, device) == (0, 0)

    def close(self):
        self._is_open = False

    def xfer2(self, values, speed_hz=0, delay_usecs=0, bits_per_word=0, /):
        if not self._is_open:
            raise OSError(errno.EBADF, "Bad file descriptor")
        reply = self._bus.transfer(bytes(values), speed_hz or self.max_speed_hz, delay_usecs)
        if self.mode != 1:
            reply = (int.from_bytes(reply) >> 1).to_bytes(len(reply))
        if isinstance(values, list):
            values[:] = reply
            return values
        return tuple(reply) if isinstance(values, tuple) else list(reply)


class LineRequest:
    def __init__(self, bus, is_wired, depth):
        self._bus, self._is_wired, self._depth = bus, is_wired, depth
        self._edge, self._last_number = None, 0
        self._released = False

    def __enter__(self):
        return self

    def __exit__(self, exc_type, exc_value, traceback):
        self._released = True

    def wait_edge_events(self, timeout=None):
        self._edge = self._edge or self._bus.wait_edge(timeout)
        return self._is_wired and self._edge is not None

    def read_edge_events(self, max_events=None):
        """The kernel keeps the newest few, oldest first."""
        (stamp_ns, newest), self._edge = self._edge, None
        numbers = range(max(self._last_number, newest - self._depth) + 1, newest + 1)
        self._last_number = newest
        falling = gpiod.EdgeEvent.Type.FALLING_EDGE.value
        return [
            gpiod.EdgeEvent(falling, stamp_ns - 500_000 * (newest - n), DRDY_GPIO, n, n)
            for n in numbers
        ]


class Gpiod:
    """The module's two entry points, on a Pi whose header is the chip at `header`."""

    def __init__(self, bus, header):
        self._bus, self._header = bus, header
        self._requests = []

    def Chip(self, path):  # noqa: N802
        label = "pinctrl-rp1" if Path(path).name == self._header else "gpio-brcmstb@107d508500"
        info = gpiod.ChipInfo(Path(path).name, label, 54)
        return nullcontext(type("Chip", (), {"get_info": lambda _: info})())

    def request_lines(
        self, path, config, consumer=None, event_buffer_size=None, output_values=None
    ):
        if not all(request._released for request in self._requests):
            raise OSError(errno.EBUSY, "Device or resource busy")
        [(gpio, line)] = config.items()
        is_wired = (Path(path).name, gpio) == (self._header, DRDY_GPIO)
        is_wired &= line.edge_detection is Edge.FALLING and not line.debounce_period
        self._requests.append(LineRequest(self._bus, is_wired, event_buffer_size or 16))
        return self._requests[-1]


def wired_pin(bus):
    """A class of gpiozero's mock pins that drive the chip's."""

    class WiredPin(MockPin):
        def _change_state(self, value):
            if self.info.name in PINS and self.function == "output":
                bus.set_pin(PINS[self.info.name], bool(value))
            return super()._change_state(value)

    return WiredPin
