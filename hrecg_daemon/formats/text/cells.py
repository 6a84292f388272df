"""Splits lines into cells, and reads numbers and times of day from them."""

import csv
import math
import re
from collections.abc import Iterable
from contextlib import suppress

SPACES = " "
"""As a delimiter: any run of white space."""
_MISSING = re.compile(r"|[+-]?(?:nan|inf)|n/?a|null|none|missing|-+|–|\?|\.|#[a-z/0]+[!?]?", re.I)
_COMMENT = re.compile(r"""[\s"]*(?:#(?!N/?[AV]|VALUE!|NUM!|DIV/0!)|%|//)+""")
DAY_S = 86_400
_CLOCK = re.compile(
    r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?::(\d{3})\b)?"
    r"(?:\s?([AaPp])\.?[Mm]\b\.?)? ?"
    r"(?:(?:UTC|GMT)? ?([-+−]\d\d?):?(\d\d)?(?![\d/.-])(?: ?[A-Z]{3,4}|\[[\w/]+])?"
    r"|([A-Z]{1,2}DT|[CEW]EST|MESZ|BST)|[A-Z]{2}ST)?"
)
"""Hours, minutes, seconds, ms, the half of the day; then a UTC offset, or a summer time's name."""
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")  # noqa: RUF001
_ONLY_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_OTHER = {".": ",", ",": "."}
_THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{other}\d{{3}})+(?:\{mark}\d*)?")
    for mark, other in _OTHER.items()
}


def split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if delimiter == SPACES else line
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip().strip("'") for cell in cells]
    cells = re.split(r"[ \t]+", line.strip()) if delimiter == SPACES else line.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def uncommented(line: str) -> str:
    return line.replace(mark[0].strip('" \t'), "", 1) if (mark := _COMMENT.match(line)) else line


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    for mark in _OTHER:
        with suppress(ValueError):
            return math.isfinite(number(cell, mark))
    return False


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell)) and not re.search(r"[^\W\d]{4}", _CLOCK.sub("0", cell, 1))


def number(cell: str, decimal_mark: str) -> float:
    """Read a cell as a number. A missing value is NaN, and anything else raises a ValueError."""
    if _OTHER[decimal_mark] not in cell:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            if is_missing(cell):
                return math.nan
    cell = _SPACED_THOUSANDS.sub("", cell.replace("−", "-"))
    if _THOUSANDS[decimal_mark].fullmatch(cell):
        cell = cell.replace(_OTHER[decimal_mark], "")
    if _OTHER[decimal_mark] in cell and not is_missing(cell):
        raise ValueError(cell)
    return math.nan if is_missing(cell) else float(cell.replace(",", "."))


def clock_s(cell: str) -> float:
    """Seconds from `m:ss.sss` or `h:mm:ss.sss`, less any UTC offset. A date is passed over."""
    if not (match := _CLOCK.search(cell)):
        return number(cell.strip().replace(",", "."), ".")  # The first minute may be bare seconds.
    hours, minutes, seconds, ms, half, ahead_h, ahead_min, summer = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half in "Pp") if half else int(hours or 0)
    time_s = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".")) + int(ms or 0) / 1e3
    if ahead_h:
        ahead_s = 3600 * int(ahead_h[1:]) + 60 * int(ahead_min or 0)
        return (time_s - (ahead_s if ahead_h[0] == "+" else -ahead_s)) % DAY_S
    return (time_s - 3600) % DAY_S if summer else time_s


class DecimalMark:
    """Works out from the numbers themselves whether `1,234` is about one or about a thousand."""

    def __init__(self) -> None:
        self.mark: str | None = None
        self._saw_hundreds = False

    def learn(self, cells: Iterable[str]) -> None:
        """Settle the decimal mark from these cells.

        One number such as `0,5` or `1.234,5` is enough. If every mark could part thousands, it does
        so when there are also plain whole numbers in the hundreds, which a program that writes
        three decimals would not have left.
        """
        doubtful = None
        for cell in () if self.mark else filter(is_number, cells):
            if match := _ONLY_THOUSANDS.fullmatch(cell):
                doubtful = match[1]
                self._saw_hundreds |= bool(match[2])
            elif marks := re.findall("[.,]", cell):
                self.mark = marks[-1]
                return
            else:
                self._saw_hundreds |= len(cell.lstrip("+-−")) == 3
        if doubtful:
            self.mark = _OTHER[doubtful] if self._saw_hundreds else doubtful
