"""Chooses which of a file's channels to analyse, and names them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from hrecg_daemon.formats.reading.labels import is_frank, lead_of, sort_labels
from hrecg_daemon.formats.reading.signal_file import CODES, Channel, FormatError, warn
from hrecg_daemon.formats.reading.units import microvolts
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.model.leads import DERIVED_LIMB, INDEPENDENT, XYZ

MAX_LEADS = 16

Choice = dict[str, int]
"""The name of each lead, and its channel's index."""


def profile_for(leads: Sequence[str]) -> str:
    return "12-lead" if set(INDEPENDENT) <= set(leads) else "xyz"


def essential(leads: Sequence[str]) -> list[int]:
    """The places of the leads that decide the verdict: X, Y and Z if they are there, else all."""
    xyz = [place for place, lead in enumerate(leads) if lead in XYZ]
    return xyz if len(xyz) == len(XYZ) else list(range(len(leads)))


def system_of(leads: Sequence[str], labels: Sequence[str]) -> LeadSystem:
    """Tell the lead system from the leads' names, and the labels that they came with."""
    xyz = [label for lead, label in zip(leads, labels, strict=True) if lead in XYZ]
    if len(xyz) == len(XYZ):
        return LeadSystem.FRANK if all(map(is_frank, xyz)) else LeadSystem.UNKNOWN
    return LeadSystem.STANDARD if profile_for(leads) == "12-lead" else LeadSystem.UNKNOWN


def choose(
    channels: Sequence[Channel],
    profile: str | None,
    warnings: list[str],
    left_out: Collection[int] = (),
) -> Choice:
    """The profile's leads; with none, XYZ, else the standard 12, else any that are ECG."""
    ecg, unnamed = (
        [index for index in indices if index not in left_out]
        for indices in sort_labels([channel.label for channel in channels])
    )
    # A lead in a unit that we do not know is better refused for that than passed over.
    usable = [index for index in ecg if _may_be_voltage(channels[index])] or ecg
    found = {lead_of(channels[index].label) for index in usable}
    xyz = XYZ if found >= set(XYZ) else ()
    if xyz and profile != "12-lead":
        return _only(xyz, channels, usable)
    if found >= set(INDEPENDENT) and profile != "xyz":
        return _only(INDEPENDENT + xyz, channels, usable)
    if profile is not None:
        absent = [lead for lead in (XYZ if profile == "xyz" else INDEPENDENT) if lead not in found]
        raise _ask(f"the {profile} profile needs {', '.join(absent)}", channels, warnings)

    picked = usable or [index for index in unnamed if _may_be_voltage(channels[index])]
    if not usable:
        if not picked or len(picked) > MAX_LEADS:
            raise _ask("no channel is labelled as ECG", channels, warnings)
        warn(warnings, "No channel is labelled as ECG, so those without a name are taken for it.")
    rates = Counter(channels[index].rate_hz for index in picked)
    rate_hz = max(rates, key=lambda rate: (rates[rate], rate))
    if others := [channels[i].label for i in picked if channels[i].rate_hz != rate_hz]:
        warn(warnings, f"Left out for not being at {rate_hz:g} Hz: {', '.join(others)}.")
    picked = [index for index in picked if channels[index].rate_hz == rate_hz]
    return _named([(None, index) for index in picked], channels)


def _may_be_voltage(channel: Channel) -> bool:
    return channel.unit in (None, "", CODES) or bool(microvolts(channel.unit))


def choose_named(channels: Sequence[Channel], leads: Sequence[str], warnings: list[str]) -> Choice:
    """Each is a label, a lead's name or a channel's number; `X=ch1` also renames it."""
    wanted: list[tuple[str | None, int]] = []
    for lead in leads:
        name, label = lead.rpartition("=")[0], label_in(lead)
        index = find_channel(channels, label)
        if index is None:
            cause = f"it has no one channel called {label!r}"
            if "-" in label:
                cause += ", nor two of which that is the difference"
            raise _ask(cause, channels, warnings)
        if index in (taken for _, taken in wanted):
            raise FormatError(f"--leads names the channel {channels[index].label} twice.")
        wanted.append((name.strip() or None, index))
    choice = _named(wanted, channels)
    if profile_for(list(choice)) == "12-lead":
        return {lead: index for lead, index in choice.items() if lead not in DERIVED_LIMB}
    return choice


def label_in(lead: str) -> str:
    """What one item of `--leads` calls its channel: the `ch1` of `X=ch1`."""
    return lead.rpartition("=")[2].strip()


def find_channel(channels: Sequence[Channel], label: str, *, loosely: bool = True) -> int | None:
    """The one channel with that label or lead name, or else with that number.

    Unless `loosely` is off, a label also matches with its unit and without its punctuation.
    """
    labels = [channel.label for channel in channels]
    rules = [
        [own == label for own in labels],
        [own.casefold() == label.casefold() for own in labels],
        [lead_of(own) == (lead_of(label) or "") for own in labels],
    ]
    if loosely:
        rules.append([_letters(f"{c.label}{c.unit or ''}") == _letters(label) for c in channels])
    rules.append([str(number) == label for number in range(1, len(labels) + 1)])
    return next((matches.index(True) for matches in rules if sum(matches) == 1), None)


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", label.casefold())


def _only(leads: Sequence[str], channels: Sequence[Channel], usable: Sequence[int]) -> Choice:
    choice = {}
    for lead in leads:
        choice[lead], *twins = (i for i in usable if lead_of(channels[i].label) == lead)
        if twins:
            raise _ask(f"more than one channel is lead {lead}", channels)
    return _checked(choice, channels)


def _named(wanted: Sequence[tuple[str | None, int]], channels: Sequence[Channel]) -> Choice:
    choice: Choice = {}
    for name, index in wanted:
        label = name or channels[index].label
        label = lead_of(label) or "".join(filter(str.isprintable, label)) or f"channel {index + 1}"
        choice[f"{label} ({index + 1})" if label in choice else label] = index
    return _checked(choice, channels)


def _checked(choice: Choice, channels: Sequence[Channel]) -> Choice:
    if not 0 < len(choice) <= MAX_LEADS:
        raise _ask(f"{len(choice)} leads were found, and 1 to {MAX_LEADS} are needed", channels)
    if len({channels[index].rate_hz for index in choice.values()}) > 1:
        raise _ask(f"{', '.join(choice)} have different sample rates", channels)
    return choice


def _ask(cause: str, channels: Sequence[Channel], warnings: Sequence[str] = ()) -> FormatError:
    listed = [
        f"{number}: {channel.label[:40]} ({channel.rate_hz:g} Hz, {channel.unit or 'no unit'})"
        for number, channel in enumerate(channels, 1)
        if not channel.difference_of
    ]
    if len(listed) > 32:  # An EEG amplifier's spare inputs, which carry the ECG, come last.
        listed[20:-12] = ["more that `hrecg info` shows"]
    listing = ", ".join(listed)
    return FormatError(
        " ".join([f"{cause}.", *warnings, f"Its channels are {listing}. Choose with --leads."])
    )
