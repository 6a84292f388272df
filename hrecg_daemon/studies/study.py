"""The recording in a study's folder: what is sealed there, and never changes (docs/studies.md).

A power cut may have left any of its files cut at any byte. It then still opens, with a warning.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.disk.files import sha256
from hrecg_daemon.disk.locks import is_locked
from hrecg_daemon.model.blocks import Origin, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.model.record import Record
from hrecg_daemon.studies import journal, raw
from hrecg_daemon.studies.event_log import CHANGES, EVENTS, Entry, Note, read_entries
from hrecg_daemon.studies.names import AVERAGE, BEATS, CHECKSUMS, RESULT
from hrecg_daemon.studies.provenance import Provenance

STUDY_FORMAT = 1
MANIFEST = "study.json"
INTERRUPTED = "interrupted"
SEALED = (MANIFEST, raw.HEADER, raw.DATA, EVENTS, BEATS, AVERAGE, RESULT)
"""The files that never change once a study is finished. The markers and the report may."""
_ENDING_WITHIN_BYTES = 8192
"""The entry that ends the event log is looked for in this many of its last bytes."""

Clock = Literal["set", "unsure", "corrected"]
"""How far the start can be trusted. A unit has no clock battery, and may start before it is set."""


class Manifest(Record):
    """What is known of a study at its first frame. The event log opens with a spare copy."""

    format: int = STUDY_FORMAT
    id: str
    sequence: int | None = None
    """The study's place among its unit's studies. It only goes forward, whatever the clock does."""
    started: datetime
    clock: Clock | None = None
    subject: str | None = None
    visit: str | None = None
    age: int | None = None
    sex: str | None = None
    operator: str | None = None
    unit: str = ""
    software_version: str
    stream: StreamInfo
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()
    """The warnings that the result carries from the source."""

    @property
    def origin(self) -> Origin | None:
        """Where the samples came from. An older study does not say, but a replay leaves marks."""
        replayed = self.stream.original_rate_hz or self.stream.prefiltering
        return self.stream.origin or (Origin.REPLAYED if replayed else None)


def is_study(folder: Path) -> bool:
    """Tell whether a folder is a study, even one that has lost some of its files."""

    def has_any(*names: str) -> bool:
        return any((folder / name).is_file() for name in names)

    return has_any(MANIFEST, EVENTS) and has_any(raw.HEADER, raw.DATA)


@dataclass(frozen=True)
class Study:
    """A study's recording. Read its result, and people's changes, through `ResultFolder`."""

    folder: Path

    @property
    def id(self) -> str:
        return self.folder.absolute().name

    @cached_property
    def manifest(self) -> Manifest:
        """The manifest in `study.json`, or if that is damaged, its copy in the event log."""
        for read in (self._stated_manifest, self._logged_manifest):
            with suppress(FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
                copy = read()
                if copy["format"] > STUDY_FORMAT:
                    raise InputError(
                        f"{self.folder} is a study of format {copy['format']}, from a later "
                        "release. Upgrade hrecg to open it."
                    )
                return Manifest.model_validate(copy)
        raise DamagedManifestError(
            f"{self.folder / MANIFEST} is missing or damaged, as is its copy in {EVENTS}. "
            "Restore either; `hrecg analyze` can still read the samples."
        )

    def _stated_manifest(self) -> Any:
        return json.loads((self.folder / MANIFEST).read_bytes())

    def _logged_manifest(self) -> Any:
        return next(read_entries(self.folder, ["start"]), {})["study"]

    @property
    def frames(self) -> int:
        return raw.frames_in(self.folder, self.manifest.stream)

    def provenance(self) -> Provenance:
        manifest = self.manifest
        known = ProcessingSettings.model_fields
        settings = {key: value for key, value in manifest.settings.items() if key in known}
        changes = list(read_entries(self.folder, CHANGES))
        stream = replace(manifest.stream, origin=manifest.origin)
        markers = {}
        with suppress(InputError):  # The samples do not depend on them.
            markers = journal.read(self.folder).markers
        return Provenance(stream, settings, changes, manifest.warnings, markers)

    def notes(self) -> tuple[Note, ...]:
        return tuple(Note(**entry) for entry in self._timed("note"))

    @property
    def phases(self) -> tuple[Phase, ...]:
        return tuple(Phase(entry["name"], entry["time_s"]) for entry in self._timed("phase"))

    def _timed(self, kind: str) -> Iterator[Entry]:
        """Give the log's entries of one kind, each with its `time_s` added."""
        rate_hz = self.manifest.stream.rate_hz
        return (e | {"time_s": e["index"] / rate_hz} for e in read_entries(self.folder, [kind]))

    def ending(self) -> Entry | None:
        """Read the log's entry that says why and where the recording ended, if it has one."""
        return next(read_entries(self.folder, ["end"], last_bytes=_ENDING_WITHIN_BYTES), None)

    @property
    def recovered(self) -> bool:
        """Whether its daemon died or failed, so that a later one had to finish it."""
        return (self.ending() or {}).get("reason") in (INTERRUPTED, "daemon failed")

    def checksums(self) -> dict[str, str] | None:
        """Give the checksums by file name; None if the study is unfinished or the list is cut."""
        with suppress(OSError, ValueError):
            lines = (self.folder / CHECKSUMS).read_text(encoding="ascii").splitlines()
            listed = {name: digest for digest, name in map(str.split, lines)}
            if listed.keys() >= set(SEALED):
                return listed
        return None

    def altered(self) -> list[str]:
        """The files that no longer match their checksums. This reads the whole study."""
        listed = self.checksums() or {}
        paths = {self.folder / Path(name).name: digest for name, digest in listed.items()}
        return [p.name for p, digest in paths.items() if not p.is_file() or sha256(p) != digest]

    def alteration_warning(self) -> str | None:
        """The warning for whatever is made from a study that fails its checksums."""
        if altered := self.altered():
            return (
                f"The study fails its checksums: {', '.join(altered)} changed after it was "
                "recorded, so these figures may be wrong. Restore it from another copy."
            )
        if (self.folder / CHECKSUMS).exists() and not self.checksums():
            return (
                f"The study's checksums, {CHECKSUMS}, are damaged, so nothing shows that "
                "it is as it was recorded. Restore it from another copy."
            )
        return None

    def is_recording(self) -> bool:
        """Tell whether a recorder holds its lock on the samples, which ends with its process."""
        return is_locked(self.folder / raw.DATA)


class DamagedManifestError(InputError):
    """Both copies of the manifest are lost, and only the samples' own header is left."""
