"""However a folder came to be as it is, an acceptance is of exactly the figures beside it."""

import csv
import io
import json
import shutil
import tempfile
from contextlib import nullcontext, redirect_stdout, suppress
from pathlib import Path

import typer
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)

from hrecg_daemon.api import InputError, analyze
from hrecg_daemon.cli.app import app
from hrecg_daemon.cohort.table import row_of as table_row
from hrecg_daemon.report import pdf
from hrecg_daemon.review import summary, sync
from hrecg_daemon.review.answers import described, row_of
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.fetching import fetch
from hrecg_daemon.review.printing import Printer, ensure_report
from hrecg_daemon.studies.catalog import find_results
from hrecg_daemon.studies.journal import QRS, ConflictError
from hrecg_daemon.studies.ownership import stamped
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.series import has_phases
from tests.review.support import Unit, killed_at
from tests.support import wait_for

STUDIES = Path(__file__).parent.parent / "studies"
PATIENTS = {"one": STUDIES / "release_0_3" / "study", "two": STUDIES / "format_1" / "xyz"}
"""The first has a negative baseline, a positive phase and a trend. The second has one average."""
FIGURES = ("verdict", "fqrs_ms", "rms40_uv", "las40_ms", "noise_uv")
COMMAND = typer.main.get_command(app)

places = st.integers(0, 11)
kills = st.none() | st.none() | st.integers(0, 8) | st.integers(0, 60)
offsets = st.sampled_from([None, 40, 60, 85])
marker_keys = st.sampled_from([QRS, f"{QRS}@baseline", f"{QRS}@drug"])


def figures(row):
    return tuple(str("" if row[name] is None else row[name]) for name in FIGURES)


def phase_figures(rows):
    return [(row["phase"], *figures(row)) for row in rows]


def phases_in(stored):
    return [row.record.to_dict() for row in stored.phases]


def page_of(stored):
    return described(stored) | {"phase_rows": phases_in(stored)}


def printed_by(*arguments):
    with redirect_stdout(io.StringIO()) as printed:
        COMMAND(list(map(str, arguments)), standalone_mode=False)
    return " ".join(printed.getvalue().lower().split())


def check_shows_all_that_is_signed(stored, printed):
    """A signature covers every phase and the trend, so none may be left out of what is printed."""
    for row in phases_in(stored) or [stored.result.late_potentials.to_dict()]:
        assert row.get("phase", "") in printed
        assert row["verdict"] in printed
        assert all(str(row[name]) in printed for name in ("fqrs_ms", "rms40_uv", "las40_ms"))
    if trend := stored.series.get("trend"):
        assert f"{trend.summary.verdicts['positive']} of {len(trend.rows)} averages" in printed


def sketch(draft):
    """What the first page would show."""
    shown = draft.outcome.result.late_potentials.model_dump(mode="json", include=set(FIGURES))
    shown |= {"review": draft.heading.review or "unreviewed", "comment": draft.heading.comment}
    return stamped(f"{json.dumps(shown)}\nstartxref".encode(), *draft.stamp)


class UnitAndDesk(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.desk, self.results = self.root / "desk", self.root / "results"
        self.desk.mkdir()
        self.results.mkdir()
        shutil.copytree(PATIENTS["one"], self.root / "unit" / "one")
        self.unit = Unit(self.root / "unit")
        self.signed, self.page, self.count = {}, None, 0
        """The figures that were on the screen, by the comment of each acceptance."""
        self.signed_phases = {}
        self.checked = set()
        """The states of folders that have passed, which need not be read again."""
        self.summary_behind = False
        self.sync(None)
        self.analyse("one", 40, None, None)
        summary.update(self.results, [])

    def teardown(self):
        self.unit.close()
        shutil.rmtree(self.root)

    def folders(self):
        return [f for f in find_results(self.root) if (f / "result.json").exists()]

    def pick(self, place):
        return self.folders()[place % len(self.folders())]

    def maybe_killed(self, step):
        self.summary_behind |= step is not None
        return nullcontext() if step is None else killed_at(step)

    def name(self):
        self.count += 1
        return f"n{self.count}"

    def look_at(self, folder):
        return page_of(ResultFolder(folder))

    def accept(self, folder, digest, shown, kill):
        self.signed[comment := self.name()] = figures(shown)
        self.signed_phases[comment] = phase_figures(shown["phase_rows"])
        with suppress(ConflictError), self.maybe_killed(kill):
            assert Editor(folder, "A", digest).review("accepted", comment).review.decision == (
                "accepted"
            )

    @rule(place=places, kill=kills)
    def look_and_accept(self, place, kill):
        shown = self.look_at(folder := self.pick(place))
        self.accept(folder, shown["digest"], shown, kill)

    @rule(place=places, key=marker_keys, offset_ms=offsets)
    def accept_at_the_command_line(self, place, key, offset_ms):
        folder, comment = self.pick(place), self.name()
        check_shows_all_that_is_signed(ResultFolder(folder), printed_by("study", "show", folder))
        options = ["--by", "A", "--comment", comment]
        if offset_ms:
            options += ["--onset-ms", -45, "--offset-ms", offset_ms]
            if "@" in key and has_phases(folder):
                options += ["--phase", key.partition("@")[2]]
        printed = printed_by("study", "review", folder, "accepted", *options)
        accepted = ResultFolder(folder)
        check_shows_all_that_is_signed(accepted, printed)
        shown = page_of(accepted)
        self.signed[comment] = figures(shown)
        self.signed_phases[comment] = phase_figures(shown["phase_rows"])

    @rule(place=places)
    def leave_a_page_open(self, place):
        self.page = self.pick(place), self.look_at(self.pick(place))

    @rule()
    def accept_on_that_page(self):
        if self.page and self.page[0] in self.folders():
            self.accept(self.page[0], self.page[1]["digest"], self.page[1], None)

    @rule(place=places, decision=st.sampled_from(["flagged", "void", "unreviewed"]), kill=kills)
    def review_otherwise(self, place, decision, kill):
        with self.maybe_killed(kill):
            Editor(self.pick(place), "B").review(decision)

    @rule(place=places, key=marker_keys, offset_ms=offsets, kill=kills)
    def move_markers(self, place, key, offset_ms, kill):
        editor = Editor(self.pick(place), "B")
        key = key if has_phases(editor.folder) else QRS
        with self.maybe_killed(kill):
            editor.set_markers(-45, offset_ms, key) if offset_ms else editor.clear_markers(key)

    @rule(key=marker_keys, offset_ms=offsets, accept=st.booleans())
    def ask_the_unit(self, key, offset_ms, accept):
        if offset_ms:
            self.unit.set_markers("one", -45, offset_ms, analysis=key)
        if accept:
            shown = self.unit.request("result", study="one")
            self.signed[comment := self.name()] = figures(shown["result"]["late_potentials"])
            self.signed_phases[comment] = phase_figures(shown["phases"])
            signed = {"comment": comment, "digest": shown["digest"]}
            self.unit.request("review", study="one", decision="accepted", **signed)

    @rule(place=places, kill=kills)
    def edit_details(self, place, kill):
        with self.maybe_killed(kill):
            Editor(self.pick(place), "B").edit_details({"subject": self.name()})

    @rule(
        patient=st.sampled_from(["one", "one", "two"]),
        corner_hz=st.sampled_from([25, 40]),
        offset_ms=offsets,
        kill=kills,
    )
    def analyse(self, patient, corner_hz, offset_ms, kill):
        """Another patient's needs the folder deleted first."""
        study = next(find_results(self.desk), None) if patient == "one" else None
        overrides = [f"{name}.enabled=false" for name in ("trend", "hf_trend", "hf_qrs")]
        overrides.append(f"late_potentials.highpass_hz={corner_hz}")
        asked = {"overrides": overrides, "onset_ms": offset_ms and -45, "offset_ms": offset_ms}
        try:
            with self.maybe_killed(kill):
                analyze(study or PATIENTS[patient], out=self.results / "a", **asked)
        except InputError:
            shutil.rmtree(self.results / "a")
            analyze(study or PATIENTS[patient], out=self.results / "a", **asked)

    @rule(name=st.sampled_from("ab"), kill=kills)
    def fetch(self, name, kill):
        with suppress(InputError), self.maybe_killed(kill):
            fetch(self.unit, "one", self.results / name)

    @rule(kill=kills)
    def sync(self, kill):
        before = len(list(find_results(self.desk)))
        with self.maybe_killed(kill):
            (done,) = sync.sync(self.unit, sync.holdings(self.unit), self.desk)
            assert done.state != "failed"
        assert len(list(find_results(self.desk))) == max(before, 1)

    @rule(place=places, copy=st.booleans())
    def rename_or_copy(self, place, copy):
        folder = self.pick(place)
        if copy and len(self.folders()) < 6:
            wait_for(lambda: not self.unit.finisher.busy)
            shutil.copytree(folder, self.root / self.name())
        elif folder.parent == self.desk:
            folder.rename(self.desk / self.name())

    @rule(place=places, kill=kills)
    def draw(self, place, kill):
        with self.maybe_killed(kill):
            ensure_report(self.pick(place))

    @invariant()
    def every_acceptance_is_of_the_figures_beside_it(self):
        wait_for(lambda: not self.unit.finisher.busy)
        with (self.results / "summary.csv").open(encoding="utf-8") as file:
            batch = {self.results / row["folder"]: row for row in csv.DictReader(file)}
        for row in batch.values():
            assert row["review"] != "accepted" or figures(row) in self.signed.values()
        for folder in self.folders():
            files = sorted((path.name, path.stat()) for path in folder.iterdir())
            written = [(name, one.st_ino, one.st_size, one.st_ctime_ns) for name, one in files]
            if (state := repr((folder, written, batch.get(folder)))) in self.checked:
                continue
            self.checked.add(state)
            found = ResultFolder(folder)
            phases = phases_in(found)
            views = [row_of(found).to_dict(), described(found), table_row(found)]
            views.append(views[1] | views[1]["result"]["late_potentials"])
            if (folder / "report.pdf").exists():
                views.append(json.loads((folder / "report.pdf").read_bytes().splitlines()[0]))
            if folder in batch and not self.summary_behind:
                views.append(batch[folder])
            assert len({(view["review"], *figures(view)) for view in views}) == 1, views
            if views[0]["review"] == "accepted":
                assert figures(views[0]) == self.signed[found.review.comment]
                assert phase_figures(phases) == self.signed_phases[found.review.comment]
            assert not found.outcome.baseline_markers_differ
            for row in phases:  # A list and a table name every phase's verdict.
                for words in (views[0]["words"], views[2]["phase_verdicts"]):
                    assert row["verdict"] in words.lower()
            assert all(change.by or change.inherited for change in found.journal.changes)


def test_a_unit_and_a_desk_in_any_order_with_kills(monkeypatch):
    monkeypatch.setattr(pdf, "render", sketch)
    monkeypatch.setattr(Printer, "_render", staticmethod(sketch))
    seeded = settings(max_examples=12, stateful_step_count=25, suppress_health_check=HealthCheck)
    run_state_machine_as_test(UnitAndDesk, settings=seeded)
