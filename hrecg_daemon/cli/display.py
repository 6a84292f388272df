"""Results and progress, for people at a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from rich import box
from rich.console import Console, ConsoleOptions, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.blocks import Origin
from hrecg_daemon.model.text import harmless
from hrecg_daemon.report import wording
from hrecg_daemon.report.presentation import (
    Conclusion,
    Line,
    Presentation,
    Section,
    Sentence,
    TextTable,
)
from hrecg_daemon.report.presenter import present


class _PlainConsole(Console):
    """Names and notes are users' text, so nothing printed is read as markup or as a code."""

    def __init__(self, *, stderr: bool = False) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, stderr=stderr)
        if not self.is_terminal:
            self.width = 120

    def render_str(self, text: str, **options: Any) -> Text:
        """Spell out control codes before the text is measured, so that tables still line up."""
        return super().render_str(harmless(text), **options)

    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterable[Segment]:
        """Spell out control codes in what did not pass through `render_str`, such as a `Text`."""
        for piece in super().render(renderable, options):
            yield piece if piece.control else Segment(harmless(piece.text), piece.style)


def console() -> Console:
    return _PlainConsole()


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in header:
        grid.add_column(title, overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


class Advance(Protocol):
    def __call__(self, done: float, total: float, note: str = "") -> None: ...


@contextmanager
def progress_bar(title: str) -> Iterator[Advance]:
    """Show a bar on standard error, if that is a terminal."""
    errors = _PlainConsole(stderr=True)
    if not errors.is_terminal:  # Before rich 14.3, even a disabled bar prints an empty line.
        yield lambda done, total, note="": None
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[note]}", markup=False),
    )
    with Progress(*columns, console=errors, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None, note="")
        yield lambda done, total, note="": bar.update(task, completed=done, total=total, note=note)


def show_result(title: str, outcome: Outcome, *, details: bool = False) -> None:
    show_presentation(title, present(outcome), details=details)


def show_presentation(title: str, presentation: Presentation, *, details: bool = False) -> None:
    """Print the verdict, its measures and what weakens it; with `details`, all the rest too."""
    out = console()
    out.print(title)
    if details or presentation.staged:
        out.print(presentation.origin, style="bold red" if presentation.staged else None)
    out.print(presentation.headline, style="bold")
    first = presentation.conclusions[0]
    sections = list(presentation.sections)
    if first.phase is None:
        out.print(first.grounds)
    for sentence in presentation.other_findings:
        out.print(sentence, style="bold")
    if first.phase is not None:  # The phases' table comes first, in place of the measures.
        _show_section(out, sections.pop(0), "", details)
    elif not details:
        _show_measures(out, first, dict(presentation.recording).get("Stretch"))
    if details:
        _show_details(out, presentation)
    else:
        _show_warnings(out, presentation.cautions)
    for section in sections:
        lines = [line for line in section.lines if not _is_among(line, presentation.other_findings)]
        _show_section(out, section.model_copy(update={"lines": lines}), section.title, details)
    if not details:
        out.print("\n--details gives every figure and warning.", style="dim")


def _is_among(line: Line, findings: Sequence[str]) -> bool:
    return isinstance(line, Sentence) and any(line.text in finding for finding in findings)


def _show_measures(out: Console, conclusion: Conclusion, stretch: str | None) -> None:
    unflagged = "not judged" if conclusion.verdict is Verdict.INDETERMINATE else ""
    rows = [
        [each.name, each.value, each.likely_range, each.limit, each.flag or unflagged]
        for each in conclusion.measures
    ]
    out.print()
    if any(measure.value != wording.NOT_MEASURED for measure in conclusion.measures):
        out.print(table(["Measure", "Value", wording.INTERVAL, wording.LIMIT, ""], rows))
    out.print(f"{conclusion.basis}.")
    if stretch:
        out.print(f"{stretch} of the recording.")


def _show_warnings(out: Console, warnings: Sequence[str]) -> None:
    if warnings:
        out.print()
    for warning in warnings:
        out.print(f"Warning: {warning}", style="yellow")


def _show_details(out: Console, presentation: Presentation) -> None:
    out.print()
    _show_lines(out, presentation.details)
    _show_warnings(out, [*presentation.weaknesses, *presentation.warnings])
    phase = presentation.conclusions[0].phase
    out.print("" if phase is None else f'\nIn "{phase}"', style="bold")
    for label, value in presentation.facts:
        out.print(f"{label}: {value}")


def _show_section(out: Console, section: Section, title: str, details: bool) -> None:
    lines = [*section.lines, *section.details] if details else section.lines
    if lines:
        out.print(f"\n{title}" if title else "", style="bold")
        _show_lines(out, lines)


def _show_lines(out: Console, lines: Iterable[Line]) -> None:
    for line in lines:
        if isinstance(line, TextTable):
            out.print(table(line.header, line.rows))
        else:
            out.print(line.text, style="bold" if line.strong else None)


def origin_text(origin: Origin | None) -> Text:
    return Text(wording.ORIGINS[origin], "bold red" if origin in wording.STAGED else "")
