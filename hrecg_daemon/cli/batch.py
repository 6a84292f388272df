"""`hrecg analyze` on many files: in parallel, to one table, whatever becomes of each."""

import multiprocessing
import os
import re
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.cli.batch_display import show_batch
from hrecg_daemon.cli.common import complain, print_json
from hrecg_daemon.cli.display import progress_bar
from hrecg_daemon.cohort.batches import folder_name, is_summary
from hrecg_daemon.disk.system import pool_size
from hrecg_daemon.formats.reading.finding import name_of
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.pipeline.offline import AnalysisJob
from hrecg_daemon.pipeline.reopening import is_private, refuse_overwriting
from hrecg_daemon.review import summary
from hrecg_daemon.studies.names import JOURNAL, SUMMARY
from hrecg_daemon.studies.ownership import check_not_sealed, read_source
from hrecg_daemon.studies.result_folder import holds_result
from hrecg_daemon.studies.study import is_study


def run_batch(
    job: AnalysisJob,
    paths: Sequence[Path],
    out: Path | None,
    *,
    as_json: bool,
    details: bool = False,
    workers: int | None,
) -> int:
    """Analyse each file, and give the exit status: that of the worst failure, or 0."""
    refuse_overwriting(paths, out)
    folders = _folders(job, paths, out)
    # With no --out, nothing is written, and the folders only name the table's rows.
    destinations = [folder if out else None for folder in folders]
    outcomes: list[Outcome | str] = []  # A file that failed has its error's text.
    statuses = set()
    try:
        with (
            _mapper(pool_size(min(len(paths), workers or os.cpu_count() or 1))) as map_files,
            progress_bar(f"Analysing {len(paths)} recordings") as advance,
        ):
            attempts = map_files(partial(_analyse_or_fail, job), paths, destinations)
            for path, attempt in zip(paths, attempts, strict=True):
                if isinstance(attempt, HrecgError):
                    complain(attempt)
                    statuses.add(attempt.exit_status)
                    outcomes.append(str(attempt))
                else:
                    outcomes.append(attempt)
                if as_json:
                    _print_document(path, outcomes[-1])
                advance(len(outcomes), len(paths))
    finally:
        if out is not None:  # Even after Ctrl-C, the table lists the files that were done.
            entries = [
                (str(path), outcome if isinstance(outcome, str) else folder)
                for path, folder, outcome in zip(paths, folders, outcomes, strict=False)
            ]
            summary.update(out, entries)
    if not as_json:
        names = [folder.name for folder in folders]
        show_batch(dict(zip(names, outcomes, strict=True)), details)
    return min(statuses, default=0)  # A failure, which is 1, is worse than bad input, which is 2.


def _print_document(path: Path, outcome: Outcome | str) -> None:
    body = {"error": outcome} if isinstance(outcome, str) else as_document(outcome)
    print_json({"input": str(path), **body})


def as_document(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints: the result, and the summary of any series."""
    summaries = {name: table.summary.to_dict() for name, table in outcome.series.items()}
    return outcome.result.to_dict() | summaries


@contextmanager
def _mapper(workers: int) -> Iterator[Callable[..., Iterator[Outcome | HrecgError]]]:
    """Give a `map` that uses so many processes. A single worker is this process itself."""
    if workers == 1:
        yield map
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback.


def _analyse_or_fail(job: AnalysisJob, path: Path, out: Path | None) -> Outcome | HrecgError:
    try:
        return replace(job.run(path, out), average=None)  # The table does not need its samples.
    except HrecgError as error:
        return error if str(path) in str(error) else type(error)(f"{path}: {error}")
    except Exception as error:  # One file's failure, even a fault of ours, must not end the rest.
        return HrecgError(f"{path}: {type(error).__name__}: {error}")


def _folders(job: AnalysisJob, paths: Sequence[Path], out: Path | None) -> list[Path]:
    """Give each input the folder that it had before, or else one that nothing else has."""
    from_s, to_s = job.stretch
    end = f"{to_s:g}s" if to_s else "end"
    stretch = f"_{from_s or 0:g}-{end}" if any(job.stretch) else ""
    stems = [name_of(path) + stretch for path in paths]
    taken: set[str] = set()
    if out is None:
        return [Path(folder_name(stem, taken)) for stem in stems]
    check_not_sealed(out)
    table = out / SUMMARY
    if table.exists() and table.stat().st_size and not is_summary(table):
        raise InputError(f"--out {out} would overwrite {table}, which hrecg did not write.")
    out.mkdir(0o700 if any(map(is_private, paths)) else 0o777, parents=True, exist_ok=True)
    by_key, unnamed = _results_in(out, taken)
    folders = []
    for path, stem in zip(paths, stems, strict=True):
        # The key is read from the file, so it is not asked for if there is nothing to match.
        of_same_recording = by_key.get(job.source_key_of(path), []) if by_key else []
        folder = _claim_by_name(of_same_recording, stem) or _claim_unnamed(unnamed, stem, job, path)
        folders.append(folder or out / folder_name(stem, taken))
    return folders


def _claim_by_name(folders: list[Path], stem: str) -> Path | None:
    """Take one of a recording's folders off the list, and if possible one with the file's name.

    Two copies of one recording thus each keep their own folder.
    """
    if not folders:
        return None
    folder = next((each for each in folders if each.name.startswith(stem)), folders[0])
    folders.remove(folder)
    return folder


def _claim_unnamed(folders: list[Path], stem: str, job: AnalysisJob, path: Path) -> Path | None:
    """Take off the list a result that names no recording, but proves to have come from this one."""
    for folder in folders:
        has_files_name = re.fullmatch(rf"{re.escape(stem)}(-\d+)?", folder.name)  # As in rest-2.
        if has_files_name and job.is_source_of(path, folder):
            folders.remove(folder)
            return folder
    return None


def _results_in(out: Path, taken: set[str]) -> tuple[dict[str, list[Path]], list[Path]]:
    """Find the results in `out`: by their recording's key, and then those that name no recording.

    Every name that is in use there is added to `taken`.
    """
    by_key: dict[str, list[Path]] = {}
    unnamed = []
    for entry in sorted(out.iterdir()):
        with suppress(InputError, OSError):
            if entry.is_dir() and not holds_result(entry) and not (entry / JOURNAL).exists():
                continue
            if source := read_source(entry):
                by_key.setdefault(source.key, []).append(entry)
            elif entry.is_dir() and not is_study(entry):
                unnamed.append(entry)
        taken.add(entry.name.lower())
    return by_key, unnamed
