"""Whatever is done to their folders, each recording is counted once or is named as left out."""

import re
import shutil
import tempfile
from itertools import count
from pathlib import Path

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from hrecg_daemon.api import analyze
from hrecg_daemon.cohort.documents import Documents
from hrecg_daemon.cohort.figure_lines import lines_of
from hrecg_daemon.cohort.gathering import gather
from hrecg_daemon.formats.exporting.export import export_study
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.review import sync
from hrecg_daemon.review.editor import Editor
from tests.cohort.support import STUDIES
from tests.daemon.support import sketch_reports
from tests.review.support import Unit

NAMES = ("one", "two")
picks = st.integers(0, 1000)
subjects = st.sampled_from(["P1", "p1", "P2"])


class Desk(RuleBasedStateMachine):
    """The model knows only which recording each folder is of, and what was said of each."""

    def __init__(self, originals):
        super().__init__()
        self.root = Path(tempfile.mkdtemp()).resolve()
        self.desk = self.root / "desk"
        (self.desk / "studies").mkdir(parents=True)
        self.unit = Unit(shutil.copytree(originals, self.root / "unit"))
        self.recording_of = {self.desk / "studies" / name: name for name in NAMES}
        self.made_from = {}
        self.numbers = count()
        self.void_folders, self.void_on_unit = set(), set()
        self.subject, self.subject_on_unit = {}, {}
        self.sync()
        self.analyse_again(-1)

    def teardown(self):
        self.unit.close()
        self.make_tables()
        shutil.rmtree(self.root)

    def pick(self, number, *, studies=False):
        """0 is the newest folder, and -1 the oldest."""
        folders = [f for f in self.recording_of if not studies or (f / "raw.dat").exists()]
        return folders[-1 - number % len(folders)]

    def new_folder(self, source):
        folder = self.desk / f"batch-{next(self.numbers)}" / self.recording_of[source]
        self.recording_of[folder] = self.recording_of[source]
        return folder

    def analysed(self, given, out):
        analyze(given, out=out, report=False, overrides=["trend.enabled=false"])

    @rule(number=picks)
    def copy(self, number):
        source = self.pick(number)
        copy = shutil.copytree(source, self.new_folder(source))
        if source in self.made_from:
            self.made_from[copy] = self.made_from[source]

    @rule(number=picks, whole_batch=st.booleans())
    def rename(self, number, whole_batch):
        old = self.pick(number).parent if whole_batch else self.pick(number)
        new = old.rename(old.with_name(f"renamed-{next(self.numbers)}"))

        def moved(folder):
            return new / folder.relative_to(old) if folder.is_relative_to(old) else folder

        self.recording_of = {moved(folder): name for folder, name in self.recording_of.items()}
        self.made_from = {moved(child): moved(parent) for child, parent in self.made_from.items()}
        self.void_folders = set(map(moved, self.void_folders))

    @rule(number=picks)
    def export(self, number):
        study, file = self.pick(number, studies=True), self.root / f"{next(self.numbers)}.bdf"
        export_study(study, file, "bdf", tell=lambda warning: None)
        self.analysed(file, self.new_folder(study))

    @rule(number=picks)
    def analyse_again(self, number):
        source = self.pick(number)
        out = self.new_folder(source)
        try:
            self.analysed(source, out)
        except InputError as error:  # Its study has been renamed.
            assert "is gone" in str(error)  # noqa: PT017
            del self.recording_of[out]
        else:
            self.made_from[out] = source

    @rule(number=picks)
    def void(self, number):
        Editor(folder := self.pick(-1 - number)).review("void")
        self.void_folders.add(folder)

    @rule(number=picks, subject=subjects)
    def give_subject(self, number, subject):
        Editor(folder := self.pick(number)).edit_details({"subject": subject})
        self.subject[self.recording_of[folder]] = subject

    @rule(name=st.sampled_from(NAMES), subject=st.none() | subjects)
    def change_on_unit(self, name, subject):
        editor = Editor(self.root / "unit" / name)
        if subject:
            editor.edit_details({"subject": subject})
            self.subject_on_unit[name] = subject
        else:
            editor.review("void")
            self.void_on_unit.add(name)

    @rule()
    def sync(self):
        into = self.desk if any(self.desk.glob("*/*")) else self.desk / "studies"
        for done in sync.sync(self.unit, sync.holdings(self.unit), into):
            assert done.state != "failed", done.problem
        self.void_folders |= {
            folder
            for folder, name in self.recording_of.items()
            if name in self.void_on_unit and (folder / "raw.dat").exists()
        }
        self.subject |= self.subject_on_unit
        self.subject_on_unit = {}

    @rule()
    def make_tables(self):
        self.check_that_every_document_counts_the_same_recordings()
        self.check_that_a_result_by_itself_is_void_if_any_ancestor_is()

    def check_that_every_document_counts_the_same_recordings(self):
        documents = Documents(gather([self.desk], None), with_simulated=True)
        sample = documents.sample
        used = {self.recording_of[entry.folder]: entry for entry in sample.used}
        left_out = {
            self.recording_of[entry.folder]: reason
            for reason, entries in sample.left_out.items()
            for entry in entries
        }
        assert sorted([*used, *left_out]) == list(NAMES)
        void = {self.recording_of[folder] for folder in self.void_folders}
        assert {name for name, reason in left_out.items() if reason == "void"} == void
        assert (left_out.keys() - void) <= self.subject.keys()
        for name in used.keys() & self.subject.keys():
            assert used[name].person == self.subject[name].casefold()

        summary = {row["measure"]: row["n"] for row in documents.table("summary")[1]}
        assert summary.get("recordings", 0) == len(used)
        assert sum(summary.get(f"left_out.{why}", 0) for why in ("void", "problem")) == len(
            left_out
        )
        assert {row["n"] for row in documents.table("agreement")[1]} <= {len(used)}
        if used:
            drawn = {point.entry for line in lines_of(sample, per_phase=False) for point in line}
            assert drawn == set(sample.used)
            text = documents.methods()
            assert text.startswith(f"Signal-averaged ECGs (n = {len(used)}")
            further = text.partition("Further recordings")[2]
            assert sum(map(int, re.findall(r"n = (\d+)", further))) == len(left_out)

    def check_that_a_result_by_itself_is_void_if_any_ancestor_is(self):
        for folder in self.made_from:
            ancestor = folder
            while ancestor and ancestor not in self.void_folders:
                ancestor = self.made_from.get(ancestor)
            if ancestor:
                assert not Documents(gather([folder], None), with_simulated=True).sample.used


def test_each_recording_is_counted_once_or_named_as_left_out(tmp_path, monkeypatch):
    sketch_reports(monkeypatch.setattr)
    for name, study in zip(NAMES, STUDIES, strict=True):
        folder = shutil.copytree(study, tmp_path / name)
        for reader, offset_ms in (("reader A", 50), ("reader B", 52)):
            editor = Editor(folder, by=reader, independent=True)
            editor.review("accepted", onset_ms=-40, offset_ms=offset_ms)
    seeded = settings(
        max_examples=8,
        stateful_step_count=12,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],  # Shrinking a failure would take many minutes.
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Desk(tmp_path), settings=seeded)
