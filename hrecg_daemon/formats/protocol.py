"""What a format declares: how it is recognised, how it is read, and how we write it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hrecg_daemon.formats.exporting.contents import Contents
from hrecg_daemon.formats.reading.signal_file import SignalFile

START_BYTES = 1024
"""How much of a file is shown to `Format.recognises`."""


@dataclass(frozen=True)
class Writer:
    """One choice of `hrecg export --format`."""

    name: str
    suffix: str
    """An `--out` that ends so implies the first writer that has it."""
    write: Callable[[Path, Contents], list[Path]]
    """Returns the files that it wrote."""
    aliases: Sequence[str] = ()
    tag: str = ""
    """Ends a file name that we choose, to tell it from another writer's with the same suffix."""


@dataclass(frozen=True)
class Format:
    name: str
    """The format's name, as messages and `hrecg info` give it."""
    suffixes: Sequence[str]
    """The files that are taken from a folder. One that is named is told by its content."""
    recognises: Callable[[Path, bytes], bool]
    """Tells whether a path is of this format, given its first bytes. A folder has none."""
    open: Callable[[Path, float | None], SignalFile]
    """Opens a path, given the user's `--rate`. Whatever is wrong is a `FormatError`."""
    writers: Sequence[Writer] = ()
    shared_suffixes: Sequence[str] = ()
    """The suffixes that other programs use too.

    Such a file is taken from a folder only if its content is recognised.
    """
