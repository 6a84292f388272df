"""Two results side by side: what changed, and whether by more than is to be expected."""

from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean
from typing import Literal

from hrecg_daemon.analysis.hf_qrs.declaration import HF_QRS, HfLead, HfQrs, Raz
from hrecg_daemon.analysis.hf_qrs.raz import GRADES
from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES, LatePotentials, Verdict
from hrecg_daemon.analysis.phases.change import Change, change_of
from hrecg_daemon.assembly.fitness import too_weak
from hrecg_daemon.assembly.processing import as_stored
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import Origin
from hrecg_daemon.model.leads import CHEST, STANDARD_12
from hrecg_daemon.model.record import Record
from hrecg_daemon.model.text import folded

RAZ_GRADES = GRADES[1:]
"""The grades of a reduced amplitude zone, without "none"."""
LEAD_GROUPS = {
    "limb": STANDARD_12[:6],
    "V": CHEST,
    "CR": tuple(f"CR{lead[1]}" for lead in CHEST),
}
_METHOD_SECTIONS = ("mains", "averaging", "late_potentials", "hf_qrs")
_NOISE_SHIFT_UV = 0.1

_Span = Literal["month", "year"]
_MeanSd = tuple[float, float]


class NormalVariation(Record):
    """The mean and SD between two recordings of a person without symptoms."""

    rms_error_pct: dict[str, _MeanSd]
    kurtosis_error_pct: dict[str, _MeanSd]
    raz_concordance: dict[str, _MeanSd]


# Tables 1 and 2 of NASA Johnson Space Center's study of the month-to-month (16 people) and
# year-to-year (27 people) reproducibility of high-frequency QRS; concordance with the V leads.
NORMAL_VARIATION: dict[_Span, NormalVariation] = {
    "month": NormalVariation(
        rms_error_pct={"limb": (8.18, 7.71), "V": (15.91, 14.50), "CR": (14.41, 11.81)},
        kurtosis_error_pct={"limb": (8.51, 6.84), "V": (11.57, 10.30), "CR": (11.65, 10.57)},
        raz_concordance={"A": (8.69, 1.89), "AP": (9.44, 2.25), "N": (10.44, 1.50)},
    ),
    "year": NormalVariation(
        rms_error_pct={"limb": (12.77, 11.44), "V": (19.14, 15.96), "CR": (18.47, 16.38)},
        kurtosis_error_pct={"limb": (11.53, 9.58), "V": (14.62, 11.09), "CR": (13.01, 9.44)},
        raz_concordance={"A": (8.37, 2.04), "AP": (9.04, 1.79), "N": (9.41, 2.0)},
    ),
}


class LeadChange(Record):
    rms_uv: tuple[float, float]
    rms_error_pct: float | None
    kurtosis_error_pct: float | None
    raz: tuple[Raz | None, Raz | None]


class HfComparison(Record):
    leads: dict[str, LeadChange]
    rms_error_pct: dict[str, float]
    """The mean of each group of leads."""
    kurtosis_error_pct: dict[str, float]
    raz_concordance: dict[str, int]
    """By grade: the leads in which both recordings have it, or neither."""
    raz_leads: int
    normal: dict[_Span, NormalVariation] = NORMAL_VARIATION


class Side(Record):
    """Whose result A or B is, as far as is known."""

    name: str | None = None
    """The study's ID, or the recording's name."""
    subject: str | None = None
    visit: str | None = None
    started: str | None = None
    origin: Origin | None = None
    review: str | None = None


class Comparison(Record):
    format: int = 1
    studies: tuple[Side, Side]
    verdicts: tuple[Verdict, Verdict]
    late_potentials: dict[str, Change]
    fixed_endpoint: dict[str, Change]
    hf_qrs: HfComparison | None
    warnings: list[str]


def compare(a: Result, b: Result, sides: tuple[Side, Side] | None = None) -> Comparison:
    """Compare two results. A result does not say whose it is, so `sides` may.

    High-frequency QRS is compared only if both have enough beats for it to be graded.
    """
    hf_a, hf_b = _graded_hf_qrs(a), _graded_hf_qrs(b)
    first, second = a.late_potentials, b.late_potentials
    sides = sides or (Side(origin=a.origin), Side(origin=b.origin))
    return Comparison(
        studies=sides,
        verdicts=(first.verdict, second.verdict),
        late_potentials={
            name: change_of(first, second, name) for name in (*MEASURE_NAMES, "noise_uv")
        },
        fixed_endpoint={
            name: change_of(first.fixed_endpoint, second.fixed_endpoint, name)
            for name in MEASURE_NAMES
        },
        hf_qrs=compare_hf(hf_a, hf_b) if hf_a and hf_b else None,
        warnings=[*_differences_of_person(*sides), *_differences_of_method(a, b)],
    )


def compare_hf(a: HfQrs, b: HfQrs) -> HfComparison:
    """Compare the leads that two high-frequency QRS analyses share."""
    leads = {
        name: _lead_change(lead, b.leads[name]) for name, lead in a.leads.items() if name in b.leads
    }
    # Concordance is of the standard leads, or of all the leads if none is standard.
    counted = [lead for name, lead in leads.items() if name in STANDARD_12] or list(leads.values())
    graded = []
    for lead in counted:
        grade_a, grade_b = lead.raz
        if grade_a and grade_b:
            graded.append((grade_a, grade_b))
    rms_errors = {name: lead.rms_error_pct for name, lead in leads.items()}
    kurtosis_errors = {name: lead.kurtosis_error_pct for name, lead in leads.items()}
    return HfComparison(
        leads=leads,
        rms_error_pct=_means_by_group(rms_errors),
        kurtosis_error_pct=_means_by_group(kurtosis_errors),
        raz_concordance={grade: concordance(graded, grade) for grade in RAZ_GRADES if graded},
        raz_leads=len(graded),
    )


def _graded_hf_qrs(result: Result) -> HfQrs | None:
    return None if HF_QRS.name in too_weak(result) else result.hf_qrs


def _means_by_group(errors_by_lead: Mapping[str, float | None]) -> dict[str, float]:
    """Give the mean error of each of the `LEAD_GROUPS` that has any."""
    means = {}
    for group, leads in LEAD_GROUPS.items():
        errors = [errors_by_lead.get(lead) for lead in leads]
        if known := [error for error in errors if error is not None]:
            means[group] = round(fmean(known), 2)
    return means


def relative_error(a: float, b: float) -> float | None:
    """Give the difference of two values as a percentage of their mean, as the HF-QRS paper does."""
    return 200 * abs(a - b) / (a + b) if a + b else None


def concordance(leads: Iterable[tuple[Raz, Raz]], grade: Raz) -> int:
    """Count the leads that have a grade, or a stricter one, at both visits or at neither."""
    least = GRADES.index(grade)
    return sum((GRADES.index(a) >= least) == (GRADES.index(b) >= least) for a, b in leads)


def _lead_change(a: HfLead, b: HfLead) -> LeadChange:
    return LeadChange(
        rms_uv=(a.rms_uv, b.rms_uv),
        rms_error_pct=_rounded_error(a.rms_uv, b.rms_uv),
        kurtosis_error_pct=_rounded_error(a.kurtosis, b.kurtosis),
        raz=(a.grade, b.grade),
    )


def _rounded_error(a: float | None, b: float | None) -> float | None:
    error = None if a is None or b is None else relative_error(a, b)
    return None if error is None else round(error, 2)


def _differences_of_person(a: Side, b: Side) -> Iterator[str]:
    """Warn if the two may not be sound recordings of one person."""
    if a.subject and b.subject and folded(a.subject) != folded(b.subject):
        yield f"The subjects differ: A is {a.subject}, and B is {b.subject}."
    elif bool(a.subject) != bool(b.subject):
        yield "Only one of the two names its subject: make sure that they are the same person."
    for label, side in (("A", a), ("B", b)):
        if side.origin in (Origin.SIMULATED, Origin.REPLAYED):
            yield f"{label} is {side.origin}: no person was attached to the instrument."
        if side.review == "void":
            yield f"{label} was reviewed as void."


def _differences_of_method(a: Result, b: Result) -> list[str]:
    """Warn of whatever, other than the heart, could have changed the measures."""
    first, second = a.late_potentials, b.late_potentials
    warnings = [
        f"{label} has no verdict, because {late.reason}."
        for label, late in (("A", first), ("B", second))
        if late.reason
    ]
    if (first.lead_system, first.leads) != (second.lead_system, second.leads):
        systems = (f"{late.lead_system} {' '.join(late.leads)}" for late in (first, second))
        warnings.append(
            f"The leads differ ({' and '.join(systems)}): their measures are not comparable."
        )
    if (first.reference_noise_uv or 0) != (second.reference_noise_uv or 0):
        warnings.append(
            "The two were not measured at the same reference noise, which moves the end points. "
            "Analyse both with the same late_potentials.reference_noise_uv."
        )
    elif abs(_noise_measured_at_uv(first) - _noise_measured_at_uv(second)) > _NOISE_SHIFT_UV:
        warnings.append(
            f"The noise differs by over {_NOISE_SHIFT_UV:g} µV, which itself moves the standard's "
            "end point: rely on the fixed end point."
        )
    if "manual" in (first.markers, second.markers):
        warnings.append("Markers were set by hand, so the changes have no uncertainty.")
    if (a.hf_qrs is None) != (b.hf_qrs is None):
        warnings.append("Only one of the two has a high-frequency QRS analysis.")
    for label, result in (("A", a), ("B", b)):
        if beats := too_weak(result).get(HF_QRS.name):
            warnings.append(
                f"The high-frequency QRS is not compared: that of {label} rests on {beats} beats, "
                "too few to be graded."
            )
    return [*warnings, *_differences_of_settings(a, b)]


def _noise_measured_at_uv(late: LatePotentials) -> float:
    """Give the noise at which the measures hold: a quieter recording's are at the reference."""
    return max(late.noise_uv or 0, late.reference_noise_uv or 0)


def _differences_of_settings(a: Result, b: Result) -> Iterator[str]:
    """Warn of each setting of the method that both results state, and state differently."""
    settings_a, settings_b = as_stored(a.settings), as_stored(b.settings)
    for section in _METHOD_SECTIONS:
        values_b = settings_b.get(section, {})
        for key, value in settings_a.get(section, {}).items():
            if key in values_b and values_b[key] != value:
                yield f"The setting {section}.{key} differs: {value} and {values_b[key]}."
