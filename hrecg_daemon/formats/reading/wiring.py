"""From a file's or a live stream's channels to named leads in microvolts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hrecg_daemon.formats.reading import channels as choosing
from hrecg_daemon.formats.reading import evidence, scaling
from hrecg_daemon.formats.reading.differences import Subtraction, relative_size, with_differences
from hrecg_daemon.formats.reading.filters import stated_in
from hrecg_daemon.formats.reading.rails import RailWatch
from hrecg_daemon.formats.reading.signal_file import (
    Channel,
    SignalFile,
    check_limits,
    tamed,
    warn,
)
from hrecg_daemon.model.blocks import Flags, Floats, LeadSystem, SourceChannel


@dataclass(frozen=True)
class Wiring:
    """Which channels make which leads, and how large their values are."""

    file: SignalFile
    """The source, with a further channel for each lead that is a difference."""
    choice: choosing.Choice
    calibrated: Sequence[Channel]
    """The channel of each lead, with its scale in µV."""
    prefiltering: str | None
    """The stated filters that withhold the verdict, in words."""

    @property
    def leads(self) -> tuple[str, ...]:
        return tuple(self.choice)

    @property
    def rate_hz(self) -> float:
        return float(self.calibrated[0].rate_hz)

    @property
    def lead_system(self) -> LeadSystem:
        return choosing.system_of(self.leads, [channel.label for channel in self.calibrated])

    @property
    def picked(self) -> list[int]:
        """The source's own channels that the leads need, in the order that the mixer takes."""
        return Subtraction(self.file.channels, list(self.choice.values())).inputs

    @property
    def inputs(self) -> list[tuple[int, ...]]:
        """For each lead, its channel, or the two of which it is the difference."""
        indices = self.choice.values()
        return [self.file.channels[index].difference_of or (index,) for index in indices]

    @property
    def sources(self) -> tuple[SourceChannel, ...]:
        return tuple(
            SourceChannel(lead, inputs[0] + 1, channel.label, float(channel.scale))
            for lead, inputs, channel in zip(self.leads, self.inputs, self.calibrated, strict=True)
        )

    def mixer(self, warnings: list[str]) -> "LeadMixer":
        """Start a pass through the signal. A channel that rails is named in `warnings`."""
        return LeadMixer(self, warnings)


def wire(
    file: SignalFile,
    *,
    leads: Sequence[str] | None = None,
    profile: str | None = None,
    unit: str | None = None,
) -> Wiring:
    """Choose the leads as `--leads` or the profile says, and find their unit.

    Both are checked against the opening of the signal, as far as `file.read` gives any. Whatever is
    wrong is a `FormatError`, and what is only doubtful is added to `file.warnings`.
    """
    if leads:
        file = with_differences(file, leads)
        choice = choosing.choose_named(file.channels, leads, file.warnings)
    else:
        choice = choosing.choose(file.channels, profile, file.warnings)
    check_limits(file, min(choice.values()))
    choice = evidence.confirm(file, choice, profile, named=bool(leads))
    check_limits(file, min(choice.values()))
    calibrated = scaling.calibrated(file, list(choice.values()), unit)
    file.warnings.extend(dict.fromkeys(lead.caution for lead in calibrated if lead.caution))
    return Wiring(file, choice, calibrated, _prefiltering(file, list(choice), calibrated))


@dataclass(frozen=True)
class Mixed:
    """A piece of the leads. Each array is [frames, leads]."""

    values: Floats
    """In µV, and 0 where missing or railed."""
    missing: Flags
    railed: Flags
    """A channel of that lead was at its rail, or dead."""


class LeadMixer:
    """Makes the leads from one piece of the picked channels after another."""

    def __init__(self, wiring: Wiring, warnings: list[str]) -> None:
        channels = wiring.file.channels
        self._subtraction = Subtraction(channels, list(wiring.choice.values()))
        self._leads = wiring.leads
        self._warnings = warnings
        self._scale = np.array([channel.scale for channel in wiring.calibrated])
        self._baseline = np.array([channel.baseline for channel in wiring.calibrated])
        scales_uv = {
            index: lead.scale * relative_size(channels[index], channels[inputs[0]])
            for lead, inputs in zip(wiring.calibrated, wiring.inputs, strict=True)
            for index in inputs
        }
        self._inputs = [replace(channels[i], scale=scales_uv[i]) for i in self._subtraction.inputs]
        self._rails = RailWatch(self._inputs)

    def microvolts(self, values: ArrayLike, missing: Flags | None = None) -> Mixed:
        """`values` is [frames, picked channels], in the source's own numbers. NaN is missing."""
        floats = tamed(np.array(values, np.float64))
        if missing is not None:
            floats[missing] = np.nan
        railed_inputs = self._rails.find(floats)
        if railed_inputs.any():
            self._warn_of(railed_inputs)
        columns = self._subtraction.columns
        railed = np.column_stack([railed_inputs[:, places].any(axis=1) for places in columns])
        leads, missing = self._subtraction.apply((floats, np.isnan(floats)))
        uv = (leads - self._baseline) * self._scale
        uv[missing | railed] = 0
        return Mixed(uv, missing, railed)

    def _warn_of(self, railed: Flags) -> None:
        for place in np.flatnonzero(railed.any(axis=0)):
            made = zip(self._leads, self._subtraction.columns, strict=True)
            leads = ", ".join(lead for lead, columns in made if place in columns)
            warn(
                self._warnings,
                f"Channel {self._inputs[place].label} was at its limit or flat, and {leads} "
                "could not be used while it was. Check that electrode.",
            )


def filters_of(channel: Channel) -> list[str]:
    """The filters that the header states, and any that the label does, as `ECG (.5 - 35 Hz)`."""
    return list(dict.fromkeys([*channel.filters, *stated_in(channel.label)]))


def _prefiltering(file: SignalFile, leads: list[str], chosen: Sequence[Channel]) -> str | None:
    """The filters in the leads that decide the verdict. Those in other leads are warned of."""
    filters = []
    if file.provenance and file.provenance.info.prefiltering:
        filters.append(file.provenance.info.prefiltering)
    for place in choosing.essential(leads):
        filters += filters_of(chosen[place])
    others = {
        lead: set(filters_of(channel)) - set(filters)
        for lead, channel in zip(leads, chosen, strict=True)
    }
    if words := sorted(set().union(*others.values())):
        file.warnings.append(
            f"Do not rely on high-frequency QRS in {', '.join(filter(others.get, others))}: "
            f"the file states {' and '.join(words)} there."
        )
    return " and ".join(dict.fromkeys(filters)) or None
