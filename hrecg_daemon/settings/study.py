"""Settings of studies and their recording."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from hrecg_daemon.settings.section import Section

MAX_SUBJECT_LENGTH = 64
"""That of a DICOM patient ID."""


def check_subject(text: str) -> str:
    """`text`, if it will do as a subject ID."""
    if len(text) > MAX_SUBJECT_LENGTH or not text.isprintable():
        raise ValueError(f"a subject ID is one line of at most {MAX_SUBJECT_LENGTH} characters")
    return text


def _digits_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Subject = Annotated[str, BeforeValidator(_digits_as_text), AfterValidator(check_subject)]


class StudySettings(Section):
    """Studies."""

    autostart: bool = True
    """`hrecg run` begins a study at its first frame."""
    data_dir: Path = Path("~/hrecg-studies")
    """The folder that holds a folder for each study."""
    subject: Subject | None = None
    """Subject ID of the study that `hrecg run` begins by itself."""
    max_minutes: float = Field(default=15, gt=0, le=24 * 60)
    """A study that nobody stops ends at this length."""
    warn_free_mb: float = Field(default=500, ge=0)
    """Warn when the disk has less room than this."""
    reserve_mb: float = Field(default=20, ge=0)
    """Recording stops with this much room left, which is kept for the result and the report."""


class StudySections(Section):
    study: StudySettings = StudySettings()
