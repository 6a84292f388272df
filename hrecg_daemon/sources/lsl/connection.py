"""Finds streams, and pulls from one. Every call that reads through pylsl is here."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.decoding import decode
from hrecg_daemon.formats.reading.signal_file import MAX_CHANNELS
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.settings.service import LslSettings
from hrecg_daemon.sources.lsl import library
from hrecg_daemon.sources.lsl.description import SAMPLE_TYPES, Description, parse

_LISTING_S = 1.0
"""Any shorter, and a second stream of the same name may not have answered."""
_ANSWER_S = 5.0
_MOST_EVENTS_AT_ONCE = 1000


class StreamLostError(HrecgError):
    """The sender has gone, or does not answer."""


class NoSuchStreamError(InputError):
    """No stream answers to what was asked for."""


@dataclass(frozen=True)
class Listed:
    """A stream that has answered, and is not yet connected to."""

    description: Description
    handle: Any


class Finder:
    """Looks for streams on this machine, and on those of `lsl.hosts`."""

    def __init__(self, settings: LslSettings) -> None:
        self._pylsl = library.load(settings)
        self.where = "this machine" + "".join(f" or {host}" for host in settings.hosts)

    def streams(self) -> list[Listed]:
        """All that answer within a second. Names are compared here, and never put in a query."""
        handles = self._pylsl.resolve_streams(_LISTING_S)
        listed = [Listed(_describe(handle), handle) for handle in handles]
        return sorted(listed, key=lambda stream: stream.description.name)

    def find(self, name: str | None, wait_s: float = 0) -> Listed:
        """The one stream of this name, or with None the only regular stream."""
        deadline_s = time.monotonic() + wait_s
        while True:
            try:
                return choose(self.streams(), name, self.where)
            except NoSuchStreamError:
                if time.monotonic() >= deadline_s:
                    raise

    def connect(self, stream: Listed) -> "Connection":
        return Connection(self._pylsl, stream)


def choose(streams: Sequence[Listed], name: str | None, where: str) -> Listed:
    """Pick the stream that was asked for, or say why there is no one such stream."""
    if name is None:
        matches = [stream for stream in streams if stream.description.is_regular]
    else:
        matches = [stream for stream in streams if stream.description.name == name]
    if len(matches) == 1:
        return matches[0]
    names = list(dict.fromkeys(stream.description.name for stream in matches or streams))
    listing = ", ".join(f'"{name}"' for name in names[:20])
    if not matches:
        wanted = "of samples" if name is None else f'called "{name}"'
        others = f" The streams there are {listing}." if names else ""
        raise NoSuchStreamError(
            f"No LSL stream {wanted} was found on {where}.{others} Start the program that sends "
            "it. If that runs on another machine, name the machine in the setting lsl.hosts."
        )
    if len(names) > 1:
        raise InputError(f"There are several LSL streams: {listing}. Name one, as lsl:NAME.")
    hosts = " and ".join(dict.fromkeys(stream.description.host for stream in matches))
    raise InputError(
        f"{len(matches)} LSL streams are called {listing}, on {hosts}, and they may be different "
        "people's. Stop or rename all but one."
    )


class Connection:
    """An inlet that gives stamps as they were sent, and never reconnects by itself.

    liblsl's smoothing of stamps would hide losses. Its own recovery would take a sender that came
    back with other labels, and would never find one that came back with more channels.
    """

    MOST_SAMPLES = 1024
    """The most that one pull gives."""

    def __init__(self, pylsl: Any, stream: Listed) -> None:
        self._name = stream.description.name
        if stream.description.width > MAX_CHANNELS:
            raise InputError(
                f'The LSL stream "{self._name}" has {stream.description.width} channels, where '
                f"the limit is {MAX_CHANNELS}."
            )
        self._failures = pylsl.util.LostError, pylsl.util.TimeoutError
        self._inlet = pylsl.StreamInlet(stream.handle, recover=False)
        with self._talking():
            # This must come before the first pull, which would otherwise hang on a frozen sender.
            self.description = _describe(self._inlet.info(_ANSWER_S))
        sample_type = SAMPLE_TYPES.get(self.description.format, np.float32)
        self._buffer = np.empty((self.MOST_SAMPLES, self.description.width), sample_type)

    def subscribe(self) -> None:
        """Have the sender pass on all that it sends from now on."""
        with self._talking():
            self._inlet.open_stream(_ANSWER_S)

    def pull_samples(self) -> tuple[NDArray[Any], Floats]:
        """Some of the samples that have come, as [samples, channels], and their stamps."""
        with self._talking():
            _, stamps = self._inlet.pull_chunk(0.0, self.MOST_SAMPLES, self._buffer)
        return self._buffer[: len(stamps)].copy(), np.array(stamps, np.float64)

    def pull_events(self) -> Iterator[tuple[list[Any], float]]:
        """The values and the stamp of each event that has come."""
        for _ in range(_MOST_EVENTS_AT_ONCE):
            try:
                with self._talking():
                    values, stamp = self._inlet.pull_sample(0.0)
            except UnicodeDecodeError as error:
                # pylsl takes all text for UTF-8, and drops the stamp of any that is not.
                values, stamp = [decode(error.object)], float("nan")
            if values is None:
                return
            yield values, stamp

    def clock_offset_s(self) -> float:
        """What to add to this sender's stamps to put them on this machine's clock."""
        with self._talking():
            return float(self._inlet.time_correction(_ANSWER_S))

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except self._failures:
            raise StreamLostError(f'The LSL stream "{self._name}" does not answer.') from None


def _describe(handle: Any) -> Description:
    try:
        return parse(handle.as_xml())
    except UnicodeDecodeError as error:  # A Windows program may write µV in its own code page.
        return parse(decode(error.object))
