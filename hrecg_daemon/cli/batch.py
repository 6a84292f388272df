"""`hrecg analyze` on many files: in parallel, to one table, whatever becomes of each."""

import multiprocessing
import os
import re
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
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
    rows: list[tuple[Path, Outcome | str]] = []
    statuses = set()
    try:
        with (
            _mapper(pool_size(min(len(paths), workers or os.cpu_count() or 1))) as each,
            progress_bar(f"Analysing {len(paths)} recordings") as advance,
        ):
            outcomes = each(_attempt, [job] * len(paths), paths, [out and f for f in folders])
            for path, outcome in zip(paths, outcomes, strict=True):
                if isinstance(outcome, HrecgError):
                    complain(outcome)
                    statuses.add(outcome.exit_status)
                    rows.append((path, str(outcome)))
                else:
                    rows.append((path, outcome))
                if as_json:
                    body = (
                        as_document(outcome)
                        if isinstance(outcome, Outcome)
                        else {"error": str(outcome)}
                    )
                    print_json({"input": str(path), **body})
                advance(len(rows), len(paths))
    finally:
        if out is not None:
            done = zip(rows, folders, strict=False)
            summary.update(
                out,
                (
                    (str(path), outcome if isinstance(outcome, str) else folder)
                    for (path, outcome), folder in done
                ),
            )
    if not as_json:
        names = (folder.name for folder in folders)
        show_batch({name: outcome for name, (_, outcome) in zip(names, rows, strict=True)}, details)
    return min(statuses, default=0)


def as_document(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints: the result, and the summary of any series."""
    summaries = {name: table.summary.to_dict() for name, table in outcome.series.items()}
    return outcome.result.to_dict() | summaries


@contextmanager
def _mapper(workers: int) -> Iterator[Callable[..., Iterator[Outcome | HrecgError]]]:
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


def _attempt(job: AnalysisJob, path: Path, out: Path | None) -> Outcome | HrecgError:
    try:
        return replace(job.run(path, out), average=None)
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
    if (own := out / SUMMARY).exists() and own.stat().st_size and not is_summary(own):
        raise InputError(f"--out {out} would overwrite {own}, which hrecg did not write.")
    out.mkdir(0o700 if any(map(is_private, paths)) else 0o777, parents=True, exist_ok=True)
    held, unnamed = _results_in(out, taken)
    folders = []
    for path, stem in zip(paths, stems, strict=True):
        candidates = held.get(job.source_key_of(path), []) if held else []
        namesakes = [f for f in unnamed if re.fullmatch(rf"{re.escape(stem)}(-\d+)?", f.name)]
        # Two copies of one recording each keep their own folder.
        folder = min(candidates, key=lambda f: not f.name.startswith(stem), default=None)
        if folder:
            candidates.remove(folder)
        elif folder := next((f for f in namesakes if job.is_source_of(path, f)), None):
            unnamed.remove(folder)
        folders.append(folder or out / folder_name(stem, taken))
    return folders


def _results_in(out: Path, taken: set[str]) -> tuple[dict[str, list[Path]], list[Path]]:
    """Find the results in `out`: by their recording's key, and then those that name no recording.

    Every name that is in use there is added to `taken`.
    """
    held: dict[str, list[Path]] = {}
    unnamed = []
    for entry in sorted(out.iterdir()):
        with suppress(InputError, OSError):
            if entry.is_dir() and not holds_result(entry) and not (entry / JOURNAL).exists():
                continue
            if source := read_source(entry):
                held.setdefault(source.key, []).append(entry)
            elif entry.is_dir() and not is_study(entry):
                unnamed.append(entry)
        taken.add(entry.name.lower())
    return held, unnamed
