"""Finding lost samples from real LSL time stamps, which are first tried intact."""

import math
import os
from pathlib import Path

import numpy as np

from benchmarks.table import print_table
from benchmarks.validation.records import MissingRecordError
from hrecg_daemon.formats.reading.signal_file import Channel
from hrecg_daemon.model.blocks import Block, Floats, runs
from hrecg_daemon.sources.lsl.description import Description
from hrecg_daemon.sources.lsl.framing import Framer
from hrecg_daemon.sources.lsl.opening import Opening
from hrecg_daemon.sources.lsl.receiver import Chunk
from hrecg_daemon.sources.lsl.understanding import Wishes

STREAMS = {"gusbamp_256hz": 256, "opensignals_1000hz": 1000, "openbci_250hz": 250}
_SIZES = (1, 2, 5, 10, 25, 50, 100, 500)
_DRAWS = 40


def real_stamps(name: str) -> Floats:
    path = Path(os.environ.get("HRECG_DATA", ""), "stamps", f"{name}.npy")
    if not path.exists():
        raise MissingRecordError(f"{path} is missing. Set HRECG_DATA (docs/validation.md).")
    return np.load(path)


def framed(
    stamps: Floats, rate_hz: float, counter: np.ndarray | None = None, chunk: int = 200
) -> tuple[list[tuple[int, int]], Framer]:
    """Pass samples through what a live stream goes through. Gives the runs of lost frames."""
    columns = [50 * np.random.default_rng(0).standard_normal(len(stamps))]
    values = np.column_stack(columns if counter is None else [*columns, counter])
    values = values.astype(np.float64 if counter is None else counter.dtype)
    channels = tuple(Channel(label, rate_hz, "uV") for label in ("ECG", "n")[: values.shape[1]])
    stream = Description("s", "", "", "", "", rate_hz, "double64", len(channels), channels)
    chunks = [
        Chunk(stream, values[at : at + chunk], stamps[at : at + chunk], 0)
        for at in range(0, len(stamps), chunk)
    ]
    opening = Opening(stream)
    for each in chunks:
        opening.add(each)
        if opening.is_enough():
            break
    framer = Framer(opening.understand(Wishes()), began_s=0)
    blocks = [block for each in chunks for block in framer.add(each.values, each.stamps)]
    return runs(Block.joined([*blocks, *framer.flush()]).lost), framer


def deletions(stamps: Floats, rate_hz: int, size: int, draws: int) -> list[tuple[int, int] | None]:
    """For each deletion, how many samples out its size and its place were, or None if unseen."""
    errors = []
    for at in np.random.default_rng(size).integers(
        rate_hz, len(stamps) - size - 3 * rate_hz, draws
    ):
        shortened = np.delete(stamps, np.s_[at : at + size])[: max(at, 10 * rate_hz) + 5 * rate_hz]
        gaps, _ = framed(shortened, rate_hz)
        total = sum(count for _, count in gaps)
        errors.append((abs(total - size), abs(gaps[0][0] - at)) if gaps else None)
    return errors


def report() -> None:
    rows = []
    for name, rate_hz in STREAMS.items():
        stamps = real_stamps(name)
        alarms, framer = framed(stamps, rate_hz)
        ms = 1000 / rate_hz
        for size in _SIZES:
            if all(errors := deletions(stamps, rate_hz, size, _DRAWS)):
                break
        size_error, place_error = np.max([error for error in errors if error], axis=0)
        claimed_ms = ms * math.ceil(round(framer.grade.smallest_loss_s * rate_hz, 6))
        figures = claimed_ms, size * ms, size_error * ms, place_error * ms
        rows.append([name, len(alarms), *(f"{figure:.0f} ms" for figure in figures)])
    header = ["Stamps", "Alarms when intact", "Smallest loss, as claimed"]
    header += [f"Smallest tried that is found {_DRAWS} of {_DRAWS}", "Size error", "Place error"]
    print_table(header, rows)
