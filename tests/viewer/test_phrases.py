import json
import re
from types import SimpleNamespace

import pytest

from hrecg_daemon.model.result import BeatCounts
from hrecg_daemon.net.client import Status
from hrecg_daemon.viewer.phrases import TERMS, seconds_left, time_left
from hrecg_daemon.viewer.remote import name_of
from tests.support import ROOT


def status(**changes):
    """At 60 beats a minute, of which half are accepted: one for the average every 2 s."""
    fields = {
        "state": "averaging",
        "study": SimpleNamespace(elapsed_s=100, length_s=900),
        "beats": BeatCounts(detected=100, accepted=50, rejected={}),
        "heart_rate_bpm": 60,
        "noise_uv": 0.5,
        "target_noise_uv": 0.5,
        "min_beats": 100,
        "max_beats": 400,
        "lead_off": [],
        "saturated": [],
        "shape_changed": False,
    }
    return Status.model_construct(**fields | changes)


@pytest.mark.parametrize(
    ("changes", "seconds", "text"),
    [
        ({"min_beats": 70}, 40, "about 40 s"),
        ({"noise_uv": 1.0}, 300, "about 5 min"),  # Half the noise takes four times the beats.
        ({"noise_uv": 5.0}, 700, "about 12 min"),
        ({"noise_uv": 5.0, "max_beats": None}, 800, "about 13 min"),
        ({"min_beats": 10}, 0, "about 10 s"),
        ({"lead_off": ["X"]}, None, ""),
        ({"heart_rate_bpm": None}, None, ""),
        ({"state": "done"}, None, ""),
    ],
)
def test_the_time_left_follows_whichever_rule_will_end_the_averaging(changes, seconds, text):
    assert (seconds_left(status(**changes)), time_left(status(**changes))) == (seconds, text)


def test_a_unit_that_has_not_said_its_name_is_called_by_its_host():
    endpoints = ["tcp://bed-1.local:5555", "tcp://127.0.0.1:22020", "ipc:///run/hrecg/bed"]
    assert list(map(name_of, endpoints)) == ["bed-1.local", "This computer (port 22020)", "bed"]


def test_every_term_that_a_page_uses_is_one_of_the_reports():
    scripts = (ROOT / "hrecg_daemon" / "viewer" / "page").rglob("*.js")
    used = {
        name for path in scripts for name in re.findall(r"TERMS\.(\w+)", path.read_text("utf-8"))
    }
    assert "RUNNING_NOISE" in used
    assert used <= json.loads(json.dumps(TERMS)).keys()
