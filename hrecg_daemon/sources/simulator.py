"""The simulator, as the hardware of a job. The reader process imports this, so it stays light."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ads129x import Bus
from firmware_sim.board import Board
from firmware_sim.body import Body, Floats
from firmware_sim.bus import SimBus
from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from firmware_sim.playback import Playback
from firmware_sim.scenario import Scenario
from hrecg_daemon.acquisition.job import SignalLength
from hrecg_daemon.acquisition.montage import Montage
from hrecg_daemon.model.blocks import Block, Origin, Recording
from hrecg_daemon.model.electrodes import BIPOLAR

Opener = Callable[[], Recording]


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    subject: PatientSpec | Body | Opener
    montage: Montage
    external_reference_v: float | None
    origin: Origin = Origin.SIMULATED
    start_ns: int = 0
    zero_ns: int | None = None

    @property
    def is_real_time(self) -> bool:
        return self.scenario.true_clock

    def open(self) -> tuple[Bus, SignalLength]:
        montage, subject, playback = self.montage, self.subject, None
        if isinstance(subject, PatientSpec):
            subject = Patient(subject, montage.leads, list(map(self._contact_kohm, montage.leads)))
        elif callable(subject):
            subject = playback = _play(subject(), montage.leads)
        by_channel = {channel: name for name, channel in montage.channels.items()}
        board = Board(
            subject,
            leads=tuple(by_channel.get(channel, "") for channel in range(1, 9)),
            wct_wired=montage.shares_limbs,
            external_reference_v=self.external_reference_v,
            gaps=playback.gaps if playback else None,
            srb1=montage.common,
        )

        def length_s() -> float | None:
            if playback is None or playback.duration_s is None:
                return None
            return playback.duration_s * (1 + self.scenario.oscillator_percent / 100)

        return SimBus(board, self.scenario, self.start_ns, self.zero_ns), length_s

    def starting(self, now_ns: int, zero_ns: int | None) -> "Simulation":
        return replace(self, start_ns=now_ns, zero_ns=zero_ns)

    def joined(self) -> "Simulation":
        """Give this simulation with its wires joined: no skin in the way, and no timed faults."""
        bare = replace(self.scenario, electrode_kohm=0, electrodes_kohm={}, true_clock=False)
        calm = replace(bare, lead_off_at_s=(), resets_at_s=(), upsets_at_s=(), stalls_at_s=())
        return replace(self, scenario=calm)

    def _contact_kohm(self, lead: str) -> float:
        electrodes = BIPOLAR.get(lead, [lead])
        return sum(map(self.scenario.contact_kohm, electrodes)) / len(electrodes)


def _play(recording: Recording, leads: tuple[str, ...]) -> Playback:
    info = recording.info
    columns = [info.leads.index(lead) for lead in leads]
    uv_per_count = np.array(info.uv_per_count)[columns]

    def in_uv(blocks: Iterator[Block]) -> Iterator[Floats]:
        for block in blocks:
            missing = block.lost[:, None]
            if block.lead_off is not None:  # A file's gap in one lead alone.
                missing = missing | (block.lead_off & (block.counts == 0))[:, columns]
            yield np.where(missing, np.nan, block.counts[:, columns] * uv_per_count)

    blocks = iter(recording.blocks())
    first = list(itertools.islice(blocks, 1))
    rate_hz = (first[0].measured_rate_hz if first else None) or info.rate_hz
    pieces, corner_hz = in_uv(itertools.chain(first, blocks)), info.input_corner_hz
    return Playback(leads, rate_hz, pieces, undo_sinc3=info.sinc3, undo_corner_hz=corner_hz)
