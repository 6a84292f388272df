"""Opens the phases and trend rows of earlier releases, which stored only part of each result.

What holds for the whole recording is in the folder's main result. What held only for the row's
own stretch, and was not stored, is marked as not recorded: another stretch cannot speak for it.
The exception is a study's lost frames, which are counted from its event log.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.result import Ending, FrameCounts, FrameTotal
from hrecg_daemon.studies.event_log import EVENTS, count_missing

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
_NEVER_STORED = ("mains", "quality", "warnings")
"""The fields that an earlier release's row lacks.

Its warnings are only those of the analyses, with none about its signal or beats.
"""
_UNMEASURED: dict[str, Any] = {
    "noise_uv": None,
    "mains_uv": None,
    "mains_hz": None,
    "wander_uv": None,
    "offset_mv": None,
    "advice": [],
}
"""A lead's quality, in the form that every release gives where it has no figures."""


def is_partial(stored: Mapping[str, Any]) -> bool:
    return "settings" not in stored


def whole_result(
    folder: Path, stored: Mapping[str, Any], row: Mapping[str, Any], main: Result, *, followed: bool
) -> Result:
    """Make a `Result` of a row's stored fields. `followed` says that another phase came next."""
    ended_by = _ending(stored, row, main, followed=followed)
    frames = _frames(folder, row, main.sample_rate_hz)
    not_recorded = list(_NEVER_STORED)
    if frames.lost is None:
        not_recorded.append("frames.lost")
    if "prefiltering" not in stored:
        not_recorded.append("prefiltering")
    if ended_by is None:
        not_recorded.append("ended_by")
    return Result.model_validate(
        {
            **{name: getattr(main, name) for name in _OF_THE_RECORDING},
            **stored,
            "frames": frames,
            "quality": dict.fromkeys(main.quality, _UNMEASURED),
            "ended_by": ended_by,
            "from_s": row["start_s"],
            "to_s": row["end_s"],
            "not_recorded": not_recorded,
        }
    )


def _frames(folder: Path, row: Mapping[str, Any], rate_hz: float) -> FrameCounts | FrameTotal:
    """Count the frames between a row's start and end. Only a study has a log of its losses."""
    stretch = range(round(row["start_s"] * rate_hz), round(row["end_s"] * rate_hz))
    if not (folder / EVENTS).is_file():
        return FrameTotal(total=len(stretch))
    return FrameCounts(total=len(stretch), lost=count_missing(folder, stretch))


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
