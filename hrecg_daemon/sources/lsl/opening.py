"""A stream's first seconds, which are kept back until they have been checked.

The checks are a file's, of leads and units, and a look at how losses can be found. They decide
what a result will say of the stream, so no study begins before they are done.
"""

from dataclasses import dataclass

import numpy as np

from hrecg_daemon.formats.reading.wiring import Wiring
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.sources.lsl.counter import SampleCounter, find_counter
from hrecg_daemon.sources.lsl.description import Description
from hrecg_daemon.sources.lsl.receiver import Chunk
from hrecg_daemon.sources.lsl.stamps import LONGEST_GRADING_S, SHORTEST_GRADING_S, Grade, grade
from hrecg_daemon.sources.lsl.understanding import Wishes, rate_warning, wire_stream


@dataclass(frozen=True)
class Understood:
    """What the first seconds showed."""

    wiring: Wiring
    warnings: list[str]
    grade: Grade
    counter: SampleCounter | None


class Opening:
    def __init__(self, stream: Description) -> None:
        self.chunks: list[Chunk] = []
        self.samples = 0
        self._stream = stream
        self._next_look_s = SHORTEST_GRADING_S + 0.1

    @property
    def duration_s(self) -> float:
        return self.samples / self._stream.rate_hz

    def add(self, chunk: Chunk) -> None:
        self.chunks.append(chunk)
        self.samples += len(chunk.stamps)

    def is_enough(self) -> bool:
        """Whether waiting longer would teach no more. Only unsteady stamps need the full time."""
        if self.duration_s < self._next_look_s:
            return False
        if self.duration_s > LONGEST_GRADING_S:
            return True
        self._next_look_s += 1
        counter = self.counter()
        is_counted = counter is not None and counter.sees_every_loss()
        return is_counted or self.grade().threshold_s <= 0.5 / self._stream.rate_hz

    def counter(self) -> SampleCounter | None:
        values = np.concatenate([chunk.values for chunk in self.chunks])
        return find_counter(values, self._stream.rate_hz)

    def grade(self) -> Grade:
        return grade(np.concatenate([chunk.stamps for chunk in self.chunks]), self._stream.rate_hz)

    def understand(self, wishes: Wishes) -> Understood:
        """Work out the leads, their unit and how to find losses, from the opening samples.

        Raises an `InputError` if the signal contradicts the choice of leads or the unit.
        """
        values = np.concatenate([chunk.values for chunk in self.chunks])
        try:
            wiring, warnings = wire_stream(self._stream, wishes, values)
        except InputError as error:
            raise InputError(
                f"{error} That was judged from its first {self.duration_s:.0f} s, so the "
                "electrodes must be on by then."
            ) from None
        stamps = self.grade()
        if warning := rate_warning(stamps, self._stream.rate_hz):
            warnings.append(warning)
        return Understood(wiring, warnings, stamps, self.counter())
