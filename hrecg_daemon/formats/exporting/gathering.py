"""Turns a study's log and journal into the annotations of its export."""

import json
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.assembly.markers import markers_key
from hrecg_daemon.assembly.processing import as_stored
from hrecg_daemon.formats.exporting import annotations as kinds
from hrecg_daemon.formats.exporting.annotations import Annotation
from hrecg_daemon.model.blocks import runs
from hrecg_daemon.model.phases import BASELINE
from hrecg_daemon.model.text import spaces_for_unprintable
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.event_log import read_entries
from hrecg_daemon.studies.provenance import Provenance, describe_stream
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study

_MAX_BYTES = 480
"""EDFlib, and so most viewers, cut an annotation at 512."""


def annotations_of(
    stored: ResultFolder, study: Study, frames: int, uid: str, anonymize: bool
) -> list[Annotation]:
    """Gather an export's annotations in order of time, with the stream's description first.

    Anonymized, they hold no text that came from a person, a clock or a file name.
    """
    provenance, review, alteration = study.provenance(), stored.review, stored.alteration_warning
    phases = study.phases
    # As an anonymized report numbers them.
    numbered = enumerate(phases, 2 if phases and phases[0].start_s else 1)
    names = {phase.name: f"phase {n}" if anonymize else phase.name for n, phase in numbered}
    notes = [describe_stream(provenance.info), f"Origin: {provenance.info.origin or 'unknown'}"]
    outdated = " (outdated)" if review.outdated else ""
    notes += [f"UID: {uid}", f"{kinds.REVIEW}: {review.given}{outdated}"]
    if alteration:
        notes.append(f"{kinds.WARNING}: {alteration}")
    notes += _settings(provenance.settings or {})
    for key, markers in provenance.markers.items():
        analysis, _, phase = key.partition("@")
        key = markers_key(analysis, names.get(phase, BASELINE) if phase else None)
        notes.append(f"{kinds.MARKERS}: {key} = {markers.model_dump_json()}")
    annotations = [Annotation(0, text) for text in notes]
    annotations += (
        Annotation(round(phase.start_s * provenance.info.rate_hz), f"{kinds.PHASE}: {name}")
        for phase, name in zip(phases, names.values(), strict=True)
    )
    annotations += _signal(study, provenance, frames)
    for entry in read_entries(study.folder, ["notice"]):
        detail = "" if anonymize else f": {entry['message']}"
        annotations += _wrapped(entry["index"], kinds.DEVICE, f"{entry['what']}{detail}")
    if not anonymize:
        annotations += _personal(stored, study)
    return sorted((a for a in annotations if a.index <= frames), key=lambda a: a.index)


def _settings(settings: Mapping[str, Any]) -> Iterator[str]:
    """The profile, and whatever departs from what a reader would assume for it."""
    profile = settings.get("profile", "xyz")
    yield f"{kinds.SETTING}: profile = {json.dumps(profile)}"
    for section, usual in load_settings(base=as_stored({"profile": profile})).recorded().items():
        for key, value in settings.get(section, {}).items() if isinstance(usual, dict) else ():
            if value != usual.get(key):  # type: ignore[attr-defined]
                yield f"{kinds.SETTING}: {section}.{key} = {json.dumps(value)}"


def _signal(study: Study, provenance: Provenance, frames: int) -> Iterator[Annotation]:
    for change in provenance.changes:
        if change["kind"] == "rate":
            yield Annotation(change["index"], f"{kinds.RATE}: {change['hz'] or 0!r}")
        elif change["kind"] == "template":
            yield Annotation(change["index"], kinds.TEMPLATE)
    states = [change for change in provenance.changes if change["kind"] == "lead_off"]
    for state, after in pairwise([*states, {"index": frames}]):
        index, leads = state["index"], "; ".join(state["leads"])
        count = min(after["index"], frames) - index
        yield (
            Annotation(index, f"{kinds.LEAD_OFF}: {leads}", count)
            if leads
            else Annotation(index, kinds.LEADS_ON)
        )
    for beat in read_entries(study.folder, ["beat"]):
        decision = f"rejected: {beat['reason']}" if beat["reason"] else "accepted"
        yield Annotation(max(beat["index"], 0), f"{kinds.BEAT} {decision}")
    for index, count in _gaps(study, frames):
        yield Annotation(index, kinds.LOST, count)


def _gaps(study: Study, frames: int) -> list[tuple[int, int]]:
    """List the runs of lost frames, as (index, count).

    They are found from the samples, which are right even where the log is cut.
    """
    gaps: list[tuple[int, int]] = []
    for number, samples in enumerate(raw.read_samples(study.folder, study.manifest.stream, frames)):
        new_gaps = runs(samples[:, 0] == raw.LOST, number * raw.PIECE_FRAMES)
        if gaps and new_gaps and sum(gaps[-1]) == new_gaps[0][0]:
            gaps[-1] = gaps[-1][0], gaps[-1][1] + new_gaps.pop(0)[1]
        gaps += new_gaps
    return gaps


def _personal(stored: ResultFolder, study: Study) -> Iterator[Annotation]:
    """Give the annotations that an anonymized export leaves out: details, review and notes.

    Details have their present values. Those that were corrected stay behind: they may be another
    person's.
    """
    manifest, review = study.manifest, stored.review
    facts: list[tuple[str, object]] = [("Study", manifest.id), ("Unit", manifest.unit)]
    facts += [("Started", stored.started and stored.started.isoformat()), ("Clock", stored.clock)]
    facts += [(name.capitalize(), value) for name, value in stored.details]
    facts += [("Reviewer", review.by), ("Reviewed", review.at and review.at.isoformat())]
    facts += [("Comment", review.comment), *((kinds.WARNING, each) for each in manifest.warnings)]
    for change in stored.journal.changes:
        if change.kind == "markers":
            now = change.markers.model_dump_json() if change.markers else "automatic"
            when = f"{change.at.isoformat(timespec='seconds')} by {change.by or 'nobody known'}"
            facts.append((kinds.CHANGE, f"{when}: markers of {change.analysis} = {now}"))
    for name, value in facts:
        yield from _wrapped(0, name, "" if value is None else str(value))
    for note in read_entries(study.folder, ["note"]):
        yield from _wrapped(note["index"], kinds.NOTE, note["text"])


def _wrapped(index: int, name: str, text: str) -> Iterator[Annotation]:
    """Yield free text as one or more short annotations, each beginning with `name`.

    Free text always follows its name, so it cannot pass for another kind, or for a formula.
    """
    rest = spaces_for_unprintable(text)
    while rest:
        part = rest.encode()[:_MAX_BYTES].decode(errors="ignore")
        yield Annotation(index, f"{name}: {part}")
        rest = rest[len(part) :]
