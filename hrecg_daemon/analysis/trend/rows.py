"""From each of the trend's averages to its row, and from the rows to their summary."""

from collections import Counter
from functools import cached_property
from pkgutil import resolve_name

from hrecg_daemon.analysis.average import Average
from hrecg_daemon.analysis.core import CoreResult
from hrecg_daemon.analysis.hf_qrs.declaration import HF_QRS
from hrecg_daemon.analysis.late_potentials.declaration import (
    LATE_POTENTIALS,
    MEASURE_NAMES,
    Verdict,
)
from hrecg_daemon.analysis.protocol import Finding, is_on
from hrecg_daemon.analysis.row_results import ResultBuilder
from hrecg_daemon.analysis.trend.declaration import TREND, Gap, TrendRow, TrendSummary
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.model.events import Row


class TrendAverage:
    """One of the trend's averages while it is being made."""

    def __init__(self, average: Average, builder: ResultBuilder) -> None:
        self.average = average
        self.builder = builder
        self.beats = 0
        self.start_s = self.end_s = 0.0
        """The times of its first and last accepted beats."""
        self._last: Decision | None = None

    def accept(self, beat: Decision, time_s: float) -> None:
        if not self.beats:
            self.start_s = time_s
        self.beats += 1
        self.end_s = time_s
        self._last = beat

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """The measures of the ended average.

        They are made as for a display, since a row needs no intervals.
        """
        findings: dict[str, Finding] = {}
        for analysis in (LATE_POTENTIALS, HF_QRS):
            on = is_on(analysis, self.average.settings)
            if analyser := on and resolve_name(analysis.analyser)(self.average):
                analyser.add(self._last)
                findings[analysis.name] = analyser.measure(findings, final=False)
        return findings


class TrendRows:
    """The rows so far."""

    def __init__(self) -> None:
        self.all: list[TrendRow] = []
        self._first_hf_uv: dict[str, float] = {}

    def add(self, ended: TrendAverage, result: CoreResult, gap: Gap | None) -> Row:
        """Make the next row. `gap` is any that lies between the last row and this one."""
        hf_uv: dict[str, float | None] = {}
        if HF_QRS.name in ended.findings:
            hf_uv = dict.fromkeys(result.leads)
        if result.hf_qrs:
            hf_uv |= {name: lead.rms_uv for name, lead in result.hf_qrs.leads.items()}
        self._first_hf_uv = {name: uv for name, uv in hf_uv.items() if uv} | self._first_hf_uv
        figures = {*MEASURE_NAMES, "noise_uv", "verdict", "reason"}
        row = TrendRow(
            number=len(self.all) + 1,
            start_s=round(ended.start_s, 3),
            end_s=round(ended.end_s, 3),
            beats=ended.beats,
            heart_rate_bpm=result.heart_rate_bpm,
            **result.late_potentials.model_dump(include=figures),
            hf_rms_uv=hf_uv,
            hf_share={
                name: uv and round(uv / self._first_hf_uv[name], 3) for name, uv in hf_uv.items()
            },
            gap=gap,
        )
        self.all.append(row)
        which = (
            f"This is average {row.number} of the trend: {row.start_s:.0f} to {row.end_s:.0f} s."
        )
        result = result.model_copy(update={"warnings": [which, *result.warnings]})
        return Row(TREND.name, row, ended.average.zeroed(), result)

    def summary(self, duration_s: float, detected: int, last_gap: Gap | None) -> TrendSummary:
        verdicts = Counter(row.verdict for row in self.all)
        judged = sorted(
            (row for row in self.all if row.verdict is not Verdict.INDETERMINATE),
            key=lambda row: (row.verdict is Verdict.POSITIVE, row.fqrs_ms),
        )
        return TrendSummary(
            duration_s=round(duration_s, 3),
            averages=len(self.all),
            beats_detected=detected,
            beats_used=sum(row.beats for row in self.all),
            verdicts={verdict: verdicts[verdict] for verdict in Verdict},
            positive_share=round(verdicts[Verdict.POSITIVE] / len(judged), 3) if judged else None,
            best=judged[0] if judged else None,
            worst=judged[-1] if judged else None,
            gaps=[gap for gap in (*(row.gap for row in self.all), last_gap) if gap],
        )
