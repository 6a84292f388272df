"""Judges lost frames by what they would cost: the share of beats that the averager would keep.

The share of frames misleads. Single lost frames are bridged, however many there are, while one
run of a few milliseconds near a QRS costs that beat and the next.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ads129x import Bus, ChipError
from hrecg_daemon.acquisition import self_test
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.realtime import kept_to, usable_cores
from hrecg_daemon.acquisition.self_test import Capture, Check, capture
from hrecg_daemon.dsp.averaging.judge import signal_fault
from hrecg_daemon.dsp.averaging.window import CutBeat, Window
from hrecg_daemon.dsp.conditioning.marking import SampleMarker
from hrecg_daemon.model.blocks import Block, Flags, StreamInfo
from hrecg_daemon.settings.processing import AveragingSettings

CAPTURE_S = 15.0
"""Long enough to meet a dozen of the bursts that would cost a third of the beats."""
_LEAST_KEPT, _DOUBT = 0.9, 0.08
_MORE_CAPTURES = 3
_STEP_MS, _INTERVAL_MS = 10, 860
_HALF_PERIOD_S = 2**20 / 2_048_000
_SLOW_RATE_HZ = 1000


def kept_share(lost: Flags, rate_hz: float, averaging: AveragingSettings) -> float:
    """The averager's own rule for gaps, applied to a beat at every place in the capture."""
    window = Window(rate_hz, averaging.window_ms)
    marker = SampleMarker(StreamInfo(rate_hz, ("any",), (1.0,), full_scale_counts=1))
    marked = marker.process(Block(0, np.zeros((len(lost), 1), np.int32), lost))
    whole = CutBeat(0, marked, range(len(lost)), None)
    starts = range(0, len(lost) - window.length, window.samples(_STEP_MS))
    fit = np.array([signal_fault(whole, at, window, averaging)[0] is None for at in starts])
    if averaging.reject_following:
        fit &= np.roll(fit, _INTERVAL_MS // _STEP_MS)
    return float(fit.mean())


def lost_frames(square: Capture) -> Check:
    """Check the count of lost frames against the test signal.

    The test signal runs off the chip's own clock, so it counts frames without the host's.
    """
    half_period = round(_HALF_PERIOD_S * square.job.config.rate_hz)
    index, level = np.flatnonzero(~square.lost), self_test.level(square)
    # Not the midpoint: a frame may fall exactly there, and noise would then move the edge.
    rising, falling = (np.diff((moved > 0.35).astype(int)) > 0 for moved in (level, 1 - level))
    # Only an edge between two good frames has a known place.
    edges = np.flatnonzero((rising | falling) & (np.diff(index) == 1))
    if len(edges) < 2 and square.lost.any():
        return Check("lost frames", "too many to count by the test signal", square.loss_cause)
    if len(edges) < 2:
        return Check("lost frames", "no test signal to count by", self_test.DEAD)
    spanned, received = int(index[edges[-1]] - index[edges[0]]), int(edges[-1] - edges[0])
    made = half_period * round(spanned / half_period)
    counted = f"{made - received} of {made} by the test signal, {spanned - received} by the clock"
    cure = "Frames are misnumbered. Check that the GPIO is wired to DRDY and to nothing else."
    return Check(
        "lost frames", counted, cure if (np.diff(index[edges]) % half_period).any() else None
    )


def beats_kept(bus: Bus, square: Capture, averaging: AveragingSettings) -> Check:
    """Check that lost frames leave enough beats to be averaged.

    On a failure, read again with each cure that needs only a setting.
    """
    job = square.job
    kept, lost = _settle(bus, square, averaging)
    measured = f"{_percent(kept)}, with {lost:.2%} of frames lost"
    if kept >= _LEAST_KEPT:
        return Check("beats kept", measured)
    told = [f"At least {_LEAST_KEPT:.0%} should be. {square.loss_cause}"]
    for setting, trial, core in _cures(job):
        try:
            with kept_to(core):
                kept, _ = _settle(bus, capture(bus, trial, CAPTURE_S), averaging)
        except ChipError:
            kept = 0.0
        verdict = "That cures it." if kept >= _LEAST_KEPT else "That is no cure."
        told.append(f"With {setting}, {_percent(kept)} were kept. {verdict}")
        if kept >= _LEAST_KEPT:
            break
    return Check("beats kept", measured, " ".join(told))


def _settle(bus: Bus, first: Capture, averaging: AveragingSettings) -> tuple[float, float]:
    """The shares of beats kept and of frames lost. Near the limit it reads on, to rule out luck."""
    job, lost = first.job, first.lost
    kept = kept_share(lost, job.config.rate_hz, averaging)
    for _ in range(_MORE_CAPTURES):
        if abs(kept - _LEAST_KEPT) > _DOUBT:
            break
        lost = np.concatenate([lost, capture(bus, job, CAPTURE_S).lost])
        kept = kept_share(lost, job.config.rate_hz, averaging)
    return kept, float(lost.mean())


def _cures(job: ReaderJob) -> Iterator[tuple[str, ReaderJob, int | None]]:
    """Yield the settings to try against lost frames, each with its job and core.

    A core of its own comes first, for it costs no bandwidth. The last core is chosen, for
    interrupts go to the first.
    """
    cores = usable_cores()
    if pinned := len(cores) > 1 and f"pi.core = {cores[-1]}":
        yield pinned, job, cores[-1]
    if job.config.rate_hz > _SLOW_RATE_HZ:
        slow = replace(job, config=replace(job.config, rate_hz=_SLOW_RATE_HZ))
        yield f"chip.rate_hz = {_SLOW_RATE_HZ}", slow, None
        if pinned:
            yield "both", slow, cores[-1]


def _percent(share: float) -> str:
    """Write a percentage, rounded down so that one just under the limit does not read as it."""
    return f"{int(100 * share)}%"
