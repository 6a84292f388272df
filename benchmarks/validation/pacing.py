"""Pacing spikes: none is found in unpaced people, and how small an added one can be."""

import numpy as np
import wfdb

from benchmarks.table import print_table
from benchmarks.validation import phantoms
from benchmarks.validation.common import ptb_records, run
from benchmarks.validation.records import MIT_BIH, PTB, PTB_HARDER, headers
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.model.leads import INDEPENDENT, XYZ

_CHOSEN_ON = sorted(PTB + PTB_HARDER)[::2]
_PLACES = {
    # From the QRS's onset in ms, and the chamber to be named.
    "160 ms before the QRS": (-160, "atrium"),
    "15 ms before the QRS": (-15, "ventricle"),
    "20 ms into the QRS": (20, "ventricle"),
}
_SIZES_UV = (35, 50, 70, 100, 150, 200, 300, 500, 700, 1000, 2000)
_FRAMES = 30_000
_PACED_MIT_BIH = ("102", "104")


def report() -> None:
    accused, smallest_uv = {}, {}
    for record in ptb_records(PTB + PTB_HARDER):
        runs = [run(record.recording(leads)) for leads in (XYZ, INDEPENDENT)]
        accused[record.name] = any(outcome.result.late_potentials.paced for outcome, _ in runs)
        outcome, beats = runs[0]
        onsets_ms = np.array([b.index for b in beats]) + outcome.result.late_potentials.onset_ms
        uv = record.leads_uv(XYZ)[:_FRAMES]
        smallest_uv[record.name] = [
            _smallest_found_uv(uv, onsets_ms + delay_ms, chamber)
            for delay_ms, chamber in _PLACES.values()
        ]

    rows = []
    held_out = sorted(accused.keys() - _CHOSEN_ON)
    for title, names in (("Limits chosen on", _CHOSEN_ON), ("Held out", held_out)):
        by_place = np.array([smallest_uv[name] for name in names]).T
        called = f"{sum(accused[name] for name in names)} of {len(names)}"
        rows.append([title, called, *(f"{np.median(uv):g}; {uv.max():g}" for uv in by_place)])
    print("The smallest spike that is found, in µV in its largest lead: median; worst record.\n")
    print_table(["PTB records", "Called paced, in XYZ or 12 leads", *_PLACES], rows)
    _report_mit_bih()


def _smallest_found_uv(uv, times_ms, chamber):
    """By halving the list of sizes. Infinite if even the largest is missed."""
    low, high = 0, len(_SIZES_UV)
    while low < high:
        middle = (low + high) // 2
        paced = ArrayRecording(phantoms.with_spikes(uv, times_ms, _SIZES_UV[middle]), 1000, XYZ)
        if run(paced)[0].result.late_potentials.paced == chamber:
            high = middle
        else:
            low = middle + 1
    return (*_SIZES_UV, np.inf)[low]


def _report_mit_bih() -> None:
    found = {}
    for header in headers("mitdb", MIT_BIH):
        record = wfdb.rdrecord(str(header.with_suffix("")), sampto=5 * 60 * 360)
        recording = ArrayRecording(1000 * record.p_signal, record.fs, ["first", "second"])
        found[header.stem] = run(recording)[0].result.late_potentials
    for name in _PACED_MIT_BIH:
        late = found.pop(name)
        print(f"MIT-BIH {name}: spike {late.paced or 'not found'}, QRS {late.qrs_ms:.0f} ms.")
    accused = sum(late.paced is not None for late in found.values())
    print(f"Unpaced MIT-BIH records called paced: {accused} of {len(found)}.\n")
