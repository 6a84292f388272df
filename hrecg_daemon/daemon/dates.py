"""Whether a study's date can be trusted, and its correction once the time of day arrives.

A Raspberry Pi has no clock battery. It starts from the time of its last shutdown, and steps
forward when it first reaches a time server or is set by hand.
"""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from hrecg_daemon.acquisition import host_checks
from hrecg_daemon.model.blocks import Block
from hrecg_daemon.studies.study import Clock

CLOCK_UNSURE_WARNING = (
    "The unit's clock has not been set, so this study's date may be wrong. It is corrected if the "
    "time arrives before the daemon stops."
)
_STEP_NS = 2e9
"""A smaller step does not matter to a date."""
_CHECK_S = 1.0
_EARLIEST = datetime(2024, 1, 1, tzinfo=UTC)
"""No clock that is set can be earlier than this software."""


def is_synchronised() -> bool | None:
    """Whether a time server has set the clock; None on a machine that has a battery for it."""
    # systemd's ProtectClock forbids even asking the kernel, so its own time service is asked too.
    if Path("/run/systemd/timesync/synchronized").exists():
        return True
    if host_checks.is_steered():
        return True
    return False if Path("/proc/device-tree").exists() else None  # A single-board computer.


@dataclass
class _StudyDate:
    """When a study began, and what has happened to the clock since."""

    study_id: str
    unsure: bool
    started_ns: int | None = None
    """By the clock as it was then; None until the first frame."""
    stepped_ns: int = 0
    """How far the clock has stepped since."""
    corrected_ns: int = 0
    """How much of `stepped_ns` has been given out as a correction."""


class Dates:
    """Follows the time of day in the blocks, for the studies of this run."""

    def __init__(self, rate_hz: float) -> None:
        self._period_ns = 1e9 / rate_hz
        self._studies: deque[_StudyDate] = deque(maxlen=1000)
        self._expected_ns: float | None = None
        self._behind_ns = 0
        """How far the clock has stepped back from the latest time that it has shown."""
        self._was_synchronised = False
        self._check_at_s = 0.0

    def clock(self, sequence: int) -> Clock | None:
        """Say whether the clock can be trusted for a study that begins now, or None if unknown.

        A study's `sequence` follows the time in ms, but never goes back as a clock can.
        """
        synchronised = is_synchronised()
        if synchronised:
            return "set"
        now_s = time.time()
        went_back = self._behind_ns > _STEP_NS or sequence / 1000 - now_s > _STEP_NS / 1e9
        if synchronised is False or went_back or now_s < _EARLIEST.timestamp():
            return "unsure"
        return None

    def begin(self, study_id: str, clock: Clock | None) -> None:
        """Follow a new study, which starts at the next block."""
        if self._studies and self._studies[-1].started_ns is None:
            self._studies.pop()  # It ended before its first frame.
        self._studies.append(_StudyDate(study_id, clock == "unsure"))

    def is_unsure(self, study_id: str) -> bool:
        return any(study.unsure and study.study_id == study_id for study in self._studies)

    def follow(self, block: Block) -> None:
        """Note any step in the time of day since the block before."""
        step_ns = round(block.time_ns - (self._expected_ns or block.time_ns))
        self._expected_ns = block.time_ns + len(block) * self._period_ns
        if abs(step_ns) > _STEP_NS:
            self._behind_ns = max(self._behind_ns - step_ns, 0)
            self._check_at_s = 0
            for study in self._studies:
                if study.started_ns is not None:
                    study.stepped_ns += step_ns
        if self._studies and self._studies[-1].started_ns is None:
            self._studies[-1].started_ns = block.time_ns

    def corrections(self, under_way: str | None) -> Iterator[tuple[str, datetime]]:
        """Give each study whose true start has become known, with that start.

        A step forward is believed at once, and a step back only if a time server made it.
        """
        if not self._studies or time.monotonic() < self._check_at_s:
            return
        self._check_at_s = time.monotonic() + _CHECK_S
        # Twice in a row, because the server's step shows in the blocks a moment after its word.
        synchronised = bool(is_synchronised())
        settled = synchronised and self._was_synchronised
        self._was_synchronised = synchronised
        for study in list(self._studies):
            if study.started_ns is None:
                continue
            moved = study.stepped_ns != study.corrected_ns
            moved_forward = moved and study.stepped_ns > -_STEP_NS
            confirmed_by_server = settled and (moved or study.unsure)
            if moved_forward or confirmed_by_server:
                study.corrected_ns = study.stepped_ns
                study.unsure = False
                started_s = (study.started_ns + study.stepped_ns) / 1e9
                yield study.study_id, datetime.fromtimestamp(started_s, UTC)
            if settled and study.study_id != under_way:
                self._studies.remove(study)
