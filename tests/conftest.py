import gc
import os
import shutil
import signal
import sys
import warnings
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.validation.records import MissingRecordError
from tests import programs

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell ignores SIGINT for a job in the background, and our child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

with warnings.catch_warnings(action="ignore"):
    import wfdb  # noqa: F401 - pandas warns of wfdb's own code, once, as it is imported.

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def _refuse_unasked_programs(event, arguments):
    """A test that starts a program by its bare name would fail on a machine without it."""
    if event == "subprocess.Popen" and os.sep not in (name := os.fsdecode(arguments[0] or os.sep)):
        frame = sys._getframe(1)
        while frame.f_globals["__name__"] == "subprocess":
            frame = frame.f_back
        if frame.f_globals["__name__"].startswith("tests."):
            pytest.fail(f"Ask for {name} through the `program` fixture.")


sys.addaudithook(_refuse_unasked_programs)


@pytest.fixture(scope="session")
def program():
    """Gives the path of an outside program, or skips the test."""
    return programs.program


@pytest.fixture(scope="session")
def data_dir():
    """The folder that holds the public databases."""
    folder = os.environ.get("HRECG_DATA")
    if not folder:
        pytest.skip("public recordings are missing: set HRECG_DATA (docs/validation.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def live(tmp_path_factory):
    """An eventful study's folder, which is not to be changed, and its live outcome."""
    from tests.studies.support import eventful_study

    return eventful_study(tmp_path_factory.mktemp("data"))


@pytest.fixture
def study_copy(live, tmp_path):
    return shutil.copytree(live[0], tmp_path / "data" / live[0].name)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector off what the tests import, which it would walk again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    for item in items:
        if "data_dir" in item.fixturenames:
            item.add_marker(pytest.mark.real_data)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if call.excinfo and call.excinfo.errisinstance(MissingRecordError):
        report.outcome, report.longrepr = "skipped", (*item.location[:2], str(call.excinfo.value))
    if report.skipped and os.environ.get("HRECG_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Skipped while HRECG_NO_SKIP is set: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        terminalreporter.section("What was skipped, and how to get it")
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count:4} skipped, because {reason}")
