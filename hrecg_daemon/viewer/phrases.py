"""What the pages say of a message, in the words of the report and the terminal."""

from typing import Any

from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.analysis.registry import ANALYSES, SERIES
from hrecg_daemon.model.result import Mains
from hrecg_daemon.net.messages import Status
from hrecg_daemon.report import wording
from hrecg_daemon.report.presenter import conclusion_of, section_of

TERMS = {name: term for name, term in vars(wording).items() if name.isupper() and name[0] != "_"}
"""The pages fetch these. As a key, None becomes "null"."""
TERMS["SERIES"] = [series.name for series in SERIES]
_PARTS = {analysis.name: analysis.part for analysis in ANALYSES}
_ENDINGS = {"set length": "reached its set length", "disk failure": "was cut short by the disk"}


def worded(document: dict[str, Any]) -> dict[str, Any]:
    """A message's or a reply's map, with `words` added to the parts that need sentences."""
    document = document | {k: worded(document[k]) for k in ("result", "average") if document.get(k)}
    for key, part in document.items():
        name = key.partition("@")[0]  # What follows is a phase.
        if part and name in _PARTS:
            found = _PARTS[name].model_validate(part)
            words = _of(found) if isinstance(found, LatePotentials) else _lines(name, found)
            document[key] = part | {"words": words}
    if part := document.get("mains"):
        document["mains"] = part | {"words": wording.mains(Mains.model_validate(part))}
    return document


def _lines(name: str, part: object) -> list[dict[str, Any]]:
    """What the terminal says of that analysis."""
    section = section_of(name, part)
    return [line.to_dict() for line in (*section.lines, *section.details)] if section else []


def _of(found: LatePotentials) -> dict[str, Any]:
    names, recorded = wording.MEASURES, found.as_recorded if found.at_reference_noise else None
    noise = f"{wording.FINAL_NOISE}: {wording.figure(found.noise_uv, 2, 'µV')}."
    limits = {name: wording.limit(found.criteria, name) for name in names}
    method = [
        noise,
        wording.reference(found),
        "X, Y and Z are derived from the 12 leads." * found.derived,
    ]
    return {
        "verdict": wording.verdict(found),
        "headline": wording.headline(found),
        "noise": noise,
        "band": wording.band(found),
        "flag": wording.flag(found),
        "grounds": " ".join([wording.grounds(found), *conclusion_of(found).weaknesses]),
        "method": " ".join(filter(None, method)),
        "measures": {name: wording.measure(found, name) for name in names},
        "intervals": {name: wording.interval(found, name) for name in found.intervals} or None,
        "limits": limits if found.has_limits else None,
        "as_recorded": recorded and {name: wording.measure(recorded, name) for name in names},
    }


def of_status(status: Status) -> dict[str, Any]:
    loose = status.electrodes_off, status.lead_off, status.saturated
    contact = wording.contact(*loose, all_off=status.all_off)
    cautions = [
        contact or (status.shape_changed and "The beats have changed shape."),
        status.disk.state != "ok" and f"Disk {status.disk.state}.",
        status.study
        and status.study.unrecorded_frames
        and "The recording has gaps: the disk is too slow.",
    ]
    ended = ""
    if (last := status.last_study) and not status.study and last.reason in _ENDINGS:
        ended = f"The last study {_ENDINGS[last.reason]}, at {wording.clock(int(last.elapsed_s))}."
    return {
        "contact": contact,
        "cautions": list(filter(None, cautions)),
        "advice": wording.advice(status.warnings, status.quality),
        "impedance": status.impedance and wording.impedance(status.impedance),
        "time_left": time_left(status),
        "ended": ended,
    }


def seconds_left(status: Status) -> float | None:
    """Until averaging ends, at the pace so far. None while that cannot be told."""
    study, beats, noise_uv = status.study, status.beats, status.noise_uv
    if not (study and status.state == "averaging" and noise_uv and status.heart_rate_bpm):
        return None
    if status.lead_off or status.saturated or status.shape_changed or not beats.accepted:
        return None
    # Noise falls as 1/√beats.
    needed = max(status.min_beats, beats.accepted * (noise_uv / status.target_noise_uv) ** 2)
    needed = min(needed, status.max_beats or needed)
    per_second = status.heart_rate_bpm / 60 * beats.accepted / beats.detected
    return max(0, min((needed - beats.accepted) / per_second, study.length_s - study.elapsed_s))


def time_left(status: Status) -> str:
    """As coarse as the estimate is, so that it does not flicker. Empty if there is none."""
    if (seconds := seconds_left(status)) is None:
        return ""
    if seconds >= 95:
        return f"about {round(seconds / 60)} min"
    return f"about {max(10, 10 * round(seconds / 10))} s"
