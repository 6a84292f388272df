"""What blocks carry beside their samples, kept until the beats of those frames are decided."""

from bisect import insort
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hrecg_daemon.model.blocks import Block
from hrecg_daemon.model.phases import Phase


class Action(IntEnum):
    """What a request asks for.

    Those of one frame are taken in this order, so that a phase has ended, with all its beats,
    before a new template could discard them.
    """

    END_PHASE = 0
    BEGIN_PHASE = 1
    NEW_TEMPLATE = 2


@dataclass(frozen=True, order=True)
class Request:
    """Something to be done when the beats reach a frame."""

    frame: int
    action: Action
    phase: Phase | None = field(default=None, compare=False)


class _RateChange(NamedTuple):
    frame: int
    rate_hz: float | None


class Timeline:
    """Counts the frames pushed, and keeps the requests and measured rates that came with them.

    Its frame numbers count from the first frame that was pushed.
    """

    def __init__(self) -> None:
        self.first_index = 0
        """The source's own index of the first frame."""
        self.frames = 0
        self.lost = 0
        self._requests: list[Request] = []
        self._rate_changes = deque([_RateChange(0, None)])

    def add(self, block: Block) -> None:
        if not self.frames:
            self.first_index = block.first_index
        if block.first_index != (expected := self.first_index + self.frames):
            raise ValueError(f"expected frame {expected}, not {block.first_index}")
        if block.new_template:
            self.schedule(Request(self.frames, Action.NEW_TEMPLATE))
        if len(block) and block.measured_rate_hz != self.latest_rate_hz:
            self._rate_changes.append(_RateChange(self.frames, block.measured_rate_hz))
        self.frames += len(block)
        self.lost += int(np.count_nonzero(block.lost))

    @property
    def latest_rate_hz(self) -> float | None:
        return self._rate_changes[-1].rate_hz

    def rate_before(self, frame: int) -> float | None:
        """Give the measured rate as it was known just before this frame.

        Older rates are then forgotten, so ask in order of time.
        """
        while len(self._rate_changes) > 1 and self._rate_changes[1].frame < frame:
            self._rate_changes.popleft()
        return self._rate_changes[0].rate_hz

    def schedule(self, request: Request) -> None:
        insort(self._requests, request)

    def requests_by(self, frame: int) -> Iterator[Request]:
        """Give the requests that are due by this frame, in their order and each only once."""
        while self._requests and self._requests[0].frame <= frame:
            yield self._requests.pop(0)
