"""What electrodes pick up besides the heart: offset, wander, mains and muscle."""

from functools import lru_cache

import numpy as np

from firmware_sim.body import Floats
from firmware_sim.patient_spec import PatientSpec
from firmware_sim.scenario import USUAL_CONTACT_KOHM

_GRID_HZ = 4096
_OFFSETS = np.array([1.0, -0.8, 0.45, -0.3, 0.9, -1.0, 0.15, -0.6])
_BURST_S = 4
_HARMONICS = np.array([1.0, 0.15, 0.05])
"""The mains' first, third and fifth."""
_DRIFT_HZ, _WAVER = 0.05, 0.1
_PERIODS_S = np.array([53.0, 17.0, 7.3])
"""The periods of the mains' drift in frequency, and of its two waverings in size and phase."""


class Interference:
    """The noise and interference on the patient's leads.

    It is a function of time alone, so that it can be sampled in any pieces.
    """

    def __init__(self, spec: PatientSpec, contacts_kohm: Floats) -> None:
        """`contacts_kohm` is [leads]: the mean impedance of each one's electrodes."""
        self._spec = spec
        self._lead_count = lead_count = len(contacts_kohm)
        # Half of the usual mains, and of the usual noise's power, is owed to the contacts.
        pickup = (1 + contacts_kohm / USUAL_CONTACT_KOHM) / 2
        self._offset_uv = 1000 * spec.offset_mv * np.resize(_OFFSETS, lead_count)
        # Breathing, and a slower drift.
        self._tones_hz = np.array([0.23, 0.071])
        sizes_uv = np.array([[0.7 * spec.wander_uv], [0.3 * spec.wander_uv]])
        phases = np.random.default_rng([spec.seed, 1]).uniform(0, 2 * np.pi, (8, lead_count))
        self._tone_mix = np.vstack([sizes_uv * np.cos(phases[:2]), sizes_uv * np.sin(phases[:2])])
        self._mains_mix = spec.mains_uv * pickup * _HARMONICS[:, None] * np.exp(1j * phases[2:5])
        self._waver_mix = _WAVER * np.exp(1j * phases[5:7])
        frequency_hz = np.fft.rfftfreq(2 * _GRID_HZ, 1 / _GRID_HZ)
        shape = frequency_hz**2 / (frequency_hz**2 + 30**2) / (1 + (frequency_hz / 220) ** 4) ** 0.5
        self._muscle_shape = (shape / np.sqrt(np.mean(shape**2)))[:, None] * np.sqrt(pickup)
        self._second = lru_cache(4)(self._make_second)
        self._swell = lru_cache(4)(self._make_swell)

    def sample(self, times_s: Floats) -> Floats:
        """[times, leads] in µV."""
        angles = 2 * np.pi * np.outer(times_s, self._tones_hz)
        uv: Floats = np.hstack([np.sin(angles), np.cos(angles)]) @ self._tone_mix + self._offset_uv
        if self._spec.mains_uv:
            uv += self._mains(times_s)
        if self._spec.muscle_uv:
            for second in range(int(times_s[0] // 1), int(times_s[-1] // 1) + 1):
                part = slice(*np.searchsorted(times_s, [second, second + 1]))
                position = (times_s[part] - second) * _GRID_HZ
                row = np.minimum(position.astype(np.intp), _GRID_HZ - 1)
                grid = self._second(second)
                before = grid.take(row, axis=0)
                uv[part] += (
                    before + (grid.take(row + 1, axis=0) - before) * (position - row)[:, None]
                )
        return uv

    def _mains(self, times_s: Floats) -> Floats:
        """Make the mains interference, as [times, leads] in µV.

        Its frequency drifts, and its size and phase waver independently in each lead.
        """
        slow = np.sin(2 * np.pi * np.outer(times_s, 1 / _PERIODS_S))
        drift = _DRIFT_HZ * _PERIODS_S[0] * slow[:, 0]
        first = np.exp(1j * (2 * np.pi * (self._spec.mains_hz + 0.013) * times_s + drift))
        third = first**3
        tones = np.column_stack([first, third, third * first * first]) @ self._mains_mix
        uv: Floats = (tones * (1 + slow[:, 1:] @ self._waver_mix)).real
        return uv

    def _make_second(self, second: int) -> Floats:
        """Muscle noise on a grid, both ends included: two swells overlap at constant power."""
        fading, rising = self._swell(second - 1), self._swell(second)
        grid = rising[: _GRID_HZ + 1].copy()
        grid[:-1] += fading[_GRID_HZ:]
        return grid

    def _make_swell(self, second: int) -> Floats:
        """Two seconds of band-limited noise under a sine window."""
        spec, key = self._spec, second % 2**32
        white = np.random.default_rng([spec.seed, 2, key]).standard_normal(
            (2 * _GRID_HZ, self._lead_count)
        )
        noise = np.fft.irfft(np.fft.rfft(white, axis=0) * self._muscle_shape, axis=0)
        tense = (
            np.random.default_rng([spec.seed, 3, key // _BURST_S]).random() < spec.burst_fraction
        )
        window = np.sin(np.pi * np.arange(2 * _GRID_HZ) / (2 * _GRID_HZ))[:, None]
        return noise * window * spec.muscle_uv * (spec.burst_gain if tense else 1.0)
