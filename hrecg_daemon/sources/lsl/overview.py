"""The facts of `hrecg info lsl`: which streams there are, and whether each is fit."""

import time
from dataclasses import asdict, dataclass
from typing import Any

from hrecg_daemon.formats.reading import channels
from hrecg_daemon.formats.reading.overview import Overview, channel_overviews, show_leads
from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.settings.service import LslSettings
from hrecg_daemon.sources.lsl import understanding
from hrecg_daemon.sources.lsl.connection import Connection, Finder, Listed, choose
from hrecg_daemon.sources.lsl.continuity import Continuity
from hrecg_daemon.sources.lsl.description import Description
from hrecg_daemon.sources.lsl.opening import Opening
from hrecg_daemon.sources.lsl.receiver import SampleReceiver
from hrecg_daemon.sources.lsl.source import APPEARING_S
from hrecg_daemon.sources.lsl.understanding import Wishes


@dataclass(frozen=True)
class StreamSummary:
    name: str
    type: str
    host: str
    channel_count: int
    sample_rate_hz: float
    """0 for a stream of events."""
    leads: list[str]
    """The leads that would be analysed. Empty if they are still to be named with `--leads`."""
    fit: bool
    """Whether the stream can give a verdict, as far as its description tells."""
    problem: str | None
    """Why it is not fit."""
    advice: str | None
    """What must still be said on the command line, for a stream that is otherwise fit."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def list_streams(settings: LslSettings, wishes: Wishes) -> tuple[list[StreamSummary], str]:
    """Judge every stream by its description. Also give the machines that were asked, in words."""
    finder = Finder(settings)
    streams = finder.streams()
    return [_judge(finder, stream, streams, wishes) for stream in streams], finder.where


def _judge(finder: Finder, listed: Listed, streams: list[Listed], wishes: Wishes) -> StreamSummary:
    stream = listed.description
    leads: list[str] = []
    problem = advice = None
    try:
        choose(streams, stream.name, finder.where)
        stream = finder.connect(listed).description
        problem = understanding.unfit(stream)
        if not problem:
            leads, problem, advice = _try_wiring(stream, wishes)
    except HrecgError as error:
        problem = str(error)
    facts = stream.name, stream.type, stream.host, stream.width, stream.rate_hz
    return StreamSummary(*facts, leads, problem is None, problem, advice)


def _try_wiring(stream: Description, wishes: Wishes) -> tuple[list[str], str | None, str | None]:
    """The leads, why there would be no verdict from them, and what the user must still say."""
    if not (wishes.leads or wishes.profile) and not _labels_name_leads(stream):
        # An EEG amplifier is no less fit for not knowing which of its inputs are on the chest.
        if shared := set.intersection(*(set(channel.filters) for channel in stream.channels)):
            return [], _filtered(" and ".join(sorted(shared))), None
        advice = "Name its leads with --leads, such as X=1-2,Y=3-4,Z=5-6."
        if not (wishes.unit or any(microvolts(channel.unit) for channel in stream.channels)):
            advice += " It declares no unit of voltage, so give --unit too."
        return [], None, advice
    try:
        wiring, _ = understanding.wire_stream(stream, wishes)
    except InputError as error:
        return [], str(error), None
    return list(wiring.leads), wiring.prefiltering and _filtered(wiring.prefiltering), None


def _labels_name_leads(stream: Description) -> bool:
    try:
        channels.choose(stream.channels, None, [])
    except FormatError:
        return False
    return True


def _filtered(filters: str) -> str:
    return f"It declares {filters}, so there would be no verdict. Turn that off in the connector."


def describe_stream(
    name: str, settings: LslSettings, wishes: Wishes
) -> tuple[StreamSummary, Overview]:
    """Listen to one stream's first seconds, and describe it as a file would be."""
    finder = Finder(settings)
    connection = finder.connect(finder.find(name, APPEARING_S))
    stream = connection.description
    opening = _listen(finder, connection) if stream.is_regular else Opening(stream)
    overview = Overview(
        "LSL stream", stream.origin, channel_overviews(stream.channels), 0.0, [], []
    )
    overview.sample_rate_hz = stream.rate_hz
    try:
        if opening.samples:
            understood = opening.understand(wishes)
            wiring, overview.warnings = understood.wiring, understood.warnings
            if not (understood.counter and understood.counter.sees_every_loss()):
                overview.warnings.append(
                    understanding.estimate_warning(understood.grade, stream.rate_hz)
                )
        else:
            wiring, overview.warnings = understanding.wire_stream(stream, wishes)
            overview.warnings.append("It sends no samples, so its unit could not be checked.")
        overview.leads, overview.prefiltering = list(wiring.leads), wiring.prefiltering
        show_leads(overview.channels, wiring.leads, wiring.inputs, wiring.sources)
    except InputError as error:
        overview.problem = str(error)
    problem = understanding.unfit(stream) or overview.problem
    if not problem and overview.prefiltering:
        problem = _filtered(overview.prefiltering)
    facts = stream.name, stream.type, stream.host, stream.width, stream.rate_hz
    return StreamSummary(*facts, overview.leads, problem is None, problem, None), overview


def _listen(finder: Finder, connection: Connection) -> Opening:
    opening, continuity = Opening(connection.description), Continuity()
    connection.subscribe()
    receiver = SampleReceiver(finder, connection, wake=lambda: None)
    receiver.start()
    try:
        while not opening.is_enough() and (receiver.has_more or receiver.silent_since_s is None):
            if receiver.has_more:
                opening.add(continuity.follow(receiver.take()))
            else:
                time.sleep(0.02)
    finally:
        receiver.close()
    return opening
