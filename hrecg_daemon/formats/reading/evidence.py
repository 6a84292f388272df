"""Checks a choice of leads against the signal, where labels alone would mislead."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from hrecg_daemon.formats.reading import channels as choosing
from hrecg_daemon.formats.reading.labels import is_ecg, lead_of
from hrecg_daemon.formats.reading.plausibility import PEAKED, windows
from hrecg_daemon.formats.reading.signal_file import FormatError, Piece, SignalFile, warn
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.model.leads import XYZ
from hrecg_daemon.model.limb_leads import LIMB, misfits

_WINDOWS = 20
"""A minute."""
_MAINS_S = 0.1
"""A whole number of cycles at both 50 and 60 Hz."""
_SLOPE_S = 0.01


def confirm(
    file: SignalFile, choice: choosing.Choice, profile: str | None, *, named: bool
) -> choosing.Choice:
    """Check the chosen leads against the signal.

    The choice is made again for as long as the signal rules leads out, unless the user `named`
    them.
    """
    left_out: set[int] = set()
    while True:
        empty = _empty(file, choice)
        for lead in empty:
            if named:
                raise FormatError(f"{lead} is empty: it has no samples. Leave it out of --leads.")
            file.warnings.append(empty_lead(lead))
        if named or not (unfit := empty or _not_ecg(file, choice, profile)):
            return choice
        left_out.update(choice[lead] for lead in unfit)
        choice = choosing.choose(file.channels, profile, file.warnings, left_out)


def limb_misfits(file: SignalFile, choice: choosing.Choice, first: int) -> tuple[str, ...]:
    """Name any of the file's III, aVR, aVL and aVF that do not follow from the chosen I and II."""
    if not {"I", "II"} <= choice.keys():
        return ()
    one = file.channels[choice["I"]]
    limbs = {
        lead: index
        for index, channel in enumerate(file.channels)
        if (lead := lead_of(channel.label) or "") in LIMB and channel.rate_hz == one.rate_hz
    }
    limbs = {lead: index for lead, index in limbs.items() if index not in choice.values()}
    if not limbs:
        return ()
    limbs |= {lead: choice[lead] for lead in ("I", "II")}
    channels = [file.channels[index] for index in limbs.values()]
    sizes = [c.scale * (microvolts(c.unit) or microvolts(one.unit) or 1) for c in channels]
    pieces = [np.zeros((0, len(limbs)))]
    with suppress(FormatError):  # A fault in a lead that is not analysed is no reason to refuse.
        for values, lost in _opening(file, list(limbs.values()), first):
            pieces.append(np.where(lost[:, np.newaxis], np.nan, values * sizes))
    return misfits(dict(zip(limbs, np.concatenate(pieces).T, strict=True)), one.rate_hz)


def empty_lead(lead: str) -> str:
    return f"{lead} is empty: it has no samples, and is left out."


def _empty(file: SignalFile, choice: choosing.Choice) -> list[str]:
    """The leads with no samples, when others have some. One that lacks many is warned of."""

    def lost_share(picked: Sequence[int]) -> float:
        lost = [lost.mean() for _, lost in _opening(file, picked)]
        return float(np.mean(lost)) if lost else 0.0

    if lost_share(list(choice.values())) < 0.25:
        return []
    shares = {lead: lost_share([index]) for lead, index in choice.items()}
    worse = [lead for lead, share in shares.items() if share > min(shares.values()) + 0.2]
    empty = [lead for lead in worse if all(lost.all() for _, lost in file.read([choice[lead]], 0))]
    for lead in () if empty else worse:
        if list(choice).index(lead) in choosing.essential(list(choice)):
            warn(
                file.warnings, f"Frames are lost while {lead} is empty. Leave it out with --leads."
            )
    return empty


def _not_ecg(file: SignalFile, choice: choosing.Choice, profile: str | None) -> list[str]:
    """Name the leads whose labels prove nothing, and which have no heartbeat while others do."""
    labels = [file.channels[index].label for index in choice.values()]
    if not any(map(is_ecg, labels)):
        moves, beats = _activity(file, choice)
        if moves and (flat := [lead for lead in choice if lead not in moves]):
            file.warnings.append(f"Left out for being flat: {', '.join(flat)}.")
            return flat
        unfit = [lead for lead in choice if beats and lead not in beats]
    else:
        # A bare X, Y and Z beside a channel called ECG may be an accelerometer's axes.
        bare = tuple(map(str.upper, labels)) == XYZ and profile is None
        rivals = sum(is_ecg(channel.label) for channel in file.channels) > len(XYZ)
        unfit = list(choice) if bare and rivals and not _activity(file, choice)[1] else []
    if unfit:
        file.warnings.append(f"Left out for showing no heartbeat: {', '.join(unfit)}.")
    return unfit


def _activity(file: SignalFile, choice: choosing.Choice) -> tuple[list[str], list[str]]:
    """The leads that move at all, and those that have the brief, steep strokes of a QRS.

    Mains is first taken out by subtracting the signal 100 ms earlier. A stroke must stand far
    above the usual slope, which leaves out noise and breathing, and far above the smallest step,
    which leaves out a switch or a trigger line.
    """
    picked = list(choice.values())
    rate_hz = file.channels[picked[0]].rate_hz
    cycle, lag = round(_MAINS_S * rate_hz), round(_SLOPE_S * rate_hz)
    moves, strokes = np.zeros(len(picked), np.bool_), []
    for values, lost in _opening(file, picked):
        values[lost] = np.nan
        steps = np.abs(np.diff(values, axis=0))
        moves |= (steps > 0).any(axis=0)
        calm = values[cycle:] - values[:-cycle]
        slopes = np.abs(calm[lag:] - calm[:-lag])
        if len(slopes := slopes[np.isfinite(slopes).all(axis=1)]) >= rate_hz / 2:
            smallest = np.where(steps > 0, steps, np.inf).min(axis=0)
            usual = np.maximum(np.median(slopes, axis=0), smallest)
            strokes.append(slopes.max(axis=0) > PEAKED * usual)
    beats = np.mean(strokes, axis=0) >= 0.25 if strokes else np.zeros_like(moves)
    leads = np.array(list(choice))
    return leads[moves].tolist(), leads[beats].tolist()


def _opening(file: SignalFile, picked: Sequence[int], first: int = 0) -> Iterator[Piece]:
    return islice(windows(file.read(picked, first), file.channels[picked[0]].rate_hz), _WINDOWS)
