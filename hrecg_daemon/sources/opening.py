"""Opens the chip as a source: the real one, or the simulator with a patient or a replay."""

import math
from dataclasses import replace
from typing import Literal

from firmware_sim.body import Body
from firmware_sim.datasheet import IDS, Part
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.montage import Montage
from hrecg_daemon.acquisition.plan import board_montage, header, lead_system, make_job
from hrecg_daemon.acquisition.source import ChipSource, InProcess
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.blocks import LeadSystem, Origin, StreamInfo
from hrecg_daemon.model.electrodes import RIGHT_LEG
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.leads import INDEPENDENT, XYZ
from hrecg_daemon.sources.simulator import Opener, Simulation

Kind = Literal["spi", "sim"]
_STANDARD_RATE_HZ = 1000


def open_source(
    kind: Kind,
    settings: Settings,
    *,
    speed: float | None = 1.0,
    duration_s: float | None = None,
    replay: Opener | None = None,
) -> ChipSource:
    """Start a reader process, and wait until its chip converts.

    A `speed` of None is as fast as the blocks are read. `replay` must be picklable; the recording
    that it opens is played into the simulated chip.
    """
    if replay is None:
        return ChipSource(plan(kind, settings, speed=speed), checked_duration(duration_s))
    recording = replay()
    info = recording.info
    warnings = list(recording.warnings)
    job = _replay_job(settings, replay, info, speed)
    if left := [lead for lead in info.leads if lead not in job.montage.leads]:
        warnings.append(f"The chip has no channels left for {', '.join(left)}: not replayed.")
    if info.rate_hz < _STANDARD_RATE_HZ:
        warnings.append(
            f"The recording was sampled at {info.rate_hz:g} Hz, under the {_STANDARD_RATE_HZ} Hz "
            "that these measures need. Resampling does not restore what it lacks."
        )
    return ChipSource(
        replace(job, warnings=(*job.warnings, *warnings)), checked_duration(duration_s)
    )


def simulate(
    settings: Settings, *, duration_s: float | None = None, body: Body | None = None
) -> InProcess:
    """Run the driver, the reader's loop and the simulated chip in this process, at full speed.

    Frame `i` shows the patient, or `body`, at `i` of the chip's periods: the filter's delay is
    taken out. A `body` brings its own leads.
    """
    virtual = settings.sim.model_copy(update={"true_clock": False})
    job = plan("sim", settings.model_copy(update={"sim": virtual}), speed=None, body=body)
    return InProcess(job, checked_duration(duration_s))


def plan(
    kind: Kind, settings: Settings, *, speed: float | None = 1.0, body: Body | None = None
) -> ReaderJob:
    """Describe the reader's job. A `body` and its leads replace the patient and the board's."""
    if body:
        montage = _montage_for(body.leads, lead_system(body.leads, settings.chip), settings)
    else:
        montage = board_montage(settings.chip)
    if kind == "spi":
        return make_job(settings, montage, header(settings.pi), speed)
    simulation = _simulation(settings, montage, body or settings.patient.spec(), Origin.SIMULATED)
    return make_job(settings, montage, simulation, speed)


def _replay_job(
    settings: Settings, replay: Opener, info: StreamInfo, speed: float | None
) -> ReaderJob:
    leads = _leads_that_fit(info.leads, settings)
    system = LeadSystem.STANDARD if set(leads) == set(INDEPENDENT) else info.lead_system
    montage = _montage_for(leads, system, settings)
    slower = info.signal_rate_hz < settings.chip.rate_hz
    return replace(
        make_job(settings, montage, _simulation(settings, montage, replay, Origin.REPLAYED), speed),
        original_rate_hz=info.signal_rate_hz if slower else None,
        prefiltering=info.prefiltering,
        limb_misfits=info.limb_misfits,
    )


def _simulation(
    settings: Settings, montage: Montage, subject: PatientSpec | Body | Opener, origin: Origin
) -> Simulation:
    electrodes = [*montage.inputs, *filter(None, [montage.common]), RIGHT_LEG]
    chip, sim = settings.chip, settings.sim
    named = [(name, "electrodes_kohm has") for name in sim.electrodes_kohm]
    for name, where in [*named, (sim.lead_off_electrode, "lead_off_electrode =")]:
        if name and name not in electrodes:
            raise InputError(
                f"sim.{where} {name}, which is not one of these leads' electrodes: "
                f"{', '.join(electrodes)}."
            )
    external_v = chip.external_reference_v if chip.reference == "external" else None
    # Leads that take the place of the board's have none of its capacitors.
    scenario = sim.scenario() if montage.shares_limbs else replace(sim.scenario(), input_nf=0)
    return Simulation(scenario, subject, montage, external_v, origin)


def _montage_for(leads: tuple[str, ...], system: LeadSystem, settings: Settings) -> Montage:
    """Give each lead a channel. If the board makes these very leads from sums, do as it does."""
    board = board_montage(settings.chip)
    if board.sums and board.leads == leads:
        return replace(board, lead_system=system)
    return Montage({lead: n for n, lead in enumerate(leads, 1)}, system, shares_limbs=False)


def _leads_that_fit(leads: tuple[str, ...], settings: Settings) -> tuple[str, ...]:
    """Choose as many of a recording's leads as the chip has channels for."""
    room = Part(IDS[settings.sim.model]).channels
    if len(leads) <= room:
        return leads
    choices = (INDEPENDENT, XYZ) if settings.profile == "12-lead" else (XYZ, INDEPENDENT)
    return next((chosen for chosen in choices if set(chosen) <= set(leads)), leads[:room])


def checked_duration(duration_s: float | None) -> float | None:
    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError(f"--duration {duration_s:g} is not allowed. Give a positive number.")
    return duration_s
