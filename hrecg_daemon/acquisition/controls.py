"""The optional button and LED of a unit that has no screen."""

import threading
from contextlib import ExitStack
from enum import Enum
from typing import Any

from ads129x import ChipError
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.settings.acquisition import PiSettings

_BOUNCE_S = 0.05


class Light(Enum):
    """What the LED can show, as seconds on and seconds off."""

    WAITING = (0.1, 1.9)
    AVERAGING = (0.5, 0.5)
    LEAD_OFF = (1.8, 0.2)
    DONE = (1.0, 0.0)
    FAULT = (0.1, 0.1)


class Controls:
    """The unit's button and light.

    With neither wired it does nothing, and needs no GPIO library.
    """

    def __init__(self, settings: PiSettings) -> None:
        self._press = threading.Event()
        self._led: Any = None
        self._shown: Light | None = None
        self._claimed = ExitStack()
        if settings.button_gpio == settings.led_gpio == "none":
            return
        try:
            self._claim(settings)
        except ImportError as error:
            raise HrecgError(
                f"The button and the LED need {error.name}. In the checkout, run: "
                "pip install '.[pi]'."
            ) from None

    def _claim(self, settings: PiSettings) -> None:
        from gpiozero import LED, Button, GPIOZeroError

        from hrecg_daemon.acquisition.header_pins import pins_for

        try:
            with ExitStack() as stack:
                if (gpio := settings.button_gpio) != "none":
                    pins = pins_for(purpose := "the button")
                    button = Button(gpio, bounce_time=_BOUNCE_S, pin_factory=pins)
                    stack.enter_context(button).when_pressed = self._press.set
                if (gpio := settings.led_gpio) != "none":
                    pins = pins_for(purpose := "the LED")
                    self._led = stack.enter_context(LED(gpio, pin_factory=pins))
                self._claimed = stack.pop_all()
        except GPIOZeroError as error:
            raise HrecgError(f"Cannot use GPIO{gpio} for {purpose}: {error}.") from None
        except ChipError as error:
            raise HrecgError(str(error)) from None

    def pressed(self) -> bool:
        """Whether the button has been pressed since the last call."""
        if was_pressed := self._press.is_set():
            self._press.clear()
        return was_pressed

    def show(self, light: Light) -> None:
        """Set the light. This costs nothing unless the light changes."""
        if self._led is not None and light is not self._shown:
            self._shown = light
            on_s, off_s = light.value
            if off_s:
                self._led.blink(on_s, off_s)
            else:
                self._led.on()

    def close(self) -> None:
        self._led = None
        self._claimed.close()
