"""`hrecg analyze` as a whole process on one core, beside the last release and NeuroKit2.

The input is the simulated patient at 1 kHz, as WFDB format 16. A day is one hour of XYZ over and
over, and the folders' records are cut from that hour. The release comes from git. Long runs must be
no slower than it was, give or take what timings vary by, and drawing reports must be quicker.

NeuroKit2 reads the hour with wfdb, cleans three leads, finds the peaks and cuts the beats, which
are then averaged. It neither cancels mains nor judges, aligns or measures.

A shared machine's speed wanders by more than is to be measured. So the two that are compared run at
once, taking turns on one core, and their processor times are compared. That needs Linux.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.table import Row, print_rows
from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.model.leads import INDEPENDENT, XYZ

HRECG = [sys.executable, "-m", "hrecg_daemon"]
_ROOT = Path(__file__).parent.parent
_RELEASE, _RELEASE_COMMIT = "Version 0.3.0", "e50f6f1"
_RECORDS, _RECORDS_WITH_REPORTS = 200, 20
_NO_SLOWER = 0.95
_SCRIPT = """
import sys, neurokit2 as nk, numpy as np, wfdb
for name in sys.argv[1:]:
    leads = [nk.ecg_clean(lead, sampling_rate=1000) for lead in wfdb.rdrecord(name).p_signal.T]
    peaks = nk.ecg_peaks(leads[0], sampling_rate=1000)[1]["ECG_R_Peaks"]
    for lead in leads:
        beats = nk.ecg_segment(lead, peaks, sampling_rate=1000)
        np.nanmean([beat["Signal"].to_numpy() for beat in beats.values()], axis=0)
"""
_NEUROKIT = [sys.executable, "-W", "ignore", "-c", _SCRIPT]


def simulated(length_min: int, leads: Sequence[str] = XYZ) -> np.ndarray:
    """Counts of 0.5 µV."""
    patient = Patient(PatientSpec(offset_mv=0), leads)
    minutes = (
        patient.sample(60 * minute + np.arange(60_000) / 1000) for minute in range(length_min)
    )
    return np.vstack([np.rint(2 * uv).astype("<i2") for uv in minutes])


def write_record(
    path: Path, counts: np.ndarray, repeats: int = 1, leads: Sequence[str] = XYZ
) -> Path:
    path.parent.mkdir(exist_ok=True)
    with path.with_suffix(".dat").open("wb") as file:
        file.writelines([counts.tobytes()] * repeats)
    signals = [f"{path.name}.dat 16 2000/mV 16 0 0 0 0 {lead}" for lead in leads]
    path.with_suffix(".hea").write_text(
        "\n".join([f"{path.name} {len(leads)} 1000 {len(counts) * repeats}", *signals, ""])
    )
    return path


def cost(command: list[object], runs: int = 1, folder: Path | None = None) -> tuple[float, float]:
    """Wall seconds, and peak resident MB.

    A child starts with its parent's peak, so the parent is a small process that only waits.
    """
    waiter = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    waiting = [sys.executable, "-S", "-c", waiter, *map(str, command)]
    one_core = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    costs = []
    for _ in range(runs):
        start = time.perf_counter()
        kb = subprocess.check_output(waiting, env=one_core, cwd=folder)
        costs.append((time.perf_counter() - start, int(kb) / 1024))
    return min(costs)


def race(*commands: tuple[Path, list[object]]) -> list[float]:
    """Run each command in its folder, all at once on one core, and give each one's CPU seconds.

    `python -m` takes the package from the folder that it is run in.
    """
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})  # The children inherit it.
    try:
        children = [
            subprocess.Popen(list(map(str, command)), cwd=folder, stdout=subprocess.DEVNULL)
            for folder, command in commands
        ]
    finally:
        os.sched_setaffinity(0, cores)
    seconds = []
    for child in children:
        before = os.times()
        if child.wait():
            raise subprocess.CalledProcessError(child.returncode, child.args)
        after = os.times()  # A child's time is added when it is waited for.
        user_s = after.children_user - before.children_user
        seconds.append(user_s + after.children_system - before.children_system)
    return seconds


def _speed(what: str, ours_s: float, peer: str, peer_s: float, least: float | None) -> Row:
    figures = f"{ours_s:.1f} s", f"{peer}: {peer_s:.1f} s", f"{peer_s / ours_s:.2f} times as fast"
    if least is None:
        return Row(what, *figures, "", None)
    return Row(what, *figures, f"≥ {least}", peer_s >= least * ours_s)


def _unpack_release(folder: Path) -> Path:
    archive = folder / "release.zip"
    command = ["git", "archive", f"--output={archive}", _RELEASE_COMMIT]
    if not shutil.which("git") or subprocess.run(command, cwd=_ROOT, check=False).returncode:
        raise SystemExit(f"This benchmark needs git, and a clone that holds {_RELEASE_COMMIT}.")
    shutil.unpack_archive(archive, folder / "release")
    compileall.compile_dir(folder / "release", quiet=2)
    return folder / "release"


def _write_folder(folder: Path, counts: np.ndarray, records: int) -> Path:
    for number in range(records):
        write_record(folder / f"r{number}", counts[6000 * number :][:120_000])
    return folder


def measure() -> list[Row]:
    counts = simulated(60)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = _unpack_release(folder)
        hour = write_record(folder / "hour", counts)
        day = write_record(folder / "day", counts, 24)
        twelve = write_record(folder / "twelve", simulated(20, INDEPENDENT), leads=INDEPENDENT)
        many = _write_folder(folder / "many", counts, _RECORDS)
        few = _write_folder(folder / "few", counts, _RECORDS_WITH_REPORTS)

        def command(path: Path, *options: str) -> list[object]:
            out = Path(tempfile.mkdtemp(dir=folder), "out")
            return [*HRECG, "analyze", path, "--json", f"--out={out}", *options]

        def against_release(what: str, least: float, path: Path, *options: str) -> Row:
            ours_s, release_s = race(
                *((code, command(path, *options)) for code in (_ROOT, release))
            )
            return _speed(what, ours_s, _RELEASE, release_s, least)

        whole, trend = ("--whole", "--no-report"), ("--trend", "--no-report")
        hour_s, neurokit_s = race((_ROOT, command(hour, *whole)), (_ROOT, [*_NEUROKIT, hour]))
        _, hour_mb = cost(command(hour, *trend), folder=_ROOT)
        _, day_mb = cost(command(day, *trend), folder=_ROOT)
        memory = f"{day_mb:.0f} MB", f"An hour: {hour_mb:.0f} MB", f"{day_mb / hour_mb:.2f}"
        of_many = f"A folder of {_RECORDS} two-minute records"
        of_few = f"A folder of {_RECORDS_WITH_REPORTS}, with reports"
        of_twelve = "`analyze --whole`, 20 minutes of twelve leads"
        rows = [
            against_release("`analyze --whole`, an hour", _NO_SLOWER, hour, *whole),
            _speed("...beside another library", hour_s, "NeuroKit2", neurokit_s, None),
            against_release("`analyze --trend`, 24 hours", _NO_SLOWER, day, *trend),
            Row("...its peak memory", *memory, "≤ 1.05", day_mb <= 1.05 * hour_mb),
            against_release(of_twelve, _NO_SLOWER, twelve, *whole),
            against_release(of_many, _NO_SLOWER, many, "--jobs=1", "--no-report"),
            against_release(of_few, 1.3, few, "--jobs=1"),
        ]
    help_s, bare_s = cost([*HRECG, "--help"], 7)[0], cost([sys.executable, "-c", ""], 7)[0]
    helping = f"{help_s:.2f} s", f"Bare Python: {bare_s:.2f} s", ""
    return [*rows, Row("`hrecg --help`", *helping, "≤ 0.3 s", help_s <= 0.3)]


if __name__ == "__main__":
    print_rows(measure())
