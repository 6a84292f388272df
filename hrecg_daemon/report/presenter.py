"""Turns a study's whole outcome into the words and figures of the terminal, the PDF and the pages.

`present` is for a finished study. A live page, which has only an average or some rows so far, is
served by `conclusion_of` and `section_of`. Nothing here loads scipy or matplotlib.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Literal, NamedTuple

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.analysis.phases.declaration import PHASES, PhaseRow
from hrecg_daemon.analysis.trend.declaration import TREND
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.events import Table
from hrecg_daemon.report import facts, wording
from hrecg_daemon.report.cautions import (
    cautions_from,
    in_full,
    is_of_the_lead_system,
    kind_of,
    not_recorded,
)
from hrecg_daemon.report.conclusion import conclusion_of, measure_details
from hrecg_daemon.report.lines import phases
from hrecg_daemon.report.presentation import Conclusion, Line, Presentation, Section, Sentence
from hrecg_daemon.report.sections import module_for, modules_for, parts_of

__all__ = [
    "conclusion_of",
    "differing_findings",
    "leading_outcome",
    "one_line",
    "other_findings",
    "phases_headline",
    "present",
    "section_of",
]


class _Phase(NamedTuple):
    row: PhaseRow
    result: Result


_ByPhase = Sequence[_Phase]
_ENDS_WITH_ITS_PHASE = "The average ends at "
"""The start of a warning about the study's own average, which is not shown beside phases."""


def present(outcome: Outcome, *, at_bedside: bool = False) -> Presentation:
    """Word a study, or one phase or row of it.

    `at_bedside` says that the subject may still be there, so advice on the recording is of use.
    """
    result = outcome.result
    series = outcome.series
    by_phase = [_Phase(row.record, row.result) for row in outcome.phases]
    leading = outcome.baseline.result
    if by_phase:
        conclusions = [_phase_conclusion(phase.row, phase.result) for phase in by_phase]
        headline = phases_headline(series[PHASES.name].rows)
        cautions = _phase_cautions(outcome, by_phase, at_bedside)
        recording = facts.shared_facts(leading, by_phase[0].row.start_s, by_phase[-1].row.end_s)
    else:
        conclusions = [_conclusion(result)]
        headline = wording.headline(result.late_potentials)
        cautions = _cautions(result, at_bedside)
        recording = facts.main_facts(result)
    cautioning = dict(series)
    if by_phase:
        # The trend warns that the verdict is of one stretch, which a phase's verdict says already.
        cautioning.pop(TREND.name, None)
    series_cautions = _from_series("caution", result, cautioning)
    return Presentation(
        origin=wording.origin(result),
        staged=result.origin in wording.STAGED,
        headline=headline,
        one_line=one_line(result, series),
        conclusions=conclusions,
        other_findings=other_findings(result, series),
        cautions=sorted([*series_cautions, *cautions], key=is_of_the_lead_system),
        sections=_sections(leading, series, first_phase=conclusions[0].phase),
        recording=recording,
        facts=facts.all_facts(leading),
        details=_details(result, by_phase),
        weaknesses=series_cautions + _weaknesses(outcome, by_phase),
        warnings=_warnings(result, by_phase),
    )


def one_line(result: Result, series: Mapping[str, Table]) -> str:
    """A study's finding for a list, as in `Positive in "drug"; negative in "baseline"`."""
    if PHASES.name in series and (rows := series[PHASES.name].rows):
        verdicts = phases.verdicts(rows)
    else:
        verdicts = wording.uncapitalized(wording.verdict(result.late_potentials))
    if others := other_findings(result, series, in_brief=True):
        return "; ".join([f"Late potentials {verdicts}", *others])
    return verdicts[0].upper() + verdicts[1:]


def phases_headline(rows: Sequence[PhaseRow]) -> str:
    return f"Late potentials: {phases.verdicts(rows)}"


def other_findings(
    result: Result, series: Mapping[str, Table], *, in_brief: bool = False
) -> list[str]:
    """What the series show beside the verdict: in sentences, or in a few words for a list."""
    if in_brief:
        return _from_series("in_brief", result, series)
    rows = series[PHASES.name].rows if PHASES.name in series else ()
    sentences = []
    for name, module in modules_for("lines", series):
        if hasattr(module, "finding") and (sentence := module.finding(series[name], result)):
            began_s = module.began_s(series[name]) if hasattr(module, "began_s") else None
            sentences.append(sentence + _in_which_phase(began_s, rows))
    return sentences


def _in_which_phase(time_s: float | None, rows: Sequence[PhaseRow]) -> str:
    for row in rows:
        if time_s is not None and row.start_s <= time_s < row.end_s:
            return f' That began in "{row.phase}".'
    return ""


def differing_findings(outcome: Outcome) -> list[str]:
    """What the series say against the study's own verdict, for a program that shows only that."""
    sentences = other_findings(outcome.result, outcome.series)
    rows = [row.record for row in outcome.phases]
    same = (outcome.result.late_potentials.verdict, Verdict.INDETERMINATE)
    if differing := [row for row in rows if row.verdict not in same]:
        sentences.insert(0, f"The phases differ from this verdict: {phases.by_verdict(differing)}.")
    return sentences


def section_of(name: str, source: object) -> Section | None:
    """Word one part of a result, or the `Table` of one series. None if it has no words.

    The table may be of the rows so far, with None for its summary.
    """
    module = module_for("lines", name)
    return _section(name, module, source) if module else None


def leading_outcome(outcome: Outcome) -> Outcome:
    """The outcome with the average that stands for it: where it has phases, the first one's.

    The study's own average is of nearly the same beats, and two baselines would only confuse.
    """
    first = outcome.baseline
    return replace(outcome, result=first.result, average=first.average)


def _conclusion(result: Result) -> Conclusion:
    return conclusion_of(result.late_potentials).model_copy(update={"basis": facts.basis(result)})


def _phase_conclusion(row: PhaseRow, result: Result) -> Conclusion:
    conclusion = _conclusion(result)
    measures = [
        measure.model_copy(update={"change": phases.change_in(row, measure.key)})
        for measure in conclusion.measures
    ]
    time = wording.span(row.start_s, row.end_s)
    return conclusion.model_copy(update={"phase": row.phase, "time": time, "measures": measures})


def _cautions(result: Result, at_bedside: bool) -> list[str]:
    weaknesses = conclusion_of(result.late_potentials).weaknesses
    return [
        *weaknesses,
        *cautions_from(result.warnings, at_bedside=at_bedside),
        *not_recorded(result),
    ]


def _phase_cautions(outcome: Outcome, by_phase: _ByPhase, at_bedside: bool) -> list[str]:
    """Give each caution once, naming its phases unless it holds for them all."""
    phases_by_caution = defaultdict(list)
    for row, result in by_phase:
        no_verdict = [conclusion_of(result.late_potentials).grounds] if row.reason else []
        for caution in [*no_verdict, *_cautions(result, at_bedside)]:
            phases_by_caution[caution].append(f'"{row.phase}"')
    cautions = [
        caution if len(names) == len(by_phase) else f"In {wording.listed(names)}: {caution}"
        for caution, names in phases_by_caution.items()
    ]
    # Only the study's own result tells of its files and its folder. The rest of its cautions are
    # of the same kinds as the first phase's, and are left out.
    told_kinds = {kind_of(caution) for caution in _cautions(outcome.baseline.result, at_bedside)}
    of_study = [
        caution
        for caution in cautions_from(outcome.result.warnings, at_bedside=at_bedside)
        if kind_of(caution) not in told_kinds and not caution.startswith(_ENDS_WITH_ITS_PHASE)
    ]
    return list(dict.fromkeys([*of_study, *_baseline_disagreement(outcome), *cautions]))


def _baseline_disagreement(outcome: Outcome) -> list[str]:
    """Say so where the study's own average, which tables give, disagrees with the first phase."""
    late = outcome.result.late_potentials
    first = outcome.baseline
    cure = ""
    if outcome.baseline_markers_differ:
        how = "has other markers than"
        cure = " Set the markers again to make them the same."
    elif late.verdict is not first.result.late_potentials.verdict:
        how = "differs from"
    else:
        return []
    measures = ", ".join(
        f"{measure.name} {measure.value}" for measure in conclusion_of(late).measures
    )
    return [
        f'The study\'s own average, which tables give, {how} "{first.phase}". It is '
        f"{wording.uncapitalized(wording.verdict(late))}: {measures}.{cure}"
    ]


def _from_series(
    function: Literal["caution", "in_brief"], result: Result, series: Mapping[str, Table]
) -> list[str]:
    """What each series' module says through the function of that name, if it has one."""
    said = (
        getattr(module, function)(series[name], result)
        for name, module in modules_for("lines", series)
        if hasattr(module, function)
    )
    return [text for text in said if text]


def _sections(
    result: Result, series: Mapping[str, Table], first_phase: str | None
) -> list[Section]:
    """The phases first, then the result's other parts, then the other series."""
    sections = []
    for name, module in modules_for("lines", parts_of(result)):
        section = _section(name, module, getattr(result, name))
        title = f'{section.title} in "{first_phase}"' if first_phase else section.title
        sections.append(section.model_copy(update={"title": title}))
    sections += [
        _section(name, module, series[name]) for name, module in modules_for("lines", series)
    ]
    return sorted(sections, key=lambda section: section.name != PHASES.name)


def _section(name: str, module: ModuleType, source: object) -> Section:
    details = module.details(source) if hasattr(module, "details") else ()
    return Section(
        name=name,
        title=module.TITLE,
        lines=_as_lines(module.lines(source)),
        details=_as_lines(details),
    )


def _as_lines(lines: Iterable[str | Line]) -> list[Line]:
    return [Sentence(text=line) if isinstance(line, str) else line for line in lines]


def _details(study: Result, by_phase: _ByPhase) -> list[Line]:
    lines: list[Line] = []
    for row, result in by_phase:
        lines.append(Sentence(text=f'Phase "{row.phase}"', strong=True))
        lines += measure_details(result.late_potentials)
        own = "; ".join(f"{label}: {value}" for label, value in facts.main_facts(result))
        lines.append(Sentence(text=f"{own}."))
    if by_phase:
        title = f"The study's own average, which tables give ({facts.basis(study)})"
        lines.append(Sentence(text=title, strong=True))
    return lines + measure_details(study.late_potentials) + _as_lines(wording.file_lines(study))


def _weaknesses(outcome: Outcome, by_phase: _ByPhase) -> list[str]:
    """Give the cautions that no result holds as a warning."""
    unknown = not_recorded(outcome.baseline.result)
    if not by_phase:
        return conclusion_of(outcome.result.late_potentials).weaknesses + unknown
    of_phases = [
        f'In "{row.phase}": {weakness}'
        for row, result in by_phase
        for weakness in conclusion_of(result.late_potentials).weaknesses
    ]
    return _baseline_disagreement(outcome) + of_phases + unknown


def _warnings(study: Result, by_phase: _ByPhase) -> list[str]:
    """Give the study's warnings word for word, and then those that only a phase has."""
    warnings = in_full(study)
    for row, result in by_phase:
        own = (text for text in in_full(result) if text not in study.warnings)
        warnings += (f'In "{row.phase}": {text}' for text in own)
    return warnings
