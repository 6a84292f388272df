"""Takes phases from a recording's own notes, for `--phases-from-file`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import BASELINE, LEAD_IN_S, LONGEST_NAME, MOST_PHASES, Phase
from hrecg_daemon.model.text import spaces_for_unprintable

_INSTANT_S = 1.0
"""A shorter duration is a trigger pulse's, or one sample's, and not the length of a phase."""
_ROUNDING_S = 0.02
"""A duration that was written with few digits may overrun the next note by this much."""


def phases_in(notes: Iterable[SourceNote], whose: str) -> list[Phase]:
    """Give a phase for each note, which lasts for the note's duration or else until the next.

    `whose` names the recording, for errors. Overlaps are left for `checked` to refuse.
    """
    noted = _as_phases(notes)
    phases = _from_first_phase(noted)
    if not phases:
        raise InputError(f"{whose} has no notes to take phases from. Use --phase NAME@TIME.")
    if len(phases) > MOST_PHASES:
        raise InputError(
            f"{whose} has over {MOST_PHASES} notes, too many for phases. "
            "`hrecg info` lists them: name those that you want with --phase."
        )
    return _numbered_if_repeated(phases)


def unused_note_warnings(notes: Iterable[SourceNote]) -> list[str]:
    """Name the notes that begin no phase because they precede the baseline."""
    noted = _as_phases(notes)
    first_s = next((phase.start_s for phase in _from_first_phase(noted)), 0.0)
    names = [f'"{phase.name}"' for phase in noted if LEAD_IN_S <= phase.start_s < first_s]
    if not names:
        return []
    listed = ", ".join(names) if len(names) <= 5 else f"{len(names)} in all"
    return [
        f"The notes before the baseline at {first_s:g} s begin no phases ({listed}). To measure "
        "those stretches, name each phase with --phase."
    ]


def _as_phases(notes: Iterable[SourceNote]) -> list[Phase]:
    """Put the notes in order. A blank one is left out, as is an instant at another note's time."""
    phases: list[Phase] = []
    for note in sorted(notes, key=lambda note: (note.time_s, note.duration_s < _INSTANT_S)):
        words = spaces_for_unprintable(note.text).split()
        end_s = round(note.time_s + note.duration_s, 7) if note.duration_s >= _INSTANT_S else None
        start_s = max(0.0, note.time_s)
        last = phases[-1] if phases else None
        if not words or (last and end_s is None and start_s == last.start_s):
            continue
        if last and last.end_s is not None and 0 < last.end_s - start_s <= _ROUNDING_S:
            phases[-1] = replace(last, end_s=start_s)
        phases.append(Phase(" ".join(words)[:LONGEST_NAME].strip(), start_s, end_s))
    return phases


def _from_first_phase(phases: Sequence[Phase]) -> list[Phase]:
    """Leave out the notes that come before the phase which the rest are compared with.

    That is the one called "Baseline", unless it is the last of several, and so a return to rest.
    Instruments also write notes of their own as they start, such as "Recording starts". What
    precedes those has no beats to be a baseline, so the last of them opens the recording.
    """
    phases = [phase for phase in phases if phase.end_s is None or phase.end_s > LEAD_IN_S]
    early = sum(phase.start_s < LEAD_IN_S for phase in phases)
    for place, phase in enumerate(phases):
        if phase.is_baseline and (place <= early or place < len(phases) - 1):
            return phases[place:]
    if not early:
        return phases
    first, *later = phases[early - 1 :]
    if any(phase.end_s is not None for phase in phases[: early - 1]):
        return phases  # One with a duration is no instrument's, and overlaps the next.
    return [first if first.end_s is not None else replace(first, start_s=0.0), *later]


def _numbered_if_repeated(phases: Sequence[Phase]) -> list[Phase]:
    """Number a name that comes again, since nobody can edit it in the file."""
    first = phases[0]
    taken = {BASELINE} if first.start_s >= LEAD_IN_S and not first.is_baseline else set()
    named = []
    for phase in phases:
        name, copies = phase.name, 1
        while name.casefold() in taken:
            copies += 1
            name = f"{phase.name[: LONGEST_NAME - 3].strip()} {copies}"
        taken.add(name.casefold())
        named.append(replace(phase, name=name))
    return named
