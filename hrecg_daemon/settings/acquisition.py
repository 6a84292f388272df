"""Settings of the chip, its wiring and its simulator."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from firmware_sim.scenario import Defect, Scenario
from hrecg_daemon.model.electrodes import BIPOLAR, LIMBS, lead_sums
from hrecg_daemon.model.leads import CHEST
from hrecg_daemon.settings.section import Section

UNUSED = "-"
_USUAL = Scenario()
_Channel = Literal[
    "X", "Y", "Z", "I", "II", "III", "V1", "V2", "V3", "V4", "V5", "V6",
    "X+", "X-", "Y+", "Y-", "Z+", "Z-", "RA", "LA", "LL", "-",
]  # fmt: skip
_Model = Literal[
    "ADS1294", "ADS1296", "ADS1298", "ADS1294R", "ADS1296R", "ADS1298R",
    "ADS1299-4", "ADS1299-6", "ADS1299",
]  # fmt: skip
_Electrode = Literal[
    "", "X+", "X-", "Y+", "Y-", "Z+", "Z-", "RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6",
    "REF", "RL",
]  # fmt: skip
_Gpio = Annotated[int, Field(ge=0, le=27)] | Literal["none"]
_Times = tuple[Annotated[float, Field(ge=0, le=1e7)], ...]


class ChipSettings(Section):
    """The front end. The part itself is known by its ID."""

    board: str = "xyz"
    """The preset in config/boards/ that supplies the wiring."""
    leads: tuple[_Channel, ...] = Field(default=("X", "Y", "Z"), max_length=8)
    """The lead or lone electrode on each channel, from channel 1; "-" for one that is not used."""
    srb1: bool = False
    """Measure every channel against the electrode on the SRB1 pin, which only the ADS1299 has."""
    input_corner_hz: float | None = Field(default=None, ge=150, le=100_000)
    """The corner of the board's input filter, with the safety resistors. It is corrected for."""
    lead_system: Literal["bipolar", "frank"] = "bipolar"
    """Where X, Y and Z come from: electrode pairs, or a Frank network on the board."""
    rate_hz: Literal[1000, 2000] = 2000
    """Sample rate."""
    gain: Literal[1, 2, 3, 4, 6, 8, 12, 24] = 6
    """The range is ± reference / gain. Only the ADS1299 has 24, and it lacks 3."""
    reference: Literal["internal", "internal-4v", "external"] = "internal"
    """Internal is 2.4 V (4.5 V in an ADS1299); 4 V needs an analog supply of 4.4 V or more."""
    external_reference_v: float = Field(default=2.5, ge=1, le=5.25)
    """The external reference's voltage."""
    input: Literal["electrodes", "test", "shorted"] = "electrodes"
    """What the channels measure; test is the chip's own square wave."""
    rld: bool = True
    """Drive the right leg, from the limb electrodes or else from all."""
    wct: bool = False
    """Make Wilson's central terminal for lone electrodes; for V1 to V6, from channels 1 to 4."""
    lead_off: bool = True
    """Sense open electrodes with a direct current."""
    lead_off_na: Literal[6, 12, 18, 24] = 6
    """Lead-off current. The ADS1299 has 6 and 24."""

    @field_validator("leads")
    @classmethod
    def _each_lead_once(cls, leads: tuple[_Channel, ...]) -> tuple[_Channel, ...]:
        used = [lead for lead in leads if lead != UNUSED]
        if not used or len(set(used)) < len(used):
            raise ValueError("name at least one lead, and none twice")
        return leads

    @model_validator(mode="after")
    def _gives_leads(self) -> Self:
        lead_sums(self.channels, srb1=self.srb1)
        first_four = [name for name in self.leads[:4] if name != UNUSED]
        sources = {electrode for name in first_four for electrode in BIPOLAR.get(name, [name])}
        lone = self.channels.keys() - BIPOLAR.keys()
        only_cancels = lone and lone.isdisjoint(CHEST)  # As it does in X+ less X-.
        if self.wct and not only_cancels and not set(LIMBS) <= sources:
            raise ValueError("wct needs leads I and II on channels 1 to 4; or set chip.wct = false")
        if self.wct and len(sources) < 3:
            raise ValueError(
                "wct needs three electrodes on channels 1 to 4; or set chip.wct = false"
            )
        return self

    @property
    def warnings(self) -> tuple[str, ...]:
        """Warn of the leads whose input low-pass cannot be undone.

        The corner holds only for a difference of two inputs, in which SRB1's share cancels.
        """
        sums = lead_sums(self.channels, srb1=self.srb1)
        spoilt = [lead for lead, terms in sums.items() if abs(sum(terms.values())) > 1e-9]
        if not (self.srb1 and self.input_corner_hz and spoilt):
            return ()
        return (
            f"This board's input capacitors distort {', '.join(spoilt)} within the QRS, in a way "
            "that cannot be corrected: high-frequency figures may be off by two thirds. Give each "
            "electrode an input of its own, as for X, Y and Z.",
        )

    @property
    def channels(self) -> dict[str, int]:
        """The channel, from 1, of each name in `leads`."""
        return {name: channel for channel, name in enumerate(self.leads, 1) if name != UNUSED}


class PiSettings(Section):
    """The Raspberry Pi's wiring. GPIOs go by their BCM numbers, 0 to 27."""

    spi_bus: int = Field(default=0, ge=0, le=10)
    """The B of /dev/spidevB.D."""
    spi_device: int = Field(default=0, ge=0, le=3)
    """The chip select, D."""
    spi_hz: int = Field(default=4_000_000, ge=100_000, le=15_000_000)
    """The SPI clock for frames. Registers are accessed at 2 MHz at most."""
    drdy_gpio: int = Field(default=25, ge=0, le=27)
    """The chip's DRDY."""
    reset_gpio: _Gpio = 24
    """The chip's RESET; "none" if it is tied high."""
    pwdn_gpio: _Gpio = 23
    """The chip's PWDN; "none" if it is tied high."""
    start_gpio: _Gpio = 22
    """The chip's START; "none" if it is tied low."""
    button_gpio: _Gpio = "none"
    """A button to ground that starts and stops a study."""
    led_gpio: _Gpio = "none"
    """An LED that shows the state."""
    priority: int = Field(default=40, ge=0, le=49)
    """The reader's SCHED_FIFO priority, below the kernel's interrupt threads; 0 for none."""
    core: Annotated[int, Field(ge=0, le=1023)] | Literal["any"] = "any"
    """The processor core that the reader keeps to, from 0. `hrecg doctor` says if one helps."""

    @model_validator(mode="after")
    def _one_use_per_gpio(self) -> Self:
        users = dict.fromkeys(range(7, 12), "SPI") if self.spi_bus == 0 else {}
        for name, gpio in self:
            if name.endswith("_gpio") and gpio != "none" and users.setdefault(gpio, name) != name:
                raise ValueError(f"{name} = {gpio} is taken by {users[gpio]}; choose another GPIO")
        return self


class SimSettings(Section):
    """The simulated board and its faults (docs/simulator.md). Times count from the first frame."""

    model: _Model = "ADS1298"
    """The part."""
    seed: int = Field(default=_USUAL.seed, ge=0, lt=2**32)
    """The same seed gives the same chip noise and the same faults."""
    true_clock: bool = _USUAL.true_clock
    """Convert by the machine's own clock, so that a reader that wakes late loses frames."""
    n_inputs_open: bool = _USUAL.n_inputs_open
    """The board leaves the N inputs unconnected, so that it works only through SRB1."""
    series_kohm: float = Field(default=_USUAL.series_kohm, ge=0, le=500)
    """The resistance in each electrode's wire."""
    input_nf: float = Field(default=_USUAL.input_nf, ge=0, le=10)
    """The capacitor between each channel's two inputs."""
    electrode_kohm: float = Field(default=_USUAL.electrode_kohm, ge=0, le=2000)
    """Each electrode's contact resistance. Noise and mains grow with it."""
    electrodes_kohm: dict[_Electrode, Annotated[float, Field(ge=0, le=2000)]] = Field(default={})
    """Resistances of any that differ, as in `--set sim.electrodes_kohm.X+=50`."""
    electrode_nf: float = Field(default=_USUAL.electrode_nf, ge=0, le=200)
    """The skin's capacitance, across each contact's resistance. TI's model of skin has 47."""

    defect: Defect = _USUAL.defect
    """Something wrong with the board or its wires."""
    missed_sdatac: int = Field(default=_USUAL.missed_sdatac, ge=0, le=1000)
    """The chip misses SDATAC this many times."""
    oscillator_percent: float = Field(default=_USUAL.oscillator_percent, ge=-50, le=50)
    """How fast the chip's clock runs, over its nominal rate."""
    gain_error_percent: float = Field(default=_USUAL.gain_error_percent, ge=-50, le=50)
    """The error of every channel's gain."""
    noise_factor: float = Field(default=_USUAL.noise_factor, ge=0, le=1000)
    """The chip's noise, over the data sheet's."""
    spi_clock_factor: float = Field(default=_USUAL.spi_clock_factor, ge=0.01, le=1)
    """The true SPI clock, over that asked for; 0.5 on an idle Pi 4."""
    analog_supply_v: float = Field(default=_USUAL.analog_supply_v, ge=2.7, le=5.25)
    """The analog supply, which limits the reference."""

    lost_fraction: float = Field(default=_USUAL.lost_fraction, ge=0, le=0.9)
    """Share of frames that the host sleeps through."""
    lost_burst: int = Field(default=_USUAL.lost_burst, ge=1, le=20_000)
    """How many it sleeps through at a time."""
    late_fraction: float = Field(default=_USUAL.late_fraction, ge=0, le=0.5)
    """Share of reads that are held up until about the next conversion."""
    missed_edge_fraction: float = Field(default=_USUAL.missed_edge_fraction, ge=0, le=0.1)
    """Share of DRDY interrupts that are held off until they merge with the next."""
    extra_edge_fraction: float = Field(default=_USUAL.extra_edge_fraction, ge=0, le=0.1)
    """Share of frames after which a glitch on DRDY causes a second read."""
    corrupt_fraction: float = Field(default=_USUAL.corrupt_fraction, ge=0, le=1)
    """Share of frames that slip by a bit."""
    first_edge_number: int = Field(default=_USUAL.first_edge_number, ge=0, lt=2**32)
    """Where the kernel's 32-bit count of edges starts."""

    resets_at_s: _Times = ()
    """When the chip resets itself."""
    upsets_at_s: _Times = ()
    """When a gain bit flips while the chip goes on converting."""
    stalls_at_s: _Times = ()
    """When DRDY falls silent."""
    stall_s: float = Field(default=_USUAL.stall_s, gt=0, le=1e7)
    """How long it stays silent."""
    lead_off_at_s: _Times = ()
    """When an electrode comes off."""
    lead_off_s: float = Field(default=_USUAL.lead_off_s, gt=0, le=1e7)
    """How long it stays off."""
    lead_off_electrode: _Electrode = ""
    """Which one (RL is the right leg's); empty for that on channel 1's positive input."""
    wall_jumps_at_s: _Times = ()
    """When the host's time of day jumps."""
    wall_jump_s: float = Field(default=_USUAL.wall_jump_s, ge=-1e9, le=1e9)
    """How far it jumps."""
    repeat_s: float = Field(default=_USUAL.repeat_s, ge=0, le=1e7)
    """Each timed fault comes again this often (0 for never, else at least 1)."""

    power_up_s: float = Field(default=_USUAL.power_up_s, ge=0, le=10)
    """How long the chip is deaf after power comes."""
    config2_resets_to_40: bool = _USUAL.config2_resets_to_40
    """Bit 6 of CONFIG2 reads 1, as the data sheet has it, rather than 0."""
    resp_bit_reads_back: bool = _USUAL.resp_bit_reads_back
    """The reserved bit of RESP reads as it was written."""
    absent_bits_read_high: bool = _USUAL.absent_bits_read_high
    """The registers and bits of channels that the part lacks read 1 rather than 0."""
    id_reads_c0_in_rdatac: bool = _USUAL.id_reads_c0_in_rdatac
    """A register read in RDATAC gives C0 rather than the frame's third byte."""
    unread_frames_pulse_drdy: bool = _USUAL.unread_frames_pulse_drdy
    """DRDY falls for each conversion, even after an unread one."""
    rdata_latches_at_opcode: bool = _USUAL.rdata_latches_at_opcode
    """RDATA takes the frame that is newest at its opcode's end rather than when CS falls."""
    rdata_repeats: bool = _USUAL.rdata_repeats
    """A second RDATA of one conversion gives it again rather than zeros."""
    overlap_restarts_frame: bool = _USUAL.overlap_restarts_frame
    """In RDATAC a conversion during a read restarts the frame rather than replacing its rest."""
    start_tied_high: bool = _USUAL.start_tied_high
    """The board ties START high, so the chip converts straight after a reset."""

    @field_validator("repeat_s")
    @classmethod
    def _not_too_often(cls, repeat_s: float) -> float:
        if 0 < repeat_s < 1:
            raise ValueError("use 0 for never, or at least 1")
        return repeat_s

    def scenario(self) -> Scenario:
        return Scenario(**self.model_dump())


class AcquisitionSections(Section):
    chip: ChipSettings = ChipSettings()
    pi: PiSettings = PiSettings()
    sim: SimSettings = SimSettings()
