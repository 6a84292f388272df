"""A sliding average of the latest beats, measured against the baseline at fixed times.

A row rests only on the beats before it, so that live and stored signals give the same.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.analysis.hf_trend.declaration import (
    BY_LEAD,
    HF_TREND,
    STEP_S,
    HfTrendRow,
    HfTrendSettings,
    HfTrendSummary,
)
from hrecg_daemon.analysis.hf_trend.episodes import Episodes
from hrecg_daemon.analysis.hf_trend.levels import Baseline
from hrecg_daemon.analysis.protocol import Follower, KeptRows
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.averaging.window import CutBeat
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import Row, Table
from hrecg_daemon.model.leads import DERIVED_LIMB
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.model.result import Ending

_STALE_S = 10.0
"""After this long without an accepted beat, the average no longer says how things are now."""
_OLDEST_S_A_BEAT = 3.0


@dataclass
class _Sum:
    """The sum of one template's beats."""

    average: Average
    start_s: float
    end_s: float
    uv: Floats
    beats: int = 1


class HfTrendFollower(Follower):
    def __init__(self, averaging: Averaging) -> None:
        given = averaging.average
        # No lead is tested on its own: one that is changing or noisy must not blind the rest.
        rule = given.settings.averaging.model_copy(update={"channel_correlation": 0})
        settings = given.settings.model_copy(update={"averaging": rule})
        self._averaging = Averaging(given.info, settings, given.window, (), whole=True).together()
        average = self._average = self._averaging.average
        self._info, self._leads = average.info, average.leads
        self._settings: HfTrendSettings = getattr(average.settings, HF_TREND.name)
        derived = DERIVED_LIMB if {"I", "II"} <= set(self._info.leads) else ()
        self._acquired = np.array([n in self._info.leads and n not in derived for n in self._leads])
        self._latest: deque[tuple[float, Floats]] = deque(maxlen=self._settings.beats)
        self._phase_edges: deque[tuple[float, bool]] = deque()
        """The times at which phases begin (True) or end, and that the beats have yet to reach."""
        self._in_phase = True
        self._sum: _Sum | None = None
        """The beats of the first phase, for as long as it lasts."""
        self._baseline: Baseline | None = None
        self._baseline_of: _Sum | None = None
        self._gathering, self._late_baseline = True, False
        self._rows, self._episodes = KeptRows(HF_TREND), Episodes()
        self._count = self._measured = 0

    def add(self, beat: CutBeat, measured_rate_hz: float | None) -> Iterator[Row]:
        if self._averaging.selector.shape_changed:
            self.new_template()
        return self._take(self._averaging.add(beat, measured_rate_hz))

    def end_phase(self, frame: int, ended_by: Ending, measured_rate_hz: float | None) -> tuple[()]:
        self._phase_edges.append((self._info.start_s + frame / self._info.rate_hz, False))
        return ()

    def begin_phase(self, frame: int, phase: Phase) -> tuple[()]:
        self._phase_edges.append((self._info.start_s + frame / self._info.rate_hz, True))
        return ()

    def new_template(self) -> None:
        if self._averaging.selector.judge is not None:
            self._averaging.next_average(same_template=False)

    def finish(self, frames: int, measured_rate_hz: float | None) -> Iterator[Row | Table]:
        duration_s = frames / self._info.rate_hz
        yield from self._take(self._averaging.finish(measured_rate_hz))
        yield from self._rows_until(self._info.start_s + duration_s)
        used = self._baseline_of
        summary = HfTrendSummary(
            duration_s=round(duration_s, 3),
            measured_s=self._measured * STEP_S,
            baseline_s=(round(used.start_s, 3), round(used.end_s, 3)) if used else None,
            baseline_beats=used.beats if used else 0,
            fallen_s=self._episodes.total_s,
            episode_count=self._episodes.count,
            episodes=self._episodes.kept,
        )
        yield Table(HF_TREND.name, self._rows.rows, summary)

    def _take(self, steps: Iterable[object]) -> Iterator[Row]:
        for step in steps:
            if isinstance(step, Decision):
                time_s = self._info.start_s + step.index / self._info.rate_hz
                yield from self._rows_until(time_s)
                if step.reason is None and step.uv is not None:
                    self._accept(time_s, step.uv)

    def _accept(self, time_s: float, uv: Floats) -> None:
        self._pass_phases(time_s)
        if (average := self._averaging.average) is not self._average:
            self._average = average
            self._latest.clear()
            if self._sum and self._sum.beats < self._settings.baseline_beats:
                self._forget_baseline()
        self._latest.append((time_s, uv))
        if not (self._gathering and self._in_phase):
            return
        if self._sum is None:
            self._sum = _Sum(average, time_s, time_s, uv)
        elif self._sum.average is average:
            self._sum = _Sum(
                average, self._sum.start_s, time_s, self._sum.uv + uv, self._sum.beats + 1
            )
            if self._sum.beats <= self._settings.baseline_beats:
                self._baseline_of, self._baseline = self._sum, None

    def _pass_phases(self, time_s: float) -> None:
        """Make the first phase the baseline as it ends, unless it was too short to be one."""
        while self._phase_edges and self._phase_edges[0][0] <= time_s:
            edge_s, self._in_phase = self._phase_edges.popleft()
            if self._in_phase or edge_s == self._info.start_s:
                continue
            if self._gathering and self._sum and self._sum.beats >= self._settings.beats:
                self._baseline_of, self._baseline = self._sum, None
                self._gathering, self._sum = False, None
            elif self._gathering:
                self._forget_baseline()
                self._late_baseline = True

    def _forget_baseline(self) -> None:
        self._sum = self._baseline_of = self._baseline = None

    def _rows_until(self, end_s: float) -> Iterator[Row]:
        while (time_s := self._info.start_s + (self._count + 1) * STEP_S) <= end_s:
            self._count += 1
            self._pass_phases(time_s)
            row = self._row(round(time_s, 3))
            self._rows.add(row)
            self._episodes.add(row)
            yield Row(HF_TREND.name, row)

    def _row(self, time_s: float) -> HfTrendRow:
        rule, latest, used = self._settings, self._latest, self._baseline_of
        while latest and time_s - latest[0][0] > _OLDEST_S_A_BEAT * rule.beats:
            latest.popleft()
        if not used or used.beats < min(rule.beats, rule.baseline_beats):
            return self._record(time_s, ["the baseline is still being gathered"])
        if len(latest) < rule.beats or time_s - latest[-1][0] > _STALE_S:
            return self._record(time_s, ["too few beats were accepted lately"])
        baseline = self._baseline = self._baseline or Baseline(used.average, used.uv / used.beats)
        uv: Floats = np.mean([beat for _, beat in latest], axis=0)
        reshaped = used.average is not self._average
        now, then = baseline.levels_of(baseline.aligned(uv) if reshaped else uv), baseline.levels
        chance_uv2 = baseline.chance_uv2(now)
        fallen = then.rms_uv - now.rms_uv > np.maximum(rule.fall_uv, rule.fall_share * then.rms_uv)
        fallen &= self._acquired & (then.rms_uv**2 - now.rms_uv**2 > chance_uv2)
        # Where noise could hide a loss of half, to name no fall would falsely reassure.
        blind = self._acquired & ~fallen & (chance_uv2 > 0.75 * then.rms_uv**2)
        notes = [baseline.obstacle]
        if self._late_baseline:
            notes.append("the first phase was too short, so the baseline is a later one")
        if reshaped:
            notes.append("the template is newer than the baseline, as after a change of posture")
        if blind.any():
            notes.append(f"noise could hide a fall in {' '.join(self._named(blind))}")
        self._measured += not baseline.obstacle
        share = now.rms_uv / np.where(then.rms_uv > 0, then.rms_uv, np.nan)
        figures = now.rms_uv.round(3), share.round(3), (now.st_uv - then.st_uv).round(1)
        return self._record(time_s, notes, self._named(fallen), figures)

    def _named(self, flags: Iterable[bool]) -> list[str]:
        return [lead for lead, flag in zip(self._leads, flags, strict=True) if flag]

    def _record(
        self,
        time_s: float,
        notes: Iterable[str | None],
        fallen: Iterable[str] = (),
        figures: Iterable[Floats] = (),
    ) -> HfTrendRow:
        by_lead = {name: dict.fromkeys(self._leads) for name in BY_LEAD}
        for name, values in zip(BY_LEAD, figures, strict=False):
            known = (None if math.isnan(value) else value + 0.0 for value in values.tolist())
            by_lead[name] = dict(zip(self._leads, known, strict=True))
        note = "; ".join(filter(None, notes)) or None
        return HfTrendRow(
            number=self._count, time_s=time_s, fallen=list(fallen), note=note, **by_lead
        )
