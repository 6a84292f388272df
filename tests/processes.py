"""Starts `hrecg` as a process of its own, without paying for its imports each time.

Importing scipy, matplotlib and the rest takes longer than most commands run. So one server process
imports them once (`preloaded.py`), and each command is forked from it. The command still has its
own process, streams, folder, environment and signals. A fresh interpreter is tested with the wheel,
the services and the desk's long-running commands, and by all of `make windows`.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from multiprocessing.connection import Connection
from pathlib import Path

HRECG = [sys.executable, "-m", "hrecg_daemon"]
_READ_AT_START = ("LD_", "PYTHON", "LC_", "LANG", "TZ")
"""Variables that only a fresh interpreter heeds begin with one of these."""


def start(
    *arguments, cwd=None, env=None, stdout=None, stderr=None, start_new_session=False, prepare=None
):
    """Start `hrecg` with these arguments, as `subprocess.Popen` would in text mode.

    `prepare` is a module's function, which the new process calls first, to stage a fault or a
    stand-in.
    """
    arguments = list(map(str, arguments))
    env = dict(os.environ if env is None else env)
    options = {"stdout": stdout, "stderr": stderr, "start_new_session": start_new_session}
    can_fork = "forkserver" in multiprocessing.get_all_start_methods()
    if can_fork and _start_up_variables(env) == _FIRST_VARIABLES:
        return ForkedCommand(arguments, cwd or Path.cwd(), env, prepare, **options)
    assert prepare is None, "only a forked command can be prepared"
    return subprocess.Popen([*HRECG, *arguments], cwd=cwd, env=env, text=True, **options)


def _start_up_variables(env):
    return {name: value for name, value in env.items() if name.startswith(_READ_AT_START)}


_FIRST_VARIABLES = _start_up_variables(os.environ)


class ForkedCommand:
    """A running command, with the parts of `subprocess.Popen` that the tests use."""

    def __init__(self, arguments, cwd, env, prepare, stdout, stderr, start_new_session):
        self.args = arguments
        self.stdout, output = _connect(stdout, default=1)
        self.stderr, errors = _connect(stderr, default=2)
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.preloaded"])
        self._process = context.Process(
            target=_run, args=(arguments, cwd, env, prepare, output, errors, start_new_session)
        )
        with output, errors:
            self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for pipe in filter(None, (self.stdout, self.stderr)):
            pipe.close()
        self.wait()


def _connect(stream, default):
    """Return our end of a standard stream, if it is a pipe, and the command's end."""
    if stream == subprocess.PIPE:
        ours, theirs = os.pipe()
        return os.fdopen(ours, encoding="utf-8"), Connection(theirs)
    if stream == subprocess.DEVNULL:
        return None, Connection(os.open(os.devnull, os.O_WRONLY))
    return None, Connection(os.dup(default if stream is None else stream.fileno()))


def _run(arguments, cwd, env, prepare, output, errors, start_new_session):
    """Turn the forked process into the command."""
    from hrecg_daemon.cli.app import main

    if start_new_session:
        os.setsid()
    for number, stream in ((1, output), (2, errors)):
        with stream:
            os.dup2(stream.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["hrecg", *arguments]
    if prepare:
        prepare()
    main()
