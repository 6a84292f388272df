from dataclasses import replace

from benchmarks.validation import phantoms
from benchmarks.validation.phases import phased
from hrecg_daemon.api import read_outcome
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.report.draft import draft
from hrecg_daemon.report.heading import Heading
from hrecg_daemon.report.pdf import render
from tests.report.support import assert_legible, page_texts
from tests.studies.test_release_0_3 import FIXTURES


def test_the_first_page_gives_every_phases_verdict_and_another_lays_them_side_by_side(tmp_path):
    starts_s = {"$a$ <b>": 60, "after": 120, **{f"late {n}": 170 + n for n in range(4)}}
    outcome = phased(phantoms.holter(3, noise_uv=2)[0], starts_s, "hf_trend.enabled=true")
    outcome = replace(outcome, notes=[SourceNote(80, "pain")])
    heading = Heading("S01", notes=("At 80 s: pain",))
    (tmp_path / "r.pdf").write_bytes(render(draft(outcome, heading, "A4")))
    first, phases, more, trend, notes = page_texts(tmp_path / "r.pdf")
    assert 'Late potentials: positive in "$a$ <b>"; negative in "baseline" and "after"' in first
    assert "The pages of phases have 1 more." in first
    assert "Late potentials Negative Positive Negative Indeterminate Indeterminate" in phases
    assert '"late 3" has no verdict, because the phase is too short' in more
    assert "dotted ones are notes" in trend
    assert "At 80 s: pain" in notes


def test_many_phases_with_long_names_leave_the_first_page_legible(tmp_path):
    study = read_outcome(FIXTURES / "study")
    rows = []
    for number, row in enumerate([study.phases[0]] * 6 + [study.phases[1]], 1):
        named = {"number": number, "phase": f"{number} Ajmaline infusion, second WIDE dose mg"}
        rows.append(replace(row, record=row.record.model_copy(update=named)))
    outcome = replace(study, series={"phases": study.series["phases"]}).with_phases(rows)
    heading = Heading("W" * 60, "W" * 100, comment="word " * 60)
    (tmp_path / "r.pdf").write_bytes(render(draft(outcome, heading, "Letter")))
    assert_legible(tmp_path / "r.pdf")
    assert "Positive" in page_texts(tmp_path / "r.pdf")[0]
