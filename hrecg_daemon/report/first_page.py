"""The report's first page: the verdict and its measures, the curve, and what weakens it."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.analysis.phases.declaration import PhaseRow
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.model.events import Curves, Row
from hrecg_daemon.report import wording
from hrecg_daemon.report.averaged_leads import draw_averaged_leads, paper_height_mm
from hrecg_daemon.report.filtered_qrs import draw_filtered_qrs
from hrecg_daemon.report.lines.phases import SHORT_KEY, other_changes
from hrecg_daemon.report.page import BODY, BOLD, LABEL, RULE_MM, SMALL, NewPage, Page, Pen
from hrecg_daemon.report.pages.phases import draw_phase, scale_top_uv
from hrecg_daemon.report.presentation import Conclusion, Measure, Presentation
from hrecg_daemon.report.prose import STRONG, Flow
from hrecg_daemon.report.style import AMBER, BLUE, GREY, INK, RED, shortened

_COLOURS = {Verdict.POSITIVE: RED, Verdict.NEGATIVE: BLUE, Verdict.INDETERMINATE: AMBER}
_MEANINGS = {
    "fqrs_ms": "duration",
    "rms40_uv": "size of last 40 ms",
    "las40_ms": "time under 40 µV",
}
_TEXT, _NAME = Pen(9.5), Pen(9.5, bold=True)
_VERDICT_MM = 74.0
"""The width that the verdict has, to the left of the measures."""
_SIGNATURE_MM = 12.0
_LEAST_ROW_MM = 14.0
_BELOW_PHASES_MM = 60.0
"""The height that the table of phases leaves for the cautions and the signature."""
_PLOT_MARGINS_MM = 19.0
"""The height of a plot's title and of its lower axis, together."""
_Y_AXIS_MM = 11
"""The width of the ticks and label to the left of a plot."""
_BULLET_MM = 4
_MEASURE_ROW_MM = 8.8
_LEAST_PLOT_MM, _GOOD_PLOT_MM, _MOST_PLOT_MM = 36.0, 48.0, 80.0
_MOST_PHASE_ROWS, _MOST_PHASE_CURVES, _MOST_OTHER_CHANGES = 6, 4, 3
_LONGEST_GROUNDS, _LONGEST_FACT = 400, 100
"""The most characters shown of the grounds and of a fact.

Both quote lead names, which can be of any length.
"""
_NOT_TO_SIGN = "No person was attached to the instrument, so this report is not to be signed."


class _PhaseColumns(NamedTuple):
    """Where each column of the table of phases begins."""

    name: float
    verdict: float
    measures: Sequence[float]


def draw_first_page(
    new_page: NewPage, presentation: Presentation, outcome: Outcome, curves: Curves | None
) -> bool:
    """Draw the page, and tell whether it had room for the averaged leads.

    Cautions that find no room go on to a further page.
    """
    page = new_page("late potentials")
    phases = [row.record for row in outcome.phases]
    if phases:
        _draw_phase_table(page, presentation, phases)
    else:
        _draw_verdict_and_measures(page, presentation.conclusions[0])
        _write_other_findings(page, presentation)

    # The facts and the signature stand at the foot, and the plot gets what the cautions leave.
    facts = [(label, shortened(value, _LONGEST_FACT)) for label, value in presentation.recording]
    columns = facts[: len(facts) // 2], facts[len(facts) // 2 :]
    facts_top = page.bottom - _SIGNATURE_MM - page.facts_height_mm(*columns) - RULE_MM
    free_mm = facts_top - page.y
    cautions = [_TEXT.wrap(caution, page.width - _BULLET_MM) for caution in presentation.cautions]
    cautions_mm = STRONG.line_mm + 2 + sum(map(_caution_height_mm, cautions))
    plot_mm = free_mm - cautions_mm - _PLOT_MARGINS_MM
    leads_mm = paper_height_mm(curves.average) + 2 * BOLD.line_mm if curves else 0
    with_leads = bool(curves) and plot_mm - leads_mm >= _GOOD_PLOT_MM
    if with_leads:
        plot_mm -= leads_mm
    has_room_for_plot = free_mm > _LEAST_PLOT_MM + _PLOT_MARGINS_MM + 3 * _TEXT.line_mm
    plot_mm = min(max(plot_mm, _LEAST_PLOT_MM), _MOST_PLOT_MM)

    if phases:
        if has_room_for_plot:  # The page of phases has the curves too.
            _draw_phase_curves(page, outcome.phases, plot_mm)
    elif curves:
        top = page.y + 7
        whole_mm, end_mm = 0.6 * page.width, 0.28 * page.width
        whole = page.axes(page.left + _Y_AXIS_MM, top, whole_mm, plot_mm)
        end = page.axes(page.right - end_mm, top, end_mm, plot_mm)
        draw_filtered_qrs(whole, end, curves, outcome.result.late_potentials)
        page.y += plot_mm + _PLOT_MARGINS_MM
    else:
        page.write("No beat was averaged, so there is nothing to draw or to measure.", _TEXT)
        page.y += 4
    written = _write_cautions(page, cautions, facts_top, has_verdict=_has_verdict(presentation))
    if curves and with_leads:
        page.y = facts_top - leads_mm + BOLD.line_mm - 1
        draw_averaged_leads(page, curves.average, presentation.conclusions[0].phase)
    page.y = facts_top
    page.rule()
    page.facts(*columns)
    if presentation.staged:
        page.put(page.left, page.bottom - 5, _NOT_TO_SIGN, Pen(bold=True, colour=RED))
    else:
        _draw_signature_lines(page)

    if rest := presentation.cautions[written:]:
        flow = Flow(new_page, "what weakens this result")
        for caution in rest:
            flow.write(f"• {caution}", _TEXT)
    return with_leads


def _write_other_findings(page: Page, presentation: Presentation) -> None:
    for sentence in presentation.other_findings:
        page.write(shortened(sentence, _LONGEST_GROUNDS), Pen(11, bold=True, colour=RED))
        page.y += 1


def _has_verdict(presentation: Presentation) -> bool:
    verdicts = [conclusion.verdict for conclusion in presentation.conclusions]
    return any(verdict is not Verdict.INDETERMINATE for verdict in verdicts)


def _draw_verdict_and_measures(page: Page, conclusion: Conclusion) -> None:
    """Draw the verdict on the left and its measures on the right, with the grounds under both."""
    top = page.y + 1
    colour = _COLOURS[conclusion.verdict]
    width_mm = _VERDICT_MM - 4
    lines = [
        ("Late potentials:", Pen(12, bold=True)),
        (conclusion.verdict.value.capitalize(), Pen(23, bold=True, colour=colour)),
    ]
    if conclusion.qualifiers:
        lines.append((_qualifiers(conclusion), Pen(11, bold=True)))
    y = top
    for text, pen in lines:
        y = page.put_lines(page.left, y, pen.wrap(text, width_mm), pen)
    measures_foot = _draw_measures(page, page.left + _VERDICT_MM, top, conclusion)
    page.y = max(y + 1, measures_foot)
    # Where there is no verdict, the reason is the finding.
    pen = _TEXT if conclusion.verdict is not Verdict.INDETERMINATE else STRONG
    page.write(shortened(conclusion.grounds, _LONGEST_GROUNDS), pen)
    page.y += 1


def _qualifiers(conclusion: Conclusion) -> str:
    """What stands under a verdict: its reservations, or why there is none."""
    words = ", ".join(conclusion.qualifiers)
    return f"but {words}" if words and conclusion.verdict is not Verdict.INDETERMINATE else words


def _draw_measures(page: Page, left: float, top: float, conclusion: Conclusion) -> float:
    """Draw the three measures as a table, and give the position of its foot."""
    value_x, range_x, limit_x = left + 53, left + 56, left + 86
    has_ranges = any(measure.likely_range for measure in conclusion.measures)
    if has_ranges:
        page.put(range_x, top, wording.INTERVAL, SMALL)
    # With no verdict, a limit beside a value would invite the reader to make one.
    is_judged = conclusion.verdict is not Verdict.INDETERMINATE
    if is_judged:
        page.put(limit_x, top, wording.LIMIT, SMALL)
    y = top + SMALL.line_mm + 0.5
    for measure in conclusion.measures:
        page.line(left, page.right, y)
        colour = _colour_of(measure, conclusion)
        # Each text is set down from the rule by what centres it, alone or as one of two lines.
        page.put(left, y + 0.6, measure.name, _NAME)
        page.put(left, y + 4.6, _MEANINGS[measure.key], SMALL)
        page.put(value_x, y + 1.3, measure.value, Pen(13, bold=True, colour=colour), "right")
        page.put(range_x, y + 2.9, measure.likely_range, BODY)
        limit, pen = (measure.limit, BODY) if is_judged else ("not judged", LABEL)
        page.put(limit_x, y + (0.8 if measure.flag else 2.9), limit, pen)
        page.put(limit_x, y + 4.3, measure.flag, Pen(bold=True, colour=colour))
        y += _MEASURE_ROW_MM
    return y + 2


def _colour_of(measure: Measure, conclusion: Conclusion) -> str:
    if conclusion.verdict is Verdict.INDETERMINATE:
        return GREY
    return RED if measure.flag else INK


def _draw_phase_table(page: Page, presentation: Presentation, phases: Sequence[PhaseRow]) -> None:
    """Draw the headline, a row for as many phases as fit, and a few of their other changes."""
    page.y += 1
    large = Pen(14, bold=True)
    fits_two_lines = len(large.wrap(presentation.headline, page.width)) <= 2
    page.write(presentation.headline, large if fits_two_lines else STRONG)
    page.y += 1
    _write_other_findings(page, presentation)
    page.y += 1
    conclusions = presentation.conclusions
    columns = _PhaseColumns(
        name=page.left,
        verdict=page.left + 0.2 * page.width,
        measures=[page.left + share * page.width for share in (0.43, 0.63, 0.82)],
    )
    _draw_phase_header(page, columns, conclusions[0].measures)
    verdicts = [conclusion.verdict for conclusion in conclusions]
    bottom = page.bottom - _BELOW_PHASES_MM
    name_lines = max(len(_name_lines(conclusion, columns)) for conclusion in conclusions)
    # Under its name, a row has 6.2 mm for the phase's time and the gaps.
    row_mm = max(name_lines * _NAME.line_mm + 6.2, _LEAST_ROW_MM)
    rows_that_fit = max(int((bottom - page.y) / row_mm), 2)
    shown = _most_telling(verdicts, min(rows_that_fit, _MOST_PHASE_ROWS))
    for number in shown:
        _draw_phase_row(page, columns, conclusions[number])
    page.line(page.left, page.right, page.y)
    page.y += 1
    key = f"Under each value is its likely range (90%). {SHORT_KEY}"
    if more := len(verdicts) - len(shown):
        key += f" The pages of phases have {more} more."
    page.write(key, SMALL)
    page.y += 1
    for sentence in islice(other_changes(phases), _MOST_OTHER_CHANGES):
        if page.y < bottom:  # The page of phases has every change.
            page.write(shortened(sentence, _LONGEST_GROUNDS), _TEXT)
    page.y += 1


def _draw_phase_header(page: Page, columns: _PhaseColumns, measures: Sequence[Measure]) -> None:
    page.put(columns.name, page.y, "Phase", LABEL)
    page.put(columns.verdict, page.y, "Late potentials", LABEL)
    for x, measure in zip(columns.measures, measures, strict=True):
        page.put(x, page.y, measure.name, BOLD)
        if measure.limit:
            page.put(x, page.y + BOLD.line_mm, f"abnormal if {measure.limit}", SMALL)
    page.y += BOLD.line_mm + SMALL.line_mm + 1


def _name_lines(conclusion: Conclusion, columns: _PhaseColumns) -> list[str]:
    return _NAME.wrap(shortened(conclusion.phase or "", 40), columns.verdict - columns.name - 2)


def _draw_phase_row(page: Page, columns: _PhaseColumns, conclusion: Conclusion) -> None:
    """Draw a phase's name, verdict and measures, with its time, qualifiers and ranges below."""
    page.line(page.left, page.right, page.y)
    top = page.y + 1
    # Smaller type is set lower, so that the whole line shares the verdict's baseline.
    below_name = page.put_lines(columns.name, top + 0.8, _name_lines(conclusion, columns), _NAME)
    below_time = page.put_lines(columns.name, below_name, [conclusion.time], SMALL)
    verdict = conclusion.verdict.value.capitalize()
    verdict_pen = Pen(12, bold=True, colour=_COLOURS[conclusion.verdict])
    below_verdict = page.put_lines(columns.verdict, top, [verdict], verdict_pen)
    qualifiers = SMALL.wrap(_qualifiers(conclusion), columns.measures[0] - columns.verdict - 2)
    below_qualifiers = page.put_lines(columns.verdict, below_verdict, qualifiers, Pen(7))
    for x, measure in zip(columns.measures, conclusion.measures, strict=True):
        pen = Pen(10, bold=bool(measure.flag), colour=_colour_of(measure, conclusion))
        page.put(x, top + 0.7, measure.value, pen)
        page.put(x + pen.width_mm(measure.value) + 1.5, top + 1.4, measure.change, BODY)
        page.put(x, below_verdict, measure.likely_range, SMALL)
    page.y = max(below_time, below_qualifiers) + 1


def _most_telling(verdicts: Sequence[Verdict], most: int) -> list[int]:
    """Choose up to `most` phases to show, and give their indices in order of time.

    The first phase with each verdict is preferred, then any other positive ones, then the rest.
    """
    firsts = [verdicts.index(verdict) for verdict in dict.fromkeys(verdicts)]
    positive = [number for number, verdict in enumerate(verdicts) if verdict is Verdict.POSITIVE]
    by_preference = list(dict.fromkeys([*firsts, *positive, *range(len(verdicts))]))
    return sorted(by_preference[:most])


def _draw_phase_curves(page: Page, rows: Sequence[Row], height_mm: float) -> None:
    """Draw the filtered QRS of the most telling phases side by side, all to one scale."""
    numbers = _most_telling([row.record.verdict for row in rows], _MOST_PHASE_CURVES)
    shown = [rows[number] for number in numbers]
    left = page.left + _Y_AXIS_MM
    width_mm = (page.width - 8) / len(shown)
    height_mm = min(height_mm, 1.1 * width_mm)
    top_uv = scale_top_uv([row.record for row in shown])
    for column, row in enumerate(shown):
        phase: PhaseRow = row.record
        axes = page.axes(left + column * width_mm, page.y + 5, width_mm - 3, height_mm)
        draw_phase(axes, phase, rows[0].record, top_uv)
        axes.set_title(shortened(phase.phase, int(width_mm / 2.6)))
        axes.tick_params(labelleft=column == 0)
        if column == 0:
            axes.set_ylabel("Filtered QRS, µV")
        figures = (
            f"{phase.beats} beats\nnoise {wording.figure(phase.noise_uv, 2, 'µV')}\n"
            f"unfiltered\nQRS {wording.figure(row.result.late_potentials.qrs_ms, 0, 'ms')}"
        )
        label = axes.text(1, 1, figures, transform=axes.transAxes, ha="right", va="top", size=7)
        label.set(color=GREY, bbox={"fc": "white", "lw": 0, "pad": 1})
    key = "Against ms from mid-QRS. The first phase is grey."
    page.put(left, page.y + height_mm + 10.5, key, SMALL)
    page.y += height_mm + _PLOT_MARGINS_MM


def _caution_height_mm(lines: Sequence[str]) -> float:
    return len(lines) * _TEXT.line_mm + 0.8


def _write_cautions(
    page: Page, cautions: Sequence[list[str]], bottom: float, has_verdict: bool
) -> int:
    """Write as many of the wrapped cautions as fit above `bottom`, and give their number."""
    if not cautions:
        if has_verdict:
            page.write("Nothing was found that weakens this result.", _TEXT)
        return 0
    page.write("What weakens this result" if has_verdict else "Also to be noted", STRONG)
    page.y += 0.8
    for number, lines in enumerate(cautions):
        all_fit = page.y + sum(map(_caution_height_mm, cautions[number:])) <= bottom
        if not all_fit and page.y + _caution_height_mm(lines) + BOLD.line_mm > bottom:
            page.write("This list is continued on the next page.", BOLD)
            return number
        page.put(page.left, page.y, "•", _TEXT)
        page.put_lines(page.left + _BULLET_MM, page.y, lines, _TEXT)
        page.y += _caution_height_mm(lines)
    return len(cautions)


def _draw_signature_lines(page: Page) -> None:
    y = page.bottom - 5
    for label, start, end in (("Read by", 0.0, 0.36), ("Date", 0.4, 0.6), ("Signature", 0.64, 1.0)):
        left = page.left + start * page.width
        page.line(left, page.left + end * page.width, y, GREY)
        page.put(left, y + 0.3, label, SMALL)
