"""The times that a user gives: of a stretch, and of phases."""

import re
from collections.abc import Mapping, Sequence

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase, checked

Time = float | str
"""Seconds, `m:ss` or `h:mm:ss` from the recording's start."""
Phases = Mapping[str, Time | tuple[Time, Time]] | Sequence[str]
"""Each one's start, or start and end, by its name; or texts such as `balloon@2:00-3:30`."""
_SPAN = re.compile(r"([^-–]+)[-–]([^-–]+)")
_TIME = re.compile(r"(?:\d{1,9}(?::[0-5]\d){0,2}(?:\.\d*)?|\.\d+)", re.ASCII)


def stretch_of(start: Time | None, end: Time | None) -> tuple[float | None, float | None]:
    """Give `--from` and `--to` in seconds, with None for the recording's own start or end."""
    from_s = 0.0 if start is None else seconds_of("--from", start)
    to_s = None if end is None else seconds_of("--to", end)
    if to_s is not None and to_s <= from_s:
        raise InputError(f"--to ({to_s:g} s) must be later than --from ({from_s:g} s).")
    return from_s or None, to_s


def seconds_of(what: str, time: Time) -> float:
    text = time.strip() if isinstance(time, str) else f"{time:.7f}"
    if not _TIME.fullmatch(text):
        raise InputError(
            f"{what} cannot be {str(time)[:40]!r}. Give seconds, m:ss or h:mm:ss from the "
            "recording's start, such as 90 or 1:30."
        )
    return round(sum(float(part) * 60**n for n, part in enumerate(text.split(":")[::-1])), 7)


def phases_of(given: Phases) -> tuple[Phase, ...]:
    pairs = given.items() if isinstance(given, Mapping) else map(_name_and_times, given)
    return checked(_phase(name, times) for name, times in pairs)


def _name_and_times(text: str) -> tuple[str, str]:
    if "@" not in text:
        raise InputError(
            "--phase takes NAME@TIME or NAME@TIME-TIME, such as balloon@2:00-3:30, not "
            f"{text[:60]!r}."
        )
    name, _, times = text.rpartition("@")
    return name, times


def _phase(name: str, times: Time | tuple[Time, Time]) -> Phase:
    if isinstance(times, str) and (span := _SPAN.fullmatch(times)):
        times = span[1], span[2]
    if not isinstance(times, tuple | list):
        return Phase(name, seconds_of("A phase's time", times))
    if len(times) != 2:
        raise InputError(f'Phase "{name[:60]}" needs a start, or a start and an end.')
    start, end = times
    return Phase(name, seconds_of("A phase's start", start), seconds_of("A phase's end", end))
