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
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.cli.common import complain, print_json
from hrecg_daemon.cli.display import console, progress_bar, table
from hrecg_daemon.disk.system import pool_size
from hrecg_daemon.formats.reading.finding import name_of
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.pipeline.offline import Job
from hrecg_daemon.pipeline.reopening import is_private, refuse_overwriting
from hrecg_daemon.report.wording import STAGED, figure, verdict
from hrecg_daemon.review import summary
from hrecg_daemon.studies.names import JOURNAL, SUMMARY
from hrecg_daemon.studies.ownership import check_not_sealed, read_source
from hrecg_daemon.studies.result_folder import holds_result
from hrecg_daemon.studies.study import is_study


def run_batch(
    job: Job, paths: Sequence[Path], out: Path | None, *, as_json: bool, workers: int | None
) -> int:
    """The exit status: that of the worst failure, or 0."""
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
            for path, found in zip(paths, outcomes, strict=True):
                if isinstance(found, HrecgError):
                    complain(found)
                    statuses.add(found.exit_status)
                    rows.append((path, str(found)))
                else:
                    rows.append((path, found))
                if as_json:
                    body = (
                        as_document(found) if isinstance(found, Outcome) else {"error": str(found)}
                    )
                    print_json({"input": str(path), **body})
                advance(len(rows), len(paths))
    finally:
        if out is not None:
            done = zip(rows, folders, strict=False)
            summary.update(
                out,
                (
                    (str(path), found if isinstance(found, str) else folder)
                    for (path, found), folder in done
                ),
            )
    if not as_json:
        _show(
            [found if isinstance(found, str) else found.result for _, found in rows],
            [folder.name for folder in folders],
        )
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


def _attempt(job: Job, path: Path, out: Path | None) -> Outcome | HrecgError:
    try:
        return replace(job.run(path, out), average=None)
    except HrecgError as error:
        return error if str(path) in str(error) else type(error)(f"{path}: {error}")
    except Exception as error:  # One file's failure, even a fault of ours, must not end the rest.
        return HrecgError(f"{path}: {type(error).__name__}: {error}")


def _folders(job: Job, paths: Sequence[Path], out: Path | None) -> list[Path]:
    """For each input, the folder that it had before, or else one that nothing else has."""
    from_s, to_s = job.stretch
    stretch = f"_{from_s or 0:g}-{f'{to_s:g}s' if to_s else 'end'}" * any(job.stretch)
    stems = [name_of(path) + stretch for path in paths]
    taken: set[str] = set()
    if out is None:
        return [Path(summary.folder_name(stem, taken)) for stem in stems]
    check_not_sealed(out)
    if (own := out / SUMMARY).exists() and own.stat().st_size and not summary.is_summary(own):
        raise InputError(f"--out {out} would overwrite {own}, which hrecg did not write.")
    out.mkdir(0o700 if any(map(is_private, paths)) else 0o777, parents=True, exist_ok=True)
    held, unnamed = _results_in(out, taken)
    folders = []
    for path, stem in zip(paths, stems, strict=True):
        candidates = held.get(job.key_of(path), []) if held else []
        namesakes = [f for f in unnamed if re.fullmatch(rf"{re.escape(stem)}(-\d+)?", f.name)]
        # Two copies of one recording each keep their own folder.
        folder = min(candidates, key=lambda f: not f.name.startswith(stem), default=None)
        if folder:
            candidates.remove(folder)
        elif folder := next((f for f in namesakes if job.gave(path, f)), None):
            unnamed.remove(folder)
        folders.append(folder or out / summary.folder_name(stem, taken))
    return folders


def _results_in(out: Path, taken: set[str]) -> tuple[dict[str, list[Path]], list[Path]]:
    """Folders by the key of their source, and those that do not say. Fills `taken`."""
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


def _show(rows: Sequence[Result | str], names: Sequence[str]) -> None:
    def cells(found: Result | str) -> list[str]:
        if isinstance(found, str):
            return [*["-"] * 5, "failed"]
        late = found.late_potentials
        return [
            f"{found.beats.accepted}/{found.beats.detected}",
            figure(late.noise_uv, 2),
            *map(figure, (late.fqrs_ms, late.rms40_uv, late.las40_ms)),
            verdict(late).lower() + f" ({found.origin})" * (found.origin in STAGED),
        ]

    header = ["Recording", "Beats", "Noise µV", "fQRS ms", "RMS40 µV", "LAS40 ms", "Verdict"]
    out = console()
    out.print(
        table(header, ([name, *cells(found)] for name, found in zip(names, rows, strict=True)))
    )
    notes: dict[str, list[str]] = {}
    for name, found in zip(names, rows, strict=True):
        if isinstance(found, Result):
            reason = found.late_potentials.reason
            for note in [*[f"Indeterminate, because {reason}."] * bool(reason), *found.warnings]:
                notes.setdefault(note, []).append(name)
    out.print()
    for note, holders in notes.items():
        out.print(f"{'All' if len(holders) == len(rows) else ', '.join(holders)}: {note}")
