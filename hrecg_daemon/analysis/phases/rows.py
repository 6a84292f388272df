"""From each phase's result to its row, with its changes from the first phase."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

from hrecg_daemon.analysis.core import CoreResult
from hrecg_daemon.analysis.hf_qrs.declaration import HF_QRS, HfQrs
from hrecg_daemon.analysis.late_potentials.declaration import MEASURE_NAMES, LatePotentials
from hrecg_daemon.analysis.p_wave.declaration import P_WAVE
from hrecg_daemon.analysis.phases.change import Change, change, change_of
from hrecg_daemon.analysis.phases.declaration import (
    HF_RMS,
    PHASES,
    PhaseFigures,
    PhaseRow,
    PhasesSummary,
)
from hrecg_daemon.model.events import Row, Table

_NOISE_SHIFT_UV = 0.1
"""A greater difference of noise moves the end points by itself, which no interval allows for."""
_NINE_IN_TEN = 1.645
_HF_AT_REST = 0.05
"""A resting heart's high-frequency QRS wanders by this share, whatever the noise."""
_P_WAVE = "p_wave_"
_LASTING = {"number", "phase", "start_s", "end_s", "filtered_qrs_uv"}


def phase_row(
    own: CoreResult, first: CoreResult, analyses: Container[str], **lasting: Any
) -> PhaseRow:
    """Make a phase's row from its result and the first phase's.

    `analyses` names those that ran, which have their columns even where they measured nothing.
    `lasting` are the row's fields that no marker changes.
    """
    late, before = own.late_potentials, first.late_potentials
    changes = {name: change_of(before, late, name) for name in MEASURE_NAMES}
    if P_WAVE.name in analyses:
        waves = P_WAVE.part_of(first), P_WAVE.part_of(own)
        changes |= {_P_WAVE + n: change_of(*waves, n) for n in ("duration_ms", "rms20_uv")}
    if HF_QRS.name in analyses:
        changes |= {HF_RMS + lead: _hf_change(first.hf_qrs, own.hf_qrs, lead) for lead in own.leads}

    without_uncertainty: Sequence[str] = ()
    if own is first:
        without_uncertainty = list(changes)
    elif abs(_noise_level_uv(before) - _noise_level_uv(late)) > _NOISE_SHIFT_UV:
        without_uncertainty = MEASURE_NAMES
    for name in without_uncertainty:
        changes[name] = change(changes[name].a, changes[name].b)
    return PhaseRow(
        **late.model_dump(include=set(PhaseRow.model_fields)),
        **lasting,
        beats=own.beats.accepted,
        detected=own.beats.detected,
        heart_rate_bpm=own.heart_rate_bpm,
        changes=changes,
    )


def tabulated(rows: Sequence[Row]) -> Table:
    """Make the table of phases, with each row's figures taken afresh from its result."""
    remade = []
    for row in rows:
        lasting = row.record.model_dump(include=_LASTING)
        record = phase_row(row.result, rows[0].result, _analyses_in(row.record), **lasting)
        remade.append(replace(row, record=record))
    records = [row.record for row in remade]
    summary = PhasesSummary(measures={one.phase: PhaseFigures(**dict(one)) for one in records})
    return Table(PHASES.name, records, summary, remade)


def _analyses_in(row: PhaseRow) -> list[str]:
    prefixes = {P_WAVE.name: _P_WAVE, HF_QRS.name: HF_RMS}
    return [
        name
        for name, prefix in prefixes.items()
        if any(column.startswith(prefix) for column in row.changes)
    ]


def _noise_level_uv(late: LatePotentials) -> float:
    """Give the noise that the end points were found at."""
    return max(late.noise_uv or 0, late.reference_noise_uv or 0)


def _hf_change(a: HfQrs | None, b: HfQrs | None, lead: str) -> Change:
    """Give the change in one lead's high-frequency RMS, with how much chance could explain.

    Noise scatters an RMS, by less the more independent samples it has, and also raises it.
    """
    old, new = (part.leads.get(lead) if part else None for part in (a, b))
    if not (a and old and new):
        return change(old.rms_uv if old else None, new.rms_uv if new else None)
    samples = max(1, (a.band_hz[1] - a.band_hz[0]) * (a.offset_ms - a.onset_ms) / 500)
    scatter_uv = _NINE_IN_TEN * math.hypot(old.noise_uv, new.noise_uv) / samples**0.5
    raised_uv = [h.rms_uv - max(0, h.rms_uv**2 - h.noise_uv**2) ** 0.5 for h in (old, new)]
    chance_uv = math.hypot(scatter_uv, _HF_AT_REST * old.rms_uv) + abs(raised_uv[0] - raised_uv[1])
    return change(old.rms_uv, new.rms_uv, round(chance_uv, 3))
