"""Results on imitations of NFS and SMB, by the rules in flock(2), and beside an earlier release."""

import errno
import fcntl
import io
import os
import stat
import threading
from pathlib import Path

import numpy as np
import pytest

from hrecg_daemon.disk import locks
from hrecg_daemon.disk.locks import Lock, is_locked
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.recording.study_writer import StudyWriter
from hrecg_daemon.review import summary
from hrecg_daemon.review.editor import Editor
from hrecg_daemon.review.result_writer import writing_result
from hrecg_daemon.settings.study import StudySettings
from hrecg_daemon.studies.data_dir import DataDir
from hrecg_daemon.studies.ownership import Source
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study

SOURCE = Source(identity="a", name="a")
flock, open_descriptor, open_file, rename = fcntl.flock, os.open, io.open, os.replace


def imitate_nfs(monkeypatch):
    """An exclusive lock needs a file that is open for writing. A folder's lock is never shared."""

    def nfs_flock(descriptor, operation):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            return
        read_only = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        if operation & fcntl.LOCK_EX and read_only:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", nfs_flock)


def imitate_smb(monkeypatch):
    """A locked file cannot be used through another descriptor, and its folder cannot be renamed."""

    def refuse_if_locked(path):
        if isinstance(path, int) or not Path(path).is_file():
            return
        descriptor = open_descriptor(path, os.O_RDONLY)
        try:
            smb_flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        finally:
            os.close(descriptor)

    def smb_flock(descriptor, operation):
        try:
            flock(descriptor, operation)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    def smb_open(path, *arguments, **options):
        with one_probe_at_a_time:
            refuse_if_locked(path)
        return open_file(path, *arguments, **options)

    def smb_rename(source, target):
        for path in Path(source).glob("*"):
            refuse_if_locked(path)
        rename(source, target)

    one_probe_at_a_time = threading.Lock()
    monkeypatch.setattr(fcntl, "flock", smb_flock)
    monkeypatch.setattr(io, "open", smb_open)
    monkeypatch.setattr(os, "replace", smb_rename)


@pytest.fixture(params=[imitate_nfs, imitate_smb])
def share(request, monkeypatch, caplog):
    request.param(monkeypatch)
    monkeypatch.setattr(locks, "is_on_local_disk", lambda _: False)
    yield
    assert not caplog.get_records("call")


@pytest.mark.usefixtures("share")
def test_one_analysis_writes_a_folder_and_no_reviewers_change_is_lost(live, tmp_path):
    out = tmp_path / "a"
    with writing_result(out, SOURCE, replace_any=True) as writer:
        with (
            pytest.raises(InputError, match="Another hrecg"),
            writing_result(out, SOURCE, replace_any=True),
        ):
            pass
        writer.save(live[1])
    summary.update(tmp_path, [("a", out)])

    editors = [Editor(out, f"reader-{number}") for number in range(6)]
    threads = [threading.Thread(target=editor.review, args=["flagged"]) for editor in editors]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()

    assert len(ResultFolder(out).journal.changes) == 6
    assert "flagged" in (tmp_path / "summary.csv").read_text()
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.usefixtures("share")
def test_a_study_is_known_to_be_recording_and_its_samples_can_be_read(study_copy, tmp_path):
    manifest, study = Study(study_copy).manifest, Study(tmp_path / "new")
    frames = np.zeros((5, len(manifest.stream.stored)), np.int32)
    writer = StudyWriter(study.folder, manifest, [], frames)
    writer.append(frames)
    assert study.is_recording()
    assert len((study.folder / "raw.dat").read_bytes()) == 2 * 3 * frames.size
    writer.close()
    assert not list(study.folder.glob(".*"))
    assert not study.is_recording()


@pytest.mark.usefixtures("share")
def test_two_daemons_cannot_share_a_data_folder(tmp_path):
    first, second = DataDir(StudySettings(), tmp_path), DataDir(StudySettings(), tmp_path)
    with first.locked(), pytest.raises(HrecgError, match="Another daemon"), second.locked():
        pass
    with second.locked():
        assert not second.space().lost


@pytest.mark.parametrize("name", ["journal.jsonl", "."])
def test_an_earlier_release_which_locks_the_path_itself_takes_turns_with_this_one(tmp_path, name):
    (tmp_path / "journal.jsonl").touch()
    path = tmp_path / name
    earlier = os.open(path, os.O_RDONLY)
    with Lock(path), pytest.raises(BlockingIOError):
        flock(earlier, fcntl.LOCK_EX | fcntl.LOCK_NB)
    flock(earlier, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert is_locked(path)
    with pytest.raises(BlockingIOError):
        Lock(path, wait_s=0)
    os.close(earlier)
    assert not is_locked(path)


def test_a_disk_without_locks_is_used_with_one_warning(tmp_path, monkeypatch, caplog):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    for _ in range(2):
        Lock(tmp_path).close()
    (warning,) = caplog.messages
    assert f"{tmp_path} cannot lock files (No locks available)" in warning


def test_everyone_who_may_write_in_a_folder_may_lock_it(tmp_path):
    tmp_path.chmod(0o775)
    with Lock(tmp_path):
        assert (tmp_path / ".lock").stat().st_mode & 0o777 == 0o664
