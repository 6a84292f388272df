"""From the three measures to a verdict, or to the reasons why there can be none."""

from collections.abc import Mapping, Sequence

import numpy as np

from hrecg_daemon.analysis.late_potentials.declaration import (
    MEASURE_NAMES,
    Criteria,
    CriteriaSettings,
    JudgedMeasures,
    LatePotentials,
    LatePotentialSettings,
    Measures,
    Verdict,
)

# Breithardt et al., J Am Coll Cardiol 1991;17:999. Two of three, and 120 ms, are later convention.
_TASK_FORCE = {"inclusive": False, "required": 2, "wide_qrs_ms": 120.0}
# Marcus et al., Circulation 2010;121:1533.
_ARVC = {"inclusive": True, "required": 1, "wide_qrs_ms": 110.0}
_LIMITS = {"fqrs_ms": 114.0, "rms40_uv": 20.0, "las40_ms": 38.0, "highpass_hz": 40.0}
_MISMATCH = "the criteria were made for"


def criteria_from(settings: CriteriaSettings, highpass_hz: float) -> Criteria:
    """Make the criteria from the settings. A named set with a limit replaced is called custom.

    The built-in limits are for 40 Hz, so a set is for another corner only if it has none of them.
    """
    own = settings.model_dump(include=set(Criteria.model_fields), exclude_none=True)
    fields = {**_LIMITS, **(_ARVC if settings.name == "arvc-2010" else _TASK_FORCE)}
    if _not_given(settings):
        own.pop("highpass_hz", None)
    elif settings.name == "custom":
        fields["highpass_hz"] = highpass_hz
    if any(own.get(name, limit) != limit for name, limit in _LIMITS.items()):
        own["name"] = "custom"
    return Criteria.model_validate(fields | own)


def noise_limit_uv(settings: CriteriaSettings, highpass_hz: float) -> float:
    return settings.max_noise_uv or _standard_limit_uv(highpass_hz)


def reference_noise_uv(settings: LatePotentialSettings) -> float:
    """The setting holds at 40 Hz. At other corners it scales as the standard's limit does."""
    scale = _standard_limit_uv(settings.highpass_hz) / _standard_limit_uv(40)
    return round(settings.reference_noise_uv * scale, 3)


def _standard_limit_uv(highpass_hz: float) -> float:
    """The standard gives 1 µV at 25 Hz and 0.7 µV at 40 Hz; between them we interpolate."""
    return float(np.interp(highpass_hz, (25, 40), (1.0, 0.7)))


def filter_mismatch(limits: CriteriaSettings, settings: LatePotentialSettings) -> str | None:
    criteria = criteria_from(limits, settings.highpass_hz)
    if not criteria.are_for(settings.highpass_hz):
        lacking = ", ".join(_not_given(limits)) or "highpass_hz"
        return (
            f"{_MISMATCH} a {criteria.highpass_hz:g} Hz high-pass filter, not "
            f"{settings.highpass_hz:g} Hz (give your own {lacking} under [criteria], or make "
            "them with `hrecg table --controls`)"
        )
    if criteria.name != "custom" and (settings.highpass_poles, settings.lowpass_hz) != (4, 250):
        return f"{_MISMATCH} a four-pole high-pass filter with a 250 Hz low-pass"
    return None


def lacks_only_limits(late: LatePotentials) -> bool:
    """Tell whether sound measures lack a verdict only for want of limits for their filter."""
    reason = late.reason or ""
    return late.fqrs_ms is not None and reason.startswith(_MISMATCH) and "; " not in reason


def _not_given(settings: CriteriaSettings) -> list[str]:
    return [name for name in MEASURE_NAMES if getattr(settings, name) is None]


def judged(measures: Measures, criteria: Criteria, obstacles: Sequence[str]) -> JudgedMeasures:
    """Give the measures their verdict, or none if there are `obstacles` to one."""
    if measures.fqrs_ms is None:
        obstacles = obstacles or ["the filtered QRS has no clear onset or end above the noise"]
    beyond = criteria.beyond(measures)
    return JudgedMeasures(
        **measures.model_dump(),
        verdict=Verdict.INDETERMINATE if obstacles else criteria.verdict(beyond),
        reason="; ".join(obstacles) or None,
        abnormal=beyond,
    )


def is_borderline(bounds: Mapping[str, tuple[float, float]], criteria: Criteria) -> bool:
    """Tell whether the most and the least abnormal ends of the intervals get different verdicts."""
    if not bounds:
        return False
    fqrs_ms, rms40_uv, las40_ms = (bounds[name] for name in MEASURE_NAMES)
    least, most = (
        Measures(fqrs_ms=fqrs_ms[end], rms40_uv=rms40_uv[1 - end], las40_ms=las40_ms[end])
        for end in (0, 1)
    )
    return criteria.verdict(criteria.beyond(least)) is not criteria.verdict(criteria.beyond(most))
