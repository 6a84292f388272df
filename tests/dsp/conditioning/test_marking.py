import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrecg_daemon.dsp.averaging.window import shifted
from hrecg_daemon.dsp.conditioning.marking import Bridge, SampleMarker
from hrecg_daemon.dsp.conditioning.ring import RingBuffer
from hrecg_daemon.dsp.conditioning.stretch import Mark, Stretch
from hrecg_daemon.model.blocks import Block, StreamInfo, runs

INFO = StreamInfo(1000, ("X", "Y"), (0.5, 2.0), full_scale_counts=10_000)
RAMP = np.arange(1000, dtype=np.int32)[:, None] * np.array([3, -1], np.int32)


def condition(counts, lost, piece=1000):
    block = Block(0, np.where(lost[:, None], 0, counts).astype(np.int32), lost)
    marker, bridge = SampleMarker(INFO), Bridge(2)
    parts = [
        bridge.process(marker.process(block.part(at, at + piece, 1000)))
        for at in range(0, len(block), piece)
    ]
    return Stretch.joined([*parts, bridge.finish()])


@given(
    st.lists(st.tuples(st.integers(1, 950), st.integers(1, 40)), max_size=5), st.integers(1, 300)
)
def test_a_straight_line_is_bridged_exactly_and_marked(gaps, piece):
    lost = np.zeros(1000, bool)
    for start, count in gaps:
        lost[start : start + count] = True
    stretch = condition(RAMP, lost, piece)
    assert pytest.approx(RAMP * INFO.uv_per_count) == stretch.uv.T
    assert np.array_equal(stretch.marks[1] == Mark.BRIDGED, lost)


@pytest.mark.parametrize("piece", [1, 17, 1000])
def test_a_long_gap_and_an_opening_one_are_not_bridged(piece):
    lost = np.zeros(1000, bool)
    lost[:5] = lost[100:600] = True
    assert runs(condition(RAMP, lost, piece).unusable[0]) == [(0, 5), (350, 250)]


@pytest.mark.parametrize("piece", [1, 17, 1000])
def test_saturation_is_marked_in_its_own_lead_until_it_has_settled(piece):
    counts = RAMP.copy()
    counts[200:210, 1] = -10_000
    marks = condition(counts, np.zeros(1000, bool), piece).marks
    assert not marks[0].any()
    assert runs(marks[1] == Mark.SATURATED) == [(200, 60)]


@given(st.lists(st.integers(1, 50), min_size=1, max_size=20), st.data())
def test_the_ring_gives_back_the_newest_samples(sizes, data):
    ring, end = RingBuffer(1, 50), 0
    for size in sizes:
        ring.write(
            Stretch(np.arange(end, end + size, dtype=float)[None], np.zeros((1, size), np.uint8))
        )
        end += size
    start = data.draw(st.integers(max(0, end - 50), end - 1))
    assert ring.read(start, end).uv[0].tolist() == list(range(start, end))
    if end > 50:
        with pytest.raises(IndexError):
            ring.read(end - 51, end)


@given(st.floats(10, 11), st.sampled_from([10, 100, 250]))
def test_shifting_keeps_high_frequencies(start, hz):
    def tone(samples):
        return np.sin(2 * np.pi * hz * samples / 1000)[None]

    assert shifted(tone(np.arange(100)), start, 50) == pytest.approx(
        tone(start + np.arange(50)), abs=1e-3
    )


@pytest.mark.parametrize("piece", [1, 17, 1000])
def test_a_channel_that_leaves_the_rail_during_a_gap_is_not_trusted_until_after_it(piece):
    counts, lost = RAMP.copy(), np.zeros(1000, bool)
    counts[200:210, 1] = 10_000
    lost[210:400] = True
    assert runs(condition(counts, lost, piece).unusable[1]) == [(200, 250)]


@given(st.integers(1, 3000))
def test_a_lead_is_stuck_after_2_s_unless_it_never_moved_or_the_frames_were_lost(piece):
    counts = np.stack([np.arange(1, 9001), np.full(9000, 7)], axis=1).astype(np.int32)
    counts[1000:4000, 0] = 5
    lost = (np.arange(9000) >= 5000) & (np.arange(9000) < 8000)
    block = Block(0, np.where(lost[:, None], 0, counts).astype(np.int32), lost)
    marker = SampleMarker(StreamInfo(1000, ("X", "Y"), (1.0, 1.0)))
    parts = [marker.process(block.part(at, at + piece, 1000)) for at in range(0, 9000, piece)]
    off = Stretch.joined(parts).marks & Mark.LEAD_OFF.value > 0
    assert (runs(off[0]), runs(off[1])) == ([(3000, 1050)], [])
