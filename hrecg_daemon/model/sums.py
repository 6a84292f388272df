"""Leads that are sums or differences of a chip's channels, as on a board with one reference.

A study stores the channels. The leads are made from them by this one function, live and on
reading, so that both get the same counts.
"""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

Sums = Mapping[str, Mapping[str, float]]
"""For each lead, the weight of each channel in it: {"X": {"ch1": 1, "ch2": -1}}."""
_TERM = re.compile(r" ([+-]\d{1,3}(?:\.\d+)?)\*(ch\d)")
_COMMENT = re.compile(rf"hrecg lead (\w+) =((?:{_TERM.pattern})+)")


def channels_of(sums: Sums) -> tuple[str, ...]:
    return tuple(sorted({channel for terms in sums.values() for channel in terms}))


def describe_sums(sums: Sums) -> list[str]:
    """A comment for each lead, for the header of a raw record: `hrecg lead X = +1*ch1 -1*ch2`."""
    return [
        f"hrecg lead {lead} ="
        + "".join(f" {weight:+.17g}*{channel}" for channel, weight in terms.items())
        for lead, terms in sums.items()
    ]


def parse_sums(comments: Iterable[str]) -> Sums:
    """The inverse of `describe_sums`, among any other comments."""
    return {
        match[1]: {channel: float(weight) for weight, channel in _TERM.findall(match[2])}
        for match in filter(None, map(_COMMENT.fullmatch, comments))
    }


def add_up(sums: Sums, counts: NDArray[np.int32], full_scale: int) -> NDArray[np.int32]:
    """Make [frames, leads] from [frames, channels], which are in the order of `channels_of`.

    A lead is at the rail whenever one of its channels is: two railed channels would otherwise
    cancel into a flat line that passes for a signal.
    """
    channels = channels_of(sums)
    weights = np.array(
        [[terms.get(name, 0) for terms in sums.values()] for name in channels], float
    )
    leads = np.clip(np.rint(counts @ weights), -full_scale, full_scale)
    railed = (abs(counts) >= full_scale) @ (weights != 0)
    return np.asarray(np.where(railed, np.copysign(full_scale, leads), leads), np.int32)
