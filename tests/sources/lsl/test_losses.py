"""Losses are found from counters and from stamps, and nothing else is taken for one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.validation.stamps import STREAMS, deletions, framed, real_stamps
from hrecg_daemon.sources.lsl.continuity import Continuity
from hrecg_daemon.sources.lsl.description import Description
from hrecg_daemon.sources.lsl.receiver import Chunk
from hrecg_daemon.sources.lsl.understanding import rate_warning

EVEN = np.arange(20_000) / 1000


def as_a_connector_stamps(indices, chunk, lateness_s, seed=0):
    """One late reading of the clock for each chunk, from which the rest are counted back."""
    lasts = indices.reshape(-1, chunk)[:, -1:] / 1000
    readings = lasts + np.random.default_rng(seed).exponential(lateness_s, lasts.shape)
    return (readings - np.arange(chunk)[::-1] / 1000).ravel()


@pytest.mark.parametrize(
    ("name", "size", "size_error"),
    [("gusbamp_256hz", 1, 0), ("opensignals_1000hz", 100, 50), ("openbci_250hz", 100, 2)],
)
def test_real_stamps_raise_no_alarm_and_show_deleted_samples(data_dir, name, size, size_error):
    stamps, rate_hz = real_stamps(name), STREAMS[name]
    assert framed(stamps, rate_hz)[0] == []
    errors = deletions(stamps, rate_hz, size, draws=6)
    assert None not in errors
    assert max(error for error, _ in errors) <= size_error
    assert max(place for _, place in errors) <= 0.2 * rate_hz


@given(at=st.integers(10, 1300), size=st.integers(1, 5000), seed=st.integers(0, 99))
def test_a_loss_of_any_size_is_found_whole_among_late_chunks(at, size, seed):
    indices = np.delete(np.arange(16_000 + size), np.s_[10 * at : 10 * at + size])
    stamps = as_a_connector_stamps(indices, 10, 0.0002, seed)
    ((start, length),) = framed(stamps, 1000, chunk=500)[0]
    assert (length, abs(start - 10 * at) <= 30) == (size, True)


def test_frequent_losses_do_not_blind_the_rule():
    deleted = np.arange(4000, 58_000, 1000)
    stamps = as_a_connector_stamps(np.delete(np.arange(62_054), deleted), 10, 0.0001)
    assert sum(length for _, length in framed(stamps, 1000)[0]) == len(deleted)


def test_a_sender_that_was_held_up_and_sends_its_backlog_has_lost_nothing():
    stamps = EVEN.copy()
    stamps[8000:14_000] = 14 - np.arange(6000)[::-1] % 10 / 1000
    assert framed(stamps, 1000)[0] == []


@pytest.mark.parametrize("jump_s", [-100, 86_400])
def test_a_clock_that_is_set_is_no_loss_and_later_ones_are_still_found(jump_s):
    stamps = np.delete(EVEN + jump_s * (EVEN >= 8), np.s_[15_000:15_003])
    assert framed(stamps, 1000)[0] == [(15_000, 3)]


def test_an_outage_just_before_the_end_is_counted():
    assert framed(np.delete(EVEN, np.s_[15_000:19_900]), 1000)[0] == [(15_000, 4900)]


def test_a_stream_that_runs_at_another_rate_than_it_declares_is_named_and_loses_nothing():
    gaps, framer = framed(EVEN * 1.024, 1000)
    assert gaps == []
    assert "about 977 samples a second" in rate_warning(framer.grade, 1000)


@pytest.mark.parametrize(
    ("first", "turn", "kind", "counted"),
    [
        (0, 2**40, np.float64, True),
        (990_010, 10**6, np.float32, True),
        (55_550, 2**16, np.int32, True),
        (2**32 - 10_002, 2**32, np.int64, True),
        (0, 256, np.float32, False),
        (0, 16, np.float32, False),
    ],
)
def test_a_counter_shows_losses_that_the_stamps_hide_even_across_its_wrap(
    first, turn, kind, counted
):
    numbers = (first + np.arange(20_000)) % turn
    kept = np.delete(numbers, np.r_[5000, 9985:9996, 10_001:10_004]).astype(kind)
    gaps, framer = framed(EVEN[: len(kept)], 1000, kept)
    assert gaps == [(5000, 1), (9985, 11), (10_001, 3)]
    assert framer.counts_losses() == counted


def test_the_stamps_show_the_whole_turns_that_a_narrow_counter_hides():
    kept = np.delete(np.arange(20_000), np.s_[7000:7037])
    assert framed(kept / 1000, 1000, (kept % 16).astype(np.float32))[0] == [(7000, 37)]


@pytest.mark.parametrize("stuck", [False, True])
def test_a_float_counter_that_outgrows_its_digits_invents_no_loss_and_hands_over(stuck):
    kept = np.delete(np.arange(20_000), np.s_[15_000:15_040])
    numbers = np.minimum(2**24 - 8000 + kept, 2**24 if stuck else 2**30).astype(np.float32)
    gaps, framer = framed(kept / 1000, 1000, numbers)
    assert gaps == [(15_000, pytest.approx(40, abs=2))]
    assert not framer.counts_losses()
    early = framed(kept[:5000] / 1000, 1000, numbers[:5000])[1]
    assert (early.counts_losses(1000), early.counts_losses(60_000)) == (True, False)


def test_a_good_counter_overrules_unsteady_stamps_and_its_reset_is_no_loss():
    numbers = np.r_[40_000:50_000, 0:10_000].astype(np.float32)
    assert framed(EVEN + 0.05 * (EVEN > 6), 1000, numbers)[0] == []


def test_a_backlog_is_not_counted_twice_after_a_long_outage():
    _, framer = framed(EVEN, 1000)
    values = np.random.default_rng(0).standard_normal((5000, 1))
    blocks = [*framer.skip(2000), *framer.add(values, 20 + EVEN[:5000]), *framer.flush()]
    assert (blocks[-1].end_index, sum(block.lost.sum() for block in blocks)) == (25_000, 2000)


@pytest.mark.parametrize(("stamp", "expected"), [(1005.2, 1005.2), (3.0, 1005), (9e5, 1005)])
def test_a_sender_that_returns_with_another_clock_is_placed_by_ours(stamp, expected):
    def chunk(uid, stamp, arrived_s):
        stream = Description("s", "", "", "", uid, 1000, "float32", 1, ())
        return Chunk(stream, np.zeros((1, 1)), np.array([stamp]), arrived_s)

    continuity = Continuity()
    continuity.follow(chunk("first", 1000.0, 50))
    assert continuity.follow(chunk("second", stamp, 55)).stamps == pytest.approx([expected])
    assert continuity.follow(chunk("second", stamp + 1, 56)).stamps == pytest.approx([expected + 1])
