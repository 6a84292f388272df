"""What the daemon costs and how promptly it delivers: `python -m benchmarks.service`. Linux only.

Each figure comes from a real `hrecg run --source sim --profile 12-lead` at 2 kHz and speed 1,
recording and averaging, with subscribers on loopback TCP.

CPU is the process's user and system time, all threads, over a minute of averaging. The baseline is
a bare loop that runs during the same minute: 50 times a second it reads as many frames from a pipe,
decodes them, takes out the DC with one filter, packs them and sends them to a subscriber.

Delay runs from the time of a block's last sample until a subscriber has unpacked it. Memory is the
summed proportional set size (shared pages counted once) of the daemon and its children: at the end
of that minute, and at its peak while a report is drawn. The reader holds the simulator too, which a
real board does not need.
"""

import contextlib
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path

import msgpack
import numpy as np
import zmq

from ads129x import decode
from benchmarks.table import Row, print_rows
from hrecg_daemon.net.client import Client

SECONDS = 60
RATE_HZ = 2000
FRAMES = 40
EVERYTHING = [f"{name}.enabled=true" for name in ("trend", "hf_trend", "beat_to_beat", "p_wave")]
SPAWN = multiprocessing.get_context("spawn")


@contextlib.contextmanager
def daemon(
    *settings: str, speed: str = "1", source: Sequence[str] = ("--source=sim",)
) -> Iterator[tuple[int, Client]]:
    """Its process ID and a client, once it is averaging."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "hrecg_daemon", "run", *source, "--profile=12-lead"]
        command += ["--publish=127.0.0.1:*", "--control=127.0.0.1:*", f"--data-dir={folder}"]
        command += [f"--speed={speed}"]
        command += [f"--set={setting}" for setting in settings]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                found = (re.search(r"Publishing on (\S+)", line) for line in process.stderr)
                client = Client(next(filter(None, found))[1])
                while not client.status().beats.accepted:
                    time.sleep(1)
                yield process.pid, client
            finally:
                process.terminate()


def cpu_s(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)  # What clock_getcpuclockid(3) gives on Linux.


def memory_mb(pid: int) -> float:
    """With its children."""
    try:
        own_kb = int(re.search(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1])
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except (OSError, TypeError):
        return 0  # It has just ended.
    return own_kb * 1024 / 1e6 + sum(memory_mb(int(child)) for child in " ".join(lists).split())


def listen(endpoint: str, seconds: float) -> float:
    """Take every topic, and give the 99th percentile of the delay of `samples`, in ms."""
    delays_ms = []
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.connect(endpoint)
        socket.subscribe("")
        end = time.monotonic() + seconds
        while time.monotonic() < end and socket.poll(5000):
            topic, data = socket.recv_multipart()
            message = msgpack.unpackb(data)
            if topic == b"samples":
                last_ns = message["time_ns"] + (message["count"] - 1) * 1e9 / RATE_HZ
                delays_ms.append((time.time_ns() - last_ns) / 1e6)
    return float(np.percentile(delays_ms, 99))


def bare_loop(pipe: Connection, endpoint: Connection) -> None:
    from scipy import signal

    sections = signal.butter(1, 0.05, "highpass", fs=RATE_HZ, output="sos")
    state = np.zeros((1, 2, 8))
    socket = zmq.Context().socket(zmq.PUB)
    endpoint.send(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}")
    while data := os.read(pipe.fileno(), 8 + 27 * FRAMES):
        counts = decode(np.frombuffer(data, np.uint8, offset=8).reshape(-1, 27)).counts
        uv, state = signal.sosfilt(sections, 0.0477 * counts, axis=0, zi=state)
        message = {"time_ns": int.from_bytes(data[:8]), "count": len(uv)}
        message["uv"] = uv.astype("<f4").tobytes()
        socket.send_multipart([b"samples", msgpack.packb(message)])


@contextlib.contextmanager
def baseline() -> Iterator[tuple[int, str, Callable[[float], None]]]:
    """The bare loop's process ID and endpoint, and what feeds it for so many seconds."""
    (reading, writing), (told, telling) = SPAWN.Pipe(duplex=False), SPAWN.Pipe(duplex=False)
    process = SPAWN.Process(target=bare_loop, args=(reading, telling))
    process.start()

    def feed(seconds: float) -> None:
        start_ns, frames = time.time_ns(), os.urandom(27 * FRAMES)
        for block in range(round(50 * seconds)):
            first_ns = start_ns + block * 20_000_000
            time.sleep(max(first_ns + (FRAMES - 1) * 1e9 / RATE_HZ - time.time_ns(), 0) / 1e9)
            os.write(writing.fileno(), first_ns.to_bytes(8) + frames)

    try:
        yield process.pid, told.recv(), feed
    finally:
        process.terminate()
        process.join()


def cost(seconds: float, what: str, most: float | None, *settings: str, heard: bool) -> list[Row]:
    """`most` is the target, in times the bare loop's cost. `heard` adds a subscriber."""
    with (
        daemon(*settings) as (pid, client),
        baseline() as (bare_pid, bare_endpoint, feed),
        ProcessPoolExecutor(2, SPAWN) as workers,
    ):
        endpoints = [bare_endpoint, *[client.endpoint] * heard]
        delays = [workers.submit(listen, endpoint, seconds) for endpoint in endpoints]
        feed(3)  # While the subscribers start.
        before = np.array([cpu_s(pid), cpu_s(bare_pid)])
        feed(seconds)
        ours, bare = ([cpu_s(pid), cpu_s(bare_pid)] - before) / seconds
        target, met = (f"≤ {most} times", bool(ours <= most * bare)) if most else ("", None)
        shares = f"{ours:.1%} of a core", f"Bare loop: {bare:.1%}", f"{ours / bare:.1f}"
        rows = [Row(what, *shares, target, met)]
        if heard:
            bare_ms, ours_ms = (delay.result() for delay in delays)
            times = f"{ours_ms:.1f} ms", f"Bare loop: {bare_ms:.1f} ms", f"{ours_ms / bare_ms:.1f}"
            rows += [
                Row("...its delay, p99", *times, "≤ 25 ms", ours_ms <= 25),
                *memory(pid, client),
            ]
    return rows


def memory(pid: int, client: Client) -> list[Row]:
    steady_mb = peak_mb = memory_mb(pid)
    client.stop()
    while not client.studies()[0].has_report:
        peak_mb = max(peak_mb, memory_mb(pid))
        time.sleep(0.05)
    sizes = {"...its memory, with the reader": steady_mb, "...while drawing a report": peak_mb}
    return [Row(what, f"{mb:.0f} MB", "", "", "≤ 250 MB", mb <= 250) for what, mb in sizes.items()]


def measure(seconds: float = SECONDS) -> list[Row]:
    return [
        *cost(seconds, "The daemon, 12 leads at 2 kHz, with a subscriber", 2.5, heard=True),
        *cost(seconds, "The same with no subscriber", 1.5, heard=False),
        *cost(seconds, "With a subscriber, and every analysis on", None, *EVERYTHING, heard=True),
    ]


if __name__ == "__main__":
    print_rows(measure())
