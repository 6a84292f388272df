"""Copies a study's result from a unit, as a folder like that of `analyze --out`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.net.client import Client, CommandError
from hrecg_daemon.net.commands import Findings
from hrecg_daemon.review.printing import ensure_report, keep_report
from hrecg_daemon.review.result_writer import writing_result
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import journal, outputs
from hrecg_daemon.studies.names import REPORT, RESULT, SOURCE
from hrecg_daemon.studies.ownership import Source, check_file


def fetch(unit: Client, study: str, out: Path | None) -> Path:
    """Copy a study's result and report into `out`, or else into a folder of the study's ID."""
    findings = unit.result(study)
    study = findings.result.study  # Its ID, even if it was asked for as `latest`.
    pdf = unit.report(study)
    folder = out or Path(Path(study).name)

    def is_same() -> bool:
        """Recognise a copy by release 0.1, which does not say whose it is, by its figures."""
        held = outputs.read_result(folder / RESULT)
        return bool(held.beats.accepted) and all(
            getattr(held, key) == getattr(findings.result, key)
            for key in ("frames", "beats", "quality")
        )

    if not any((folder / name).exists() for name in (RESULT, SOURCE)):
        check_file(folder / REPORT, study, lambda path: path.read_bytes() == pdf)
    try:
        sent = unit.request("outputs", study=study)
    except CommandError as error:
        if not str(error).startswith("Unknown command"):
            raise
        _from_older_unit(findings, folder, is_same)
    else:
        source = Source.model_validate(sent["source"] | {"path": None, "parent": None})
        with writing_result(folder, source, is_same, private=True) as writer:
            writer.save_copy(sent["files"], journal.parse(sent["journal"], "The unit's journal"))
    if not keep_report(folder, pdf):
        ensure_report(folder)
    return folder


def _from_older_unit(findings: Findings, folder: Path, is_same: Callable[[], bool]) -> None:
    """Save a result from the reply of a unit that is too old to send its files."""
    name = findings.result.study
    row = dict(findings.summary or {})
    dated: dict[str, Any] = {key: row.get(key) for key in ("started", "clock")}
    source = Source(identity=name, name=name, details=Details(**row), **dated)
    average = None
    if findings.average and (trace := findings.average.average):
        average = Waveform(trace.time_ms, tuple(trace.leads), trace.uv.astype(float))
    void = journal.Change(kind="review", id=f"void of {name}", review="void")
    with writing_result(folder, source, is_same, private=True) as writer:
        outputs.write_outcome(writer.stage, Outcome(Result(**dict(findings.result)), average))
        writer.save_copy({}, [void] if row.get("review") == "void" else [])
