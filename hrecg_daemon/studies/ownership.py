"""Whose output a folder or a report is, so that it is never replaced with another's."""

import re
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from pydantic import AwareDatetime, Field, ValidationError

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies.event_log import Note
from hrecg_daemon.studies.names import JOURNAL, RESULT, SOURCE
from hrecg_daemon.studies.study import Clock, is_study

STAMP_WITHIN_BYTES = 512
"""A report's stamp lies within this many bytes of its end."""
_STAMP = re.compile(rb"^%hrecg report of (\w+) as (\w+)$", re.MULTILINE)


class Stamp(NamedTuple):
    """The digests in a report that tell whose it is, and whether it is up to date."""

    source_digest: str
    report_digest: str


class Source(Record):
    """`source.json`: the study or recording that a result outside a study was made from."""

    format: int = 1
    identity: str
    """A study's ID, or a digest of a recording's content. It outlasts a move or a new name."""
    export_of: str | None = None
    """If the recording is an export of ours, the study's ID, or the UID of an anonymized one."""
    name: str
    details: Details = Details()
    started: AwareDatetime | None = None
    clock: Clock | None = None
    path: str | None = None
    """The recording's absolute path when it was analysed."""

    # The options that the recording was opened with.
    profile: str | None = None
    leads: tuple[str, ...] | None = None
    rate_hz: float | None = None
    unit: str | None = None
    """The signal's unit, such as mV."""

    paper: str | None = None
    """The report's paper size, so that it is drawn again on the same."""
    spectra: bool = False
    """The report has its page of spectra."""
    report_details: bool = False
    """The report has its page of details."""
    from_s: float | None = None
    to_s: float | None = None
    whole: bool | None = None
    phases: tuple[tuple[str, float], ...] = ()
    """Each phase's name and start."""
    phase_ends_s: dict[str, float] = Field(default_factory=dict)
    """The ends of those phases that have one, by name."""
    recorded: str | None = None
    """The date that a file states, in ISO 8601 with no zone."""
    parent: str | None = None
    """The folder of the study or result that it inherits from. Absolute, as it was then."""
    ancestors: tuple[str, ...] = ()
    """The parent's own parent, and so on."""
    written_to: str | None = None
    """Where the result was written, if it has a parent.

    This shows the way if both have been moved.
    """
    known_changes: tuple[str, ...] = ()
    """The IDs of the changes that had reached its parent by then."""
    notes: tuple[Note, ...] = ()
    recovered: bool = False
    """Whether the study was finished after a crash. This and `notes` come from the study's log."""

    def named_phases(self) -> list[Phase]:
        return [Phase(name, start_s, self.phase_ends_s.get(name)) for name, start_s in self.phases]

    @property
    def key(self) -> str:
        """The recording's `identity` with the stretch, since each stretch is its own result."""
        return self.identity + self._stretch

    @property
    def recording(self) -> str:
        """Like `identity`, but the same for a study and for its exports."""
        return self.export_of or self.identity

    @property
    def recording_key(self) -> str:
        """Like `key`, but the same for a study and for its exports."""
        return self.recording + self._stretch

    @property
    def lineage(self) -> tuple[str, ...]:
        """The folders that it descends from, nearest first."""
        return (self.parent, *self.ancestors) if self.parent else ()

    @property
    def _stretch(self) -> str:
        if self.from_s or self.to_s is not None:
            return f"@{self.from_s or 0.0}-{self.to_s}"
        return ""


def read_source(folder: Path) -> Source | None:
    """Read `source.json`. A study has none, and nor has a result of the first release."""
    try:
        return Source.model_validate_json((folder / SOURCE).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValidationError:
        raise InputError(f"{folder / SOURCE} is damaged. Restore it, or delete it.") from None


def check_not_sealed(out: Path) -> None:
    """Refuse a study's folder, or a file, as the place for a result."""
    if out.is_file() or is_study(out):
        what = "a file" if out.is_file() else "a study, whose result must not be overwritten"
        raise InputError(f"--out {out} is {what}. Name another folder.")


def check_folder(out: Path, source: Source, is_same: Callable[[], bool]) -> None:
    """Refuse `out` unless it holds no result, or one of this source.

    `is_same` is asked about a result that does not name its source.
    """
    check_not_sealed(out)
    holder = read_source(out)
    if not any((out / name).exists() for name in (RESULT, JOURNAL)):
        return
    if holder is None:
        if is_same():
            return
        whose = "an unnamed recording,"
    elif holder.key == source.key:
        return
    elif holder.identity == source.identity:
        whose = "another stretch of this recording,"
    else:
        whose = f"another recording, {holder.name},"
    raise InputError(
        f"{out} holds the result of {whose} which that of {source.path or source.name} would "
        "overwrite. Give another --out, or delete that folder if you no longer need it."
    )


def check_file(path: Path, name: str, is_ours: Callable[[Path], bool]) -> None:
    """Refuse to replace a file, unless `is_ours` can tell that it was made from `name`."""
    if not path.is_file() or not path.stat().st_size:
        return
    with suppress(InputError, OSError, ValueError):
        if is_ours(path):
            return
    raise InputError(
        f"{path} is already there, and is not known to come from {name}, so nothing was written. "
        "Give another name, or delete that file if you no longer need it."
    )


def digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()[:32]


def stamped(pdf: bytes, source_key: str, report_digest: str) -> bytes:
    """Add a comment to a PDF that says whose report it is, and of which state.

    No object is moved, so the PDF's table of offsets stays right.
    """
    body, keyword, end = pdf.rpartition(b"startxref")
    comment = f"%hrecg report of {digest(source_key)} as {report_digest}\n"
    return body + comment.encode() + keyword + end


def stamp_of(path: Path) -> Stamp | None:
    """Read what a report was `stamped` with. Give None for any other file, or a missing one."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - STAMP_WITHIN_BYTES))
        if match := _STAMP.search(file.read()):
            return Stamp(match[1].decode(), match[2].decode())
    return None
