"""The client library: one unit's messages and commands (docs/protocol.md)."""

import contextlib
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import zmq
from pydantic import TypeAdapter

from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.model.blocks import Impedance
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import Findings, Identity, Snapshot, StudyNote, StudySummary
from hrecg_daemon.net.endpoints import Endpoint
from hrecg_daemon.net.keys import credentials_for
from hrecg_daemon.net.link import AccessError, Link, UnreachableError
from hrecg_daemon.net.messages import (
    Average,
    Beat,
    Frames,
    Message,
    PhaseAverage,
    Raw,
    Samples,
    Status,
    StudyResult,
    Trend,
    pack,
    unpack,
)
from hrecg_daemon.net.stream import Item, Missed, Restarted, Silence, Stream
from hrecg_daemon.settings.service import CONTROL_PORT, PUBLISH_PORT

__all__ = [
    "AccessError",
    "Average",
    "Beat",
    "Client",
    "CommandError",
    "Item",
    "Message",
    "Missed",
    "PhaseAverage",
    "Raw",
    "Restarted",
    "Samples",
    "Silence",
    "Status",
    "Stream",
    "StudyResult",
    "Trend",
    "UnreachableError",
]

_DISK_TIMEOUT_S = 90
"""For commands that wait for the unit's disk or for a measurement."""
_WAIT_FOR_DRAWING = (commands.GetReport, commands.GetOutputs)
"""A busy unit may take minutes over these. They are awaited for as long as it answers others."""


class CommandError(HrecgError):
    """The daemon refused a command. The message is its own."""


def _given(arguments: Mapping[str, object]) -> dict[str, object]:
    """Leave out the arguments that are None.

    An older daemon refuses an argument that it does not know, even one that is None.
    """
    return {name: value for name, value in arguments.items() if value is not None}


class Client:
    """One unit. It holds no socket between calls, so any thread may use it.

    `endpoint` is where the unit publishes; `control` is learnt from its `status` unless given.
    `keys` is a key folder, if not the usual one. From asyncio, use `async for` on `messages()`,
    and `asyncio.to_thread` for the commands.
    """

    def __init__(
        self,
        endpoint: str = "127.0.0.1",
        *,
        control: str | None = None,
        keys: Path | str | None = None,
        timeout_s: float = 5.0,
    ) -> None:
        self._publish = Endpoint.parse(endpoint, PUBLISH_PORT).to_connect()
        self._control = Endpoint.parse(control, CONTROL_PORT).to_connect() if control else None
        self._learnt: Endpoint | None = None
        self._keys, self._timeout_s = keys, timeout_s

    @property
    def endpoint(self) -> str:
        return str(self._publish)

    def messages(self, *topics: str, silence_s: float = 2.0) -> Stream:
        """Subscribe to these topics, or to all. After `silence_s` of quiet it gives `Silence`."""
        credentials = credentials_for(self._publish, self._keys)
        return Stream(self._publish, credentials, topics, self._timeout_s, silence_s)

    def whoami(self) -> Identity:
        """This client's name and role on the unit."""
        return Identity.model_validate(self.request("whoami"))

    def status(self) -> Status:
        return Status.model_validate(self.request("status"))

    def snapshot(self) -> Snapshot:
        """The latest status, average, result and rows. Subscribe first, so as to miss nothing."""
        return Snapshot.model_validate(self.request("snapshot"))

    def resend(self, frames: range, topic: Literal["samples", "raw"] = "samples") -> list[Frames]:
        """The recent messages that held these frames."""
        kind = Samples if topic == "samples" else Raw
        resent: list[Frames] = []
        start = frames.start
        while start < frames.stop:
            count = min(frames.stop - start, commands.MAX_RESEND_FRAMES)
            reply = self.request("resend", first_index=start, count=count, topic=topic)
            resent += map(kind.model_validate, reply["messages"])
            start = resent[-1].first_index + resent[-1].count
        return resent

    def start(self, subject: str | None = None, **details: str | int | None) -> str:
        """Begin a study, with any of `visit`, `age`, `sex` and `operator`. Returns its ID."""
        return str(self.request("start", subject=subject, **_given(details))["study"])

    def edit(
        self,
        study: str,
        *,
        by: str | None = None,
        digest: str | None = None,
        **details: str | int | None,
    ) -> StudySummary:
        """Correct any of the details that `start` takes. None clears one."""
        reply = self.request("edit", study=study, by=by, **_given({"digest": digest}), **details)
        return StudySummary.model_validate(reply["summary"])

    def stop(self, *, study: str | None = None) -> str:
        """End the study, and return its ID.

        Here and in the next three, a `study` that is given must be the one under way.
        """
        return str(self.request("stop", **_given({"study": study}))["study"])

    def note(self, text: str, *, study: str | None = None) -> None:
        """Add a note to the study's log, at the present frame."""
        self.request("note", text=text, **_given({"study": study}))

    def new_template(self, *, study: str | None = None) -> None:
        """Discard the average, and learn the beat's shape again."""
        self.request("new_template", **_given({"study": study}))

    def phase(self, name: str, *, study: str | None = None) -> Phase:
        """Begin a phase at the present frame."""
        reply = self.request("phase", name=name, **_given({"study": study}))
        return Phase(reply["phase"], reply["start_s"])

    def impedance(self) -> Impedance:
        """Measure the electrodes, between studies. The signal pauses for some seconds."""
        return TypeAdapter(Impedance).validate_python(self.request("impedance")["impedance"])

    def studies(self, limit: int = 100, skip: int = 0) -> list[StudySummary]:
        """The unit's studies, newest first."""
        reply = self.request("studies", limit=limit, skip=skip)
        return [StudySummary.model_validate(study) for study in reply["studies"]]

    def result(self, study: str, row: int | None = None, *, series: str | None = None) -> Findings:
        """The study's own average, or that of one row of its trend or of another series."""
        which = _given({"row": row, "series": series})
        return Findings.model_validate(self.request("result", study=study, **which))

    def report(self, study: str) -> bytes:
        """The study's PDF. It waits for one that is being drawn, as long as the unit answers."""
        return bytes(self.request("report", study=study)["pdf"])

    def notes(self, study: str) -> list[StudyNote]:
        """List a study's notes, oldest first."""
        return list(map(StudyNote.model_validate, self.request("notes", study=study)["notes"]))

    def measure(self, study: str, onset_ms: float, offset_ms: float) -> LatePotentials:
        """What these markers would give. Nothing is changed."""
        reply = self.request("measure", study=study, onset_ms=onset_ms, offset_ms=offset_ms)
        return LatePotentials.model_validate(reply["late_potentials"])

    def set_markers(
        self,
        study: str,
        onset_ms: float,
        offset_ms: float,
        *,
        analysis: str | None = None,
        by: str | None = None,
        digest: str | None = None,
    ) -> Findings:
        """Store markers beside the automatic ones, and have the report redrawn.

        They are the QRS's, unless another `analysis` is named, such as `p_wave`. With the `digest`
        of the `Findings` that they were chosen on, they are refused if the study has changed since.
        """
        markers = {"onset_ms": onset_ms, "offset_ms": offset_ms}
        more = _given({"analysis": analysis, "by": by, "digest": digest})
        return Findings.model_validate(self.request("set_markers", study=study, **markers, **more))

    def clear_markers(
        self,
        study: str,
        *,
        analysis: str | None = None,
        by: str | None = None,
        digest: str | None = None,
    ) -> Findings:
        """Go back to the automatic markers."""
        reply = self.request(
            "clear_markers",
            study=study,
            **_given({"analysis": analysis, "by": by, "digest": digest}),
        )
        return Findings.model_validate(reply)

    def request(self, command: str, **arguments: object) -> dict[str, Any]:
        """Any command's reply, as plain data. It is sent once: a `start` is never repeated."""
        kind = commands.COMMANDS.get(command)
        if kind:
            commands.make_request(kind, arguments)
        try:
            data = pack({"command": command, **arguments})
        except OverflowError:
            raise InputError(f"A number given to `{command}` is too large.") from None
        endpoint = self._control or self._learnt or self._find_control()
        credentials = credentials_for(endpoint, self._keys)
        with contextlib.closing(Link(zmq.REQ, endpoint, credentials)) as link:
            try:
                reply = unpack(self._exchange(link, data, kind))
            except (AccessError, UnreachableError):
                self._learnt = None  # The daemon may come back with another.
                raise
            except ValueError:
                raise HrecgError(f"{endpoint} is not hrecg's control. Check the address.") from None
        if not reply.pop("ok", False):
            raise CommandError(reply.get("error"))
        return reply

    def _exchange(self, link: Link, data: bytes, kind: type[commands.Request] | None) -> bytes:
        slow = kind is commands.MeasureImpedance or bool(kind and kind.slow)
        started = time.monotonic()
        was_connected = False
        with contextlib.suppress(zmq.Again):  # Already turned away: `check` will say why.
            link.socket.send(data, zmq.NOBLOCK)
        while not link.socket.poll(50):
            link.check()
            if was_connected and not link.connected and kind in _WAIT_FOR_DRAWING:
                # A daemon that came back would answer `whoami`, but never this request.
                raise UnreachableError(
                    "The unit stopped before it had drawn the report. Ask again."
                )
            was_connected = link.connected
            limit_s = max(self._timeout_s, _DISK_TIMEOUT_S if slow and link.connected else 0)
            if time.monotonic() - started <= limit_s:
                continue
            if kind not in _WAIT_FOR_DRAWING or not link.connected:
                raise link.silence(limit_s)
            self.whoami()  # Raises if it is the unit that has hung, and not the drawing.
            started = time.monotonic()
        return link.socket.recv()

    def _find_control(self) -> Endpoint:
        with self.messages("status") as stream:
            status = next(item for item in stream if isinstance(item, Status))
        self._learnt = control = self._publish.sibling(Endpoint.parse(status.control, CONTROL_PORT))
        if control is None:
            raise UnreachableError(
                f"The unit at {self._publish} takes commands only from its own machine. "
                f"To change that, run it with --control tcp://0.0.0.0:{CONTROL_PORT}."
            )
        return control
