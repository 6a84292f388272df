"""The daemon from start to exit, and the order in which its parts open and close."""

import gc
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from logging.handlers import QueueHandler, QueueListener
from queue import SimpleQueue
from typing import TYPE_CHECKING

from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.daemon.signals import StopSignals
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import HarmlessFormatter
from hrecg_daemon.net.server import Server
from hrecg_daemon.studies.data_dir import DataDir

if TYPE_CHECKING:
    from hrecg_daemon.acquisition.protocol import Source

_RECONNECT_S = 0.25
"""A waiting ZeroMQ subscriber tries to connect at least this often."""
_MAX_QUEUED_LOGS = 1000
log = logging.getLogger(__name__)


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Log through a thread, since standard error may be a full pipe or on a slow card."""
    records: SimpleQueue[logging.LogRecord] = SimpleQueue()
    handler = QueueHandler(records)
    stderr = logging.StreamHandler()
    handler.addFilter(lambda _: records.qsize() < _MAX_QUEUED_LOGS)
    stderr.setFormatter(HarmlessFormatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logger = logging.getLogger("hrecg_daemon")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    listener = QueueListener(records, stderr)
    listener.start()
    try:
        yield
    finally:
        logger.removeHandler(handler)
        listener.stop()


def run(
    settings: Settings,
    open_source: Callable[[], "Source"],
    stop: StopSignals,
    *,
    real_time: bool,
) -> None:
    """Serve until the source ends or `stop` is wanted."""
    data = DataDir(settings.study)
    with ExitStack() as stack:
        # Bind before the slow imports, so that waiting subscribers connect meanwhile.
        server = stack.enter_context(Server(settings.net))
        bound_s = time.monotonic()
        stack.enter_context(data.locked())

        from hrecg_daemon.acquisition.controls import Controls
        from hrecg_daemon.acquisition.notify import Notifier
        from hrecg_daemon.daemon.archive import Archive
        from hrecg_daemon.daemon.finisher import Finisher
        from hrecg_daemon.daemon.loop import Loop
        from hrecg_daemon.daemon.unit import Unit

        server.admit(bound_s + _RECONNECT_S - time.monotonic())
        finisher = Finisher()
        notifier = Notifier()
        archive = stack.enter_context(closing(Archive(data, finisher, server.publisher)))
        stack.enter_context(closing(finisher))  # It closes first: the archive may wait for it.
        finisher.recover_all(data)
        controls = stack.enter_context(closing(Controls(settings.pi)))
        source = stack.enter_context(closing(open_source()))
        unit = Unit(settings, source, server, data, finisher, archive)
        loop = Loop(unit, source, server, archive, controls, notifier, real_time)
        _keep_pauses_short()
        server.admit(duration_s=0.02)  # So that waiting subscribers miss no first message.

        log.info("%s is converting at %g Hz. %s", source.info.device, source.info.rate_hz, server)
        unit.begin_when_ready()
        notifier.ready()
        try:
            loop.acquire(lambda: stop.wanted)
        except Exception:
            unit.salvage()
            raise
        notifier.stopping()
        if source.failure:
            unit.end(source.failure.reason)
        else:
            unit.end("daemon stopped" if stop.wanted else "end of signal")
        source.close()
        finisher.raise_priority()
        loop.serve_while(lambda: unit.saving)
        archive.wait_for_changes()
        loop.serve_while(lambda: (finisher.busy or server.responder.busy) and not stop.urgent)
        if source.failure:
            raise InputError(source.failure.message)


def _keep_pauses_short() -> None:
    gc.freeze()  # A full collection would otherwise walk all of scipy, for tens of milliseconds.
    sys.setswitchinterval(0.001)  # The most that a busy thread keeps the loop waiting at a time.
