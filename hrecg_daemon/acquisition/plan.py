"""Turns settings into a reader's job."""

from ads129x import Config, Input, Reference
from ads129x.pi import Wiring
from hrecg_daemon.acquisition.job import Hardware, Header, ReaderJob
from hrecg_daemon.acquisition.montage import Montage
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.model.electrodes import lead_sums
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.leads import INDEPENDENT, XYZ
from hrecg_daemon.settings.acquisition import ChipSettings, PiSettings


def board_montage(chip: ChipSettings) -> Montage:
    channels = chip.channels
    sums = lead_sums(channels, srb1=chip.srb1)
    system = lead_system(tuple(sums), chip)
    corner_hz = None if chip.warnings else chip.input_corner_hz
    if all(terms == {f"ch{channels.get(lead)}": 1} for lead, terms in sums.items()):
        in_order = {lead: channels[lead] for lead in sums}
        return Montage(in_order, system, shares_limbs=True, srb1=chip.srb1, corner_hz=corner_hz)
    return Montage(
        channels, system, shares_limbs=True, sums=sums, srb1=chip.srb1, corner_hz=corner_hz
    )


def lead_system(leads: tuple[str, ...], chip: ChipSettings) -> LeadSystem:
    if set(XYZ) <= set(leads):
        return LeadSystem(chip.lead_system)
    return LeadSystem.STANDARD if set(INDEPENDENT) <= set(leads) else LeadSystem.UNKNOWN


def header(pi: PiSettings) -> Header:
    pins = (None if n == "none" else n for n in (pi.reset_gpio, pi.pwdn_gpio, pi.start_gpio))
    return Header(Wiring(pi.spi_bus, pi.spi_device, pi.drdy_gpio, *pins))


def make_job(
    settings: Settings, montage: Montage, hardware: Hardware, speed: float | None
) -> ReaderJob:
    if speed is not None and not 0.01 <= speed <= 1e6:
        raise InputError(f"--speed {speed:g} is not allowed. Give a number from 0.01, or max.")
    if hardware.is_real_time and speed != 1:
        raise InputError("--speed cannot be used with --source spi or with sim.true_clock.")
    chip, pi, inputs = settings.chip, settings.pi, tuple(montage.inputs.values())
    wct = montage.wct_electrodes if chip.wct and montage.shares_limbs else ()
    config = Config(
        channels=tuple(montage.channels.values()),
        rate_hz=chip.rate_hz,
        gain=chip.gain,
        input=Input[chip.input.upper()],
        reference=Reference(chip.reference),
        external_reference_v=chip.external_reference_v,
        rld=(montage.limb_inputs or inputs) if chip.rld else (),
        wct=tuple(montage.inputs[electrode] for electrode in wct),
        lead_off=inputs if chip.lead_off and chip.input == "electrodes" else (),
        lead_off_na=chip.lead_off_na,
        srb1=montage.srb1,
    )
    core = None if pi.core == "any" else pi.core
    warnings = chip.warnings if montage.srb1 else ()
    return ReaderJob(
        montage, config, pi.spi_hz, hardware, pi.priority, core, speed, warnings=warnings
    )
