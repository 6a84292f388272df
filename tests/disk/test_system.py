"""What differs by system. `make windows` runs this on Windows' Python too."""

import select
import threading
from concurrent.futures import ProcessPoolExecutor

import pytest

from hrecg_daemon.disk import system
from hrecg_daemon.disk.files import write_text


def test_a_file_that_a_reader_has_open_for_a_moment_is_still_replaced(tmp_path):
    write_text(tmp_path / "a", "old")
    closing = threading.Timer(0.2, (tmp_path / "a").open().close)
    closing.start()
    write_text(tmp_path / "a", "new")
    closing.join()
    assert (tmp_path / "a").read_text() == "new"


def test_a_file_that_stays_open_is_replaced_or_else_named_and_kept(tmp_path):
    write_text(tmp_path / "a", "old")
    with (tmp_path / "a").open():
        if system.WINDOWS:
            with pytest.raises(PermissionError, match="another program has it open") as refusal:
                write_text(tmp_path / "a", "new")
            assert refusal.value.filename == str(tmp_path / "a")
        else:
            write_text(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old" if system.WINDOWS else "new"]


def test_a_pipe_never_waits_and_loses_nothing():
    reading, writing = system.open_pipe(1 << 16)
    with reading, writing:
        assert reading.read(1) is None
        sent = 0
        while written := writing.write(bytes(4096)):
            sent += written
        while sent:
            assert select.select([reading], [], [], 60)[0]
            sent -= len(reading.read(1 << 16))


def test_a_file_that_cannot_be_replaced_is_known_beforehand(tmp_path):
    write_text(tmp_path / "a", "old")
    system.check_replaceable(tmp_path / "a")
    system.check_replaceable(tmp_path / "absent")
    if system.WINDOWS:
        with (tmp_path / "a").open(), pytest.raises(PermissionError, match="has it open"):
            system.check_replaceable(tmp_path / "a")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_largest_pool_is_one_that_this_system_accepts(monkeypatch):
    ProcessPoolExecutor(system.pool_size(128)).shutdown()
    monkeypatch.setattr(system, "WINDOWS", True)
    assert [system.pool_size(wanted) for wanted in (8, 61, 128)] == [8, 61, 61]
