"""The daemon's one loop: blocks from the source, requests from clients, and `status`.

It wakes for each 20 ms of signal only while someone subscribes to that signal. Otherwise the frames
wait in the source, and it wakes a few times a second or for a client.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

from hrecg_daemon.acquisition.controls import Controls, Light
from hrecg_daemon.acquisition.notify import Notifier
from hrecg_daemon.acquisition.protocol import Item, Marker, Notice, Source
from hrecg_daemon.daemon import requests
from hrecg_daemon.daemon.archive import Archive
from hrecg_daemon.daemon.fast_path import SLOW_PATH_S
from hrecg_daemon.daemon.status import status_of
from hrecg_daemon.daemon.unit import Unit
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.events import State
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import Identity
from hrecg_daemon.net.messages import Status
from hrecg_daemon.net.responder import Reply
from hrecg_daemon.net.server import Server

_CHORES_S = 0.2
"""How often chores are done: soon enough to lock a remade data folder before a new daemon."""
_FROZEN_S = 2.0
"""A turn takes milliseconds, and after this long the clients take the unit for lost."""
_SIGNAL_SHARE_S = 0.02
"""How long a backlog of blocks may keep the loop from its clients."""
_FEW_BLOCKS = 4
"""If one read gives more blocks than this, there may be more where they came from."""
_MAX_BACKLOG_S = 0.5
"""The most that a fast simulation may run ahead of the disk, so that a kill costs under 1 s."""
_DISK_POLL_S = 0.002
"""How soon a source that is held back looks again whether the disk has caught up."""
_SIGNAL_LATE_S = 0.3
"""`status` follows each second of signal. If that is this late, it follows the wall clock."""
log = logging.getLogger(__name__)


@dataclass
class Loop:
    """Takes turns at passing the signal to the unit, doing chores, and serving clients."""

    unit: Unit
    source: Source
    server: Server
    archive: Archive
    controls: Controls
    notifier: Notifier
    real_time: bool
    """The source cannot be kept waiting. If False, it is held back while the disk is behind."""
    _pending: deque[Item] = field(default_factory=deque)
    """What has been read from the source, and not yet passed to the unit."""
    _status_second: int = 0
    """The last whole second of signal for which `status` was sent."""
    # These three are times by the monotonic clock.
    _status_due_s: float = 0.0
    _chores_due_s: float = 0.0
    _last_turn_s: float = 0.0

    def acquire(self, stop_wanted: Callable[[], bool]) -> None:
        """Serve until the source has ended, and every frame that it sent has been taken."""
        stopped = False
        while self._pending or not self.source.ended:
            if not stopped and stop_wanted():
                stopped = True
                self.source.stop()
            if self.real_time or not self._pending:
                self._pending.extend(self.source.read())
            more_may_wait = len(self._pending) > _FEW_BLOCKS
            disk_is_behind = self._pass_on_pending(wait_for_disk=not (self.real_time or stopped))
            if self.controls.pressed():
                self._toggle_study()
            self._do_chores()
            if disk_is_behind:
                self.server.serve(self._handle, _DISK_POLL_S)
            else:
                has_work = more_may_wait or self._pending or stopped or self.source.ended
                wake_for_signal = not self.real_time or self.server.publisher.wants_signal
                signal_fd = self.source.fileno() if wake_for_signal else None
                self.server.serve(self._handle, 0 if has_work else SLOW_PATH_S, signal_fd)

    def _handle(self, request: commands.Request, sender: Identity) -> Reply | Future[Reply]:
        # A change is to take effect at the present frame.
        if request.changes and self.real_time and not self.unit.stopping:
            self._pending.extend(self.source.read())
            self._pass_on_pending(wait_for_disk=False)
        return requests.handle(self.unit, request, sender)

    def serve_while(self, busy: Callable[[], bool]) -> None:
        """Go on serving clients after the signal has ended."""
        self._do_chores()
        while busy():
            self.server.serve(self._handle, 0.01)
            self._do_chores()

    def _pass_on_pending(self, *, wait_for_disk: bool) -> bool:
        """Pass on what the source has given, for a while. Give True if the disk must catch up."""
        self.unit.begin_when_ready()
        deadline_s = time.monotonic() + _SIGNAL_SHARE_S
        while self._pending and time.monotonic() < deadline_s:
            if wait_for_disk and self.unit.backlog_s > _MAX_BACKLOG_S:
                return True
            item = self._pending.popleft()
            if isinstance(item, Notice):
                self.unit.notice(item)
                continue
            if isinstance(item, Marker):
                self.unit.mark(item)
                continue
            self.unit.push(item)
            second = int(item.end_index // self.unit.info.rate_hz)
            if second > self._status_second:
                self._status_second = second
                self._publish_status(next_in_s=1 + _SIGNAL_LATE_S)
        return False

    def _do_chores(self) -> None:
        """Do the chores that are due: check the disk, send `status`, and feed the watchdog."""
        now_s = time.monotonic()
        if self._last_turn_s and now_s - self._last_turn_s > _FROZEN_S:
            self.unit.note_freeze(now_s - self._last_turn_s)
        self._last_turn_s = now_s
        if now_s < self._chores_due_s and not self.unit.status_changed:
            return
        self._chores_due_s = now_s + _CHORES_S
        self.archive.refresh_soon()
        self.unit.follow_background_work()
        if self.unit.status_changed:
            self._publish_status(next_in_s=1 + _SIGNAL_LATE_S)
        elif now_s >= self._status_due_s:
            self._publish_status(next_in_s=1)
        self.notifier.tick(self.source.health())

    def _publish_status(self, next_in_s: float) -> None:
        status = status_of(self.unit)
        self.server.publisher.publish(status)
        self.unit.status_changed = False
        self._status_due_s = time.monotonic() + next_in_s
        self.controls.show(light_for(status))

    def _toggle_study(self) -> None:
        request = commands.Stop(study=None) if self.unit.study else commands.Start()
        log.info("The button asks: %s", request.command)
        try:
            requests.change(self.unit, request, "the button")
        except HrecgError as refusal:
            log.warning("%s", refusal)


def light_for(status: Status) -> Light:
    """Choose what the unit's LED shows."""
    signal_is_missing = not (status.flowing or status.stopping or status.measuring_impedance)
    if signal_is_missing or status.disk.state in ("full", "failed"):
        return Light.FAULT
    has_phases = status.study and status.study.phases  # Their averages go on after the first.
    if status.state == State.DONE and not has_phases:
        return Light.DONE
    if status.lead_off:
        return Light.LEAD_OFF
    return Light.WAITING if status.state == State.MONITORING else Light.AVERAGING
