"""A measure's change between two averages, beside what their noise explains."""

import math
from typing import Any

from hrecg_daemon.model.record import Record


class Change(Record):
    a: float | None
    b: float | None
    change: float | None = None
    """B minus A."""
    uncertainty: float | None = None
    """Noise alone gives a change of up to this size, nine times in ten."""
    beyond_uncertainty: bool | None = None


def change(a: float | None, b: float | None, uncertainty: float | None = None) -> Change:
    if a is None or b is None:
        return Change(a=a, b=b)
    size = round(b - a, 3)
    beyond = None if uncertainty is None else abs(size) > uncertainty
    return Change(a=a, b=b, change=size, uncertainty=uncertainty, beyond_uncertainty=beyond)


def change_of(a: Any, b: Any, name: str) -> Change:
    """Give one measure's change between two parts, which may be None or lack `intervals`."""
    values = getattr(a, name, None), getattr(b, name, None)
    if any(name not in getattr(part, "intervals", ()) for part in (a, b)):
        return change(*values)
    # An interval may be lopsided, so each counts by its side that faces the other value.
    lower, higher = sorted((a, b), key=lambda part: getattr(part, name))
    up = lower.intervals[name][1] - getattr(lower, name)
    down = getattr(higher, name) - higher.intervals[name][0]
    return change(*values, round(math.hypot(up, down), 2))
