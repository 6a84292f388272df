"""What the reader of each format gives: channels as the file has them, before any is chosen."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.stated import Stated
from hrecg_daemon.model.blocks import Flags, Floats, SourceNote
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.studies.provenance import Provenance
from hrecg_daemon.studies.raw import PIECE_FRAMES

MIN_RATE_HZ = 250
MAX_RATE_HZ = 32_000
MAX_HOURS = 48
MAX_GAP_S = 3600
MAX_CHANNELS = 1024
MAX_NOTES = 1000
PAUSES_NAMED = 5
CODES = "converter codes"
"""The unit of a converter's raw output, which no plain `--unit uV` can describe."""
_LARGEST = 1e30

Piece = tuple[NDArray[Any], Flags]
"""Values, free to be overwritten, and which of them are missing: both [frames, chosen channels]."""


class FormatError(Exception):
    """What is wrong with a file, in words that follow its name."""


@dataclass(frozen=True)
class Channel:
    """A value stands for `(value - baseline) * scale` of the unit."""

    label: str
    rate_hz: float
    unit: str | None
    scale: float = 1.0
    baseline: float = 0
    bits: int | None = None
    """The width of its values if they are whole numbers."""
    filters: Sequence[str] = ()
    """The filters that the file declares and that spoil late potentials, from `filters.harmful`."""
    coded: bool = False
    """The file's numbers are codes, so `--unit` takes the place of the scale as well."""
    assumption: str | None = None
    """The warning, where the file does not state the size of a code and we have supplied one."""
    caution: str | None = None
    """A warning to give if it becomes a lead."""
    rails: tuple[float, float] | None = None
    """The lowest and the highest value that it can hold, where the file states them."""
    difference_of: tuple[int, int] | None = None
    """For a channel that `--leads` made, the indices of the two that it subtracts."""


@dataclass(frozen=True)
class Annotated:
    """An annotation in another program's file."""

    note: SourceNote
    channels: Collection[str] = ()
    """The labels of the channels that it is about, if it is not about all."""


@dataclass(frozen=True)
class SignalFile:
    channels: Sequence[Channel]
    duration_s: float
    read: Callable[[Sequence[int], int], Iterator[Piece]]
    """The channels with these indices, which share one rate, from this frame on."""
    warnings: list[str] = field(default_factory=list)
    provenance: Provenance | None = None
    notes: Callable[[], Iterable[SourceNote]] = tuple
    """People's comments. Like `damage`, it may read the whole file, and so waits to be asked."""
    damage: Callable[[], Iterable[str]] = tuple
    bad_stretches: Callable[[], Iterable[Annotated]] = tuple
    """The annotations that mark the signal as bad. `read` still gives those samples."""
    phases: Sequence[Phase] = ()
    stated: Stated = field(default_factory=Stated)
    estimated: bool = False
    """The true duration is known only by reading to the end."""
    dialect: str | None = None
    """The instrument's own name for it, where a format has many."""
    leads: Sequence[str] = ()
    """The channels to take if the user names none, where the file marks them as ECG by type."""


def warn(warnings: list[str], message: str) -> None:
    """Add a warning unless it is there already, since a file may be read more than once."""
    if message not in warnings:
        warnings.append(message)


def check_limits(file: SignalFile, channel: int) -> None:
    """Refuse a file that is too long, or in which that channel is too slow or too fast."""
    rate_hz = file.channels[channel].rate_hz
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise FormatError(
            f"its sample rate is {rate_hz:g} Hz. Use a recording made at {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ} Hz; late potentials need 1000 Hz or more."
        )
    if file.duration_s > MAX_HOURS * 3600:
        raise FormatError(
            f"it is too long: {file.duration_s / 3600:.0f} hours, where the limit is {MAX_HOURS}. "
            "Split it."
        )


def check_gap(gap_s: float, where: str) -> None:
    """Refuse a step back in a file's times, or too long a jump. A shorter one is lost frames."""
    if gap_s < 0:
        raise FormatError(f"time repeats or goes back at {where}. Correct it, or split the file.")
    if gap_s > MAX_GAP_S:
        raise FormatError(f"time jumps by over an hour at {where}. Correct it, or split the file.")


def lost_pieces(frames: int, channels: int) -> Iterator[Piece]:
    for done in range(0, frames, PIECE_FRAMES):
        count = min(PIECE_FRAMES, frames - done)
        yield np.zeros((count, channels), np.int32), np.ones((count, channels), np.bool_)


def skipping(frames: int, pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Skip the first `frames` frames, for a format that cannot seek, or not to the very frame."""
    for values, missing in pieces:
        if frames < len(values):
            yield values[frames:], missing[frames:]
        frames = max(frames - len(values), 0)


def frames_with(flags: Flags) -> Flags:
    """The rows that hold a set flag. Most pieces have none, and that is much the quicker test."""
    return np.asarray(flags.any(axis=1)) if flags.any() else np.zeros(len(flags), np.bool_)


def tamed(values: Floats) -> Floats:
    """Replace infinities with NaN, and limit any number so large that arithmetic would overflow."""
    wild = np.abs(values) > _LARGEST
    if wild.any():
        values[wild] = np.where(np.isinf(values[wild]), np.nan, _LARGEST)
    return values


def float_piece(values: Floats) -> Piece:
    return values, np.isnan(tamed(values))


def shortfall(stated: int, held: int) -> list[str]:
    """A warning, if a file holds fewer frames than its header states."""
    short = f"The file is short: it holds {held} of the {stated} frames that its header states."
    return [short] if held < stated else []


def paused(times_s: Sequence[float]) -> list[str]:
    """A warning, if recording was resumed at these times in a file that does not hold pauses."""
    if not times_s:
        return []
    times = ", ".join(f"{time_s:.9g} s" for time_s in times_s[:PAUSES_NAMED])
    if len(times_s) > PAUSES_NAMED:
        times += " and later"
    return [
        f"Recording was paused and resumed at {times}. The file does not hold a pause, so later "
        "times are too early by its length. To analyse one part, use --from and --to."
    ]


def interleaved(
    path: Path, start: int, dtype: str, width: int, frames: int, first: int
) -> Iterator[NDArray[Any]]:
    """[frames, width] in pieces, from a file that holds one frame after another."""
    with path.open("rb") as file:
        file.seek(start + first * width * np.dtype(dtype).itemsize)
        for done in range(first, frames, PIECE_FRAMES):
            samples = np.fromfile(file, dtype, min(PIECE_FRAMES, frames - done) * width)
            yield samples[: len(samples) // width * width].reshape(-1, width)


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with the first of these suffixes that exists, in either case."""
    spelt = (path.with_suffix(s) for suffix in suffixes for s in (suffix, suffix.upper()))
    return next(filter(Path.is_file, spelt), None)
