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


def _these(*keys: str) -> dict[str, Any]:
    return dict.fromkeys(keys, _ALL)


_ENDS = _these("onset_ms", "offset_ms")
_REVIEW = _these("decision", "outdated", "words")
_PARTS = {
    "late_potentials": {
        **_ENDS,
        "automatic": _ENDS,
        "words": {
            **_these("band", "noise", "other_offset_ms"),
            "measures": _these("name", "value", "likely_range"),
        },
    },
    "hf_qrs": {
        **_ENDS,
        "band_hz": _ALL,
        "leads": {"*": _these("rms_uv", "kurtosis", "zones")},
    },
    "beat_to_beat": _these("map", "window_ms"),
    "p_wave": _ENDS | _these("automatic", "average", "words"),
}
_REPLY = {
    **_PARTS,
    **_these("digest", "readers", "unread", "independent"),
    **_these("samples", "beats", "start_s", "duration_s", "judged_s", "rejected_s"),
    "studies": {
        **_these("study", "origin", "noise_uv", "disagree", "readers"),
        "review": _REVIEW,
        "problem": "Cannot be opened",
    },
    "result": _PARTS | _these("origin", "leads", "from_s", "frames", "beats", "mains", "quality"),
    "average": _PARTS | _these("filtered", "magnitude_uv", "high_frequency"),
    "reading": {"review": _REVIEW},
    "readings": _ENDS | _these("by", "decision", "markers", "fqrs_ms", "rms40_uv", "las40_ms"),
    "remarks": "There is a remark on this study. Turn Blind off to read it.",
    "alteration": "This study's files are not as they were. Turn Blind off to see how.",
}
"""A map lists what passes of a map, or of each in a list. A text stands in for any text."""


def refusal(error: HrecgError) -> str:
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
        return {key: _passed(reply[true_key], _PARTS.get(analysis, {}))}
    return blinded(reply)


def blinded(reply: Reply) -> Reply:
    """As much of a reply as a blind reader may see."""
    passed: Reply = _passed(reply, _REPLY)
    if reply.get("phases"):
        passed |= _numbered_phases(reply)
    # The folders' order can tell their subjects. That of the handles is as good as random.
    passed.get("studies", []).sort(key=lambda row: row["study"])
    return passed


def _alias(number: int) -> str:
    return f"no. {number}"


def _numbered_phases(reply: Reply) -> Reply:
    """The phases, and their table with the measures alone."""
    phases = [{"number": row["number"], "phase": _alias(row["number"])} for row in reply["phases"]]
    titles = [title for title, _ in MEASURES.values()]
    rows = [
        [phase["phase"], *(measure(SimpleNamespace(**row), key) for key in MEASURES)]
        for phase, row in zip(phases, reply["phases"], strict=True)
    ]
    section = {"name": "phases", "lines": [{"header": ["Phase", *titles], "rows": rows}]}
    return {"phases": phases, "presentation": {"sections": [section]}}


def _passed(value: Any, rule: Any) -> Any:
    if rule is _ALL or value is None:
        return value
    if isinstance(value, list | tuple):
        return [_passed(each, rule) for each in value]
    if isinstance(rule, str):
        return rule
    rules = {key: rule.get(key, rule.get("*")) for key in value}
    return {key: _passed(value[key], each) for key, each in rules.items() if each}
