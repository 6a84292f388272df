"""Works out a contact's resistance from the tone that a square wave of current gives across it.

Skin is a resistor with a capacitor across it; TI's data sheets give 51 kΩ and 47 nF. At 500 Hz
that capacitor carries nearly all the current, so behind a safety resistor a poor contact hardly
changes the tone's size. It does turn the tone's phase, and the two together give the resistance.

Impedances are complex numbers in kΩ.
"""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.acquisition.messages import Tone

HIGH_KOHM = 10.0
"""Our own limit. The 1991 standard's ideal of 1 kΩ is too near the least that can be told."""
_JUDGED_AT_HZ = 31.25
"""The limit is for a contact's impedance here, where mains and the QRS begin to meet it. At a
higher frequency a contact at the limit has less impedance, so that must be allowed for."""
_DRIFT_KOHM = 0.5 + 0.2j
"""What drift since the wires were measured could add to the two parts, in a path of 100 kΩ."""
_MODEL_ERROR = 0.05
"""A share of the contact's size: its neighbours load it too."""
_DOUBT = 2.0
"""A contact is judged only if the error cannot carry it so many times past the limit."""
_TURNS = np.radians(np.arange(-85, 2, 0.02))
"""The phases by which a contact could have turned the tone."""

Complexes = NDArray[np.complex128]
State = Literal["good", "high", "unsure"]


@dataclass(frozen=True)
class Contact:
    kohm: float
    """The resistance of the electrode's contact with the skin."""
    state: State
    at_least: bool = False
    """The resistance may be any amount higher."""


def contact_from_tones(
    path: Tone, wire: Tone, frequency_hz: float, corner_hz: float | None
) -> Contact:
    """Compare an electrode's tone with that of its wire alone, on a board with this low-pass."""
    board = _Board(abs(wire.kohm[0]), frequency_hz, corner_hz)
    ratios = np.array(path.kohm) / np.array(wire.kohm)
    turn = _turn_from_harmonics(ratios, board) if len(ratios) > 1 else _turn_from_frames(ratios[0])
    kohm = complex(board.contact_kohm(abs(ratios[0]) * np.exp(1j * turn)))
    error_kohm = _DRIFT_KOHM + 3 * (path.noise_kohm + wire.noise_kohm) * (1 + 1j)
    # No skin advances the tone. If this seems to, the tone does not keep step with the frames.
    if len(ratios) == 1 and kohm.imag > 5 * error_kohm.imag:
        return contact_from_size(abs(path.kohm[0]) - abs(wire.kohm[0]))

    state = _state(kohm, error_kohm, frequency_hz)
    if -kohm.imag <= error_kohm.imag:
        return Contact(max(kohm.real, 0.0), state)
    # The resistance is the squared size over the real part, which a poor contact has little of.
    real_error_kohm = max(error_kohm.real, _MODEL_ERROR * abs(kohm))
    if kohm.real > real_error_kohm:
        return Contact(abs(kohm) ** 2 / kohm.real, state)
    return Contact(kohm.imag**2 / (max(kohm.real, 0.0) + real_error_kohm), state, at_least=True)


def _state(kohm: complex, error_kohm: complex, frequency_hz: float) -> State:
    errors = product((-error_kohm.real, error_kohm.real), (-error_kohm.imag, error_kohm.imag))
    possible = [_judged_kohm(kohm + complex(*error), frequency_hz) for error in errors]
    if _judged_kohm(kohm, frequency_hz) > HIGH_KOHM:
        return "high" if min(possible) > HIGH_KOHM / _DOUBT else "unsure"
    return "good" if max(possible) < HIGH_KOHM * _DOUBT else "unsure"


def contact_from_size(added_kohm: float) -> Contact:
    """Judge by how much a contact adds to the tone's size. That cannot show it to be good."""
    state: State = "high" if added_kohm > HIGH_KOHM else "unsure"
    return Contact(max(added_kohm, 0.0), state, at_least=True)


class _Board:
    """A wire, and the capacitor that it leads to on a board that has an input low-pass."""

    def __init__(self, tone_kohm: float, frequency_hz: float, corner_hz: float | None) -> None:
        self._load = 1j * frequency_hz / corner_hz if corner_hz else 0j
        """The capacitor's admittance, times the wire's resistance."""
        self._wire_kohm = tone_kohm * abs(1 + self._load)

    def ratio(self, contact_kohm: Complexes, harmonic: int) -> Complexes:
        """The tone through a contact and the wire, over that through the wire alone."""
        path, load = 1 + contact_kohm / self._wire_kohm, harmonic * self._load
        return np.asarray(path * (1 + load) / (1 + path * load))

    def contact_kohm(self, ratio: Complexes) -> Complexes:
        """The inverse of `ratio`, for the fundamental."""
        return np.asarray(self._wire_kohm * (ratio / (1 + self._load * (1 - ratio)) - 1))


def _turn_from_frames(ratio: complex) -> float:
    """The phase of a tone at a quarter of the frame rate, which may begin on any frame."""
    return float(np.angle(ratio**4)) / 4


def _turn_from_harmonics(ratios: Complexes, board: _Board) -> float:
    """The phase of a slow tone, which may begin at any moment.

    A delay turns the third harmonic three times as far as the fundamental, and skin does not. So
    each possible phase is tried, for the contact that best explains the third harmonic.
    """
    first, third = ratios
    contacts_kohm = board.contact_kohm(abs(first) * np.exp(1j * _TURNS))
    expected = board.ratio(_at_multiple(contacts_kohm, 3), 3)
    heard = third * np.exp(3j * (_TURNS - np.angle(first)))
    # Of contacts that fit about as well, the one with the least capacitance is taken.
    misfits = abs(expected - heard) + 0.02 * abs(_TURNS)
    return float(_TURNS[np.argmin(misfits)])


def _at_multiple(kohm: Complexes, multiple: float) -> Complexes:
    """The impedance of the same resistor and capacitor at a multiple of the frequency."""
    return np.asarray(abs(kohm) ** 2 / (kohm.real - 1j * multiple * kohm.imag + 1e-12))


def _judged_kohm(kohm: complex, frequency_hz: float) -> float:
    """The size of the contact's impedance at the frequency that the limit is for."""
    passive = np.array(complex(max(kohm.real, 0.0), min(kohm.imag, 0.0)))
    return float(abs(_at_multiple(passive, _JUDGED_AT_HZ / frequency_hz)))
