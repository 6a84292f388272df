"""The P wave: phantoms of known duration, and the halves of real records."""

from itertools import product

import numpy as np

from benchmarks.table import print_table
from benchmarks.validation import phantoms
from benchmarks.validation.common import ptb_records, rms, run
from benchmarks.validation.records import PTB, PTB_HARDER
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.leads import XYZ

FIBRILLATION = "s0546_re"


def _measured(recording):
    return run(recording, "p_wave.enabled=true")[0].result.p_wave


def report() -> None:
    rows = []
    for duration_ms in (100, 120, 140, 160):
        signals = (phantoms.p_waves(duration_ms, seed=seed) for seed in range(3))
        found = [_measured(ArrayRecording(uv, 1000, XYZ)) for uv in signals]
        rows.append([duration_ms, ", ".join(str(one.duration_ms) for one in found)])
    print_table(["True duration, ms (PR interval's SD 4 ms)", "Measured, ms"], rows)

    kinds = product((200, 230, 260), (2, 3, 4), (0, 0.25, 0.5, 0.75))
    found = [_measured(ArrayRecording(phantoms.flutter(*kind), 1000, XYZ)) for kind in kinds]
    measured = sum(one.duration_ms is not None for one in found)
    print(f"Synthetic flutter, 2:1 to 4:1, given a duration: {measured} of {len(found)}.\n")

    whole, differences_ms, overlapping = {}, [], 0
    for record in ptb_records(PTB + PTB_HARDER):
        whole[record.name], *halves = (_measured(record.recording(half=h)) for h in (None, 0, 1))
        if all(half.intervals for half in halves):
            differences_ms.append(abs(halves[0].duration_ms - halves[1].duration_ms))
            lows, highs = zip(*(half.intervals["duration_ms"] for half in halves), strict=True)
            overlapping += max(lows) <= min(highs)
    print(f"{FIBRILLATION}, in fibrillation: {whole.pop(FIBRILLATION).reason}.\n")
    durations_ms = [one.duration_ms for one in whole.values() if one.duration_ms]
    print(
        f"Measured: {len(durations_ms)} of {len(whole)} records in sinus rhythm, with a median of "
        f"{np.median(durations_ms):.0f} ms. In {len(differences_ms)} both halves were: they differ "
        f"by a median of {np.median(differences_ms):.1f} ms ({rms(differences_ms):.1f} ms RMS), "
        f"and their intervals overlap in {overlapping}.\n"
    )
    print_table(["Not measured", "Why"], ([n, f.reason] for n, f in whole.items() if f.reason))
