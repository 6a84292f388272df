"""What a series is given so that each of its rows can have a whole result."""

from collections.abc import Mapping
from typing import Protocol

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.analysis.core import CoreResult
from hrecg_daemon.analysis.protocol import Finding
from hrecg_daemon.dsp.averaging.window import CutBeat
from hrecg_daemon.model.result import Ending


class ResultBuilder(Protocol):
    """Meters one stretch of the signal, and gives its whole result (pipeline/builder.py)."""

    def add(self, beat: CutBeat) -> None:
        """Count a beat of the stretch, whether it is accepted or not."""

    def build(
        self,
        averaging: Averaging,
        findings: Mapping[str, Finding],
        end: int,
        ended_by: Ending,
        measured_rate_hz: float | None,
    ) -> CoreResult:
        """End the stretch at frame `end`. `findings` are those of the analyses on its average."""


class BeginResult(Protocol):
    def __call__(self, first: int, settling_s: float = 0.0) -> ResultBuilder:
        """Begin a stretch at a frame that the beats have just reached."""
