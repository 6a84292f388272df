"""`hrecg compare`: two visits side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

_HELP = "A study's folder or ID, `latest`, a folder from `analyze --out`, or a recording."
_FIRST_PHASE_ONLY = "Only its first phase is compared. `hrecg table --per-phase` gives them all."


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg compare 20260301-091500-4f2a1 latest",
            "hrecg compare results/march results/june",
            "hrecg compare ptbdb/s0291lre ptbdb/s0292lre --profile 12-lead",
        )
    )(compare)


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=_HELP)],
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
    (a, side_a, warnings_a), (b, side_b, warnings_b) = (_read(path, job) for path in paths)
    compared = comparison.compare(a, b, (side_a, side_b))
    if not (as_json or details):
        warnings_a, warnings_b = _in_short(a, warnings_a), _in_short(b, warnings_b)
    warnings = [
        *compared.warnings,
        *(f"A: {warning}" for warning in warnings_a),
        *(f"B: {warning}" for warning in warnings_b),
    ]
    compared = compared.model_copy(update={"warnings": warnings})
    if as_json:
        print_json(compared.to_dict())
    else:
        _show(compared, [a, b], details)


def _in_short(result: "Result", warnings: list[str]) -> list[str]:
    """What weakens a result's verdict, and its warnings without advice for the bedside."""
    from hrecg_daemon.report.cautions import cautions_from
    from hrecg_daemon.report.conclusion import weaknesses

    return [*weaknesses(result.late_potentials), *cautions_from(warnings)]


def _path(name: str, data_dir: Path | None, config: Path | None) -> Path:
    """Find what a name means: a study, unless a file has it and no --data-dir says otherwise."""
    path = Path(name)
    here = path.exists() or Path(f"{name}.hea").exists()  # A WFDB record goes without its suffix.
    if path.name != name or path.suffix or (here and data_dir is None):
        return path
    return find_folder(name, data_dir, config)


def _read(path: Path, job: "AnalysisJob") -> "tuple[Result, Side, list[str]]":
    """Give the stored result or else a new one, whose it is, and warnings not shown elsewhere."""
    from hrecg_daemon.assembly.comparison import Side
    from hrecg_daemon.studies import outputs
    from hrecg_daemon.studies.names import RESULT
    from hrecg_daemon.studies.result_folder import ResultFolder, holds_result

    folder = path.parent if path.name == RESULT else path
    if not holds_result(folder):
        is_json = path.suffix == ".json"
        result = outputs.read_result(path) if is_json else job.run(path, None).result
        return result, Side(name=str(path), origin=result.origin), result.warnings
    stored = ResultFolder(folder)
    if stored.study and (job.choices or job.whole or not (folder / RESULT).exists()):
        outcome = job.run(folder, None)
        result, warnings, phases = outcome.result, outcome.result.warnings, outcome.phases
    else:
        result, warnings, phases = stored.result, stored.problems, stored.phases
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
    return result, side, warnings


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
        about = [f"subject {side.subject or 'not given'}", side.visit and f"visit {side.visit}"]
        about += [side.started, ORIGINS[side.origin]]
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
    titles = {
        "rms_error_pct": "RMS differs, {} leads, %",
        "kurtosis_error_pct": "Kurtosis differs, {} leads, %",
        "raz_concordance": f"Zone {{}} or more: concordance, of {high.raz_leads} leads",
    }
    summary = [
        [title.format(RAZ_GRADES.get(key, key)), f"{round(value, 1):g}"]
        + [
            "{:.1f} ± {:.1f}".format(*getattr(normal, field)[key])
            for normal in high.normal.values()
        ]
        for field, title in titles.items()
        for key, value in getattr(high, field).items()
    ]
    console().print("", table(["", "A to B", "Normal in a month", "Normal in a year"], summary), "")
