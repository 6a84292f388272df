"""The high-frequency QRS of every lead, in words."""

from collections.abc import Iterator
from statistics import fmean

from hrecg_daemon.analysis.hf_qrs.declaration import HfLead, HfQrs
from hrecg_daemon.model.leads import STANDARD_12
from hrecg_daemon.report import wording
from hrecg_daemon.report.presentation import Sentence, TextTable
from hrecg_daemon.report.wording import RAZ_GRADES, counted, figure

TITLE = wording.HF_QRS
_MOST_NAMED = 12

# What most healthy records have in the 12 standard leads, in this band (docs/validation.md).
_HEALTHY_BAND_HZ = (150, 250)
_HEALTHY_MOST_MARKED = 8
_HEALTHY_LOW_UV, _HEALTHY_HIGH_UV = 2.8, 6.3


def lines(part: HfQrs) -> Iterator[str | Sentence]:
    standard = {name: lead for name, lead in part.leads.items() if name in STANDARD_12}
    is_standard = len(standard) == len(STANDARD_12)
    leads = standard if is_standard else part.leads
    if not leads:
        return
    mean_uv = fmean(lead.rms_uv for lead in leads.values())
    marked = [name for name, lead in leads.items() if lead.grade == "N"]
    of_leads = counted(len(leads), "lead")
    if not part.graded:
        zones = "too few beats to grade reduced amplitude zones"
    elif marked:
        names = wording.listed(marked, _MOST_NAMED)
        zones = f"marked reduced amplitude zones in {len(marked)} of {of_leads} ({names})"
    else:
        zones = f"no marked reduced amplitude zone in {of_leads}"
    figures = f"Mean RMS {mean_uv:.1f} µV; {zones}."
    if is_standard and part.graded and part.band_hz == _HEALTHY_BAND_HZ:
        yield Sentence(text=_against_health(round(mean_uv, 1), len(marked)), strong=True)
        yield figures
        yield (
            f"Most healthy people have {_HEALTHY_LOW_UV} to {_HEALTHY_HIGH_UV} µV, and marked "
            f"zones in up to {_HEALTHY_MOST_MARKED} leads. So do many patients: there is no "
            "verdict."
        )
    else:
        yield Sentence(text=figures, strong=True)
        yield "There is no verdict: zones are usual in health too."


def details(part: HfQrs) -> Iterator[str | TextTable]:
    header = ["Lead", "RMS µV", f"{wording.BAND_NOISE} µV", "Kurtosis", "Reduced amplitude zone"]
    rows = []
    for name, lead in part.leads.items():
        figures = [figure(value, 2) for value in (lead.rms_uv, lead.noise_uv, lead.kurtosis)]
        rows.append([name, *figures, _grades(lead)])
    yield TextTable(header=header, rows=rows)
    of_beats = f" of {part.beats} beats" if part.beats else ""
    yield (
        f"These are of the average{of_beats}, over the unfiltered QRS ({part.onset_ms:g} to "
        f"{part.offset_ms:g} ms). A zone counts only if it lasted through most of the averaging."
    )
    yield wording.RAZ_MEANING
    yield wording.RAZ_USUAL


def _against_health(mean_uv: float, marked: int) -> str:
    differences = []
    if not _HEALTHY_LOW_UV <= mean_uv <= _HEALTHY_HIGH_UV:
        differences.append("is smaller" if mean_uv < _HEALTHY_LOW_UV else "is larger")
    if marked > _HEALTHY_MOST_MARKED:
        differences.append("has more zones")
    if not differences:
        return f"{TITLE} is within the range that is usual in health."
    return f"{TITLE} {' and '.join(differences)} than is usual in health."


def _grades(lead: HfLead) -> str:
    lasting = RAZ_GRADES[lead.grade]
    if lead.grade is None or lead.raz_now == lead.raz:
        return lasting
    return f"{lasting} (in the final average alone: {RAZ_GRADES[lead.raz_now]})"
