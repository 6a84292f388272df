"""The driver's failures. Each message gives what was seen and its likely cause."""


class ChipError(Exception):
    """The chip, or the way to it, does not work as it should."""


class ConfigError(ChipError):
    """The chip cannot do what was asked of it."""
