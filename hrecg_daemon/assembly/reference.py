"""Writes settings out: as a TOML file, and as their reference page."""

from typing import Any, NamedTuple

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


class _Entry(NamedTuple):
    name: str
    field: FieldInfo
    value: Any


def as_toml(settings: Settings) -> str:
    lines = []
    for section, entries in _by_section(settings).items():
        if section:
            lines.append(f"\n[{section}]")
        for name, field, value in entries:
            lines.append(f"# {_description(field)}")
            lines.append(f"# {name} is not set" if value is None else f"{name} = {_toml(value)}")
    return "\n".join(lines)


def reference_page() -> str:
    lines = [_INTRODUCTION]
    for section, entries in _by_section(load_settings()).items():
        title = f"[{section}]" if section else "Top level"
        lines.append(f"\n## {title}\n")
        lines += ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
        for name, field, value in entries:
            default = "not set" if value is None else f"`{_toml(value)}`"
            cells = f"`{name}`", default, allowed_briefly(field), _description(field)
            lines.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |")
    return "\n".join(lines)


def _by_section(settings: Settings) -> dict[str, list[_Entry]]:
    """Group the settings by their section's dotted name. The top level, "", comes first."""
    tree = settings.model_dump(mode="json")
    sections: dict[str, list[_Entry]] = {"": []}
    for key, field in fields(Settings):
        value: Any = tree
        for step in key.split("."):
            value = value[step]
        section, _, name = key.rpartition(".")
        sections.setdefault(section, []).append(_Entry(name, field, value))
    return sections


def _description(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{toml_value(key)} = {_toml(item)}" for key, item in value.items() if item is not None
        )
        return f"{{{', '.join(pairs)}}}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else toml_value(value)
