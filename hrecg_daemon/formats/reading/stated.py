"""The subject's age and sex, and the date, where a file states them. Names are never taken."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

_OLDEST = 130
_NO_DATE = date(1985, 1, 1)
"""What EDF, and programs that follow it, write for a date that is withheld."""
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
_SEXES |= {"o": "other", "other": "other"}
# A key begins its line or follows another's value, so that "gestational age" is not the age.
_KEY = r"(?:^|[<,;|\t]|\b(?:\d+|[mf]|male|female|patient) ) *"
_AGE = re.compile(rf"{_KEY}age>? *[:=] *(\d{{1,3}})(?:\.\d+)?(?! *(?:mo|w|d\b|day|[-\d.]))", re.I)
_SEX = re.compile(rf"{_KEY}(?:sex|gender)>? *[:=] *(\w+)", re.I)
_MIT_BIH = re.compile(r"(?:(\d{1,3})|\S+) ([MF]) .* x\d")
_DATE = re.compile(r"(?:(?:ECG |recording )?date|started) *[:=] *(\d{4}-\d\d-\d\d\S*)", re.I)
_PTB_DATE = re.compile(r"ECG date: *(\d\d?/\d\d?/\d{4})", re.I)


@dataclass(frozen=True)
class Stated:
    age: int | None = None
    sex: str | None = None
    recorded: str | None = None
    """In ISO 8601, with the time too, where there is one, by the file's own clock."""
    void: bool = False
    """It is the export of a study that was reviewed as void."""
    export_of: str | None = None
    """In an export of ours, the study's ID. An anonymized one has only its UID, which is here."""
    subject: str | None = None
    visit: str | None = None
    """This and `subject` are taken only from an export of ours."""


def stated(
    sex: str | None, recorded: date | None, *, age: int | None = None, born: date | None = None
) -> Stated:
    """Whatever cannot be true is left out."""
    if recorded and recorded.toordinal() == _NO_DATE.toordinal():
        recorded = None
    if age is None and born and recorded:
        age = recorded.year - born.year - ((recorded.month, recorded.day) < (born.month, born.day))
    age = age if age is not None and 0 <= age <= _OLDEST else None
    return Stated(age, _SEXES.get((sex or "").lower()), recorded.isoformat() if recorded else None)


def stated_in_comments(comments: Sequence[str], recorded: date | None = None) -> Stated:
    """From `age: 54`, `<sex>: M` and the like, or the first comment of an MIT-BIH header."""
    lines = [line[:1000] for line in comments]
    mit = _MIT_BIH.fullmatch(lines[0]) if lines else None
    age, sex = (
        next((found[1] for found in map(key.search, lines) if found), mit and mit[group])
        for group, key in enumerate((_AGE, _SEX), 1)
    )
    for line in lines:
        if found := _DATE.match(line):
            recorded = recorded or date_of(found[1][:19], "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d")
        elif found := _PTB_DATE.match(line):
            recorded = recorded or date_of(found[1], "%d/%m/%Y")
    return stated(sex, recorded, age=int(age) if age else None)


def date_of(text: str, *forms: str) -> date | None:
    """By the first of these `strptime` forms that fits. It has a time only if that form does."""
    for form in forms:
        with suppress(ValueError):
            found = datetime.strptime(text, form)
            return found if "%H" in form else found.date()
    return None
