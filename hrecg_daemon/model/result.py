"""The parts of a result that no analysis gives (docs/results.md).

Times are in ms from the average's fiducial point. A figure that could not be measured is None.
"""

from collections import defaultdict
from collections.abc import Container, Mapping
from typing import Literal

from hrecg_daemon.model.blocks import LiveStream, Origin, SourceFile
from hrecg_daemon.model.record import Record

RESULT_FORMAT = 1
Stop = Literal["noise_target", "max_beats", "end_of_signal"]
"""Which stop rule ended an average; `end_of_signal` if its stretch ended before either did."""
Ending = Literal[
    Stop,
    "end_of_stretch",
    "next_phase",
    "phase_end",
    "shape_changed",
    "new_template",
    "too_few_beats",
]
"""Why an average ended. Clients of the first releases know only the values of `Stop`."""


def stop_of(ending: Ending) -> Stop:
    if ending == "noise_target" or ending == "max_beats":
        return ending
    return "end_of_signal"


class FrameCounts(Record):
    total: int
    lost: int


class FrameTotal(Record):
    """The frames of a stretch whose losses were not recorded, and cannot be counted now."""

    total: int
    lost: None = None


class BeatCounts(Record):
    detected: int
    accepted: int
    rejected: dict[str, int]
    """The number of rejected beats, by reason."""


class LeadQuality(Record):
    """One lead, before averaging."""

    noise_uv: float | None
    mains_uv: float | None
    mains_hz: int | None
    wander_uv: float | None
    offset_mv: float | None
    advice: list[str]


def by_advice(quality: Mapping[str, LeadQuality], said: Container[str] = ()) -> list[str]:
    """Each piece of advice once, with its leads, unless it has been `said` already."""
    leads = defaultdict(list)
    for lead, figures in quality.items():
        for advice in figures.advice:
            leads[advice].append(lead)
    return [f"Lead {', '.join(names)}: {text}" for text, names in leads.items() if text not in said]


class Mains(Record):
    """Mains interference. Sizes are µV RMS before averaging, harmonics included, by lead."""

    hz: float | None
    """The mean frequency of the mains; None if none was found."""
    cancelled: bool
    found_uv: dict[str, float]
    left_uv: dict[str, float]


class Course(Record):
    """How the average came about."""

    format: int = RESULT_FORMAT
    origin: Origin | None = None
    sample_rate_hz: float
    measured_rate_hz: float | None = None
    """The sample rate by the host's clock. When there is one, every duration uses it."""
    original_rate_hz: float | None = None
    """The sample rate of a slower recording that was replayed into the chip."""
    prefiltering: str | None = None
    leads: list[str]
    file: SourceFile | None = None
    stream: LiveStream | None = None
    frames: FrameCounts | FrameTotal
    """A study always has `FrameCounts`, which is all that clients of release 0.3 can parse."""
    beats: BeatCounts
    heart_rate_bpm: float | None = None
    stopped: Stop
    ended_by: Ending | None = None
    """None only where it was not recorded."""
    template_from_s: float = 0.0
    """Beats accepted before this time went with an earlier template: reason `old_template`."""
    from_s: float | None = None
    to_s: float | None = None
    """The stretch that it is of, from the recording's start; None for its own start or end."""
    not_recorded: tuple[str, ...] = ()
    """The fields that an earlier release did not store for a phase or a row of the trend."""
