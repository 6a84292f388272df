"""What a unit's messages add up to, so that a page opened at any time is right at once."""

from collections import deque
from typing import TypeVar

from hrecg_daemon.analysis.protocol import KeptRows, RowRecord
from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.net.messages import Average, Message, PhaseAverage, Status, StudyResult

_Finding = TypeVar("_Finding", Average, StudyResult)
_NOISE_POINTS = 2000


class Latest:
    """The latest message of each topic. They may come in any order: a snapshot races the stream.

    Findings are held only while their study is under way. After it, the electrodes may be on
    someone else.
    """

    def __init__(self) -> None:
        self.status: Status | None = None
        self.average: Average | None = None
        self.result: StudyResult | None = None
        self.phase_average: PhaseAverage | None = None
        self.series = _no_rows()
        self.noise_so_far: deque[tuple[int, float]] = deque(maxlen=_NOISE_POINTS)
        """(beats, µV) of each average of this template that was seen."""

    def take(self, message: Message) -> None:
        """Keep a message unless it is outdated, and drop whatever a new status outdates."""
        match message:
            case Status():
                if self.status and run_and_study(message) != run_and_study(self.status):
                    self.series = _no_rows()
                    self.phase_average = None
                self.status = message
                if not self._still_holds(self.average):
                    self.average = None
                if not self._still_holds(self.result):
                    self.result = None
            case _ if not self._is_of_study_under_way(message):
                pass
            case PhaseAverage():
                if _is_newer(message, self.phase_average):
                    self._follow_noise(message, self.phase_average)
                    self.phase_average = message
            case Average() if self._still_holds(message) and _is_newer(message, self.average):
                if not self.phase_average:
                    self._follow_noise(message, self.average)
                self.average = message
            case StudyResult() if self._still_holds(message) and _is_newer(message, self.result):
                self.result = message
            case RowRecord():
                self.series[message.topic].add(message)

    def _is_of_study_under_way(self, message: Message) -> bool:
        whose = message.run, getattr(message, "study", None)
        return self.status is not None and whose == run_and_study(self.status)

    def _still_holds(self, message: Average | StudyResult | None) -> bool:
        """Tell whether a finding is of the study under way, and of its present template."""
        status = self.status
        if message is None or status is None or not self._is_of_study_under_way(message):
            return False
        sent_before_status = message.seq < status.sent.get(message.topic, 0)
        is_of_old_template = status.state == "learning" and sent_before_status
        return not is_of_old_template

    def _follow_noise(self, new: Average, old: Average | None) -> None:
        if old is None or new.beats < old.beats:
            self.noise_so_far.clear()
        if new.noise_uv is not None:
            self.noise_so_far.append((new.beats, new.noise_uv))


def _no_rows() -> dict[str, KeptRows]:
    return {series.name: KeptRows(series) for series in SERIES}


def run_and_study(status: Status) -> tuple[str, str | None]:
    """The daemon's run, and the ID of the study under way if there is one."""
    return status.run, status.study.id if status.study else None


def _is_newer(message: _Finding, held: _Finding | None) -> bool:
    return held is None or message.seq > held.seq
