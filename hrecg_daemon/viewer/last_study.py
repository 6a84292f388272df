"""What became of a unit's last study: saved, still being saved, or interrupted by a crash."""

from dataclasses import dataclass

from hrecg_daemon.net.messages import Status
from hrecg_daemon.report.wording import clock
from hrecg_daemon.studies.listing import Listing

_ENDINGS = {
    "set length": "reached its set length",
    "disk failure": "was cut short by the disk",
    "stream changed": "was cut short by a change in the stream",
}


@dataclass(frozen=True)
class Notice:
    """A sentence on the last study, for a bed's page and its tile. It never tells the verdict."""

    study: str
    text: str
    trouble: bool = False
    """Someone should look into it."""
    can_open: bool = False
    settled: bool = True
    """False while the unit is still at work on the study, and so should be asked again."""


def is_news(status: Status) -> bool:
    """Whether the last study still matters: nobody has begun another since.

    A study that the unit began by itself, as it started, does not count as one.
    """
    return status.study is None or (status.last_study is None and status.study.first_index == 0)


def notice_of(status: Status, newest: list[Listing], left_running: str | None) -> Notice | None:
    """The notice about the last of the unit's `newest` studies, if there is something to tell.

    `left_running` is the study that was under way when the viewer lost the unit's previous run.
    """
    under_way = status.study.id if status.study else None
    ended = status.last_study  # None if no study has ended since the daemon started.
    earlier = [study for study in newest if study.id != under_way]
    last = next((study for study in earlier if ended is None or study.id == ended.id), None)
    if last is None:
        return None
    whose = f"The study of {last.subject}" if last.subject else "The last study"
    if last.state == "recording":
        return Notice(last.id, f"{whose} is being saved…", settled=False)
    if last.state == "damaged":
        return Notice(last.id, f"{whose} cannot be opened. {last.problem}", trouble=True)

    length = clock(int(ended.elapsed_s if ended else last.duration_s or 0))
    saved = last.state == "finished"
    if ended:
        how = f"{_ENDINGS.get(ended.reason, 'ended')} after {length}"
        fate = "and was saved" if saved else "and could not be saved in full"
        text = f"{whose} {how}, {fate}."
        trouble = not saved or ended.reason in ("disk failure", "stream changed")
    elif last.recovered or not saved:
        fate = "is saved" if saved else "is being recovered"
        text = f"{whose} was interrupted after {length}: the unit stopped unexpectedly. "
        text += f"What had been recorded {fate}."
        trouble = True
    elif last.id == left_running:
        text = f"{whose} ended after {length}, when the unit was restarted, and was saved."
        trouble = True
    else:
        return None
    if under_way:
        text += " The study now under way is a new one."
    return Notice(last.id, text, trouble, can_open=last.verdict is not None, settled=saved)
