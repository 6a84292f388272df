"""`hrecg study list`, `show`, `edit` and `review`: stored studies, in a folder or on a unit."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from hrecg_daemon.cli.common import (
    AgeOption,
    ConfigOption,
    DetailsOption,
    JsonOption,
    OperatorOption,
    SexOption,
    SubjectOption,
    VisitOption,
    given_details,
    print_json,
    say,
)
from hrecg_daemon.cli.remote import ControlOption, KeysOption, connect
from hrecg_daemon.cli.study_folders import (
    ByOption,
    DataDirOption,
    OffsetOption,
    OnsetOption,
    PhaseOption,
    StoredArgument,
    StudyArgument,
    data_folder,
    find_folder,
    study_title,
)
from hrecg_daemon.model.errors import InputError

if TYPE_CHECKING:
    from hrecg_daemon.net.client import Client
    from hrecg_daemon.net.commands import StudySummary
    from hrecg_daemon.report.presentation import Presentation
    from hrecg_daemon.studies.result_folder import ResultFolder

_DETAILS = ("subject", "visit", "age", "sex", "operator")
_STUDIES_PER_REQUEST = 1000
_WIDEST = 23
"""The width of an ID with its question mark. Longer cells can be wrapped."""
_COLUMN_GAP = 3
"""The spaces between two columns of `display.table`."""


class _Shown(NamedTuple):
    """A stored study, ready to be printed."""

    document: dict[str, Any]
    """What `--json` prints."""
    presentation: "Presentation | None"
    """None if it has no result."""


def typed_details(*values: str | None) -> dict[str, Any]:
    """Check the subject, visit, age, sex and operator, in that order. Empty text becomes None."""
    from hrecg_daemon.studies.journal import checked_details

    given = given_details(**dict(zip(_DETAILS, values, strict=True)))
    return checked_details(given).model_dump(exclude_unset=True)


def list_studies(
    data_dir: DataDirOption = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the studies in the data folder, or with --control those of a daemon. Newest first."""
    from hrecg_daemon.review.answers import row_of
    from hrecg_daemon.settings.installed import where_the_service_is
    from hrecg_daemon.studies.result_folder import ResultFolder

    studies: list[StudySummary] = []
    if unit := _unit_if_named(data_dir, control, keys, config):
        while page := unit.studies(_STUDIES_PER_REQUEST, skip=len(studies)):
            studies += page
        # If a study began meanwhile, it moved the pages along, and another was listed twice.
        studies = list({study.id: study for study in studies}.values())
        place = str(control)
    else:
        data = data_folder(data_dir, config)
        if data_dir and not data.path.is_dir():
            raise InputError(f"{data.path} is not a folder. Give the --data-dir of `hrecg run`.")
        studies = [row_of(ResultFolder(study.folder)) for study in reversed(data.studies())]
        place = str(data.path)
    if as_json:
        print_json([study.to_dict() for study in studies])
    elif not studies:
        say(f"There are no studies in {place}.{where_the_service_is()}")
    else:
        _show_list(studies)


def _show_list(studies: "list[StudySummary]") -> None:
    """Print the table. An ID is for copying, so a column is left out rather than an ID broken."""
    from rich.cells import cell_len

    from hrecg_daemon.cli.display import console, table

    out = console()
    rows = [_cells(study) for study in studies]
    widths = {}
    for name in rows[0]:
        cells = [row[name] for row in rows]
        is_blank = all(cell == "-" for cell in cells)
        if name == "Late potentials" or not is_blank:
            widths[name] = min(_WIDEST, max(map(cell_len, [name, *cells])))
    for name in ("Started (UTC)", "Length", "Visit"):  # The least needed goes first.
        if sum(widths.values()) + _COLUMN_GAP * (len(widths) - 1) > out.width:
            widths.pop(name, None)
    grid = table(list(widths), ([row[name] for name in widths] for row in rows))
    grid.columns[0].no_wrap = True
    out.print(grid)
    if any(study.clock == "unsure" for study in studies):
        say("A date with a ? is unsure: the unit's clock had not been set.")
    for study in studies:
        for problem in filter(None, (study.problem, *study.remarks)):
            say(f"Study {study.id}: {problem}")


def _cells(study: "StudySummary") -> dict[str, str]:
    from hrecg_daemon.report.wording import elapsed, uncapitalized

    state = "recovered" if study.recovered and study.state == "finished" else study.state
    finding = (study.words or study.verdict or "").removeprefix("Late potentials ")
    cells = {
        "Study": f"{study.id} ?" if study.clock == "unsure" else study.id,
        "Started (UTC)": (study.started or "")[: len("2031-07-19T13:47")].replace("T", " "),
        "Subject": study.subject,
        "Visit": study.visit,
        "Origin": study.origin,
        "Length": None if study.duration_s is None else elapsed(study.duration_s),
        "State": study.review if study.review in ("accepted", "flagged") else state,
        "Late potentials": "void" if study.review == "void" else uncapitalized(finding),
    }
    return {name: cell or "-" for name, cell in cells.items()}


def show(
    study: StudyArgument = "latest",
    data_dir: DataDirOption = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    details: DetailsOption = False,
) -> None:
    """Show a stored study, and check its files. With --control, show a daemon's result for it."""
    from hrecg_daemon.studies.result_folder import ResultFolder, holds_result

    if unit := _unit_if_named(data_dir, control, keys, config):
        _show(_from_reply(unit.request("result", study=study)), as_json, details)
    elif holds_result(folder := find_folder(study, data_dir, config)):
        _show(_from_folder(ResultFolder(folder)), as_json, details)
    else:
        raise InputError(f"{folder} holds no study or result. `hrecg study list` shows them.")


def _from_folder(folder: "ResultFolder") -> _Shown:
    from hrecg_daemon.assembly.outcome import Outcome
    from hrecg_daemon.report.presenter import present
    from hrecg_daemon.review.answers import described

    document = described(folder)
    if not document["result"]:
        return _Shown(document, None)
    series = {}
    with suppress(InputError):  # The document tells of a damaged series, as its `problem`.
        series = folder.series
    return _Shown(document, present(Outcome(folder.result, None, series)))


def _from_reply(reply: dict[str, Any]) -> _Shown:
    from hrecg_daemon.assembly.outcome import Outcome
    from hrecg_daemon.assembly.result import Result
    from hrecg_daemon.report.presentation import Presentation
    from hrecg_daemon.report.presenter import present

    result = Result.model_validate(reply["result"]) if reply.get("result") else None
    document = {
        **(reply.get("summary") or {"id": reply["result"]["study"]}),
        "digest": reply.get("digest"),
        "result": result.to_dict() if result else None,
    }
    if "presentation" in reply:
        return _Shown(document, Presentation.model_validate(reply["presentation"]))
    if result is None:
        return _Shown(document, None)
    # A unit of an earlier release sends no presentation, but does tell of phases that differ.
    presentation = present(Outcome(result, None))
    others = {"other_findings": reply.get("dissent", [])}
    return _Shown(document, presentation.model_copy(update=others))


def _show(shown: _Shown, as_json: bool, details: bool) -> None:
    """Print whatever forbids using the study, then its finding, and then whose it is."""
    from hrecg_daemon.cli.display import console, show_presentation
    from hrecg_daemon.report.wording import VOID, elapsed

    study = shown.document
    if as_json:
        print_json(study)
        return
    if study.get("review") == "void":
        console().print(VOID, style="bold red")
    elif study.get("review_outdated"):
        study["review"] += ": the figures have changed since the last review"
    if study.get("checksums") and study["checksums"] != "ok":
        say(f"Warning: Its files are not as they were written ({study['checksums']}).")
    for remark in filter(None, (study.get("problem"), *study.get("remarks", ()))):
        say(f"Warning: {remark}")
    title = study_title(study["id"], study.get("subject"))
    if shown.presentation:
        show_presentation(title, shown.presentation, details=details)
    else:
        say(f"{title}: there is no result.")
    say("")
    _say_facts(study, "started", "clock", "unit", "state", "review", "ended", "checksums", "digest")
    for note in study.get("notes", []):
        say(f"Note at {elapsed(note['time_s'])}: {' '.join(str(note['text']).splitlines())}")


def edit(
    study: StoredArgument,
    subject: SubjectOption = None,
    visit: VisitOption = None,
    age: AgeOption = None,
    sex: SexOption = None,
    operator: OperatorOption = None,
    by: ByOption = None,
    data_dir: DataDirOption = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Correct a study's details, here or with --control on a unit. An empty value clears one."""
    edits = typed_details(subject, visit, age, sex, operator)
    if not edits:
        raise InputError(f"Give what is to change: {', '.join(f'--{key}' for key in _DETAILS)}.")
    unit = _unit_if_named(data_dir, control, keys, config)
    place = unit or find_folder(study, data_dir, config)
    edited = _change(place, "edit", {"study": study, "by": by, **edits}).document
    if as_json:
        print_json({key: edited[key] for key in ("id", *_DETAILS)})
    else:
        _say_facts({"study": edited["id"], **edited}, "problem")


def review(
    study: StoredArgument,
    decision: Annotated[str, typer.Argument(metavar="accepted|flagged|void|unreviewed")],
    comment: Annotated[str, typer.Option(metavar="TEXT", help="Why.")] = "",
    by: ByOption = None,
    onset_ms: OnsetOption = None,
    offset_ms: OffsetOption = None,
    phase: PhaseOption = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Change only your own reading.")
    ] = False,
    digest: Annotated[
        str | None,
        typer.Option(metavar="HEX", help="Refuse unless it is as when `study show` gave this."),
    ] = None,
    data_dir: DataDirOption = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    details: DetailsOption = False,
) -> None:
    """Accept, flag or void a result, with any markers, and show the figures that you signed."""
    from hrecg_daemon.assembly.markers import markers_key
    from hrecg_daemon.studies.journal import QRS

    if independent and control:
        raise InputError("Independent readings are grid at the desk: sync the study first.")
    if phase and onset_ms is None and offset_ms is None:
        raise InputError("--phase says whose markers are meant: give --onset-ms or --offset-ms.")
    asked = {"study": study, "decision": decision, "comment": comment, "by": by, "digest": digest}
    markers = {"onset_ms": onset_ms, "offset_ms": offset_ms, "analysis": markers_key(QRS, phase)}
    place = _unit_if_named(data_dir, control, keys, config) or find_folder(study, data_dir, config)
    _show(_change(place, "review", asked | markers, independent), as_json, details)


def _change(
    place: "Client | Path", command: str, arguments: dict[str, Any], independent: bool = False
) -> _Shown:
    """Send the same request to a folder here or to a study on a unit, and give what it is now."""
    from hrecg_daemon.net.commands import COMMANDS, Revision, make_request
    from hrecg_daemon.review.answers import carry_out
    from hrecg_daemon.review.printing import ensure_report
    from hrecg_daemon.studies.names import REPORT

    if not isinstance(place, Path):
        return _from_reply(place.request(command, **arguments))
    # A request must name a study, but here the folder is known already.
    request = make_request(COMMANDS[command], arguments | {"study": "."})
    assert isinstance(request, Revision)
    had_report = (place / REPORT).exists()
    shown = _from_folder(carry_out(place, request, request.by, independent=independent))
    if had_report and shown.presentation:
        ensure_report(place)
    return shown


def _say_facts(facts: dict[str, Any], *more: str) -> None:
    """Print a line for the study's ID, each of its details and each key in `more`, if known."""
    for key in ("study", *_DETAILS, *more):
        if facts.get(key) is not None:
            say(f"{key.capitalize():<10} {facts[key]}")


def _unit_if_named(
    data_dir: Path | None, control: str | None, keys: str | None, config: Path | None
) -> "Client | None":
    if control and data_dir:
        raise InputError("Give --data-dir to read a folder or --control to ask a daemon, not both.")
    return connect(None, control, keys, config) if control else None
