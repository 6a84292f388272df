"""Starts, stops, kills, clock steps and edits in a seeded order, on the real daemon.

HRECG_SEEDS=20 tries more orders.
"""

import os
import random
import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pytest
import wfdb

from hrecg_daemon.acquisition.source import ChipSource
from hrecg_daemon.daemon import dates
from hrecg_daemon.disk.files import write_text
from hrecg_daemon.model.blocks import Block
from hrecg_daemon.net.client import CommandError
from hrecg_daemon.review.answers import described
from hrecg_daemon.settings.study import StudySettings
from hrecg_daemon.studies.data_dir import DataDir
from hrecg_daemon.studies.result_folder import ResultFolder
from tests.daemon.support import (
    QUICK,
    draw_without_giving_way,
    processes_of,
    setting,
    sketch_reports,
    sketched,
)
from tests.support import wait_for

STEPS = {"start": 6, "stop": 2, "kill": 2, "step": 5, "mark": 6, "clear": 1, "edit": 3, "look": 5}


def follow_a_stepped_clock(clock):
    """Put the daemon's time of day out by the seconds that the file `clock` holds at the time."""
    true_ns, read = time.time_ns, ChipSource.read

    def offset_ns():
        return int(clock.read_text()) * 10**9

    def read_stepped(source):
        items, out_ns = read(source), offset_ns()
        return [replace(i, time_ns=i.time_ns + out_ns) if type(i) is Block else i for i in items]

    time.time_ns = lambda: true_ns() + offset_ns()
    time.time = lambda: time.time_ns() / 1e9
    ChipSource.read = read_stepped
    dates.is_synchronised = lambda: None
    sketch_reports()
    draw_without_giving_way()


@dataclass
class Truth:
    """What the test knows of a study, without asking the unit."""

    id: str
    subject: str
    first_counts: np.ndarray
    notes: list[str]
    onset_ms: float | None = None
    changes: list[str] = field(default_factory=list)


class Ward:
    def __init__(self, site, clock, dice):
        self.site, self.unit, self.clock, self.dice = site, site.client, clock, dice
        self.studies, self.recording, self.names = [], False, (f"S-{n:03}" for n in range(1000))
        site.prepare = partial(follow_a_stepped_clock, clock)
        self.step()
        self.boot()

    def boot(self):
        self.daemon = self.site.run(
            "--speed", 40, *setting("study.autostart=false", "study.max_minutes=600", *QUICK)
        )
        self.unit.status()

    def start(self):
        self.stop()
        subject = next(self.names)
        study = self.unit.start(subject)
        self.recording = True
        # At once, when the new study has no folder and the last subject's has.
        assert self.unit.edit("latest", visit=subject).id == study
        self.unit.note(subject)
        at = wait_for(lambda: (s := self.unit.status().study).frames.total and s).first_index
        (block,) = self.unit.resend(range(at, at + 1), "raw")
        self.studies.append(Truth(study, subject, block.counts, [subject], changes=["details"]))

    def stop(self):
        if self.recording:
            assert self.unit.stop() == self.studies[-1].id
        self.recording = False

    def kill(self):
        self.daemon.kill()
        self.daemon.wait()
        wait_for(lambda: not processes_of(self.daemon))
        if self.recording:
            self.studies[-1].notes = None  # The last fifth of a second may be lost.
        self.recording = False
        self.boot()

    def step(self):
        write_text(self.clock, str(self.dice.choice([-1, -1, 1]) * self.dice.randrange(10**8)))

    def pick(self):
        """A study, and a name that it goes by."""
        if self.dice.random() < 0.6:
            return self.studies[-1], "latest"
        study = self.dice.choice(self.studies)
        return study, study.id

    def findings(self, name):
        def ask():
            try:
                return self.unit.result(name)
            except CommandError as refusal:
                if "no result yet" not in str(refusal):
                    raise

        return wait_for(ask, 600)

    def mark(self):
        study, name = self.pick()
        if self.findings(name).result.late_potentials.noise_uv is not None:
            study.onset_ms = -round(self.dice.uniform(30, 90), 3)
            assert self.unit.set_markers(name, study.onset_ms, 70).result.study == study.id
            study.changes.append("markers")

    def clear(self):
        study, name = self.pick()
        self.findings(name)
        assert self.unit.clear_markers(name).result.study == study.id
        study.onset_ms = None
        study.changes.append("markers")

    def edit(self):
        study, name = self.pick()
        study.subject = next(self.names)
        assert self.unit.edit(name, subject=study.subject).id == study.id
        study.changes.append("details")

    def look(self, study=None):
        study, name = (study, study.id) if study else self.pick()
        result, report = self.findings(name).result, sketched(self.unit.report(name))
        found = result.late_potentials
        assert (result.study, result.subject) == (study.id, study.subject)
        assert (report["name"], report["subject"]) == (study.id, study.subject)
        assert report["onset_ms"] == found.onset_ms
        assert (found.markers == "manual") == (study.onset_ms is not None)
        assert study.onset_ms is None or found.onset_ms == pytest.approx(study.onset_ms, abs=0.5)

    def check(self):
        listed = [(study.id, study.subject) for study in self.unit.studies()]
        assert listed[::-1] == [(study.id, study.subject) for study in self.studies]
        snapshot, last = self.unit.snapshot(), self.studies[-1]
        assert snapshot.current == self.recording
        if self.recording:
            assert self.unit.status().study.subject == last.subject
        if snapshot.result:
            assert (snapshot.result.study, snapshot.result.subject) == (last.id, last.subject)


@pytest.mark.parametrize("seed", range(int(os.environ.get("HRECG_SEEDS", "1"))))
def test_no_subjects_data_is_ever_found_under_anothers_name(site, tmp_path, seed):
    dice = random.Random(seed)
    ward = Ward(site, tmp_path / "clock", dice)
    steps = [step for step, count in STEPS.items() for _ in range(count)]
    for step in ["start", *dice.sample(steps, len(steps)), "stop"]:
        getattr(ward, step)()
        ward.check()
    for study in ward.studies:
        ward.look(study)
    ward.daemon.terminate()
    assert ward.daemon.wait(600) == 0

    stored = DataDir(StudySettings(), site.data).studies()
    assert [study.id for study in stored] == [study.id for study in ward.studies]
    assert stored != sorted(stored, key=lambda study: study.id), "the clock never stepped back"
    for study, truth in zip(stored, ward.studies, strict=True):
        details = described(ResultFolder(study.folder))
        assert (details["subject"], details["checksums"]) == (truth.subject, "ok")
        assert details["visit"] == study.manifest.subject
        notes = [note["text"] for note in details["notes"]]
        assert notes in ([[], [details["visit"]]] if truth.notes is None else [truth.notes])
        assert [
            c.kind for c in ResultFolder(study.folder).journal.changes if c.kind != "started"
        ] == truth.changes
        counts = wfdb.rdrecord(str(study.folder / "raw"), physical=False).d_signal
        assert np.array_equal(counts[: len(truth.first_counts)], truth.first_counts)
