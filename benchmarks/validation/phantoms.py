"""Signals with a known truth for the trend, beat to beat and the P wave.

They are built on the tests' own beat, and share nothing with the product's simulated patient.
"""

from functools import partial

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

from tests.signals import LATE_MS, QRS_MS, bell, ecg, ectopic, gate, normal, regular

LATE_FQRS_MS = QRS_MS + LATE_MS
PATTERNS = {
    # What each is to be called, and the share of beats that have the late potential.
    "absent": ("absent", None),
    "steady": ("steady", 1.0),
    "2:1": ("alternating", 0.5),
    "one in four": ("intermittent", 0.25),
    "at random, and out of phase": ("intermittent", 0.22),
    "wandering": ("moving", 1.0),
}


def late_potential(t_ms, uv):
    return normal(t_ms, uv) - normal(t_ms)


def late_potentials(pattern, beats, uv, seed=0):
    """Each beat's late potential, as a function of time."""
    every = {"2:1": 2, "one in four": 4}.get(pattern, 1)
    random = np.random.default_rng(seed)
    most_ms = {"wandering": 22, "at random, and out of phase": 8}.get(pattern, 0)
    delays_ms = random.uniform(0, most_ms, beats)
    sizes_uv = uv * (np.arange(beats) % every == 0) * (pattern != "absent")
    if pattern.startswith("at random"):
        sizes_uv *= random.permutation(beats) < PATTERNS[pattern][1] * beats
    return [
        lambda t_ms, size=size, delay=delay: late_potential(t_ms - delay, size)
        for size, delay in zip(sizes_uv, delays_ms, strict=True)
    ]


def added(uv, beats, shapes, from_ms):
    """A real record with these late potentials, as if each QRS ended `from_ms` after its beat."""
    for beat, shape in zip(beats, shapes, strict=True):
        at = np.arange(round(beat.index), min(len(uv), round(beat.index) + 200))
        uv[at] += shape(at - beat.index - from_ms + QRS_MS)
    return uv


def breathing(shapes, onsets_s, degrees=3.0):
    """Each beat turned and scaled as the breath goes in and out."""

    def breathed(t_ms, shape, depth):
        turn = Rotation.from_rotvec(np.radians(degrees) * depth * np.array([0.3, 0.5, 0.8]))
        return (1 + 0.04 * depth) * turn.apply(shape(t_ms))

    depths = np.sin(2 * np.pi * 0.21 * np.asarray(onsets_s))
    return [partial(breathed, shape=s, depth=d) for s, d in zip(shapes, depths, strict=True)]


def beat_to_beat(pattern, uv=12.0, beats=120, seed=0, **options):
    onsets_s = regular(beats, seed=seed)
    shapes = [
        lambda t_ms, late=late: normal(t_ms) + late(t_ms)
        for late in late_potentials(pattern, beats, uv, seed)
    ]
    return ecg(onsets_s, breathing(shapes, onsets_s), seed=seed, **options)


def early_alternation(inside_ms, uv, lowest_hz, degrees=0.0, seed=0):
    """A late potential in every second beat, which begins so far inside the QRS.

    Unless breathing turns it by some `degrees`, the QRS is perfectly steady.
    """

    def beat(t_ms, size_uv):
        khz = lowest_hz / 1000 * np.array([1, 1.3, 1.6])
        tones = np.sin(2 * np.pi * np.outer(t_ms, khz) + np.array([0, 2, 4]))
        span = gate(t_ms, QRS_MS - inside_ms, QRS_MS + 35, 3)
        return normal(t_ms) + size_uv * (2 / 3) ** 0.5 * tones * span[:, None]

    onsets_s = regular(80, seed=seed)
    shapes = [partial(beat, size_uv=uv * (number % 2)) for number in range(len(onsets_s))]
    if degrees:
        shapes = breathing(shapes, onsets_s, degrees)
    return ecg(onsets_s, shapes, noise_uv=3, seed=seed)


def without_p_wave(t_ms):
    return normal(t_ms) - np.outer(bell(t_ms, -120, 20), [80, 100, 30])


def p_waves(duration_ms, *, pr_sd_ms=4.0, segment_ms=45.0, fine_uv=5.0, beats=120, **options):
    """A P wave that ends `segment_ms` before the QRS, with fine activity throughout."""

    def beat(t_ms, delay_ms):
        p_ms = t_ms - delay_ms + segment_ms + duration_ms
        slow = np.outer(gate(p_ms, 0, duration_ms, duration_ms / 2), [70, 110, -35])
        tones = np.sin(2 * np.pi * np.outer(p_ms, [0.072, 0.098, 0.121]) + np.array([1, 3, 5]))
        fine = fine_uv * (2 / 3) ** 0.5 * tones * gate(p_ms, 0, duration_ms, 4)[:, None]
        return without_p_wave(t_ms) + slow + fine

    seed = options.get("seed", 0)
    delays_ms = pr_sd_ms * np.random.default_rng([seed, 1]).standard_normal(beats).clip(-3, 3)
    shapes = [partial(beat, delay_ms=delay_ms) for delay_ms in delays_ms]
    # A beat of `ecg` begins 250 ms before its time, which is too late for a long P wave.
    early = [lambda t_ms, shape=shape: shape(t_ms - 60) for shape in shapes]
    return ecg(regular(beats, 0.9, seed), early, **options)


def fibrillation(beats=120, seed=0):
    random = np.random.default_rng(seed)
    uv = ecg(0.6 + np.cumsum(random.uniform(0.55, 1.1, beats)), without_p_wave, seed=seed)
    phase = np.cumsum(2 * np.pi * (6 + 12 * random.standard_normal(len(uv))) / 1000)
    return uv + np.outer(np.sin(phase), [15, 40, -25]) + np.outer(np.cos(phase), [20, -10, 15])


def flutter(cycle_ms, waves_a_beat, phase=0.0, beats=50):
    """A sawtooth that is conducted once in so many waves, in place of the P wave."""
    uv = ecg(0.6 + np.arange(beats) * cycle_ms * waves_a_beat / 1000, without_p_wave)
    part = (np.arange(len(uv)) / cycle_ms + phase) % 1
    return uv + np.outer(np.interp(part, [0, 0.75, 1], [1, -1, 1]), [30, 100, -40])


def with_spikes(uv, times_ms, peak_uv, rate_hz=1000):
    """A copy with pacing spikes: 0.5 ms wide, with a recharge tail, through a 300 Hz low-pass."""
    fine_ms = np.arange(0, 60, 0.02)
    pulse = np.where(fine_ms < 0.5, 1, -0.04 * np.exp(-fine_ms / 8))
    shape = signal.lfilter(*signal.butter(2, 300, fs=50_000), pulse)
    shape *= peak_uv / shape.max()
    time_ms, uv = np.arange(len(uv)) * 1000 / rate_hz, uv.copy()
    for at_ms in times_ms:
        near = slice(*np.searchsorted(time_ms, [at_ms, at_ms + fine_ms[-1]]))
        uv[near] += np.outer(np.interp(time_ms[near] - at_ms, fine_ms, shape), [0.6, 1, -0.5])
    return uv


def holter(minutes, *, late_uv=10.0, turn_at_s=np.inf, ectopic_share=0.0, seed=0, **options):
    """A late potential in the middle third. Gives the signal, and how many beats are good."""
    onsets_s = regular(round(75 * minutes), seed=seed)
    odd = np.random.default_rng([seed, 2]).random(len(onsets_s)) < ectopic_share
    turn = Rotation.from_rotvec(np.radians([0, 30, 15]))

    def beat(t_ms, onset_s):
        uv = normal(t_ms, late_uv * (20 * minutes <= onset_s < 40 * minutes))
        return turn.apply(uv) if onset_s >= turn_at_s else uv

    shapes = [
        ectopic if is_odd else partial(beat, onset_s=onset_s)
        for onset_s, is_odd in zip(onsets_s, odd, strict=True)
    ]
    good = int((~odd & ~np.roll(odd, 1)).sum())
    return ecg(onsets_s, shapes, seed=seed, **options), good


def holter_truth(row, minutes):
    """The verdict and filtered QRS of a row that lies within one third; else None."""
    first, last = (int(time_s // (20 * minutes)) for time_s in (row.start_s - 0.1, row.end_s))
    if min(first, 2) != min(last, 2):
        return None
    return ("positive", LATE_FQRS_MS) if first == 1 else ("negative", QRS_MS)
