"""The filters that a file owns up to, where they spoil late potentials.

The standard's band is 40 to 250 Hz, and it forbids a notch. A high-pass that only removes wander
does no harm, but one as high as a catheter's reshapes the QRS and rings after it.
"""

import re
from collections.abc import Iterator

_LEAST_LOW_PASS_HZ = 250
_MOST_HIGH_PASS_HZ = 5

_NUMBER = r"(?<![\d.])(\d{1,6}(?:[.,]\d{1,9})?|\.\d{1,9})"
_HZ = rf"{_NUMBER} ?(k?)Hz"
_KINDS = {
    "low_pass_hz": r"LPF?|low[ _-]?pass|high[ _-]?cut(?:[ -]?off)?|Tiefpass|muscle filter",
    "high_pass_hz": r"HPF?|high[ _-]?pass|low[ _-]?cut(?:[ -]?off)?|Hochpass",
    "notch_hz": r"notch|NF|band[ _-]?stop|(?:mains|line|AC|hum) filter|Netzfilter",
}
_LINK = r"(?:[ _\t:=,;(]|filter(?:ed)?|freq(?:uency)?|cut-?off|at|of|on){0,8}"
_NAME = f"(?:{'|'.join(_KINDS.values())})"
_BAND_WORD = r"(?:band\w*|filter\w*|BPF?)\W{0,4}(?:pass\W{1,3})?|\("
_STATEMENT = re.compile(
    rf"(?P<band>(?:{_BAND_WORD})(?:(?P<low>{_NUMBER})|DC) ?(?:Hz)? ?(?:-|–|~|to) ?{_HZ})"
    rf"|\b{_NAME}{_LINK}{_HZ}"
    # The frequency may come first, unless the name has one of its own after it.
    rf"|{_HZ} {_NAME}\b(?![ :=]*{_HZ}(?! {_NAME}))"
    rf"|\b(?:{_KINDS['notch_hz']})(?: filter)?[ \t:=]+(?:on|yes|true)\b",
    re.I,
)
_DENIED_BEFORE = re.compile(r"\b(?:no|not|without)(?: an?| any)? $", re.I)
_DENIED_AFTER = re.compile(
    r"(?: filter)?[ \t:=,(]*(?:off|disabled|none|false|not (?:used|applied))\b", re.I
)


def harmful(
    *, low_pass_hz: float = 0, high_pass_hz: float = 0, notch_hz: float = 0
) -> tuple[str, ...]:
    """Describe those of these filters that spoil late potentials.

    The words follow "has been through". A frequency of 0 is no filter.
    """
    found = {
        f"a {high_pass_hz:g} Hz high-pass filter": high_pass_hz > _MOST_HIGH_PASS_HZ,
        f"a {low_pass_hz:g} Hz low-pass filter": 0 < low_pass_hz < _LEAST_LOW_PASS_HZ,
        f"a {notch_hz:g} Hz notch filter": notch_hz > 0,
    }
    return tuple(words for words, does_harm in found.items() if does_harm)


def stated_in(text: str) -> tuple[str, ...]:
    """Find the harmful filters that free text states.

    Examples are `LP:40Hz`, `a 50 Hz notch`, `band-pass 0.5-40 Hz` and `ECG (.5 - 35 Hz)`.
    """
    found = [words for line in text.splitlines() for words in _in_line(line[:1000])]
    return tuple(dict.fromkeys(found))


def stated_in_field(field: str) -> tuple[str, ...]:
    """Find the harmful filters in a field that holds only filters, and may omit words and units."""
    spelt = re.sub(r"\bN(?= *:? *\d)", "notch", field, flags=re.I)
    spelt = re.sub(r"(\d)(?![\d.,]*\d| ?(?:k?Hz|s|-))(?: ?(k))?", r"\1\2Hz", spelt, flags=re.I)
    return stated_in(f"filter {spelt}")


def _in_line(line: str) -> Iterator[str]:
    for match in _STATEMENT.finditer(line):
        if _DENIED_BEFORE.search(line[: match.start()]) or _DENIED_AFTER.match(line, match.end()):
            continue
        hz = [_hz(*found) for found in re.findall(_HZ, match[0], re.I)]
        if match["band"]:
            yield from harmful(high_pass_hz=_hz(match["low"] or "0", ""), low_pass_hz=hz[-1])
        elif hz:
            kind = next(
                k for k, name in _KINDS.items() if re.search(rf"\b(?:{name})", match[0], re.I)
            )
            yield from harmful(**{kind: hz[0]})
        else:
            yield "a notch filter"


def _hz(number: str, kilo: str) -> float:
    return float(number.replace(",", ".")) * (1000 if kilo else 1)
