"""The source by itself, for what would take the daemon too long to reach."""

import sys
from contextlib import closing

import numpy as np
import pytest

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.model.blocks import FULL_SCALE_24, Block, runs
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.settings.service import LslSettings
from hrecg_daemon.sources.lsl import library, source
from hrecg_daemon.sources.lsl.understanding import Wishes
from tests.sources.lsl.support import DIFFERENCES, ELECTRODES, heart_uv, single_ended
from tests.support import wait_for


def read_to_the_end(stream):
    items = []
    wait_for(lambda: items.extend(stream.read()) or stream.ended)
    return Block.joined([item for item in items if isinstance(item, Block)])


def test_a_duration_is_reached_though_the_sender_never_returns(sender, monkeypatch):
    monkeypatch.setattr(source, "PATIENCE_S", 0)
    amplifier, values = sender(ELECTRODES), single_ended(heart_uv(4))
    uv = values[:, ::2] - values[:, 1::2]
    values[3300:3400, 0] = 262_143  # EX1 is at a BioSemi's rail.
    values[3600:3603, 3] = np.nan
    opened = source.open_stream(amplifier.name, load_settings(), Wishes(DIFFERENCES), 5.5)
    with closing(opened) as stream:
        assert not stream.ready
        amplifier.send(values)
        signal = read_to_the_end(stream)
        assert not stream.health().flowing
    assert runs(signal.lost) == [(3600, 3), (4000, 1500)]
    assert signal.counts[:3300] * stream.info.uv_per_count == pytest.approx(uv[:3300], abs=0.04)
    assert (signal.counts[3310:3400, 0] == FULL_SCALE_24).all()


def test_without_pylsl_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(HrecgError, match=r"pip install '\.\[lsl\]'"):
        library.load(LslSettings())
