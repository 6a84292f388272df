"""The report's last page, with `report.details`: all that the earlier pages leave out."""

from hrecg_daemon.model.events import Waveform
from hrecg_daemon.report.averaged_leads import draw_averaged_leads, paper_height_mm
from hrecg_daemon.report.page import BOLD, NewPage
from hrecg_daemon.report.presentation import Presentation
from hrecg_daemon.report.prose import Flow
from hrecg_daemon.report.style import shortened

_LONGEST_FACT = 200


def draw_details(new_page: NewPage, presentation: Presentation, leads: Waveform | None) -> None:
    """Draw the details. `leads` are the averaged leads, if the first page had no room for them."""
    flow = Flow(new_page, "details")
    facts = [(label, shortened(value, _LONGEST_FACT)) for label, value in presentation.facts]
    half = (len(facts) + 1) // 2
    if phase := presentation.conclusions[0].phase:
        flow.write(f'In "{phase}"', BOLD)
    flow.page.facts(facts[:half], facts[half:])
    flow.page.rule()
    flow.lines(presentation.details)
    for section in presentation.sections:
        flow.heading(section.title)
        flow.lines([*section.lines, *section.details])
    if presentation.warnings:
        flow.heading("Warnings in full")
    for warning in presentation.warnings:
        flow.write(f"• {warning}")
    if leads:
        flow.page.y += 3
        page = flow.make_room(paper_height_mm(leads) + 2 * BOLD.line_mm)
        draw_averaged_leads(page, leads, phase)
