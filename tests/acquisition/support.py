"""Bodies whose every value is known, and ways to run the reader over them."""

import select
import time
from dataclasses import dataclass, field

import numpy as np

from firmware_sim.board import Board
from firmware_sim.bus import SimBus
from firmware_sim.scenario import Scenario
from hrecg_daemon.acquisition.assembler import Assembler
from hrecg_daemon.acquisition.protocol import Notice
from hrecg_daemon.acquisition.reader import acquire
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.model.blocks import StreamInfo
from hrecg_daemon.sources.opening import plan


@dataclass(frozen=True)
class Signal:
    """The same function of time, in µV, on every lead."""

    function: object = np.zeros_like
    leads: tuple = ("X", "Y", "Z")

    def sample(self, times_s):
        return np.tile(self.function(times_s)[:, None], len(self.leads))


def tone(frequency_hz, size_uv=1000):
    return lambda times_s: size_uv * np.sin(2 * np.pi * frequency_hz * times_s)


RAMP_UV_PER_S = 20_000
RAMP = Signal(lambda times_s: RAMP_UV_PER_S * times_s)
"""Each frame's value tells when it was converted, to a tenth of a period."""


def sim_bus(body=None, **scenario):
    body = body or Signal()
    return SimBus(Board(body, body.leads), Scenario(**scenario))


@dataclass
class Stream:
    """Blocks and notices, joined up. Blocks that do not follow one another fail."""

    info: StreamInfo
    blocks: list = field(default_factory=list)
    notices: list = field(default_factory=list)

    def add(self, items):
        for item in items:
            if isinstance(item, Notice):
                self.notices.append(item)
            else:
                assert item.first_index == self.frames
                self.blocks.append(item)
        return self

    @property
    def frames(self):
        return self.blocks[-1].end_index if self.blocks else 0

    @property
    def kinds(self):
        return [notice.kind for notice in self.notices]

    @property
    def lost(self):
        return np.concatenate([block.lost for block in self.blocks])

    @property
    def uv(self):
        return np.concatenate([block.counts for block in self.blocks]) * self.info.uv_per_count

    @property
    def lead_off(self):
        return np.concatenate(
            [
                np.zeros_like(b.counts, bool) if b.lead_off is None else b.lead_off
                for b in self.blocks
            ]
        )

    def read(self, source, until):
        """Read as the daemon does. The deadline only guards against a hang."""
        deadline = time.monotonic() + 120
        while not until():
            assert time.monotonic() < deadline
            select.select([source], [], [], 0.05)
            self.add(source.read())
        return self


def run(*overrides, duration_s=3, body=None, profile=None, bus_hook=None):
    """The stream, with `counts` of each kind of bad read and the chip's own record, `unread`."""
    job = plan("sim", load_settings(profile=profile, overrides=overrides), speed=None, body=body)
    bus, _ = job.hardware.open()
    messages = acquire(bus_hook(bus) if bus_hook else bus, job.config, job.spi_hz)
    assembler = Assembler(job, next(messages), duration_s)
    stream = Stream(assembler.info)
    while not assembler.ended:
        stream.add(assembler.push(next(messages)))
    stream.counts, stream.electrodes_off = assembler.counts, assembler.electrodes_off
    stream.unread = np.zeros(stream.frames, bool)
    for frames in bus.chip.unread:
        stream.unread[frames.start : frames.stop] = True
    return stream


def misnumbering(stream, true_rate_hz):
    """How far each good frame of `RAMP` is from the place that it was given, in periods."""
    good = np.flatnonzero(~stream.lost)
    uv = stream.uv[good].mean(axis=1)
    error = uv / RAMP_UV_PER_S * true_rate_hz - good
    return error - np.median(error[:50])  # The channels' own offsets.
