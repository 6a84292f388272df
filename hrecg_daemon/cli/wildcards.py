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
        options = {name: p for p in command.params for name in p.opts if name.startswith("-")}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        if word in getattr(command, "commands", ()):
            command = command.commands[word]
            yield word
        elif word.startswith("-"):
            yield word
            option = options.get(word)
            if option and not option.is_flag and (value := next(words, None)) is not None:
                yield _with_home(value)
        elif arguments and arguments[min(position, len(arguments) - 1)].metavar not in _NOT_PATHS:
            position += 1
            yield from _matches(word)
        else:
            position += 1
            yield word


def _with_home(word: str) -> str:
    return f"{Path.home()}{word[1:]}" if word.startswith(("~/", "~\\")) else word


def _matches(pattern: str) -> list[str]:
    """The files that match. A file's own name, or a pattern that matches none, stays as it is."""
    if os.path.lexists(pattern):
        return [pattern]
    pattern = _with_home(pattern)
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207
