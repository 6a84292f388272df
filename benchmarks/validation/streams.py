"""A live stream's two hazards: losses that go unseen, and a filter that it does not declare."""

import numpy as np

from benchmarks.table import print_table
from benchmarks.validation.common import ptb_records, run
from benchmarks.validation.records import PTB, PTB_HARDER
from benchmarks.validation.spoilers import filtered
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.blocks import Block, Floats
from hrecg_daemon.model.leads import INDEPENDENT, XYZ
from hrecg_daemon.pipeline.caveats import filter_warnings
from hrecg_daemon.pipeline.pipeline import Pipeline

RECORDS = ["s0303lre", "s0306lre", "s0186lre", "s0304lre", "s0460_re", "s0291lre"]
_LEADS = (*INDEPENDENT, *XYZ)
_DRAWS = 2
_EVERYTHING = [f"{name}.enabled=true" for name in ("hf_trend", "beat_to_beat", "p_wave")]
_LOSSES = [(1, 5), (5, 5), (20, 5), (150, 5), (5, 30), (150, 30)]
"""Samples deleted at once, and the seconds in which that happens once."""
_FILTERS = (
    "notch, 50 Hz, Q 30, causal",
    "band-stop, 48-52 Hz, causal",
    "low-pass, 100 Hz, 2 poles, causal",
)
_BEDSIDE_S = 60


def _analysed(uv: Floats) -> Outcome:
    settings = *_EVERYTHING, "hf_qrs.min_beats=0"  # Two minutes hold too few beats otherwise.
    return run(ArrayRecording(uv, 1000, _LEADS), *settings, profile="12-lead")[0]


def _with_losses(uv: Floats, size: int, every_s: int, seed: int) -> Floats:
    """The samples close up, as they would if nobody knew of the loss."""
    starts = np.arange(0, len(uv) - 1000 * every_s, 1000 * every_s)
    starts += np.random.default_rng(seed).integers(0, 1000 * every_s - size, len(starts))
    return np.delete(uv, (starts[:, np.newaxis] + np.arange(size)).ravel(), axis=0)


def _changes(intact: Outcome, spoilt: Outcome) -> dict[str, list[float]]:
    """For each measure, its changes: sizes for a figure, and 0 or 1 for a category."""
    a, b = intact.result, spoilt.result

    def apart(first: float | None, second: float | None) -> list[float]:
        return [] if first is None or second is None else [abs(second - first)]

    late, late_spoilt = a.late_potentials, b.late_potentials
    leads = [(lead, b.hf_qrs.leads[name]) for name, lead in a.hf_qrs.leads.items()]
    ratios = [(ratio, b.spectra.area_ratio[name]) for name, ratio in a.spectra.area_ratio.items()]
    episodes = [each.series["hf_trend"].summary.episode_count for each in (intact, spoilt)]
    return {
        "fQRS, ms": apart(late.fqrs_ms, late_spoilt.fqrs_ms),
        "RMS40, µV": apart(late.rms40_uv, late_spoilt.rms40_uv),
        "LAS40, ms": apart(late.las40_ms, late_spoilt.las40_ms),
        "Verdicts changed": [late.verdict != late_spoilt.verdict],
        "HF-QRS RMS of a lead, %": [abs(100 * y.rms_uv / x.rms_uv - 100) for x, y in leads],
        "HF-QRS zone grades changed": [x.raz != y.raz for x, y in leads],
        "HF trend's episodes changed": [episodes[0] != episodes[1]],
        "Spectral area ratio, %": [abs(100 * y / x - 100) for x, y in ratios if x and y],
        "P wave, ms": apart(a.p_wave.duration_ms, b.p_wave.duration_ms),
        "Beat-to-beat findings changed": [a.beat_to_beat.variable != b.beat_to_beat.variable],
        "Beats accepted, %": [abs(100 * b.beats.accepted / a.beats.accepted - 100)],
    }


def _cell(measure: str, changes: list[float]) -> str:
    if measure.endswith("changed"):
        return f"{sum(changes)} of {len(changes)}"
    return f"{np.median(changes):.1f} / {max(changes):.1f}"


def unseen_losses() -> None:
    columns: dict[str, list[dict[str, list[float]]]] = {}
    for record in ptb_records(RECORDS):
        intact = _analysed(uv := record.leads_uv(_LEADS))
        for draw in range(_DRAWS):
            spoilt = {"No loss, begun 1 or 2 s later": uv[1000 * (draw + 1) :]}
            for size, every_s in _LOSSES:
                spoilt[f"{size} ms in {every_s} s"] = _with_losses(uv, size, every_s, draw)
            for name, samples in spoilt.items():
                columns.setdefault(name, []).append(_changes(intact, _analysed(samples)))
    measures = next(iter(columns.values()))[0]
    rows = [
        [
            measure,
            *(
                _cell(measure, [x for one in runs for x in one[measure]])
                for runs in columns.values()
            ),
        ]
        for measure in measures
    ]
    print_table(["Change: median / largest", *columns], rows)


def _named_after_s(uv: Floats) -> int | None:
    """The second at which the live status first names a filter."""
    recording = ArrayRecording(uv[: 1000 * _BEDSIDE_S], 1000, XYZ)
    pipeline = Pipeline(recording.info, load_settings())
    whole = Block.joined(list(recording.blocks()))
    for second in range(len(whole) // 1000):
        pipeline.push(whole.part(1000 * second, 1000 * (second + 1), 1000))
        if filter_warnings(pipeline.summary.averaging.average):
            return second + 1
    return None


def bedside_filters() -> None:
    signals = [record.leads_uv(XYZ) for record in ptb_records(PTB + PTB_HARDER)]
    rows = []
    for name in ("none", *_FILTERS):
        times_s = [_named_after_s(uv if name == "none" else filtered(name, uv)) for uv in signals]
        named = [time_s for time_s in times_s if time_s]
        when = f"{np.median(named):.0f} / {max(named)}" if named else ""
        rows.append([name, f"{len(named)} of {len(signals)}", when])
    print_table(["Filter", f"Named within {_BEDSIDE_S} s", "After, s: median / longest"], rows)


def report() -> None:
    unseen_losses()
    bedside_filters()
