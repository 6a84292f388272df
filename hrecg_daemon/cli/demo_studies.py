"""`hrecg demo --recordings`: a small simulated cohort, to try the other commands on."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from hrecg_daemon.assembly.load import Tree, settle
from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.cli.common import say
from hrecg_daemon.cli.display import progress_bar
from hrecg_daemon.model.blocks import Block
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.model.events import Beat, Row, Table
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.pipeline.pipeline import Pipeline
from hrecg_daemon.recording.recorder import MAX_BACKLOG_S, Recorder
from hrecg_daemon.settings.study import Details
from hrecg_daemon.sources.opening import simulate
from hrecg_daemon.studies.data_dir import DataDir

_RATE_HZ = 1000
"""The least that the standard asks for, and half the work of the chip's usual rate."""
_LONGEST_S = 600
_DRUG = Phase("drug", 100.0)
_CHALLENGE_S = 200
"""The length of a study in which a drug is given."""


@dataclass(frozen=True)
class Subject:
    """A simulated person. The dictionaries hold `patient` settings."""

    name: str
    age: int
    sex: str
    heart: Tree
    """What is the same at both visits."""
    visits: tuple[Tree, Tree]
    """What differs. Electrodes are never placed twice alike, which changes the QRS's size."""


COHORT = (
    Subject(
        "SIM-001",
        34,
        "female",
        {"late_potential_uv": 0, "p_wave_ms": 104, "muscle_uv": 2.2},
        (
            {"qrs_ms": 82, "qrs_scale": 1.25, "heart_rate_bpm": 66, "mains_uv": 20},
            {"qrs_ms": 84, "qrs_scale": 1.15, "heart_rate_bpm": 62, "mains_uv": 45},
        ),
    ),
    Subject(
        "SIM-002",
        61,
        "male",
        {"late_potential_uv": 8, "late_potential_ms": 42, "p_wave_ms": 134, "muscle_uv": 2.6},
        (
            {"qrs_ms": 99, "qrs_scale": 0.8, "heart_rate_bpm": 78, "ectopic_fraction": 0.05},
            {"qrs_ms": 96, "qrs_scale": 0.86, "heart_rate_bpm": 83, "ectopic_fraction": 0.03},
        ),
    ),
    Subject(
        "SIM-003",
        57,
        "female",
        {"late_potential_uv": 12, "p_wave_ms": 118, "muscle_uv": 2.4},
        (
            {"qrs_ms": 90, "late_potential_ms": 30, "late_potential_from_s": _DRUG.start_s},
            {"qrs_ms": 92, "late_potential_ms": 36, "qrs_scale": 0.94, "heart_rate_bpm": 74},
        ),
    ),
)


def write_cohort(folder: Path, choices: Tree) -> None:
    """Write the cohort as studies, which keep their subject and origin through every command."""
    data = DataDir(settle(choices).study, folder)
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Simulated studies need a folder of their own.")
    visits = [(subject, number) for subject in COHORT for number in (1, 2)]
    with data.locked(), progress_bar("Simulating") as advance:
        for seed, (subject, number) in enumerate(visits, 1):
            patient = {"seed": seed, **subject.heart, **subject.visits[number - 1]}
            details = Details.model_validate(
                {"subject": subject.name, "age": subject.age, "sex": subject.sex, "visit": number}
            )
            phases = [_DRUG] if number == 1 else []
            settings = settle(choices, {"chip": {"rate_hz": _RATE_HZ}, "patient": patient})
            _record(data, settings, details, phases)
            advance(seed, len(visits))
    say(
        f"{folder} holds {len(visits)} simulated studies: {len(COHORT)} subjects, two visits each.",
        "Visit 1 has two phases, baseline and drug. SIM-001 never has a late potential, and",
        "SIM-002 always has. The drug brings one out in SIM-003, who has it at rest by visit 2.",
        f"Next: hrecg view --data-dir {folder}",
    )


def _record(data: DataDir, settings: Settings, details: Details, phases: Sequence[Phase]) -> None:
    recording = simulate(settings, duration_s=_CHALLENGE_S if phases else _LONGEST_S)
    recorder = Recorder(data, recording.info, settings, details=details, unit="demo")
    pipeline = Pipeline(recording.info, settings, live=False, phases=phases)
    rate_hz = recording.info.rate_hz
    beginning = {round(phase.start_s * rate_hz): phase for phase in phases}

    def recorded() -> Iterator[Block]:
        since_boot_ns = time.monotonic_ns()  # The simulator's own clock begins at zero.
        for block in _by_the_second(recording.blocks(), rate_hz):
            while (status := recorder.status()).backlog_s > MAX_BACKLOG_S / 2 and not status.closed:
                time.sleep(0.01)  # The simulator outruns a slow disk, and nothing may be dropped.
            stamped = replace(block, time_ns=block.time_ns + since_boot_ns)
            done = 0
            for frame, phase in beginning.items():
                if block.first_index <= frame < block.end_index:
                    # The recorder logs a phase at the frame that it has reached.
                    before = frame - block.first_index
                    recorder.write(stamped.part(done, before, rate_hz))
                    done = before
                    recorder.log("phase", name=phase.name, by="demo")
            recorder.write(stamped.part(done, len(block), rate_hz))
            yield block

    try:
        for event in pipeline.run(recorded()):
            if isinstance(event, Beat):
                recorder.add_beat(event)
            elif isinstance(event, Outcome):
                recorder.set_outcome(event)
            elif isinstance(event, Row | Table):
                recorder.add_to_series(event)
    finally:
        recorder.finish()
        recorder.wait()
    if failure := recorder.status().failure:
        raise HrecgError(failure)


def _by_the_second(blocks: Iterable[Block], rate_hz: float) -> Iterator[Block]:
    """Join the chip's short blocks, since the pipeline's cost is mostly for each call."""

    def second_and_rate(block: Block) -> tuple[float, float | None]:
        return block.first_index // rate_hz, block.measured_rate_hz

    for _, alike in groupby(blocks, second_and_rate):
        yield Block.joined(list(alike))
