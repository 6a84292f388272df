"""What lies between the body and the chip's inputs: electrodes, WCT and right-leg drive."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim import datasheet as ds
from firmware_sim.body import Body, Floats
from firmware_sim.scenario import Scenario

_OPEN_UV = 1e7
"""An input that nothing holds drifts past any range."""
_UNDRIVEN_MAINS_UV = 40.0
_LIMBS = {"I": ("LA", "RA"), "II": ("LL", "RA")}


@dataclass(frozen=True)
class Board:
    body: Body
    leads: tuple[str, ...]
    """The body's lead on each channel, from the first. Any other name leaves a channel open."""
    wct_wired: bool = False
    """The limb electrodes are shared, and the chest leads' N inputs hang on the WCT pin."""
    external_reference_v: float | None = None
    gaps: Callable[[Floats], NDArray[np.bool_]] | None = None
    """The times at which the body has no signal to give. Their frames come out empty."""

    def electrodes(self, channel: int) -> tuple[str, str]:
        """Those on a channel's P and N inputs. Channels count from 0 here."""
        lead = self.leads[channel] if channel < len(self.leads) else ""
        if lead in _LIMBS:
            return _LIMBS[lead]
        return (lead, "WCT") if self.wct_wired and lead[:1] == "V" else (f"{lead}+", f"{lead}-")


class Inputs:
    """The voltage across each channel's pins."""

    def __init__(self, board: Board, scenario: Scenario, part: ds.Part) -> None:
        self._board, self._scenario, self._part = board, scenario, part
        self._electrodes = [board.electrodes(channel) for channel in range(part.channels)]
        self._loose = scenario.lead_off_electrode or self._electrodes[0][0]

    def sample(self, registers: bytearray, times_s: Floats) -> Floats:
        """[times, channels] in µV."""
        body = self._board.body
        leads = dict(zip(body.leads, body.sample(times_s).T, strict=True))
        uv = np.full((len(times_s), self._part.channels), _OPEN_UV)
        for channel, lead in enumerate(self._board.leads[: self._part.channels]):
            if lead in leads:
                uv[:, channel] = leads[lead]
        if chest := [n for n, pair in enumerate(self._electrodes) if pair[1] == "WCT"]:
            uv[:, chest] -= self._wct_error_uv(registers, leads, len(times_s))[:, None]
        driven = registers[ds.CONFIG3] & 0x0C == 0x0C
        if not (driven and registers[ds.RLD_SENSP] | registers[ds.RLD_SENSN]):
            uv += _UNDRIVEN_MAINS_UV * np.sin(2 * np.pi * 50 * times_s)[:, None]
        if self._scenario.lead_off_at_s:
            loose = {self._loose, "WCT"} if self._loose in ("RA", "LA", "LL") else {self._loose}
            hit = [bool(loose.intersection(pair)) for pair in self._electrodes]
            uv[np.outer(self._is_loose(times_s), hit)] = _OPEN_UV
        return uv

    def open_bits(self, side: int, times_s: Floats) -> NDArray[np.int64]:
        """[times]: a bit for each channel whose P (0) or N (1) electrode is off."""
        bits = sum(1 << n for n, pair in enumerate(self._electrodes) if pair[side] == self._loose)
        return np.where(self._is_loose(times_s), bits, 0)

    def _is_loose(self, times_s: Floats) -> NDArray[np.bool_]:
        scenario = self._scenario
        since_s = times_s[:, None] - np.array(scenario.lead_off_at_s)
        within_s = since_s % scenario.repeat_s if scenario.repeat_s else since_s
        return np.asarray(((since_s >= 0) & (within_s < scenario.lead_off_s)).any(axis=1))

    def _wct_error_uv(self, registers: bytearray, leads: dict[str, Floats], count: int) -> Floats:
        """How far the WCT pin is from the mean of the three limbs."""
        if self._part.is_1299:  # It has no WCT amplifiers, so its boards use resistors.
            return np.zeros(count)
        wct1, wct2 = registers[ds.WCT1], registers[ds.WCT2]
        amplifiers = (wct1 & 0x08, wct1 & 7), (wct2 & 0x40, wct2 >> 3 & 7), (wct2 & 0x80, wct2 & 7)
        sources = [self._electrodes[code // 2][code % 2] for on, code in amplifiers if on]
        if not sources or not {"I", "II"} <= leads.keys() or {*sources} - {"RA", "LA", "LL"}:
            return np.full(count, -_OPEN_UV)
        limbs = {"RA": np.zeros(count), "LA": leads["I"], "LL": leads["II"]}
        mean: Floats = np.mean([limbs[source] for source in sources], axis=0)
        return mean - (leads["I"] + leads["II"]) / 3
