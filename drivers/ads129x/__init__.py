"""A driver for the Texas Instruments ADS1294, 1296, 1298, their R variants, and the ADS1299.

Data sheets: SBAS459 (ADS129x) and SBAS499 (ADS1299). The Raspberry Pi's bus is in `ads129x.pi`.
"""

from ads129x.bus import Bus
from ads129x.config import Config, Input, Reference
from ads129x.device import Device
from ads129x.errors import ChipError, ConfigError
from ads129x.frames import decode
from ads129x.models import Model
from ads129x.timing import Timing

__all__ = [
    "Bus",
    "ChipError",
    "Config",
    "ConfigError",
    "Device",
    "Input",
    "Model",
    "Reference",
    "Timing",
    "decode",
]
