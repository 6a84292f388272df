"""The kinds of source that `--source` can name. Nothing above this module knows them."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from hrecg_daemon.acquisition.protocol import Source
from hrecg_daemon.assembly.load import Tree, settle, settle_for_board
from hrecg_daemon.assembly.processing import suited_to
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.formats.reading.channels import profile_for
from hrecg_daemon.model.errors import InputError

Prepared = tuple[Settings, Callable[[], Source]]
"""The settings that suit a source's leads, and what opens that source."""


@dataclass(frozen=True)
class Request:
    """What the command line says of the source."""

    source: str
    speed: float | None = 1.0
    """Times real time. None is as fast as the blocks are read."""
    duration_s: float | None = None
    leads: str | None = None
    unit: str | None = None


def prepared(request: Request, choices: Tree) -> AbstractContextManager[Prepared]:
    """Learn enough of the source to settle the user's choices. Leaving the context lets it go."""
    kind, _, name = request.source.partition(":")
    if request.source == "lsl" or (kind == "lsl" and name):
        return _stream(name or None, request, choices)
    if kind == "replay" and name:
        return nullcontext(_replay(Path(name).expanduser(), request, choices))
    if request.source in ("spi", "sim"):
        return nullcontext(_chip(request, choices))
    raise InputError(
        f"--source {request.source} is not allowed. Give spi, sim, replay:FILE, lsl or lsl:NAME."
    )


def _chip(request: Request, choices: Tree) -> Prepared:
    if request.leads or request.unit:
        raise InputError(
            "--leads and --unit are for a stream or a replay. The board's leads are set by "
            "--profile and chip.leads."
        )
    settings = settle_for_board(choices)

    def open_chip() -> Source:
        from hrecg_daemon.sources.opening import open_source

        return open_source(
            "spi" if request.source == "spi" else "sim",
            settings,
            speed=request.speed,
            duration_s=request.duration_s,
        )

    return settings, open_chip


def _replay(file: Path, request: Request, choices: Tree) -> Prepared:
    from hrecg_daemon.formats.reading.recording import open_recording

    settle(choices)  # A mistake in the settings is told before one in the file.
    replay = functools.partial(
        open_recording, file, profile=choices.get("profile"), leads=request.leads, unit=request.unit
    )
    settings = settle(choices, {"profile": replay().profile})

    def open_replay() -> Source:
        from hrecg_daemon.sources.opening import open_source

        return open_source(
            "sim", settings, speed=request.speed, duration_s=request.duration_s, replay=replay
        )

    return settings, open_replay


@contextmanager
def _stream(name: str | None, request: Request, choices: Tree) -> Iterator[Prepared]:
    from hrecg_daemon.sources.lsl.source import open_stream
    from hrecg_daemon.sources.lsl.understanding import Wishes
    from hrecg_daemon.sources.opening import checked_duration

    if request.speed != 1:
        raise InputError("--speed cannot be used with --source lsl: the sender sets the pace.")
    checked_duration(request.duration_s)
    wishes = Wishes(request.leads, choices.get("profile"), request.unit)
    with closing(open_stream(name, settle(choices), wishes, request.duration_s)) as source:
        leads = source.info.leads
        profile = wishes.profile or profile_for(leads)
        yield settle(choices, suited_to(leads, profile)), lambda: source
