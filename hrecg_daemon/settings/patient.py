"""Settings of the simulated patient."""

from typing import Literal, Self, cast

from pydantic import Field, model_validator

from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.settings.section import Section

_USUAL = PatientSpec()
_Lead = Literal["X", "Y", "Z", "I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]


class PatientSettings(Section):
    """The simulated patient, for `hrecg demo` and `--source sim`."""

    seed: int = Field(default=_USUAL.seed, ge=0, lt=2**32)
    """The same seed gives the same signal."""
    heart_rate_bpm: float = Field(default=_USUAL.heart_rate_bpm, ge=25, le=240)
    """Mean rate."""
    rate_variability: float = Field(default=_USUAL.rate_variability, ge=0, le=0.3)
    """SD of the intervals, as a fraction."""
    qrs_ms: float = Field(default=_USUAL.qrs_ms, ge=70, le=110)
    """Duration of a normal beat's QRS."""
    qrs_scale: float = Field(default=_USUAL.qrs_scale, ge=0.3, le=3)
    """QRS size, where 1 is an R wave of about 1.3 mV in lead X."""
    late_potential_uv: float = Field(default=_USUAL.late_potential_uv, ge=0, le=100)
    """RMS of the late potential's vector magnitude (0 for none)."""
    late_potential_ms: float = Field(default=_USUAL.late_potential_ms, ge=5, le=100)
    """How long it goes on after the QRS."""
    late_potential_from_s: float = Field(default=_USUAL.late_potential_from_s, ge=0)
    """The late potential is absent before this time..."""
    late_potential_until_s: float | None = Field(default=_USUAL.late_potential_until_s, ge=0)
    """...and after this one."""
    late_potential_every: int = Field(default=_USUAL.late_potential_every, ge=1, le=100)
    """The late potential comes in one beat of so many; 2 is a 2:1 pattern."""
    late_potential_wander_ms: float = Field(default=_USUAL.late_potential_wander_ms, ge=0, le=60)
    """In each beat it comes later by a random time of up to this."""
    occlusion_from_s: float | None = Field(default=_USUAL.occlusion_from_s, ge=0)
    """A coronary artery is blocked at this time..."""
    occlusion_until_s: float | None = Field(default=_USUAL.occlusion_until_s, ge=0)
    """...and opened again at this one."""
    occlusion_leads: tuple[_Lead, ...] = cast(tuple[_Lead, ...], _USUAL.occlusion_leads)
    """The acquired leads that show it."""
    occlusion_hf_loss: float = Field(default=_USUAL.occlusion_hf_loss, ge=0, le=1)
    """The share of their high-frequency QRS that they lose."""
    occlusion_st_uv: float = Field(default=_USUAL.occlusion_st_uv, ge=-1000, le=1000)
    """How far their ST segment rises."""
    occlusion_ramp_s: float = Field(default=_USUAL.occlusion_ramp_s, gt=0, le=3600)
    """How long both changes take to develop in full, and to pass off."""
    p_wave_ms: float = Field(default=_USUAL.p_wave_ms, ge=60, le=200)
    """Duration of the P wave, which ends 55 ms before the QRS."""
    pr_variation_ms: float = Field(default=_USUAL.pr_variation_ms, ge=0, le=10)
    """SD of the PR interval."""
    fibrillation: bool = _USUAL.fibrillation
    """Atrial fibrillation: no P wave, fibrillatory waves, and an irregular rhythm."""
    posture_change_s: float | None = Field(default=_USUAL.posture_change_s, ge=0)
    """At this time the subject turns over, and the heart's axis moves by 30 degrees."""
    ectopic_fraction: float = Field(default=_USUAL.ectopic_fraction, ge=0, le=0.5)
    """Share of ventricular ectopic beats; 0.5 is bigeminy."""
    opening_ectopics: int = Field(default=_USUAL.opening_ectopics, ge=0, le=100)
    """The recording opens with this many ectopic beats."""
    paced: bool = _USUAL.paced
    """Every beat is a pacing spike and a wide QRS."""
    t_wave_scale: float = Field(default=_USUAL.t_wave_scale, ge=0, le=10)
    """At 5 the T wave is taller than the QRS."""
    offset_mv: float = Field(default=_USUAL.offset_mv, ge=-1000, le=1000)
    """Electrode offset of the first lead; the others have less, of either sign."""
    wander_uv: float = Field(default=_USUAL.wander_uv, ge=0, le=10_000)
    """Amplitude of the baseline wander."""
    mains_uv: float = Field(default=_USUAL.mains_uv, ge=0, le=10_000)
    """Amplitude of the mains interference."""
    mains_hz: float = Field(default=_USUAL.mains_hz, ge=45, le=65)
    """Mains frequency."""
    muscle_uv: float = Field(default=_USUAL.muscle_uv, ge=0, le=1000)
    """RMS of the muscle noise in each lead."""
    burst_fraction: float = Field(default=_USUAL.burst_fraction, ge=0, le=1)
    """Share of the time spent in bursts of muscle noise."""
    burst_gain: float = Field(default=_USUAL.burst_gain, ge=1, le=100)
    """How many times stronger the noise is in a burst."""
    raz_grade: Literal["none", "A", "AP", "N"] = _USUAL.raz_grade
    """A reduced amplitude zone of this grade..."""
    raz_leads: tuple[_Lead, ...] = ()
    """...in these acquired leads."""

    @model_validator(mode="after")
    def _opens_after_it_is_blocked(self) -> Self:
        from_s, until_s = self.occlusion_from_s, self.occlusion_until_s
        if until_s is not None and (from_s is None or until_s <= from_s):
            raise ValueError("occlusion_until_s needs an earlier occlusion_from_s")
        return self

    def spec(self) -> PatientSpec:
        return PatientSpec(**self.model_dump())
