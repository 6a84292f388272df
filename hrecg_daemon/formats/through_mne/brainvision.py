"""What we need of a BrainVision header that MNE does not give: each channel's own filters."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from hrecg_daemon.formats.reading.decoding import decode
from hrecg_daemon.formats.reading.filters import harmful

COMMENT = "Comment/"
"""MNE puts a marker's type before its text. This is the type of what an operator types."""
NEW_SEGMENT = "New Segment/"
_MAX_HEADER_BYTES = 1 << 20
_CELL_GAP = re.compile(r"\s{2,}|\t")


def is_header(start: bytes) -> bool:
    return bool(re.match(r"Brain ?Vision[ \w-]* Header File", decode(start)))


def samples_of(header: Path) -> Path:
    """The file that a header describes."""
    named = re.search(r"^DataFile *=(.+)", _text(header), re.M | re.I)
    name = named[1].strip().replace("$b", header.stem) if named else f"{header.stem}.eeg"
    return header.parent / name.replace("\0", "")


def filters_by_label(header: Path) -> dict[str, tuple[str, ...]]:
    """The harmful filters of each channel, from the recorder's tables of hardware and software."""
    text = _text(header)
    infos = text.partition("[Channel Infos]")[2].partition("\n[")[0]
    labels = dict(re.findall(r"^Ch(\d+)=([^,\r\n]*)", infos, re.M))
    filters: dict[str, tuple[str, ...]] = dict.fromkeys(labels, ())
    for row in _filter_rows(text):
        if row["#"] in filters:
            filters[row["#"]] += harmful(
                high_pass_hz=_hz(row, "Low Cutoff"),
                low_pass_hz=_hz(row, "High Cutoff"),
                notch_hz=_hz(row, "Notch"),
            )
    return {labels[number].replace(r"\1", ","): stated for number, stated in filters.items()}


def _text(header: Path) -> str:
    with header.open("rb") as file:
        text = decode(file.read(_MAX_HEADER_BYTES))
    return "\n".join(text.replace("\N{NO-BREAK SPACE}", " ").splitlines())


def _filter_rows(text: str) -> Iterator[dict[str, str]]:
    """The rows of every table of filters, by heading."""
    headings: list[str] = []
    for line in text.splitlines():
        cells = _CELL_GAP.split(line.strip())
        if cells[0] == "#" and "Cutoff" in line:
            headings = cells
        elif headings and cells[0].isdigit():
            yield dict(zip(headings, cells, strict=False))
        else:
            headings = []


def _hz(row: dict[str, str], name: str) -> float:
    """A filter's frequency, or 0 if it is off. The recorder may give a time constant instead."""
    for heading, cell in row.items():
        if heading.startswith(name) and re.fullmatch(r"\d{1,9}(\.\d+)?", cell) and float(cell):
            return 1 / (2 * math.pi * float(cell)) if "[s]" in heading else float(cell)
    return 0
