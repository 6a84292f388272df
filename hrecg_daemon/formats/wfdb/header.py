"""Parses a WFDB header, as header(5) of the WFDB Applications Guide lays it out.

The wfdb package is not used: it takes most of a second to import, drops the µ of µV, refuses a
file that is shorter than its header says, and treats some names as addresses to fetch.
"""

import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from hrecg_daemon.formats.reading.decoding import decode
from hrecg_daemon.formats.reading.signal_file import MAX_CHANNELS, FormatError
from hrecg_daemon.formats.reading.stated import date_of

MAX_HEADER_BYTES = 1 << 20
_DEFAULT_RATE_HZ = 250
_DEFAULT_GAIN = 200
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class Signal:
    path: Path
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    calibrated: bool
    baseline: int
    unit: str
    initial: int
    label: str


@dataclass(frozen=True)
class Header:
    rate_hz: float
    """The rate of frames, each of which may hold several samples of a signal."""
    frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: list[str]
    recorded: date | None


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        data = file.read(MAX_HEADER_BYTES + 1)
    if len(data) > MAX_HEADER_BYTES:
        raise FormatError("it is over 1 MiB, too large to be a WFDB header.")
    lines = [line.strip() for line in re.split(r"[\r\n]+", decode(data))]
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    line, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    try:
        name, count, *more = line.split()
        rate_hz = float(re.split(r"[/(]", more[0])[0]) if more else _DEFAULT_RATE_HZ
        frames = int(more[1]) if more[1:] else 0
        wanted = int(name.partition("/")[2] or count)
        if not (0 < rate_hz < math.inf and frames >= 0 and 0 <= int(count) <= MAX_CHANNELS):
            raise ValueError
        signals, segments = [], []
        for number, line in enumerate(rest[:wanted], 1):
            if "/" in name:
                segment, length = line.split()[:2]
                segments.append((segment, int(length)))
            else:
                signals.append(_signal(path.parent, line, number))
    except ValueError:
        raise FormatError(
            f"{line[:60]!r} is not a line of a WFDB header. Check that {path.name} is one."
        ) from None
    if len(rest) < wanted:
        raise FormatError(
            f"{path.name} promises {wanted} signals or segments, but ends after {len(rest)}. "
            "Restore the whole header."
        )
    started = re.sub(r"\.\d+", "", " ".join(more[2:4]))
    recorded = date_of(started, "%H:%M:%S %d/%m/%Y") or date_of(" ".join(more[3:4]), "%d/%m/%Y")
    return Header(rate_hz, frames or None, signals, segments, comments, recorded)


def _signal(folder: Path, line: str, number: int) -> Signal:
    name, *fields = line.split(maxsplit=8)
    storage, scale, _, zero, initial, _, _, label = fields + [""] * (8 - len(fields))
    stored, scaled = _FORMAT.fullmatch(storage), _GAIN.fullmatch(scale or "0")
    if not stored or not scaled or not math.isfinite(gain := float(scaled[1])) or "\0" in name:
        raise ValueError
    code, per_frame, skew, offset = (int(group or 0) for group in stored.groups())
    if per_frame > MAX_CHANNELS:
        raise ValueError
    return Signal(
        path=folder / name,
        format=code,
        per_frame=per_frame or 1,
        skew=skew,
        offset=offset,
        gain=gain or _DEFAULT_GAIN,
        calibrated=bool(gain),
        baseline=int(scaled[2] or zero or 0),
        unit=scaled[3] or "mV",
        initial=int(initial or zero or 0),
        label=label or f"signal {number}",
    )
