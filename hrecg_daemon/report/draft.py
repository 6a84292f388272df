"""All that a report shows, worked out before anything is drawn.

Filtering needs scipy and drawing needs matplotlib, and each takes some 50 MB. A daemon has scipy
already, so it makes the draft itself, and the process that draws it never loads scipy.
"""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hrecg_daemon.analysis.lead_algebra import late_potential_leads
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.events import Curves, Waveform
from hrecg_daemon.report.heading import Heading, heading_of
from hrecg_daemon.report.presenter import leading_outcome
from hrecg_daemon.settings.report import ReportSettings
from hrecg_daemon.studies.result_folder import RECOVERED, ResultFolder

Paper = Literal["A4", "Letter"]
_SIGNAL_FILE = re.compile(
    r"^The signal file .*?(?= \([^()]*\) is missing)|^.*(?= is short: it holds)"
)
"""The name of a signal file, as release 0.2 gave it in its warnings."""
_UPSAMPLING = 4
"""At 1 kHz a high-frequency cycle has only 4-7 samples, and straight lines would clip its peaks."""


@dataclass(frozen=True)
class PowerSpectra:
    """Spectra of the late-potential leads, in µV²/Hz."""

    leads: tuple[str, ...]
    frequency_hz: Floats
    terminal: Floats
    """[frequencies, leads]: the spectrum of the QRS's end with the ST segment."""
    start_ms: Floats
    """The start of each window, from the QRS's end."""
    windows: Floats
    """[windows, frequencies, leads]: the spectro-temporal map."""


@dataclass(frozen=True)
class Plots(Curves):
    """The curves, with `high_frequency` sampled finely enough to draw."""

    power: PowerSpectra | None = None


@dataclass(frozen=True)
class Draft:
    """All that is needed to draw a report. It can be pickled, for the process that draws."""

    outcome: Outcome
    plots: Plots | None
    heading: Heading
    paper: Paper
    details: bool = False
    stamp: tuple[str, str] | None = None
    """The folder's `Source.key` and `report_digest`, by which a stale PDF is told."""


def draft(
    outcome: Outcome,
    heading: Heading,
    paper: Paper,
    *,
    spectra: bool = False,
    details: bool = False,
) -> Draft:
    drawn = leading_outcome(outcome)
    plots = None if drawn.average is None else _plots(drawn.result, drawn.average, spectra)
    return Draft(outcome, plots, heading, paper, details)


def settings_of(folder: ResultFolder) -> ReportSettings:
    """The report's settings, as they were when the result was made."""
    source = folder.source
    paper: Paper = "Letter" if source.paper == "Letter" else "A4"
    return ReportSettings(paper=paper, spectra=source.spectra, details=source.report_details)


def draft_of(
    folder: ResultFolder, settings: ReportSettings | None = None, *, anonymize: bool = False
) -> Draft:
    """Draft a folder's report. Anonymized, it has no names, dates or typed text."""
    # The stamp is taken first, so that a newer result cannot pass for the one that is drawn.
    stamp = folder.source.key, folder.report_digest
    settings = settings or settings_of(folder)
    outcome = _with_folder_warnings(folder)
    if anonymize:
        outcome = _anonymized(outcome, folder)
    heading = heading_of(folder, anonymize=anonymize)
    made = draft(
        outcome, heading, settings.paper, spectra=settings.spectra, details=settings.details
    )
    return made if anonymize else replace(made, stamp=stamp)


def _with_folder_warnings(folder: ResultFolder) -> Outcome:
    """The folder's outcome, with whatever is wrong with the folder itself as its first warnings."""
    outcome = folder.outcome
    warnings = list(folder.problems)
    if folder.source.recovered:
        warnings.append(RECOVERED)
    warnings += outcome.result.warnings
    return replace(outcome, result=outcome.result.model_copy(update={"warnings": warnings}))


def _anonymized(outcome: Outcome, folder: ResultFolder) -> Outcome:
    """Take the names out of the main result, and out of each phase's, which has them too."""
    personal = [folder.behind_warning, *folder.clashes]
    if folder.study:
        personal += folder.study.manifest.warnings
    name = re.compile(rf"\b{re.escape(folder.name)}\b")

    def without_names(result: Result) -> Result:
        warnings = [
            _SIGNAL_FILE.sub("A signal file", name.sub("(the recording)", warning))
            for warning in result.warnings
            if warning not in personal
        ]
        # That it came from a stream still matters, as the losses may then be only estimates.
        stream = result.stream
        if stream is not None:
            stream = replace(stream, name="(withheld)", host="(withheld)")
        return result.model_copy(update={"warnings": warnings, "file": None, "stream": stream})

    rows = [replace(row, result=without_names(row.result)) for row in outcome.phases]
    return replace(outcome.with_phases(rows), result=without_names(outcome.result)).anonymized()


def _plots(result: Result, average: Waveform, spectra: bool) -> Plots:
    from scipy import signal

    from hrecg_daemon.analysis.spectra.measurement import spectro_temporal_map, spectrum
    from hrecg_daemon.analysis.stored import curves

    plots = Plots(**vars(curves(result, average)))
    if high_band := plots.high_frequency:
        uv = signal.resample_poly(high_band.uv, _UPSAMPLING, 1)
        time_ms = high_band.time_ms[0] + np.arange(len(uv)) * 1000 / (
            _UPSAMPLING * high_band.rate_hz
        )
        plots = replace(plots, high_frequency=Waveform(time_ms, high_band.leads, uv))
    if spectra and result.spectra and (offset_ms := result.late_potentials.offset_ms) is not None:
        leads = late_potential_leads(average.leads).of(average)
        terminal = spectrum(leads, offset_ms)
        windows = spectro_temporal_map(leads, offset_ms)
        power = PowerSpectra(
            leads=leads.leads,
            frequency_hz=terminal.frequency_hz,
            terminal=terminal.power,
            start_ms=windows.start_ms - offset_ms,
            windows=windows.power,
        )
        plots = replace(plots, power=power)
    return plots
