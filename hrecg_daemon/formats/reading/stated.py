"""The subject's age and sex, and the date, where a file states them. Names are never taken."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

_OLDEST = 115
"""An age over this comes from a dummy far more often than from a person."""
_NO_DATES = (date(1985, 1, 1), date(1970, 1, 1))
"""What EDF writes for a date that is withheld, and where a clock that was never set begins."""
_FIRST_YEAR = 1901
"""Databases and anonymizers write 1900, or a year long before it, for a date that is unknown."""
_CLOCK_SLACK = timedelta(days=366)
"""A date may be this far ahead of our own clock, which may itself be wrong."""
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
_SEXES |= {"o": "other", "other": "other"}
# A key begins its line or follows another's value, so that "gestational age" is not the age.
_KEY = r"(?:^|[<,;|\t]|\b(?:\d+|[mf]|male|female|patient) ) *"
# An age is in years only if it says so, or if nothing follows that could be another unit.
_SAYS_YEARS = r" *\(?(?:y|yrs?|years?|yo)\b"
_NO_UNIT = r" *(?:\.?$|[,;|\t<]|(?:f|female|male)\b)| +(?:sex|gender|\w{3,}) *[:=]"
_AGE = re.compile(rf"{_KEY}age>? *[:=] *(\d{{1,3}})(?:[.,]\d+)?+(?:{_SAYS_YEARS}|{_NO_UNIT})", re.I)
_SEX = re.compile(rf"{_KEY}(?:sex|gender)>? *[:=] *(\w+)", re.I)
_MIT_BIH = re.compile(r"(?:(\d{1,3})|\S+) ([MF]) .* x\d")
_DATE = re.compile(r"(?:(?:ECG |recording )?date|started) *[:=] *(\d{4}-\d\d-\d\d\S*)", re.I)
_PTB_DATE = re.compile(r"ECG date: *(\d\d?/\d\d?/\d{4})", re.I)


@dataclass(frozen=True)
class Stated:
    age: int | None = None
    sex: str | None = None
    recorded: str | None = None
    """The date in ISO 8601, with the time too where there is one, by the file's own clock."""
    void: bool = False
    """Whether the file is the export of a study that was reviewed as void."""
    export_of: str | None = None
    """In an export of ours, the study's ID. An anonymized one has only its UID, which is here."""
    subject: str | None = None
    visit: str | None = None
    """The visit's name. Like `subject`, it is taken only from an export of ours."""


def stated(
    sex: str | None, recorded: date | None, *, age: int | None = None, born: date | None = None
) -> Stated:
    """Keep only what is plausible. An `age` that is given is used before the day of birth."""
    if recorded and (recorded.year < _FIRST_YEAR or _day(recorded) in _NO_DATES):
        recorded = None
    if age is None and born and recorded and not _is_dummy_birth(born, recorded):
        age = recorded.year - born.year - ((recorded.month, recorded.day) < (born.month, born.day))
    if age is not None and not 0 <= age <= _OLDEST:
        age = None
    if recorded and is_future(recorded):  # An anonymizer that shifts dates keeps the age true.
        recorded = None
    return Stated(age, _SEXES.get((sex or "").lower()), recorded.isoformat() if recorded else None)


def is_future(day: date) -> bool:
    return _day(day) > date.today() + _CLOCK_SLACK


def _is_dummy_birth(born: date, recorded: date) -> bool:
    """Whether it stands for "unknown": the start of a calendar, or the day of the recording."""
    at_a_turn_of_year = (born.month, born.day) in ((1, 1), (12, 30), (12, 31))
    return (born.year <= _FIRST_YEAR and at_a_turn_of_year) or _day(born) == _day(recorded)


def _day(moment: date) -> date:
    return date(moment.year, moment.month, moment.day)


def stated_in_comments(comments: Sequence[str], recorded: date | None = None) -> Stated:
    """Read the subject's details and the date from a header's comments.

    They may be like `age: 54` and `<sex>: M`, or the first comment of an MIT-BIH header.
    """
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
    # Forms write an age of 0 where none was entered.
    return stated(sex, recorded, age=int(age or 0) or None)


def stated_by_us(facts: Sequence[str]) -> Stated:
    """Read the `Age: `, `Sex: ` and `Started: ` of our own export, whose age is never a dummy."""
    ages = (re.fullmatch(r"Age: (\d\d?|1[0-2]\d|130)", fact) for fact in facts)
    return replace(stated_in_comments(facts), age=next((int(age[1]) for age in ages if age), None))


def date_of(text: str, *forms: str) -> date | None:
    """Read a date by the first `strptime` form that fits. It has a time only if that form does."""
    for form in forms:
        with suppress(ValueError):
            found = datetime.strptime(text, form)
            return found if "%H" in form else found.date()
    return None
