"""`hrecg analyze --whole` as a whole process: its speed beside NeuroKit2, and how it scales.

The input is the simulated patient's XYZ at 1 kHz, as WFDB format 16. The baseline is a script that
reads it with wfdb, and has NeuroKit2 clean three leads, find the peaks and cut the beats, which it
then averages. Neither draws anything. Each time is the least of three runs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.table import Row, print_rows
from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec

HRECG = [sys.executable, "-m", "hrecg_daemon"]
_NEUROKIT = """
import sys, neurokit2 as nk, numpy as np, wfdb
leads = [nk.ecg_clean(lead, sampling_rate=1000) for lead in wfdb.rdrecord(sys.argv[1]).p_signal.T]
peaks = nk.ecg_peaks(leads[0], sampling_rate=1000)[1]["ECG_R_Peaks"]
for lead in leads:
    beats = nk.ecg_segment(lead, peaks, sampling_rate=1000)
    np.nanmean([beat["Signal"].to_numpy() for beat in beats.values()], axis=0)
"""


def write_record(path: Path, hours: int) -> Path:
    patient = Patient(PatientSpec(offset_mv=0))
    with path.with_suffix(".dat").open("wb") as file:
        for minute in range(60 * hours):
            uv = patient.sample(60 * minute + np.arange(60_000) / 1000)
            file.write(np.rint(2 * uv).astype("<i2").tobytes())
    signals = [f"{path.name}.dat 16 2000/mV 16 0 0 0 0 {lead}" for lead in "XYZ"]
    path.with_suffix(".hea").write_text(
        "\n".join([f"{path.name} 3 1000 {3_600_000 * hours}", *signals, ""])
    )
    return path


def cost(command: list[object], runs: int = 3) -> tuple[float, float]:
    """Wall seconds, and peak resident MB."""
    found = []
    for _ in range(runs):
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        found.append((time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(found)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        hour, ten = write_record(folder / "hour", 1), write_record(folder / "ten", 10)
        analyze = [*HRECG, "analyze", "--whole", "--json", "--no-report", "--out", folder / "out"]
        (hour_s, hour_mb), (ten_s, ten_mb) = cost([*analyze, hour]), cost([*analyze, ten])
        peer_s, _ = cost([sys.executable, "-W", "ignore", "-c", _NEUROKIT, hour])
    help_s, bare_s = cost([*HRECG, "--help"], 7)[0], cost([sys.executable, "-c", ""], 7)[0]
    speed, memory, scaling = peer_s / hour_s, ten_mb / hour_mb, ten_s / hour_s
    return [
        Row(
            "`analyze --whole`, an hour of XYZ",
            f"{hour_s:.2f} s",
            f"NeuroKit2: {peer_s:.1f} s",
            f"{speed:.1f} times as fast",
            "≥ 3",
            speed >= 3,
        ),
        Row(
            "Its peak memory on 10 hours",
            f"{ten_mb:.0f} MB",
            f"1 hour: {hour_mb:.0f} MB",
            f"{memory:.2f}",
            "≤ 1.2",
            memory <= 1.2,
        ),
        Row(
            "Its time on 10 hours",
            f"{ten_s:.1f} s",
            f"1 hour: {hour_s:.2f} s",
            f"{scaling:.1f}",
            "≤ 11",
            scaling <= 11,
        ),
        Row(
            "`hrecg --help`",
            f"{help_s:.2f} s",
            f"Bare Python: {bare_s:.2f} s",
            "",
            "≤ 0.3 s",
            help_s <= 0.3,
        ),
    ]


if __name__ == "__main__":
    print_rows(measure())
