"""A few seconds of a stored result's raw ECG, with what became of each beat."""

import csv
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hrecg_daemon.model.blocks import runs
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.names import BEATS
from hrecg_daemon.studies.result_folder import ResultFolder


class _Beat(NamedTuple):
    time_s: float
    reason: str
    """Why it was rejected, or "" if it was accepted."""


def read_strip(study: ResultFolder, start_s: float, seconds: float) -> dict[str, Any]:
    """Read a strip as a `samples` message whose frames count from its first, with its beats."""
    from hrecg_daemon.pipeline.reopening import reopen

    recording = reopen(study)
    info = recording.info
    source = study.source
    result = study.result
    # Only the stretch that was analysed is shown. These are its first frame and its end.
    begin = round((source.from_s or 0) * info.rate_hz)
    end = round(source.to_s * info.rate_hz) if source.to_s else recording.frames
    if recording.estimated and result.ended_by == "end_of_signal":
        # A text file's length is only estimated, but its result has counted the frames.
        end = round((result.from_s or 0) * info.rate_hz) + result.frames.total
    # A strip that would reach beyond the stretch is moved into it, and shortened if need be.
    count = max(min(math.ceil(seconds * info.rate_hz), end - begin), 0)
    first = max(min(round(start_s * info.rate_hz), end - count), begin)
    uv = np.zeros((count, len(info.leads)), "<f4")
    lost = np.ones(count, bool)
    for block in recording.blocks(first):
        wanted = block.part(0, first + count - block.first_index, info.rate_hz)
        place = slice(wanted.first_index - first, wanted.end_index - first)
        uv[place] = wanted.counts * np.array(info.uv_per_count)
        lost[place] = wanted.lost
        if block.end_index >= first + count:
            break
    if not lost.all():
        uv -= np.median(uv[~lost], axis=0)  # Remove the electrodes' offset, but filter nothing.

    beats = _read_beats(study.folder / BEATS)
    placed = ((beat.time_s * info.rate_hz - first, beat.reason) for beat in beats)
    return {
        "start_s": first / info.rate_hz,
        "duration_s": end / info.rate_hz,
        "samples": {
            "first_index": 0,
            "count": count,
            "rate_hz": info.rate_hz,
            "leads": info.leads,
            "lost": runs(lost),
            "uv": uv.tobytes(),
        },
        "beats": [
            {"index": index, "accepted": not reason, "reason": reason}
            for index, reason in placed
            if 0 <= index < count
        ],
        "rejected_s": [beat.time_s for beat in beats if beat.reason],
        "judged_s": beats[-1].time_s if beats else 0,
    }


def _read_beats(path: Path) -> list[_Beat]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            beats = [_Beat(float(row["time_s"]), row["reason"]) for row in csv.DictReader(file)]
        # The reason is None in a line that was cut short.
        if all(math.isfinite(beat.time_s) and beat.reason is not None for beat in beats):
            return beats
    except (FileNotFoundError, ValueError, KeyError, TypeError, csv.Error):
        pass
    raise InputError(f"Its {BEATS} is missing or damaged, so the beats cannot be marked.")
