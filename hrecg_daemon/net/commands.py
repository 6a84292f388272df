"""The control requests, who may make each, and the replies that have some structure."""

from enum import StrEnum
from typing import Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, ValidationError

from hrecg_daemon.errors import InputError
from hrecg_daemon.net.messages import Average, Status, StudyResult, unpack
from hrecg_daemon.result import Record

MAX_REQUEST_BYTES = 64 * 1024
MAX_RESEND_FRAMES = 10_000
_StudyId = Annotated[str, Field(min_length=1, max_length=255)]


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"


class Request(Record):
    # A misspelt `subject` must not start a nameless study.
    model_config = ConfigDict(extra="forbid", strict=True)

    command: ClassVar[str]
    changes: ClassVar[bool] = False
    """Only an operator may ask it, and it is logged."""
    slow: ClassVar[bool] = False
    """Its reply waits for the disk."""
    v: Literal[1] = 1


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


class Start(Request):
    command, changes = "start", True
    subject: str | None = Field(None, max_length=128)


class Stop(Request):
    command, changes = "stop", True


class Note(Request):
    command, changes = "note", True
    text: str = Field(min_length=1, max_length=2000)


class NewTemplate(Request):
    command, changes = "new_template", True


class ListStudies(Request):
    command, slow = "studies", True
    limit: int = Field(100, ge=1, le=1000)
    skip: int = Field(0, ge=0)


class GetResult(Request):
    command, slow = "result", True
    study: _StudyId


class GetReport(Request):
    command, slow = "report", True
    study: _StudyId


class Measure(Request):
    command, slow = "measure", True
    study: _StudyId
    onset_ms: float
    offset_ms: float


class SetMarkers(Measure):
    command, changes = "set_markers", True


COMMANDS: dict[str, type[Request]] = {
    kind.command: kind
    for kind in (
        *(WhoAmI, GetStatus, GetSnapshot, Resend, Start, Stop, Note, NewTemplate),
        *(ListStudies, GetResult, GetReport, Measure, SetMarkers),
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


def make_request(kind: type[Request], arguments: dict[str, Any]) -> Request:
    try:
        return kind.model_validate(arguments)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))[:40]
        takes = ", ".join(name for name in kind.model_fields if name != "v") or "no arguments"
        raise InputError(f"{key}: {problem['msg']}. `{kind.command}` takes {takes}.") from None


class Identity(Record):
    """Who the daemon takes a client for."""

    name: str
    role: Role


class Snapshot(Record):
    """The latest messages, each None until there is one."""

    status: Status | None
    average: Average | None
    result: StudyResult | None


class Findings(Record):
    """A study's result, with any markers set by hand, and its curves."""

    result: StudyResult
    average: Average | None
    """None if no beat was accepted."""


class StudySummary(Record):
    id: str
    subject: str | None
    started: str | None
    """ISO 8601, UTC."""
    duration_s: float
    state: str
    verdict: str | None
    report: bool
    """Its PDF has been drawn."""
