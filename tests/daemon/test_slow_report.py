"""A report that takes a busy unit longer than a client's patience with its disk."""

import threading

import pytest

from hrecg_daemon.net import client
from hrecg_daemon.net.client import Client, UnreachableError
from hrecg_daemon.review.fetching import fetch
from hrecg_daemon.review.printing import Printer
from tests.daemon.support import QUICK, sketched
from tests.support import wait_for


@pytest.fixture
def drawing(quick_site, monkeypatch):
    """A unit with a study whose report is drawn only once this event is set."""
    may_draw, sketch = threading.Event(), Printer._render
    monkeypatch.setattr(Printer, "_render", lambda _, draft: may_draw.wait(60) and sketch(draft))
    monkeypatch.setattr(client, "_DISK_TIMEOUT_S", 0)
    quick_site.run_here(*QUICK, "study.subject=S01", speed=30)
    wait_for(lambda: quick_site.client.status().state == "done")
    yield may_draw
    may_draw.set()


def test_fetch_waits_for_as_long_as_the_unit_answers(quick_site, drawing, monkeypatch, tmp_path):

    unit = Client(quick_site.publish, control=quick_site.control, timeout_s=0.2)
    checks = []

    def still_there():
        checks.append(quick_site.client.whoami())
        if len(checks) == 3:
            drawing.set()

    monkeypatch.setattr(unit, "whoami", still_there)
    monkeypatch.setattr(unit, "result", quick_site.client.result)
    folder = fetch(unit, "latest", tmp_path / "copy")
    assert len(checks) >= 3
    assert sketched((folder / "report.pdf").read_bytes())["subject"] == "S01"


def test_a_unit_that_has_hung_is_not_waited_for(quick_site, drawing, monkeypatch):
    def hung():
        raise UnreachableError("It has not answered.")

    unit = Client(quick_site.publish, control=quick_site.control, timeout_s=0.5)
    monkeypatch.setattr(unit, "whoami", hung)
    with pytest.raises(UnreachableError):
        unit.report("latest")
