"""Gives the leads of a study's raw record whose signals are the chip's channels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hrecg_daemon.formats.reading.signal_file import Piece, SignalFile
from hrecg_daemon.model.blocks import FULL_SCALE_24
from hrecg_daemon.model.sums import add_up, channels_of, parse_sums


def as_leads(file: SignalFile, comments: Sequence[str]) -> SignalFile:
    """Give a record whose comments define leads as sums of its channels as those leads.

    Any other record is given back as it is.
    """
    sums = parse_sums(comments)
    labels = tuple(channel.label for channel in file.channels)
    alike = {replace(channel, label="") for channel in file.channels}
    if not sums or channels_of(sums) != labels or len(alike) > 1 or file.channels[0].baseline:
        return file

    def pieces(stored: Iterator[Piece], picked: Sequence[int]) -> Iterator[Piece]:
        for counts, missing in stored:
            values = add_up(sums, counts, FULL_SCALE_24).take(picked, axis=1)
            yield values, np.tile(missing.any(axis=1, keepdims=True), len(picked))

    return replace(
        file,
        channels=[replace(file.channels[0], label=lead) for lead in sums],
        read=lambda picked, first: pieces(file.read(range(len(labels)), first), picked),
    )
