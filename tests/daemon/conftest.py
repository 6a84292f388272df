import tempfile

import pytest

from tests.daemon.support import Site


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    with tempfile.TemporaryDirectory() as sockets:  # A socket's path must be short.
        made = Site(tmp_path, sockets)
        with made.exits:
            yield made
