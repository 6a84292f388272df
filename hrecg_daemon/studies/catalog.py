"""Every study and result under a folder, whatever has become of each."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hrecg_daemon.studies.event_log import EVENTS
from hrecg_daemon.studies.names import CHECKSUMS, JOURNAL, MARKERS, RESULT, SOURCE
from hrecg_daemon.studies.result_folder import holds_result
from hrecg_daemon.studies.study import MANIFEST

_SIGNS_OF_RESULT = {RESULT, SOURCE, MANIFEST, EVENTS}
"""A folder with none of these files is no study or result, and needs no closer look."""
_WATCHED = ("", RESULT, JOURNAL, MARKERS, SOURCE, MANIFEST, CHECKSUMS)
"""The files that a `signature` covers. The empty name is the folder itself."""
STUDY_ID = re.compile(r"\d{8}-\d{6}-")


def find_results(folder: Path, *, newest_first: bool = False) -> Iterator[Path]:
    """Yield the studies and results in `folder` and under it, in order of name.

    A folder that cannot be read is yielded too, so that it can be reported.
    """
    waiting = [folder]
    followed = {folder.resolve()}
    while waiting:
        here = waiting.pop()
        try:
            with os.scandir(here) as scan:
                entries = [entry for entry in scan if not entry.name.startswith(".")]
            entries.sort(key=lambda entry: entry.name)
            if any(entry.name in _SIGNS_OF_RESULT for entry in entries) and holds_result(here):
                yield here
            inner = [entry for entry in entries if entry.is_dir() and _may_enter(entry, followed)]
        except OSError:
            if here.name != "lost+found":
                yield here
            continue
        if newest_first:  # A study's ID is its date, so none need be opened to tell.
            dated = [entry for entry in inner if STUDY_ID.match(entry.name)]
            inner = dated[::-1] + [entry for entry in inner if not STUDY_ID.match(entry.name)]
        waiting += (here / entry.name for entry in reversed(inner))


def _may_enter(entry: os.DirEntry[str], followed: set[Path]) -> bool:
    """Tell whether to search a folder, and if it is a link, add its target to `followed`.

    A link to where the search has been, or is going, is not followed.
    """
    if not entry.is_symlink():
        return True
    target = Path(entry.path).resolve()
    if any(target.is_relative_to(seen) or seen.is_relative_to(target) for seen in followed):
        return False
    followed.add(target)
    return True


def signature(folder: Path) -> object:
    """Give a value that is quick to take, and changes whenever the folder's listing may have."""
    marks = []
    for name in _WATCHED:
        with suppress(OSError):
            status = os.stat(os.path.join(folder, name))  # noqa: PTH116, PTH118 (thrice as quick)
            marks.append((status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns))
    return marks
