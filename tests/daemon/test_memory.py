"""What the daemon lets go of, so that there is room to draw a report."""

import gc
import weakref

from hrecg_daemon.dsp.averaging.averager import Averager
from tests.daemon.support import QUICK
from tests.support import wait_for


def test_a_studys_averages_are_freed_as_it_ends_with_no_help_from_the_collector(
    quick_site, monkeypatch, request
):
    used, add = weakref.WeakSet(), Averager.add
    monkeypatch.setattr(Averager, "add", lambda self, *beat: used.add(self) or add(self, *beat))
    gc.disable()
    request.addfinalizer(gc.enable)
    unit = quick_site.client
    analyses = [f"{name}.enabled=true" for name in ("trend", "hf_trend", "beat_to_beat", "p_wave")]
    quick_site.run_here(*analyses, *QUICK, speed=40)
    wait_for(lambda: unit.status().state == "done", 300)
    averagers = list(map(weakref.ref, used))
    assert averagers
    unit.stop()
    wait_for(lambda: not any(averager() for averager in averagers))
