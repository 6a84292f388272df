"""Every result is of its own stretch: the main average's, a phase's and a trend row's."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase as Step
from hypothesis import given, settings
from hypothesis import strategies as st

from hrecg_daemon import api
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.events import Row
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.pipeline.pipeline import Pipeline
from tests.signals import XYZ, ecg, normal, other_axis, regular

QUICK = ["averaging.min_beats=12", "averaging.target_noise_uv=1.5", "criteria.min_beats=10"]
MAINS_UV = 100
CLEAR_S = 3
"""The mains about a beat is estimated over a few seconds, so faults keep clear of the edges."""


@dataclass
class Part:
    """A phase, the time that passes before it, and what is wrong during it."""

    wait_ms: int
    length_ms: int
    fault: str | None


parts = st.builds(
    Part,
    st.sampled_from([0, 0, 2500, 7001]),
    st.integers(22_000, 30_000),
    st.sampled_from([None, "mains", "noise", "offset", "silence"]),
)
losses = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([1, 3, 40, 1200])), max_size=6)


def recording_of(parts, losses, seed):
    """Give the samples and the phases. Each loss is a place in the recording and a count."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum([part.wait_ms + part.length_ms for part in parts])
    uv = ecg(regular(ends[-1] // 700, seed=seed), noise_uv=3, seed=seed)[: ends[-1]]
    hum = MAINS_UV * 2**0.5 * np.sin(2 * np.pi * 50 * np.arange(len(uv)) / 1000)[:, None]
    phases = []
    for number, (part, end) in enumerate(zip(parts, ends.tolist(), strict=True)):
        start = end - part.length_ms
        inside = slice(start + 1000 * CLEAR_S, end - 1000 * CLEAR_S)
        if part.fault == "mains":
            uv[inside] += hum[inside]
        elif part.fault == "noise":
            uv[inside] += 30 * rng.standard_normal(uv[inside].shape)
        elif part.fault == "offset":
            uv[start:end] += 350_000
        elif part.fault == "silence":
            uv[inside.start : inside.start + 8000] = 3 * rng.standard_normal((8000, 3))
        lasts_until_next = number + 1 < len(parts) and not parts[number + 1].wait_ms
        name = f"phase {number}" if number else "Baseline"
        phases.append(Phase(name, start / 1000, None if lasts_until_next else end / 1000))
    for share, count in losses:
        uv[round(share * len(uv)) :][:count] = np.nan
    return uv, phases


def results_of(uv, phases, block_frames=None):
    """Give the main result, the phases' and the trend's. Small blocks are pushed as if live."""
    recording = ArrayRecording(uv, 1000, XYZ)
    chosen = load_settings(overrides=[*QUICK, "trend.enabled=true"])
    pipeline = Pipeline(recording.info, chosen, live=bool(block_frames), phases=phases)
    blocks = recording.blocks()
    if size := block_frames:
        blocks = (b.part(at, at + size, 1000) for b in blocks for at in range(0, len(b), size))
    rows = [event for event in pipeline.run(blocks) if isinstance(event, Row)]
    by_series = ([row.result for row in rows if row.series == name] for name in ("phases", "trend"))
    return pipeline.outcome.result, *by_series


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def check_frames(result, uv, first, end):
    lost = int(np.isnan(uv[first:end, 0]).sum())
    assert (result.frames.total, result.frames.lost) == (end - first, lost)
    assert warns(result, f"{lost} of {end - first} frames were lost") == bool(lost)
    assert warns(result, "frames were lost (") == bool(lost)


@settings(derandomize=True, max_examples=10, deadline=None, phases=[Step.generate])
@given(st.lists(parts, min_size=2, max_size=3), losses, st.integers(0, 99))
def test_frames_mains_quality_and_warnings_are_those_of_each_stretch(parts, losses, seed):
    uv, phases = recording_of(parts, losses, seed)
    main, of_phases, of_trend = results_of(uv, phases)

    for part, phase, result in zip(parts, phases, of_phases, strict=True):
        first = round(1000 * phase.start_s)
        check_frames(result, uv, first, first + part.length_ms)
        assert result.ended_by == ("next_phase" if phase.end_s is None else "phase_end")
        humming_share = 1 - 2000 * CLEAR_S / part.length_ms
        true_uv = MAINS_UV * humming_share**0.5 if part.fault == "mains" else 0
        assert result.mains.found_uv["X"] == pytest.approx(true_uv, rel=0.15, abs=5)
        assert warns(result, "Muscle noise") == (part.fault == "noise")
        assert warns(result, "offset is high") == (part.fault == "offset")
        if not result.frames.lost and not any(each.fault == "offset" for each in parts):
            assert warns(result, "No beats were detected for") == (part.fault == "silence")

    first = round(1000 * phases[0].start_s)
    assert main.frames.total <= parts[0].length_ms + 400  # The last beat's window may run on.
    check_frames(main, uv, first, first + main.frames.total)
    edges_s = [time for phase in phases for time in (phase.start_s, phase.end_s) if time]
    for result in of_trend:
        check_frames(result, uv, round(1000 * result.from_s), round(1000 * result.to_s))
        assert not any(result.from_s < edge_s < result.to_s for edge_s in edges_s)


def test_small_blocks_give_every_result_exactly_as_the_whole_recording_does():
    parts = [Part(2500, 22_000, "noise"), Part(0, 23_456, "mains"), Part(7001, 22_000, None)]
    uv, phases = recording_of(parts, [(0.3, 1200), (0.6, 3)], 1)
    whole = results_of(uv, phases)
    assert (len(whole[1]), len(whole[2]) > 1) == (3, True)
    assert results_of(uv, phases, block_frames=137) == whole


def test_a_trend_row_says_why_it_was_cut_short():
    onsets_s = regular(120)
    uv = ecg(onsets_s, [normal if at_s < 50 else other_axis for at_s in onsets_s], noise_uv=2)
    recording = ArrayRecording(uv[:92_000], 1000, XYZ)
    chosen = ["trend.enabled=true", "averaging.target_noise_uv=1", "criteria.min_beats=10"]
    phases = [Phase("a", 12, 24)]
    pipeline = Pipeline(recording.info, load_settings(overrides=chosen), live=False, phases=phases)
    events = list(pipeline.run(recording.blocks()))
    rows = [event for event in events if isinstance(event, Row) and event.series == "trend"]
    endings = [row.result.ended_by for row in rows]
    assert endings == ["next_phase", "phase_end", "shape_changed", "end_of_signal"]
    assert [row.result.beats.accepted for row in rows] == [row.record.beats for row in rows]
    assert not any(warns(row.result, "begun again") for row in rows)


def test_a_short_phase_has_its_quality_where_a_long_recording_is_only_sampled():
    uv = np.tile(ecg(regular(26), noise_uv=3)[:20_000], (22, 1))
    uv[417_000:425_000] += 30 * np.random.default_rng(0).standard_normal((8000, 3))
    quiet, noisy = api.analyze_samples(uv, 1000, XYZ, phases=["cough@417-425"]).phases
    assert quiet.result.quality["X"].noise_uv < 4 < 15 < noisy.result.quality["X"].noise_uv


def test_a_qrs_that_is_clipped_in_one_phase_costs_no_other_its_verdict():
    uv = ecg(regular(90), noise_uv=2)[:68_000]
    uv[:40_000, 0] = uv[:40_000, 0].clip(max=900)
    outcome = api.analyze_samples(uv, 1000, XYZ, phases={"lower gain": 40}, overrides=QUICK)
    clipped, clean = (row.result for row in outcome.phases)
    assert "clipping" in clipped.prefiltering
    assert (clean.prefiltering, clean.late_potentials.verdict) == (None, "negative")
