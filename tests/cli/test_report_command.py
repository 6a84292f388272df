import json

import pytest

from hrecg_daemon.cohort.table import row_of
from hrecg_daemon.pipeline.offline import analyze
from hrecg_daemon.review.answers import described
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.printing import ensure_report
from hrecg_daemon.studies.outputs import write_outcome
from hrecg_daemon.studies.ownership import stamped
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study
from tests.support import hrecg

LETTER = b"/MediaBox [ 0 0 612 792 ]"


def test_hand_markers_are_stored_beside_the_result_and_redraw_the_report(live, study_copy):
    automatic = live[1].result.late_potentials
    done = hrecg("report", study_copy, "--offset-ms", automatic.offset_ms - 20, "--json")
    late = json.loads(done.stdout)["late_potentials"]
    assert late["fqrs_ms"] == pytest.approx(automatic.fqrs_ms - 20, abs=1)
    assert (late["markers"], late["automatic"]["fqrs_ms"]) == ("manual", automatic.fqrs_ms)
    study = Study(study_copy)
    assert (study.folder / "report.pdf").read_bytes().startswith(b"%PDF")
    assert (study.folder / "report.pdf").stat().st_mode & 0o777 == 0o600
    assert described(ResultFolder(study.folder))["checksums"] == "ok"

    assert hrecg("report", "latest", "--data-dir", study_copy.parent, "--automatic").returncode == 0
    assert ResultFolder(study.folder).result == live[1].result


def test_a_report_is_drawn_from_a_result_and_its_average_alone(live, tmp_path):
    write_outcome(tmp_path, live[1])
    pdf = tmp_path / "new" / "a.pdf"
    done = hrecg("report", tmp_path / "result.json", "--paper", "letter", "--out", pdf)
    assert (done.returncode, done.stdout) == (0, f"{pdf}\n")
    assert LETTER in pdf.read_bytes()
    assert not (tmp_path / "report.pdf").exists()


@pytest.mark.parametrize(
    "options", [["--onset-ms", "9000"], ["--paper", "A3"], ["--out", "result.json"]]
)
def test_a_bad_request_is_refused_and_changes_nothing(study_copy, options):
    before = {path: path.read_bytes() for path in study_copy.iterdir()}
    done = hrecg("report", ".", *options, cwd=study_copy)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert {path: path.read_bytes() for path in study_copy.iterdir()} == before


def test_a_report_never_outlives_the_state_that_it_shows(study_copy, monkeypatch):
    drawn = []

    def render(draft):
        drawn.append(draft.outcome.result.late_potentials.fqrs_ms)
        if len(drawn) == 1:
            Editor(study_copy).set_markers(-40, 60)  # Another reader, while this one draws.
        elif len(drawn) == 2:
            assert not (study_copy / "report.pdf").exists()
        return stamped(b"%PDF\nstartxref\n0\n%%EOF\n", *draft.stamp)

    monkeypatch.setattr("hrecg_daemon.report.pdf.render", render)
    ensure_report(study_copy)
    path = ensure_report(study_copy)
    assert drawn[1:] == [100]
    old = path.read_bytes()
    for change in (
        lambda: Editor(study_copy).set_markers(-40, 61),
        lambda: Editor(study_copy).edit_details({"subject": "S-002"}),
        lambda: Editor(study_copy).review("void"),
    ):
        change()
        assert not path.exists()
        path.write_bytes(old)
        assert not ResultFolder(study_copy).has_current_report()
        old = ensure_report(study_copy).read_bytes()


def test_another_studys_report_is_not_replaced(live, study_copy, tmp_path):
    write_outcome(tmp_path / "other", live[1])
    (tmp_path / "a.pdf").write_bytes(stamped(b"%PDF\nstartxref\n", "another study", "0"))
    for out in ("other", "a.pdf"):
        done = hrecg("report", study_copy, "--offset-ms", 60, "--out", tmp_path / out)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert not (study_copy / "markers.json").exists()


def test_a_study_that_fails_its_checksums_says_so_in_all_that_is_made_from_it(study_copy):
    with (study_copy / "raw.dat").open("r+b") as file:
        file.write(b"\1")
    done = hrecg("report", study_copy, "--json")
    said = [done.stderr, json.loads(done.stdout)["warnings"][0]]
    said += [
        " ".join(analyze(study_copy).result.warnings),
        row_of(ResultFolder(study_copy))["problem"],
    ]
    assert all("fails its checksums: raw.dat" in words for words in said)
