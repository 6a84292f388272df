"""What every source of samples delivers, be it a chip, the simulator or a file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.model.sums import Sums, channels_of

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

FULL_SCALE_24 = 2**23 - 1
"""A chip's counts are clipped to ± this, which frees -2**23 to mean "lost" in a recording."""
BLOCK_MS = 20
"""A chip's frames are passed on, and published, this much at a time."""


class LeadSystem(StrEnum):
    """Where the electrodes were. Late-potential limits do not carry between systems."""

    BIPOLAR = "bipolar"
    FRANK = "frank"
    STANDARD = "12-lead"
    DERIVED = "derived"
    UNKNOWN = "unknown"


class Origin(StrEnum):
    """Where the samples came from, so that a simulation never passes for a person."""

    DEVICE = "device"
    SIMULATED = "simulated"
    REPLAYED = "replayed"
    FILE = "file"


@dataclass(frozen=True)
class SourceChannel:
    """The channel of a file or a stream that became a lead."""

    lead: str
    number: int
    """Among the file's channels, from 1, as `--leads` counts them. A difference has its first."""
    label: str
    """For the difference of two channels, as `--leads` gave it: `EX1-EX2`."""
    uv_per_value: float
    """What 1 stands for in the file's own numbers."""


@dataclass(frozen=True)
class SourceNote:
    """A comment, marker or trigger in a recording."""

    time_s: float
    text: str
    duration_s: float = 0.0
    """0 for a note that marks an instant."""


@dataclass(frozen=True)
class SourceFile:
    """How another program's file was understood."""

    format: str
    channels: tuple[SourceChannel, ...]
    notes: tuple[SourceNote, ...] = ()
    """The comments that the operator typed into it."""


@dataclass(frozen=True)
class LiveStream:
    """The LSL stream that a study was recorded from."""

    name: str
    host: str
    """The machine that sent it."""
    channels: tuple[SourceChannel, ...]
    counter: str | None = None
    """The label of the channel that numbers its samples, if it has one."""
    smallest_loss_ms: float | None = None
    """The shortest loss that its time stamps would show. None if the counter shows every loss."""


@dataclass(frozen=True)
class Impedance:
    """Each electrode's contact with the skin, less the resistance of its wire."""

    frequency_hz: float
    electrodes_kohm: dict[str, float | None]
    """Each one's resistance. None where an electrode of that lead was off."""
    high: tuple[str, ...]
    """The electrodes that need fresh skin preparation."""
    age_s: float = 0.0
    """How long ago it was measured: in a study, before its first frame."""
    unsure: tuple[str, ...] = ()
    """The electrodes whose contact could not be told to be either good or poor."""
    at_least: tuple[str, ...] = ()
    """The electrodes whose figure is only a lower bound."""

    def figures(self) -> str:
        """Each electrode with its kΩ, as in "X+ 2.0, X- over 53.0, Y+ off"."""
        each = []
        for name, kohm in self.electrodes_kohm.items():
            if kohm is None:
                each.append(f"{name} off")
            else:
                each.append(f"{name} {'over ' if name in self.at_least else ''}{kohm:.1f}")
        return ", ".join(each)


@dataclass(frozen=True)
class StreamInfo:
    """What holds for every block of one stream."""

    rate_hz: float
    """Nominal: frame `i` is at `i / rate_hz` seconds."""
    leads: tuple[str, ...]
    """Canonical names where there are any, else the source's own labels."""
    uv_per_count: tuple[float, ...]
    lead_system: LeadSystem = LeadSystem.UNKNOWN
    """The lead system of X, Y and Z, when the stream has them."""
    sinc3: bool = False
    """The samples came through an ADS129x's decimation filter, whose droop is to be undone."""
    full_scale_counts: int | None = None
    """A sample of this size or more, of either sign, is saturated. None if unknown."""
    device: str = ""
    registers: Mapping[str, int] = field(default_factory=dict)
    original_rate_hz: float | None = None
    """The rate of a slower recording that was replayed into the chip.

    Resampling adds no bandwidth.
    """
    prefiltering: str | None = None
    """A notch or narrow low-pass that the signal is known to have been through, in words."""
    origin: Origin | None = None
    """None only where an older study or export cannot tell."""
    file: SourceFile | None = None
    """None for a device, and for our own studies and exports."""
    sums: Sums = field(default_factory=dict)
    """How the leads are made from the chip's channels; empty if each lead is a channel."""
    start_s: float = 0.0
    """The first frame's time from the recording's start, where only a stretch is analysed."""
    input_corner_hz: float | None = None
    """The corner of the first-order low-pass at the board's inputs, to be undone like the droop."""
    impedance: Impedance | None = None
    """The electrodes' last measurement before a study."""
    limb_misfits: tuple[str, ...] = ()
    """The leads among a file's III, aVR, aVL and aVF that are not what its I and II make them."""
    stream: LiveStream | None = None
    """Set only for the signal of another maker's amplifier."""

    @property
    def stored(self) -> tuple[str, ...]:
        """The signals of a study's raw record."""
        return channels_of(self.sums) or self.leads

    @property
    def signal_rate_hz(self) -> float:
        """The rate that decides what can be measured."""
        return self.original_rate_hz or self.rate_hz


@dataclass(frozen=True)
class Block:
    """Consecutive frames. Each block starts where the last ended: a lost frame keeps its place."""

    first_index: int
    counts: NDArray[np.int32]
    """[frames, leads]; zero in lost frames."""
    lost: Flags
    """[frames]; set for every frame that is missing or not to be trusted."""
    lead_off: Flags | None = None
    """[frames, leads]; None when every electrode is on, or the source cannot tell."""
    time_ns: int = 0
    """UTC of the first frame; 0 if unknown."""
    measured_rate_hz: float | None = None
    """The true rate by the host's clock, as known at these frames."""
    new_template: bool = False
    """The operator asked, at the first frame, for averaging to start again."""
    channel_counts: NDArray[np.int32] | None = None
    """[frames, channels], straight from a chip whose leads are sums of them."""

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def stored(self) -> NDArray[np.int32]:
        """What goes into a study's raw record."""
        return self.counts if self.channel_counts is None else self.channel_counts

    @property
    def end_index(self) -> int:
        return self.first_index + len(self)

    def part(self, start: int, stop: int, rate_hz: float) -> "Block":
        """Frames `start` to `stop`, counted from this block's first."""
        delay_ns = round(start * 1e9 / (self.measured_rate_hz or rate_hz))
        return replace(
            self,
            first_index=self.first_index + start,
            counts=self.counts[start:stop],
            channel_counts=None if self.channel_counts is None else self.stored[start:stop],
            lost=self.lost[start:stop],
            lead_off=None if self.lead_off is None else self.lead_off[start:stop],
            time_ns=self.time_ns and self.time_ns + delay_ns,
            new_template=self.new_template and start == 0,
        )

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        """Blocks that follow one another, as one. What holds for a whole block is the first's."""
        first = blocks[0]
        if len(blocks) == 1:
            return first
        lead_off = channel_counts = None
        if any(block.lead_off is not None for block in blocks):
            lead_off = np.concatenate(
                [
                    np.zeros_like(b.counts, bool) if b.lead_off is None else b.lead_off
                    for b in blocks
                ]
            )
        if first.channel_counts is not None:
            channel_counts = np.concatenate([block.stored for block in blocks])
        return replace(
            first,
            counts=np.concatenate([block.counts for block in blocks]),
            lost=np.concatenate([block.lost for block in blocks]),
            lead_off=lead_off,
            channel_counts=channel_counts,
        )


def runs(flags: Flags, first_index: int = 0) -> list[tuple[int, int]]:
    """Each run of set flags, as (index, count)."""
    if not np.count_nonzero(flags):
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [(first_index + a, b - a) for a, b in zip(edges[::2], edges[1::2], strict=True)]


class Recording(Protocol):
    """A stored signal, read in pieces."""

    @property
    def info(self) -> StreamInfo: ...

    @property
    def frames(self) -> int | None:
        """The recording's length in frames, or an estimate of it, for progress bars."""

    @property
    def warnings(self) -> Sequence[str]:
        """What was amiss in the file; more may appear while it is read."""

    def blocks(self) -> Iterator[Block]:
        """The signal from index 0."""
