"""Which study an export is of, so that it never replaces another's."""

import re
from dataclasses import dataclass
from pathlib import Path

from hrecg_daemon.disk.files import sha256
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.ownership import check_file, digest
from hrecg_daemon.studies.study import Study

_HEAD_BYTES = 1 << 22
"""Every format has said whose it is by here."""


@dataclass(frozen=True)
class Identity:
    uid: str
    """A UID in DICOM's form.

    All of a study's exports share one, and its anonymized ones another.
    """
    _study: str
    _known: tuple[str, ...]

    def claim(self, *paths: Path, witness: Path | None = None) -> None:
        """Refuse to replace a file unless it, or `witness`, shows that it is this study's."""
        for path in paths:
            check_file(path, f"study {self._study}", lambda path: self._owns(witness or path))

    def _owns(self, path: Path) -> bool:
        # An export from before there was a UID names its study, unless it was anonymized.
        marks = "|".join(map(re.escape, [*self._known, f"Study: {self._study}"]))
        with path.open("rb") as file:
            return bool(re.search(rf"(?:{marks})(?![\w-])".encode(), file.read(_HEAD_BYTES)))


def identity_of(study: Study, *, anonymize: bool) -> Identity:
    """Give the identity that an export of this study carries.

    The anonymous UID comes from the samples alone: a digest of a date could be undone.
    """
    manifest = study.manifest
    named = _uid(f"{manifest.id} {manifest.started.isoformat()} {manifest.unit}")
    anonymous = _uid(sha256(study.folder / raw.DATA))
    return Identity(anonymous if anonymize else named, manifest.id, (named, anonymous))


def _uid(text: str) -> str:
    return f"2.25.{int(digest(text), 16)}"
