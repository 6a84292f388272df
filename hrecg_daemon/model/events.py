"""What comes out of the pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.result import BeatCounts, FrameCounts, LeadQuality, Mains


class Reason(StrEnum):
    """Why a beat was left out of the average."""

    CORRELATION = "correlation"
    FOLLOWS_REJECTED = "follows_rejected"
    AMPLITUDE = "amplitude"
    NOISE = "noise"
    PREMATURE = "premature"
    LEAD_OFF = "lead_off"
    SATURATION = "saturation"
    GAP = "gap"
    INCOMPLETE = "incomplete"
    """The recording starts or ends inside the beat's window."""
    NO_TEMPLATE = "no_template"
    OLD_TEMPLATE = "old_template"


class State(StrEnum):
    MONITORING = "monitoring"
    """No study: beats are judged but not averaged."""
    LEARNING = "learning"
    AVERAGING = "averaging"
    DONE = "done"


@dataclass(frozen=True)
class Beat:
    """One detected beat, reported once it is decided; those of the learning period come late."""

    index: float
    """The aligned fiducial point, in the stream's own frame numbers."""
    time_s: float
    """The beat's time from the pipeline's first frame, at the nominal rate."""
    reason: Reason | None
    correlation: float | None
    counted: bool
    """Whether the beat is part of the result: not once averaging has ended, nor outside a study."""
    qrs_uv: Floats | None = None
    """[samples, acquired leads] over the correlation window, means removed."""
    template_uv: Floats | None = None
    aligned: "AlignedBeat | None" = None
    """The whole of an accepted beat, where that was asked for."""

    @property
    def accepted(self) -> bool:
        return self.reason is None


def rate_of(time_ms: Floats) -> float:
    """The sample rate of evenly spaced times, in Hz."""
    return 1000 * (len(time_ms) - 1) / float(time_ms[-1] - time_ms[0])


@dataclass(frozen=True)
class Waveform:
    """Some leads over part of a beat."""

    time_ms: Floats
    """[samples], evenly spaced, from the fiducial point."""
    leads: tuple[str, ...]
    uv: Floats
    """[samples, leads]"""

    @property
    def rate_hz(self) -> float:
        return rate_of(self.time_ms)


@dataclass(frozen=True)
class AlignedBeat(Waveform):
    """One accepted beat as it goes into an average: in every lead of the result, unfiltered."""

    time_s: float
    """The time of the beat's fiducial point, from the first frame."""
    correlation: float
    template: int
    """The template's number, from 1.

    It rises when the beats change shape for good; align only beats of one template.
    """


@dataclass(frozen=True)
class Curves:
    """An average, and the filtered forms of it that are measured and drawn."""

    average: Waveform
    filtered: Waveform
    """The late-potential leads after Simson's filter."""
    magnitude_uv: Floats
    """[samples]: their vector magnitude, the "filtered QRS"."""
    high_frequency: Waveform | None = None


@dataclass(frozen=True)
class Preview:
    """The average so far, with provisional measures."""

    beats: int
    curves: Curves
    parts: Mapping[str, Any]
    """Each analysis's part of the result, by its name."""
    phase: str | None = None
    """Whose average it is, if not the study's own."""


@dataclass(frozen=True)
class Row:
    """One row of a series, given out as soon as it is complete."""

    series: str
    record: Any
    """The row's content, of the `row` type that the series declares."""
    average: Waveform | None = None
    """What it was measured on, in every lead of the result. All of a series' rows have one, or
    none does."""
    result: Any = None
    """The whole `Result` of its own stretch, if it has an average."""


@dataclass(frozen=True)
class Table:
    """A series as a whole."""

    series: str
    rows: Sequence[Any]
    """The rows, or only some of them once there are more than the series' `most_rows`."""
    summary: Any
    """The summary, of the type that the series declares. None while the recording goes on."""
    phases: Sequence[Row] = ()
    """Where the rows are phases: each with its average."""


@dataclass(frozen=True)
class SignalStatus:
    state: State
    heart_rate_bpm: float | None
    lead_off: tuple[str, ...]
    saturated: tuple[str, ...]
    noise_uv: float | None
    """The stop rule's figure for the average so far."""
    target_noise_uv: float
    frames: FrameCounts
    beats: BeatCounts
    quality: dict[str, LeadQuality]
    shape_changed: bool
    """The beats have taken a new shape for good: offer a new template."""
    warnings: tuple[str, ...]
    mains: Mains | None = None
