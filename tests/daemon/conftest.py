import functools
import tempfile

import pytest

from tests.daemon.support import Site, in_process, sketch_reports


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    with tempfile.TemporaryDirectory() as sockets:  # A socket's path must be short.
        made = Site(tmp_path, sockets)
        with made.exits:
            yield made


@pytest.fixture
def quick_site(monkeypatch, site):
    """A site whose daemon only sketches its reports, whether it runs in a thread or a process."""
    site.prepare = sketch_reports
    sketch_reports(monkeypatch.setattr)
    return site


@pytest.fixture
def command(capsys):
    return functools.partial(in_process, capsys)
