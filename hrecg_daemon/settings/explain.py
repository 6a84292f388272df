"""Puts settings, and mistakes in them, into words."""

import difflib
import json
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<", "max_length": "of length ≤"}


def fields(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every setting under `model`, by its dotted key."""
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from fields(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, field


def toml_value(value: object) -> str:
    """Write a value as TOML would have it."""
    return json.dumps(value, ensure_ascii=False, default=str)


def allowed(field: FieldInfo) -> str:
    """Say what a setting may be, as in "a number ≥ 0.5 and < 1"."""
    bounds = " and ".join(f"{_BOUNDS[name]} {limit}" for name, limit in _limits(field).items())
    return f"{_kind(field.annotation)} {bounds}".strip()


def allowed_briefly(field: FieldInfo) -> str:
    """Say the same for a table, where the default already shows the kind, as in "40 to 160"."""
    match _limits(field):
        case {"ge": least, "le": most}:
            return f"{least} to {most}"
        case {"ge": least, "lt": above}:
            return f"{least} to under {above}"
        case {"gt": below, "le": most}:
            return f"over {below}, up to {most}"
    return allowed(field)


def _limits(field: FieldInfo) -> dict[str, str]:
    """Give a setting's limits as text, by pydantic's names for them."""
    return {
        name: f"{limit:.10g}"
        for rule in field.metadata
        for name in _BOUNDS
        if (limit := getattr(rule, name, None)) is not None
    }


def refusal(key: str, value: object, choices: Sequence[object]) -> str:
    """The message for a value that is not among `choices`."""
    listed = ", ".join(map(toml_value, choices))
    return (
        f"{key} = {toml_value(value)} is not allowed. Allowed: {listed}.{_nearest(value, choices)}"
    )


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """One line per mistake: the key, the value, what is allowed, and the nearest spelling."""
    known = dict(fields(model))
    lines = []
    for problem in error.errors():
        path = [str(part) for part in problem["loc"]]
        key, value = ".".join(path), problem["input"]
        owner = next((name for name in known if f"{key}.".startswith(f"{name}.")), None)
        if problem["type"] == "value_error":
            shown = f"{key} = {toml_value(value)}" if owner else key or "Settings"
            lines.append(f"{shown}: {str(problem['ctx']['error']).rstrip('.')}.")
        elif owner is not None:
            hint = _nearest(value, _choices(known[owner].annotation))
            inner = f" ({problem['msg']})" if owner != key and not hint else ""
            lines.append(
                f"{key} = {toml_value(value)} is not allowed{inner}. "
                f"Allowed: {allowed(known[owner])}.{hint}"
            )
        elif problem["type"] == "extra_forbidden":
            lines.append(_unknown(key, value, list(known)))
        else:
            lines.append(
                f"{key} = {toml_value(value)} is not allowed: {key} is a section of settings."
            )
    return "\n".join(dict.fromkeys(lines))


def _unknown(key: str, value: object, known: list[str]) -> str:
    section = key.rpartition(".")[0]
    prefix = f"{section}." if section else ""
    siblings = dict.fromkeys(
        k.removeprefix(prefix).split(".")[0] for k in known if k.startswith(prefix)
    )
    while isinstance(value, dict) and value:
        name, value = next(iter(value.items()))
        key = f"{key}.{name}"
    misplaced = [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]
    hint = _nearest(key, misplaced or known, 0.4)
    if misplaced and "." not in key:
        hint = f" Did you mean {' or '.join(misplaced)}?"
    return (
        f"Unknown setting {key} = {toml_value(value)}.{hint} "
        f"Allowed{f' in [{section}]' if section else ''}: {', '.join(siblings)}."
    )


def _nearest(word: object, choices: Sequence[object], cutoff: float = 0.5) -> str:
    by_lower = {str(choice).lower(): choice for choice in choices if isinstance(choice, str)}
    close = difflib.get_close_matches(str(word).lower(), by_lower, 1, cutoff)
    return f" Did you mean {by_lower[close[0]]}?" if close else ""


def _choices(annotation: Any) -> list[object]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _kind(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return ", ".join(map(toml_value, parts))
    if origin is Annotated:
        return _kind(parts[0])
    if origin in (tuple, list):
        return f"a list, each {_kind(parts[0])}"
    if parts and origin is not dict:
        return " or ".join(_kind(part) for part in parts if part is not type(None))
    if origin is dict or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return "a table"
    return _KINDS.get(annotation, "text")
