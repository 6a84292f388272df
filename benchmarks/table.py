"""Benchmark figures, printed as Markdown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One figure beside its baseline from the same run."""

    what: str
    ours: str
    baseline: str
    ratio: str
    target: str
    met: bool | None


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def print_rows(rows: Iterable[Row]) -> None:
    met = {True: "yes", False: "**no**", None: ""}
    print_table(
        ["What", "Ours", "Baseline", "Ratio", "Target", "Met"],
        ([r.what, r.ours, r.baseline, r.ratio, r.target, met[r.met]] for r in rows),
    )
