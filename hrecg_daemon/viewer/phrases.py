"""Adds the presenter's words to messages and replies, so that no page composes its own findings."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import TypeAdapter

from hrecg_daemon.analysis.hf_trend.declaration import HfTrendRow
from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.analysis.registry import ANALYSES, SERIES
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model.blocks import Impedance
from hrecg_daemon.model.events import Table
from hrecg_daemon.model.result import Mains
from hrecg_daemon.net.messages import Status
from hrecg_daemon.report import wording
from hrecg_daemon.report.cautions import cautions_from
from hrecg_daemon.report.lines import hf_trend
from hrecg_daemon.report.presenter import conclusion_of, other_findings, phases_headline, section_of

TERMS = {name: term for name, term in vars(wording).items() if name.isupper() and name[0] != "_"}
"""The names of things, which the pages fetch. As a key, None becomes "null"."""
TERMS["SERIES"] = [series.name for series in SERIES]
_PARTS = {analysis.name: analysis.part for analysis in ANALYSES}
_IMPEDANCE = TypeAdapter(Impedance)


def worded(document: dict[str, Any], *, at_bedside: bool = False) -> dict[str, Any]:
    """A message's or a reply's map, with `words` added to the parts that need sentences.

    `at_bedside` keeps the advice that is of use only while the subject is still there.
    """
    document = dict(document)
    for key, part in document.items():
        name, _, _phase = key.partition("@")  # As in late_potentials@recovery.
        if not part:
            continue
        if key in ("result", "average"):
            document[key] = worded(part, at_bedside=at_bedside)
        elif name in _PARTS:
            document[key] = part | {"words": _words_of_part(name, part)}
        elif key == "mains":
            document[key] = part | {"words": wording.mains(Mains.model_validate(part))}
        elif key == "impedance":
            words = wording.impedance(_IMPEDANCE.validate_python(part), at_bedside=at_bedside)
            document[key] = part | {"words": words}
        elif key == "hf_trend":
            moments = (hf_trend.moment(HfTrendRow.model_construct(**row)) for row in part)
            document[key] = [row | {"words": text} for row, text in zip(part, moments, strict=True)]
    if "late_potentials" in document and "warnings" in document:  # It is a result.
        weaknesses = document["late_potentials"]["words"]["weaknesses"]
        warnings = cautions_from(document["warnings"], at_bedside=at_bedside)
        document["cautions"] = [*weaknesses, *warnings]
    return document


def presentation_so_far(rows: Mapping[str, Sequence[Any]], result: Result | None) -> dict[str, Any]:
    """As much of a `Presentation` as the rows of a study's series give, while it is recorded."""
    tables = {name: Table(name, so_far, None) for name, so_far in rows.items() if so_far}
    sections = filter(None, (section_of(name, table) for name, table in tables.items()))
    return {
        "headline": phases_headline(rows["phases"]) if "phases" in tables else None,
        "other_findings": other_findings(result, tables) if result else [],
        "sections": [section.to_dict() for section in sections],
    }


def _words_of_part(name: str, part: dict[str, Any]) -> object:
    """Word one analysis's part of a result: a conclusion for late potentials, else a section."""
    measured = _PARTS[name].model_validate(part)
    if isinstance(measured, LatePotentials):
        other = wording.other_offset(measured)
        return conclusion_of(measured).to_dict() | {
            "headline": wording.headline(measured),
            "band": wording.band(measured),
            "noise": f"{wording.FINAL_NOISE}: {wording.figure(measured.noise_uv, 2, 'µV')}.",
            "other_offset_ms": other.offset_ms if other else None,
        }
    section = section_of(name, measured)
    return section.to_dict() if section else None


def of_status(status: Status) -> dict[str, Any]:
    """What a live page says of a unit's status."""
    contact = wording.contact(
        status.electrodes_off, status.lead_off, status.saturated, all_off=status.all_off
    )
    cautions = []
    if contact:
        cautions.append(contact)
    elif status.shape_changed:
        cautions.append("The beats have changed shape.")
    if status.disk.state != "ok":
        cautions.append(f"Disk {status.disk.state}.")
    if status.study and status.study.unrecorded_frames:
        cautions.append("The recording has gaps: the disk is too slow.")
    return {
        "contact": contact,
        "cautions": cautions,
        "advice": wording.advice(status.warnings, status.quality),
        "time_left": time_left(status),
    }


def seconds_left(status: Status) -> float | None:
    """The time until averaging ends, at the pace so far. None while that cannot be told."""
    study = status.study
    beats = status.beats
    noise_uv = status.noise_uv
    if not (study and status.state == "averaging" and noise_uv and status.heart_rate_bpm):
        return None
    if status.lead_off or status.saturated or status.shape_changed or not beats.accepted:
        return None
    # Noise falls as 1/√beats.
    needed = max(status.min_beats, beats.accepted * (noise_uv / status.target_noise_uv) ** 2)
    needed = min(needed, status.max_beats or needed)
    accepted_per_s = status.heart_rate_bpm / 60 * beats.accepted / beats.detected
    until_enough_beats_s = (needed - beats.accepted) / accepted_per_s
    until_set_length_s = study.length_s - study.elapsed_s
    return max(0, min(until_enough_beats_s, until_set_length_s))


def time_left(status: Status) -> str:
    """The time left in words, rounded so that it does not flicker. Empty if it is not known."""
    if (seconds := seconds_left(status)) is None:
        return ""
    if seconds >= 95:  # It would round to "100 s".
        return f"about {round(seconds / 60)} min"
    return f"about {max(10, 10 * round(seconds / 10))} s"
