"""One requirement, and how the instrument fared."""

from dataclasses import dataclass

TASK_FORCE = "Task force 1991"
DC_PAPER = "DC amplifier"


@dataclass(frozen=True)
class Check:
    source: str
    name: str
    limit: str
    measured: float | None
    """None if the test gave nothing to measure, which fails."""
    unit: str
    passed: bool | None
    """None for a figure that is shown but not judged, such as a DC mode that is not in use."""


def at_most(source: str, name: str, measured: float | None, limit: float, unit: str) -> Check:
    passed = measured is not None and bool(measured <= limit)
    return Check(source, name, f"≤ {limit:g}", _rounded(measured), unit, passed)


def at_least(source: str, name: str, measured: float | None, limit: float, unit: str) -> Check:
    passed = measured is not None and bool(measured >= limit)
    return Check(source, name, f"≥ {limit:g}", _rounded(measured), unit, passed)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 3) + 0.0
