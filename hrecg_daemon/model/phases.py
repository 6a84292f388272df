"""Named stretches of a recording: before, during and after something that was done."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import spaces_for_unprintable

BASELINE = "baseline"
"""The name of whatever comes before the first named phase."""
MOST_PHASES = 50
LONGEST_NAME = 40
LEAD_IN_S = 5.0
"""A recording's first seconds, which hold too few beats to be a baseline by themselves."""


@dataclass(frozen=True)
class Phase:
    """A named stretch. Its times count from the recording's start, at the nominal rate."""

    name: str
    start_s: float
    end_s: float | None = None
    """None if it lasts until the next phase, or until the recording ends."""

    @property
    def is_baseline(self) -> bool:
        return self.name.casefold() == BASELINE


def with_phase(phases: Sequence[Phase], name: str, start_s: float) -> tuple[Phase, ...]:
    """Add a phase to a study that is under way, whose baseline has therefore already begun."""
    phase = _tidied(Phase(name, start_s))
    if phase.is_baseline and start_s and not phases:
        raise _baseline_is_taken()
    _check_may_follow(phases, phase)
    return (*phases, phase)


def checked(phases: Iterable[Phase], duration_s: float | None = None) -> tuple[Phase, ...]:
    """Put phases in order of time and tidy their names, or refuse them with the reason."""
    accepted: list[Phase] = []
    for phase in map(_tidied, sorted(phases, key=lambda phase: phase.start_s)):
        _check_may_follow(accepted, phase)
        if duration_s is not None:
            _check_within(phase, duration_s)
        accepted.append(phase)
    return tuple(accepted)


def phases_between(phases: Sequence[Phase], from_s: float, to_s: float | None) -> list[Phase]:
    """Give the phases that have some part between two times. `to_s` None is the end."""
    overlapping = []
    for phase, following in zip(phases, [*phases[1:], None], strict=False):
        end_s = phase.end_s or (following.start_s if following else None)
        if (end_s is None or end_s > from_s) and (to_s is None or phase.start_s < to_s):
            overlapping.append(phase)
    return overlapping


def baseline_start_s(phases: Sequence[Phase], from_s: float, to_s: float | None) -> float:
    """Say where the first phase begins, in an analysis of the signal between two times.

    That is usually `from_s`, because what precedes the first named phase is the baseline. It is
    later if that phase is itself the baseline, or if `from_s` falls between two phases.
    """
    overlapping = phases_between(phases, from_s, to_s)
    if overlapping and (overlapping[0] != phases[0] or _is_own_baseline(phases[0])):
        return max(from_s, overlapping[0].start_s)
    return from_s


def _is_own_baseline(first: Phase) -> bool:
    """Whether the time before the first named phase belongs to no phase."""
    return first.is_baseline or (first.end_s is not None and first.start_s < LEAD_IN_S)


def _tidied(phase: Phase) -> Phase:
    name = " ".join(spaces_for_unprintable(phase.name).split())
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"A phase's name needs 1 to {LONGEST_NAME} characters, not {len(name)}.")
    if not 0 <= phase.start_s < float("inf"):
        raise InputError(f'Phase "{name}" cannot begin at {phase.start_s:g} s.')
    if phase.end_s is not None and not phase.start_s < phase.end_s < float("inf"):
        raise InputError(
            f'Phase "{name}" must end later than it begins, but would last from '
            f"{phase.start_s:g} to {phase.end_s:g} s."
        )
    return replace(phase, name=name)


def _check_may_follow(earlier: Sequence[Phase], phase: Phase) -> None:
    if not earlier:
        return
    first, last = earlier[0], earlier[-1]
    if any(phase.name.casefold() == other.name.casefold() for other in earlier):
        raise InputError(f'There is already a phase "{phase.name}". Give each a name of its own.')
    if phase.is_baseline and first.start_s and not _is_own_baseline(first):
        raise _baseline_is_taken()
    if last.end_s is not None and phase.start_s < last.end_s:
        raise InputError(
            f'Phases "{last.name}" ({last.start_s:g} to {last.end_s:g} s) and "{phase.name}" '
            f"(from {phase.start_s:g} s) overlap, and a beat can belong to only one. Give each a "
            "time of its own, with --phase NAME@TIME-TIME."
        )
    if phase.start_s <= last.start_s:
        raise InputError(f'Phase "{phase.name}" must begin later than "{last.name}" does.')
    if len(earlier) >= MOST_PHASES:
        raise InputError(f"A recording can have at most {MOST_PHASES} phases.")


def _check_within(phase: Phase, duration_s: float) -> None:
    if phase.start_s >= duration_s:
        what = f"begin at {phase.start_s:g} s"
    elif phase.end_s is not None and phase.end_s > duration_s:
        what = f"last until {phase.end_s:g} s"
    else:
        return
    raise InputError(
        f'Phase "{phase.name}" would {what}, but the recording ends at {duration_s:g} s.'
    )


def _baseline_is_taken() -> InputError:
    return InputError(f'What comes before the first phase is "{BASELINE}". Choose another name.')
