"""A daemon as its own process, and one in a thread whose source the test controls."""

import contextlib
import json
import os
import signal
import threading
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import msgpack
import zmq

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.cli.app import app
from hrecg_daemon.cli.common import complain
from hrecg_daemon.daemon import service
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net.client import Client
from hrecg_daemon.report import pdf
from hrecg_daemon.review import printing
from hrecg_daemon.review.printing import Printer
from hrecg_daemon.sources.opening import open_source
from hrecg_daemon.studies.ownership import stamped
from tests.processes import start

QUICK = ["averaging.min_beats=15", "averaging.max_beats=15", "criteria.min_beats=10"]
"""A result after about 20 s of signal."""


def setting(*pairs):
    return [word for pair in pairs for word in ("--set", pair)]


def sketch_reports(set_attribute=setattr):
    """A report takes seconds to draw. Let it be a line of what it would have shown, as JSON."""

    def sketch(draft):
        shown = {
            "name": draft.heading.name,
            "subject": draft.heading.subject,
            "onset_ms": draft.outcome.result.late_potentials.onset_ms,
            "rows": {name: len(table.rows) for name, table in draft.outcome.series.items()},
        }
        return stamped(f"{json.dumps(shown)}\nstartxref".encode(), *draft.stamp)

    set_attribute(Printer, "_render", staticmethod(sketch))
    set_attribute(pdf, "render", sketch)


def draw_without_giving_way():
    """Start the drawing worker at the usual priority, or other tests would starve it."""
    printing.set_background = lambda *_: None


def work_without_children(set_attribute=setattr):
    """Draw reports, finish studies and analyse batches in the command's own process.

    A child spends longer on its imports than on its work.
    """
    set_attribute(Printer, "_in_child", lambda _, task, limit_s: task())
    set_attribute(os, "cpu_count", lambda: 1)


def sketched(report):
    return json.loads(report.splitlines()[0])


def in_process(capsys, *arguments):
    """A command's exit status and output, without the second that an interpreter takes."""
    try:
        status = app(list(map(str, arguments)), standalone_mode=False) or 0
    except HrecgError as error:
        complain(error)
        status = error.exit_status
    return status, *capsys.readouterr()


class Site:
    """The endpoints and the data folder of one unit."""

    def __init__(self, folder, sockets):
        self.publish, self.control = f"ipc://{sockets}/p", f"ipc://{sockets}/c"
        self.data, self._log = folder / "data", folder / "log"
        self.options = ["--publish", self.publish, "--control", self.control]
        self.options += ["--data-dir", str(self.data)]
        self.client = Client(self.publish, control=self.control, timeout_s=120)
        self.exits = contextlib.ExitStack()
        self.prepare = None
        """A function for the process of `run` to call first, such as `sketch_reports`."""

    def run(self, *arguments, source="sim", env=None):
        """`hrecg run`, in a session of its own."""
        words = ["run", "--source", source, *self.options, *map(str, arguments)]
        with self._log.open("a") as log:
            options = {"stderr": log, "start_new_session": True, "env": os.environ | (env or {})}
            daemon = start(*words, prepare=self.prepare, **options)
        self.exits.callback(daemon.wait)
        self.exits.callback(daemon.send_signal, signal.SIGKILL)
        return daemon

    def run_here(self, *overrides, speed=None, duration_s=None, real_time=False):
        """The same in a thread, so that a test can stage faults. It waits for no report."""
        places = [f"net.publish={self.publish}", f"net.control={self.control}"]
        settings = load_settings(overrides=[*places, f"study.data_dir={self.data}", *overrides])
        stop = SimpleNamespace(wanted=False, urgent=True)

        def source():
            stop.source = open_source("sim", settings, speed=speed, duration_s=duration_s)
            return stop.source

        stop.thread = threading.Thread(
            target=service.run, args=(settings, source, stop), kwargs={"real_time": real_time}
        )
        stop.thread.start()
        self.exits.callback(stop.thread.join)
        self.exits.callback(setattr, stop, "wanted", True)
        return stop

    def subscribe(self):
        """A plain subscriber that never falls behind."""
        socket = self.exits.enter_context(self.exits.enter_context(zmq.Context()).socket(zmq.SUB))
        socket.rcvhwm, socket.linger = 0, 0
        socket.connect(self.publish)
        socket.subscribe("")
        return socket

    @property
    def log(self):
        return self._log.read_text()

    def studies(self):
        return sorted(self.data.glob("2*"))


def drain(socket):
    """All that a daemon sent up to its last word, by topic."""
    heard = defaultdict(list)
    while socket.poll(200 if heard["status"] and heard["status"][-1]["stopping"] else 120_000):
        topic, data = socket.recv_multipart()
        heard[topic.decode()].append(msgpack.unpackb(data))
    return heard


def first(stream, kind, condition=lambda _: True):
    for count, item in enumerate(stream):
        if isinstance(item, kind) and condition(item):
            return item
        assert count < 20_000
        assert getattr(item, "duration_s", 0) < 120, "the daemon is gone"
    raise AssertionError("a stream never ends")


def processes_of(daemon):
    """The live processes in the daemon's session."""
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, _, _, session = stat.read_text().rpartition(")")[2].split()[:4]
            if int(session) == daemon.pid and state != "Z":
                found.append(int(stat.parent.name))
    return found
