"""The shape of one beat in each lead, with end points that are known exactly.

The heart is a dipole. Every wave is a raised-cosine lobe or lies under one, so it is zero outside
its own span: the QRS really does start at 0 and end at `qrs_ms`. High-frequency content is local,
not dipolar, so it is added lead by lead.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from firmware_sim.body import Floats
from firmware_sim.patient_spec import PatientSpec, RazGrade

QRS_MS = PatientSpec().qrs_ms
"""The lobes below are laid out for this duration, and stretched to the patient's own."""
WIDE_QRS_MS = 150.0
START_MS, END_MS = -290.0, 520.0
"""No wave reaches beyond these, however it is delayed."""
_P_END_MS = -55.0
_STEP_MS = 1 / 32
_TIME_MS = np.arange(START_MS, END_MS + 2 * _STEP_MS, _STEP_MS)

LEAD_VECTORS = {
    # Left, inferior, posterior. The bipolar Z lead is positive anterior; the rest are Dower's.
    "X": (1.0, 0.0, 0.0),
    "Y": (0.0, 1.0, 0.0),
    "Z": (0.0, 0.0, -1.0),
    "I": (0.632, -0.235, 0.059),
    "II": (0.235, 1.066, -0.132),
    "V1": (-0.515, 0.157, -0.917),
    "V2": (0.044, 0.164, -1.387),
    "V3": (0.882, 0.098, -1.277),
    "V4": (1.213, 0.127, -0.601),
    "V5": (1.125, 0.127, -0.086),
    "V6": (0.831, 0.076, 0.230),
}

# Lobes: start and end in ms from the QRS's onset, and the dipole at their peak in µV.
_Lobe = tuple[float, float, tuple[float, float, float]]
_P_PEAK_UV = (70, 100, -25)
_NORMAL_QRS: list[_Lobe] = [
    (0, 32, (-110, -45, -190)),
    (14, 66, (1250, 780, 180)),
    (36, 76, (130, 90, 520)),
    (50, QRS_MS, (-230, -130, 170)),
]
_ECTOPIC_QRS: list[_Lobe] = [
    (0, 90, (-650, 900, -900)),
    (45, 125, (-700, 450, -350)),
    (95, WIDE_QRS_MS, (250, -250, 200)),
]
_PACED_QRS: list[_Lobe] = [
    (-12, -9, (1500, -2500, 2000)),
    (0, 100, (450, -1000, 850)),
    (60, WIDE_QRS_MS, (500, -550, 450)),
]
# The second burst against the first. AP needs a third on one envelope but not on the other.
_SECOND_BURST = {"A": 0.17, "AP": 0.315, "N": 0.75}


class Wave:
    """Part of a beat, tabulated finely enough to be read at any time."""

    def __init__(self, uv: Floats) -> None:
        """`uv` is [table times, leads]. Only the span in which it is not zero is kept."""
        used = np.flatnonzero(abs(uv).max(axis=1) > 1e-9)
        first, last = (max(0, used[0] - 1), used[-1] + 1) if len(used) else (0, 0)
        self._uv = uv[first : last + 3].copy()
        self.start_ms = START_MS + float(first) * _STEP_MS
        self.end_ms = min(START_MS + float(last) * _STEP_MS, END_MS)

    def at(self, time_ms: Floats) -> Floats:
        """[times, leads], for times within its span."""
        position = (time_ms - self.start_ms) / _STEP_MS
        row = position.astype(np.intp)
        before = self._uv.take(row, axis=0)
        return before + (self._uv.take(row + 1, axis=0) - before) * (position - row)[:, None]


@dataclass(frozen=True)
class Waves:
    """The heart as the leads see it in one posture."""

    p_wave: Wave
    normal: Wave
    late_potential: Wave
    ectopic: Wave
    ischaemia: Wave
    """What a fully developed occlusion adds to a normal beat."""


@lru_cache(4)
def waves(spec: PatientSpec, leads: tuple[str, ...], turn_degrees: float = 0.0) -> Waves:
    """Make a beat's waves in these leads, with the heart turned about the body's long axis.

    The last few are kept, since the same patient is made each time that a simulated bus is opened.
    """
    cos, sin = np.cos(np.radians(turn_degrees)), np.sin(np.radians(turn_degrees))
    seen = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]) @ lead_vectors(leads)
    ischaemia = np.zeros((len(_TIME_MS), len(leads)))
    if spec.paced:
        normal = _dipole([*_PACED_QRS, _t_wave(spec, WIDE_QRS_MS, (-250, 380, -300))]) @ seen
    else:
        t_wave = _t_wave(spec, spec.qrs_ms + 20, (300, 190, -140))
        normal = _dipole([*_normal_qrs(spec), t_wave]) @ seen
        st_uv = spec.occlusion_st_uv * _st_plateau(spec.qrs_ms, t_end_ms=t_wave[1])
        for column, lead in enumerate(leads):
            grade = spec.raz_grade if lead in spec.raz_leads else "none"
            high_uv = spec.qrs_scale * _high_frequency(lead, grade, spec.qrs_ms)
            normal[:, column] += high_uv
            if lead in spec.occlusion_leads:
                ischaemia[:, column] = st_uv - spec.occlusion_hf_loss * high_uv
    ectopic = _dipole([*_ECTOPIC_QRS, _t_wave(spec, WIDE_QRS_MS - 20, (330, -380, 330))]) @ seen
    p_wave, late_potential = _p_wave(spec) @ seen, _late_potential(spec) @ seen
    return Waves(*map(Wave, (p_wave, normal, late_potential, ectopic, ischaemia)))


def lead_vectors(leads: Sequence[str]) -> Floats:
    """Give the leads' directions, as [dipole's axes, leads]."""
    return np.array([LEAD_VECTORS[lead] for lead in leads]).T


def _lobe(start_ms: float, end_ms: float) -> Floats:
    part = np.clip((_TIME_MS - start_ms) / (end_ms - start_ms), 0, 1)
    return np.sin(np.pi * part) ** 2


def _dipole(lobes: Sequence[_Lobe]) -> Floats:
    dipole = np.zeros((len(_TIME_MS), 3))
    for start_ms, end_ms, peak_uv in lobes:
        # P and T waves fade in more gently than the QRS's lobes.
        slow = start_ms < -50 or end_ms > WIDE_QRS_MS
        dipole += np.outer(_lobe(start_ms, end_ms) ** (2 if slow else 1), peak_uv)
    return dipole


def _normal_qrs(spec: PatientSpec) -> list[_Lobe]:
    stretch, size = spec.qrs_ms / QRS_MS, spec.qrs_scale
    return [
        (stretch * start_ms, stretch * end_ms, (size * x, size * y, size * z))
        for start_ms, end_ms, (x, y, z) in _NORMAL_QRS
    ]


def _t_wave(spec: PatientSpec, start_ms: float, peak_uv: tuple[float, float, float]) -> _Lobe:
    """Make the T wave, which is shorter at higher heart rates by Bazett's rule."""
    end_ms = min(max(440 * (60 / spec.heart_rate_bpm) ** 0.5, start_ms + 110), END_MS)
    x, y, z = (spec.t_wave_scale * part for part in peak_uv)
    return max(start_ms, end_ms - 340), end_ms, (x, y, z)


def _st_plateau(qrs_ms: float, t_end_ms: float) -> Floats:
    """Shape an ST shift: it rises to 1 in the QRS's second half, and falls with the T wave."""
    rise = np.clip((_TIME_MS - qrs_ms / 2) / (qrs_ms / 2), 0, 1)
    fall = np.clip((t_end_ms - _TIME_MS) / min(150, t_end_ms - qrs_ms - 70), 0, 1)
    plateau: Floats = np.sin(np.pi / 2 * np.minimum(rise, fall)) ** 2
    return plateau


def _p_wave(spec: PatientSpec) -> Floats:
    """A slow lobe, and under it the few microvolts of fine activity that real atria have."""
    start_ms = _P_END_MS - spec.p_wave_ms
    size_uv = 3.5 + 3.5 * _lobe(start_ms, _P_END_MS)
    fine = size_uv[:, None] * _tumbling(start_ms, _P_END_MS, turn_hz=95)
    return _dipole([(start_ms, _P_END_MS, _P_PEAK_UV)]) + fine


def _late_potential(spec: PatientSpec) -> Floats:
    """Make the late potential's dipole, from inside the QRS to its set end."""
    end_ms = spec.qrs_ms + spec.late_potential_ms
    return spec.late_potential_uv * _tumbling(spec.qrs_ms - 15, end_ms, turn_hz=110)


def _tumbling(start_ms: float, end_ms: float, turn_hz: float) -> Floats:
    """A dipole of size 1 that tumbles within about 40 Hz of this frequency."""
    ramp_ms = 3.0
    edge = np.clip(np.minimum(_TIME_MS - start_ms, end_ms - _TIME_MS) / ramp_ms, 0, 1)
    turn, tilt = 2 * np.pi * np.outer((turn_hz / 1000, 0.037), _TIME_MS - end_ms)
    tilt = 1.0 + 0.6 * np.sin(tilt)
    direction = np.stack([np.cos(turn), np.sin(turn) * np.cos(tilt), np.sin(turn) * np.sin(tilt)])
    dipole: Floats = np.sin(np.pi / 2 * edge) ** 2 * direction
    return dipole.T


def _high_frequency(lead: str, grade: RazGrade, qrs_ms: float) -> Floats:
    """One swell of about 200 Hz across the QRS, or two bursts with a reduced zone between."""
    if grade == "none":
        number = list(LEAD_VECTORS).index(lead)
        # I and II are a quarter turn apart, so that no limb lead derived from them cancels.
        phase = 2 * np.pi * 0.195 * _TIME_MS + number * np.pi / 2
        return (9.0 + number % 3) * _lobe(0, qrs_ms) ** 1.5 * np.cos(phase)

    def burst(centre_ms: float) -> Floats:
        wave = np.cos(2 * np.pi * 0.195 * (_TIME_MS - centre_ms))
        return _lobe(centre_ms - 7, centre_ms + 7) * wave

    return 40.0 * (_SECOND_BURST[grade] * burst(62) - burst(28))
