"""Opens BrainVision and FIF files through MNE, which is the optional extra `mne`."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hrecg_daemon.formats.reading.signal_file import FormatError, Piece, SignalFile
from hrecg_daemon.formats.through_mne.brainvision import COMMENT, samples_of
from hrecg_daemon.formats.through_mne.raw import signal_file_of

_FIF_START = b"\0\0\0\x64\0\0\0\x1f"
"""A FIF file opens with the tag of its ID, and that tag's type."""


def is_fif(path: Path, start: bytes) -> bool:
    return start.startswith(_FIF_START) or path.name.lower().endswith(".fif.gz")


def open_fif(path: Path) -> SignalFile:
    return _open(path, "FIF", "read_raw_fif")


def open_brainvision(path: Path) -> SignalFile:
    if not (samples := samples_of(path)).is_file():
        raise FormatError(
            f"it is a BrainVision header, whose samples are missing. Put {samples.name} beside it."
        )
    file = _open(path, "BrainVision", "read_raw_brainvision")
    notes = [replace(note, text=note.text.removeprefix(COMMENT)) for note in file.notes()]
    return replace(file, notes=lambda: notes)


def _open(path: Path, kind: str, reader: str) -> SignalFile:
    try:
        import mne
    except ImportError:
        raise FormatError(
            f"it is a {kind} file, which is read through MNE. Run "
            "`pip install 'hrecg-daemon[mne]'`, or export it as EDF or BDF."
        ) from None
    with _damage(kind), warnings.catch_warnings(action="ignore"):
        file = signal_file_of(getattr(mne.io, reader)(path, verbose="error"))

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        with _damage(kind):
            yield from file.read(picked, first)

    return replace(file, read=read)


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged file comes out of MNE as almost any exception.
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise FormatError(
            f"MNE cannot read this {kind} file as a continuous recording ({reason}). "
            "Export it again."
        ) from None
