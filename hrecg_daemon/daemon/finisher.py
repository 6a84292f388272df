"""The unit's drawing worker, which also waits for recorders and finishes interrupted studies."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from hrecg_daemon.assembly.outcome import Event
from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.disk.system import release_free_memory
from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.pipeline.pipeline import Pipeline
from hrecg_daemon.recording.finishing import finish_interrupted
from hrecg_daemon.recording.recorder import Recorder
from hrecg_daemon.review.printing import TIME_LIMIT_S, Printer
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.data_dir import DataDir
from hrecg_daemon.studies.names import CHECKSUMS
from hrecg_daemon.studies.study import Study

_SLOWEST_BYTES_PER_S = 100_000
"""Recovery analyses a study's samples again, so a long study adds to its time."""
log = logging.getLogger(__name__)


class Finisher(Printer):
    """Draws reports and finishes studies in child processes, which keeps the daemon small."""

    _saving: tuple[Recorder, ...] = ()
    """The recorders whose results may not be on disk yet. Other threads read it, hence a tuple."""

    def recover_all(self, data: DataDir) -> None:
        """Give each study whatever its daemon did not live to write."""

        def search() -> None:
            for study in data.interrupted():
                log.info("Study %s was interrupted, and is being finished.", study.id)
                self.redraw(study.folder, partial(self._recover, study.folder))

        self._submit(data.path, search)

    def draw_when_saved(self, recorder: Recorder) -> None:
        """Draw a study's report as soon as its recorder has saved the result."""

        def wait() -> None:
            while _is_saving(recorder):
                time.sleep(0.01)
            if not recorder.status().result_saved:
                raise HrecgError("its result could not be saved.")

        self._saving = (*filter(_is_saving, self._saving), recorder)
        self.redraw(recorder.folder, wait)

    def wait_until_saved(self) -> None:
        """Wait for the results that have been published to reach the disk."""
        while any(map(_is_saving, self._saving)):
            time.sleep(0.01)

    def _in_child(self, task: Callable[[], bytes | None], limit_s: float) -> bytes:
        release_free_memory()  # An ended study leaves tens of MB, and the child needs the room.
        return super()._in_child(task, limit_s)

    def _recover(self, folder: Path) -> None:
        if not os.path.lexists(folder / CHECKSUMS):
            reading_s = (folder / raw.DATA).stat().st_size / _SLOWEST_BYTES_PER_S
            self._in_child(partial(_finish, folder), TIME_LIMIT_S + reading_s)


def _finish(folder: Path) -> None:
    study = Study(folder)
    finish_interrupted(study, _events_of(study))


def _events_of(study: Study) -> Iterator[Event]:
    """Analyse a study's recording again, with the settings that it was recorded with."""
    recording = open_recording(study.folder)
    settings = ProcessingSettings.model_validate(recording.stored_settings or {})
    pipeline = Pipeline(
        recording.info, settings, live=False, warnings=recording.warnings, phases=study.phases
    )
    yield from pipeline.run(recording.blocks())


def _is_saving(recorder: Recorder) -> bool:
    status = recorder.status()
    return not (status.result_saved or status.closed)
