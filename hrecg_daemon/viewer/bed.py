"""One unit, followed once however many pages show it."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net.client import Average, Beat, Client, Item, Message, Samples, Silence, Status
from hrecg_daemon.net.commands import Findings, Identity, Snapshot
from hrecg_daemon.net.link import UnreachableError
from hrecg_daemon.studies.listing import Listing
from hrecg_daemon.viewer.feed import Feed, to_json
from hrecg_daemon.viewer.last_study import Notice, is_news, notice_of
from hrecg_daemon.viewer.latest import Latest, run_and_study
from hrecg_daemon.viewer.phrases import of_status, presentation_so_far, worded
from hrecg_daemon.viewer.remote import Remote, for_operator, name_of

_HELD = ("status", "average", "phase_average", "result")
"""The unit's topics of which only the latest message is kept."""
_SERIES = tuple(series.name for series in SERIES)
_TOPICS = ("samples", "beat", *_HELD, *_SERIES)
_LIVE_STUDY_COMMANDS = ("stop", "note", "new_template")
_STATES = (*_HELD, *_SERIES, "presentation", "notice")
"""The topics for which a page needs only the newest document, unlike samples and beats."""
_FOR_A_TILE = ("link", "status", "result", "presentation", "notice")
"""The states that the ward's page is sent."""
_RETRY_S = 1.0
_ROLE_CHECK_S = 10.0
log = logging.getLogger(__name__)


class Bed:
    """Passes a unit's messages to the open pages' feeds, and their commands to the unit."""

    commands = (
        *("whoami", "studies", "result", "notes", "measure"),
        *("start", "stop", "note", "new_template", "phase", "impedance"),
        *("set_markers", "clear_markers", "edit"),
    )

    def __init__(self, client: Client) -> None:
        self.endpoint = client.endpoint
        self._client = client
        self._latest = Latest()
        self._remote = Remote(client)
        self._link: dict[str, str | None] = {
            "problem": None,  # Why the unit's messages do not come.
            "role": None,  # What the unit lets this viewer do.
            "no_control": None,  # Why the unit takes no commands.
            "name": name_of(self.endpoint),
        }
        self._feeds: set[Feed] = set()
        self._snapshot_due = asyncio.Event()
        """Set when an average or a result may have been missed."""
        self._notice: Notice | None = None
        self._notice_due = asyncio.Event()
        """Set when a study has begun or ended, or its details have changed."""
        self._left_running: str | None = None
        """The study that was under way when the unit's previous run was last heard from."""

    async def follow(self) -> None:
        """Follow the unit until cancelled."""
        await asyncio.gather(self._listen(), self._catch_up(), self._follow_last_study())

    async def request(self, command: str, arguments: dict[str, Any]) -> dict[str, Any]:
        """Send a command to the unit, making up for what a unit of an earlier release lacks."""
        status = self._latest.status
        is_earlier_release = status is not None and "last_study" not in status.model_fields_set
        if is_earlier_release and command in _LIVE_STUDY_COMMANDS:
            arguments.pop("study", None)  # It would refuse this argument.
        reply = await self._remote.request(command, **arguments)
        if command == "edit":
            self._notice_due.set()
        if "result" in reply and command != "snapshot" and "presentation" not in reply:
            # A unit of an earlier release sends the figures alone.
            stored = Findings.model_validate(reply)
            rows = {name: getattr(stored, name) for name in _SERIES}
            reply["presentation"] = presentation_so_far(rows, stored.result)
        return reply

    async def report(self, study: str) -> tuple[str, bytes]:
        return study, (await self.request("report", {"study": study}))["pdf"]

    @contextmanager
    def feeding(self, feed: Feed) -> Iterator[None]:
        """Send the feed how things stand, and then each change.

        Until the unit has been heard, only the link is told of. A page that outlived an earlier
        viewer would otherwise take its study to have ended.
        """
        self._send_state("link", {feed})
        if self._latest.status:
            for topic in _STATES:
                self._send_state(topic, {feed})
        self._feeds.add(feed)
        try:
            yield
        finally:
            self._feeds.remove(feed)

    async def _listen(self) -> None:
        while True:
            try:
                with self._client.messages(*_TOPICS) as stream:
                    async for item in stream:
                        self._handle(item)
            except HrecgError as error:
                self._set_problem(error)
                await asyncio.sleep(_RETRY_S)

    def _handle(self, item: Item) -> None:
        match item:
            case Samples() | Beat():
                self._send_event(item)
            case Status():
                self._handle_status(item)
            case Message():
                self._hold(item)
            case Silence():
                self._set_problem(UnreachableError(f"The unit at {self.endpoint} has gone silent."))
            case _:  # Messages were missed, or the unit has restarted.
                self._snapshot_due.set()

    def _handle_status(self, status: Status) -> None:
        """Keep a status. If it is of another run or study, send the pages everything afresh."""
        before = self._latest.status
        self._hold(status)
        if self._link["problem"]:
            log.warning("The unit at %s is back.", self.endpoint)
            self._set_link(problem=None)
        if before and run_and_study(before) == run_and_study(status):
            return
        self._snapshot_due.set()  # Findings may have come before word of their study.
        if before and before.run != status.run:
            self._left_running = before.study.id if before.study else None
        self._notice = None
        self._notice_due.set()
        for topic in _STATES:
            self._send_state(topic, self._feeds)

    async def _follow_last_study(self) -> None:
        """Ask what became of the last study, and ask again until the unit has finished with it."""
        while True:
            await self._notice_due.wait()
            self._notice_due.clear()
            status = self._latest.status
            if status is None or not is_news(status):
                continue
            try:
                reply = await self.request("studies", {"limit": 2})
                newest = [Listing.model_validate(row) for row in reply.get("studies", ())]
            except (HrecgError, ValueError):
                settled = False
            else:
                if self._notice_due.is_set():  # The answer is of a moment that has passed.
                    continue
                self._notice = notice_of(status, newest, self._left_running)
                self._send_state("notice", self._feeds)
                settled = self._notice is None or self._notice.settled
            if not settled:
                await asyncio.sleep(_RETRY_S)
                self._notice_due.set()

    async def _catch_up(self) -> None:
        """Ask for what the stream does not repeat, and for a role, which can change at any time."""
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._snapshot_due.wait(), _ROLE_CHECK_S)
            watched = any(feed.detailed for feed in self._feeds)
            if (self._snapshot_due.is_set() or watched) and not self._link["problem"]:
                try:
                    await self._ask_for_snapshot_and_role()
                except (HrecgError, ValueError) as error:
                    self._set_link(role=None, no_control=for_operator(error))
                    self._snapshot_due.set()
            await asyncio.sleep(_RETRY_S if self._snapshot_due.is_set() else 0)

    async def _ask_for_snapshot_and_role(self) -> None:
        if self._snapshot_due.is_set():
            self._snapshot_due.clear()
            snapshot = Snapshot.model_validate(await self.request("snapshot", {}))
            rows = [row for name in _SERIES for row in getattr(snapshot, name)]
            findings = snapshot.average, snapshot.phase_average, snapshot.result
            self._hold(*filter(None, findings), *rows)
        identity = Identity.model_validate(await self.request("whoami", {}))
        self._set_link(role=identity.role, no_control=None)

    def _hold(self, *messages: Message) -> None:
        """Keep these messages, and send the pages each state that they have changed."""
        latest = self._latest
        held_before = [getattr(latest, topic) for topic in _HELD]
        series_before = latest.series
        for message in messages:
            latest.take(message)
        for topic, old in zip(_HELD, held_before, strict=True):
            if getattr(latest, topic) is not old:
                self._send_state(topic, self._feeds)
        topics = {message.topic for message in messages}
        were_emptied = latest.series is not series_before
        changed_series = [name for name in _SERIES if name in topics or were_emptied]
        for topic in changed_series:
            self._send_state(topic, self._feeds)
        if changed_series or "result" in topics:
            self._send_state("presentation", self._feeds)

    def _set_problem(self, error: HrecgError) -> None:
        if (problem := for_operator(error)) != self._link["problem"]:
            log.warning("%s", error)
            self._set_link(problem=problem)

    def _set_link(self, **changes: str | None) -> None:
        if (link := self._link | changes) != self._link:
            self._link = link
            self._send_state("link", self._feeds)

    def _send_state(self, topic: str, feeds: set[Feed]) -> None:
        if wanting := [feed for feed in feeds if feed.detailed or topic in _FOR_A_TILE]:
            item = to_json([self.endpoint, topic, self._document(topic)])
            for feed in wanting:
                feed.set_state(self.endpoint, topic, item)

    def _document(self, topic: str) -> object:
        """Give the present state of a topic as a page wants it, with the presenter's words."""
        if topic == "link":
            return self._link
        if topic == "notice":
            return asdict(self._notice) if self._notice else None
        rows = {name: kept.rows for name, kept in self._latest.series.items()}
        if topic in _SERIES:
            return worded({topic: [row.model_dump() for row in rows[topic]]})[topic]
        if topic == "presentation":
            status = self._latest.status
            study = status.study.id if status and status.study else None
            return presentation_so_far(rows, self._latest.result) | {"study": study}
        match held := getattr(self._latest, topic):
            case Average():
                return worded(held.model_dump()) | {"noise_so_far": list(self._latest.noise_so_far)}
            case Status():
                return worded(held.model_dump(), at_bedside=True) | {"words": of_status(held)}
        return worded(held.model_dump(), at_bedside=True) if held else None

    def _send_event(self, message: Samples | Beat) -> None:
        """Send a bed's own page the whole message, and the ward's page one lead of the samples."""
        bed_pages = [feed for feed in self._feeds if feed.detailed]
        ward_pages = [feed for feed in self._feeds if not feed.detailed]
        if bed_pages:
            item = to_json([self.endpoint, message.topic, message.model_dump()])
            for feed in bed_pages:
                feed.add_event(item)
        if ward_pages and isinstance(message, Samples):
            item = to_json([self.endpoint, message.topic, _one_lead(message, self._latest.status)])
            for feed in ward_pages:
                feed.add_event(item)


def _one_lead(samples: Samples, status: Status | None) -> dict[str, Any]:
    """The samples of one lead, for a ward's tile: an attached one, and II if possible."""
    off = status.lead_off if status else []
    candidates = [name for name in samples.leads if name not in off] or samples.leads
    lead = "II" if "II" in candidates else candidates[0]
    uv = samples.uv[:, samples.leads.index(lead)]
    return vars(samples) | {"leads": [lead], "uv": uv.tobytes()}
