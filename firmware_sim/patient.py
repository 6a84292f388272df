"""A seeded patient in continuous time, whose every beat and end point is known."""

import bisect
import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim import heartbeat
from firmware_sim.body import Floats
from firmware_sim.interference import Interference
from firmware_sim.patient_spec import PatientSpec

_FIRST_BEAT_S = 0.6
_COUPLING = 0.68
"""An ectopic beat comes this far into the cycle; a compensatory pause follows."""
_SHORTEST_INTERVAL_S = 0.24
_BREATHING_HZ = 0.23


@dataclass(frozen=True)
class TrueBeat:
    onset_s: float
    ectopic: bool


class Patient:
    """A `Body` with any of the leads X, Y, Z, I, II and V1-V6."""

    def __init__(self, spec: PatientSpec, leads: Sequence[str] = ("X", "Y", "Z")) -> None:
        if unknown := [lead for lead in leads if lead not in heartbeat.LEAD_VECTORS]:
            raise ValueError(
                f"The simulated patient has no lead {unknown[0]}; "
                f"it has {', '.join(heartbeat.LEAD_VECTORS)}."
            )
        self.spec = spec
        self.leads = tuple(leads)
        self._shapes = heartbeat.normal_beat(spec, leads), heartbeat.ectopic_beat(spec, leads)
        self._interference = Interference(spec, len(leads))
        self._rhythm = np.random.default_rng([spec.seed, 0])
        self._onsets_s = array("d", [_FIRST_BEAT_S + self._rhythm.uniform(0, 0.01)])
        self._ectopic = bytearray([spec.opening_ectopics > 0])

    @property
    def filtered_qrs_ms(self) -> float:
        """The truth: from the QRS's onset to the end of any late potential."""
        if self.spec.paced:
            return heartbeat.WIDE_QRS_MS
        late_ms = self.spec.late_potential_ms if self.spec.late_potential_uv else 0.0
        return heartbeat.QRS_MS + late_ms

    def beats(self, until_s: float) -> list[TrueBeat]:
        """Every beat that starts before `until_s`."""
        self._schedule(until_s)
        count = bisect.bisect_left(self._onsets_s, until_s)
        return [TrueBeat(self._onsets_s[i], bool(self._ectopic[i])) for i in range(count)]

    def sample(self, times_s: Floats) -> Floats:
        """[times, leads] in µV."""
        if not len(times_s):
            return np.zeros((0, len(self.leads)))
        uv = self._interference.sample(times_s)
        before_s, after_s = heartbeat.START_MS / 1000, heartbeat.END_MS / 1000
        self._schedule(times_s[-1] - before_s)
        first = bisect.bisect_left(self._onsets_s, times_s[0] - after_s)
        for i in range(first, bisect.bisect_right(self._onsets_s, times_s[-1] - before_s)):
            onset_s = self._onsets_s[i]
            part = slice(*np.searchsorted(times_s, [onset_s + before_s, onset_s + after_s]))
            size = 1 + 0.02 * math.sin(2 * math.pi * _BREATHING_HZ * onset_s)
            uv[part] += size * self._shapes[self._ectopic[i]].at(1000 * (times_s[part] - onset_s))
        return uv

    def _schedule(self, until_s: float) -> None:
        spec = self.spec
        while (last_s := self._onsets_s[-1]) <= until_s:
            breathing = math.sqrt(2) * math.sin(2 * math.pi * _BREATHING_HZ * last_s)
            change = 0.6 * breathing + 0.8 * float(np.clip(self._rhythm.standard_normal(), -3, 3))
            interval_s = 60 / spec.heart_rate_bpm * (1 + spec.rate_variability * change)
            chance = self._rhythm.random()
            ectopic = len(self._onsets_s) < spec.opening_ectopics
            if not ectopic and self._ectopic[-1]:
                interval_s *= 2 - _COUPLING
            elif not ectopic and chance < spec.ectopic_fraction / (1 - spec.ectopic_fraction):
                ectopic, interval_s = True, interval_s * _COUPLING
            self._onsets_s.append(last_s + max(interval_s, _SHORTEST_INTERVAL_S))
            self._ectopic.append(ectopic)
