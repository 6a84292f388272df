"""Expands wildcards and `~` on Windows, whose shells leave that to the program.

Typer would expand every argument, quoted or not. That turns `--controls "C-*"` into a list of
files, and alters a note or a comment that holds `*`, `?` or `$`.
"""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

_NOT_PATHS = ("TEXT", "NAME", "HOST", "KEY")
"""The arguments that never name a file, as `--help` shows them."""


def expand_paths(words: Iterable[str], command: Any) -> Iterator[str]:
    """Give the words of a command line, with those that name files expanded.

    `command` is from `typer.main.get_command`. Its class differs between Typer's versions.
    """
    words = iter(words)
    position = 0
    for word in words:
        if word in getattr(command, "commands", ()):
            command = command.commands[word]
            yield word
        elif word.startswith("-"):
            yield word
            if _takes_value(command, word) and (value := next(words, None)) is not None:
                yield _with_home(value)
        else:
            yield from _matches(word) if _may_be_path(command, position) else [word]
            position += 1


def _takes_value(command: Any, option: str) -> bool:
    return any(option in each.opts and not each.is_flag for each in command.params)


def _may_be_path(command: Any, position: int) -> bool:
    """Tell whether the argument in this place may name a file. The last takes all further words."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    if not arguments:
        return False
    return arguments[min(position, len(arguments) - 1)].metavar not in _NOT_PATHS


def _with_home(word: str) -> str:
    return f"{Path.home()}{word[1:]}" if word.startswith(("~/", "~\\")) else word


def _matches(pattern: str) -> list[str]:
    """The files that match. A file's own name, or a pattern that matches none, stays as it is."""
    if os.path.lexists(pattern):
        return [pattern]
    pattern = _with_home(pattern)
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207
