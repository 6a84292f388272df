"""One `hrecg view` serving a ward of 16 beds: `python -m benchmarks.ward`. Linux only.

Sixteen simulated daemons would take more than a small machine has, so the beds are light
publishers: each replays, in real time and on its own loopback TCP port, what a real
`hrecg run --source sim --profile 12-lead` published at 2 kHz while it was averaging.

The pages are WebSocket clients that parse and acknowledge each batch as the real page does: one
ward overview, and the pages of two beds. The viewer keeps up if every frame of every bed reaches
them, and 99% of the messages within 250 ms of being published. CPU is the viewer's user and system
time over the same 30 s. The baseline runs meanwhile: a process that only receives and unpacks the
same messages with pyzmq and msgpack.
"""

import asyncio
import contextlib
import json
import multiprocessing
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import cycle

import aiohttp
import msgpack
import numpy as np
import zmq

from benchmarks.service import cpu_s, memory_mb
from benchmarks.table import Row, print_rows

BEDS, BED_PAGES, SECONDS = 16, 2, 30
TOPICS = ("samples", "beat", "average", "result", "status")
HRECG = [sys.executable, "-m", "hrecg_daemon"]
_BLOCK_S = 0.02
_SETTLE_S = 1
_LATEST_MS = 250
_SPAWN = multiprocessing.get_context("spawn")
Tape = list[list[tuple[bytes, dict]]]
"""The messages of each 20 ms."""


def record() -> Tape:
    """A minute of averaging, slowly enough that each beat has its `average`."""
    tape: Tape = []
    with (
        tempfile.TemporaryDirectory() as folder,
        zmq.Context() as context,
        context.socket(zmq.SUB) as socket,
    ):
        socket.connect(f"ipc://{folder}/p")
        for topic in TOPICS:
            socket.subscribe(topic)
        command = [*HRECG, "run", "--source=sim", "--profile=12-lead", "--speed=2"]
        command += [f"--publish=ipc://{folder}/p", f"--control=ipc://{folder}/c"]
        with subprocess.Popen([*command, f"--data-dir={folder}"], stderr=subprocess.DEVNULL) as run:
            while len(tape) * _BLOCK_S < 60 and socket.poll(60_000):
                topic, data = socket.recv_multipart()
                if topic == b"samples":
                    tape.append([])
                if tape:
                    tape[-1].append((topic, msgpack.unpackb(data)))
            run.terminate()
    return tape[round(15 / _BLOCK_S) :]


def replay(tape: Tape, endpoints: multiprocessing.Queue) -> None:
    """Each bed starts elsewhere in the tape, so that their beats do not coincide."""
    context = zmq.Context()
    control, *beds = (context.socket(kind) for kind in [zmq.REP] + [zmq.PUB] * BEDS)
    for socket in (control, *beds):
        socket.bind("tcp://127.0.0.1:*")
    endpoints.put([bed.last_endpoint.decode() for bed in beds])
    reply = {"ok": True, "name": "", "role": "viewer"} | dict.fromkeys(TOPICS)
    tapes = [cycle(tape[17 * bed :] + tape[: 17 * bed]) for bed in range(BEDS)]
    sent = [dict.fromkeys(TOPICS, 0) for _ in beds]
    start_s, frames = time.monotonic(), tape[0][0][1]["count"]
    for block in range(sys.maxsize):
        while control.poll(max(0, 1000 * (start_s + block * _BLOCK_S - time.monotonic()))):
            control.recv()
            control.send(msgpack.packb(reply))
        for number, (socket, messages, counts) in enumerate(zip(beds, tapes, sent, strict=True)):
            for topic, message in next(messages):
                stamp = {
                    "unit": f"Bed {number + 1}",
                    "seq": counts[topic.decode()],
                    "time_ns": time.time_ns(),
                    "first_index": block * frames,
                }
                if topic == b"status":
                    stamp |= {"sent": counts, "control": control.last_endpoint.decode()}
                    stamp["frames"] = {"total": (block + 1) * frames, "lost": 0}
                socket.send_multipart([topic, msgpack.packb(message | stamp)])
                counts[topic.decode()] += 1


def bare_subscriber(endpoints: list[str], answer: multiprocessing.Queue) -> None:
    """Answers with its share of a core and its delays in ms."""
    socket = zmq.Context().socket(zmq.SUB)
    for endpoint in endpoints:
        socket.connect(endpoint)
    for topic in TOPICS:
        socket.subscribe(topic)
    delays_ms, start_s, used_s = [], time.monotonic(), time.process_time()
    while time.monotonic() < start_s + SECONDS:
        topic, data = socket.recv_multipart()
        message = msgpack.unpackb(data)
        if topic == b"samples":
            delays_ms.append((time.time_ns() - message["time_ns"]) / 1e6)
    answer.put(((time.process_time() - used_s) / SECONDS, delays_ms))


@contextlib.contextmanager
def running(target, *arguments) -> Iterator[None]:
    process = _SPAWN.Process(target=target, args=arguments)
    process.start()
    try:
        yield
    finally:
        process.terminate()
        process.join()


@contextlib.contextmanager
def ward() -> Iterator[tuple[str, list[str], int]]:
    """The viewer's address, the beds' endpoints and the viewer's process ID."""
    announced = _SPAWN.Queue()
    with running(replay, record(), announced):
        endpoints = announced.get()
        command = [*HRECG, "view", "--port=0", *endpoints]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as viewer:
            try:
                yield re.search(r"http\S+\d", viewer.stdout.readline())[0], endpoints, viewer.pid
            finally:
                viewer.terminate()


async def page(url: str, query: dict[str, str]) -> tuple[int, int, list[float]]:
    """The beds heard, the frames missed, and each delay in ms."""
    next_index, missed, delays_ms = {}, 0, []
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(f"{url}/live", params=query, origin=url) as socket,
    ):
        end_s = time.monotonic() + SECONDS
        while time.monotonic() < end_s:
            for bed, topic, message in json.loads(await socket.receive_str()):
                if topic == "samples":
                    first = message["first_index"]
                    missed += first - next_index.get(bed, first)
                    next_index[bed] = first + message["count"]
                    delays_ms.append((time.time_ns() - message["time_ns"]) / 1e6)
            await socket.send_str("next")
    return len(next_index), missed, delays_ms


async def pages(url: str, endpoints: list[str]) -> list[tuple[int, int, list[float]]]:
    queries = [{}, *({"unit": endpoint} for endpoint in endpoints[:BED_PAGES])]
    return await asyncio.gather(*(page(url, query) for query in queries))


def measure() -> list[Row]:
    answer = _SPAWN.Queue()
    with ward() as (url, endpoints, viewer), running(bare_subscriber, endpoints, answer):
        time.sleep(_SETTLE_S)
        before_s = cpu_s(viewer)
        heard, missed, delays_ms = zip(*asyncio.run(pages(url, endpoints)), strict=True)
        ours, size_mb = (cpu_s(viewer) - before_s) / SECONDS, memory_mb(viewer)
        baseline, bare_delays_ms = answer.get()
    late_ms = np.percentile(np.concatenate(delays_ms), 99)
    return [
        Row(
            f"One `hrecg view` serving {BEDS} simulated 12-lead beds",
            f"{ours:.1%} of a core, {size_mb:.0f} MB; {sum(missed)} frames missed, "
            f"p99 delay {late_ms:.0f} ms",
            f"{baseline:.1%}, p99 {np.percentile(bare_delays_ms, 99):.0f} ms (bare subscriber)",
            f"{ours / baseline:.1f}",
            "keeps up",
            bool(heard[0] == BEDS and not any(missed) and late_ms <= _LATEST_MS),
        )
    ]


if __name__ == "__main__":
    print_rows(measure())
