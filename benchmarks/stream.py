"""What an amplifier's stream costs beside our own chip: `python -m benchmarks.stream`. Linux only.

Two daemons run in the same minute, each averaging and recording twelve leads at 2 kHz for one
subscriber. One has the simulated chip. The other takes them from a stream of 64 channels, sent ten
samples at a time with no counter, in which every lead is the difference of two channels.

The stream's daemon is charged with all its threads, liblsl's included. The chip's is not charged
with its reader process, which here holds the simulator too.
"""

import os
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.service import RATE_HZ, SECONDS, SPAWN, cpu_s, daemon, listen
from benchmarks.table import Row, print_rows
from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.model.leads import INDEPENDENT
from hrecg_daemon.settings.service import LslSettings
from hrecg_daemon.sources.lsl import library

CHANNELS = 64
_CHUNK = 10
_REFERENCE = CHANNELS - 1


def send(name: str, seconds: float, is_sending) -> None:
    pylsl = library.load(LslSettings())
    frames = round(seconds * RATE_HZ)
    values = np.random.default_rng(0).standard_normal((frames, CHANNELS), np.float32)
    leads_uv = Patient(PatientSpec(), INDEPENDENT).sample(np.arange(frames) / RATE_HZ)
    values[:, : len(INDEPENDENT)] = leads_uv + values[:, [_REFERENCE]]
    info = pylsl.StreamInfo(name, "EEG", CHANNELS, RATE_HZ, "float32", name)
    info.set_channel_labels([f"E{number}" for number in range(CHANNELS)])
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    is_sending.set()
    began_s = time.monotonic()
    for start in range(0, frames, _CHUNK):
        time.sleep(max(began_s + (start + _CHUNK) / RATE_HZ - time.monotonic(), 0))
        outlet.push_chunk(values[start : start + _CHUNK])


def measure(seconds: float = SECONDS) -> list[Row]:
    name, is_sending = f"benchmark-{os.getpid()}", SPAWN.Event()
    leads = ",".join(f"{lead}=E{n}-E{_REFERENCE}" for n, lead in enumerate(INDEPENDENT))
    sender = SPAWN.Process(target=send, args=(name, seconds + 180, is_sending), daemon=True)
    sender.start()
    try:
        is_sending.wait()
        with (
            daemon(source=(f"--source=lsl:{name}", f"--leads={leads}")) as (pid, client),
            daemon() as (chip_pid, chip_client),
            ProcessPoolExecutor(2, SPAWN) as workers,
        ):
            delay = workers.submit(listen, client.endpoint, seconds + 5)
            workers.submit(listen, chip_client.endpoint, seconds + 5)
            time.sleep(5)  # While the subscribers start.
            before = np.array([cpu_s(pid), cpu_s(chip_pid)])
            time.sleep(seconds)
            ours, chips = ([cpu_s(pid), cpu_s(chip_pid)] - before) / seconds
            delay_ms, frames = delay.result(), client.status().frames
    finally:
        sender.terminate()
        sender.join()
    what = f"The daemon on an LSL stream of {CHANNELS} channels at 2 kHz"
    shares = f"{ours:.1%} of a core", f"On our chip: {chips:.1%}", f"{ours / chips:.1f}"
    return [
        Row(what, *shares, "≤ 2 times", bool(ours <= 2 * chips)),
        Row("...its delay, p99", f"{delay_ms:.0f} ms", "", "", "", None),
        Row(
            "...frames wrongly taken for lost", f"{frames.lost} of {frames.total}", "", "", "", None
        ),
    ]


if __name__ == "__main__":
    print_rows(measure())
