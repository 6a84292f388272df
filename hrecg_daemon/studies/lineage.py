"""Finds the studies and results that a result was made from, and what has changed in them since.

A result names them by their paths. One that has been renamed where it stood, or has been moved
together with the result, is still found, and is known by its recording.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.journal import Change, Journal
from hrecg_daemon.studies.ownership import Source, read_source
from hrecg_daemon.studies.study import Study, is_study


@dataclass(frozen=True)
class Ancestry:
    folders: list[Path] = field(default_factory=list)
    """The ancestors that were found, nearest first."""
    missing: list[str] = field(default_factory=list)
    """Where the others were."""


def ancestry_of(folder: Path, source: Source) -> Ancestry:
    """Find the folder that a result was made from, the one that that was made from, and so on."""
    folder = folder.resolve()
    ancestry = Ancestry()
    waiting = [(folder, source)]
    while waiting:
        child, its_source = waiting.pop(0)
        places = list(its_source.lineage)
        # An earlier release named only the parent, and the study whose samples were analysed.
        if places and its_source.path and is_study(Path(its_source.path)):
            places.append(its_source.path)
        for place in dict.fromkeys(places):
            present = _present_places(Path(place), child, its_source)
            if not present and place not in ancestry.missing:
                ancestry.missing.append(place)
            for ancestor, ancestors_source in present:
                if ancestor != folder and ancestor not in ancestry.folders:
                    ancestry.folders.append(ancestor)
                    waiting.append((ancestor, ancestors_source))
    return ancestry


def original_id(change: Change, thing: str) -> str:
    """Give a change's ID as it was made. A change of several details is inherited in parts."""
    return change.id.removesuffix(f":{thing}")


def change_ids(journal: Journal) -> list[str]:
    """List the IDs, as they were made, of the changes that a result may inherit."""
    ids = (original_id(change, thing) for change in journal.changes for thing in change.new_values)
    return list(dict.fromkeys(ids))


def corrections(
    ancestor: Journal, known_ids: Iterable[str], present: Mapping[str, Any]
) -> Iterator[tuple[str, Any]]:
    """Yield each thing that an ancestor has changed, unknown to a result, with its new value.

    `present` has the result's own value of each thing that concerns it. Of reviews, only a void or
    the end of one does.
    """
    known = set(known_ids)
    for thing, change in ancestor.in_force.items():
        value = change.new_values[thing]
        if original_id(change, thing) in known or present.get(thing, value) == value:
            continue
        if thing != "review" or "void" in (value, present[thing]):
            yield thing, value


def _present_places(place: Path, child: Path, source: Source) -> list[tuple[Path, Source]]:
    """Find what was at `place` when `child` was made from it, with the source of each."""

    def ancestors_among(candidates: Iterable[Path]) -> list[tuple[Path, Source]]:
        return [
            (path.resolve(), other)
            for path in candidates
            if (other := _source_in(path))
            and other.identity == source.identity
            # The child, and whatever else was made from the missing folder, cannot be that folder.
            and path.resolve() != child
            and str(place) not in other.lineage
        ]

    places = [place]
    if source.written_to and source.written_to != str(child):
        with suppress(ValueError):  # On Windows there is no way from one drive to another.
            way = os.path.relpath(place, source.written_to)
            places.append(Path(os.path.normpath(child / way)))
    return ancestors_among(places) or ancestors_among(
        renamed for place in places for renamed in _renamings(place, source.identity)
    )


def _renamings(place: Path, identity: str) -> Iterator[Path]:
    """Yield the paths that `place` could have if the first missing folder in it was renamed."""
    with suppress(OSError, StopIteration):
        directory = next(parent for parent in place.parents if parent.is_dir())
        rest = place.relative_to(directory).parts[1:]
        names = tuple(sorted(path.name for path in directory.iterdir()))
        if not rest:
            names = _names_by_identity(directory, names).get(identity, ())
        yield from (directory.joinpath(name, *rest) for name in names)


@lru_cache(8)
def _names_by_identity(directory: Path, names: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Index a directory, so that it is read once and not again for each renamed folder in it."""
    index: dict[str, tuple[str, ...]] = {}
    for name in names:
        if source := _source_in(directory / name):
            index[source.identity] = (*index.get(source.identity, ()), name)
    return index


def _source_in(folder: Path) -> Source | None:
    with suppress(InputError, OSError):
        if is_study(folder):
            return Source(identity=Study(folder).manifest.id, name=folder.name)
        return read_source(folder)
    return None
