"""Writes settings out: as a TOML file, and as their reference page."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from pydantic.fields import FieldInfo

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.settings.explain import allowed_briefly, fields, toml_value

_INTRODUCTION = """\
# Settings

`make docs` generates this page from the code.

Each layer overrides those before it: the defaults below, the board preset (`config/boards/`), the
profile (`config/profiles/`), the file given by `--config`, and each `--set section.key=value`.
When `hrecg analyze` reads a study, the study's own settings take the place of the defaults.

```sh
hrecg config --profile 12-lead > my.toml
hrecg config check my.toml --set averaging.min_beats=150
```

A file is TOML, in UTF-8 or UTF-16, of at most 1 MiB. An unknown key or a bad value is refused at
start-up, with exit status 2. The defaults shown are those of the `xyz` profile."""


def as_toml(settings: Settings) -> str:
    lines = []
    for section, entries in _sections(settings):
        lines += [f"\n[{section}]"] if section else []
        for name, field, value in entries:
            lines.append(f"# {_description(field)}")
            lines.append(f"# {name} is not set" if value is None else f"{name} = {_toml(value)}")
    return "\n".join(lines)


def reference_page() -> str:
    lines = [_INTRODUCTION]
    for section, entries in _sections(load_settings()):
        lines += [f"\n## {f'[{section}]' if section else 'Top level'}\n"]
        lines += ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
        for name, field, value in entries:
            default = "not set" if value is None else f"`{_toml(value)}`"
            cells = f"`{name}`", default, allowed_briefly(field), _description(field)
            lines.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |")
    return "\n".join(lines)


def _sections(settings: Settings) -> Iterator[tuple[str, list[tuple[str, FieldInfo, Any]]]]:
    tree = settings.model_dump(mode="json")
    every = [(*key.rpartition(".")[::2], field) for key, field in fields(Settings)]
    order = list(dict.fromkeys(["", *(section for section, _, _ in every)]))
    for section, entries in groupby(sorted(every, key=lambda e: order.index(e[0])), lambda e: e[0]):
        values = tree
        for part in filter(None, section.split(".")):
            values = values[part]
        yield section, [(name, field, values[name]) for _, name, field in entries]


def _description(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{toml_value(key)} = {_toml(item)}" for key, item in value.items() if item is not None
        )
        return f"{{{', '.join(pairs)}}}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else toml_value(value)
