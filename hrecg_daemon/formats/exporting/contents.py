"""What goes into an export. The writers see only this, so they cannot leak what it leaves out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.disk.files import write_csv
from hrecg_daemon.formats.exporting.annotations import Annotation
from hrecg_daemon.formats.exporting.identity import Identity
from hrecg_daemon.model.blocks import Origin, StreamInfo
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import raw

NO_DATE = datetime(1985, 1, 1, tzinfo=UTC)
"""EDF+'s stand-in, for fields that may not be empty."""


@dataclass(frozen=True)
class Contents:
    info: StreamInfo
    frames: int
    samples: Callable[[], Iterator[raw.Counts]]
    """Gives the samples as they are stored, with `raw.LOST` in lost frames."""
    annotations: Sequence[Annotation]
    outcome: Outcome | None
    report: Callable[[], bytes] | None
    """Draws the PDF, for a writer that holds one."""
    identity: Identity
    tell: Callable[[str], None]
    """Tells the user what they should know of the export, such as what the format cannot hold."""
    details: Details
    started: datetime | None
    """None when anonymized."""
    unit: str
    private: bool
    """The study is, and so must its exports be."""

    @property
    def average(self) -> Waveform | None:
        return self.outcome.average if self.outcome else None

    @property
    def staged(self) -> str:
        """What stands in for the patient's name when no person was attached; else nothing."""
        origin = self.info.origin
        return origin.upper() if origin and origin in (Origin.SIMULATED, Origin.REPLAYED) else ""


def write_annotations(path: Path, contents: Contents) -> None:
    """Write the annotations as a CSV table of their own."""
    rate_hz = contents.info.rate_hz
    rows = (
        (f"{note.index / rate_hz:.7f}", f"{note.count / rate_hz:.7f}", note.text)
        for note in contents.annotations
    )
    write_csv(path, [("time_s", "duration_s", "text"), *rows], private=contents.private)
