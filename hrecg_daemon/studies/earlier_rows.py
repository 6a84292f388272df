"""Opens the phases and trend rows of earlier releases, which stored only part of each result.

What holds for the whole recording is in the folder's main result. What held only for the row's
own stretch, and was not stored, is marked as not recorded: another stretch cannot speak for it.
"""

from collections.abc import Mapping
from typing import Any

from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.result import Ending

_OF_THE_RECORDING = (
    "format",
    "origin",
    "sample_rate_hz",
    "original_rate_hz",
    "leads",
    "file",
    "stream",
    "impedance",
    "droop_corrected",
    "corrected_corner_hz",
    "standard",
    "settings",
    "software_version",
)
_NEVER_STORED = ("frames", "mains", "quality", "warnings")
"""The fields that an earlier release's row lacks.

Its warnings are only those of the analyses, with none about its signal or beats.
"""


def is_partial(stored: Mapping[str, Any]) -> bool:
    return "settings" not in stored


def whole_result(
    stored: Mapping[str, Any], row: Mapping[str, Any], main: Result, *, followed: bool
) -> Result:
    """Make a `Result` of a row's stored fields. `followed` says that another phase came next."""
    ended_by = _ending(stored, row, main, followed=followed)
    not_recorded = list(_NEVER_STORED)
    if "prefiltering" not in stored:
        not_recorded.append("prefiltering")
    if ended_by is None:
        not_recorded.append("ended_by")
    return Result.model_validate(
        {
            **{name: getattr(main, name) for name in _OF_THE_RECORDING},
            **stored,
            "frames": None,
            "ended_by": ended_by,
            "from_s": row["start_s"],
            "to_s": row["end_s"],
            "not_recorded": not_recorded,
        }
    )


def _ending(
    stored: Mapping[str, Any], row: Mapping[str, Any], main: Result, *, followed: bool
) -> Ending | None:
    """Work out why a row ended. Any trend row that was cut short said `end_of_signal`."""
    stopped: Ending = stored["stopped"]
    if stopped != "end_of_signal":
        return stopped
    if "phase" not in row:
        return None
    if followed:
        return "next_phase"
    return "end_of_signal" if main.to_s is None else "end_of_stretch"
