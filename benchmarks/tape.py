"""A source for soaks: a stretch of the real source's output, played over and over.

Frame by frame, a day takes the simulator about an hour. So the reader, the driver and the clock
run once, with whatever faults the settings stage, and their blocks are repeated a second at a time.
"""

import os
import select
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from hrecg_daemon.acquisition.protocol import Notice, SourceHealth
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.blocks import Block
from hrecg_daemon.sources.opening import open_source


class Tape:
    """Stands in for a `Source`. The signal has a seam at each repeat."""

    pid = failure = survey = None
    ready = senses_lead_off = True
    warnings = ()

    def __init__(self, settings: Settings, hours: float, loop_s: int = 600) -> None:
        self._loop: list[Block | Notice] = []
        pending: list[Block] = []
        with open_source("sim", settings, speed=None, duration_s=loop_s) as source:
            self.info = source.info
            while not source.ended:
                select.select([source], [], [], 0.25)
                for item in source.read():
                    (pending if isinstance(item, Block) else self._loop).append(item)
                    if pending and pending[-1].end_index % self.info.rate_hz == 0:
                        self._loop.append(Block.joined(pending))
                        pending.clear()
            self._health = replace(source.health(), frames=0, lost=0, counters=Counter())
        self._loop_s = loop_s
        self._length = round(hours * 3600) * self.info.rate_hz
        self._items = self._play()
        self._always_ready = os.pipe()
        os.write(self._always_ready[1], b"\0")

    @property
    def ended(self) -> bool:
        return self._health.frames >= self._length

    def fileno(self) -> int:
        return self._always_ready[0]

    def read(self) -> list[Block | Notice]:
        if self.ended:
            return []
        item, health = next(self._items), self._health
        if isinstance(item, Block):
            lost = health.lost + int(item.lost.sum())
            self._health = replace(health, frames=item.end_index, lost=lost)
        elif item.kind in ("reset", "stall"):
            health.counters[f"{item.kind}s"] += 1
        return [item]

    def health(self) -> SourceHealth:
        return self._health

    def stop(self) -> None:
        self._length = 0

    def close(self) -> None:
        while self._always_ready:
            os.close(self._always_ready[0])
            self._always_ready = self._always_ready[1:]

    def _play(self) -> Iterator[Block | Notice]:
        for start_s in range(0, 2**32, self._loop_s):
            start = round(start_s * self.info.rate_hz)
            for item in self._loop:
                if isinstance(item, Block):
                    time_ns = item.time_ns + start_s * 10**9
                    yield replace(item, first_index=item.first_index + start, time_ns=time_ns)
                else:
                    yield replace(item, index=item.index + start)
