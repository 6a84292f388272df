"""Leads that are the difference of two channels, as `--leads X=EX1-EX2` asks for.

Research amplifiers measure every electrode against one reference. A bipolar lead is then one
channel less another, and the reference's own signal and hum cancel in it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hrecg_daemon.formats.reading.channels import find_channel, label_in
from hrecg_daemon.formats.reading.filters import stated_in
from hrecg_daemon.formats.reading.signal_file import Channel, FormatError, Piece, SignalFile
from hrecg_daemon.formats.reading.units import microvolts

_MINUS = re.compile("[-\N{MINUS SIGN}\N{EN DASH}]")


def with_differences(file: SignalFile, leads: Sequence[str]) -> SignalFile:
    """Add a channel to the file for each difference in `--leads`, labelled as it was typed.

    Leads are then chosen, and their units checked, as if the file had held them all along.
    """
    channels = list(file.channels)
    for label in dict.fromkeys(map(label_in, leads)):
        if pair := _pair_named(file.channels, label):
            channels.append(_difference_channel(file.channels, label, pair))
    if len(channels) == len(file.channels):
        return file

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        subtraction = Subtraction(channels, picked)
        return map(subtraction.apply, file.read(subtraction.inputs, first))

    return replace(file, channels=channels, read=read)


class Subtraction:
    """Makes the `picked` channels, some of which are differences, from the file's own."""

    def __init__(self, channels: Sequence[Channel], picked: Sequence[int]) -> None:
        parts = [channels[index].difference_of or (index,) for index in picked]
        self.inputs = sorted({index for part in parts for index in part})
        """The file's own channels that it needs."""
        self.columns = [[self.inputs.index(index) for index in part] for part in parts]
        """For each picked channel, the places among `inputs` of the one or two that make it."""
        self._channels = [channels[index] for index in self.inputs]

    def apply(self, piece: Piece) -> Piece:
        """Turn [frames, inputs] into [frames, picked].

        A difference is missing if either part is.
        """
        values, missing = piece
        made = np.empty((len(values), len(self.columns)))
        for place, columns in enumerate(self.columns):
            made[:, place] = values[:, columns[0]]
            if len(columns) == 2:
                first, second = (self._channels[column] for column in columns)
                subtracted = values[:, columns[1]] - np.float64(second.baseline)
                made[:, place] -= first.baseline + relative_size(second, first) * subtracted
        return made, np.column_stack([missing[:, columns].any(axis=1) for columns in self.columns])


def relative_size(channel: Channel, other: Channel) -> float:
    """How many of the other channel's values one of this channel's is worth."""
    units = (microvolts(channel.unit) or 1) / (microvolts(other.unit) or 1)
    return units * channel.scale / other.scale


def _pair_named(channels: Sequence[Channel], label: str) -> tuple[int, int] | None:
    """The two channels that `label` subtracts. None if it is one channel's label, or no pair."""
    if find_channel(channels, label, loosely=False) is not None:
        return None
    pairs = []
    for minus in _MINUS.finditer(label):
        first = find_channel(channels, label[: minus.start()].strip())
        second = find_channel(channels, label[minus.end() :].strip())
        if first is not None and second is not None:
            pairs.append((first, second))
    if len(set(pairs)) > 1:
        readings = " or ".join(f"{first + 1}-{second + 1}" for first, second in pairs)
        raise FormatError(
            f"{label!r} can be read as more than one difference. "
            f"Give the channels' numbers in --leads: {readings}."
        )
    return pairs[0] if pairs else None


def _difference_channel(channels: Sequence[Channel], label: str, pair: tuple[int, int]) -> Channel:
    """Describe the difference, whose values are of the same size as its first channel's."""
    first, second = channels[pair[0]], channels[pair[1]]
    if pair[0] == pair[1]:
        raise FormatError(f"--leads subtracts {first.label} from itself. Name two channels.")
    both = f"{first.label} and {second.label} cannot be subtracted"
    if first.rate_hz != second.rate_hz:
        raise FormatError(f"{both}: their rates are {first.rate_hz:g} and {second.rate_hz:g} Hz.")
    voltages = microvolts(first.unit) and microvolts(second.unit)
    if not voltages and first.unit != second.unit:
        units = " and ".join(channel.unit or "none" for channel in (first, second))
        raise FormatError(f"{both}: their units are {units}. Choose others with --leads.")
    if not (first.scale and second.scale) or first.assumption != second.assumption:
        raise FormatError(f"{both}: the gain of one of them is not stated. Export it again.")
    filters = [*first.filters, *stated_in(first.label), *second.filters, *stated_in(second.label)]
    return replace(
        first, label=label, baseline=0, bits=None, rails=None, filters=filters, difference_of=pair
    )
