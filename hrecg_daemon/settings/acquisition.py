"""Settings of the chip, its wiring and its simulator."""

from typing import Literal

from hrecg_daemon.settings.section import Section


class ChipSettings(Section):
    """The front end."""

    board: str = "xyz"
    """The preset in config/boards/ that supplies the wiring."""
    rate_hz: Literal[1000, 2000] = 2000
    """Sample rate."""


class AcquisitionSections(Section):
    chip: ChipSettings = ChipSettings()
