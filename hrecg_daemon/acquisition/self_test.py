"""Records the chip's own signals, and judges them by the data sheet.

Every test has a lower limit too, because a dead board is very quiet.
"""

import contextlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ads129x import Bus, ChipError, Model
from ads129x.models import ADS1299
from hrecg_daemon.acquisition.assembler import Assembler
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.messages import Started
from hrecg_daemon.acquisition.montage import ALL_OFF
from hrecg_daemon.acquisition.protocol import Notice
from hrecg_daemon.acquisition.reader import acquire
from hrecg_daemon.model.blocks import FULL_SCALE_24, Block, Flags, Floats
from hrecg_daemon.model.electrodes import WCT

_AMPLITUDE_PERCENT = 2.0
_NOISE_RANGE = (0.4, 2.0)
"""Times the data sheet's typical figure."""
_FAINTEST_UV = 200.0
DEAD = "Check the board's analog supply and its reference."


@dataclass(frozen=True)
class Check:
    """One line of the doctor's report."""

    name: str
    found: str
    """What was measured or seen, in words. `hrecg doctor --json` gives it under this name."""
    cure: str | None = None
    """What to do about it. None if nothing is amiss."""
    only_warns: bool = False
    """Whether the check is only a warning: something may be amiss, but it cannot tell."""

    @property
    def passed(self) -> bool:
        return self.cure is None or self.only_warns


@dataclass(frozen=True)
class Capture:
    job: ReaderJob
    model: Model
    uv: Floats
    """[good frames, channels]; not the leads, in whose differences a test signal would cancel."""
    lost: Flags
    """[all frames]"""
    electrodes_off: frozenset[str]
    counts: Counter[str]
    notices: list[Notice]

    @property
    def loss_cause(self) -> str:
        return _loss_cause(self.counts)

    def leads(self, chosen: Flags) -> str:
        return ", ".join(np.array(list(self.job.montage.channels))[chosen])


def capture(bus: Bus, job: ReaderJob, duration_s: float) -> Capture:
    """Read as the reader does. Nothing is decoded until the end, for that would cost frames."""
    with contextlib.closing(acquire(bus, job.config, job.spi_hz, powered=True)) as stream:
        started, messages = next(stream), []
        assert isinstance(started, Started)
        while bus.now_ns() < started.timing.edge_ns + 1e9 * duration_s:
            messages.append(next(stream))
    assembler = Assembler(job, started, None)
    items: list[Block | Notice] = []
    electrodes_off: set[str] = set()
    for message in messages:
        items += assembler.push(message)
        electrodes_off.update(assembler.electrodes_off)
    blocks = [item for item in items if isinstance(item, Block)]
    notices = [item for item in items if isinstance(item, Notice)]
    if not any(not block.lost.all() for block in blocks):
        cause = notices[0].message if notices else _loss_cause(assembler.counts)
        raise ChipError(f"No good frame came. {cause}")
    lost = np.concatenate([block.lost for block in blocks])
    uv = np.concatenate([block.stored for block in blocks])[~lost] * assembler.info.uv_per_count[0]
    off = frozenset(electrodes_off)
    return Capture(job, started.model, uv, lost, off, assembler.counts, notices)


def electrodes(worn: Capture) -> Check:
    config, montage = worn.job.config, worn.job.montage
    at_rail = abs(worn.uv).max(axis=0) >= (FULL_SCALE_24 - 0.5) * config.uv_per_count(worn.model)
    if worn.electrodes_off == montage.inputs.keys():
        return Check("electrodes", "all are off", ALL_OFF)
    if worn.electrodes_off:
        cure = "Attach them; on the bench, to an ECG simulator or all to one another."
        return Check("electrodes", f"off: {', '.join(sorted(worn.electrodes_off))}", cure)
    if at_rail.any():
        leads = worn.leads(at_rail)
        lone = ", ".join(name for name, pair in montage.pairs.items() if pair[1] == WCT)
        if at_rail.all() and config.srb1:
            cure = f"They share the {montage.common} electrode, on SRB1: check that first."
        elif at_rail.all() and worn.model.family is ADS1299:
            cure = (
                "If the board has one reference electrode, as the PiEEG has, set chip.srb1 = true."
            )
        elif leads == lone and not config.wct:
            cure = "These inputs need Wilson's central terminal: set chip.wct = true."
        else:
            cure = "An input is open or its offset too large: renew electrodes, or lower chip.gain."
        return Check("electrodes", f"at the rail: {leads}", cure)
    if (flat := np.ptp(worn.uv, axis=0) == 0).any():
        return Check("electrodes", f"no signal at all: {worn.leads(flat)}", DEAD)
    return Check("electrodes", "none is off, and no lead is at the rail")


def amplitude(square: Capture) -> Check:
    """Check each channel's gain by the size of the test signal.

    The wave rides on each channel's offset, so it is measured from peak to peak.
    """
    high = level(square) > 0.5
    if high.all() or not high.any():
        return Check("test signal", "absent", DEAD)
    size_uv = np.median(square.uv[high], axis=0) - np.median(square.uv[~high], axis=0)
    expected_uv = 2e6 * square.job.config.reference_v(square.model) / 2400
    percent = 100 * (size_uv / expected_uv - 1)
    worst = np.argmax(abs(percent))
    measured = (
        f"{size_uv[worst]:.0f} µV peak to peak, {percent[worst]:+.2f}% from {expected_uv:.0f}"
    )
    bad = abs(percent) > _AMPLITUDE_PERCENT
    cure = f"The gain of {square.leads(bad)} is over {_AMPLITUDE_PERCENT:g}% off. {DEAD}"
    return Check("test signal", measured, cure if bad.any() else None)


def noise(shorted: Capture) -> Check:
    config = shorted.job.config
    typical_uv = shorted.model.family.noise_uv[config.gain] * (config.rate_hz / 2000) ** 0.5
    least_uv, most_uv = (typical_uv * limit for limit in _NOISE_RANGE)
    noise_uv = shorted.uv.std(axis=0)
    cure = None
    if (quiet := noise_uv < least_uv).any():
        cure = f"Too quiet for a working converter: {shorted.leads(quiet)}. {DEAD}"
    elif (loud := noise_uv > most_uv).any():
        cure = (
            f"Too noisy: {shorted.leads(loud)}. Feed the board from a battery or a linear "
            "regulator, and check its ground and the capacitors on its reference."
        )
    measured = f"{noise_uv.min():.2f} to {noise_uv.max():.2f} µV RMS"
    return Check("shorted noise", f"{measured} (limits {least_uv:.2f} and {most_uv:.2f})", cure)


def reference(warmth: Capture) -> Check:
    """Check the reference voltage by the temperature that the chip reads.

    The test signal scales with the reference, so only the thermometer shows a wrong one.
    """
    celsius = 25 + (float(np.median(warmth.uv)) - 145_300) / 490
    volts = warmth.job.config.reference_v(warmth.model)
    cure = (
        f"The reference is not {volts:g} V, so every amplitude is wrong. Check chip.reference; an "
        "internal one of 4 V or more needs a 5 V analog supply."
    )
    measured = f"taken as {volts:g} V, it puts the chip at {celsius:.0f} °C"
    return Check("reference", measured, None if -10 <= celsius <= 70 else cure)


def stability(captures: list[Capture]) -> Check:
    notices = [notice for each in captures for notice in each.notices]
    counts = sum((each.counts for each in captures), Counter[str]())
    if faults := [notice for notice in notices if notice.kind in ("reset", "stall", "clock")]:
        return Check("stability", f"{faults[0].kind} while running", faults[0].message)
    bad_reads = ", ".join(f"{counts[kind]} {kind}" for kind in ("corrupt", "repeated", "late"))
    if counts["corrupt"]:
        return Check("stability", bad_reads, _loss_cause(Counter(corrupt=1)))
    if counts["repeated"] > counts["late"] + 1:
        cure = "DRDY has glitches. Shorten its wire, and run it beside a ground, away from SCLK."
        return Check("stability", bad_reads, cure)
    jumps = [notice.message for notice in notices if notice.kind == "wall_clock"]
    return Check("stability", ". ".join([f"no reset or stall; reads: {bad_reads}", *jumps]))


def level(square: Capture) -> Floats:
    """The square wave, from 0 to 1. It stays near 0 if there is none."""
    wave: Floats = square.uv.mean(axis=1)
    low, high = np.percentile(wave, [10, 90]).tolist()
    return (wave - float(low)) / max(float(high - low), _FAINTEST_UV)


def _loss_cause(counts: Counter[str]) -> str:
    if counts["reset"] or counts["stall"]:
        return "The chip stopped for a while: see stability."
    if 2 * counts["corrupt"] > counts["lost"]:
        return "Frames arrive corrupt. Shorten the SPI wires, add a ground, or lower pi.spi_hz."
    if 4 * counts["stray_edges"] > counts["lost"] > 2 * counts["late"]:
        return (
            "DRDY interrupts are held off until they merge. Turn off Wi-Fi, and unplug busy USB "
            "devices."
        )
    return (
        "The host is too late to read them. Give the reader real-time priority, and use the "
        "performance governor."
    )
