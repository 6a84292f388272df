"""Finds the encoding of a text file from its first bytes."""

import codecs
import re
from pathlib import Path

_SMALL_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Digits are the same in every code page, so only a word for a unit or for time has to come right.
_TELLTALES = {
    "cp1251": "мк?В|[Вв]ремя",  # noqa: RUF001
    "cp932": "時間|時刻|秒",
    "gbk": "时间|毫秒",
}


def encoding_of(head: bytes) -> str:
    """Guess a text's encoding from its first bytes.

    A byte-order mark is left in the text, for the caller to strip.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1:200:2], "utf-16-le"), (head[0:200:2], "utf-16-be")):
        if len(zeros) / 2 < zeros.count(0) >= 0.8 * head[:200].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        for encoding, words in _TELLTALES.items():
            if re.search(words, head[:4096].decode(encoding, "replace")):
                return encoding
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), "replace").lstrip("\ufeff")


def read_small(path: Path) -> str:
    """A description that lies beside a recording; only its start, if it is not small."""
    with path.open("rb") as file:
        return decode(file.read(_SMALL_BYTES))
