"""What the daemon needs of a live source, whichever kind it is."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

from hrecg_daemon.acquisition.messages import Surveyed
from hrecg_daemon.model.blocks import Block, StreamInfo


@dataclass(frozen=True)
class Notice:
    """Something that happened to the source at about frame `index`, for the study's log.

    `kind` is one word, such as reset, stall, restart, recovered, clock, electrodes or markers.
    """

    index: int
    kind: str
    message: str


@dataclass(frozen=True)
class Marker:
    """An event that another program announced, to become a note at frame `index`."""

    index: int
    text: str
    by: str
    """Who announced it."""
    begins_phase: bool = False


Item = Block | Notice | Marker
"""What a source gives, in the order of the signal."""


@dataclass(frozen=True, kw_only=True)
class SourceHealth:
    """How a source is doing. Counts are since it was opened."""

    frames: int
    """Frames given out, the lost ones included."""
    lost: int
    """Frames marked as lost, for whatever reason."""
    flowing: bool
    """Good frames came within the last second."""
    recovering: bool
    """No frames are coming, but starting the daemon again would not help yet."""
    trouble: str | None = None
    """Why the frames stopped, if that is known."""
    measured_rate_hz: float | None = None
    electrodes_off: tuple[str, ...] = ()
    all_off: bool = False
    counters: Mapping[str, int] = field(default_factory=dict)
    """The source's own counts of faults and events, which `status` passes on."""
    warnings: Sequence[str] = ()
    """What the operator should know at the moment. These do not go into a result."""


@dataclass(frozen=True)
class Failure:
    """Why a source ended before it was asked to."""

    reason: str
    """A few words, stored as the reason why the study ended."""
    message: str
    """The cause and the cure."""


class Source(Protocol):
    """Gives contiguous blocks from index 0, in which every frame is good or marked as lost."""

    @property
    def ready(self) -> bool:
        """Whether a study can begin. Until then there are no blocks, and `info` is provisional."""

    @property
    def info(self) -> StreamInfo:
        """The description to store with a study that begins now. Its leads and rate are fixed."""

    @property
    def warnings(self) -> Sequence[str]:
        """The warnings that belong in the result of a study that begins now."""

    @property
    def ended(self) -> bool:
        """Whether the last block has been read."""

    @property
    def failure(self) -> Failure | None:
        """Why it has ended, if that was a fault."""

    @property
    def senses_lead_off(self) -> bool:
        """Whether it can tell that an electrode is off."""

    @property
    def survey(self) -> Callable[[], Future[Surveyed]] | None:
        """Starts a measurement of the electrodes' impedance. None if the source cannot."""

    def fileno(self) -> int:
        """A descriptor that becomes readable when `read` may have something."""

    def read(self) -> Sequence[Item]:
        """Give what has come, without waiting. Call this at least every 0.25 s."""

    def health(self) -> SourceHealth: ...

    def stop(self) -> None:
        """Stop acquiring. Go on reading until `ended`, for the frames that were on their way."""

    def close(self) -> None: ...
