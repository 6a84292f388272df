"""What was understood of a file, and which leads would be taken: the facts of `hrecg info`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from hrecg_daemon.formats.reading.recording import OpenFile
from hrecg_daemon.formats.reading.signal_file import Channel
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.formats.reading.wiring import filters_of
from hrecg_daemon.model.blocks import Origin, SourceChannel, SourceNote
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase


@dataclass
class ChannelOverview:
    number: int
    label: str
    rate_hz: float
    unit: str | None
    uv_per_value: float | None
    filters: list[str]
    lead: str | None = None
    """The lead that it would become. The two channels of a difference are `X+` and `X-`."""


@dataclass
class Overview:
    format: str
    origin: Origin | None
    channels: list[ChannelOverview]
    duration_s: float
    """An estimate, if there is a problem."""
    notes: list[SourceNote]
    phases: list[Phase]
    age: int | None = None
    sex: str | None = None
    recorded: str | None = None
    leads: list[str] = field(default_factory=list)
    sample_rate_hz: float | None = None
    frames: dict[str, int] | None = None
    prefiltering: str | None = None
    warnings: list[str] = field(default_factory=list)
    problem: str | None = None
    """Why `analyze` would refuse it."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def overview_of(opened: OpenFile) -> Overview:
    """Describe a file. This reads every sample, since only so are the length and losses known."""
    file = opened.file
    channels = channel_overviews(file.channels)
    found = Overview(
        opened.format,
        opened.origin,
        channels,
        file.duration_s,
        list(opened.notes),
        list(file.phases),
    )
    found.age, found.sex, found.recorded = file.stated.age, file.stated.sex, file.stated.recorded
    found.warnings = file.warnings
    try:
        recording = opened.recording()
        info, total, lost = recording.info, 0, 0
        found.leads, found.sample_rate_hz = list(info.leads), info.rate_hz
        found.prefiltering = info.prefiltering
        sources = info.file.channels if info.file else ()
        show_leads(channels, info.leads, recording.inputs, sources)
        for block in recording.blocks():
            total, lost = block.end_index, lost + int(block.lost.sum())
        found.frames, found.duration_s = {"total": total, "lost": lost}, total / info.rate_hz
    except InputError as error:
        found.problem = str(error)
    return found


def channel_overviews(channels: Sequence[Channel]) -> list[ChannelOverview]:
    return [
        ChannelOverview(number, c.label, c.rate_hz, c.unit, _uv(c.scale, c.unit), filters_of(c))
        for number, c in enumerate(channels, 1)
    ]


def show_leads(
    channels: Sequence[ChannelOverview],
    leads: Sequence[str],
    inputs: Sequence[Sequence[int]],
    sources: Sequence[SourceChannel],
) -> None:
    """Enter in each channel the leads that it goes into, and the size of a value as it is used."""
    for lead, indices in zip(leads, inputs, strict=True):
        roles = [lead] if len(indices) == 1 else [f"{lead}+", f"{lead}-"]
        for index, role in zip(indices, roles, strict=True):
            channels[index].lead = ", ".join(filter(None, [channels[index].lead, role]))
    for source in sources:
        channels[source.number - 1].uv_per_value = source.uv_per_value


def _uv(scale: float, unit: str | None) -> float | None:
    uv = scale * (microvolts(unit) or 0)
    return uv if 0 < abs(uv) < float("inf") else None
