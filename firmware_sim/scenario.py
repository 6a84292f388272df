"""What can be chosen about the simulated board and host."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Defect = Literal[
    "none", "no-power", "low-supply", "dout-high", "din-open", "spi-mode", "cs-early", "no-drdy",
    "dead-inputs",
]  # fmt: skip
USUAL_CONTACT_KOHM = 2.0
"""The resistance of well-prepared skin, at which the patient's noise and mains are as set."""


@dataclass(frozen=True)
class Scenario:
    """Each field is the `sim` setting of that name in docs/settings.md."""

    model: str = "ADS1298"
    seed: int = 1
    true_clock: bool = False
    n_inputs_open: bool = False
    series_kohm: float = 100.0
    input_nf: float = 0.0
    electrode_kohm: float = USUAL_CONTACT_KOHM
    electrode_nf: float = 47.0
    electrodes_kohm: Mapping[str, float] = field(default_factory=dict)

    defect: Defect = "none"
    missed_sdatac: int = 0
    oscillator_percent: float = 0.0
    gain_error_percent: float = 0.0
    noise_factor: float = 1.0
    spi_clock_factor: float = 1.0
    analog_supply_v: float = 5.0

    lost_fraction: float = 0.0
    lost_burst: int = 1
    late_fraction: float = 0.0
    missed_edge_fraction: float = 0.0
    extra_edge_fraction: float = 0.0
    corrupt_fraction: float = 0.0
    first_edge_number: int = 1

    resets_at_s: tuple[float, ...] = ()
    upsets_at_s: tuple[float, ...] = ()
    stalls_at_s: tuple[float, ...] = ()
    stall_s: float = 1.0
    lead_off_at_s: tuple[float, ...] = ()
    lead_off_s: float = 5.0
    lead_off_electrode: str = ""
    wall_jumps_at_s: tuple[float, ...] = ()
    wall_jump_s: float = 3600.0
    repeat_s: float = 0.0

    power_up_s: float = 0.128
    config2_resets_to_40: bool = True
    resp_bit_reads_back: bool = True
    absent_bits_read_high: bool = False
    id_reads_c0_in_rdatac: bool = True
    unread_frames_pulse_drdy: bool = True
    rdata_latches_at_opcode: bool = True
    rdata_repeats: bool = True
    overlap_restarts_frame: bool = True
    start_tied_high: bool = False

    def contact_kohm(self, electrode: str) -> float:
        return self.electrodes_kohm.get(electrode, self.electrode_kohm)
