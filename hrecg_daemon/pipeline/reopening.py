"""Which recording a result came from, and the way back to it."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from hrecg_daemon.disk.system import is_exposed
from hrecg_daemon.formats.reading.finding import find_recordings, format_of, is_result, locate
from hrecg_daemon.formats.reading.opened import FileRecording
from hrecg_daemon.formats.reading.recording import OpenFile
from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.through_mne.brainvision import samples_of
from hrecg_daemon.formats.wfdb.header import read_header
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.review.result_writer import FILES
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.journal import checked_details
from hrecg_daemon.studies.names import SUMMARY
from hrecg_daemon.studies.ownership import Source
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study

RecordingsByIdentity = Mapping[str, Path]
"""Where each recording is, by its `identity_of`."""
_PIECES, _PIECE_BYTES = 64, 1 << 18
"""A file of over 16 MiB is told by its size and by this many pieces, spread through it."""


def identity_of(path: Path) -> str | None:
    """Give a study's ID, or a digest of a recording's samples; None if nothing can be read."""
    with suppress(FormatError, InputError, OSError):
        located = locate(path)
        if located.is_dir():
            with suppress(InputError):
                return Study(located).manifest.id
            located /= raw.DATA
        return _digest_of_samples(located)
    return None


def _digest_of_samples(path: Path) -> str:
    digest = hashlib.sha256()
    for file in _sample_files(path):
        size = file.stat().st_size
        digest.update(str(size).encode())
        with file.open("rb") as opened:
            for start in range(0, size, max(_PIECE_BYTES, size // _PIECES)):
                opened.seek(start)
                digest.update(opened.read(_PIECE_BYTES))
    return digest.hexdigest()


def source_of(given: object, recording: FileRecording, earlier: ResultFolder | None) -> Source:
    """Describe a recording that has been opened. A study, or an `earlier` result, is the parent."""
    path = locate(given).resolve() if isinstance(given, Path) else None
    stated = recording.stated
    if earlier:
        update = {"path": str(path), "export_of": stated.export_of}
        return earlier.as_parent.model_copy(update=update)
    if path and path.is_dir():
        with suppress(InputError):
            return ResultFolder(path).as_parent
    details: dict[str, object] = {"age": stated.age, "sex": stated.sex}
    with suppress(InputError):  # Another program may have rewritten an export's annotations.
        whose = checked_details({"subject": stated.subject, "visit": stated.visit})
        details |= whose.model_dump(exclude_none=True)
    return Source(
        identity=(identity_of(path) or "") if path else _identity_in_memory(recording),
        export_of=stated.export_of,
        name=recording.name,
        path=str(path) if path else None,
        details=Details.model_validate(details),
        recorded=stated.recorded,
    )


def recordings_by_identity(path: Path) -> RecordingsByIdentity:
    """Index a recording, or all those in a folder, by identity."""
    if not path.exists() and not identity_of(path):
        raise InputError(f"--recordings {path}: there is no such file or folder.")
    # In reverse, so that the first of several copies is the one that stays.
    return {identity_of(located) or "": located for located in reversed(find_recordings(path))}


def recording_of(stored: ResultFolder, recordings: RecordingsByIdentity | None = None) -> Path:
    """Find where a result's recording is now. It is known by its samples, not by its name."""
    source = stored.source
    if recordings and source.identity in recordings:
        return recordings[source.identity]
    if source.path is None:
        raise InputError(
            f'The result "{stored.name}" names no recording file: it was made from an array in '
            "Python, or by an early release."
        )
    if (identity := identity_of(Path(source.path))) == source.identity:
        return Path(source.path)
    state = "now holds another recording" if identity else "is gone"
    cure = (
        "No recording that --recordings names has the same samples."
        if recordings
        else "If it has moved, analyse it again into the same folder, which keeps markers and "
        "reviews; or to make a new result, name its place with --recordings."
    )
    raise InputError(f"The recording of {stored.name} was {source.path}, which {state}. {cure}")


def reopen(stored: ResultFolder) -> FileRecording:
    """Open the whole raw ECG of a study or a result, as it was opened for the analysis."""
    source = stored.source
    path = stored.folder if stored.study else recording_of(stored)
    opened = OpenFile(path, source.profile, source.leads, source.rate_hz, source.unit)
    return opened.recording(only_samples=True)


def is_private(given: object) -> bool:
    """Tell whether this is a study, result or export of ours that only its owner may read."""
    if not isinstance(given, Path):
        return False
    with suppress(FormatError, InputError, OSError):
        located = given if is_result(given) else locate(given)
        if located.is_dir():
            return ResultFolder(located).private
        if is_exposed(located.stat()):
            return False
        # Only our own exports have a provenance.
        return format_of(located).open(located, None).provenance is not None
    return False


def refuse_overwriting(paths: Sequence[Path], out: Path | None) -> None:
    """Refuse an `out` that would overwrite an input, which may be named like one of our files."""
    if out is None:
        return
    our_files = [(out / name).resolve() for name in (*FILES, SUMMARY)]
    for path in map(Path.resolve, paths):
        is_result_in_out = out.resolve() in (path, path.parent) and is_result(path)
        if path in our_files or is_result_in_out:
            raise InputError(f"--out {out} would overwrite {path}. Name another folder.")


def _identity_in_memory(recording: FileRecording) -> str:
    digest = hashlib.sha256(repr((recording.info.rate_hz, recording.info.leads)).encode())
    for block in recording.blocks():
        digest.update(block.counts.tobytes())
    return digest.hexdigest()


def _sample_files(path: Path, *, is_segment: bool = False) -> Iterator[Path]:
    """Yield the files that hold a recording's samples.

    A header is left out: it can be corrected, and two people's can be the same.
    """
    if path.suffix.lower() == ".vhdr":
        path = samples_of(path)
    if path.suffix.lower() != ".hea":
        yield path
        return
    header = read_header(path)
    yield from filter(Path.is_file, dict.fromkeys(signal.path for signal in header.signals))
    if is_segment:  # Segments do not nest, and a header that names itself must not loop.
        return
    for name, _ in header.segments:
        if (segment := path.parent / f"{name}.hea").is_file():
            yield from _sample_files(segment, is_segment=True)
