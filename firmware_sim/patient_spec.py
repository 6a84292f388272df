"""What can be chosen about the simulated patient."""

from dataclasses import dataclass
from typing import Literal

RazGrade = Literal["none", "A", "AP", "N"]


@dataclass(frozen=True)
class PatientSpec:
    """Each field is the `patient` setting of that name in docs/settings.md."""

    seed: int = 1
    heart_rate_bpm: float = 70.0
    rate_variability: float = 0.03
    qrs_ms: float = 90.0
    qrs_scale: float = 1.0
    late_potential_uv: float = 10.0
    late_potential_ms: float = 40.0
    late_potential_from_s: float = 0.0
    late_potential_until_s: float | None = None
    late_potential_every: int = 1
    late_potential_wander_ms: float = 0.0
    occlusion_from_s: float | None = None
    occlusion_until_s: float | None = None
    occlusion_leads: tuple[str, ...] = ("X", "Z", "V2", "V3", "V4")
    occlusion_hf_loss: float = 0.5
    occlusion_st_uv: float = 200.0
    occlusion_ramp_s: float = 30.0
    p_wave_ms: float = 125.0
    pr_variation_ms: float = 1.5
    fibrillation: bool = False
    posture_change_s: float | None = None
    ectopic_fraction: float = 0.02
    opening_ectopics: int = 0
    paced: bool = False
    t_wave_scale: float = 1.0
    offset_mv: float = 120.0
    wander_uv: float = 100.0
    mains_uv: float = 50.0
    mains_hz: float = 50.0
    muscle_uv: float = 3.0
    burst_fraction: float = 0.0
    burst_gain: float = 3.5
    raz_grade: RazGrade = "none"
    raz_leads: tuple[str, ...] = ()
