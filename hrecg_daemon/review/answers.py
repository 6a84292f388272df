"""Requests about one stored result. A unit, the reading room and the command line answer alike."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hrecg_daemon.assembly.markers import move_markers, part_for_key
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.net import commands
from hrecg_daemon.net.commands import Findings
from hrecg_daemon.report.heading import review_words
from hrecg_daemon.report.presenter import differing_findings, one_line, present
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies.journal import Review
from hrecg_daemon.studies.listing import Listing, listing_of
from hrecg_daemon.studies.result_folder import ResultFolder

Reply = dict[str, Any]


def carry_out(
    folder: Path, request: commands.Revision, by: str | None, *, independent: bool = False
) -> ResultFolder:
    """Make the change that a request asks for, and give the folder as it then stands."""
    editor = Editor(folder, by, request.digest, request.revision, independent)
    match request:
        case commands.SetMarkers():
            return editor.set_markers(request.onset_ms, request.offset_ms, request.analysis)
        case commands.ClearMarkers():
            return editor.clear_markers(request.analysis)
        case commands.Review():
            markers = request.model_dump(include={"onset_ms", "offset_ms", "analysis"})
            return editor.review(request.decision, request.comment, **markers)
    # The only other change is an edit of the details.
    edits = request.model_dump(include=set(Details.model_fields), exclude_unset=True)
    if not edits:
        raise InputError(f"`edit` needs one of {', '.join(Details.model_fields)}.")
    return editor.edit_details(edits)


def answer(stored: ResultFolder, request: commands.OfStudy, study: str) -> Reply:
    """Reply to a request about a folder. For a change, `stored` is the folder after it.

    `study` is the name that the asker knows it by. The digest is always the whole study's.
    """
    match request:
        case commands.GetNotes():
            return {"notes": [note.to_dict() for note in stored.notes]}
        case commands.Measure(analysis=key) if not request.changes:
            outcome = move_markers(stored.outcome, key, request.onset_ms, request.offset_ms)
            return {key: part_for_key(outcome, key).to_dict()}
    row = row_of(stored)
    reply = {
        "summary": row.to_dict(),
        "digest": stored.page_digest,
        "remarks": stored.remarks,
        "reading": {"revision": stored.revision, "review": review_of(stored.review)},
    }
    if request.changes and not row.verdict:  # It is under way, or was voided as damaged.
        return reply
    if isinstance(request, commands.GetResult) and request.row:
        stored = replace(stored, row=request.row, of_series=request.series)
    presentation = present(stored.outcome)
    reply |= {"presentation": presentation.to_dict(), "dissent": differing_findings(stored.outcome)}
    return findings_of(stored, study).model_dump() | reply


def row_of(stored: ResultFolder) -> Listing:
    """Make a folder's row in a list of studies, with its finding in the presenter's words."""
    return listing_of(stored, one_line)


def findings_of(stored: ResultFolder, study: str) -> Findings:
    return Findings.of(stored.outcome, study, stored.details)


def review_of(review: Review) -> Reply:
    return review.to_dict() | {"words": review_words(review)}


def described(stored: ResultFolder) -> Reply:
    """Describe a folder for `study show`: its row, result and notes, and any altered files."""
    shown: Reply = row_of(stored).to_dict() | {"result": None, "digest": None, "notes": []}
    with suppress(InputError):
        shown["notes"] = [note.model_dump(exclude={"by"}) for note in stored.notes]
        shown["remarks"] += filter(None, [stored.behind_warning])
        shown |= {"digest": stored.page_digest, "result": stored.result.to_dict()}
    if study := stored.study:
        shown["checksums"] = None
        if study.checksums():
            altered = study.altered()
            shown["checksums"] = f"altered: {', '.join(altered)}" if altered else "ok"
        shown["ended"] = (study.ending() or {}).get("reason")
    return shown
