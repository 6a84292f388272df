"""Parses the .inf that CardioLab writes beside its samples."""

import re
from dataclasses import dataclass
from pathlib import Path

from hrecg_daemon.formats.reading.decoding import read_small
from hrecg_daemon.formats.reading.signal_file import MAX_CHANNELS, FormatError, beside

_PRESSURE = re.compile(r"P\d\b.*|.*press.*|ART|AO|PCW", re.I)
"""The file gives one unit for pressures and another for the rest, but does not tell them apart."""


@dataclass(frozen=True)
class Inf:
    name: str
    rate_hz: float
    frames: int
    channels: list[tuple[str, str]]
    """Each one's label and unit."""


def inf_of(samples: Path) -> Inf | None:
    """Read CardioLab's .inf file beside the samples; None if there is none."""
    path = beside(samples, ".inf")
    text = read_small(path) if path else ""
    if not path or "Data Sampling Rate" not in text:
        return None

    def number(key: str) -> float:
        if not (found := re.search(rf"^\s*{key}s? *= *(\d{{1,12}}(?:[.,]\d+)?)", text, re.M)):
            raise FormatError(f"{path.name} does not state the {key}. Export it again.")
        return float(found[1].replace(",", "."))

    listed = text.partition("Channel Label")[2]
    labels = [label.strip() for label in re.findall(r"^[ \t]*\d+\b(.*)", listed, re.M)]
    count = number("Number of Channel")
    if not 0 < len(labels) == count <= MAX_CHANNELS:
        raise FormatError(
            f"{path.name} states {count:g} channels, but names {len(labels)}. Export it again."
        )
    unit = next(iter(re.findall(r"(\S{1,9}) for all others", text)), "mV")
    channels = [(label, "mmHg" if _PRESSURE.fullmatch(label) else unit) for label in labels]
    if not (rate_hz := number("Data Sampling Rate")):
        raise FormatError(f"{path.name} states a sample rate of 0. Export it again.")
    return Inf(path.name, rate_hz, int(number("Points for Each Channel")), channels)
