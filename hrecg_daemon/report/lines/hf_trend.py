"""When the high-frequency QRS fell, in words."""

from collections import Counter
from collections.abc import Iterator, Sequence

from hrecg_daemon.analysis.hf_trend.declaration import HfTrendRow, HfTrendSummary
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.events import Table
from hrecg_daemon.report.presentation import Line, Sentence, TextTable
from hrecg_daemon.report.wording import HF_QRS, elapsed, listed, span

TITLE = f"{HF_QRS} trend"
_MOST_EPISODES, _MOST_NOTES, _MOST_LEADS = 5, 3, 6
_TELLING_SHARE = 0.1
"""A note that holds for less of the time than this is left to the details."""


def lines(table: Table) -> Iterator[str | Line]:
    summary: HfTrendSummary | None = table.summary
    if fall := _fall_sentence(table):
        yield Sentence(text=fall, strong=True)
    elif summary is None:
        yield Sentence(text=f"{HF_QRS} has not fallen in two leads at once so far.", strong=True)
    elif summary.measured_s and summary.baseline_s:
        yield Sentence(text=f"{HF_QRS} was not seen to fall in two leads at once.", strong=True)
    else:
        yield Sentence(text=f"{HF_QRS} could not be followed.", strong=True)
    yield from (sentence for share, sentence in _notes(table) if share >= _TELLING_SHARE)


def details(table: Table) -> Iterator[str | Line]:
    summary: HfTrendSummary | None = table.summary
    yield from (sentence for share, sentence in _notes(table) if share < _TELLING_SHARE)
    if summary is None:
        yield "The recording had not ended."
        return
    if summary.measured_s and summary.baseline_s:
        yield (
            f"There are figures for {elapsed(summary.measured_s)} of "
            f"{elapsed(summary.duration_s)}. The baseline is {summary.baseline_beats} beats, at "
            f"{span(*summary.baseline_s)}. This is no diagnosis of ischaemia."
        )
    by_length = sorted(
        summary.episodes, key=lambda episode: episode.end_s - episode.start_s, reverse=True
    )
    if longest := by_length[:_MOST_EPISODES]:
        rows = [
            [
                span(episode.start_s, episode.end_s),
                f"{1 - episode.lowest_share:.0%}",
                f"{episode.st_change_uv:+z.0f} µV",
                " ".join(episode.leads),
            ]
            for episode in sorted(longest, key=lambda episode: episode.start_s)
        ]
        header = ["Time", "Fell by up to", "Largest ST change", "Leads that fell"]
        yield TextTable(header=header, rows=rows)


def finding(table: Table, result: Result) -> str | None:
    return _fall_sentence(table)


def began_s(table: Table) -> float | None:
    """When the fall that `finding` describes began: the deepest, or in a live study the first."""
    summary: HfTrendSummary | None = table.summary
    if summary is None:
        return next((row.time_s for row in table.rows if len(row.fallen) > 1), None)
    deepest = min(summary.episodes, key=lambda episode: episode.lowest_share, default=None)
    return deepest.start_s if deepest else None


def in_brief(table: Table, result: Result) -> str | None:
    return "high-frequency QRS fell" if _fall_sentence(table) else None


def caution(table: Table, result: Result) -> str | None:
    if not _fall_sentence(table):
        return None
    return "A fall in high-frequency QRS is no diagnosis: a change of posture can cause one."


def moment(row: HfTrendRow) -> str:
    """What one row says, for the time that a reader points at."""
    if all(share is None for share in row.hf_share.values()):
        state = "no figures"
    elif row.fallen:
        state = f"fallen in {', '.join(row.fallen)}"
    else:
        state = "no lead has fallen"
    note = f" {row.note[0].upper()}{row.note[1:]}." if row.note else ""
    return f"At {elapsed(row.time_s)}: {state}.{note}"


def _notes(table: Table) -> Iterator[tuple[float, str]]:
    """The commonest reasons for missing or doubtful figures, each with its share of the time."""
    notes = Counter(note for row in table.rows if row.note for note in row.note.split("; "))
    for note, count in notes.most_common(_MOST_NOTES):
        share = count / len(table.rows)
        yield share, f"For {share:.0%} of the time, {note}."


def _fall_sentence(table: Table) -> str | None:
    """The sentence for a fall in two leads or more at once; None if there was none."""
    summary: HfTrendSummary | None = table.summary
    if summary is None:
        return _fall_so_far(table.rows)
    if not summary.episodes:
        return None
    deepest = min(summary.episodes, key=lambda episode: episode.lowest_share)
    how = (
        f"in {listed(deepest.leads, _MOST_LEADS)} at {span(deepest.start_s, deepest.end_s)}, by "
        f"up to {1 - deepest.lowest_share:.0%}"
    )
    if summary.episode_count == 1:
        return f"{HF_QRS} fell {how}."
    return (
        f"{HF_QRS} fell {summary.episode_count} times, for {elapsed(summary.fallen_s)} in all. "
        f"It fell most {how}."
    )


def _fall_so_far(rows: Sequence[HfTrendRow]) -> str | None:
    """Word any fall from the rows alone, since a live study has no summary of episodes yet."""
    fallen = [row for row in rows if len(row.fallen) > 1]
    if not fallen:
        return None
    leads = list(dict.fromkeys(lead for row in fallen for lead in row.fallen))
    lowest = min(row.hf_share[lead] or 0 for row in fallen for lead in row.fallen)
    first, last = fallen[0], fallen[-1]
    since = "and is still down" if last is rows[-1] else f"and last at {elapsed(last.time_s)}"
    return (
        f"{HF_QRS} fell in {listed(leads, _MOST_LEADS)}, first at {elapsed(first.time_s)} "
        f"{since}, by up to {1 - lowest:.0%}."
    )
