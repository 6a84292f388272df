"""Finds the module that words, or draws, each analysis and series that a study has."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Literal

from hrecg_daemon.assembly.result import Result


def parts_of(result: Result) -> list[str]:
    """The names of the parts that the result has, in its own order."""
    return [name for name, part in result if part is not None]


def module_for(package: Literal["pages", "lines"], name: str) -> ModuleType | None:
    """Import the module of that package which is named for an analysis or series, if any is."""
    module = f"{__package__}.{package}.{name}"
    return import_module(module) if find_spec(module) else None


def modules_for(
    package: Literal["pages", "lines"], names: Iterable[str]
) -> Iterator[tuple[str, ModuleType]]:
    """Yield each name that has a module in that package, with the module."""
    for name in names:
        if module := module_for(package, name):
            yield name, module
