"""Requests about one stored result. A unit, the reading room and the command line answer alike."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hrecg_daemon.assembly.markers import moved, part
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import Findings
from hrecg_daemon.report.heading import review_words
from hrecg_daemon.report.presenter import dissent, one_line, present
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies.journal import Review
from hrecg_daemon.studies.listing import Listing, listing_of
from hrecg_daemon.studies.result_folder import ResultFolder

Reply = dict[str, Any]


def carry_out(
    folder: Path, request: commands.Revision, by: str | None, *, independent: bool = False
) -> ResultFolder:
    editor = Editor(folder, by, request.digest, request.revision, independent)
    match request:
        case commands.SetMarkers():
            return editor.set_markers(request.onset_ms, request.offset_ms, request.analysis)
        case commands.ClearMarkers():
            return editor.clear_markers(request.analysis)
        case commands.Review():
            markers = request.model_dump(include={"onset_ms", "offset_ms", "analysis"})
            return editor.review(request.decision, request.comment, **markers)
    if not (edits := request.model_dump(include=set(Details.model_fields), exclude_unset=True)):
        raise InputError(f"`edit` needs one of {', '.join(Details.model_fields)}.")
    return editor.edit_details(edits)


def answer(found: ResultFolder, request: commands.OfStudy, study: str) -> Reply:
    """For a change, `found` is the folder after it. `study` is what the asker knows it by."""
    match request:
        case commands.GetNotes():
            return {"notes": [note.to_dict() for note in found.notes]}
        case commands.Measure(analysis=key) if not request.changes:
            outcome = moved(found.outcome, key, request.onset_ms, request.offset_ms)
            return {key: part(outcome, key).to_dict()}
    row = row_of(found)
    reply = {
        "summary": row.to_dict(),
        "digest": found.digest,
        "remarks": found.remarks,
        "reading": {"revision": found.revision, "review": review_of(found.review)},
    }
    if request.changes and not row.verdict:  # It is under way, or was voided as damaged.
        return reply
    if isinstance(request, commands.GetResult) and request.row:
        found = replace(found, row=request.row, of_series=request.series)
    presentation = present(found.outcome)
    reply |= {"presentation": presentation.to_dict(), "dissent": dissent(found.outcome)}
    return findings_of(found, study).model_dump() | reply


def row_of(found: ResultFolder) -> Listing:
    return listing_of(found, one_line)


def findings_of(found: ResultFolder, study: str) -> Findings:
    return Findings.of(found.outcome, study, found.details)


def review_of(review: Review) -> Reply:
    return review.to_dict() | {"words": review_words(review)}


def described(found: ResultFolder) -> Reply:
    """For `study show`: the row, the result, the notes, and whether the files are as written."""
    shown: Reply = row_of(found).to_dict() | {"result": None, "digest": None, "notes": []}
    with suppress(InputError):
        shown["notes"] = [note.model_dump(exclude={"by"}) for note in found.notes]
        shown["remarks"] += filter(None, [found.behind])
        shown |= {"digest": found.digest, "result": found.result.to_dict()}
    if study := found.study:
        altered = study.altered()
        checked = f"altered: {', '.join(altered)}" if altered else "ok"
        shown |= {"checksums": study.checksums() and checked}
        shown |= {"ended": (study.ending() or {}).get("reason")}
    return shown
