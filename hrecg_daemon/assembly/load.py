"""Reads settings in layers: defaults, board preset, profile, the user's file, then `--set`."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from hrecg_daemon.assembly.processing import suited_to
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.electrodes import lead_sums
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.settings import installed
from hrecg_daemon.settings.explain import explain, refusal
from hrecg_daemon.settings.processing import Profile
from hrecg_daemon.settings.resources import resource_dir

MAX_FILE_BYTES = 1 << 20
Tree = dict[str, Any]
"""Settings as TOML gives them: nested dicts, perhaps incomplete, and not yet checked."""
_COMMENT_BEGUN = re.compile(r"""(?:[^"'#]|"(?:[^"\\]|\\.)*"|'[^']*')*#""")
"""Matches a line of TOML up to a # that is not within quotes."""


def load_settings(
    config: Path | str | None = None,
    *,
    profile: str | None = None,
    overrides: Sequence[str] = (),
    base: Mapping[str, Any] | None = None,
) -> Settings:
    """Validated settings, or an `InputError` that names each bad key.

    `overrides` are `section.key=value`. `base` lies under the file: a study's stored settings,
    or the profile that suits a recording.
    """
    return settle(users_choices(config, profile, overrides), base)


def unit_settings(config: Path | None) -> Settings:
    """Load the settings for looking after a daemon. On a unit, root gets the service's."""
    if not installed.may_act_for_service() or config not in (None, installed.SERVICE_CONFIG):
        return load_settings(config)
    settings = load_settings(installed.SERVICE_CONFIG)
    # The service is given its folder on its command line.
    studies = installed.own_or_services(settings.study.data_dir.expanduser(), "studies")
    return load_settings(installed.SERVICE_CONFIG, overrides=[f"study.data_dir='{studies}'"])


def users_choices(config: Path | str | None, profile: str | None, overrides: Sequence[str]) -> Tree:
    """Gather the settings that the user has chosen, without checking them yet."""
    chosen = _read_toml(Path(config)) if config else {}
    for override in overrides:
        chosen = _merged(chosen, _parse_override(override))
    return chosen if profile is None else chosen | {"profile": profile}


def settle(choices: Tree, base: Mapping[str, Any] | None = None) -> Settings:
    """Fill in whatever `choices` and `base` leave open, and check the whole."""
    chosen = _merged(dict(base or {}), choices)
    name = chosen.get("profile", "xyz")
    if name not in get_args(Profile):
        raise InputError(refusal("profile", name, get_args(Profile)))
    chosen = _merged(_read_toml(resource_dir("config") / "profiles" / f"{name}.toml"), chosen)
    chosen = _merged(_board_preset(chosen), chosen)
    try:
        return Settings.model_validate(chosen)
    except ValidationError as error:
        raise InputError(explain(error, Settings)) from None


def settle_for_board(choices: Tree) -> Settings:
    """Settle the choices for a board, with the defaults that suit the leads that it acquires.

    Those leads are themselves set by the choices, which are therefore settled twice.
    """
    provisional = settle(choices)
    leads = lead_sums(provisional.chip.channels, srb1=provisional.chip.srb1)
    return settle(choices, suited_to(leads, provisional.profile))


def _board_preset(chosen: Tree) -> Tree:
    if not isinstance(chosen["chip"], dict):
        return {}  # Validation explains this better.
    presets = {path.stem: path for path in (resource_dir("config") / "boards").glob("*.toml")}
    board = chosen["chip"]["board"]
    if not isinstance(board, str) or board not in presets:
        raise InputError(refusal("chip.board", board, sorted(presets)))
    return _read_toml(presets[board])


def _merged(under: Tree, over: Tree) -> Tree:
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = _merged(under[key], value) if both_tables else value
    return merged


def _parse_override(text: str) -> Tree:
    key, equals, typed = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text}: write section.key=value, as in averaging.min_beats=200")
    try:
        value = tomllib.loads(f"value = {typed}")["value"]
    except tomllib.TOMLDecodeError:
        # A shell strips quotes, so bare words are text, in a list too.
        is_list = typed.startswith("[") and typed.endswith("]")
        value = [word.strip() for word in typed[1:-1].split(",")] if is_list else typed
    outermost, *inner_names = key.split(".")
    for name in reversed(inner_names):
        value = {name: value}
    return {outermost: value}


def _read_toml(path: Path) -> Tree:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the settings file {path}: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over 1 MiB, too large to be a settings file.")
    try:
        return tomllib.loads(_decoded(data, path).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _decoded(data: bytes, path: Path) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        text = data.decode("utf-8-sig", errors="replace")
    # An editor's own code page does no harm in a comment. In a value it would be a guess.
    for number, line in enumerate(text.splitlines(), 1):
        before, unreadable, _ = line.partition("\N{REPLACEMENT CHARACTER}")
        if unreadable and not _COMMENT_BEGUN.match(before):
            raise InputError(f"{path}, line {number}: not UTF-8. Save the file as UTF-8.")
    return text
