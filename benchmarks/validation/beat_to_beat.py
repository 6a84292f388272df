"""Beat to beat: phantoms of known pattern, and healthy people, who should not vary."""

from itertools import product

from benchmarks.table import print_table
from benchmarks.validation import phantoms
from benchmarks.validation.common import ptb_records, run
from benchmarks.validation.records import PTB, PTB_HARDER
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.leads import XYZ

ON = "beat_to_beat.enabled=true"
_SEEDS = 4


def report() -> None:
    healthy = [record for record in ptb_records(PTB + PTB_HARDER) if record.healthy]
    runs = [run(record.recording(), ON) for record in healthy]
    found = [outcome.result.beat_to_beat for outcome, _ in runs]
    print(
        f"Healthy PTB records called variable: {sum(bool(f.variable) for f in found)} of "
        f"{len(found)}; not known: {sum(f.variable is None for f in found)}. "
        f"Largest excess: {max(f.excess_uv or 0 for f in found):.1f} µV.\n"
    )
    rows = []
    for pattern, truth in phantoms.PATTERNS.items():
        made = [phantoms.beat_to_beat(pattern, 10, seed=seed) for seed in range(_SEEDS)]
        rows.append([f"{pattern}, synthetic, 10 µV", *_scored(made, *truth)])
        if pattern != "absent":
            real = list(zip(healthy, runs, strict=True))[::3]
            made = [_added(record, *done, pattern) for record, done in real]
            rows.append([f"{pattern}, in PTB records, 15 µV", *_scored(made, *truth)])
    for degrees, qrs in ((0, "a perfectly steady"), (3, "a breathing")):
        kinds = product((10, 20), (10, 25), (55, 75, 110))
        made = [phantoms.early_alternation(*kind, degrees, seed=7) for kind in kinds]
        rows.append([f"2:1, from 10-20 ms inside {qrs} QRS", *_scored(made, "alternating", 0.5)])
    header = ["Late potential", "Variable or not", "Pattern named", "Worst error of share"]
    print_table(header, rows)


def _added(record, outcome, beats, pattern):
    """A real record with a late potential after each of its QRSs."""
    shapes = phantoms.late_potentials(pattern, len(beats), 15)
    from_ms = outcome.result.late_potentials.offset_ms - 10
    return phantoms.added(record.leads_uv(XYZ), beats, shapes, from_ms)


def _scored(signals, name, share):
    found = [run(ArrayRecording(uv, 1000, XYZ), ON)[0].result.beat_to_beat for uv in signals]
    told = sum(f.variable is (name not in ("absent", "steady")) for f in found)
    errors = [abs((f.present_share or 0) - (share or 0)) for f in found]
    named = sum(f.pattern == name for f in found)
    return f"{told} of {len(found)}", f"{named} of {len(found)}", f"{max(errors):.2f}"
