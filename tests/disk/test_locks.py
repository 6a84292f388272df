"""Locks on this system's own disk. `make windows` runs this on Windows' Python too."""

import subprocess
import sys
import threading

import pytest

from hrecg_daemon.disk.files import write_text
from hrecg_daemon.disk.locks import Lock, is_locked, locked_path

HOLD = """
import sys, pathlib
from hrecg_daemon.disk.locks import Lock
lock = Lock(pathlib.Path(sys.argv[1]))
print("held", flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("name", ["raw.dat", "."])
def test_a_lock_keeps_out_other_processes_but_not_readers_and_ends_with_its_own(tmp_path, name):
    (tmp_path / "raw.dat").write_bytes(b"samples")
    path, pipes = tmp_path / name, {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, path], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"held"
        assert is_locked(path)
        with pytest.raises(BlockingIOError):
            Lock(path, wait_s=0)
        assert (tmp_path / "raw.dat").read_bytes() == b"samples"
        holder.kill()
    assert not is_locked(path)
    assert [entry.name for entry in tmp_path.iterdir()] == ["raw.dat"]


def test_no_change_is_lost_when_many_replace_one_file(tmp_path):
    def add():
        for _ in range(50):
            with locked_path(tmp_path / "count") as data:
                write_text(tmp_path / "count", data.decode() + "x")

    threads = [threading.Thread(target=add) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (tmp_path / "count").read_text() == "x" * 200


def test_another_programs_file_of_the_same_name_is_kept(tmp_path):
    (tmp_path / ".lock").write_text("theirs")
    Lock(tmp_path).close()
    assert (tmp_path / ".lock").read_text() == "theirs"
