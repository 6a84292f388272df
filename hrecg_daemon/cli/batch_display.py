"""The results of many files in a terminal: a row for each, and then each warning once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.cli.display import console, show_result, table
from hrecg_daemon.report import wording
from hrecg_daemon.report.cautions import cautions_from, kind_of, merged
from hrecg_daemon.report.conclusion import plain_reasons, weaknesses
from hrecg_daemon.report.presenter import present
from hrecg_daemon.report.wording import MEASURES, figure

_HEADER = ["Recording", "Late potentials", *map(" ".join, MEASURES.values()), "Beats", "Noise µV"]


def show_batch(outcomes: Mapping[str, Outcome | str], details: bool) -> None:
    """Print the table and the warnings; with `details`, every result in full after the table.

    For a file that failed, `outcomes` has the error's text.
    """
    out = console()
    rows = [row for name, outcome in outcomes.items() for row in _rows(name, outcome)]
    out.print(table(_HEADER, rows))
    done = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Outcome)}
    if details:
        for name, outcome in done.items():
            out.print()
            show_result(name, outcome, details=True)
        return
    by_kind: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name, outcome in done.items():
        for caution in _cautions(outcome):
            by_kind[kind_of(caution)].append((name, caution))
    out.print()
    for cases in by_kind.values():
        names = dict.fromkeys(name for name, _ in cases)
        whose = "All" if len(names) == len(outcomes) > 1 else ", ".join(names)
        out.print(f"{whose}: {merged([caution for _, caution in cases])}")
    for name, outcome in done.items():
        for sentence in present(outcome).other_findings:
            out.print(f"{name}: {sentence}", style="bold")


def _rows(name: str, outcome: Outcome | str) -> Iterator[list[str]]:
    """A file's row, or a row for each of its phases."""
    if isinstance(outcome, str):
        yield [name, "failed", *[wording.NOT_MEASURED] * (len(_HEADER) - 2)]
        return
    for average in _averages(outcome):
        result = average.result
        late = result.late_potentials
        verdict = wording.uncapitalized(wording.verdict(late))
        if result.origin in wording.STAGED:
            verdict += f" ({result.origin})"
        yield [
            f"{name}, {average.phase}" if average.phase else name,
            verdict,
            *(wording.measure(late, key).split()[0] for key in MEASURES),  # Without the unit.
            f"{result.beats.accepted}/{result.beats.detected}",
            figure(late.noise_uv, 2),
        ]


def _cautions(outcome: Outcome) -> Iterator[str]:
    """List a file's cautions. Each reason for no verdict is its own, so that like ones merge."""
    for average in _averages(outcome):
        late = average.result.late_potentials
        for reason in plain_reasons(late.reason) if late.reason else ():
            yield f"Indeterminate, because {reason}."
        yield from weaknesses(late)
        yield from cautions_from(average.result.warnings)
    yield from cautions_from(outcome.result.warnings)


def _averages(outcome: Outcome) -> list[Outcome]:
    """Give the outcome of each phase, or the recording's own if it has no phases."""
    return [outcome.of_row(row) for row in outcome.phases] or [outcome]
