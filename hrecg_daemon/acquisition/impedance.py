"""Measures each electrode's contact impedance by the chip's alternating lead-off current.

The current goes through one electrode at a time and comes back by the right leg's. It shows as a
square wave in that electrode's lead, whose size and phase give the impedance of the whole path. The
safety resistor is most of that, so `skin` compares it with a measurement of the wires alone.
"""

import contextlib
import json
from collections.abc import Generator
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TypeVar

import numpy as np

from ads129x import Bus, ChipError, Device, Input
from hrecg_daemon.acquisition import skin
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.messages import Message, Paths, Surveyed, Tone, Trouble
from hrecg_daemon.acquisition.montage import Montage
from hrecg_daemon.acquisition.reader import acquire
from hrecg_daemon.acquisition.self_test import Capture, Check, capture
from hrecg_daemon.disk.files import write_json
from hrecg_daemon.model.blocks import FULL_SCALE_24, Floats, Impedance
from hrecg_daemon.model.electrodes import WCT
from hrecg_daemon.model.errors import HrecgError

MEASURING = "The electrodes' impedance is being measured."
_CURRENT_NA = 24
_RATE_HZ = 2000
"""At 1 kHz an ADS129x's tone would be at 250 Hz, where the mains has a strong harmonic."""
_CYCLES, _SHORTEST_S = 48, 0.25
"""How long each electrode is listened to."""
_WINDOW_CYCLES = 4
_MOST_LOST = 0.25
_LEAST_PATH_KOHM = 50.0
"""The smallest safe series resistor, 66 kΩ, as read with a current that is 20% low."""
_MOST_WIRE_KOHM = 250.0
"""An alternating current only charges an open input to and fro, so that does not reach the rail.
Through 1 nF of cable it reads as 320 kΩ at 500 Hz."""
_OPEN_KOHM = 800.0
"""More than any contact has. An open input that reads less is at least called high."""
_WIRES_FILE = ".wires.json"
_BELOW_WIRES_KOHM = 1.0
"""A path this far under its wire shows that the wire was changed, or measured on someone."""
_JOIN_WIRES = (
    "Join all the wires, the right leg's too, and with the daemon running give the command: "
    "hrecg study impedance --wires"
)
_Result = TypeVar("_Result")


def read_job(bus: Bus, job: ReaderJob, *, resuming: bool) -> Generator[Message, None, None]:
    """Give all that a reader sends: any survey of the electrodes, and then the signal."""
    if job.survey_first:
        try:
            yield (yield from survey(bus, job))
        except (ChipError, OSError) as error:
            yield Surveyed(failure=str(error))
    yield from acquire(bus, job.config, job.spi_hz, resuming=resuming)


def survey(bus: Bus, job: ReaderJob) -> Generator[Trouble, None, Surveyed]:
    """Measure every path, saying before each electrode that the reader is still at work."""
    paths, wires = (yield from _paths(bus, job)), None
    if joined := job.hardware.joined():
        with contextlib.closing(joined.open()[0]) as other:
            wires = _finished(_paths(other, job))
    return Surveyed(paths, wires)


def impedance(surveyed: Surveyed, stored: Paths | None) -> Impedance:
    paths, wires = surveyed.paths, surveyed.wires or stored
    if paths is None:
        raise HrecgError(f"The impedance could not be measured. {surveyed.failure}")
    if wires is None or wires.setup != paths.setup:
        raise HrecgError(f"The wires alone have not been measured in this set-up. {_JOIN_WIRES}")
    contacts = {name: _contact(name, paths, wires) for name in paths.kohm}
    return Impedance(
        paths.frequency_hz,
        {name: round(c.kohm, 1) if c else None for name, c in contacts.items()},
        high=tuple(name for name, c in contacts.items() if c and c.state == "high"),
        unsure=tuple(name for name, c in contacts.items() if c and c.state == "unsure"),
        at_least=tuple(name for name, c in contacts.items() if c and c.at_least),
    )


def _contact(electrode: str, paths: Paths, wires: Paths) -> skin.Contact | None:
    path_kohm, wire_kohm = paths.kohm[electrode], wires.kohm.get(electrode)
    if path_kohm is None or wire_kohm is None:
        return None
    if path_kohm < wire_kohm - _BELOW_WIRES_KOHM:
        raise HrecgError(f"{electrode} reads less than its wire alone did. {_JOIN_WIRES}")
    path, wire = paths.tones[electrode], wires.tones.get(electrode, Tone(()))
    if len(wire.kohm) != len(path.kohm) or not all(wire.kohm):
        return skin.contact_from_size(path_kohm - wire_kohm)
    return skin.contact_from_tones(path, wire, paths.frequency_hz, paths.corner_hz)


def store_wires(folder: Path, surveyed: Surveyed) -> Paths:
    if (wires := surveyed.wires or surveyed.paths) is None:
        raise HrecgError(f"The wires could not be measured. {surveyed.failure}")
    if loose := [
        name for name, kohm in wires.kohm.items() if kohm is None or kohm > _MOST_WIRE_KOHM
    ]:
        raise HrecgError(
            f"Not joined to the others: {', '.join(loose)}. A joined wire reads under "
            f"{_MOST_WIRE_KOHM:g} kΩ. Nothing was stored."
        )
    tones = {name: [(z.real, z.imag) for z in tone.kohm] for name, tone in wires.tones.items()}
    sizes = {"setup": wires.setup, "frequency_hz": wires.frequency_hz, "kohm": wires.kohm}
    write_json(folder / _WIRES_FILE, sizes | {"tones": tones})
    return wires


def stored_wires(folder: Path) -> Paths | None:
    """The last measurement of the wires alone. None if there is none, or it cannot be read."""
    try:
        stored = json.loads((folder / _WIRES_FILE).read_bytes())
        tones = stored.get("tones", {})
        return Paths(
            stored["setup"],
            stored["frequency_hz"],
            {name: float(kohm or 0) for name, kohm in stored["kohm"].items()},
            {name: Tone(tuple(complex(*z) for z in tone)) for name, tone in tones.items()},
        )
    except (OSError, ValueError, TypeError, AttributeError, KeyError):
        return None


def check(bus: Bus, job: ReaderJob, data_dir: Path | None) -> Check:
    """Run the doctor's check. It only warns, since on the bench there may be no skin."""
    try:
        surveyed = _finished(survey(bus, job))
    except ChipError as error:
        return Check("impedance", "not measured", str(error), only_warns=True)
    assert surveyed.paths
    paths = [kohm for kohm in surveyed.paths.kohm.values() if kohm is not None]
    if not paths:
        return Check("impedance", "not measured", "Attach the electrodes.", only_warns=True)
    whole = f"{min(paths):.0f} to {max(paths):.0f} kΩ with the wires"
    if min(paths) < _LEAST_PATH_KOHM:
        cure = "A wire lacks its safety resistor. Connect nobody until it has one."
        return Check("impedance", whole, cure, only_warns=True)
    try:
        contacts = impedance(surveyed, stored_wires(data_dir) if data_dir else None)
    except HrecgError as error:
        return Check("impedance", whole, str(error), only_warns=True)
    advice = []
    if contacts.high:
        advice.append(
            f"Over {skin.HIGH_KOHM:g} kΩ: {', '.join(contacts.high)}. "
            "Clean and abrade the skin there again."
        )
    if contacts.unsure:
        advice.append(f"Poor contact cannot be told from good: {', '.join(contacts.unsure)}.")
    each = f"{contacts.figures()} kΩ at {contacts.frequency_hz:.0f} Hz"
    return Check("impedance", each, " ".join(advice) or None, only_warns=bool(advice))


def _paths(bus: Bus, job: ReaderJob) -> Generator[Trouble, None, Paths]:
    montage = job.montage
    config = replace(
        job.config,
        input=Input.ELECTRODES,
        rate_hz=_RATE_HZ,
        lead_off_ac=True,
        lead_off_na=_CURRENT_NA,
    )
    family = Device(bus, job.spi_hz, powered=True).model.family
    frequency_hz = family.ac_lead_off_hz or _RATE_HZ / 4
    tones = {}
    for electrode, pin in montage.inputs.items():
        yield Trouble(bus.now_ns(), "impedance", MEASURING)
        excited = replace(job, config=replace(config, lead_off=(pin,)))
        heard = capture(bus, excited, max(_CYCLES / frequency_hz, _SHORTEST_S))
        tones[electrode] = _tone(heard, electrode, frequency_hz)
    loose = {name for name, tone in tones.items() if tone and abs(tone.kohm[0]) > _OPEN_KOHM}
    joined = {
        name: tone
        for name, tone in tones.items()
        if tone and not loose & _in_lead_of(name, montage)
    }
    kohm = {name: round(abs(joined[name].kohm[0]), 2) if name in joined else None for name in tones}
    setup = f"{job.hardware.origin}, {frequency_hz:g} Hz, gain {config.gain}, {montage.inputs}"
    return Paths(setup, frequency_hz, kohm, joined, montage.corner_hz)


def _in_lead_of(electrode: str, montage: Montage) -> set[str]:
    """The electrodes of the lead that this one is heard in. Any that floats spoils that lead."""
    channels = compress(montage.channels, montage.weights_for(electrode))
    electrodes = {name for channel in channels for name in montage.pairs[channel]}
    return electrodes | set(montage.wct_electrodes) if WCT in electrodes else electrodes


def _tone(heard: Capture, electrode: str, frequency_hz: float) -> Tone | None:
    """The tone in the electrode's lead, or None if that lead is at the rail."""
    config = heard.job.config
    if heard.counts["reset"] or heard.counts["stall"] or heard.lost.mean() > _MOST_LOST:
        raise ChipError(f"Too many frames were lost. {heard.loss_cause}")
    weights = np.array(heard.job.montage.weights_for(electrode))
    rail_uv = (FULL_SCALE_24 - 0.5) * config.uv_per_count(heard.model)
    if abs(heard.uv[:, weights != 0]).max() >= rail_uv:
        return None
    period = round(_RATE_HZ / frequency_hz)
    uv = np.zeros(len(heard.lost))
    uv[~heard.lost] = heard.uv @ weights
    for frame in period + np.flatnonzero(heard.lost[period:]):
        uv[frame] = uv[frame - period]
    harmonics = [_in_windows_kohm(uv, period, number) for number in (1, 3) if 2 * number < period]
    # A QRS spoils only a few of the windows, so their median is taken.
    kohm = tuple(complex(np.median(each.real), np.median(each.imag)) for each in harmonics)
    independent = len(harmonics[0]) / (_WINDOW_CYCLES / 2)
    return Tone(kohm, float(np.median(abs(harmonics[0] - kohm[0])) / independent**0.5))


def _in_windows_kohm(uv: Floats, period: int, number: int) -> skin.Complexes:
    """The impedance at one harmonic, in short windows that begin a cycle apart."""
    size = _WINDOW_CYCLES * period
    window = np.hanning(size + 1)[:-1]
    probe = window * np.exp(-2j * np.pi * number * np.arange(size) / period) * 2 / window.sum()
    phasors_uv = np.lib.stride_tricks.sliding_window_view(uv, size)[::period] @ probe
    # A square wave's harmonic n is 4/(πn) of its height, and the chip's sinc³ filter lessens it.
    share = 4 / (np.pi * number) * np.sinc(number / period) ** 3
    return np.asarray(phasors_uv / share / _CURRENT_NA)


def _finished(work: Generator[Trouble, None, _Result]) -> _Result:
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: _Result = end.value
            return result
