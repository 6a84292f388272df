"""Guesses the layout of a table that no instrument's dialect describes."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

from hrecg_daemon.formats.reading.filters import stated_in
from hrecg_daemon.formats.reading.labels import is_ecg, lead_of
from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.reading.units import microvolts, seconds
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import BLANK
from hrecg_daemon.formats.text.shape import DELIMITERS, Shape, find_shape, first_row

_LARGEST_STEP_UV = 50
_MAX_NAME = 100
_BRACKETED = re.compile(r"(.*[^\s_/]|)[\s_/]*[(\[{<]\s*(?:in )?([^()\[\]]*?)\s*[)\]}>]\s*(.*)")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]+(?:in|en)[\s_]+|[\s_/,.:-]+)([^\s_/,.:-]+)")
_JOINED = re.compile(r"(.+?)([uµμm]V|ms)")
_RATE = re.compile(
    r"(?:sampl\w*[\s_-]*(?:rate|freq\w*)|\bfs\b|\bsfreq|abtast\w+|échantillonnage|muestreo)"
    r"""[\s_(\[]*(k?hz)?[\s)\]"':=,;]*(\d{1,2}[ ,.]000\b(?!\s*k)|\d+(?:[.,]\d+)?)\s*(k?)""",
    re.I,
)
_UNIT = re.compile(
    r"""\b(?:units?|einheit|unités?)["'\s]*[:=,;\t]["'\s]*((?:\d+(?:[.,]\d+)? ?)?[^\s,;"']+)""",
    re.I,
)
_TITLE = re.compile(r"[^:,;|\t]+:\s[^,;|\t]*[,;|\t\s]*")
"""A line such as `Resolution: 1 uV`, which is no row of names or units however it is parted."""
_OPTIONAL = re.compile(r"|.*(?:note|comment|remark|event|mark|annot|label|beat).*", re.I)
"""The name of a last column that most rows may lack."""


def guess_layout(lines: Sequence[str]) -> Layout:
    """Guess a table's layout from the file's first lines."""
    shape = find_shape(lines)
    preamble = lines[: first_row(lines, shape)]
    names, units = _header(preamble, shape)
    text = "\n".join(preamble)
    stated = next(filter(microvolts, _UNIT.findall(text)), None)
    filters = stated_in("\n".join(line for line in preamble if not _holds(line, names)))
    columns = []
    for position, kind in enumerate(shape.kinds):
        label, unit = _label_and_unit(names[position]) if position < len(names) else ("", None)
        unit = (units[position] if position < len(units) else None) or unit
        if kind == "text" and (lead_of(label) or microvolts(unit) or seconds(unit)):
            raise FormatError(
                f"column {label} holds {max(row[position] for row in shape.rows)[:30]!r} and the "
                "like, where plain numbers are needed. A unit belongs in the column's name."
            )
        if kind in ("number", "clock") or (kind == "empty" and is_ecg(label)):
            counts = shape.counting[position]
            unit = _unless_range(unit or (None if position < shape.rising or counts else stated))
            own = stated_in(names[position]) if position < len(names) else ()
            columns.append(
                Column(position, label, unit, kind == "clock", counts, filters=filters + own)
            )
    width = len(shape.kinds)
    return Layout(
        shape.delimiter,
        columns,
        width,
        [Stretch(len(preamble) + 1)],
        rates_hz=stated_rates_hz(text),
        preamble=preamble,
        spare_cells=max(len(names) - width, 0),
        blank_is_lost=width == 1 and sum(not x.strip(BLANK) for x in lines) < len(lines) / 4,
    )


def stated_rates_hz(text: str) -> list[float]:
    return list(dict.fromkeys(filter(None, map(_rate_hz, _RATE.finditer(text)))))


def _holds(line: str, names: Sequence[str]) -> bool:
    return bool(names) and all(name in line for name in names)


def _unless_range(unit: str | None) -> str | None:
    """Give the unit, or None if it is really an input range.

    `2.5 uV` is the size of a count, but no ECG is counted in steps of `5 mV`: that is a range. A
    range does not even prove the unit, for the values may be counts that span it.
    """
    scaled = re.match(r"\s*(?!1(?:[.,]0*)? ?[^\d.,])\d", unit or "")
    return None if scaled and (microvolts(unit) or 0) > _LARGEST_STEP_UV else unit


def _header(preamble: Sequence[str], shape: Shape) -> tuple[list[str], list[str]]:
    """The row of names and the row of units; either may be empty.

    Any line above the samples may be a title, a setting or a comment, so each is tried, from the
    nearest up, and is a candidate if it parts into a cell for each column. The nearest row of
    units is taken. Of the others, the row that names the most signals gives the names, and a
    comment is taken only if it names one and no plain line will do.
    """
    names: list[str] = []
    units: list[str] = []
    best = (False, -1)
    for line in reversed([line for line in preamble if line.strip(BLANK)][-50:]):
        plain = not cells.is_comment(line)
        text = cells.uncommented(line)
        ways = (
            () if _TITLE.fullmatch(text) else _splittings(text, shape.delimiter, len(shape.kinds))
        )
        if not (row := next(filter(None, (_fitted(way, shape) for way in ways)), None)):
            continue
        if _is_unit_row(row):
            units = units or ([] if _is_setting(row) else [cell.strip("()[] ") for cell in row])
        elif (score := (plain, sum(map(_is_signal, row)))) > best and (plain or score[1]):
            names, best = row, score
    if not names:
        _refuse_misfit(preamble, len(shape.kinds))
    return names, units


def _fitted(row: list[str], shape: Shape) -> list[str] | None:
    """The row with a cell for each column, or None: a name is never moved to make it fit.

    There are two exceptions, in which the rows themselves show what is meant. A first column of
    row numbers or times may go unnamed, as R leaves it. And last columns for remarks may be named
    though most rows stop short of them.
    """
    kinds = shape.kinds
    if len(row) == len(kinds) - 1 and shape.rising > (0 if any(map(_is_signal, row[:1])) else 1):
        row = ["", *row]
    needed = max(position for position, kind in enumerate(kinds) if kind == "number") + 1
    enough = len(row) >= needed and sum(map(bool, row)) >= max(kinds.count("number") - 1, 1)
    keyed = row[0].endswith("=") and len(row) > shape.filled
    return (
        row if enough and not keyed and all(map(_OPTIONAL.fullmatch, row[len(kinds) :])) else None
    )


def _is_setting(row: Sequence[str]) -> bool:
    """Tell whether a row states a setting, as `Range, 20 uV, 20 uV` does.

    Sizes under a word that is no unit are not the values' scale.
    """
    sized = any(microvolts(cell) and re.match(r"[(\[ ]*\d", cell) for cell in row)
    key = row[0].strip("()[] ")
    return sized and not (microvolts(key) or seconds(key) or re.match(r"$|unit|\d|h+:", key, re.I))


def _splittings(line: str, delimiter: str, width: int) -> Iterator[list[str]]:
    """The ways to part a line of names, the likeliest first.

    The rows' own delimiter comes first, but a person who typed the names may have used another.
    Where it is spaces, a name may hold one too, so wide gaps are tried, and then phrases such as
    `ECG X (uV)`, before single spaces. Such a guess counts only if it gives a name to each column.
    """
    if delimiter != cells.SPACES:
        yield cells.split(line, delimiter)
    phrases = re.findall(r"(?:(?:ecg|ekg|lead|elapsed) )?\S+(?: [(\[]\S*[)\]])?", line, re.I)
    others = [cells.split(line, other) for other in DELIMITERS]
    for row in (*others[:-1], re.split(r"\s{2,}", line.strip()), phrases, others[-1]):
        if len(row) == width:
            yield [cell.strip("\"'") for cell in row]
    if delimiter == cells.SPACES and len(quoted := re.findall(r'"([^"]*)"', line)) == width - 1:
        yield quoted


def _refuse_misfit(preamble: Sequence[str], width: int) -> None:
    """Refuse a file in which a line names signals, but not one for each column."""
    filled = [pair for pair in enumerate(preamble, 1) if pair[1].strip(BLANK)]
    for (number, line), delimiter in product(filled, DELIMITERS[:-1]):
        row = cells.split(line, delimiter)
        labels = [_label_and_unit(name)[0] for name in row]
        leads = sum(map(bool, map(lead_of, labels)))
        # Just above the samples, one is enough, unless the line is a sentence.
        last = number == filled[-1][0] and len(row) > 1 and max(len(x.split()) for x in labels) < 3
        misfit = leads > 1 or (last and any(map(_is_signal, row)) and not _is_unit_row(row))
        if misfit and not cells.is_comment(line):
            raise FormatError(
                f"line {number} names {len(row)} columns, but the rows have {width} cells. If the "
                "numbers hold commas, save the file with semicolons or tabs between them."
            )


def _is_signal(name: str) -> bool:
    label, unit = _label_and_unit(name)
    return is_ecg(label) or bool(microvolts(unit))


def _is_unit_row(row: Sequence[str]) -> bool:
    """Tell whether a row gives the columns' units.

    Such a row has one that can be nothing else, or mostly units, and names no lead.
    """
    words = [cell.strip("()[] ") for cell in row if cell]
    units = [word for word in words if microvolts(word) or seconds(word)]
    # A bare V may be a chest lead.
    clear = any(microvolts(word) and word.upper() != "V" for word in units)
    return (clear or 2 * len(units) > len(words)) and not any(map(lead_of, words))


def _label_and_unit(name: str) -> tuple[str, str | None]:
    """Split a heading such as `X_uV`, `x [µV]`, `X (mV)`, `X in mV` or `t/s` into label and unit.

    Brackets hold the unit even if we do not know it, so that `X (g)` is not taken for a lead,
    unless they hold a lead, as in `ECG (X)`. A bare ending is a unit only if we know it.
    """
    name = " ".join(name.split())[:_MAX_NAME]
    if (match := _BRACKETED.fullmatch(name)) and not lead_of(match[2]) and not is_ecg(match[2]):
        label, rest = _label_and_unit(f"{match[1]} {match[3]}")
        return label, rest or match[2]
    if match and microvolts(match[2]):
        return f"{match[1]} {match[3]}".strip(), match[2]
    for pattern in (_SUFFIXED, _JOINED):
        match = pattern.fullmatch(name)
        if match and (microvolts(match[2]) or seconds(match[2])) and name.lower() != "lead v":
            return match[1], match[2]
    return name, None


def _rate_hz(match: re.Match[str]) -> float:
    kilo = "k" in f"{match[1]}{match[3]}".lower()
    digits = match[2] if kilo else re.sub(r"^(\d{1,2})[ ,.]000$", r"\g<1>000", match[2])
    return float(digits.replace(",", ".").replace(" ", "")) * (1000 if kilo else 1)
