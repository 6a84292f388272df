"""Time-domain analysis of late potentials, by the 1991 task force's standard."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.core import CoreSettings
from hrecg_daemon.analysis.late_potentials import uncertainty
from hrecg_daemon.analysis.late_potentials.criteria import (
    criteria_from,
    filter_mismatch,
    is_borderline,
    judged,
    noise_limit_uv,
    reference_noise_uv,
)
from hrecg_daemon.analysis.late_potentials.declaration import (
    JudgedMeasures,
    LatePotentials,
    Measures,
    Verdict,
)
from hrecg_daemon.analysis.late_potentials.endpoints import FilteredQrs
from hrecg_daemon.analysis.lead_algebra import late_potential_leads
from hrecg_daemon.analysis.lead_checks import FLAT_UV
from hrecg_daemon.analysis.pacing import Pacing
from hrecg_daemon.analysis.protocol import Analyser, Finding
from hrecg_daemon.analysis.simson import LEAST_RATE_HZ, bidirectional, lowpass_hz
from hrecg_daemon.dsp.averaging.qrs import unfiltered_qrs
from hrecg_daemon.model.blocks import Floats, LeadSystem
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.model.leads import STANDARD_12, XYZ

_SHORTEST_QRS_MS = 50
PACED = "the QRS is paced, and the criteria do not apply to a paced or wide QRS"

_LEAD_SYSTEMS = {
    LeadSystem.FRANK: "These are Frank leads. The late-potential limits were made for bipolar "
    "X, Y and Z, and may not carry over.",
    LeadSystem.DERIVED: "X, Y and Z were derived from the 12 leads (Kors). The late-potential "
    "limits were made for bipolar X, Y and Z, and may not carry over.",
}


@dataclass(frozen=True)
class Conditions:
    """How an average came about."""

    beats: int
    rate_hz: float
    lead_system: LeadSystem
    prefiltering: str | None
    steady_noise_uv: float | None = None
    bridged: float = 0.0
    """The share of the average that is bridged samples, which are quieter than real ones."""
    lead_faults: Sequence[str] = ()
    paced: bool = False
    """A pacing spike starts the QRS, or falls in it."""


class LatePotentialAnalyser(Analyser):
    def __init__(self, average: Average) -> None:
        self._average = average

    def measure(self, earlier: Mapping[str, Finding], *, final: bool) -> Finding:
        """Measure the average.

        Intervals and the measures by lead are given only if it is `final`.
        """
        average, info, beats = self._average, self._average.info, self._average.averager.beats
        filters = average.prefiltering(final=final).words
        faults = average.lead_checks(average.rows).faults
        conditions = Conditions(
            beats, info.signal_rate_hz, info.lead_system, filters, lead_faults=faults
        )
        if not beats:
            late = _without_average(average.leads, average.settings, conditions)
            return Finding(late, _warnings(late))
        pacing = average.pacing()
        conditions = replace(
            conditions,
            steady_noise_uv=average.noise_uv(),
            bridged=average.averager.bridged,
            paced=bool(pacing.ventricular_ms),
        )
        analysis = LatePotentialAnalysis(
            average.waveform(), average.settings, conditions, average.qrs_ms()
        )
        late = analysis.measure(average.deviations() if final else None)
        late = late.model_copy(update={"paced": pacing.chamber})
        curves = {"filtered": analysis.filtered, "magnitude_uv": analysis.magnitude_uv}
        warnings = [*_pacing_warnings(pacing, average.qrs_ms()[0]), *_warnings(late)]
        return Finding(late, warnings, curves)


class LatePotentialAnalysis:
    """One average, filtered and ready to be measured."""

    def __init__(
        self,
        average: Waveform,
        settings: CoreSettings,
        conditions: Conditions,
        qrs_ms: tuple[float, float] | None = None,
    ) -> None:
        """`qrs_ms` are the unfiltered QRS's limits, if they are already known."""
        self._average, self._settings, self._conditions = average, settings, conditions
        self._lead_map = late_potential_leads(average.leads)
        self.leads = self._lead_map.of(average)
        """X, Y and Z, or what stands in for them."""
        time_ms, filtering = average.time_ms, settings.late_potentials
        self.filtered = replace(self.leads, uv=bidirectional(time_ms, self.leads.uv.T, filtering).T)
        self.magnitude_uv: Floats = np.sqrt((self.filtered.uv**2).sum(axis=1))
        self.qrs_ms = qrs_ms or unfiltered_qrs(time_ms, self.leads.uv)
        self._qrs = FilteredQrs(time_ms, self.magnitude_uv, self.qrs_ms, len(self.leads.leads))
        self._reference_uv = reference_noise_uv(filtering)
        self._noise = self._qrs.st_noise(filtering.noise_window_ms)
        self._criteria = criteria_from(settings.criteria, filtering.highpass_hz)
        self._inapplicable = self._why_inapplicable()

    def measure(self, deviations: Floats | None = None) -> LatePotentials:
        """Measure and judge the average between its automatic end points.

        Intervals and per-lead measures need the averager's `deviations` in these leads.
        """
        conditions, noise, filtering = self._conditions, self._noise, self._settings.late_potentials
        time_ms = self.leads.time_ms
        noise_uv = round(noise.rms_uv * (1 - conditions.bridged) ** -0.5, 3)
        measures = self._qrs.by_noise(noise, self._reference_uv)
        late = self._judged(measures, noise_uv)
        other, other_ms = None, self._qrs.other_offset_ms(noise, self._reference_uv)
        if late.onset_ms is not None and other_ms is not None:
            other = self.between(late.onset_ms, other_ms, noise_uv)

        steady_uv, bounds = conditions.steady_noise_uv, {}
        if deviations is not None and conditions.beats >= 8:
            bounds = uncertainty.drawn_intervals(
                time_ms,
                self.filtered.uv.T,
                bidirectional(time_ms, deviations, filtering),
                self._each_measured,
                late,
                other,
            )
        decided = late.verdict is not Verdict.INDETERMINATE
        return LatePotentials(
            **dict(late),
            **_method(self._average.leads, self._settings, conditions, self._average.rate_hz),
            noise_uv=noise_uv,
            noise_steady_uv=steady_uv,
            noise_sem_uv=steady_uv and round(steady_uv / len(self.leads.leads) ** 0.5, 3),
            noise_window_ms=(round(noise.start_ms, 1), round(noise.end_ms, 1)),
            threshold_uv=round(self._qrs.threshold_uv(noise, self._reference_uv), 3),
            as_recorded=self._qrs.by_noise(noise),
            other_endpoint=other,
            qrs_ms=round(self.qrs_ms[1] - self.qrs_ms[0], 1),
            applicable=not self._inapplicable,
            intervals=bounds,
            borderline=decided and is_borderline(bounds, self._criteria),
            fixed_endpoint=self._qrs.at_level(filtering.fixed_endpoint_uv, noise),
            per_lead={} if deviations is None else self._by_lead(),
        )

    def between(self, onset_ms: float, offset_ms: float, noise_uv: float) -> JudgedMeasures:
        """Measure and judge between the end points that are given."""
        return self._judged(self._qrs.between(onset_ms, offset_ms), noise_uv)

    def _by_lead(self) -> dict[str, Measures]:
        by_lead = zip(self.filtered.leads, self.filtered.uv.T, strict=True)
        return {lead: self._measured(uv[None]) for lead, uv in by_lead}

    def _measured(self, filtered: Floats) -> Measures:
        """Apply the same end-point rule to other filtered leads, given as [leads, samples]."""
        magnitude_uv = np.sqrt((filtered**2).sum(axis=0))
        qrs = FilteredQrs(self.leads.time_ms, magnitude_uv, self.qrs_ms, len(filtered))
        noise = qrs.st_noise(self._settings.late_potentials.noise_window_ms)
        return qrs.by_noise(noise, self._reference_uv)

    def _each_measured(self, magnitudes_uv: Floats) -> Floats:
        qrs = FilteredQrs(self.leads.time_ms, magnitudes_uv, self.qrs_ms, len(self.leads.leads))
        return qrs.each_by_noise(self._settings.late_potentials.noise_window_ms, self._reference_uv)

    def _judged(self, measures: Measures, noise_uv: float) -> JudgedMeasures:
        """Give the measures their verdict, or every reason why they cannot carry one."""
        settings, time_ms = self._settings, self.leads.time_ms
        obstacles = _standing_obstacles(self.leads.leads, settings, self._conditions)
        corner_hz = settings.late_potentials.highpass_hz
        limit_uv = noise_limit_uv(settings.criteria, corner_hz)
        # A filter's ringing raises the noise, and the filter is what the user must hear of.
        if noise_uv >= limit_uv and not self._conditions.prefiltering:
            obstacle = f"the noise of {noise_uv:.2f} µV is not under the limit of {limit_uv:.2g} µV"
            apply = self._criteria.are_for(corner_hz) and not self._inapplicable
            if apply and measures.fqrs_ms is not None:
                obstacle += f" ({self._hint(measures)})"
            obstacles.append(obstacle)
        sizes_uv = np.ptp(self._average.uv[abs(time_ms) < 60], axis=0)
        used = self._lead_map.matrix.any(axis=0)
        if flat := [self._average.leads[i] for i in np.flatnonzero(used & (sizes_uv < FLAT_UV))]:
            obstacles.append(f"lead {', '.join(flat)} is flat: check its electrodes")
        return judged(measures, self._criteria, obstacles + self._inapplicable)

    def _hint(self, measures: Measures) -> str:
        """Say how the measures of too noisy an average stand against the limits."""
        count = len(self._criteria.beyond(measures))
        how_many = ("no measure is", "1 measure is", "2 measures are", "all 3 measures are")[count]
        if count < self._criteria.required:
            return f"{how_many} beyond the limits, but noise can hide a late potential"
        return f"{how_many} beyond the limits"

    def _why_inapplicable(self) -> list[str]:
        width_ms = self.qrs_ms[1] - self.qrs_ms[0]
        if self._conditions.paced:
            return [PACED]
        if width_ms < self._criteria.wide_qrs_ms:
            return []
        return [
            f"the QRS is wide ({width_ms:.0f} ms unfiltered, as in bundle branch block or a "
            f"paced rhythm), and the criteria apply under {self._criteria.wide_qrs_ms:g} ms"
        ]


def _pacing_warnings(pacing: Pacing, qrs_onset_ms: float) -> Iterator[str]:
    for spike_ms in pacing.atrial_ms[:1]:
        yield (
            f"The atrium is paced: there is a pacing spike {qrs_onset_ms - spike_ms:.0f} ms "
            "before the QRS. That spike does not affect the QRS's measures."
        )
    for spike_ms in pacing.ventricular_ms[:1]:
        delay_ms = spike_ms - qrs_onset_ms
        yield (
            f"The ventricle is paced: there is a pacing spike {abs(delay_ms):.0f} ms "
            f"{'after' if delay_ms > 0 else 'before'} the QRS begins. It rings in the filter, "
            "and may have moved the end points."
        )


def _warnings(late: LatePotentials) -> list[str]:
    warnings = [_LEAD_SYSTEMS[late.lead_system]] if late.lead_system in _LEAD_SYSTEMS else []
    if late.verdict is not Verdict.INDETERMINATE and tuple(late.leads) != XYZ:
        warnings.append(
            f"Leads {', '.join(late.leads)} were taken for X, Y and Z. The verdict holds only if "
            "they are orthogonal."
        )
    if (other := late.other_endpoint) and other.fqrs_ms and late.fqrs_ms:
        choice = ("left out", "With") if other.fqrs_ms > late.fqrs_ms else ("counted", "Without")
        warnings.append(
            f"A burst of activity stands apart from the QRS, and the automatic offset has it "
            f"{choice[0]}. {choice[1]} it, the filtered QRS would be {other.fqrs_ms:.0f} ms rather "
            f"than {late.fqrs_ms:.0f} ms, and the verdict {other.verdict}. Look at the plot, and "
            "set the offset by hand if need be."
        )
    if late.qrs_ms is not None and late.qrs_ms < _SHORTEST_QRS_MS:
        warnings.append(
            f"A QRS of {late.qrs_ms:.0f} ms is implausibly short: check the sample rate."
        )
    return warnings


def _without_average(
    leads: Sequence[str], settings: CoreSettings, conditions: Conditions
) -> LatePotentials:
    """Give what can be said when no beat was accepted."""
    obstacles = _standing_obstacles(late_potential_leads(leads).leads, settings, conditions)
    return LatePotentials(
        verdict=Verdict.INDETERMINATE,
        reason="; ".join(obstacles),
        **_method(leads, settings, conditions, conditions.rate_hz),
    )


def _method(
    leads: Sequence[str], settings: CoreSettings, conditions: Conditions, rate_hz: float
) -> dict[str, Any]:
    lead_map, filtering = late_potential_leads(leads), settings.late_potentials
    return {
        "criteria": criteria_from(settings.criteria, filtering.highpass_hz),
        "leads": list(lead_map.leads),
        "lead_system": LeadSystem.DERIVED if lead_map.derived else conditions.lead_system,
        "derived": lead_map.derived,
        "lead_faults": list(conditions.lead_faults),
        "reference_noise_uv": reference_noise_uv(filtering) or None,
        "highpass_hz": filtering.highpass_hz,
        "lowpass_hz": lowpass_hz(filtering, rate_hz),
    }


def _standing_obstacles(
    leads: Sequence[str], settings: CoreSettings, conditions: Conditions
) -> list[str]:
    """List the obstacles to a verdict that do not depend on the average's shape."""
    obstacles = list(conditions.lead_faults)
    if conditions.prefiltering:
        cure = "export the unfiltered signal, and analyse that"
        if "clipping" in conditions.prefiltering:
            cure = "record again at a lower gain, unfiltered"
        obstacles.append(
            f"the recording has been through {conditions.prefiltering}, which the standard "
            f"forbids: {cure}"
        )
    if conditions.beats < settings.criteria.min_beats:
        obstacles.append(
            f"too few beats were accepted ({conditions.beats}, where "
            f"{settings.criteria.min_beats} are needed)"
        )
    if conditions.rate_hz < LEAST_RATE_HZ:
        obstacles.append(f"the sample rate of {conditions.rate_hz:g} Hz is under 1000 Hz")
    if len(leads) < 3:
        obstacles.append(f"there are fewer than three leads ({', '.join(leads)})")
    elif len(leads) > 3 or set(leads) & set(STANDARD_12):
        obstacles.append(f"the leads ({', '.join(leads)}) are not three orthogonal ones")
    if mismatch := filter_mismatch(settings.criteria, settings.late_potentials):
        obstacles.append(mismatch)
    return obstacles
