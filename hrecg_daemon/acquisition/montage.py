"""Which electrode is on which of the chip's inputs, and what follows from that."""

from dataclasses import dataclass
from functools import cached_property

from ads129x.registers import input_bits
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.model.electrodes import BIPOLAR, LIMBS, WCT, electrode_pairs
from hrecg_daemon.model.sums import Sums, channels_of

ALL_OFF = (
    "Every electrode reads as off. A loose right-leg electrode alone can cause that, so check it "
    "first, and then the cable's plug."
)


@dataclass(frozen=True)
class Montage:
    channels: dict[str, int]
    """The channel, from 1, of each lead or lone electrode, in the order of the raw record."""
    lead_system: LeadSystem
    shares_limbs: bool
    """Electrodes are shared between leads, as on a person. Else each lead stands alone."""
    sums: Sums | None = None
    """How the leads are made, unless each is a channel."""
    srb1: bool = False
    corner_hz: float | None = None
    """The corner frequency of the low-pass filter that every lead has been through on the board."""

    @property
    def leads(self) -> tuple[str, ...]:
        return tuple(self.sums or self.channels)

    @cached_property
    def pairs(self) -> dict[str, tuple[str, str]]:
        """Each channel's positive and negative electrode."""
        if self.shares_limbs:
            return electrode_pairs(self.channels, srb1=self.srb1)
        return {
            lead: BIPOLAR[lead] if lead in ("I", "II") else (f"{lead}+", f"{lead}-")
            for lead in self.channels
        }

    @property
    def common(self) -> str | None:
        """The electrode on the SRB1 pin, if that is used."""
        return next(iter(self.pairs.values()))[1] if self.srb1 else None

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Each electrode's input, such as "2N"; the first, for one that feeds several.

        That on SRB1 has none. The data sheet does not promise that it can be sensed through an N
        input, and a false "off" there would reject every beat.
        """
        inputs: dict[str, str] = {}
        for name, channel in self.channels.items():
            for electrode, side in zip(self.pairs[name], "PN", strict=True):
                if electrode not in (WCT, self.common):
                    inputs.setdefault(electrode, f"{channel}{side}")
        return inputs

    @property
    def limb_inputs(self) -> tuple[str, ...]:
        return tuple(self.inputs[limb] for limb in LIMBS if limb in self.inputs)

    @property
    def wct_electrodes(self) -> tuple[str, ...]:
        """The limbs. Without them the WCT only has to cancel in differences, so any three serve."""
        if len(self.limb_inputs) == len(LIMBS):
            return LIMBS
        return tuple(sorted(self.inputs, key=self.inputs.__getitem__)[:3])

    def weights_for(self, electrode: str) -> list[float]:
        """Each channel's share of the first lead that is measured from this electrode."""
        ends = electrode_pairs(self.leads, srb1=False) if self.sums else self.pairs
        lead = next(lead for lead in self.leads if electrode in ends[lead])
        if self.sums:
            return [self.sums[lead].get(channel, 0.0) for channel in channels_of(self.sums)]
        return [float(name == lead) for name in self.channels]

    def status_bit(self, electrode: str) -> int:
        """The electrode's place in a frame's lead-off word."""
        name = [self.inputs[electrode]]
        return input_bits(name, "P") << 8 | input_bits(name, "N")

    def status_bits(self, lead: str) -> int:
        """The places of all the electrodes that the lead depends on."""
        names = [lead]
        if self.sums:
            stored = zip(self.channels, channels_of(self.sums), strict=True)
            names = [name for name, channel in stored if channel in self.sums[lead]]
        needed = {electrode for name in names for electrode in self.pairs[name]}
        if WCT in needed:
            needed.update(self.wct_electrodes if self.sums else LIMBS)
        return sum(self.status_bit(electrode) for electrode in needed if electrode in self.inputs)
