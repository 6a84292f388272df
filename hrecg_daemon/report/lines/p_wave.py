"""The P wave's measures, in words."""

from collections.abc import Iterator

from hrecg_daemon.analysis.p_wave.declaration import PWave
from hrecg_daemon.report.presentation import Line, Sentence, TextTable
from hrecg_daemon.report.wording import FINAL_NOISE, INTERVAL, NOT_MEASURED, figure

TITLE = "P wave"
_MEASURES = {"duration_ms": ("Filtered P wave", 1, "ms"), "rms20_uv": ("RMS20", 2, "µV")}


def lines(part: PWave) -> Iterator[Line]:
    if part.reason:
        yield Sentence(text=f"Not measured: {part.reason}.", strong=True)
        return
    rows = []
    for name, (title, digits, unit) in _MEASURES.items():
        beside = NOT_MEASURED
        if part.automatic:
            beside = figure(getattr(part.automatic, name), digits, unit)
        elif name in part.intervals:
            beside = "{:.1f} to {:.1f}".format(*part.intervals[name])
        rows.append([title, figure(getattr(part, name), digits, unit), beside])
    columns = ["Markers set by hand", "Automatic"] if part.automatic else ["Value", INTERVAL]
    yield TextTable(header=["Measure", *columns], rows=rows)


def details(part: PWave) -> Iterator[str]:
    if part.average:
        yield (
            f"{part.beats} P waves were averaged and {part.rejected} left out. {FINAL_NOISE} "
            f"{figure(part.noise_uv, 2, 'µV')}; SD of the PR interval "
            f"{figure(part.pr_sd_ms, 1, 'ms')}. Filter: {part.filter}. There is no standard, so "
            "there is no verdict; compare only with figures from the same filter."
        )
