"""An MNE `Raw` or a wfdb `Record`, known by its attributes, so that we need neither package."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from hrecg_daemon.formats.reading.filters import stated_in
from hrecg_daemon.formats.reading.recording import InMemory
from hrecg_daemon.formats.reading.signal_file import (
    MIN_RATE_HZ,
    Channel,
    Piece,
    SignalFile,
    float_piece,
)
from hrecg_daemon.formats.reading.stated import stated_in_comments
from hrecg_daemon.formats.through_mne.raw import signal_file_of
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.raw import PIECE_FRAMES


def in_memory(source: Any) -> InMemory:
    """Take another library's recording in place of a path."""
    if hasattr(source, "get_data") and hasattr(source, "first_time"):
        return InMemory(Path(source.filenames[0] or "raw").stem, "MNE Raw", signal_file_of(source))
    if hasattr(source, "p_signal"):
        return _wfdb_record(source)
    raise InputError(
        f"A {type(source).__name__} cannot be analysed. Give a path, an MNE Raw or a wfdb Record; "
        "an array goes to `analyze_samples`."
    )


def _wfdb_record(record: Any) -> InMemory:
    expanded = record.e_p_signal is not None or record.e_d_signal is not None
    held = record.e_p_signal if expanded else record.p_signal
    if held is None and not expanded and record.d_signal is None:
        raise InputError("This wfdb Record holds no samples. Read it with `wfdb.rdrecord`.")
    held = record.dac(expanded=expanded) if held is None else held
    signals = held if expanded else np.asarray(held).T
    count, comments = len(signals), record.comments or []
    filters = stated_in("\n".join(comments))
    labels = record.sig_name or [None] * count
    units = record.units or [None] * count
    channels = []
    for index, per_frame in enumerate(record.samps_per_frame or [1] * count):
        label = labels[index] or f"signal {index + 1}"
        rate_hz = float(record.fs * (per_frame if expanded else 1))
        averaged = None if expanded or (per_frame or 1) == 1 else _averaged(record.fs, per_frame)
        if averaged and rate_hz < MIN_RATE_HZ:
            raise InputError(averaged)
        channels.append(Channel(label, rate_hz, units[index], filters=filters, caution=averaged))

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


def _averaged(rate_hz: float, per_frame: int) -> str:
    return (
        f"wfdb has averaged this Record's signal from {rate_hz * per_frame:g} Hz down to "
        f"{rate_hz:g} Hz. Give its path instead, or read it with `smooth_frames=False`."
    )
