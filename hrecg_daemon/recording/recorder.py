"""Records one study without ever making its caller wait for the disk.

Calls only add to a queue. One thread empties it into the files five times a second, which is all
that a killed process needs; another syncs them each second, against a power cut, so that a slow
sync does not hold up the writing. If the disk falls too far behind, frames are dropped from the
queue, not from the stream: they are counted, and stored as lost frames so that the rest keep
their places.
"""

import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.model.blocks import Block, StreamInfo, runs
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.model.events import Beat, Row, Table
from hrecg_daemon.model.version import VERSION
from hrecg_daemon.recording.study_writer import StudyWriter
from hrecg_daemon.settings.service import ServiceSections
from hrecg_daemon.settings.study import Details
from hrecg_daemon.studies import raw
from hrecg_daemon.studies.data_dir import DataDir
from hrecg_daemon.studies.event_log import ChangeTracker, Entry
from hrecg_daemon.studies.study import Clock, Manifest

WRITE_S = 0.2
SYNC_S = 1.0
MAX_BACKLOG_S = 120
MAX_QUEUED_EVENTS = 10_000


@dataclass(frozen=True)
class RecorderStatus:
    frames: int
    """The number of frames that are on disk."""
    dropped_frames: int
    """Given to the recorder but not stored, because the disk was too slow or had failed."""
    dropped_events: int
    backlog_s: float
    failure: str | None
    """Why recording has stopped, and the cure."""
    result_saved: bool
    closed: bool


@dataclass
class _Batch:
    """What has come since the last write."""

    blocks: list[Block] = field(default_factory=list)
    frames: int = 0
    dropped_frames: int = 0
    """The number of frames that were dropped after the batch's blocks."""
    entries: list[Entry] = field(default_factory=list)
    beats: list[Beat] = field(default_factory=list)
    series: list[Row | Table] = field(default_factory=list)
    dropped_events: int = 0
    outcome: Outcome | None = None
    end_reason: str | None = None


class Recorder:
    """Records one study to disk, on a thread of its own.

    Indices given to it are the stream's; those that it stores count from its first frame.
    """

    def __init__(
        self,
        data_dir: DataDir,
        info: StreamInfo,
        settings: Settings,
        *,
        details: Details = Details(),  # noqa: B008 - it is immutable.
        clock: Callable[[int], Clock | None] = lambda _: None,
        unit: str = "",
        warnings: Sequence[str] = (),
    ) -> None:
        """Start recording.

        `clock` is given the study's sequence number, and says if the time can be trusted.
        """
        now, sequence = datetime.fromtimestamp(time.time(), UTC), data_dir.next_sequence()
        self.id = f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03}{secrets.token_hex(1)}"
        self.folder = data_dir.path / self.id
        self._data_dir, self._info = data_dir, info
        self.manifest = Manifest(
            id=self.id,
            started=now,
            sequence=sequence,
            clock=clock(sequence),
            **details.to_dict(),
            unit=unit,
            software_version=VERSION,
            stream=replace(info, registers=dict(info.registers)),
            settings=settings.model_dump(
                mode="json", exclude={"study", *ServiceSections.model_fields}
            ),
            warnings=tuple(warnings),
        )
        self._changes = ChangeTracker(info)
        self._writer: StudyWriter | None = None
        self._failure: str | None = None
        self._result_saved = False

        self._lock = threading.Lock()
        self._batch = _Batch()
        self._first_index = self._given = self._handled = 0
        self._dropped_frames = self._dropped_events = 0
        self.ending = False
        self._due, self._made, self._ended = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._record, name="recorder", daemon=True)
        self._thread.start()

    def write(self, block: Block) -> None:
        if not len(block):
            return
        with self._lock:
            batch, first = self._batch, not self._given
            if first:
                self._first_index = block.first_index
            self._given += len(block)
            if batch.frames < MAX_BACKLOG_S * self._info.rate_hz:
                batch.blocks.append(block)
                batch.frames += len(block)
            else:
                batch.dropped_frames += len(block)
                self._dropped_frames += len(block)
                if block.new_template:
                    batch.entries.append({"kind": "template", "index": self._given - len(block)})
        if first or batch.frames >= WRITE_S * self._info.rate_hz:
            self._due.set()

    def add_beat(self, beat: Beat) -> None:
        entry = {
            "kind": "beat",
            "index": round(beat.index - self._first_index, 4),
            "reason": beat.reason,
            "correlation": beat.correlation and round(beat.correlation, 6),
            "counted": beat.counted,
        }
        with self._lock:
            if self._queue(entry) and beat.counted:
                self._batch.beats.append(replace(beat, qrs_uv=None, template_uv=None))

    def add_to_series(self, event: Row | Table) -> None:
        with self._lock:
            self._batch.series.append(event)
        self._due.set()

    def notice(self, index: int, kind: str, message: str) -> None:
        """Something that befell the source, such as a reset of the chip."""
        index = max(index - self._first_index, 0) if self._given else 0
        self.log("notice", index=index, what=kind, message=message)

    def log(self, kind: str, /, **fields: object) -> None:
        with self._lock:
            self._queue({"kind": kind, "index": self._given, **fields})

    def set_outcome(self, outcome: Outcome) -> None:
        with self._lock:
            self._batch.outcome = outcome
        self._due.set()

    def finish(self, reason: str = "stopped") -> None:
        """Begin to close the study; `wait` tells when it is done."""
        with self._lock:
            self._batch.end_reason, self.ending = reason, True
        self._due.set()

    def wait(self, timeout_s: float | None = None) -> bool:
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def wait_for_folder(self, timeout_s: float) -> None:
        """Wait until the first frames have been stored, or have failed to be."""
        self._made.wait(timeout_s)

    def status(self) -> RecorderStatus:
        return RecorderStatus(
            frames=self._stored,
            dropped_frames=self._dropped_frames,
            dropped_events=self._dropped_events,
            backlog_s=(self._given - self._handled) / self._info.rate_hz,
            failure=self._failure,
            result_saved=self._result_saved,
            closed=not self._thread.is_alive(),
        )

    @property
    def _stored(self) -> int:
        return self._writer.frames if self._writer else 0

    def _queue(self, entry: Entry) -> bool:
        if len(self._batch.entries) >= MAX_QUEUED_EVENTS:
            self._batch.dropped_events += 1
            self._dropped_events += 1
            return False
        self._batch.entries.append(entry)
        return True

    def _record(self) -> None:
        syncer = threading.Thread(target=self._keep_synced, name="recorder-sync", daemon=True)
        syncer.start()
        reason = None
        while reason is None:
            self._due.wait(2 * WRITE_S)
            self._due.clear()
            with self._lock:
                if not self._given and self._batch.end_reason is None:
                    continue
                batch, self._batch = self._batch, _Batch()
            self._store(batch)
            self._made.set()
            reason = batch.end_reason
        self._ended.set()
        syncer.join()
        if self._writer:
            with self._guard():
                self._writer.end(self._failure or reason)
            self._writer.close()

    def _keep_synced(self) -> None:
        took_s = 0.0
        while not self._ended.wait(SYNC_S - took_s):
            began = time.monotonic()
            if self._writer and not self._failure:
                with self._guard():
                    self._writer.sync()
            took_s = time.monotonic() - began

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Keep any error of the block for `status`, since no caller is there to catch it."""
        try:
            yield
        except HrecgError as error:
            self._failure = self._failure or str(error)
        except Exception as error:
            cause = getattr(error, "strerror", None) or repr(error)
            self._failure = self._failure or (
                f"Recording stopped: {cause}. Check the disk of {self._data_dir.path}, "
                "and that it is not full."
            )

    def _store(self, batch: _Batch) -> None:
        if self._writer and not self._failure:
            with self._guard():
                self._writer.check_place()
        if not self._failure and (space := self._data_dir.space()).full:
            self._failure = space.warning
        if not self._failure:
            with self._guard():
                self._store_signal(batch)
        unstored = max(batch.frames - max(self._stored - self._handled, 0), 0)
        with self._lock:
            self._dropped_frames += unstored
            self._dropped_events += len(batch.entries) if self._failure else 0
            self._handled += batch.frames + batch.dropped_frames
        if self._writer:
            with self._guard():
                self._writer.add_to_series(batch.series)
            with self._guard():
                for beat in batch.beats:
                    self._writer.add_beat(beat)
                if batch.outcome:
                    self._writer.save(batch.outcome)
                    self._result_saved = True

    def _store_signal(self, batch: _Batch) -> None:
        entries: list[Entry] = []
        start = index = self._handled
        for block in batch.blocks:
            entries += self._changes.entries(block, index)
            index += len(block)
        samples = np.zeros((0, len(self._info.stored)), np.int32)
        if batch.blocks:
            lost = np.concatenate([block.lost for block in batch.blocks])
            samples = raw.mark_lost(np.concatenate([b.stored for b in batch.blocks]), lost)
            if gaps := runs(lost, start):
                entries.append({"kind": "gaps", "index": gaps[0][0], "runs": gaps})
        entries += batch.entries
        if batch.dropped_frames or batch.dropped_events:
            losses = {"frames": batch.dropped_frames, "events": batch.dropped_events}
            entries.append({"kind": "dropped", "index": index, **losses})

        if self._writer:
            self._writer.log(entries)
            self._writer.append(samples)
        elif batch.blocks:
            time_ns = batch.blocks[0].time_ns
            started = {"started": datetime.fromtimestamp(time_ns / 1e9, UTC)} if time_ns else {}
            manifest = self.manifest.model_copy(update=started)
            self._writer = StudyWriter(self.folder, manifest, entries, samples)
        for done in range(0, batch.dropped_frames, raw.PIECE_FRAMES):
            frames = min(raw.PIECE_FRAMES, batch.dropped_frames - done)
            assert self._writer  # Frames are dropped only from behind a full batch.
            self._writer.append(np.full((frames, samples.shape[1]), raw.LOST, np.int32))
