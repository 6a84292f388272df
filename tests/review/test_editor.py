import json
import threading
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.review.answers import row_of
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import journal, outputs
from hrecg_daemon.studies.journal import QRS, ConflictError, Markers
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.review.support import Killed, killed_at


def test_every_change_is_kept_with_who_and_when_and_the_seal_holds(study_copy):
    before = datetime.now(UTC)
    Editor(study_copy, "reader-1").set_markers(-40, 60)
    Editor(study_copy, "reader-2").clear_markers()
    Editor(study_copy, "reader-2").set_markers(-41, 70)
    Editor(study_copy, "reader-1").edit_details({"subject": "007", "age": "61", "sex": "F"})
    Editor(study_copy, "reader-3").review("flagged", comment="late\x1b[2J offset")

    lines = list(map(json.loads, (study_copy / "journal.jsonl").read_text().splitlines()))
    assert [line["by"][-1] for line in lines] == list("12213")
    assert [line["markers"] and line["markers"]["offset_ms"] for line in lines[:3]] == [
        60,
        None,
        70,
    ]
    assert all(before <= datetime.fromisoformat(line["at"]) <= datetime.now(UTC) for line in lines)
    assert (study_copy / "journal.jsonl").stat().st_mode & 0o777 == 0o600
    markers = json.loads((study_copy / "markers.json").read_text())
    assert markers == {"format": 1, "onset_ms": -41, "offset_ms": 70}
    found = ResultFolder(study_copy)
    assert found.details == Details(subject="007", age=61, sex="female")
    assert (found.review.decision, found.review.comment) == ("flagged", "late [2J offset")
    assert (found.result.late_potentials.fqrs_ms, found.alteration_warning) == (111, None)
    assert row_of(ResultFolder(study_copy)).to_dict()["subject"] == "007"


@pytest.fixture
def folder(live, tmp_path):
    outputs.write_outcome(tmp_path, live[1])
    return tmp_path


@pytest.mark.parametrize("token", ["digest", "revision"])
def test_of_readers_who_saw_the_same_only_one_can_write(folder, token):
    shown = ResultFolder(folder)
    seen = {token: shown.page_digest if token == "digest" else shown.revision}
    won, start = [], threading.Barrier(8)

    def review(name):
        start.wait()
        with suppress(ConflictError):
            Editor(folder, name, **seen).review("accepted")
            won.append(name)

    threads = [threading.Thread(target=review, args=[f"reader-{n}"]) for n in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [change.by for change in journal.read(folder).changes] == won
    assert len(won) == 1


def test_a_review_is_outdated_while_the_markers_are_not_those_it_saw(study_copy):
    Editor(study_copy).review("accepted")
    Editor(study_copy).set_markers(-40, 60)
    assert ResultFolder(study_copy).review.outdated
    Editor(study_copy).clear_markers()
    assert not ResultFolder(study_copy).review.outdated


def test_markers_that_another_program_writes_or_deletes_count_and_join_the_history(folder):
    (folder / "markers.json").write_text('{"format": 1, "onset_ms": -40, "offset_ms": 70}')
    assert journal.read(folder).markers == {QRS: Markers(onset_ms=-40, offset_ms=70)}
    with pytest.raises(ConflictError):
        Editor(folder, revision=0).review("void")
    Editor(folder, "reader-1", revision=1).review("void")
    (folder / "markers.json").unlink()
    now = journal.read(folder)
    assert (now.markers, [change.by for change in now.changes]) == ({}, [None, "reader-1", None])


def test_a_journal_cut_at_any_byte_keeps_its_whole_lines_and_can_be_added_to(folder):
    for visit in "12":
        Editor(folder, "é").edit_details({"visit": visit})
    whole = (folder / "journal.jsonl").read_bytes()
    for length in range(len(whole) // 2 - 2, len(whole) + 1):
        (folder / "journal.jsonl").write_bytes(whole[:length])
        kept = whole[: length + 1].count(b"\n")
        Editor(folder, revision=kept).review("void")
        assert ResultFolder(folder).revision == kept + 1


@pytest.mark.parametrize("ending", [b"\r", b"\r\n"])
def test_a_journal_that_an_editor_saved_with_other_line_ends_loses_nothing(folder, ending):
    Editor(folder).review("void", onset_ms=-40)
    path = folder / "journal.jsonl"
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", ending))
    found = Editor(folder).edit_details({"age": 61})
    assert (found.review.decision, found.revision) == ("void", 3)


def test_a_damaged_line_is_never_passed_over(folder):
    Editor(folder).review("void")
    path = folder / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(b"void", b"v\0id"))
    with pytest.raises(InputError, match="damaged at line 1"):
        journal.read(folder)


@pytest.mark.parametrize(
    "edits", [{"age": -1}, {"age": "old"}, {"sex": "x"}, {"subjet": "a"}, {"visit": "a\nb"}]
)
def test_a_bad_detail_is_named_and_nothing_is_written(folder, edits):
    with pytest.raises(InputError, match=next(iter(edits))):
        Editor(folder).edit_details(edits)
    assert not (folder / "journal.jsonl").exists()


@pytest.mark.parametrize("error", [Killed, OSError(28, "No space left on device")])
@pytest.mark.parametrize("offsets", [(None, 60), (60, 70), (60, None)])
def test_a_kill_or_a_full_disk_at_any_step_invents_no_change(folder, offsets, error):
    def change(offset_ms):
        editor = Editor(folder, "reader A")
        editor.set_markers(-40, offset_ms) if offset_ms else editor.clear_markers()

    for step in range(12):
        change(offsets[0])
        with killed_at(step, error) as steps:
            change(offsets[1])
        assert {change.by for change in journal.read(folder).changes} == {"reader A"}
        now = Editor(folder, "reader A").edit_details({"age": step})
        assert journal.markers_file(folder) == now.markers.get(QRS)
    assert len(steps) < 12


@pytest.mark.parametrize("name", ["p-wave", "late_potentials@no such phase", "warnings"])
def test_a_misspelt_analysis_is_not_journalled(folder, name):
    with pytest.raises(InputError):
        Editor(folder).clear_markers(name)
    with pytest.raises(InputError):
        Editor(folder).set_markers(-40, 60, name)
    assert not (folder / "journal.jsonl").exists()


def test_new_markers_mend_a_damaged_markers_file(folder):
    seen = Editor(folder).set_markers(-40, 50).page_digest
    (folder / "markers.json").write_text("{")
    found = Editor(folder, digest=seen).set_markers(-40, 60)
    assert (found.result.late_potentials.fqrs_ms, found.revision) == (100, 2)


def test_independent_readers_see_only_their_own_and_a_review_settles_them(folder):
    Editor(folder, "reader C").set_markers(-40, 90)
    seen = ResultFolder(folder, reader="reader B")
    assert (seen.markers, seen.journal.changes) == ({}, ())
    digest = seen.page_digest
    Editor(folder, "reader A", independent=True).review("accepted", onset_ms=-40, offset_ms=60)
    own = Editor(folder, "Reader B", digest, independent=True)
    assert own.review("accepted", onset_ms=-40, offset_ms=62).review.by == "Reader B"
    assert not ResultFolder(folder).disagree
    Editor(folder, "reader B", independent=True).review("accepted", offset_ms=70)

    found = ResultFolder(folder)
    read = {name: own.result.late_potentials.fqrs_ms for name, own in found.readings.items()}
    assert (read, found.disagree) == ({"reader A": 100, "reader B": 110}, True)
    assert (found.result.late_potentials.fqrs_ms, found.review.decision) == (130, "unreviewed")
    assert not Editor(folder, "reader C").review("accepted", offset_ms=65).disagree
    assert Editor(folder, "reader C").clear_markers().disagree
    assert {own.review.decision for own in ResultFolder(folder).readings.values()} == {"accepted"}
