"""What may pass to a blind reader. Anything that is not listed here is withheld.

No text passes that a person typed or that could hold a file's name, and nothing that tells the
verdict or whether there is one. A new field or analysis is withheld until it is listed.
A review covers every phase, so the phases pass too, under numbers in place of their names.
"""

from collections.abc import Awaitable, Callable
from types import SimpleNamespace
from typing import Any

from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.report.wording import MEASURES, measure
from hrecg_daemon.studies.journal import ConflictError

Reply = dict[str, Any]
_ALL = True


def _whole(*keys: str) -> dict[str, Any]:
    """Make the rule that lets these keys pass with all that they hold."""
    return dict.fromkeys(keys, _ALL)


_ENDS = _whole("onset_ms", "offset_ms")
_REVIEW = _whole("decision", "outdated", "words")
_PARTS = {
    "late_potentials": {
        **_ENDS,
        "automatic": _ENDS,
        "words": {
            **_whole("band", "noise", "other_offset_ms"),
            "measures": _whole("name", "value", "likely_range"),
        },
    },
    "hf_qrs": {
        **_ENDS,
        "band_hz": _ALL,
        "leads": {"*": _whole("rms_uv", "kurtosis", "zones")},
    },
    "beat_to_beat": _whole("map", "window_ms"),
    "p_wave": _ENDS | _whole("automatic", "average", "words"),
}
_REPLY = {
    **_PARTS,
    **_whole("digest", "readers", "unread", "independent"),
    **_whole("samples", "beats", "start_s", "duration_s", "judged_s", "rejected_s"),
    "studies": {
        **_whole("study", "origin", "noise_uv", "disagree", "readers"),
        "review": _REVIEW,
        "problem": "Cannot be opened",
    },
    "result": _PARTS | _whole("origin", "leads", "from_s", "frames", "beats", "mains", "quality"),
    "average": _PARTS | _whole("filtered", "magnitude_uv", "high_frequency"),
    "reading": {"review": _REVIEW},
    "readings": _ENDS | _whole("by", "decision", "markers", "fqrs_ms", "rms40_uv", "las40_ms"),
    "remarks": "There is a remark on this study. Turn Blind off to read it.",
    "alteration": "This study's files are not as they were. Turn Blind off to see how.",
}
"""The rule for a whole reply. `_filtered` says how rules are read."""


def refusal(error: HrecgError) -> str:
    """Give what a blind reader is told in place of an error's own message."""
    if isinstance(error, ConflictError):
        return "Someone else has changed this study since you opened it, so nothing was saved."
    return "Turn Blind off to see what went wrong: the reason could tell whose study it is."


async def ask_blind(
    ask: Callable[[str, Reply], Awaitable[Reply]], command: str, arguments: Reply
) -> Reply:
    """Carry out a blind page's command, which knows a phase's markers only by its number."""
    key = arguments.get("analysis")
    if not isinstance(key, str) or "@" not in key:
        return blinded(await ask(command, arguments))
    analysis, _, alias = key.partition("@")
    study = await ask("result", {name: arguments.get(name) for name in ("study", "by")})
    names = {_alias(row["number"]): row["phase"] for row in study["phases"]}
    if alias not in names:
        raise InputError("This study has no such phase.")
    true_key = f"{analysis}@{names[alias]}"
    reply = await ask(command, arguments | {"analysis": true_key})
    if true_key in reply:
        return {key: _filtered(reply[true_key], _PARTS.get(analysis, {}))}
    return blinded(reply)


def blinded(reply: Reply) -> Reply:
    """As much of a reply as a blind reader may see."""
    passed: Reply = _filtered(reply, _REPLY)
    if reply.get("phases"):
        passed |= _numbered_phases(reply)
    # The folders' order can tell their subjects. That of the handles is as good as random.
    passed.get("studies", []).sort(key=lambda row: row["study"])
    return passed


def _alias(number: int) -> str:
    return f"no. {number}"


def _numbered_phases(reply: Reply) -> Reply:
    """Give the phases under their numbers, and their table with the measures alone."""
    phases = [{"number": row["number"], "phase": _alias(row["number"])} for row in reply["phases"]]
    titles = [title for title, _ in MEASURES.values()]
    rows = []
    for row in reply["phases"]:
        figures = SimpleNamespace(**row)
        rows.append([_alias(row["number"]), *(measure(figures, key) for key in MEASURES)])
    section = {"name": "phases", "lines": [{"header": ["Phase", *titles], "rows": rows}]}
    return {"phases": phases, "presentation": {"sections": [section]}}


def _filtered(value: Any, rule: Any) -> Any:
    """Give as much of a value as its rule lets pass. The rule of a list applies to each item.

    A rule is one of these:
    - `_ALL`, which passes the value as it is;
    - a text, which is sent in place of the value;
    - a map with a rule for each key that may pass, where "*" stands for any key.
    """
    if rule is _ALL or value is None:
        return value
    if isinstance(value, list | tuple):
        return [_filtered(each, rule) for each in value]
    if isinstance(rule, str):
        return rule
    passed = {}
    for key, item in value.items():
        if item_rule := rule.get(key, rule.get("*")):
            passed[key] = _filtered(item, item_rule)
    return passed
