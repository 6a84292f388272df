"""An MNE `Raw` as a file of ours. It is known by its attributes, so MNE is not imported."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from hrecg_daemon.formats.edf.status import with_status
from hrecg_daemon.formats.reading.bad_stretches import is_bad, with_annotations
from hrecg_daemon.formats.reading.labels import is_ecg
from hrecg_daemon.formats.reading.signal_file import (
    Annotated,
    Channel,
    Piece,
    SignalFile,
    float_piece,
    paused,
)
from hrecg_daemon.formats.reading.stated import Stated, stated
from hrecg_daemon.formats.through_mne.brainvision import COMMENT, NEW_SEGMENT
from hrecg_daemon.formats.through_mne.filters import filters_by_channel
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.studies.raw import PIECE_FRAMES

_VOLTS = 107
"""MNE's code for that unit."""
_ANONYMIZED = datetime(2000, 1, 1)
"""Where `raw.anonymize` moves a recording's start to. It moves the day of birth as far."""


def signal_file_of(raw: Any) -> SignalFile:
    """Describe a Raw. A stretch that is annotated as bad is lost frames, as MNE leaves it out."""
    info, frames = raw.info, int(raw.n_times)
    rate_hz = float(info["sfreq"])
    channels = [
        Channel(own["ch_name"], rate_hz, "V" if own["unit"] == _VOLTS else None, filters=filters)
        for own, filters in zip(info["chs"], filters_by_channel(raw), strict=True)
    ]

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        for start in range(first, frames, PIECE_FRAMES):
            stop = min(start + PIECE_FRAMES, frames)
            volts = raw.get_data(list(picked), start, stop, verbose="error")
            yield float_piece(np.array(volts.T, np.float64))

    warnings = []
    if bad := ", ".join(filter(is_ecg, info["bads"])):
        warnings.append(f"Marked as bad in MNE, and not left out for that: {bad}.")
    every = [_annotated(annotation, raw.first_time) for annotation in raw.annotations]
    segments = [each.note for each in every if each.note.text.startswith(NEW_SEGMENT)]
    warnings += paused([note.time_s for note in segments if note.time_s > 0])
    annotations = [each for each in every if not each.note.text.startswith(NEW_SEGMENT)]

    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    typed = [name for name, kind in kinds if kind == "ecg"]
    file = SignalFile(
        channels,
        frames / rate_hz,
        read,
        warnings,
        stated=_stated(raw),
        leads=() if any(map(is_ecg, typed)) else typed,
    )
    return with_status(with_annotations(file, lambda: annotations))


def _annotated(annotation: Any, first_time_s: float) -> Annotated:
    time_s = float(annotation["onset"] - first_time_s)
    note = SourceNote(time_s, str(annotation["description"]), float(annotation["duration"]))
    # A bad stretch comes back from a BrainVision export as a comment.
    bare = replace(note, text=note.text.removeprefix(COMMENT))
    return Annotated(bare if is_bad(bare) else note, annotation.get("ch_names", ()))


def _stated(raw: Any) -> Stated:
    subject = raw.info["subject_info"] or {}
    sex = {1: "male", 2: "female"}.get(subject.get("sex", 0))
    born = subject.get("birthday")
    if isinstance(born, tuple):  # As MNE had it before its version 1.8.
        born = datetime(*born)
    if not raw.info["meas_date"]:
        return stated(sex, None)
    began = raw.info["meas_date"].replace(tzinfo=None)
    # Cropping leaves the date as it was, and moves the first sample away from it.
    recorded = (began + timedelta(seconds=float(raw.first_time))).replace(microsecond=0)
    facts = stated(sex, recorded, born=born)
    anonymized = began == _ANONYMIZED and "Anonymized" in (raw.info["description"] or "")
    return replace(facts, recorded=None) if anonymized else facts
