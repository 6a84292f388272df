"""The low-pass that a board's input capacitors make with the resistance in the electrodes' wires.

Each channel has a capacitor between its two inputs, whose current flows through both of their
wires. Channels that share an electrode share its wire, and so load one another. With u the
channels' voltages and x what they would be without capacitors, T·du/dt + u = x. T is symmetric,
so along its eigenvectors the network is a set of separate first-order filters. Each electrode's
skin has a capacitor too. Its voltage, scaled so that T stays symmetric, is a further entry of u.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.body import Floats

Complexes = NDArray[np.complex128]
_SETTLED = 12
"""Time constants."""


@dataclass(frozen=True)
class ElectrodePath:
    """A wire's resistor, and then skin: a resistor with a capacitor across it (SBAS459I, p. 64)."""

    series_kohm: float
    skin_kohm: float = 0.0
    skin_nf: float = 0.0

    def kohm(self, hz: Floats) -> Complexes:
        skin_s = 1e-6 * self.skin_kohm * self.skin_nf
        return np.asarray(self.series_kohm + self.skin_kohm / (1 + 2j * np.pi * hz * skin_s))


class Network:
    """The low-pass network that the electrodes' paths form with the board's input capacitors.

    Signals are sampled every `step_s`. `pairs` are each channel's two electrodes.
    """

    def __init__(
        self,
        pairs: Sequence[tuple[str, str]],
        path_of: Callable[[str], ElectrodePath],
        capacitor_nf: float,
        step_s: float,
    ) -> None:
        electrodes = sorted({name for pair in pairs for name in pair}) if capacitor_nf else []
        size = len(pairs) + len(electrodes)
        self._skins = list(range(len(pairs), size))
        self._steps = np.zeros((size, size))
        """T, in steps."""
        for skin, electrode in zip(self._skins, electrodes, strict=True):
            path, in_wire = path_of(electrode), np.zeros(size)
            in_wire[: len(pairs)] = [(p == electrode) - (n == electrode) for p, n in pairs]
            in_skin = in_wire.copy()  # What the skin's own capacitor does not carry.
            in_skin[skin] = -math.sqrt(path.skin_nf / capacitor_nf)
            for kohm, shares in ((path.series_kohm, in_wire), (path.skin_kohm, in_skin)):
                self._steps += 1e-6 * kohm * capacitor_nf / step_s * np.outer(shares, shares)
        self.memory = math.ceil(_SETTLED * abs(self._steps).sum(axis=1).max())
        """How many earlier samples bear on a value."""

    def filter(self, uv: Floats, channels: list[int]) -> Floats:
        """Filter the connected `channels`.

        The result is [channels, times], less the first `memory` times.
        """
        if not self.memory:
            return uv
        capacitors = channels + self._skins
        taus, modes = np.linalg.eigh(self._steps[np.ix_(capacitors, capacitors)])
        modes = modes[: len(channels)]
        filtered = [
            np.convolve(mode_uv, kernel, "valid")[self.memory + 1 - len(kernel) :]
            for mode_uv, kernel in zip(modes.T @ uv, map(self._kernel, taus), strict=True)
        ]
        across_uv: Floats = modes @ np.array(filtered)
        return across_uv

    def _kernel(self, tau: float) -> Floats:
        """The exact response to samples joined by straight lines: a ramp's, twice differenced."""
        tau = max(tau, 1e-6)
        steps = np.maximum(np.arange(-1, min(math.ceil(_SETTLED * tau), self.memory) + 2), 0)
        kernel = np.diff(steps + tau * np.expm1(-steps / tau), 2)
        return np.asarray(kernel / kernel.sum())
