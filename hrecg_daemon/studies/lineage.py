"""Finds the studies and results that a result was made from, and what has changed in them since.

A result names them by their paths. One that has been renamed where it stood, or has been moved
together with the result, is still found, and is known by its recording.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies.journal import Change, Journal
from hrecg_daemon.studies.ownership import Source, read_source
from hrecg_daemon.studies.study import Study, is_study


@dataclass(frozen=True)
class Ancestry:
    """The studies and results that a result descends from."""

    folders: list[Path]
    """The ancestors that were found, nearest first."""
    missing: list[str]
    """The former paths of those that were not found."""


def ancestry_of(folder: Path, source: Source) -> Ancestry:
    """Find the folder that a result was made from, the one that that was made from, and so on."""
    folder = folder.resolve()
    ancestry = Ancestry(folders=[], missing=[])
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


def original_id(change: Change, field: str) -> str:
    """Give a change's ID as it was made. A change of several details is inherited in parts."""
    return change.id.removesuffix(f":{field}")


def change_ids(journal: Journal) -> list[str]:
    """List the IDs, as they were made, of the changes that a result may inherit."""
    ids = (original_id(change, field) for change in journal.changes for field in change.new_values)
    return list(dict.fromkeys(ids))


def corrections(
    ancestor: Journal, known_ids: Iterable[str], own_values: Mapping[str, Any]
) -> Iterator[tuple[str, Any]]:
    """Yield each field that an ancestor has changed, unknown to a result, with its new value.

    `own_values` has the result's value of each field that concerns it. A review concerns it only
    if that makes a void, or takes one back.
    """
    known = set(known_ids)
    for field, change in ancestor.in_force.items():
        if field not in own_values or original_id(change, field) in known:
            continue
        theirs, ours = change.new_values[field], own_values[field]
        if theirs != ours and (field != "review" or "void" in (theirs, ours)):
            yield field, theirs


def _present_places(place: Path, child: Path, source: Source) -> list[tuple[Path, Source]]:
    """Find what was at `place` when `child` was made from it, with the source of each."""

    def ancestors_among(candidates: Iterable[Path]) -> list[tuple[Path, Source]]:
        ancestors = []
        for path in candidates:
            other = _source_in(path)
            if other is None or other.identity != source.identity:
                continue
            # The child, and whatever else was made from the missing folder, cannot be that folder.
            if path.resolve() != child and str(place) not in other.lineage:
                ancestors.append((path.resolve(), other))
        return ancestors

    places = [place]
    # If the child has been moved, its ancestor may have been moved with it.
    if source.written_to and source.written_to != str(child):
        with suppress(ValueError):  # On Windows there is no way from one drive to another.
            way = os.path.relpath(place, source.written_to)
            places.append(Path(os.path.normpath(child / way)))
    return ancestors_among(places) or ancestors_among(
        renamed for former in places for renamed in _renamings(former, source.identity)
    )


def _renamings(place: Path, identity: str) -> Iterator[Path]:
    """Yield the paths that `place` could have if the first missing folder in it was renamed."""
    with suppress(OSError, StopIteration):
        directory = next(parent for parent in place.parents if parent.is_dir())
        below_missing = place.relative_to(directory).parts[1:]
        names = tuple(sorted(path.name for path in directory.iterdir()))
        if not below_missing:  # The ancestor itself was renamed.
            names = _names_by_identity(directory, names).get(identity, ())
        yield from (directory.joinpath(name, *below_missing) for name in names)


@lru_cache(8)
def _names_by_identity(directory: Path, names: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Index a directory, so that it is read once and not again for each renamed folder in it."""
    index: dict[str, tuple[str, ...]] = {}
    for name in names:
        if source := _source_in(directory / name):
            index[source.identity] = (*index.get(source.identity, ()), name)
    return index


def _source_in(folder: Path) -> Source | None:
    """Read which recording a study or a result is of, or give None if the folder does not say."""
    with suppress(InputError, OSError):
        if is_study(folder):
            return Source(identity=Study(folder).manifest.id, name=folder.name)
        return read_source(folder)
    return None
