"""Writing files so that a crash leaves the old one or the new one, and never half of either."""

import csv
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hrecg_daemon.disk.system import give_to_owner_of_parent, is_exposed, move

PARTIAL = ".partial-"
"""The prefix of a file or folder that is not yet in place."""


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[Path]:
    """Yield a temporary file to write, which then takes the place of `path`.

    In a private folder the file is private.
    """
    partial = path.with_name(f"{PARTIAL}{secrets.token_hex(4)}{path.suffix}")
    try:
        create_like_folder(partial, private=private)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        move(partial, path)
        if not path.parent.name.startswith(PARTIAL):  # Whoever moves that into place syncs it.
            sync_path(path.parent)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def create_like_folder(path: Path, *, private: bool = False) -> None:
    """Create a new, empty file. In a private folder the file is private."""
    private = private or not is_exposed(path.parent.stat())
    path.touch(0o600 if private else 0o666, exist_ok=False)
    if private:
        give_to_owner_of_parent(path)


def make_private_folder(path: Path) -> None:
    """Make a private folder, and any parents that it lacks. One that exists stays as it is."""
    if not path.is_dir():
        make_private_folder(path.parent)
        path.mkdir(0o700, exist_ok=True)
        if not is_exposed(path.parent.stat()):
            give_to_owner_of_parent(path)


@contextmanager
def restored_on_failure(paths: Sequence[Path], spare: Path) -> Iterator[None]:
    """Put these files back as they were, in this order, if the block raises.

    Copies are kept meanwhile in the folder `spare`, which must be on the same disk.
    """
    spare.mkdir(exist_ok=True)
    for path in filter(Path.exists, paths):
        shutil.copy2(path, spare / path.name)
    try:
        yield
    except BaseException:
        with suppress(OSError):  # The first error is the one to report.
            for path in paths:
                copy = spare / path.name
                if not copy.exists():
                    path.unlink(missing_ok=True)
                elif not (path.exists() and sha256(path) == sha256(copy)):
                    move(copy, path)
        raise


def sync_path(path: Path) -> None:
    """Make a file, or a folder's list of names, outlast a power cut, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_text(path: Path, text: str, *, private: bool = False) -> None:
    with replacing(path, private=private) as partial:
        partial.write_bytes(text.encode())


def json_text(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def write_json(path: Path, document: object, *, private: bool = False) -> None:
    write_text(path, json_text(document), private=private)


def write_csv(path: Path, rows: Iterable[Sequence[object]], *, private: bool = False) -> None:
    """Write a table. Cells that hold someone's own words should have been through `text_cell`."""
    with (
        replacing(path, private=private) as partial,
        partial.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows(rows)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def text_cell(text: str) -> str:
    """`text` as one line that no spreadsheet will run as a formula."""
    text = " ".join(text.splitlines())
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
