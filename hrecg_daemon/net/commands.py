"""The control requests, who may make each, and the replies that have some structure."""

from enum import StrEnum
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import ConfigDict, Field, ValidationError, field_validator

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Preview
from hrecg_daemon.model.record import Record
from hrecg_daemon.net.messages import (
    Average,
    PhaseAverage,
    SeriesRows,
    Status,
    StudyResult,
    row_message,
    unpack,
)
from hrecg_daemon.settings.study import Details, Name, in_words, spaced
from hrecg_daemon.studies.event_log import Note as LoggedNote
from hrecg_daemon.studies.journal import MAX_COMMENT, QRS, Decision
from hrecg_daemon.studies.listing import Listing

MAX_REQUEST_BYTES = 64 * 1024
MAX_RESEND_FRAMES = 10_000
MAX_READ_BYTES = 1 << 20
_Analysis = Annotated[str, Field(max_length=128)]


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"


class Request(Record):
    # A misspelt `subject` must not start a nameless study.
    model_config = ConfigDict(extra="forbid", strict=True)

    command: ClassVar[str]
    changes: ClassVar[bool] = False
    """Whether the request changes something. Then only an operator may ask it, and it is logged."""
    copies: ClassVar[bool] = False
    """Whether the request gives out a study's own files, so that only an operator may ask it."""
    slow: ClassVar[bool] = False
    """Whether the reply waits for the disk."""
    v: Literal[1] = 1


_Asked = TypeVar("_Asked", bound=Request)


class WhoAmI(Request):
    command = "whoami"


class GetStatus(Request):
    command = "status"


class GetSnapshot(Request):
    command = "snapshot"


class Resend(Request):
    command = "resend"
    first_index: int = Field(ge=0)
    count: int = Field(ge=1, le=MAX_RESEND_FRAMES)
    topic: Literal["samples", "raw"] = "samples"


class Start(Details, Request):
    model_config = Request.model_config
    command, changes = "start", True


class OfLiveStudy(Request):
    changes = True
    study: str | None = Field(None, max_length=255)
    """If it is given, the request is refused unless this is the study under way."""


class Stop(OfLiveStudy):
    command = "stop"


class Note(OfLiveStudy):
    command = "note"
    text: str = Field(max_length=2000)

    @field_validator("text")
    @classmethod
    def _not_blank(cls, text: str) -> str:
        if not spaced(text):
            raise ValueError("it must not be blank")
        return spaced(text)


class NewTemplate(OfLiveStudy):
    command = "new_template"


class BeginPhase(OfLiveStudy):
    command = "phase"
    name: str = Field(max_length=200)


class MeasureImpedance(Request):
    command, changes = "impedance", True
    wires: bool = False
    """The wires are joined: store the measurement, to be taken from later ones."""


class ListStudies(Request):
    command, slow = "studies", True
    limit: int = Field(100, ge=1, le=1000)
    skip: int = Field(0, ge=0)


class OfStudy(Request):
    slow = True
    study: str = Field(min_length=1, max_length=255)


class GetResult(OfStudy):
    command = "result"
    row: int | None = Field(None, ge=1)
    """One of a series' averages, in place of the study's own."""
    series: _Analysis | None = None
    """Whose row it is, if not the trend's."""


class GetReport(OfStudy):
    command = "report"


class GetNotes(OfStudy):
    command = "notes"


class Measure(OfStudy):
    command = "measure"
    onset_ms: float
    offset_ms: float
    analysis: _Analysis = QRS


class Revision(OfStudy):
    """A change to a stored study, which its journal keeps."""

    changes = True
    by: Name | None = None
    """The person who asks. A unit adds the name of their key."""
    digest: str | None = Field(None, max_length=64)
    """The digest of the `result` reply that they saw.

    If the study has changed since, the request is refused.
    """
    revision: int | None = Field(None, ge=0, le=10**9)
    """The reading room took this before there was a digest."""


class SetMarkers(Revision, Measure):
    command = "set_markers"


class ClearMarkers(Revision):
    command = "clear_markers"
    analysis: _Analysis = QRS


class Edit(Details, Revision):
    """A correction of a study's details.

    A detail that is left out stays as it is, and one that is None is cleared.
    """

    model_config = Request.model_config
    command = "edit"


class Review(Revision):
    """A reviewer's decision on a study.

    Any markers that come with it are stored, and the review is of the figures that they give.
    """

    command = "review"
    decision: Decision
    comment: str = Field("", max_length=MAX_COMMENT)
    onset_ms: float | None = None
    offset_ms: float | None = None
    analysis: _Analysis = QRS


class GetOutputs(OfStudy):
    command = "outputs"


class GetInventory(Request):
    command, slow, copies = "inventory", True, True
    after: str = Field("", max_length=255)
    limit: int = Field(500, ge=1, le=1000)


class ReadFile(OfStudy):
    command, copies = "read", True
    name: str = Field(max_length=255)
    offset: int = Field(0, ge=0)
    count: int = Field(MAX_READ_BYTES, ge=1, le=MAX_READ_BYTES)


class GetJournal(OfStudy):
    command, copies = "journal", True


COMMANDS: dict[str, type[Request]] = {
    kind.command: kind
    for kind in (
        *(WhoAmI, GetStatus, GetSnapshot, Resend, Start, Stop, Note, NewTemplate),
        *(BeginPhase, MeasureImpedance),
        *(ListStudies, GetResult, GetReport, GetNotes, Measure, SetMarkers, ClearMarkers, Edit),
        *(Review, GetOutputs, GetInventory, ReadFile, GetJournal),
    )
}


def parse_request(data: bytes) -> Request:
    """A valid request, or an InputError that says what is wrong."""
    if len(data) > MAX_REQUEST_BYTES:
        raise InputError(f"The request has {len(data)} bytes; the limit is {MAX_REQUEST_BYTES}.")
    try:
        arguments = unpack(data)
    except ValueError as error:
        raise InputError(
            f'The request is {error}. Send one like {{"command": "status"}}.'
        ) from None
    name = arguments.pop("command", None)
    if not isinstance(name, str) or name not in COMMANDS:
        what = f"Unknown command {name[:40]!r}" if isinstance(name, str) else 'No "command" given'
        raise InputError(f"{what}. The commands are: {', '.join(COMMANDS)}.")
    return make_request(COMMANDS[name], arguments)


def make_request(kind: type[_Asked], arguments: dict[str, Any]) -> _Asked:
    try:
        return kind.model_validate(arguments)
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["type"] not in ("missing", "extra_forbidden", "invalid_key"):
            raise InputError(in_words(error)) from None
        key = ".".join(map(str, problem["loc"]))[:40]
        takes = ", ".join(name for name in kind.model_fields if name != "v") or "no arguments"
        raise InputError(f"{key}: {problem['msg']}. `{kind.command}` takes {takes}.") from None


class Identity(Record):
    """Who the daemon takes a client for."""

    name: str
    role: Role


class Snapshot(SeriesRows):
    """The latest messages, each None until there is one."""

    status: Status | None
    average: Average | None
    result: StudyResult | None
    phase_average: PhaseAverage | None = None
    current: bool = False
    """All but `status` are of the study under way, and so of the live signal."""


StudyNote = LoggedNote
StudySummary = Listing


class Holding(Record):
    """As much of a study as a sync needs, to tell whether it has it all."""

    id: str
    seal: str | None = None
    """The SHA-256 of its list of checksums; None until it is finished."""
    last_change: str | None = None
    """The ID of its journal's last line."""
    problem: str | None = None


class Findings(SeriesRows):
    """A study's result, with any markers set by hand, and its curves."""

    result: StudyResult
    average: Average | None
    """None if no beat was accepted."""
    summary: StudySummary | None = None
    digest: str | None = None
    """The digest to name in a change, which is then refused if someone else's came first."""

    @classmethod
    def of(cls, outcome: Outcome, study_id: str, details: Details) -> Self:
        from hrecg_daemon.analysis.stored import curves

        result, average = outcome.result, None
        if outcome.average is not None:
            preview = Preview(result.beats.accepted, curves(result, outcome.average), dict(result))
            average = Average.of(preview, study_id, final=True)
        whose: dict[str, Any] = {
            "study": study_id,
            "subject": details.subject,
            "visit": details.visit,
        }
        rows: dict[str, Any] = {
            name: [row_message(name, row, study_id) for row in table.rows]
            for name, table in outcome.series.items()
        }
        return cls(
            **rows,
            result=StudyResult(**dict(result), **whose),
            average=average,
        )
