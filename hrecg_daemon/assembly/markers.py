"""End points set by hand, for any analysis that has them.

A pair of markers is known by a key: the analysis's name, and for those of a phase, `@` and the
phase's name. The main average and the first phase are of the same beats, so markers that are set
on either are kept under the main key, and apply to both.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from hrecg_daemon.analysis.registry import ANALYSES
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Row, Waveform


def marked_analyses() -> list[str]:
    """Name the analyses that have markers. The first is meant where none is named."""
    return [analysis.name for analysis in ANALYSES if analysis.markers]


def markers_key(analysis: str, phase: str | None) -> str:
    return analysis if phase is None else f"{analysis}@{phase}"


def first_phase_key(outcome: Outcome, analysis: str) -> str | None:
    """Give the key of the first phase's markers, or None if there are no phases."""
    return markers_key(analysis, outcome.phases[0].record.phase) if outcome.phases else None


def stored_key(outcome: Outcome, key: str) -> str:
    """Give the key under which these markers are kept: for the first phase's, the main key."""
    analysis = key.partition("@")[0]
    return analysis if key == first_phase_key(outcome, analysis) else key


def with_first_phase(
    outcome: Outcome, markers: Mapping[str, Any], shared: Iterable[str]
) -> dict[str, Any]:
    """Give the markers with those of the `shared` analyses repeated for the first phase.

    The phase keeps any pair of its own, and gets none that it cannot be measured between.
    """
    extended = dict(markers)
    for analysis in shared:
        key = first_phase_key(outcome, analysis)
        pair = markers[analysis]
        if key is not None and key not in markers:
            with suppress(InputError):  # Its settling time may have left it no beats.
                move_markers(outcome, key, pair.onset_ms, pair.offset_ms)  # Only as a check.
                extended[key] = pair
    return extended


def part_for_key(outcome: Outcome, key: str) -> Any:
    """The part of a result that these markers belong to; None if the outcome has none."""
    name, _, phase = key.partition("@")
    if "@" not in key:
        return getattr(outcome.result, name, None)
    for row in outcome.phases:
        if row.record.phase == phase:
            return part_for_key(outcome.of_row(row), name)
    return None


def apply_markers(outcome: Outcome, markers: Mapping[str, Any]) -> Outcome:
    """Measure between these pairs, by key. A pair whose part the outcome lacks is passed over."""
    for key, pair in markers.items():
        if part_for_key(outcome, key):
            outcome = move_markers(outcome, key, pair.onset_ms, pair.offset_ms)
    return outcome


def move_markers(
    outcome: Outcome, key: str, onset_ms: float | None, offset_ms: float | None
) -> Outcome:
    """Measure one part between these markers. A marker that is None stays where it is."""
    name, _, phase = key.partition("@")
    if "@" not in key:
        result = with_markers(name, outcome.result, outcome.average, onset_ms, offset_ms)
        return replace(outcome, result=result)
    old = phase_named(outcome, phase)
    result = move_markers(outcome.of_row(old), name, onset_ms, offset_ms).result
    new = replace(old, result=result)
    return outcome.with_phases([new if row is old else row for row in outcome.phases])


def phase_named(outcome: Outcome, name: str) -> Row:
    for row in outcome.phases:
        if row.record.phase == name:
            return row
    names = ", ".join(f'"{row.record.phase}"' for row in outcome.phases) or "none"
    raise InputError(f'There is no phase "{name[:64]}". This result has {names}.')


def with_markers(
    name: str,
    result: Result,
    average: Waveform | None,
    onset_ms: float | None,
    offset_ms: float | None,
) -> Result:
    """Measure the analysis `name` between these markers. A marker that is None stays put."""
    for analysis in ANALYSES:
        if analysis.name == name and analysis.markers:
            if analysis.part_of(result) is None:
                raise InputError(
                    f"This result has no {name} to set markers on. Analyse the recording with "
                    f"--set {name}.enabled=true."
                )
            marked: Result = resolve_name(analysis.markers)(result, average, onset_ms, offset_ms)
            return marked
    raise InputError(f"{name[:40]!r} has no markers; {' and '.join(marked_analyses())} do.")
