"""What waits to go to one open page."""

import base64
import json
from collections import deque

_BACKLOG_PER_BED = 150
"""About 3 s of signal. A page that falls further behind draws a gap, and is live again."""


def to_json(document: object) -> str:
    """Write compact JSON. The protocol's arrays, which are bytes, become {"float32": base64}."""
    return json.dumps(document, separators=(",", ":"), default=_array)


def _array(data: bytes) -> dict[str, str]:
    return {"float32": base64.b64encode(data).decode()}


class Feed:
    """A queue of bounded size, however slow the page. Items are JSON: [endpoint, topic, map]."""

    def __init__(self, beds: int, *, detailed: bool) -> None:
        self.detailed = detailed
        """True for a bed's own page, and false for the ward's."""
        self._states: dict[tuple[str, str], str] = {}
        self._events: deque[str] = deque(maxlen=beds * _BACKLOG_PER_BED)

    def set_state(self, endpoint: str, topic: str, item: str) -> None:
        """Queue an item in place of any earlier one of its topic."""
        self._states[endpoint, topic] = item

    def add_event(self, item: str) -> None:
        self._events.append(item)

    def take(self) -> str:
        """Empty the queue, and give all that was in it as a JSON list."""
        items = ",".join([*self._states.values(), *self._events])
        self._states.clear()
        self._events.clear()
        return f"[{items}]"
