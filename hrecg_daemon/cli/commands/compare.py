"""`hrecg compare`: two visits side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from hrecg_daemon.cli.common import (
    ConfigOption,
    DetailsOption,
    JsonOption,
    ProfileOption,
    SetOption,
    example,
    print_json,
)
from hrecg_daemon.cli.study_folders import DataDirOption, find_folder

if TYPE_CHECKING:
    from hrecg_daemon.assembly.comparison import Comparison, HfComparison, Side
    from hrecg_daemon.assembly.result import Result
    from hrecg_daemon.pipeline.offline import AnalysisJob

_FIRST_HELP = "A study's folder or ID, `latest`, a folder from `analyze --out`, or a recording."
_FIRST_PHASE_ONLY = "Only its first phase is compared. `hrecg table --per-phase` gives them all."


class _Visit(NamedTuple):
    """One of the two results that are compared."""

    result: "Result"
    side: "Side"
    """Whose result it is."""
    warnings: list[str]


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg compare 20260301-091500-4f2a1 latest",
            "hrecg compare results/march results/june",
            "hrecg compare ptbdb/s0291lre ptbdb/s0292lre --profile 12-lead",
        )
    )(compare)


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=_FIRST_HELP)],
    second: Annotated[str, typer.Argument(metavar="B", help="The later one.")],
    as_json: JsonOption = False,
    details: DetailsOption = False,
    whole: Annotated[
        bool, typer.Option("--whole", help="Average recordings to their end.")
    ] = False,
    data_dir: DataDirOption = None,
    config: ConfigOption = None,
    profile: ProfileOption = None,
    overrides: SetOption = None,
) -> None:
    """Show what changed between two studies, against what is expected."""
    from hrecg_daemon.assembly import comparison
    from hrecg_daemon.assembly.load import users_choices
    from hrecg_daemon.pipeline.offline import AnalysisJob

    job = AnalysisJob(users_choices(config, profile, overrides or ()), whole)
    paths = [_path(name, data_dir, config) for name in (first, second)]
    a, b = (_read_visit(path, job) for path in paths)
    compared = comparison.compare(a.result, b.result, (a.side, b.side))
    warnings = list(compared.warnings)
    for label, visit in (("A", a), ("B", b)):
        own = visit.warnings if as_json or details else _in_short(visit)
        warnings += [f"{label}: {warning}" for warning in own]
    compared = compared.model_copy(update={"warnings": warnings})
    if as_json:
        print_json(compared.to_dict())
    else:
        _show(compared, [a.result, b.result], details)


def _in_short(visit: _Visit) -> list[str]:
    """What weakens a result's verdict, and its warnings without advice for the bedside."""
    from hrecg_daemon.report.cautions import cautions_from
    from hrecg_daemon.report.conclusion import weaknesses

    return [*weaknesses(visit.result.late_potentials), *cautions_from(visit.warnings)]


def _path(name: str, data_dir: Path | None, config: Path | None) -> Path:
    """Find what a name means: a study, unless a file has it and no --data-dir says otherwise."""
    path = Path(name)
    looks_like_path = path.name != name or path.suffix
    exists = path.exists() or Path(f"{name}.hea").exists()  # A WFDB record goes without its suffix.
    if looks_like_path or (exists and data_dir is None):
        return path
    return find_folder(name, data_dir, config)


def _read_visit(path: Path, job: "AnalysisJob") -> _Visit:
    """Read a stored result, or analyse a recording. Other settings make a study's result anew."""
    from hrecg_daemon.assembly.comparison import Side
    from hrecg_daemon.studies import outputs
    from hrecg_daemon.studies.names import RESULT
    from hrecg_daemon.studies.result_folder import ResultFolder, holds_result

    folder = path.parent if path.name == RESULT else path
    if not holds_result(folder):
        is_json = path.suffix == ".json"
        result = outputs.read_result(path) if is_json else job.run(path, None).result
        return _Visit(result, Side(name=str(path), origin=result.origin), result.warnings)
    stored = ResultFolder(folder)
    if stored.study and (job.choices or job.whole or not (folder / RESULT).exists()):
        outcome = job.run(folder, None)
        result = outcome.result
        warnings = result.warnings
        phases = outcome.phases
    else:
        result = stored.result
        warnings = stored.problems
        phases = stored.phases
    if len(phases) > 1:
        warnings = [*warnings, _FIRST_PHASE_ONLY]
    started = stored.started.isoformat(timespec="seconds") if stored.started else None
    side = Side(
        name=stored.name,
        subject=stored.details.subject,
        visit=stored.details.visit,
        started=started or stored.source.recorded,
        origin=result.origin,
        review=stored.review.decision,
    )
    return _Visit(result, side, warnings)


def _show(compared: "Comparison", results: "list[Result]", details: bool) -> None:
    """Print whose the two results are, the warnings, and the tables of changes."""
    from hrecg_daemon.cli.display import console, table
    from hrecg_daemon.report import wording
    from hrecg_daemon.report.wording import FINAL_NOISE, MEASURES, ORIGINS, figure

    titles = {name: f"{title}, {unit}" for name, (title, unit) in MEASURES.items()}
    titles["noise_uv"] = f"{FINAL_NOISE}, µV"
    judgement = {True: "more than noise explains", False: "within the noise", None: ""}
    out = console()
    for label, side, result in zip("AB", compared.studies, results, strict=True):
        about = [
            f"subject {side.subject or 'not given'}",
            f"visit {side.visit}" if side.visit else None,
            side.started,
            ORIGINS[side.origin],
        ]
        out.print(f"{label}: {side.name}; {'; '.join(filter(None, about))}", style="bold")
        late = result.late_potentials
        out.print(f"   {wording.headline(late)}.")
        if details:
            out.print(f"   {wording.which_measures(late)}")
    for warning in compared.warnings:
        out.print(f"Warning: {warning}", style="yellow")
    out.print()
    for heading, changes in (
        ("Late potentials", compared.late_potentials),
        ("Fixed end point", compared.fixed_endpoint),
    ):
        rows = []
        for name, change in changes.items():
            digits = 2 if name == "noise_uv" else 1
            rows.append(
                [
                    titles[name],
                    figure(change.a, digits),
                    figure(change.b, digits),
                    "-" if change.change is None else f"{change.change:+.{digits}f}",
                    "" if change.uncertainty is None else f"up to {change.uncertainty:.1f}",
                    judgement[change.beyond_uncertainty],
                ]
            )
        out.print(table([heading, "A", "B", "Change", "Noise explains (90%)", ""], rows), "")
    out.print("Placing the electrodes anew changes the measures too, and is not allowed for.")
    if compared.hf_qrs is not None:
        _show_high_frequency(compared.hf_qrs)


def _show_high_frequency(high: "HfComparison") -> None:
    """Print each lead's change, and then the pooled figures beside the normal variation."""
    from hrecg_daemon.cli.display import console, table
    from hrecg_daemon.report.wording import HF_QRS, RAZ_GRADES, RAZ_MEANING, figure

    leads = [
        [
            name,
            *(figure(uv, 2) for uv in lead.rms_uv),
            figure(lead.rms_error_pct),
            figure(lead.kurtosis_error_pct),
            *(RAZ_GRADES[grade] if grade else "–" for grade in lead.raz),
        ]
        for name, lead in high.leads.items()
    ]
    header = [HF_QRS, "A, µV", "B, µV", "RMS differs, %", "Kurtosis differs, %"]
    header += ["Zone in A", "Zone in B"]
    console().print("", table(header, leads), RAZ_MEANING)
    # Each of these fields has a figure for each group of leads, or for each grade of zone.
    titles = {
        "rms_error_pct": "RMS differs, {key} leads, %",
        "kurtosis_error_pct": "Kurtosis differs, {key} leads, %",
        "raz_concordance": "Zone {key} or more: concordance, of {leads} leads",
    }
    summary = []
    for field, title in titles.items():
        for key, value in getattr(high, field).items():
            label = title.format(key=RAZ_GRADES.get(key, key), leads=high.raz_leads)
            row = [label, f"{round(value, 1):g}"]
            for normal in high.normal.values():
                mean, deviation = getattr(normal, field)[key]
                row.append(f"{mean:.1f} ± {deviation:.1f}")
            summary.append(row)
    console().print("", table(["", "A to B", "Normal in a month", "Normal in a year"], summary), "")
