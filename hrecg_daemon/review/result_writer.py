"""Puts a result into an `--out` folder, keeping whatever people have added there."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from hrecg_daemon.assembly.markers import apply_markers, first_phase_key, part_for_key
from hrecg_daemon.assembly.outcome import Event, Outcome
from hrecg_daemon.disk.files import PARTIAL, replacing, restored_on_failure, sync_path, write_json
from hrecg_daemon.disk.locks import Lock
from hrecg_daemon.disk.system import check_replaceable, move
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Beat
from hrecg_daemon.review import summary
from hrecg_daemon.review.editor import name_of
from hrecg_daemon.review.journaling import append, journal_lock, remove_reports, reports_in
from hrecg_daemon.studies import journal, outputs, series
from hrecg_daemon.studies.journal import QRS, Change, Markers
from hrecg_daemon.studies.names import AUTOMATIC, AVERAGE, BEATS, RESULT, SOURCE
from hrecg_daemon.studies.ownership import Source, check_folder, check_not_sealed
from hrecg_daemon.studies.result_folder import ResultFolder

_TABLES = (BEATS, AVERAGE, *series.FILES)
_RESULTS = (AUTOMATIC, RESULT)
FILES = (SOURCE, *_TABLES, *_RESULTS)
"""In the order in which they are put in place: whoever sees the result finds the rest."""


@contextmanager
def writing_result(
    out: Path,
    source: Source,
    is_same: Callable[[], bool] = lambda: False,
    *,
    replace_any: bool = False,
    inherit_markers: bool = False,
    private: bool = False,
) -> Iterator["ResultWriter"]:
    """Give a writer for a new result. Until that is saved, an earlier one stays as it is.

    Another recording's result in `out` is refused, unless `replace_any` is set. `is_same` is asked
    whether a result there, which does not name its source, is of this one. The new result inherits
    privacy, details and any void from the source's parent, and on request its markers too.
    """
    check_not_sealed(out)
    parent = ResultFolder(Path(source.parent)) if source.parent else None
    private = private or bool(parent and parent.private)
    out.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(Lock(out, wait_s=0))
        except BlockingIOError:
            raise InputError(
                f"Another hrecg is writing in {out}. Wait for it, or name another folder."
            ) from None
        if not replace_any:
            check_folder(out, source, is_same)
        journal.read(out)  # A damaged one is refused before the work, not after it.
        for cut_off in out.glob(f"{PARTIAL}analysis-*"):
            shutil.rmtree(cut_off, ignore_errors=True)
        temporary = tempfile.TemporaryDirectory(prefix=f"{PARTIAL}analysis-", dir=out)
        stage = Path(stack.enter_context(temporary))
        if not (private or ResultFolder(out).private):
            shutil.copymode(out, stage)  # The files in it are as private as it is.
        write_json(stage / SOURCE, source.to_dict())
        beats = outputs.BeatLog(stage)
        stack.callback(beats.close, None)  # Gives the log up, unless a result has been saved.
        yield ResultWriter(out, stage, beats, parent, inherit_markers)


class ResultWriter:
    """Gathers a new result's files in a hidden folder, `stage`, and then moves them into place."""

    def __init__(
        self,
        out: Path,
        stage: Path,
        beats: outputs.BeatLog,
        parent: ResultFolder | None,
        inherits_markers: bool,
    ) -> None:
        self._out = out
        self.stage = stage
        self._beats = beats
        self._parent = parent
        self._inherits_markers = inherits_markers

    def add(self, event: Event) -> None:
        """Store a beat, or a series' row or summary. Any other event is passed over."""
        if isinstance(event, Beat):
            self._beats.add(event)
        series.write(self.stage, event)

    def save(
        self, automatic: Outcome, by_hand: Outcome | None = None, own_changes: Sequence[Change] = ()
    ) -> Outcome:
        """Put the result in place. Give its outcome, with warnings of what was kept or inherited.

        `by_hand` has the markers that were asked for with this analysis. `own_changes`, such as a
        void, are journalled before the result appears.
        """
        self._beats.close(automatic.result)
        outputs.write_outcome(self.stage, automatic)
        with self._replacing_files():
            before = ResultFolder(self._out)
            inherited = self._inheritance(before)
            changes = [*self._markers_of_old_result(before), *inherited]
            if by_hand:
                changes.append(_change_to_markers_of(by_hand, name_of(None)))
                # Markers that an earlier release set on the first phase alone would outrank these.
                phase_key = first_phase_key(automatic, QRS)
                if phase_key in replace(before, pending=tuple(changes)).journal.markers:
                    changes.append(Change(kind="markers", by=name_of(None), analysis=phase_key))
            warnings = self._put_in_place(changes, own_changes, show_markers=bool(by_hand))
            saved = ResultFolder(self._out)
            outcome = automatic
            if saved.markers:  # The stored average is rounded, so give the one that was made.
                outcome = replace(saved.outcome, average=automatic.average)
        summary.refresh(self._out)
        if self._parent and inherited:
            # A review is named by its decision, and any other change by the one field that it sets.
            names = [change.review or next(iter(change.new_values)) for change in inherited]
            warnings.insert(0, f"Inherited from {self._parent.name}: {', '.join(names)}.")
        return replace(outcome, result=outputs.with_warnings(outcome.result, warnings))

    def save_copy(self, files: Mapping[str, bytes], changes: Sequence[Change]) -> None:
        """Save another folder's result, with the changes that are in force there."""
        for name in files.keys() & {*_TABLES, *_RESULTS}:
            with replacing(self.stage / name) as path:
                path.write_bytes(files[name])
        with self._replacing_files():
            self._put_in_place(journal.read(self._out).unseen(changes), show_markers=True)
        summary.refresh(self._out)

    @contextmanager
    def _replacing_files(self) -> Iterator[None]:
        """Lock the folder for the change. If that fails, the old result is put back whole."""
        out = self._out
        spare = self.stage / "replaced"
        for path in (*reports_in(out), *(out / name for name in FILES)):
            check_replaceable(path)
        with restored_on_failure([out / SOURCE], spare):
            move(self.stage / SOURCE, out / SOURCE)  # The journal is as private as this.
            with journal_lock(out):
                old_files = [*(out / name for name in (*_TABLES, *_RESULTS)), *reports_in(out)]
                with restored_on_failure(old_files, spare):
                    yield

    def _inheritance(self, before: ResultFolder) -> list[Change]:
        """Give the parent's changes that are new here. Of reviews, only voids are inherited."""
        offered = self._parent.inheritable_changes() if self._parent else []
        changes = []
        for change in before.journal.unseen(offered):
            if change.review and change.review != "void":
                if before.review.decision != "void":
                    continue
                # The parent has been reviewed as usable since, which takes this folder's void back.
                change = change.model_copy(update={"review": "unreviewed"})
            if change.kind != "markers" or self._inherits_markers:
                changes.append(change.model_copy(update={"inherited": True}))
        return changes

    @staticmethod
    def _markers_of_old_result(before: ResultFolder) -> list[Change]:
        """Journal the markers that release 0.1 kept nowhere but in `result.json`."""
        with suppress(InputError):
            if (
                QRS not in before.journal.markers
                and before.result.late_potentials.markers == "manual"
            ):
                return [_change_to_markers_of(before.outcome, by=None)]
        return []

    def _put_in_place(
        self, changes: list[Change], last_changes: Sequence[Change] = (), *, show_markers: bool
    ) -> list[str]:
        """Put the new files in place, and give warnings about the markers that were there.

        `changes` are journalled, then the clearing of any markers that no longer fit, and then
        `last_changes`. With `show_markers`, `result.json` gets the figures between the markers.

        The journal is written before the result, so that no kill leaves a result without its void.
        """
        out = self._out
        new = ResultFolder(self.stage)
        old = ResultFolder(out, pending=tuple(changes))
        just_set = [change.analysis for change in changes if not change.copied]
        averaged_anew = outputs.contents(out / AVERAGE) != outputs.contents(self.stage / AVERAGE)
        remade = new.checksums != old.checksums
        warnings = []
        for key, pair in old.journal.markers.items():
            which = f"The markers that were set by hand ({pair})"
            # A phase's key has an @, and its average is not in average.csv.
            average_changed = remade if "@" in key else averaged_anew
            try:
                if not part_for_key(apply_markers(new.automatic_outcome, {key: pair}), key):
                    warnings.append(f"{which} are not used, because this result has no {key}.")
                elif average_changed and key not in just_set:
                    warnings.append(f"{which} are kept, but the average has changed: check them.")
            except InputError as error:
                changes.append(Change(kind="markers", analysis=key, markers=None))
                warnings.append(
                    f"{which} no longer apply, and are now only in the journal. {error}"
                )
        if remade and (out / AVERAGE).exists():
            changes.append(Change(kind="analysed", by=name_of(None)))
        remove_reports(out)
        if remade:  # Old figures must never stand beside a new average.
            for name in (RESULT, AUTOMATIC):
                (out / name).unlink(missing_ok=True)
        self._move_in(_TABLES)
        append(out, [*changes, *last_changes])
        self._move_in(_RESULTS)
        if show_markers and (saved := ResultFolder(out)).markers:
            with replacing(out / AUTOMATIC, private=saved.private) as path:
                path.write_bytes((out / RESULT).read_bytes())
            write_json(out / RESULT, saved.result.to_dict(), private=saved.private)
        sync_path(out)
        return warnings

    def _move_in(self, names: Sequence[str]) -> None:
        """Replace these files with the new ones. Those that the new result lacks are deleted."""
        for name in names:
            if (self.stage / name).exists():
                move(self.stage / name, self._out / name)
            else:
                (self._out / name).unlink(missing_ok=True)


def _change_to_markers_of(outcome: Outcome, by: str | None) -> Change:
    """Make the change that sets the QRS's markers to those that `outcome` has."""
    markers = Markers.model_validate(outcome.result.late_potentials, from_attributes=True)
    return Change(kind="markers", by=by, analysis=QRS, markers=markers, with_first_phase=True)
