import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder that holds ptbdb/, mitdb/, nstdb/ and formats/."""
    folder = os.environ.get("HRECG_DATA")
    if not folder:
        pytest.skip("HRECG_DATA is not set")
    return Path(folder)


def pytest_collection_modifyitems(items):
    for item in items:
        if "data_dir" in item.fixturenames:
            item.add_marker(pytest.mark.real_data)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("HRECG_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Skipped while HRECG_NO_SKIP is set: {report.longrepr}"
    return report
