"""Settings of studies and their recording."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationError, field_validator

from hrecg_daemon.model.record import Record
from hrecg_daemon.settings.section import Section

MAX_SUBJECT_LENGTH = 64
"""The most characters in a subject's ID, as in a DICOM patient ID."""
_SPACES = re.compile(r"[\t\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_UNSEEN = re.compile(r"[\xad\u200b\u200e\u200f\u2060\ufeff]")
_FIELD_NAMES = {"subject": "subject ID", "by": "name", "text": "note"}


def spaced(text: str) -> str:
    """Make every kind of space a plain one, and drop the invisible characters of pasted text."""
    return _SPACES.sub(" ", _UNSEEN.sub("", text)).strip()


def _as_line(value: object) -> object:
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str):
        return value
    if len(line := spaced(value)) > MAX_SUBJECT_LENGTH or not line.isprintable():
        raise ValueError(f"it must be one line of at most {MAX_SUBJECT_LENGTH} characters")
    return line


def in_words(error: ValidationError) -> str:
    """The first mistake, for someone who has filled in a form."""
    first = error.errors()[0]
    key = str(first["loc"][0])[:40]
    need = re.sub(r"^(Value error, it must|\w+ should)", "must", first["msg"]).replace("'", "")
    return f"The {_FIELD_NAMES.get(key, key)} {need}."


def _sex_in_full(value: object) -> object:
    word = value.lower() if isinstance(value, str) else value
    return next((sex for sex in ("female", "male", "other") if word in (sex, sex[0])), value)


Name = Annotated[str, BeforeValidator(_as_line)]
Sex = Annotated[Literal["female", "male", "other"], BeforeValidator(_sex_in_full)]


class Details(Record):
    """Whose study it is. Each may be given at the start, and corrected afterwards."""

    subject: Name | None = None
    visit: Name | None = None
    age: Annotated[int, Field(ge=0, le=130)] | None = None
    """In years, at the time of the study."""
    sex: Sex | None = None
    operator: Name | None = None
    """Who made the recording."""

    @field_validator("subject", "visit", "operator")
    @classmethod
    def _none_if_empty(cls, text: str | None) -> str | None:
        return text or None


class StudySettings(Section):
    """Studies."""

    autostart: bool = True
    """`hrecg run` begins a study at its first frame."""
    data_dir: Path = Path("~/hrecg-studies")
    """The folder that holds a folder for each study."""
    subject: Name | None = None
    """Subject ID of the study that `hrecg run` begins by itself."""
    max_minutes: float = Field(default=15, gt=0, le=24 * 60)
    """A study that nobody stops ends at this length."""
    warn_free_mb: float = Field(default=500, ge=0)
    """Warn when the disk has less room than this."""
    reserve_mb: float = Field(default=20, ge=0)
    """Recording stops with this much room left, which is kept for the result and the report."""


class StudySections(Section):
    study: StudySettings = StudySettings()
