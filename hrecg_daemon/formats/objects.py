"""An MNE `Raw` or a wfdb `Record`, known by its attributes, so that we need neither package."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from hrecg_daemon.formats.edf.status import with_status
from hrecg_daemon.formats.reading.bad_stretches import with_annotations
from hrecg_daemon.formats.reading.filters import harmful, stated_in
from hrecg_daemon.formats.reading.labels import is_ecg
from hrecg_daemon.formats.reading.recording import InMemory
from hrecg_daemon.formats.reading.signal_file import (
    Annotated,
    Channel,
    Piece,
    SignalFile,
    float_piece,
)
from hrecg_daemon.formats.reading.stated import stated, stated_in_comments
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.raw import PIECE_FRAMES

_MNE_VOLTS = 107


def in_memory(source: Any) -> InMemory:
    if hasattr(source, "get_data") and hasattr(source, "first_time"):
        return _mne_raw(source)
    if hasattr(source, "p_signal"):
        return _wfdb_record(source)
    raise InputError(
        f"A {type(source).__name__} cannot be analysed. Give a path, an MNE Raw or a wfdb Record; "
        "an array goes to `analyze_samples`."
    )


def _mne_raw(raw: Any) -> InMemory:
    """A stretch that is annotated as bad is lost frames, as MNE itself leaves it out."""
    info, frames = raw.info, int(raw.n_times)
    rate_hz = float(info["sfreq"])
    # Where there has been no low-pass, MNE gives half the rate.
    low_pass_hz = info["lowpass"] if info["lowpass"] < 0.499 * rate_hz else 0
    filters = harmful(low_pass_hz=low_pass_hz, high_pass_hz=info["highpass"])
    channels = [
        Channel(c["ch_name"], rate_hz, "V" if c["unit"] == _MNE_VOLTS else None, filters=filters)
        for c in info["chs"]
    ]

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        for start in range(first, frames, PIECE_FRAMES):
            stop = min(start + PIECE_FRAMES, frames)
            volts = raw.get_data(list(picked), start, stop, verbose="error")
            yield float_piece(np.array(volts.T, np.float64))

    annotations = [
        Annotated(
            SourceNote(
                float(note["onset"] - raw.first_time),
                str(note["description"]),
                float(note["duration"]),
            ),
            note.get("ch_names", ()),
        )
        for note in raw.annotations
    ]
    subject = info["subject_info"] or {}
    sex, born = {1: "male", 2: "female"}.get(subject.get("sex", 0)), subject.get("birthday")
    recorded = info["meas_date"] and info["meas_date"].replace(tzinfo=None)
    facts = stated(sex, recorded, born=datetime(*born) if isinstance(born, tuple) else born)
    bad = ", ".join(filter(is_ecg, info["bads"]))
    warnings = [f"Marked as bad in MNE, and not left out for that: {bad}."] * bool(bad)
    file = SignalFile(channels, frames / rate_hz, read, warnings, stated=facts)
    file = with_status(with_annotations(file, lambda: annotations))
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    typed = [name for name, kind in kinds if kind == "ecg"]
    name = Path(raw.filenames[0] or "raw").stem
    return InMemory(name, "MNE Raw", file, None if any(map(is_ecg, typed)) else typed)


def _wfdb_record(record: Any) -> InMemory:
    expanded = record.e_p_signal is not None or record.e_d_signal is not None
    held = record.e_p_signal if expanded else record.p_signal
    if held is None and not expanded and record.d_signal is None:
        raise InputError("This wfdb Record holds no samples. Read it with `wfdb.rdrecord`.")
    held = record.dac(expanded=expanded) if held is None else held
    signals = held if expanded else np.asarray(held).T
    count, comments = len(signals), record.comments or []
    filters = stated_in("\n".join(comments))
    channels = [
        Channel(label or f"signal {n}", float(record.fs * per_frame), unit, filters=filters)
        for n, label, unit, per_frame in zip(
            range(1, count + 1),
            record.sig_name or [None] * count,
            record.units or [None] * count,
            record.samps_per_frame if expanded else [1] * count,
            strict=True,
        )
    ]

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        for start in range(first, len(signals[picked[0]]), PIECE_FRAMES):
            columns = [signals[index][start : start + PIECE_FRAMES] for index in picked]
            yield float_piece(np.stack(columns, axis=1, dtype=np.float64))

    recorded = record.base_date
    if recorded and record.base_time:
        recorded = datetime.combine(recorded, record.base_time.replace(microsecond=0))
    duration_s = len(signals[0]) / channels[0].rate_hz
    file = SignalFile(channels, duration_s, read, stated=stated_in_comments(comments, recorded))
    return InMemory(record.record_name or "record", "wfdb Record", file)
