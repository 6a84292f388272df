"""The report: a page to sign, then those of each other analysis and series, then any details."""

import gc
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from io import BytesIO

from matplotlib.backends.backend_pdf import PdfPages

from hrecg_daemon.assembly.result import Result
from hrecg_daemon.report.details_page import draw_details
from hrecg_daemon.report.draft import Draft
from hrecg_daemon.report.first_page import draw_first_page
from hrecg_daemon.report.heading import Heading
from hrecg_daemon.report.page import SMALL, Page, Pen
from hrecg_daemon.report.presentation import Presentation
from hrecg_daemon.report.presenter import leading_outcome, present
from hrecg_daemon.report.prose import Flow
from hrecg_daemon.report.sections import modules_for, parts_of
from hrecg_daemon.report.style import INK, RED, house_style, shortened
from hrecg_daemon.report.wording import STAGED, VOID, origin
from hrecg_daemon.studies.ownership import stamped

_LONGEST_NAME = 260


def render(draft: Draft) -> bytes:
    """Draw a report, and give the PDF."""
    outcome = draft.outcome
    presentation = present(outcome)
    # Gather every text that a user may have typed, so that fonts are found for its characters.
    texts = [*map(str, astuple(draft.heading)), *outcome.result.leads, outcome.phase or ""]
    texts += [str(presentation.to_dict()), *(note.text for note in outcome.notes)]
    metadata = {
        "Title": "Signal-averaged ECG",
        "Creator": _made_by(draft),
        "Subject": presentation.origin,
        # The day on which it is drawn is often the day of the study, which may be a secret.
        "CreationDate": None,
    }
    file = BytesIO()
    style = house_style(fonts_for="".join(texts), embedded=True)
    with style, PdfPages(file, metadata=metadata) as pdf:
        book = _Book(pdf, draft)
        _draw_pages(book.new_page, draft, presentation)
        book.finish()
    return stamped(file.getvalue(), *draft.stamp) if draft.stamp else file.getvalue()


class _Book:
    """Writes each page out as the next is begun, so that a unit holds only one in memory."""

    def __init__(self, pdf: PdfPages, draft: Draft) -> None:
        self._pdf, self._draft = pdf, draft
        self._page: Page | None = None
        self._count = 0

    def new_page(self, title: str, subtitle: str | None = None) -> Page:
        if self._page:
            self._write_out(self._page, f"Page {self._count}; more follow")
            gc.collect()  # A figure is full of cycles.
        self._count += 1
        self._page = page = Page(self._draft.paper)
        _write_heading(
            page, title, self._draft.heading, self._draft.outcome.result, first=self._count == 1
        )
        if subtitle := subtitle or _which_average(self._draft):
            page.write(subtitle, Pen(11, bold=True))
            page.rule()
        return page

    def finish(self) -> None:
        if self._page:
            self._write_out(self._page, f"Page {self._count} of {self._count}")

    def _write_out(self, page: Page, numbered: str) -> None:
        notice = f"{_made_by(self._draft)} is not a certified medical device."
        page.put(page.left, page.bottom + 2, notice, SMALL)
        page.put(page.right, page.bottom + 2, numbered, SMALL, "right")
        self._pdf.savefig(page.figure)  # type: ignore[no-untyped-call]
        page.discard()


def _made_by(draft: Draft) -> str:
    return f"hrecg {draft.outcome.result.software_version}"


def _draw_pages(new_page: Callable[..., Page], draft: Draft, presentation: Presentation) -> None:
    outcome = leading_outcome(draft.outcome)
    plots = draft.plots
    has_leads = draw_first_page(new_page, presentation, outcome, plots)
    first_phase = presentation.conclusions[0].phase
    # With phases, each further analysis is drawn for the first, and its pages say so.
    new_analysis_page = partial(new_page, subtitle=f"Phase: {first_phase}" if first_phase else None)
    series = dict(modules_for("pages", outcome.series))
    if "phases" in series:
        series.pop("phases").draw(new_page, outcome, plots)
    for _, module in modules_for("pages", parts_of(outcome.result)):
        module.draw(new_analysis_page, outcome, plots)
    for module in series.values():
        module.draw(new_page, outcome, plots)
    if draft.heading.notes:
        flow = Flow(new_page, "the operator's notes")
        for note in draft.heading.notes:
            flow.write(note)
    if draft.details:
        draw_details(new_page, presentation, None if has_leads else outcome.average)


def _which_average(draft: Draft) -> str | None:
    """What a report is of, if that is only a phase or a row and not the whole study."""
    if draft.outcome.phase:
        return f"Phase: {draft.outcome.phase}"
    return draft.heading.row


def _write_heading(
    page: Page, title: str, heading: Heading, result: Result, *, first: bool
) -> None:
    """Write the heading. A page that is parted from the rest still says whose it is."""
    page.put(page.right, page.y + 1.5, "Research use only", Pen(9, bold=True, colour=RED), "right")
    page.write(f"Signal-averaged ECG: {title}", Pen(12, bold=True))
    page.rule(INK)
    alarms = [origin(result)] if result.origin in STAGED else []
    if heading.review == "void":
        alarms.append(VOID)
    if alarms:
        page.banner(".   ".join(alarms))
    subject = shortened(heading.subject or "not given", _LONGEST_NAME)
    if first and heading.details():
        subject += f" ({shortened(heading.details(), _LONGEST_NAME)})"
    page.facts([("Subject", subject)])
    left = [
        ("Recording", shortened(heading.name, _LONGEST_NAME // 2)),
        ("Recorded", heading.when()),
    ]
    right = [("Review", shortened(heading.signature, 110))]
    if result.origin not in STAGED:
        right.insert(0, ("Origin", origin(result)))
    page.facts(left, right)
    if first and heading.comment:
        page.facts([("Comment", shortened(heading.comment, _LONGEST_NAME))])
    page.rule()
