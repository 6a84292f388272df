"""A recording's accepted beats, aligned, for analyses that users write themselves."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from hrecg_daemon.assembly.load import users_choices
from hrecg_daemon.formats.arrays import ArrayRecording
from hrecg_daemon.formats.reading.times import Time, stretch_of
from hrecg_daemon.model.events import AlignedBeat, Beat
from hrecg_daemon.pipeline.analysing import OpenInput, open_input
from hrecg_daemon.pipeline.offline import input_of
from hrecg_daemon.pipeline.options import Options


def aligned_beats(
    path: Path | str | Any,
    *,
    profile: str | None = None,
    config: Path | str | None = None,
    overrides: Sequence[str] = (),
    leads: Sequence[str] | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    from_s: Time | None = None,
    to_s: Time | None = None,
) -> Iterator[AlignedBeat]:
    """Every accepted beat of a recording or study, read as it is asked for."""
    choices = users_choices(config, profile, overrides)
    stretch = stretch_of(from_s, to_s)
    options = Options(choices, leads=leads, rate_hz=rate_hz, unit=unit, stretch=stretch)
    return _beats(open_input(options, input_of(path)))


def aligned_beats_of_samples(
    uv: ArrayLike,
    rate_hz: float,
    leads: Sequence[str],
    *,
    profile: str | None = None,
    config: Path | str | None = None,
    overrides: Sequence[str] = (),
) -> Iterator[AlignedBeat]:
    """Every accepted beat of an array of [frames, leads] in microvolts."""
    options = Options(users_choices(config, profile, overrides))
    return _beats(open_input(options, ArrayRecording(uv, rate_hz, leads).checked()))


def _beats(opened: OpenInput) -> Iterator[AlignedBeat]:
    """Run a monitor, which has no stop rule and follows a new shape with a new template."""
    from hrecg_daemon.pipeline.pipeline import Pipeline

    recording = opened.recording
    pipeline = Pipeline(recording.info, opened.settings, monitor=True, live=False, aligned=True)
    events = pipeline.run(recording.blocks())
    return (event.aligned for event in events if isinstance(event, Beat) and event.aligned)
