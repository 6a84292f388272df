"""A seeded patient in continuous time, whose every beat and end point is known."""

import bisect
import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim import heartbeat
from firmware_sim.body import Floats
from firmware_sim.interference import Interference
from firmware_sim.patient_spec import PatientSpec
from firmware_sim.scenario import USUAL_CONTACT_KOHM

_FIRST_BEAT_S = 0.6
_COUPLING = 0.68
"""An ectopic beat comes this far into the cycle; a compensatory pause follows."""
_SHORTEST_INTERVAL_S = 0.24
_BREATHING_HZ = 0.23
_TURN_DEGREES = 30.0
_FIBRILLATION_VARIABILITY = 0.2
_F_WAVES_HZ = np.array([5.3, 6.1, 6.8, 12.7])
_F_WAVES_UV = np.array([(8, 22, -10), (-6, 15, -20), (10, -9, 12), (2, 5, -4)])
"""The dipole of each. Together they never repeat, and keep no time with the QRS."""


@dataclass(frozen=True)
class TrueBeat:
    onset_s: float
    ectopic: bool


class Patient:
    """A `Body` with any of the leads X, Y, Z, I, II and V1-V6."""

    def __init__(
        self,
        spec: PatientSpec,
        leads: Sequence[str] = ("X", "Y", "Z"),
        contacts_kohm: Sequence[float] = (),
    ) -> None:
        """`contacts_kohm` gives for each lead the mean impedance of its electrodes."""
        if unknown := [lead for lead in leads if lead not in heartbeat.LEAD_VECTORS]:
            raise ValueError(
                f"The simulated patient has no lead {unknown[0]}; "
                f"it has {', '.join(heartbeat.LEAD_VECTORS)}."
            )
        self.spec = spec
        self.leads = tuple(leads)
        turns = (0.0,) if spec.posture_change_s is None else (0.0, _TURN_DEGREES)
        self._postures = [heartbeat.waves(spec, self.leads, degrees) for degrees in turns]
        contacts = np.array(contacts_kohm or [USUAL_CONTACT_KOHM] * len(leads))
        self._interference = Interference(spec, contacts)
        self._rhythm = np.random.default_rng([spec.seed, 0])
        self._onsets_s = array("d", [_FIRST_BEAT_S + self._rhythm.uniform(0, 0.01)])
        self._ectopic = bytearray([spec.opening_ectopics > 0])
        self._timing = np.random.default_rng([spec.seed, 10])
        self._p_delays_ms, self._late_delays_ms = array("f", [0]), array("f", [0])

    @property
    def filtered_qrs_ms(self) -> float:
        """The truth: from the QRS's onset to the end of any late potential."""
        if self.spec.paced:
            return heartbeat.WIDE_QRS_MS
        late_ms = self.spec.late_potential_ms if self.spec.late_potential_uv else 0.0
        return self.spec.qrs_ms + late_ms

    def ischaemia(self, time_s: float) -> float:
        """The truth: how far the occlusion's changes have developed, from 0 to 1."""
        spec = self.spec
        if spec.occlusion_from_s is None:
            return 0.0
        blocked_until_s = min(time_s, spec.occlusion_until_s or math.inf)
        reached = min((blocked_until_s - spec.occlusion_from_s) / spec.occlusion_ramp_s, 1.0)
        return max(reached - (time_s - blocked_until_s) / spec.occlusion_ramp_s, 0.0)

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
            size = 1 + 0.02 * math.sin(2 * math.pi * _BREATHING_HZ * onset_s)
            for wave, delay_ms, share in self._waves(i):
                zero_s = onset_s + delay_ms / 1000
                start_s, end_s = zero_s + wave.start_ms / 1000, zero_s + wave.end_ms / 1000
                if start_s <= times_s[-1] and end_s > times_s[0]:
                    part = slice(*np.searchsorted(times_s, [start_s, end_s]))
                    uv[part] += size * share * wave.at(1000 * (times_s[part] - zero_s))
        if self.spec.fibrillation:
            tones = np.sin(2 * np.pi * np.outer(times_s, _F_WAVES_HZ))
            uv += tones @ _F_WAVES_UV @ heartbeat.lead_vectors(self.leads)
        return uv

    def _waves(self, beat: int) -> Iterator[tuple[heartbeat.Wave, float, float]]:
        """What this beat is made of, each with its delay in ms and its share of full size."""
        spec, onset_s = self.spec, self._onsets_s[beat]
        turned = spec.posture_change_s is not None and onset_s >= spec.posture_change_s
        waves = self._postures[turned]
        yield waves.ectopic if self._ectopic[beat] else waves.normal, 0.0, 1.0
        if self._ectopic[beat] or spec.paced:
            return
        if not spec.fibrillation:
            yield waves.p_wave, self._p_delays_ms[beat], 1.0
        until_s = math.inf if spec.late_potential_until_s is None else spec.late_potential_until_s
        if spec.late_potential_from_s <= onset_s < until_s and not beat % spec.late_potential_every:
            yield waves.late_potential, self._late_delays_ms[beat], 1.0
        if depth := self.ischaemia(onset_s):
            yield waves.ischaemia, 0.0, depth

    def _schedule(self, until_s: float) -> None:
        spec = self.spec
        variability = max(spec.rate_variability, _FIBRILLATION_VARIABILITY * spec.fibrillation)
        while (last_s := self._onsets_s[-1]) <= until_s:
            breathing = math.sqrt(2) * math.sin(2 * math.pi * _BREATHING_HZ * last_s)
            change = 0.6 * breathing + 0.8 * float(np.clip(self._rhythm.standard_normal(), -3, 3))
            interval_s = 60 / spec.heart_rate_bpm * (1 + variability * change)
            chance = self._rhythm.random()
            ectopic = len(self._onsets_s) < spec.opening_ectopics
            if not ectopic and self._ectopic[-1]:
                interval_s *= 2 - _COUPLING
            elif not ectopic and chance < spec.ectopic_fraction / (1 - spec.ectopic_fraction):
                ectopic, interval_s = True, interval_s * _COUPLING
            self._onsets_s.append(last_s + max(interval_s, _SHORTEST_INTERVAL_S))
            self._ectopic.append(ectopic)
            draw = float(np.clip(self._timing.standard_normal(), -3, 3))
            self._p_delays_ms.append(spec.pr_variation_ms * draw)
            self._late_delays_ms.append(spec.late_potential_wander_ms * self._timing.random())
