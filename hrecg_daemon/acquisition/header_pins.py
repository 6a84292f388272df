"""gpiozero's pins on the header's own GPIO chip, through gpiod.

Left to itself gpiozero opens chip 0 or 4, which is wrong on a Pi 5 with a recent kernel, and it
needs lgpio, which has no wheel for Python 3.13. This is as much of a pin factory as a button and
an LED need.
"""

import os
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from types import SimpleNamespace
from typing import Any

from gpiod.edge_event import EdgeEvent
from gpiod.line import Bias, Direction, Edge, Value
from gpiozero import Device, Factory, Pin

from ads129x.pi import request_line

_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "floating": Bias.DISABLED}
_WATCH_S = 0.2
"""How long the watching thread may take to see that its pin is closed."""


def pins_for(purpose: str) -> Any:
    """Give our pin factory for gpiozero, or None to let it use one that the user has chosen."""
    chosen = Device.pin_factory or os.environ.get("GPIOZERO_PIN_FACTORY")
    return None if chosen else _HeaderFactory(purpose)


class _HeaderFactory(Factory):  # type: ignore[misc]
    def __init__(self, purpose: str) -> None:
        super().__init__()
        self._purpose = purpose

    def pin(self, name: int) -> "_HeaderPin":
        return _HeaderPin(name, self._purpose)

    def reserve_pins(self, requester: object, *names: object) -> None:
        """Reserve nothing, since the kernel itself refuses a pin that is taken."""

    release_pins = reserve_pins

    def ticks(self) -> float:
        return time.monotonic()

    def ticks_diff(self, later: float, earlier: float) -> float:
        return later - earlier


class _HeaderPin(Pin):  # type: ignore[misc]
    """A pin of the header, for gpiozero.

    An input is claimed only once gpiozero has said all that it wants of it.
    """

    # gpiozero sets these on an input, before `when_changed`.
    function, pull, edges = "input", "floating", "both"
    bounce: float | None = None

    def __init__(self, gpio: int, purpose: str) -> None:
        self._gpio, self._purpose = gpio, purpose
        self._request: Any = None
        self._watcher: threading.Thread | None = None
        self._closing = False

    def output_with_state(self, state: bool) -> None:
        self._claim(direction=Direction.OUTPUT, output_value=Value(bool(state)))

    def close(self) -> None:
        self._closing = True
        if self._watcher:
            self._watcher.join()
        if self._request:
            if not self._watcher:  # The kernel would leave an LED lit.
                self._set_state(False)
            self._request.release()

    def _claim(self, **settings: Any) -> None:
        self._request = request_line(self._gpio, self._purpose, **settings)

    def _get_info(self) -> SimpleNamespace:
        return SimpleNamespace(name=f"GPIO{self._gpio}")

    def _get_state(self) -> bool:
        return bool(self._request.get_value(self._gpio).value)

    def _set_state(self, value: bool) -> None:
        self._request.set_value(self._gpio, Value(bool(value)))

    def _set_when_changed(self, callback: Callable[[float, bool], None]) -> None:
        self._claim(
            direction=Direction.INPUT,
            bias=_BIASES[self.pull],
            edge_detection=Edge.BOTH,
            debounce_period=timedelta(seconds=self.bounce or 0),
        )
        self._watcher = threading.Thread(target=self._watch, args=(callback,), daemon=True)
        self._watcher.start()

    def _watch(self, callback: Callable[[float, bool], None]) -> None:
        while not self._closing:
            if self._request.wait_edge_events(_WATCH_S):
                for edge in self._request.read_edge_events():
                    callback(edge.timestamp_ns / 1e9, edge.event_type is EdgeEvent.Type.RISING_EDGE)
