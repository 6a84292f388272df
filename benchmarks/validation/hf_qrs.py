"""High-frequency QRS on the PTB records, and through the simulated chip at both rates."""

from collections import defaultdict
from datetime import datetime
from itertools import combinations

import numpy as np

from benchmarks.table import print_table
from benchmarks.validation.common import ptb_records, run
from hrecg_daemon.analysis.lead_algebra import result_leads
from hrecg_daemon.assembly.comparison import LEAD_GROUPS, RAZ_GRADES, compare_hf
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.cohort.reproducibility import reproducibility_of
from hrecg_daemon.cohort.table import cells_of
from hrecg_daemon.model.leads import DERIVED_LIMB, INDEPENDENT, STANDARD_12
from hrecg_daemon.sources.opening import simulate


def _twelve(recording):
    return run(recording, "hf_qrs.cr_leads=true", profile="12-lead")[0]


def limb_lead_error_uv(record) -> float:
    """Our limb leads against the record's own, on an average of all twelve as recorded."""
    own = _twelve(record.recording(STANDARD_12)).average
    by_lead = dict(zip(own.leads, own.uv.T, strict=True))
    lead_map = result_leads(INDEPENDENT, cr_leads=False)
    ours = dict(
        zip(lead_map.leads, lead_map.matrix @ [by_lead[n] for n in INDEPENDENT], strict=True)
    )
    return max(float(abs(ours[lead] - by_lead[lead]).max()) for lead in DERIVED_LIMB)


def _reproducibility(pairs) -> dict[str, dict]:
    """The rows of `hrecg table --reproducibility` for pairs of results, by measure."""
    rows = reproducibility_of([(cells_of(first), cells_of(second)) for first, second in pairs])
    return {row["measure"]: row for row in rows}


def _table_row(title: str, pairs) -> list[object]:
    rows = _reproducibility(pairs)

    def mean_sd(measure: str, statistic: str) -> str:
        mean, sd = (rows[measure][f"{statistic}_{name}"] for name in ("mean", "sd"))
        return f"{mean:.1f} ± {sd:.1f}"

    errors = [
        mean_sd(f"hf_qrs.{group}_leads.{measure}", "relative_error")
        for measure in ("rms_uv", "kurtosis")
        for group in LEAD_GROUPS
    ]
    zones = [mean_sd(f"hf_qrs.raz_concordance.{grade}", "concordance") for grade in RAZ_GRADES]
    return [title, f"{rows['hf_qrs.V_leads.rms_uv']['subjects']} of {len(pairs)}", *errors, *zones]


def report() -> None:
    healthy_uv, halves, limb_uv, shares = [], [], [], []
    visits = defaultdict(list)
    for record in ptb_records():
        outcome = _twelve(record.recording(INDEPENDENT))
        high, beats = outcome.result.hf_qrs, outcome.result.beats
        shares.append(100 * beats.accepted / beats.detected)
        limb_uv.append(limb_lead_error_uv(record))
        healthy_uv += [high.leads[lead].rms_uv for lead in STANDARD_12] * record.healthy
        halves.append([_twelve(record.recording(INDEPENDENT, half)).result for half in (0, 1)])
        visits[record.subject].append((record, outcome.result))

    inside = np.mean([2 <= uv <= 7 for uv in healthy_uv])
    print(
        f"{len(halves)} records. Beats accepted: median {np.median(shares):.1f}%, "
        f"least {min(shares):.1f}%.\n"
        f"Derived limb leads are within {max(limb_uv):.2f} µV of the records' own.\n"
        f"Healthy RMS: median {np.median(healthy_uv):.1f} µV, {inside:.0%} of leads in 2-7 µV.\n"
    )
    repeats = defaultdict(list)
    for (a, first), (b, second) in (
        pair for seen in visits.values() for pair in combinations(seen, 2)
    ):
        days = abs(
            (datetime.strptime(a.date, "%d/%m/%Y") - datetime.strptime(b.date, "%d/%m/%Y")).days
        )
        print(f"Repeat: {a.name} and {b.name}, {days} days apart")
        repeats["Healthy" if a.healthy else "After infarction"].append((first, second))
    print()
    print_table(
        ["", "Pairs"]
        + [f"{name} {group}" for name in ("RMS", "Kurtosis") for group in LEAD_GROUPS]
        + [f"RAZ {grade}" for grade in RAZ_GRADES],
        (_table_row(title, pairs) for title, pairs in {"Halves": halves, **repeats}.items()),
    )

    rates = []
    for rate_hz in (1000, 2000):
        settings = load_settings(profile="12-lead", overrides=[f"chip.rate_hz={rate_hz}"])
        rates.append(_twelve(simulate(settings, duration_s=90)).result.hf_qrs)
    worst = max(lead.rms_error_pct for lead in compare_hf(*rates).leads.values())
    print(f"Through the chip at 1 and 2 kHz, RMS differs by at most {worst:.1f}%.\n")
