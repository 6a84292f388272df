import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.playback import Playback
from tests.acquisition.support import tone

TIMES_S = np.arange(0.2, 0.8, 1 / 8191)


def played(uv, rate_hz=1000, piece=100, **options):
    pieces = (uv[at : at + piece, None] for at in range(0, len(uv), piece))
    return Playback(["X"], rate_hz, pieces, **options)


@pytest.mark.parametrize(
    ("rate_hz", "frequency_hz"), [(1000, 40), (1000, 250), (1000, 430), (360, 150), (10_000, 250)]
)
def test_a_tone_on_a_large_offset_is_rebuilt_between_the_samples(rate_hz, frequency_hz):
    playback = played(300_000 + tone(frequency_hz)(np.arange(rate_hz) / rate_hz), rate_hz)
    error_uv = playback.sample(TIMES_S)[:, 0] - 300_000 - tone(frequency_hz)(TIMES_S)
    assert abs(error_uv).max() < 0.5


def test_the_droop_of_a_chips_own_recording_is_undone():
    playback = played(0.7298 * tone(250)(np.arange(1000) / 1000), undo_sinc3=True)
    assert abs(playback.sample(TIMES_S)[:, 0] - tone(250)(TIMES_S)).max() < 2


@given(st.integers(1, 2000), st.integers(1, len(TIMES_S) - 1))
def test_values_do_not_depend_on_how_the_file_or_the_times_are_cut(piece, cut):
    uv = np.random.default_rng(0).normal(size=1000)
    playback = played(uv, piece=piece)
    parts = np.concatenate([playback.sample(TIMES_S[:cut]), playback.sample(TIMES_S[cut:])])
    assert np.allclose(parts, played(uv).sample(TIMES_S), rtol=0, atol=1e-12)


def test_missing_samples_are_gaps_and_do_not_disturb_their_neighbours():
    uv = np.full(1000, 300_000.0)
    uv[[0, 500, 501, 999]] = np.nan
    playback, times_s = played(uv), np.arange(1000) / 1000
    assert playback.sample(times_s) == pytest.approx(300_000)
    assert np.flatnonzero(playback.gaps(times_s)).tolist() == [0, 500, 501, 999]
    assert playback.duration_s == 1


def test_an_empty_recording_is_one_gap_of_no_length():
    playback = played(np.zeros(0))
    assert playback.gaps(TIMES_S).all()
    assert playback.duration_s == 0


def test_a_long_recording_costs_no_more_memory():
    playback = Playback(["X"], 1000, itertools.repeat(np.ones((5000, 1))))
    tracemalloc.start()
    assert playback.sample(36_000 + TIMES_S[:10]) == pytest.approx(1)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e6  # Ten hours would take 288 MB.
