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
    """One line of the journal. The attributes after `inherited` belong to one kind each."""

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
        """The value that the change gives to each field that it sets.

        A field is a detail's name, `markers of ANALYSIS`, `start` or `review`, as in messages.
        An independent reader's changes, and a new analysis, set none.
        """
        if self.kind == "details" and self.details:
            return self.details.model_dump(exclude_unset=True)
        if self.kind == "markers":
            return {f"markers of {self.analysis}": self.markers}
        if self.kind == "started":
            return {"start": self.started}
        return {"review": self.review} if self.kind == "review" else {}

    def line(self) -> bytes:
        """Encode the change for the journal: its ID and time, and whatever else was stated."""
        unset = type(self).model_fields.keys() - self.model_fields_set - {"id", "at"}
        stated = type(self)(**{k: v for k, v in self if k not in unset})
        return stated.model_dump_json(exclude_unset=True).encode() + b"\n"


class Review(Record):
    """A folder's last review, and whether it still applies."""

    decision: Decision = "unreviewed"
    """The decision that stands: `given`, or `unreviewed` once that is outdated.

    A void concerns the recording and not its figures, and so stands even then.
    """
    given: Decision = "unreviewed"
    """The decision that the reviewer made."""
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
        """The change that decides each field: the latest, but one made here outranks a copy's."""
        copied_first = sorted(self.changes, key=lambda change: not change.copied)
        return {field: change for change in copied_first for field in change.new_values}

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

    def details(self, original: Details) -> Details:
        """Give the details as they are now: the `original` ones, with the edits in force."""
        edited = self.in_force.keys() & Details.model_fields.keys()
        return original.model_copy(
            update={name: self.in_force[name].new_values[name] for name in edited}
        )

    def review(self, present_digest: Callable[[], str]) -> Review:
        """Give the review in force. `present_digest` gives what a reviewer would sign now."""
        last = self.in_force.get("review")
        if last is None or last.review is None or last.review == "unreviewed":
            return Review()
        stands = (last.seen == present_digest()) if last.seen else self._unchanged_since(last)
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
        known_to_reviewer = self.changes[:place]
        if review.copied:
            known_to_reviewer = tuple(change for change in known_to_reviewer if change.copied)
        analysed_again = any(change.kind == "analysed" for change in self.changes[place:])
        return Journal(known_to_reviewer).markers == self.markers and not analysed_again

    def overruled(self) -> dict[str, Change]:
        """Give, by field, each copied change that lost to a different one made here.

        It is listed until the field is set again. Of reviews, only a lost flag or void matters.
        """
        overruled: dict[str, Change] = {}
        ours: dict[str, Any] = {}
        for change in self.changes:
            for field, value in change.new_values.items():
                overruled.pop(field, None)
                if not change.copied:
                    ours[field] = value
                    continue
                differs = field in ours and ours[field] != value
                if differs and change.review not in ("accepted", "unreviewed"):
                    overruled[field] = change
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
        changes = []
        for change in self.changes:
            is_shared = change.kind in ("details", "started")
            is_by_reader = (change.by or "").casefold() == name.casefold()
            if is_shared or (is_by_reader and change.kind.startswith(OWN)):
                changes.append(change.model_copy(update={"kind": change.kind.removeprefix(OWN)}))
        return Journal(tuple(changes))


def read(folder: Path) -> Journal:
    """Read a folder's journal, with any changes that are still outside it."""
    while True:
        data = _read_bytes(folder / JOURNAL)
        markers = markers_file(folder)
        written = Journal(parse(data, folder / JOURNAL))
        # A writer puts the next markers.json beside the old one before it adds its line.
        markers_are_ours = (
            markers == written.markers.get(QRS) or next_markers(folder, markers).exists()
        )
        if markers_are_ours:
            break
        # The files disagree. Unless a writer came between the two reads, another program did it.
        if (data, markers) == (_read_bytes(folder / JOURNAL), markers_file(folder)):
            break
    unwritten, copy_names = _changes_in_conflicted_copies(folder, written)
    markers_of_copies = [change.markers for change in unwritten if change.analysis == QRS]
    if not markers_are_ours and markers not in markers_of_copies:
        unwritten.append(_change_of_markers_file(folder, markers, [*written.changes, *unwritten]))
    return Journal((*written.changes, *unwritten), tuple(unwritten), tuple(copy_names))


def _changes_in_conflicted_copies(folder: Path, written: Journal) -> tuple[list[Change], list[str]]:
    """Give the changes that only conflicted copies of the journal have, and those copies' names."""
    changes: list[Change] = []
    names = []
    with suppress(FileNotFoundError, NotADirectoryError):
        for name in sorted(filter(_CONFLICTED_COPY.fullmatch, os.listdir(folder))):  # noqa: PTH208
            so_far = Journal((*written.changes, *changes))
            if new := so_far.unseen(parse(_read_bytes(folder / name), folder / name)):
                changes += new
                names.append(name)
    return changes, names


def _change_of_markers_file(folder: Path, markers: Markers | None, earlier: list[Change]) -> Change:
    """Make the change for a `markers.json` that another program wrote, or (with None) deleted.

    Its ID is not random, because every reader must come to the same digest of the folder.
    """
    if markers:
        end_points = (markers.onset_ms, markers.offset_ms)
        at = datetime.fromtimestamp((folder / MARKERS).stat().st_mtime, UTC)
    else:
        end_points = None
        at = earlier[-1].at  # A deleted file leaves no time.
    return Change(
        kind="markers",
        id=f"{MARKERS}:{len(earlier)}:{end_points}",
        at=at,
        analysis=QRS,
        markers=markers,
        with_first_phase=True,
    )


def markers_file(folder: Path) -> Markers | None:
    """Read the folder's `markers.json`, or give None if it has none."""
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
    end_points = f"{replaced.onset_ms}_{replaced.offset_ms}" if replaced else "None"
    return folder / (NEXT_MARKERS + end_points)


def checked_details(edits: Mapping[str, Any]) -> Details:
    """Check edits of the subject's details. None, or empty text, clears a detail."""
    if unknown := edits.keys() - Details.model_fields.keys():
        raise InputError(refusal("A detail", unknown.pop(), tuple(Details.model_fields)))
    try:
        return Details(**{key: None if value == "" else value for key, value in edits.items()})
    except ValidationError as error:
        raise InputError(in_words(error)) from None


def whole_length(data: bytes) -> int:
    """Give a journal's length without any last line that a crash has cut short.

    Nobody was told that such a line was saved.
    """
    last_line_start = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
    with suppress(ValidationError):
        Change.model_validate_json(data[last_line_start:].removeprefix(_BOM))
        return len(data)
    return last_line_start


def parse(data: bytes, name: Path | str) -> tuple[Change, ...]:
    """Read the changes in a journal's bytes. `name` is what an error calls that journal."""
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is over {MAX_BYTES // 10**6} MB, which no journal is.")
    lines = data[: whole_length(data)].removeprefix(_BOM).splitlines()
    return tuple(_parse_lines(lines, name))


def _read_bytes(path: Path) -> bytes:
    """Read a journal, which is empty if absent. A huge one is cut just past the limit."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        return file.read(min(MAX_BYTES, os.fstat(file.fileno()).st_size) + 1)
    return b""


def _parse_lines(lines: Iterable[bytes], name: Path | str) -> Iterator[Change]:
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                yield Change.model_validate_json(line)
        except ValidationError:
            raise InputError(
                f"{name} is damaged at line {number}, so a review or an edit may be lost. "
                "Restore the file, or delete that line and check the study."
            ) from None
