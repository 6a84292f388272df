"""The analog half of the chip: multiplexer, amplifier, reference, noise and sinc³ filter."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim import datasheet as ds
from firmware_sim.board import Board, Current, Inputs
from firmware_sim.body import Floats
from firmware_sim.scenario import Scenario

_STEPS = 4
"""The input is evaluated this often per frame, which gives sinc³ to within 0.02%."""
_OFFSETS = (np.arange(3 * _STEPS) + 0.5) / _STEPS - 1.5
_KERNEL = np.where(abs(_OFFSETS) < 0.5, 0.75 - _OFFSETS**2, (1.5 - abs(_OFFSETS)) ** 2 / 2) / _STEPS
"""sinc³ in time: a quadratic B-spline three frames long."""
_REFERENCE_TAU_S = 0.015  # Ten of these make the data sheet's 150 ms.
_DIGITAL_SUPPLY_V = 3.3
_TEMPERATURE_UV = 145_300 + 490 * (31 - 25)


class Converter:
    """Makes runs of frames from the registers as they stand."""

    def __init__(self, board: Board, scenario: Scenario, part: ds.Part) -> None:
        self._board, self._scenario, self._part = board, scenario, part
        self._inputs = Inputs(board, scenario, part)
        self._offsets_uv = np.random.default_rng(scenario.seed).uniform(-500, 500, part.channels)

    def frames(
        self,
        registers: bytearray,
        numbers: range,
        first_s: float,
        period_s: float,
        reference_on_s: float,
    ) -> NDArray[np.uint8]:
        """[frames, bytes] for the conversions `numbers`, the first centred on `first_s`."""
        count, part = len(numbers), self._part
        steps = _OFFSETS[0] + np.arange(_STEPS * (count + 2)) / _STEPS
        times_s = first_s + period_s * np.arange(count)
        sets = registers[ds.CH1SET : ds.CH1SET + part.channels]
        uv = self._select(registers, first_s + period_s * steps, numbers.start + steps)
        uv += self._noise_uv(registers, len(steps), round(first_s / period_s)) + self._offsets_uv

        settled = 1 - np.exp(-np.maximum(times_s - reference_on_s, 1e-6) / _REFERENCE_TAU_S)
        internal = registers[ds.CONFIG3] & 0x80
        reference_uv = 1e6 * self._reference_v(registers) * (settled[:, None] if internal else 1)
        gains = np.array([0 if channel & 0x80 else part.gain(channel) for channel in sets], float)
        gains *= 1 + self._scenario.gain_error_percent / 100
        phases = uv.reshape(count + 2, _STEPS, -1)
        filtered = sum(k @ phases[n : n + count] for n, k in enumerate(_KERNEL.reshape(3, _STEPS)))
        codes = np.rint(filtered * gains * ds.FULL_SCALE / reference_uv)

        words = np.empty((count, 1 + part.channels), ">i4")
        words[:, 0] = 0xC00000 | self.lead_off_bits(registers, times_s) << 4
        words[:, 1:] = np.clip(codes, -ds.FULL_SCALE - 1, ds.FULL_SCALE)
        if self._scenario.defect == "dead-inputs":
            words[:, 1:] = 0
        if self._board.gaps:
            words[self._board.gaps(times_s)] = 0
        return words.view(np.uint8).reshape(count, -1, 4)[:, :, 1:].reshape(count, -1)

    def lead_off_bits(self, registers: bytearray, times_s: Floats) -> NDArray[np.int64]:
        """Give LOFF_STATP << 8 | LOFF_STATN at each time.

        Inputs that are not sensed read as off.
        """
        if not registers[ds.CONFIG4] & 0x02:
            return np.zeros(len(times_s), np.int64)
        direct = registers[ds.LOFF] & 0x03 == (0 if self._part.is_1299 else 3)
        p, n = (
            self._inputs.open_bits(side, times_s) * direct | ~registers[sensed] & 0xFF
            for side, sensed in enumerate((ds.LOFF_SENSP, ds.LOFF_SENSN))
        )
        return p << 8 | n

    def _select(self, registers: bytearray, times_s: Floats, frames: Floats) -> Floats:
        """[times, channels]: what each multiplexer passes on."""
        muxes = [registers[ds.CH1SET + channel] & 0x07 for channel in range(self._part.channels)]
        uv = self._inputs.sample(registers, times_s, self._alternating(registers, frames[-1]))
        for channel, mux in enumerate(muxes):
            if mux == 3:
                analog_v = self._scenario.analog_supply_v / 2
                uv[:, channel] = 1e6 * (_DIGITAL_SUPPLY_V / 4 if channel in (2, 3) else analog_v)
            elif mux == 5:
                uv[:, channel] = self._test_signal_uv(registers, frames)
            elif mux:
                uv[:, channel] = _TEMPERATURE_UV if mux == 4 else 0.0
        return uv

    def _alternating(self, registers: bytearray, last_frame: float) -> Current | None:
        """The lead-off current, if it is a square wave."""
        size_na, period = self._part.lead_off(registers[ds.LOFF], registers[ds.CONFIG1])
        if period is None:
            return None
        frames = last_frame + np.arange(1 - round(period * _STEPS), 1) / _STEPS
        return Current(np.where(frames % period < period / 2, size_na, -size_na))

    def _test_signal_uv(self, registers: bytearray, frames: Floats) -> Floats:
        config2 = registers[ds.CONFIG2]
        size_uv = 1e6 * self._reference_v(registers) / 2400 * (2 if config2 & 0x04 else 1)
        if not config2 & 0x10 or config2 & 0x03 == 2:
            return np.zeros(len(frames))
        if config2 & 0x03 == 3:
            return np.full(len(frames), -size_uv)
        clocks = (frames + 0.3) * (self._part.period_clocks(registers[ds.CONFIG1]) or 0)
        return np.where(clocks // (2**20 >> (config2 & 0x03)) % 2, size_uv, -size_uv)

    def _reference_v(self, registers: bytearray) -> float:
        config3 = registers[ds.CONFIG3]
        if not config3 & 0x80:  # With no reference at all, the least input is out of range.
            return self._board.external_reference_v or 1e-6
        wanted_v = 4.5 if self._part.is_1299 else 4.0 if config3 & 0x20 else 2.4
        return min(wanted_v, self._scenario.analog_supply_v - 0.25)

    def _noise_uv(self, registers: bytearray, count: int, key: int) -> Floats:
        """Draw the chip's noise: white before the filter, and of the data sheet's size after."""
        part, noise = self._part, np.zeros((self._part.channels, count))
        random = np.random.default_rng([self._scenario.seed, key % 2**32])
        for channel, channel_set in enumerate(registers[ds.CH1SET : ds.CH1SET + part.channels]):
            if not channel_set & 0x80:
                size_uv = part.noise_uv(registers[ds.CONFIG1], channel_set)
                noise[channel] = size_uv * random.standard_normal(count)
        return noise.T * float(self._scenario.noise_factor / np.linalg.norm(_KERNEL))
