"""The phases' verdicts, measures and changes, in words."""

from collections.abc import Iterator, Sequence

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.analysis.phases.change import Change
from hrecg_daemon.analysis.phases.declaration import HF_RMS, PhaseRow
from hrecg_daemon.model.events import Table
from hrecg_daemon.report import wording
from hrecg_daemon.report.conclusion import plain_reason
from hrecg_daemon.report.presentation import TextTable
from hrecg_daemon.report.wording import MEASURES, figure

TITLE = "Phases"
MOST_SIDE_BY_SIDE = 5
_MOST_LEADS_NAMED = 6
SHORT_KEY = "Changes are from the first phase; * marks one that noise does not explain."
KEY = (
    "Changes are from the first phase. Noise alone gives one of up to the figure after ±, nine "
    "times in ten, and * marks a greater one. Late potentials have no such figure where the two "
    "phases' noise differs, or markers were set by hand. High-frequency QRS also drifts at rest, "
    "by 10% or more in some patients, so a * there does not by itself show an effect."
)
_P_WAVE_TITLES = {"p_wave_duration_ms": "Filtered P wave, ms", "p_wave_rms20_uv": "P RMS20, µV"}


def lines(table: Table) -> Iterator[str | TextTable]:
    rows: Sequence[PhaseRow] = table.rows
    header = ["Phase", "Time", "Late potentials", *(title for title, _ in MEASURES.values())]
    cells = []
    for row in rows:
        values = [wording.measure(row, key) + _in_brackets(change_in(row, key)) for key in MEASURES]
        cells.append([row.phase, wording.span(row.start_s, row.end_s), label(row), *values])
    yield TextTable(header=header, rows=cells)
    if len(rows) > 1:
        yield SHORT_KEY
    yield from other_changes(rows)
    if table.summary is None:
        yield "The last phase joins this table once it has ended."


def details(table: Table) -> Iterator[str | TextTable]:
    for first in range(0, len(table.rows), MOST_SIDE_BY_SIDE):
        yield side_by_side(table.rows[first : first + MOST_SIDE_BY_SIDE])
    yield KEY
    yield from remarks(table.rows)


def verdicts(rows: Sequence[PhaseRow]) -> str:
    """Every phase's verdict, as in `positive in "drug"; negative in "baseline"`."""
    if len(rows) > 1 and len({row.verdict for row in rows}) == 1:
        every = "both" if len(rows) == 2 else f"all {len(rows)}"
        return f"{rows[0].verdict.value} in {every} phases"
    return by_verdict(rows)


def by_verdict(rows: Sequence[PhaseRow]) -> str:
    """Name the phases that have each verdict, the positive ones first."""
    clauses = []
    for verdict in Verdict:
        if names := [f'"{row.phase}"' for row in rows if row.verdict is verdict]:
            clauses.append(f"{verdict.value} in {wording.listed(names)}")
    return "; ".join(clauses)


def label(row: PhaseRow) -> str:
    """A phase's verdict, with whatever weakens it."""
    by_hand = row.markers == "manual"
    qualifiers = wording.row_qualifiers(
        tail_only=row.tail_only, borderline=row.borderline, by_hand=by_hand
    )
    return wording.qualified(row.verdict.value.capitalize(), qualifiers)


def change_in(row: PhaseRow, key: str) -> str:
    """A measure's change from the first phase, in short. Empty if there is none."""
    change = row.changes[key]
    if row.number == 1 or change.change is None:
        return ""
    return f"{change.change:+z.1f}{'*' if change.beyond_uncertainty else ''}"


def other_changes(rows: Sequence[PhaseRow]) -> Iterator[str]:
    """The later phases' P waves, and their changes of high-frequency QRS that exceed noise."""
    for row in rows[1:]:
        # A change's `a` is the first phase's value, and its `b` is this phase's.
        if (p_wave := row.changes.get("p_wave_duration_ms")) and p_wave.b is not None:
            change = _in_brackets(change_in(row, "p_wave_duration_ms"))
            yield f'Filtered P wave in "{row.phase}": {figure(p_wave.b, 1, "ms")}{change}.'
        if moves := _hf_moves(row):
            yield f'Averaged over "{row.phase}", high-frequency QRS {", and ".join(moves)}.'


def _hf_moves(row: PhaseRow) -> list[str]:
    """Say in which leads the high-frequency QRS fell by more than noise, and in which it rose."""
    shares: dict[str, dict[str, float]] = {"fell": {}, "rose": {}}
    for key, change in row.changes.items():
        if key.startswith(HF_RMS) and change.beyond_uncertainty and change.change and change.a:
            share = change.change / change.a
            shares["fell" if share < 0 else "rose"][key.removeprefix(HF_RMS)] = abs(share)
    moves = []
    for verb, by_lead in shares.items():
        if by_lead:
            leads = wording.listed(list(by_lead), _MOST_LEADS_NAMED)
            moves.append(f"{verb} by up to {max(by_lead.values()):.0%} in {leads}")
    return moves


def side_by_side(rows: Sequence[PhaseRow]) -> TextTable:
    """Every figure and change, with a column for each phase."""
    lines = [
        ["Late potentials", *map(label, rows)],
        ["Time", *(wording.span(row.start_s, row.end_s) for row in rows)],
        ["Beats", *(f"{row.beats} of {row.detected}" for row in rows)],
        ["Heart rate, bpm", *(figure(row.heart_rate_bpm, 0) for row in rows)],
        [f"{wording.FINAL_NOISE}, µV", *(figure(row.noise_uv, 2) for row in rows)],
    ]
    for key in rows[0].changes if rows else ():
        lines.append([_title_of(key), *(_value_and_change(row, key) for row in rows)])
    return TextTable(header=["Phase", *(row.phase for row in rows)], rows=lines)


def remarks(rows: Sequence[PhaseRow]) -> Iterator[str]:
    """Why a phase has no verdict, or that most of its beats were rejected."""
    for row in rows:
        if row.reason:
            yield f'"{row.phase}" has no verdict, because {plain_reason(row.reason)}.'
        elif row.beats < 0.5 * row.detected:
            yield f'"{row.phase}" rests on {row.beats} of its {row.detected} beats.'


def _change_with_noise(change: Change) -> str:
    """A change with what noise explains, as in "+31.2 (±1.4) *"."""
    if change.change is None:
        return wording.NOT_MEASURED
    noise = "" if change.uncertainty is None else f" (±{change.uncertainty:.1f})"
    star = " *" if change.beyond_uncertainty else ""
    return f"{change.change:+z.1f}{noise}{star}"


def _title_of(key: str) -> str:
    if key in MEASURES:
        return ", ".join(MEASURES[key])
    return _P_WAVE_TITLES.get(key, f"{wording.HF_QRS} {key.removeprefix(HF_RMS)}, µV")


def _value_and_change(row: PhaseRow, key: str) -> str:
    change = row.changes[key]
    value = figure(change.b, 2 if key == "rms40_uv" else 1)
    if row.number == 1 or change.change is None:
        return value
    return f"{value}, {_change_with_noise(change)}"


def _in_brackets(text: str) -> str:
    return f" ({text})" if text else ""
