"""What a page may ask of the reading room. Where a unit has the command, it means the same."""

from pydantic import Field

from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import OfStudy, Request
from hrecg_daemon.settings.study import Name

LONGEST_STRIP_S = 60


class Reader(Request):
    """The name of who asks, which any request may carry. It is no command of its own."""

    command = "by"
    by: Name | None = None


class ListStudies(Request):
    command = "studies"
    limit: int | None = Field(None, ge=1, le=10**6)
    """Only so many, newest first, for a first screen that does not wait for the rest."""


class Check(OfStudy):
    """Asks whether a study's files are intact. It is slow, and so no part of `result`."""

    command = "check"


class GetEcg(OfStudy):
    command = "ecg"
    start_s: float = Field(ge=0, le=10**7)
    seconds: float = Field(gt=0, le=LONGEST_STRIP_S)


_SHARED = ("result", "notes", "measure", "set_markers", "clear_markers", "edit", "review")
COMMANDS: dict[str, type[Request]] = {name: commands.COMMANDS[name] for name in _SHARED}
COMMANDS |= {kind.command: kind for kind in (ListStudies, Check, GetEcg)}
