"""Tells what kind of recording a path is, and finds the recordings in a folder."""

import os
import re
from contextlib import suppress
from pathlib import Path

from hrecg_daemon.formats.exporting.annotations import SIDECAR
from hrecg_daemon.formats.protocol import START_BYTES, Format
from hrecg_daemon.formats.reading.signal_file import FormatError, beside
from hrecg_daemon.formats.reading.unread import unread_format
from hrecg_daemon.formats.registry import FORMATS
from hrecg_daemon.formats.wfdb.header import read_header
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.studies import raw, series
from hrecg_daemon.studies.names import AVERAGE, BEATS, RESULT, SUMMARY
from hrecg_daemon.studies.ownership import read_source
from hrecg_daemon.studies.study import MANIFEST, is_study

_SUFFIXES = {suffix: format_ for format_ in FORMATS for suffix in format_.suffixes}
_NOT_RECORDINGS = (BEATS, AVERAGE, SUMMARY, *series.FILES)
_OTHER_FIF = re.compile(
    r".*[-_](epo|ave|ica|eve|annot|proj|cov|trans|fwd|inv|src|bem|sol|head|raw-\d+)\.fif"
    r"|.*_split-(?!0*1_)\d+_\w+\.fif"
)
"""MNE's names for what is no continuous recording, or only a later part of one."""


def locate(path: Path) -> Path:
    """The study folder, WFDB header or other file that `path` stands for."""
    in_study = path.name in (raw.HEADER, raw.DATA, "raw", MANIFEST) and is_study(path.parent)
    if in_study or is_study(path):
        return path.parent if in_study else path
    if path.is_dir():
        found = find_recordings(path)
        if len(found) > 1:
            raise FormatError(f"this folder holds {len(found)} recordings. Name one of them.")
        return locate(found[0])
    if path.suffix.lower() == ".inf" and path.is_file():
        if not (samples := beside(path, ".txt", ".bin")):
            raise FormatError("it only describes samples. Put their .txt or .bin file beside it.")
        return samples
    if path.suffix.lower() in (".eeg", ".vmrk") and (header := beside(path, ".vhdr")):
        return header
    if not (path.is_file() and path.suffix.lower() in _SUFFIXES):
        path = _header_of(path) or path
    if not path.is_file():
        raise FormatError("it is not a regular file." if path.exists() else "no such file.")
    return path


def name_of(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem


def _header_of(path: Path) -> Path | None:
    """Find a WFDB header from its record's name, or from a signal file that begins with it."""
    for length in range(len(path.name), 0, -1):
        for suffix in (".hea", ".HEA"):
            header = path.parent / (path.name[:length] + suffix)
            if not header.is_file():
                continue
            if path.name in (header.stem, f"{header.stem}.dat"):
                return header
            with suppress(FormatError):
                if path in (signal.path for signal in read_header(header).signals):
                    return header
    return None


def format_of(path: Path) -> Format:
    """Tell a file's format by its content, whatever its name. `path` is from `locate`."""
    start = b""
    if not path.is_dir():
        with path.open("rb") as file:
            start = file.read(START_BYTES)
        if not start:
            raise FormatError("the file is empty.")
    *marked, text = FORMATS
    if found := next((format_ for format_ in marked if format_.recognises(path, start)), None):
        return found
    if advice := unread_format(path, start):
        raise FormatError(f"it is {advice}.")
    if _SUFFIXES.get(path.suffix.lower(), text) is not text:
        raise FormatError(f"it does not begin as a {path.suffix} file does. Export it again.")
    if not text.recognises(path, start):
        raise FormatError(
            "it is neither text nor another format that hrecg reads (docs/file-formats.md). "
            "If it is a WFDB signal file, put its .hea header beside it."
        )
    return text


def is_result(path: Path) -> bool:
    """Tell whether this is an `analyze --out` folder, and not also a folder of recordings."""
    holds = (path / RESULT).is_file() and not is_study(path)
    return holds and _are_tables(_recordings_under(path), [path])


def find_inputs(path: Path) -> list[Path]:
    """As `find_recordings`, but a result stands for itself, and a batch for its results."""
    if not path.is_dir() or is_study(path) or is_result(path):
        return [path]
    found = _recordings_under(path)
    batch = (path / SUMMARY).is_file()
    made = path.glob(f"{'*' if batch else '**'}/{RESULT}") if batch or not found else ()
    results = sorted(file.parent for file in made if not file.parent.name.startswith("."))
    return results if results and _are_tables(found, results) else found or find_recordings(path)


def _are_tables(found: list[Path], results: list[Path]) -> bool:
    """Tell whether these files are all just text that lies beside the results.

    Text of all kinds gathers beside results, and is a recording only if it gave one of them.
    """
    if any(_SUFFIXES.get(file.suffix.lower()) is not FORMATS[-1] for file in found):
        return False
    sources = (read_source(folder) for folder in results) if found else ()
    names = set(map(name_of, found))
    return all(source and source.name not in names for source in sources)


def find_recordings(path: Path) -> list[Path]:
    """`path` itself, or the recordings and studies under it if it is any other folder."""
    if not path.is_dir() or is_study(path):
        return [path]
    if not (found := _recordings_under(path)):
        *others, last = _SUFFIXES
        raise InputError(
            f"{path}: this folder holds no study, and no {', '.join(others)} or {last} file. "
            "Name a recording."
        )
    return found


def _recordings_under(path: Path) -> list[Path]:
    found: list[Path] = []
    for parent, folders, names in os.walk(path):
        here = Path(parent)
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [here / name for name in folders if is_study(here / name)]
        folders[:] = [name for name in folders if not is_study(here / name)]
        files = [here / name for name in names if not name.startswith((".", "~$"))]
        found += _recordings_among(files)
    return sorted(found)


def _recordings_among(files: list[Path]) -> list[Path]:
    headers = [file for file in files if file.suffix.lower() == ".hea"]
    segments: set[str] = set()
    for header in filter(Path.is_file, headers):
        with suppress(FormatError, OSError):  # It is reported when its turn comes.
            segments.update(name for name, _ in read_header(header).segments)
    return [header for header in headers if header.stem not in segments] + [
        file for file in files if _is_recording(file) and not _is_paperwork(file, bool(headers))
    ]


def _is_recording(file: Path) -> bool:
    suffix = file.suffix.lower()
    if sharing := [format_ for format_ in FORMATS if suffix in format_.shared_suffixes]:
        with suppress(FormatError, OSError):
            return file.is_file() and format_of(file) in sharing
    return suffix in _SUFFIXES and suffix != ".hea"


def _is_paperwork(file: Path, beside_wfdb: bool) -> bool:
    """Our own tables, and the lists and licences that come with a database."""
    name = file.name.lower()
    if name in _NOT_RECORDINGS or name.endswith((SIDECAR, f".{AVERAGE}")):
        return True
    if _OTHER_FIF.fullmatch(name):
        return True
    papers = ("readme", "license", "licence", "sha256sums", "records", "index")
    return file.stem.lower() in (papers if beside_wfdb else papers[:4])
