"""Users' text: how it is compared, and how it is made safe to show in a terminal."""

import logging
import re
import unicodedata

# Control codes but for tab and new line; the marks that reorder a line; a file name's stray bytes.
_HARMFUL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def folded(name: str) -> str:
    """Give the form in which names are compared: one letter case, accent coding and spacing."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def spaces_for_unprintable(text: str) -> str:
    """Put a space in place of each character that cannot be printed, line ends included."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def harmless(text: str) -> str:
    """Spell out whatever a terminal would obey, as in <U+001B>."""
    return _HARMFUL.sub(lambda match: f"<U+{ord(match[0]):04X}>", text)


class HarmlessFormatter(logging.Formatter):
    """A log formatter that spells out control characters.

    File names and other machines' words reach the log, and must not command the terminal.
    """

    def format(self, record: logging.LogRecord) -> str:
        return harmless(super().format(record))
