"""What the successive averages of a trend show, in words."""

from collections.abc import Iterator, Sequence

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.analysis.trend.declaration import Gap, TrendRow, TrendSummary
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.events import Table
from hrecg_daemon.report.conclusion import plain_reason
from hrecg_daemon.report.presentation import Line, Sentence, TextTable
from hrecg_daemon.report.wording import FINAL_NOISE, MEASURES, elapsed, figure, measure, span

TITLE = "Trend"
_MOST_GAPS = 5


def lines(table: Table) -> Iterator[str | Line]:
    yield Sentence(text=_positive_share_sentence(table), strong=True)
    gaps = gaps_of(table)
    longest = sorted(gaps, key=lambda gap: gap.end_s - gap.start_s, reverse=True)[:_MOST_GAPS]
    for gap in sorted(longest, key=lambda gap: gap.start_s):
        yield f"No average from {elapsed(gap.start_s)} to {elapsed(gap.end_s)}: {gap.reason}."
    if more := len(gaps) - len(longest):
        yield f"Shorter gaps: {more}."


def details(table: Table) -> Iterator[str | Line]:
    summary: TrendSummary | None = table.summary
    if summary is None:
        yield f"The recording had not ended. Averages so far: {len(table.rows)}."
        return
    yield (
        f"Averages: {summary.averages} in {elapsed(summary.duration_s)}, of which "
        f"{summary.verdicts[Verdict.INDETERMINATE]} indeterminate. They use {summary.beats_used} "
        f"of {summary.beats_detected} beats. No standard says what share of positive ones matters."
    )
    if summary.best and summary.worst:
        titles = [title for title, _ in MEASURES.values()]
        yield TextTable(
            header=["Average", "Time", *titles, FINAL_NOISE, "Late potentials"],
            rows=[_cells("Best", summary.best), _cells("Worst", summary.worst)],
        )


def finding(table: Table, result: Result) -> str | None:
    return _positive_share_sentence(table) if _any_verdict_differs(table.rows, result) else None


def in_brief(table: Table, result: Result) -> str | None:
    if not _any_verdict_differs(table.rows, result):
        return None
    positive, judged = _positive_and_judged(table.rows)
    return f"over time, positive in {len(positive)} of {len(judged)} averages"


def caution(table: Table, result: Result) -> str | None:
    if result.late_potentials.reason or not _any_verdict_differs(table.rows, result):
        return None
    return (
        f"The verdict is of one average ({result.beats.accepted} beats), and does not "
        "hold throughout the recording."
    )


def gaps_of(table: Table) -> list[Gap]:
    """The stretches that gave no average. The rows alone do not tell of one at the end."""
    return table.summary.gaps if table.summary else [row.gap for row in table.rows if row.gap]


def _any_verdict_differs(rows: Sequence[TrendRow], result: Result) -> bool:
    """Tell whether any average has a verdict other than the study's own."""
    same = (result.late_potentials.verdict, Verdict.INDETERMINATE)
    return any(row.verdict not in same for row in rows)


def _positive_and_judged(rows: Sequence[TrendRow]) -> tuple[list[TrendRow], list[TrendRow]]:
    judged = [row for row in rows if row.verdict is not Verdict.INDETERMINATE]
    return [row for row in judged if row.verdict is Verdict.POSITIVE], judged


def _positive_share_sentence(table: Table) -> str:
    rows: Sequence[TrendRow] = table.rows
    positive, judged = _positive_and_judged(rows)
    if not rows:
        return "There is no average." if table.summary else "There is no average yet."
    if not judged:
        return f"No average has a verdict: in the last, {plain_reason(rows[-1].reason or '')}."
    said = f"Over time, late potentials are positive in {len(positive)} of {len(judged)} averages"
    if len(judged) < len(rows):
        said += " that have a verdict"
    if table.summary is None:
        said += " so far"
    if 0 < len(positive) < len(judged):
        said += f", between {elapsed(positive[0].start_s)} and {elapsed(positive[-1].end_s)}"
    return f"{said}."


def _cells(name: str, row: TrendRow) -> list[str]:
    return [
        f"{name}, no. {row.number}",
        span(row.start_s, row.end_s),
        *(measure(row, key) for key in MEASURES),
        figure(row.noise_uv, 2, "µV"),
        row.verdict.value.capitalize(),
    ]
