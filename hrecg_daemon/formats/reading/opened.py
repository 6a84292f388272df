"""A recording that is ready for the pipeline, whole or as a stretch."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hrecg_daemon.formats.reading.signal_file import MAX_HOURS
from hrecg_daemon.formats.reading.stated import Stated
from hrecg_daemon.model.blocks import Block, SourceNote, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.studies.journal import Markers


@dataclass(frozen=True)
class FileRecording:
    """A `Recording` from a file, a study or an array."""

    name: str
    info: StreamInfo
    frames: int
    warnings: Sequence[str]
    profile: str
    """The one that suits its leads."""
    stored_settings: Mapping[str, Any] | None
    """The processing settings of a study, or of its export."""
    inputs: Sequence[tuple[int, ...]]
    """For each lead, its place among the file's channels, or the two places of a difference."""
    _blocks: Callable[[int], Iterator[Block]]
    _limb_misfits: Callable[[int], tuple[str, ...]]
    markers: Mapping[str, Markers] = field(default_factory=dict)
    """The markers that were set by hand in a study, by analysis."""
    phases: Sequence[Phase] = ()
    """The phases of a study, or of its export."""
    notes: Sequence[SourceNote] = ()
    stated: Stated = field(default_factory=Stated)
    estimated: bool = False
    """`frames` is only a guess."""

    @property
    def first(self) -> int:
        return round(self.info.start_s * self.info.rate_hz)

    def blocks(self, first: int | None = None) -> Iterator[Block]:
        """Read the signal from its start or from frame `first`, as often as this is called.

        A fault is an `InputError`.
        """
        return self._blocks(self.first if first is None else first)

    def duration_s(self, enough_s: float = math.inf) -> float:
        """Give the recording's true length.

        Where that takes reading, it may stop at any time past `enough_s`.
        """
        frames = 0 if self.estimated else self.frames
        for block in self.blocks() if self.estimated else ():
            if (frames := block.end_index) > enough_s * self.info.rate_hz:
                break
        return frames / self.info.rate_hz

    def stretch(self, from_s: float | None, to_s: float | None) -> "FileRecording":
        """Give only this part of the recording. Frames and times still count from its start."""
        if not (last_s := to_s or from_s):
            return self
        rate_hz, length_s = self.info.rate_hz, self.duration_s(last_s)
        first, stop = round((from_s or 0) * rate_hz), round((to_s or MAX_HOURS * 3600) * rate_hz)
        end = round(length_s * rate_hz)
        if first >= end or (to_s and stop > end):
            past = f"--from {from_s:g}" if first >= end else f"--to {to_s:g}"
            raise InputError(f"{past} is past the end: {self.name} lasts {length_s:.9g} s.")
        if stop <= first:
            raise InputError(f"--to must be later than --from ({first / rate_hz:g} s).")

        def blocks(first: int) -> Iterator[Block]:
            for block in self._blocks(first):
                if block.end_index >= stop:
                    yield block.part(0, stop - block.first_index, rate_hz)
                    return
                yield block

        info = replace(self.info, start_s=first / rate_hz, limb_misfits=self._limb_misfits(first))
        frames = (stop if to_s else max(self.frames, end)) - first
        return replace(self, info=info, frames=frames, _blocks=blocks)
