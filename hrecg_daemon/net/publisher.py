"""The PUB socket. It never waits: a subscriber that falls behind misses messages.

It is an XPUB, which tells what is subscribed to, so that no work is done for nobody.
"""

import secrets
import socket
from collections import deque
from typing import Any, NamedTuple, cast

import msgpack
import numpy as np
import zmq
from numpy.typing import NDArray

from hrecg_daemon.analysis.protocol import KeptRows, RowRecord
from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.model.blocks import BLOCK_MS, Block, StreamInfo, runs
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.net.commands import Findings, Resend
from hrecg_daemon.net.endpoints import Endpoint
from hrecg_daemon.net.gate import Gate, bound_endpoint
from hrecg_daemon.net.messages import (
    TOPICS,
    VERSION,
    Average,
    Message,
    PhaseAverage,
    StudyResult,
)
from hrecg_daemon.settings.service import NetSettings

_SIGNAL = ("samples", "raw")
_MAX_SUBSCRIPTIONS_AT_ONCE = 100
# As plain numbers: arithmetic on an enum is slow, and these are used for every message.
_EVENTS, _READABLE, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.SNDMORE)


class _Signal(NamedTuple):
    info: StreamInfo
    block: Block
    uv: NDArray[np.float32]
    size: int
    """Frames to a message."""
    seq: int
    """The sequence number of the first message."""


class Publisher:
    """Stamps, sends and remembers messages."""

    def __init__(self, gate: Gate, endpoint: Endpoint, settings: NetSettings) -> None:
        self.unit = settings.unit or socket.gethostname()
        self.run = secrets.token_hex(8)
        self.sent = dict.fromkeys(TOPICS, 0)
        self.latest: dict[str, dict[str, Any]] = {}
        """The last message of each topic but `samples` and `raw`."""
        self.forget_study()
        self._recent: deque[_Signal] = deque()
        self._resend_s = settings.resend_s
        self._gate = gate
        # All that a subscriber sends is a handshake and topic names.
        self._options: dict[int, int] = {zmq.SNDHWM: settings.queue_messages, zmq.MAXMSGSIZE: 4096}
        self.socket = gate.bind(zmq.XPUB, endpoint, self._options)
        self._prefixes: set[bytes] = set()
        self.wanted: set[str] = set()
        """The topics that anyone is subscribed to."""
        self._packer = msgpack.Packer(unicode_errors="replace")
        self.endpoint = bound_endpoint(self.socket)

    @property
    def wants_signal(self) -> bool:
        return not self.wanted.isdisjoint(_SIGNAL)

    def follow_subscribers(self) -> None:
        for _ in range(_MAX_SUBSCRIPTIONS_AT_ONCE):
            if not int(self.socket.get(_EVENTS)) & _READABLE:
                return
            word = self.socket.recv()
            if word[:1] == b"\x00":
                self._prefixes.discard(word[1:])
            elif word[:1] == b"\x01" and any(t.encode().startswith(word[1:]) for t in TOPICS):
                self._prefixes.add(word[1:])
            self.wanted = {t for t in TOPICS if t.encode().startswith(tuple(self._prefixes))}

    def stamped(self, message: Message) -> dict[str, Any]:
        """A message's map, as it would be if it were sent now."""
        return message.model_dump() | self._envelope(message.topic)

    def publish(self, message: Message) -> None:
        envelope = self._envelope(message.topic)
        self.latest[message.topic] = document = message.model_dump() | envelope
        if message.topic in self._rows:
            self._rows[message.topic].add(cast(RowRecord, message.model_copy(update=envelope)))
        self.sent[message.topic] += 1
        self.follow_subscribers()
        if message.topic in self.wanted:
            self._send(message.topic, document)

    def rows(self) -> dict[str, list[dict[str, Any]]]:
        """Give the rows that a late joiner needs, by series."""
        return {name: [row.model_dump() for row in kept.rows] for name, kept in self._rows.items()}

    def pass_over(self, kind: type[Message]) -> None:
        """Count a message that was not made because nobody wants it."""
        self.sent[kind.topic] += 1

    def publish_signal(self, info: StreamInfo, block: Block, uv: NDArray[np.float32]) -> None:
        """As `samples` and `raw`, 20 ms to a message. Those for nobody are only counted."""
        size, recent = round(info.rate_hz * BLOCK_MS / 1000), self._recent
        recent.append(signal := _Signal(info, block, uv, size, self.sent["samples"]))
        while recent[0].block.end_index <= block.end_index - self._resend_s * info.rate_hz:
            recent.popleft()
        count = -(-len(block) // size)
        for topic in _SIGNAL:
            self.sent[topic] += count
            if topic in self.wanted:
                for number in range(count):
                    self._send(topic, self._frames(topic, signal, number))

    def _frames(self, topic: str, signal: _Signal, number: int) -> dict[str, Any]:
        """Make one `samples` or `raw` message.

        It is a map and not a model, since 100 models a second would be costly.
        """
        info, block, uv, size, seq = signal
        start, stop = number * size, min(number * size + size, len(block))
        document = self._envelope(topic) | {
            "seq": seq + number,
            "first_index": block.first_index + start,
            "count": stop - start,
            "time_ns": block.time_ns
            + round(1e9 * start / (block.measured_rate_hz or info.rate_hz)),
            "rate_hz": info.rate_hz,
            "leads": info.leads,
            "lost": runs(block.lost[start:stop], block.first_index + start),
        }
        if topic == "samples":
            return document | {"uv": uv[start:stop].astype("<f4", copy=False).tobytes()}
        counts = block.counts[start:stop].astype("<i4", copy=False).tobytes()
        return document | {"counts": counts, "uv_per_count": info.uv_per_count}

    def _envelope(self, topic: str) -> dict[str, Any]:
        return {"v": VERSION, "unit": self.unit, "run": self.run, "seq": self.sent[topic]}

    def _send(self, topic: str, document: dict[str, Any]) -> None:
        data = self._packer.pack(document)
        self.socket.send(topic.encode(), _MORE)
        self.socket.send(data)

    def publish_findings(self, findings: Findings) -> None:
        if findings.average:
            self.publish(findings.average)
        else:
            self.forget(Average)
        self.publish(findings.result)

    def forget(self, *kinds: type[Message]) -> None:
        """Keep the last of these from late joiners."""
        for kind in kinds:
            self.latest.pop(kind.topic, None)

    def forget_study(self) -> None:
        self.forget(Average, PhaseAverage, StudyResult)
        self._rows = {series.name: KeptRows(series) for series in SERIES}

    def resend(self, request: Resend) -> list[dict[str, Any]]:
        """The messages that held these frames, as they were sent or would have been."""
        recent = self._recent
        start, stop = request.first_index, request.first_index + request.count
        held = (
            range(recent[0].block.first_index, recent[-1].block.end_index) if recent else range(0)
        )
        if start not in held or stop > held.stop:
            raise InputError(
                f"Frames {start} to {stop - 1} are not all held: there are {len(held)}, from "
                f"{held.start}. Older frames are in the study's recording."
            )
        return [
            self._frames(request.topic, signal, number)
            for signal in recent
            if signal.block.first_index < stop and signal.block.end_index > start
            for number, first in enumerate(
                range(signal.block.first_index, signal.block.end_index, signal.size)
            )
            if start - signal.size < first < stop
        ]

    def drop_subscribers(self) -> None:
        """Disconnect every subscriber, since libzmq cannot drop just one.

        Those that are still allowed reconnect by themselves.
        """
        self.socket.close(linger=0)
        # libzmq closes in the background, so the address is held for a moment yet.
        self.socket = self._gate.bind(zmq.XPUB, self.endpoint, self._options)
        self._prefixes, self.wanted = set(), set()

    def close(self, linger_ms: int) -> None:
        self.socket.close(linger=linger_ms)
