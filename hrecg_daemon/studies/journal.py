"""What people have changed since a result was made, with who and when (docs/studies.md).

The journal is a JSON object a line, and is only added to, by `review/`. Reading it takes no lock.
Two things outside it count as changes too, until the next writer takes them in: a `markers.json`
that another program wrote or deleted, and a copy of the journal that a sync tool set aside.
"""

import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, Field, ValidationError

from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.explain import refusal
from hrecg_daemon.settings.study import Details, in_words
from hrecg_daemon.studies.names import JOURNAL, MARKERS, NEXT_MARKERS

QRS = "late_potentials"
"""The analysis whose markers are in `markers.json`."""
OWN = "own_"
"""Begins the `kind` of a change to one reader's independent reading."""
MAX_COMMENT = 2000
MAX_BYTES = 8_000_000
_BOM = b"\xef\xbb\xbf"
_CONFLICTED_COPY = re.compile(r"journal(.+\.jsonl|.*conflict.*)", re.IGNORECASE)

Decision = Literal["unreviewed", "accepted", "flagged", "void"]


class ConflictError(HrecgError):
    """Someone else has changed the study since the writer last read it."""


class Markers(Record):
    """End points set by hand."""

    onset_ms: float
    offset_ms: float

    def __str__(self) -> str:
        return f"{self.onset_ms:g} to {self.offset_ms:g} ms"


class Change(Record):
    """One line. The fields after `inherited` belong to one kind each."""

    kind: str
    """`markers`, `details`, `review`, `started`, or `analysed` when the result was made anew."""
    id: str = Field(default_factory=lambda: secrets.token_hex(8))
    at: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    by: str | None = None
    copied: bool = False
    """Whether it was made in another copy, such as the unit's."""
    inherited: bool = False
    """Whether that copy is the result which this one was analysed from."""
    analysis: str | None = None
    markers: Markers | None = None
    """None goes back to the automatic ones."""
    with_first_phase: bool = False
    """The main result's markers are the first phase's too. Earlier releases kept them apart."""
    details: Details | None = None
    """Only the fields that changed are set."""
    review: Decision | None = None
    comment: str | None = None
    seen: str | None = None
    """The digest of what was reviewed. Release 0.2 wrote none, and an export's void has none."""
    started: AwareDatetime | None = None

    @property
    def new_values(self) -> dict[str, Any]:
        """The values that it gives, by what they are of."""
        if self.kind == "details" and self.details:
            return self.details.model_dump(exclude_unset=True)
        if self.kind == "markers":
            return {f"markers of {self.analysis}": self.markers}
        if self.kind == "started":
            return {"start": self.started}
        return {"review": self.review} if self.kind == "review" else {}

    def line(self) -> bytes:
        unset = type(self).model_fields.keys() - self.model_fields_set - {"id", "at"}
        stated = type(self)(**{k: v for k, v in self if k not in unset})
        return stated.model_dump_json(exclude_unset=True).encode() + b"\n"


class Review(Record):
    decision: Decision = "unreviewed"
    """The one that stands. A void is of the recording, and so it alone outlasts being outdated."""
    given: Decision = "unreviewed"
    by: str | None = None
    at: datetime | None = None
    comment: str | None = None
    outdated: bool = False
    """The result or the markers are not those that the reviewer saw."""


@dataclass(frozen=True)
class Journal:
    """A folder's changes, in the order in which they reached it."""

    changes: tuple[Change, ...] = ()
    unwritten: tuple[Change, ...] = ()
    """The last of `changes`, which were found outside the file and have yet to be written in it."""
    conflicted_copies: tuple[str, ...] = ()
    """The names of the conflicted copies of the journal that some of those are from."""

    @cached_property
    def in_force(self) -> dict[str, Change]:
        """The change that decides each thing: the latest, but one made here outranks a copy's."""
        ranked = sorted(self.changes, key=lambda change: not change.copied)
        return {thing: change for change in ranked for thing in change.new_values}

    @property
    def markers(self) -> dict[str, Markers]:
        """The markers in force, by the keys that `assembly.markers` describes."""
        return {c.analysis: c.markers for c in self.in_force.values() if c.analysis and c.markers}

    @property
    def shared_markers(self) -> list[str]:
        """The keys of those `markers` that also apply to the first phase."""
        changes = self.in_force.values()
        return [c.analysis for c in changes if c.analysis and c.markers and c.with_first_phase]

    @property
    def started(self) -> datetime | None:
        """The true start, if it was corrected."""
        return self.in_force["start"].started if "start" in self.in_force else None

    def details(self, first: Details) -> Details:
        """Give the details as they are now: `first`, with every edit made."""
        edited = self.in_force.keys() & Details.model_fields.keys()
        return first.model_copy(
            update={name: self.in_force[name].new_values[name] for name in edited}
        )

    def review(self, present: Callable[[], str]) -> Review:
        """Give the review in force. `present` gives the digest of what a reviewer would see now."""
        last = self.in_force.get("review")
        if not last or not last.review or last.review == "unreviewed":
            return Review()
        stands = last.seen == present() if last.seen else self._unchanged_since(last)
        return Review(
            decision=last.review if stands or last.review == "void" else "unreviewed",
            given=last.review,
            outdated=not stands,
            **last.model_dump(include={"by", "at", "comment"}),
        )

    def _unchanged_since(self, review: Change) -> bool:
        """Tell whether a review that has no digest still stands.

        If it was made on the unit, its reviewer saw only the unit's markers.
        """
        place = self.changes.index(review)
        then = Journal(tuple(c for c in self.changes[:place] if c.copied or not review.copied))
        remade = any(change.kind == "analysed" for change in self.changes[place:])
        return then.markers == self.markers and not remade

    def overruled(self) -> dict[str, Change]:
        """Give the copied changes that lost to one made here, until someone decides again."""
        overruled: dict[str, Change] = {}
        ours: dict[str, Any] = {}
        for change in self.changes:
            for thing, value in change.new_values.items():
                overruled.pop(thing, None)
                if not change.copied:
                    ours[thing] = value
                elif ours.get(thing, value) != value and change.review in (None, "flagged", "void"):
                    overruled[thing] = change
        return overruled

    def unseen(self, offered: Iterable[Change]) -> list[Change]:
        """Pick those of another copy's changes that are new here, and mark them as copied."""
        known = {change.id for change in self.changes}
        return [c.model_copy(update={"copied": True}) for c in offered if c.id not in known]

    def readers(self) -> list[str]:
        """Name the independent readers, each once, whatever letter case they typed."""
        own = (c.by for c in self.changes if c.kind.startswith(OWN) and c.by)
        return sorted({name.casefold(): name for name in own}.values())

    def of_reader(self, name: str) -> "Journal":
        """Give the journal with one reader's own markers and review, and nobody else's."""
        return Journal(
            tuple(
                c.model_copy(update={"kind": c.kind.removeprefix(OWN)})
                for c in self.changes
                if c.kind in ("details", "started")
                or (c.kind.startswith(OWN) and (c.by or "").casefold() == name.casefold())
            )
        )


def read(folder: Path) -> Journal:
    """Read a folder's journal, with any changes that are still outside it."""
    while True:
        data, shown = _read(folder / JOURNAL), markers_file(folder)
        stored = Journal(parse(data, folder / JOURNAL))
        # A writer puts the next markers.json beside the old one before it adds its line.
        ours = shown == stored.markers.get(QRS) or next_markers(folder, shown).exists()
        if ours or (data, shown) == (_read(folder / JOURNAL), markers_file(folder)):
            break
    changes, names = list(stored.changes), list[str]()
    with suppress(FileNotFoundError, NotADirectoryError):
        for name in sorted(filter(_CONFLICTED_COPY.fullmatch, os.listdir(folder))):  # noqa: PTH208
            if new := Journal(tuple(changes)).unseen(parse(_read(folder / name), folder / name)):
                changes, names = changes + new, [*names, name]
    theirs = [c.markers for c in changes[len(stored.changes) :] if c.analysis == QRS]
    if not ours and shown not in theirs:
        written = shown and datetime.fromtimestamp((folder / MARKERS).stat().st_mtime, UTC)
        mark = f"{MARKERS}:{len(changes)}:{shown and (shown.onset_ms, shown.offset_ms)}"
        at = written or changes[-1].at
        changes.append(
            Change(
                kind="markers", id=mark, at=at, analysis=QRS, markers=shown, with_first_phase=True
            )
        )
    return Journal(tuple(changes), tuple(changes[len(stored.changes) :]), tuple(names))


def markers_file(folder: Path) -> Markers | None:
    try:
        return Markers.model_validate_json((folder / MARKERS).read_bytes().removeprefix(_BOM))
    except FileNotFoundError:
        return None
    except ValidationError:
        raise InputError(
            f"{folder / MARKERS} is damaged. Set the markers again, or delete the file."
        ) from None


def next_markers(folder: Path, replaced: Markers | None) -> Path:
    """Name the file that is to replace a `markers.json` which holds `replaced`.

    While it exists, that `markers.json` is only waiting to be replaced, and is no change.
    """
    return folder / f"{NEXT_MARKERS}{replaced and f'{replaced.onset_ms}_{replaced.offset_ms}'}"


def checked_details(edits: Mapping[str, Any]) -> Details:
    """Check edits of the subject's details. None, or empty text, clears a detail."""
    for key in edits.keys() - Details.model_fields.keys():
        raise InputError(refusal("A detail", key, tuple(Details.model_fields)))
    try:
        return Details(**{key: None if value == "" else value for key, value in edits.items()})
    except ValidationError as error:
        raise InputError(in_words(error)) from None


def whole_length(data: bytes) -> int:
    """Give a journal's length without any last line that a crash has cut short.

    Nobody was told that such a line was saved.
    """
    start = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
    with suppress(ValidationError):
        Change.model_validate_json(data[start:].removeprefix(_BOM))
        return len(data)
    return start


def parse(data: bytes, name: Path | str) -> tuple[Change, ...]:
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is over {MAX_BYTES // 10**6} MB, which no journal is.")
    return tuple(_changes(data[: whole_length(data)].removeprefix(_BOM).splitlines(), name))


def _read(path: Path) -> bytes:
    with suppress(FileNotFoundError), path.open("rb") as file:
        return file.read(min(MAX_BYTES, os.fstat(file.fileno()).st_size) + 1)
    return b""


def _changes(lines: Iterable[bytes], name: Path | str) -> Iterator[Change]:
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                yield Change.model_validate_json(line)
        except ValidationError:
            raise InputError(
                f"{name} is damaged at line {number}, so a review or an edit may be lost. "
                "Restore the file, or delete that line and check the study."
            ) from None
