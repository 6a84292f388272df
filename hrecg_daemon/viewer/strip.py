"""A few seconds of a stored result's raw ECG, with what became of each beat."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

from hrecg_daemon.model.blocks import runs
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.names import BEATS
from hrecg_daemon.studies.result_folder import ResultFolder


def read_strip(study: ResultFolder, start_s: float, seconds: float) -> dict[str, Any]:
    """Read a strip as a `samples` message whose frames count from its first, with its beats."""
    from hrecg_daemon.pipeline.reopening import reopen

    recording = reopen(study)
    info, source = recording.info, study.source
    # Only the stretch that was analysed. The length of text is known only from its result.
    begin = round((source.from_s or 0) * info.rate_hz)
    end = round(source.to_s * info.rate_hz) if source.to_s else recording.frames
    result = study.result
    if recording.estimated and result.ended_by == "end_of_signal":
        end = round((result.from_s or 0) * info.rate_hz) + result.frames.total
    count = max(min(math.ceil(seconds * info.rate_hz), end - begin), 0)
    first = max(min(round(start_s * info.rate_hz), end - count), begin)
    uv, lost = np.zeros((count, len(info.leads)), "<f4"), np.ones(count, bool)
    for block in recording.blocks(first):
        part = block.part(0, first + count - block.first_index, info.rate_hz)
        place = slice(part.first_index - first, part.end_index - first)
        uv[place], lost[place] = part.counts * np.array(info.uv_per_count), part.lost
        if block.end_index >= first + count:
            break
    if not lost.all():
        uv -= np.median(uv[~lost], axis=0)  # The electrodes' offset, and no filter.

    beats = _beats(study.folder / BEATS)
    placed = ((time_s * info.rate_hz - first, reason) for time_s, reason in beats)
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
        "rejected_s": [time_s for time_s, reason in beats if reason],
        "judged_s": beats[-1][0] if beats else 0,
    }


def _beats(path: Path) -> list[tuple[float, str]]:
    """Each beat's time, and the reason if it was rejected."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            beats = [(float(row["time_s"]), row["reason"]) for row in csv.DictReader(file)]
        if all(math.isfinite(time_s) and reason is not None for time_s, reason in beats):
            return beats
    except (FileNotFoundError, ValueError, KeyError, TypeError, csv.Error):
        pass
    raise InputError(f"Its {BEATS} is missing or damaged, so the beats cannot be marked.")
