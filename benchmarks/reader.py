"""The reader's own work per frame, against a bare loop that waits, transfers and appends.

Both loops read 8-channel frames in this process, in turns, and the least CPU time of 15 turns
counts. Ours is the product's `batches`, with its register check, and each batch is packed and
written out as the reader process does, here to /dev/zero. There are two buses:

- One that costs nothing: its methods return constants.
- One that costs three system calls a frame, as the Pi's does, but on /dev/zero: no waiting.

The first is a miss. The bare loop makes two calls and keeps one thing. Ours must also read the
clock and keep three numbers, or late and lost frames could not be told from good ones; and it
packs them, checks the registers and sends. Run alone, this prints what each step adds.
"""

import itertools
import os
import select
import struct
import time
import timeit
from collections.abc import Callable

from ads129x import Config, Device
from ads129x.device import CS_DELAY_US, EDGE_TIMEOUT_S
from benchmarks.table import Row, print_rows, print_table
from firmware_sim.board import Board
from firmware_sim.bus import SimBus
from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from firmware_sim.scenario import Scenario
from hrecg_daemon.acquisition.messages import pack, read_format
from hrecg_daemon.acquisition.reader import batches

FRAMES = 40_000
RATE_HZ = 2000


class FreeBus:
    """Answers as a configured chip would, at once."""

    def __init__(self, registers: bytes) -> None:
        self._reply = registers  # A frame is as long, and the reader does not look into it.
        self._edges = itertools.cycle([(500_000 * n, n) for n in range(FRAMES)])

    def wait_edge(self, timeout_s: float) -> tuple[int, int]:
        return next(self._edges)

    def transfer(self, data: bytes, speed_hz: int, cs_delay_us: int) -> bytes:
        return self._reply

    def now_ns(self) -> int:
        return 0

    utc_offset_ns = now_ns


class SystemCallBus(FreeBus):
    def __init__(self, registers: bytes, device: int) -> None:
        super().__init__(registers)
        self._device = device
        self.now_ns = time.monotonic_ns

    def wait_edge(self, timeout_s: float) -> tuple[int, int]:
        select.select([self._device], [], [], timeout_s)
        os.read(self._device, 48)
        return next(self._edges)

    def transfer(self, data: bytes, speed_hz: int, cs_delay_us: int) -> bytes:
        os.write(self._device, data)
        return self._reply


def measure() -> list[Row]:
    device, registers = _configured()

    def bare() -> None:
        wait_edge, transfer, frames = device.bus.wait_edge, device.bus.transfer, []
        request, spi_hz = device.frame_request, device.spi_hz
        for _ in range(FRAMES):
            wait_edge(EDGE_TIMEOUT_S)
            frames.append(transfer(request, spi_hz, CS_DELAY_US))

    def ours() -> None:
        for batch in itertools.islice(batches(device, RATE_HZ), FRAMES // 40):
            os.write(sink.fileno(), pack(batch))

    rows = []
    with open("/dev/zero", "r+b", buffering=0) as sink:  # noqa: PTH123
        for what, bus, target in (
            ("a bus that costs nothing", FreeBus(registers), 1.5),
            (
                "a bus that costs only its system calls",
                SystemCallBus(registers, sink.fileno()),
                None,
            ),
        ):
            device.bus = bus
            turns = [(_ns_per_frame(ours), _ns_per_frame(bare)) for _ in range(15)]
            ours_ns, bare_ns = map(min, zip(*turns, strict=True))
            rows.append(
                Row(
                    f"The reader's work per frame, over {what}",
                    f"{ours_ns:.0f} ns",
                    f"{bare_ns:.0f} ns",
                    f"{ours_ns / bare_ns:.2f}",
                    f"≤ {target}" if target else "",
                    ours_ns / bare_ns <= target if target else None,
                )
            )
    return rows


def profile() -> list[tuple[str, str]]:
    """The time per frame of each step that the bare loop lacks, over the bus that costs nothing."""
    device, registers = _configured()
    device.bus = FreeBus(registers)
    names = globals() | {
        "device": device,
        "bus": device.bus,
        "batch": next(batches(device, RATE_HZ)),
        "pack_reads": struct.Struct("<" + read_format(device.model)[0] * 40).pack,
        "fields": [10**12, 10**6, registers, 10**12] * 40,
    }
    with open("/dev/zero", "wb") as sink:  # noqa: PTH123
        steps = {
            "Keep the edge, read the clock": ("kept += (1, 2); kept.append(bus.now_ns())", 1),
            "Pack the reads": ("pack_reads(*fields)", 40),
            "Check the registers": ("device.verify()", 40),
            "Send the batch": (f"os.write({sink.fileno()}, pack(batch))", 40),
        }
        rows = []
        for step, (code, frames) in steps.items():
            least_s = min(timeit.repeat(code, "kept = []", number=1000, repeat=15, globals=names))
            rows.append((step, f"{1e6 * least_s / frames:.0f}"))
        return rows


def _configured() -> tuple[Device, bytes]:
    device = Device(SimBus(Board(Patient(PatientSpec()), ()), Scenario()))
    device.configure(Config(channels=tuple(range(1, 9))))
    return device, bytes([0, 0, *device.read_registers().values()])


def _ns_per_frame(loop: Callable[[], None]) -> float:
    before_ns = time.process_time_ns()
    loop()
    return (time.process_time_ns() - before_ns) / FRAMES


if __name__ == "__main__":
    print_rows(measure())
    print_table(["Step", "ns per frame"], profile())
