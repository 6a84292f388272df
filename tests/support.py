"""Helpers that tests of any package may use."""

import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from tests.processes import HRECG, start

ROOT = Path(__file__).parent.parent


def hrecg(*arguments, cwd=None, env=None, prepare=None):
    """Run the command to its end, as a user would. The options are those of `processes.start`."""
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as output,
        tempfile.TemporaryFile("w+", encoding="utf-8") as errors,
    ):
        process = start(*arguments, cwd=cwd, env=env, stdout=output, stderr=errors, prepare=prepare)
        try:
            status = process.wait(300)
        finally:
            process.kill()
        output.seek(0)
        errors.seek(0)
        command = [*HRECG, *map(str, arguments)]
        return subprocess.CompletedProcess(command, status, output.read(), errors.read())


def wait_for(condition, timeout_s=60):
    """The first true value of `condition()`. The timeout only guards against a hang."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {condition}"
        time.sleep(0.02)
    return value


def find_record(folder, name):
    """A record's header. PhysioNet keeps PTB's in a folder per patient."""
    found = next(folder.rglob(f"{name}.hea"), None)
    return found or pytest.skip(f"{folder} lacks record {name} (docs/validation.md)")
