import shutil
import warnings

import pytest

from tests.storage.support import eventful_blocks, record

with warnings.catch_warnings(action="ignore"):
    import wfdb  # noqa: F401 - pandas warns of wfdb's own code, once, as it is imported.


@pytest.fixture(scope="session")
def live(tmp_path_factory):
    """An eventful study's folder, which is not to be changed, and its live outcome."""
    return record(
        tmp_path_factory.mktemp("data"),
        eventful_blocks(),
        "averaging.correlation=0.985",
        "late_potentials.fixed_endpoint_uv=3",
        subject="Zoë Müller",
        notes=['felt dizzy, "a bit"\nand\x14pale', "=1+1", "New template", "é" * 300],
    )


@pytest.fixture
def study_copy(live, tmp_path):
    return shutil.copytree(live[0], tmp_path / "data" / live[0].name)
