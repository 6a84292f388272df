"""The paragraph for a paper's methods, from what was done to the recordings that it reports."""

from collections.abc import Iterator, Sequence

from hrecg_daemon.analysis.hf_qrs.declaration import LEAST_GRADED_BEATS
from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.cohort.counting import Sample
from hrecg_daemon.cohort.entry import Entry
from hrecg_daemon.cohort.method import with_counts
from hrecg_daemon.cohort.statistics import describe
from hrecg_daemon.cohort.table import Row, too_weak_analyses
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.text import folded
from hrecg_daemon.report.wording import STAGED

OPENING = "Signal-averaged ECGs"
_LEFT_OUT = {
    "void": "voided on review",
    "failed": "impossible to analyse",
    "simulated": "simulated",
    "problem": "unreadable or in doubt",
    "no_group": "in no group",
    "not_first_visit": "not a subject's first",
}
_ENDINGS = {
    "end_of_signal": "at the end of the signal",
    "end_of_stretch": "at the end of the chosen stretch",
    "next_phase": "at the end of the phase",
    "phase_end": "at the end of the phase",
    None: "for a reason that was not recorded",
}
"""Why an average ended, where it was not by the stop rule, whose words depend on its settings."""
_FURTHER_ANALYSES = {
    "p_wave": "The P wave was averaged on its own alignment, and filtered ({}).",
    "spectra": "The spectrum of the end of the QRS was described by {}.",
    "beat_to_beat": "The end of the QRS was called variable from beat to beat if it varied, beyond "
    "the noise, by at least {}.",
    "trend": "Successive averages through the whole recording were made with {}.",
    "hf_trend": "High-frequency QRS was also followed in a sliding average of {}.",
}
_TOO_WEAK = {"late_potentials": "Late-potential", "hf_qrs": "High-frequency QRS"}


def paragraph(sample: Sample, *, per_phase: bool = False) -> str:
    """Describe the recordings that count. With `per_phase`, every phase's average is reported."""
    used = sample.used
    if not used:
        rehearse = " To rehearse, add --with-simulated." if "simulated" in sample.left_out else ""
        raise InputError(
            f"Every result is left out ({', '.join(sample.left_out)}), so there are no methods to "
            f"describe.{rehearse}"
        )
    reported = []
    for entry in used:
        rows = entry.phase_rows() if per_phase else [entry.row]
        reported += [(entry, row) for row in rows]
    averages = [row for _, row in reported]
    sentences = [
        *_recordings(used),
        *_phases(used, per_phase=per_phase),
        *_averaging(used, reported),
        *_judging(used, averages),
        *_further_analyses(used, averages),
        *_reviewing(used),
        *_left_out(sample, averages),
    ]
    return " ".join(sentences) + "\n"


def _recordings(used: Sequence[Entry]) -> Iterator[str]:
    size = f"n = {len(used)}"
    if all(entry.row["subject"] for entry in used):
        size += f", from {_counted(len({entry.person for entry in used}), 'subject')}"
    if staged := sum(entry.row["origin"] in STAGED for entry in used):
        size += f"; {staged} SIMULATED, and not recorded from a person"
    yield (
        f"{OPENING} ({size}) were analysed with hrecg-daemon {_phrase(used, 'version')}, "
        f"{_phrase(used, 'standard')} the 1991 task force standard (Breithardt et al., J Am Coll "
        f"Cardiol 1991;17:999). They had {_phrase(used, 'lead system')}, sampled at "
        f"{_phrase(used, 'rate')}. Mains interference was {_phrase(used, 'mains')}, and the "
        "analysis used no notch filter."
    )
    if filtered := _count_having(used, "prefiltering"):
        yield f"Some (n = {filtered}) had been filtered or clipped before analysis."
    if stretches := _count_having(used, "from_s", "to_s"):
        yield f"Only a chosen stretch of the signal was analysed (n = {stretches})."


def _phases(used: Sequence[Entry], *, per_phase: bool) -> Iterator[str]:
    phased = [entry for entry in used if entry.phases]
    if not phased:
        return
    sequences = (", ".join(phase["phase"] for phase in entry.phases) for entry in phased)
    names = with_counts(sequences, total=len(used))
    yield (
        f"The recordings were divided into phases: {names}. Each phase had a template of its own, "
        f"and one average of {_phrase(phased, 'phases')}."
    )
    if per_phase:
        yield "Changes are from the first phase."
    else:
        yield f"Of those with phases (n = {len(phased)}), only the first phase is reported."


def _averaging(used: Sequence[Entry], reported: Sequence[tuple[Entry, Row]]) -> Iterator[str]:
    averages = [row for _, row in reported]
    endings = with_counts(_ending(entry, row) for entry, row in reported)
    beats = _median_and_range(averages, "beats.accepted", ".0f", "beats")
    noise = _median_and_range(averages, "noise_uv", ".2f", "µV RMS")
    yield (
        f"Beats that {_phrase(used, 'selection')} were {_phrase(used, 'weighting')}. Averaging "
        f"ended {endings}. The averages held {beats}, and had a noise of {noise}. Each was "
        f"filtered bidirectionally at {_phrase(used, 'high-pass filter')}, and its leads were "
        "combined into a vector magnitude. The onset and offset of the QRS were placed where its "
        "5 ms mean exceeded the noise by three standard deviations. This threshold was set for "
        f"{_phrase(used, 'reference noise')}."
    )


def _ending(entry: Entry, average: Row) -> str:
    """Say why an average ended. The words for the stop rule are in the entry's method."""
    return _ENDINGS.get(average["ended_by"]) or entry.method[average["ended_by"]]


def _judging(used: Sequence[Entry], averages: Sequence[Row]) -> Iterator[str]:
    without_limits = sum(not entry.method["set of criteria"] for entry in used)
    if without_limits < len(used):
        undecided = sum(row["verdict"] == Verdict.INDETERMINATE for row in averages)
        count = f"n = {undecided}"
        if len(averages) > len(used):
            count += f" of {len(averages)} averages"
        yield (
            f"Late potentials were taken to be present with {_phrase(used, 'set of criteria')}. "
            f"No verdict was given ({count}) with {_phrase(used, 'obstacles')}, or a signal that "
            "was otherwise unfit."
        )
    if without_limits:
        yield f"Where the filter had no limits (n = {without_limits}), no verdict was given."


def _further_analyses(used: Sequence[Entry], averages: Sequence[Row]) -> Iterator[str]:
    if measured := [entry for entry in used if entry.method["HF-QRS band"]]:
        beats = _median_and_range(averages, "hf_qrs.beats", ".0f", "beats")
        yield (
            "The high-frequency QRS was measured in each lead at "
            f"{_phrase(used, 'HF-QRS band')} (fourth-order Butterworth, forward and backward), as "
            f"its RMS voltage and the kurtosis of its envelope. It was taken from "
            f"{_phrase(measured, 'HF-QRS beats')}, which held {beats}. A reduced amplitude zone "
            f"counted if it was present at {_phrase(measured, 'HF-QRS zones')}."
        )
    for aspect, sentence in _FURTHER_ANALYSES.items():
        if phrase := _phrase(used, aspect):
            yield sentence.format(phrase)


def _reviewing(used: Sequence[Entry]) -> Iterator[str]:
    if seen := [entry.row for entry in used if entry.row["review"] != "unreviewed"]:
        readers = _counted(len({folded(row["reviewer"] or "") for row in seen}), "reader")
        flagged = sum(row["review"] == "flagged" for row in seen)
        flags = f" and flagging {flagged}" if flagged else ""
        yield (
            f"{readers.capitalize()} reviewed {len(seen)} of the {len(used)} results by eye, "
            f"accepting {len(seen) - flagged}{flags}."
        )
    else:
        yield "No result carries a review."
    qrs_by_hand = _count_by_hand(used, "markers")
    p_wave_by_hand = _count_by_hand(used, "p_wave.markers")
    if qrs_by_hand:
        phases = ", in one phase or more" if any(entry.phases for entry in used) else ""
        yield f"End points were set by hand in {qrs_by_hand} of the {len(used)} results{phases}."
    if p_wave_by_hand:
        yield f"The P wave's end points were set by hand in {p_wave_by_hand}."
    if not qrs_by_hand and not p_wave_by_hand:
        yield "End points were all automatic."
    if twice := sum(entry.row.get("readers_disagree") is not None for entry in used):
        yield f"Two or more readers read {twice} independently."


def _left_out(sample: Sample, averages: Sequence[Row]) -> Iterator[str]:
    for analysis, name in _TOO_WEAK.items():
        if weak := sum(analysis in too_weak_analyses(row) for row in averages):
            yield (
                f"{name} figures from fewer than {LEAST_GRADED_BEATS} beats (n = {weak}) were left "
                "out of the statistics."
            )
    if sample.left_out:
        counts = (f"{_LEFT_OUT[why]} (n = {len(own)})" for why, own in sample.left_out.items())
        yield f"Further recordings were left out as {' or '.join(counts)}."
    if sample.first_visits and (late := sample.late_starters()):
        yield (
            f"For {_counted(len(late), 'subject')} whose first visit was left out, a later visit "
            "was used in its place."
        )


def _phrase(used: Sequence[Entry], aspect: str) -> str:
    """Give the words for one aspect of the method, with counts if the entries differ in it."""
    return with_counts(filter(None, (entry.method[aspect] for entry in used)), len(used))


def _count_having(used: Sequence[Entry], *columns: str) -> int:
    """Count the entries that have a value in any of these columns."""
    return sum(any(entry.row.get(column) for column in columns) for entry in used)


def _count_by_hand(used: Sequence[Entry], column: str) -> int:
    """Count the entries with markers set by hand, on the main result or on any phase."""
    return sum(
        any(row.get(column) == "manual" for row in (entry.row, *entry.phases)) for entry in used
    )


def _median_and_range(averages: Sequence[Row], column: str, form: str, unit: str) -> str:
    """Give a column's median and range in words."""
    figures = describe([row[column] for row in averages if row.get(column) is not None])
    if not figures["n"]:
        return f"an unknown number of {unit}"
    median, least, most = (format(figures[name], form) for name in ("median", "min", "max"))
    if least == most:
        return f"{median} {unit}"
    return f"{median} {unit} (median; range {least} to {most})"


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count} {noun}s"
