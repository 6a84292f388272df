"""Analysing again into a folder of which a spreadsheet or a PDF reader has a file open."""

import errno
import os
from dataclasses import replace
from pathlib import Path

import pytest

from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.result_writer import writing_result
from hrecg_daemon.studies import outputs
from hrecg_daemon.studies.ownership import Source
from hrecg_daemon.studies.result_folder import ResultFolder


def save(out, outcome, **options):
    with writing_result(out, Source(identity="a", name="a", **options), replace_any=True) as writer:
        writer.save(outcome)


@pytest.mark.parametrize("opened_late", [False, True])
@pytest.mark.parametrize("name", ["beats.csv", "average.csv", "result.json", "report.pdf"])
def test_the_old_result_stands_whole_with_its_review(
    live, tmp_path, monkeypatch, name, opened_late
):
    old = live[1]
    new = replace(
        old,
        result=outputs.with_warnings(old.result, ["New."]),
        average=replace(old.average, uv=2 * old.average.uv),
    )
    save(tmp_path, old)
    Editor(tmp_path).review("accepted")
    (tmp_path / "report.pdf").write_bytes(b"%PDF-")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def as_on_windows(call):
        def guarded(*paths, **options):
            is_the_check = len(paths) == 2 and paths[0] == paths[1]
            if tmp_path / name in map(Path, paths) and not (opened_late and is_the_check):
                raise PermissionError(errno.EACCES, "Access is denied", str(tmp_path / name))
            return call(*paths, **options)

        return guarded

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows(os.replace))
        patch.setattr(os, "unlink", as_on_windows(os.unlink))
        with pytest.raises(PermissionError, match=name):
            save(tmp_path, new, whole=True)

    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert ResultFolder(tmp_path).review.decision == "accepted"
    save(tmp_path, new, whole=True)
    assert ResultFolder(tmp_path).result.warnings[0] == "New."
