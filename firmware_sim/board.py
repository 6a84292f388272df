"""What lies between the body and the chip's inputs: electrodes, WCT, SRB1 and right-leg drive."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim import datasheet as ds
from firmware_sim.body import Body, Floats
from firmware_sim.network import Complexes, ElectrodePath, Network
from firmware_sim.scenario import Scenario

_OPEN_UV = 1e7
"""An input that nothing holds drifts past any range."""
_UNDRIVEN_MAINS_UV = 40.0
_REF_OFFSET_UV = 30_000.0
_LIMBS = ("RA", "LA", "LL")
_LIMB_LEADS = {"I": ("LA", "RA"), "II": ("LL", "RA")}
_STRAY_NF = 0.2
"""An open wire's own capacitance."""


@dataclass(frozen=True)
class Current:
    """An alternating current that has been flowing for long enough to have settled."""

    last_cycle_na: Floats
    """One cycle of the current, which ends at the last of the times that are sampled."""

    def drop_uv(self, kohm: Callable[[Floats], Complexes], count: int, step_s: float) -> Floats:
        """Give the last `count` values of the voltage that this current makes across an impedance.

        `kohm` gives that impedance by frequency.
        """
        cycle = len(self.last_cycle_na)
        hz = np.arange(1.0, cycle // 2 + 1, dtype=np.float64) / (cycle * step_s)
        harmonics = np.fft.rfft(self.last_cycle_na)
        harmonics[0] = 0
        harmonics[1:] *= kohm(hz) * np.sinc(hz * step_s)  # Each value lasts for a whole step.
        return np.fft.irfft(harmonics).take(np.arange(-count, 0), mode="wrap")


@dataclass(frozen=True)
class Board:
    body: Body
    leads: tuple[str, ...]
    """The body's lead on each channel, from the first. Any other name leaves a channel open."""
    wct_wired: bool = False
    """Electrodes are shared. A channel may then be named for a lone electrode, such as V1 or X+,
    and its N input hangs on the WCT pin."""
    external_reference_v: float | None = None
    gaps: Callable[[Floats], NDArray[np.bool_]] | None = None
    """The times at which the body has no signal to give. Their frames come out empty."""
    srb1: str | None = None
    """The electrode on an ADS1299's SRB1 pin."""

    def electrodes(self, channel: int) -> tuple[str, str]:
        """Name the electrodes on a channel's P and N inputs. Channels count from 0 here."""
        name = self.leads[channel] if channel < len(self.leads) else ""
        if self.wct_wired and name == "III":
            return "LL", "LA"
        if self.wct_wired and (name in _LIMBS or name[:1] == "V" or name[-1:] in ("+", "-")):
            return name, "WCT"
        return _LIMB_LEADS.get(name, (f"{name}+", f"{name}-"))


class Inputs:
    """The voltage across each channel's pins."""

    def __init__(self, board: Board, scenario: Scenario, part: ds.Part) -> None:
        self._board, self._scenario, self._part = board, scenario, part
        self._electrodes = [board.electrodes(channel) for channel in range(part.channels)]
        self._loose = scenario.lead_off_electrode or self._electrodes[0][0]

    def sample(self, registers: bytearray, times_s: Floats, lead_off: Current | None) -> Floats:
        """Give the inputs' voltages at evenly spaced times, as [times, channels] in µV.

        `lead_off` flows in the sensed inputs.
        """
        pairs, step_s, count = self._pairs(registers), times_s[1] - times_s[0], len(times_s)
        network = Network(pairs, self._path, self._scenario.input_nf, step_s)
        times_s = np.concatenate([times_s[0] + step_s * np.arange(-network.memory, 0), times_s])
        potentials, sources = self._potentials(times_s), self._wct_sources(registers)
        if lead_off:
            for electrode, sign in self._excited(registers):
                drop_uv = sign * lead_off.drop_uv(self._path(electrode).kohm, len(times_s), step_s)
                potentials[electrode] = potentials.get(electrode, _OPEN_UV) + drop_uv
        if sources and all(source in potentials for source in sources):
            potentials["WCT"] = np.mean([potentials[source] for source in sources], axis=0)
        uv, times_s = np.full((count, self._part.channels), _OPEN_UV), times_s[-count:]
        wired = {n: (p, m) for n, (p, m) in enumerate(pairs) if p in potentials and m in potentials}
        if wired:
            across_uv = np.array([potentials[p] - potentials[m] for p, m in wired.values()])
            uv[:, list(wired)] = network.filter(across_uv, list(wired)).T
        driven = registers[ds.CONFIG3] & 0x0C == 0x0C
        if not (driven and registers[ds.RLD_SENSP] | registers[ds.RLD_SENSN]):
            uv += _UNDRIVEN_MAINS_UV * np.sin(2 * np.pi * 50 * times_s)[:, None]
        if self._scenario.lead_off_at_s:
            loose = {self._loose, "WCT"} if self._loose in sources else {self._loose}
            hit = [self._loose == "RL" or bool(loose.intersection(pair)) for pair in pairs]
            open_uv = np.full_like(uv, _OPEN_UV)
            if lead_off and self._loose != "RL":
                open_uv = uv + self._open_swing_uv(registers, lead_off, count, step_s)
            uv = np.where(np.outer(self._is_loose(times_s), hit), open_uv, uv)
        return uv

    def open_bits(self, side: int, times_s: Floats) -> NDArray[np.int64]:
        """[times]: a bit for each channel whose P (0) or N (1) electrode reads as off.

        Without the right leg nothing holds the body between the rails, and all read so.
        """
        if not self._scenario.lead_off_at_s:
            return np.zeros(len(times_s), np.int64)
        off = (self._loose in (pair[side], "RL") for pair in self._electrodes)
        bits = sum(is_off << channel for channel, is_off in enumerate(off))
        return np.where(self._is_loose(times_s), bits, 0)

    def _path(self, electrode: str) -> ElectrodePath:
        scenario = self._scenario
        if electrode == "WCT":
            return ElectrodePath(0)
        skin_kohm = scenario.contact_kohm(electrode)
        return ElectrodePath(scenario.series_kohm, skin_kohm, scenario.electrode_nf)

    def _open_swing_uv(
        self, registers: bytearray, current: Current, count: int, step_s: float
    ) -> Floats:
        """Give the voltage on an open input, as [times, channels].

        An alternating current only charges such an input to and fro.
        """
        nf = _STRAY_NF + self._scenario.input_nf
        swing_uv = current.drop_uv(
            lambda hz: np.asarray(1e6 / (2j * np.pi * hz * nf)), count, step_s
        )
        sign = dict(self._excited(registers)).get(self._loose, 0)
        sides = [(p == self._loose) - (n == self._loose) for p, n in self._pairs(registers)]
        return sign * np.outer(swing_uv, sides)

    def _excited(self, registers: bytearray) -> Iterator[tuple[str, int]]:
        """The electrodes that carry the lead-off current, each with its direction."""
        for channel, pair in enumerate(self._electrodes):
            flipped = registers[ds.LOFF_FLIP] >> channel & 1
            for side, sensed in enumerate((ds.LOFF_SENSP, ds.LOFF_SENSN)):
                if registers[sensed] >> channel & 1:
                    yield pair[side], 1 if side == flipped else -1

    def _pairs(self, registers: bytearray) -> list[tuple[str, str]]:
        """What each amplifier sees, once the chip has switched its N input."""
        if self._part.is_1299 and registers[ds.MISC1] & 0x20:
            return [(positive, self._board.srb1 or "") for positive, _ in self._electrodes]
        if self._board.wct_wired and self._scenario.n_inputs_open:
            return [(positive, "") for positive, _ in self._electrodes]
        return list(self._electrodes)

    def _potentials(self, times_s: Floats) -> dict[str, Floats]:
        """Each electrode's voltage, such that the body's leads come out right."""
        body = self._board.body
        samples = body.sample(times_s)
        leads = dict(zip(body.leads, samples.T, strict=True))
        zero = np.zeros(len(times_s))
        potentials = {"RA": zero, "LA": leads.get("I", zero), "LL": leads.get("II", zero)}
        for lead, uv in leads.items():
            if self._board.wct_wired and lead[:1] == "V":
                potentials[lead] = uv + (potentials["LA"] + potentials["LL"]) / 3
            else:
                potentials |= {f"{lead}+": uv / 2, f"{lead}-": -uv / 2}
        if self._board.srb1 == "REF":  # It is on the body too, and brings its own ECG and offset.
            potentials["REF"] = 0.4 * samples.mean(axis=1) + _REF_OFFSET_UV
        return potentials

    def _is_loose(self, times_s: Floats) -> NDArray[np.bool_]:
        scenario = self._scenario
        since_s = times_s[:, None] - np.array(scenario.lead_off_at_s)
        within_s = since_s % scenario.repeat_s if scenario.repeat_s else since_s
        return np.asarray(((since_s >= 0) & (within_s < scenario.lead_off_s)).any(axis=1))

    def _wct_sources(self, registers: bytearray) -> list[str]:
        """The electrodes whose mean is on the WCT pin."""
        if self._part.is_1299:  # It has no WCT amplifiers, so its boards use resistors.
            return list(_LIMBS)
        wct1, wct2 = registers[ds.WCT1], registers[ds.WCT2]
        amplifiers = (wct1 & 0x08, wct1 & 7), (wct2 & 0x40, wct2 >> 3 & 7), (wct2 & 0x80, wct2 & 7)
        return [self._electrodes[code // 2][code % 2] for on, code in amplifiers if on]
