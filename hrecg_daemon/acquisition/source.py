"""The chip as a source: a supervised reader process, or the same reader run in this process."""

import contextlib
import itertools
import select
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Self, cast

from ads129x import ChipError, ConfigError
from hrecg_daemon.acquisition.assembler import Assembler
from hrecg_daemon.acquisition.job import ReaderJob
from hrecg_daemon.acquisition.messages import Batch, Failed, Message, Started, Surveyed, Trouble
from hrecg_daemon.acquisition.process import ReaderProcess
from hrecg_daemon.acquisition.protocol import Failure, Notice, SourceHealth
from hrecg_daemon.acquisition.reader import BackOff, acquire
from hrecg_daemon.model.blocks import Block, Origin
from hrecg_daemon.model.errors import HrecgError, InputError

RECOVERY_S = 60.0
"""An outage counts as a recovery under way for this long. The attempts go on after it."""
_FLOWING_S = 1.0
_HUNG_S, _STARTING_S = 10.0, 60.0
_MOST_PER_READ = 250


class ChipSource:
    """Blocks from a reader process, which is started again if it dies or hangs."""

    ready = True

    def __init__(self, job: ReaderJob, duration_s: float | None) -> None:
        self._job, self.warnings = job, job.warnings
        self.failure: Failure | None = None
        self.senses_lead_off = bool(job.config.lead_off)
        # A replayed recording has no electrodes to measure.
        self.survey = None if job.hardware.origin is Origin.REPLAYED else self._begin_survey
        self._host_warnings: set[str] = set()
        self._slowness = 1 / min(job.speed or 1, 1)
        self._survey: Future[Surveyed] | None = None
        self._surveyed: Surveyed | None = None
        self._process = ReaderProcess()
        try:
            started, others = self._start_first()
        except BaseException:
            self._process.close()
            raise
        self._assembler = Assembler(job, started, duration_s)
        self.info = self._assembler.info
        self._backlog: Iterator[Block | Notice] = self._assemble(others)
        self._back_off = BackOff()
        self._stopped = False
        self._restarts = 0
        self._restart_at_s: float | None = None
        self._good_at_s = self._heard_at_s = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def ended(self) -> bool:
        """The last block of the duration, or of the replay, has been read."""
        return self._assembler.ended

    @property
    def pid(self) -> int | None:
        """The reader's process, if one is running."""
        return self._process.pid

    def fileno(self) -> int:
        return self._process.pipe

    def read(self) -> list[Block | Notice]:
        """What has come, without waiting. Call it at least every 0.25 s: it also supervises."""
        good, now_s = self._assembler.counts["good"], time.monotonic()
        items = list(itertools.islice(self._backlog, _MOST_PER_READ))
        if not items and not self.ended:
            if messages := self._process.receive():
                self._heard_at_s = now_s
            if self._stopped and not messages:
                self._backlog = self._assembler.finish()
            else:
                self._backlog = self._assemble(messages or self._supervise(now_s))
            items = list(itertools.islice(self._backlog, _MOST_PER_READ))
        if self._assembler.counts["good"] > good:
            self._good_at_s = now_s
        for item in items:
            if isinstance(item, Notice):
                self._remember(item)
        return items

    def _remember(self, notice: Notice) -> None:
        """Keep what a notice says, if that lasts beyond its moment."""
        if notice.kind == "realtime":
            self._host_warnings.add(notice.message)
        elif notice.kind == "replay":
            self.failure = Failure("end of signal", notice.message)

    def health(self) -> SourceHealth:
        assembler, counts = self._assembler, self._assembler.counts
        quiet_s = (time.monotonic() - self._good_at_s) / self._slowness
        flowing = quiet_s < _FLOWING_S and assembler.trouble is None
        return SourceHealth(
            frames=counts["frames"],
            lost=counts["lost"],
            counters={
                # Reads that ended too near the next conversion to be numbered with certainty.
                "late": counts["late"],
                # Second reads of one conversion.
                "repeated": counts["repeated"],
                # Reads with a bad status word.
                "corrupt": counts["corrupt"],
                # Times that the kernel's count of DRDY edges parted from the clock's.
                "stray_edges": counts["stray_edges"],
                "resets": counts["reset"],
                "stalls": counts["stall"],
                "restarts": self._restarts,
            },
            warnings=sorted(self._host_warnings),
            measured_rate_hz=assembler.measured_rate_hz,
            electrodes_off=assembler.electrodes_off,
            all_off=assembler.all_off,
            flowing=flowing,
            recovering=not flowing and quiet_s < RECOVERY_S,
            trouble=assembler.trouble,
        )

    def _begin_survey(self) -> Future[Surveyed]:
        """Have a new reader measure the electrodes first. The frames meanwhile count as lost."""
        if self._survey is None:
            self._survey = Future()
            self._process.stop()
            self._restart_at_s = time.monotonic()
        return self._survey

    def _end_survey(self, surveyed: Surveyed) -> None:
        if survey := self._survey:
            self._survey = self._surveyed = None
            survey.set_result(surveyed)

    def stop(self) -> None:
        """End the reader. Go on reading until `ended`, for the frames that it had sent."""
        self._stopped = True
        self._process.stop()

    def close(self) -> None:
        self._process.close()
        self._end_survey(Surveyed(failure="The signal ended first."))

    def _start_first(self) -> tuple[Started, list[Message]]:
        self._start(time.monotonic_ns(), None, resuming=False)
        deadline_s = time.monotonic() + _STARTING_S * self._slowness
        messages: list[Message] = []
        while time.monotonic() < deadline_s:
            status = self._process.exit_status()
            select.select([self._process.pipe], [], [], 0.1)
            messages += self._process.receive()
            for message in messages:
                if isinstance(message, Started):
                    return message, [other for other in messages if other is not message]
                if isinstance(message, Failed):
                    raise (InputError if message.bad_input else HrecgError)(message.message)
            if status is not None:
                raise HrecgError(f"The reader process {_ending(status)} before the chip started.")
        raise HrecgError(f"The reader process did not start the chip within {_STARTING_S:.0f} s.")

    def _assemble(self, messages: list[Message]) -> Iterator[Block | Notice]:
        for batched, group in itertools.groupby(messages, lambda one: isinstance(one, Batch)):
            # Together only in real time, so that a simulation's clock is fitted alike in each run.
            if batched and self._job.speed == 1:
                yield from self._assembler.push_batches(cast(list[Batch], list(group)))
            else:
                for message in group:
                    yield from self._assembler.push(self._heed(message))
            if batched and self._surveyed:  # Only now can a study begin without a gap.
                self._end_survey(self._surveyed)

    def _heed(self, message: Message) -> Message:
        if isinstance(message, Failed) and self.info.origin is Origin.DEVICE:
            # Unlike a bad file, a missing device may come back.
            message = Trouble(self._bus_now_ns(), "restart", message.message)
        if isinstance(message, Surveyed):
            self._surveyed = message
        elif isinstance(message, Trouble) and self._surveyed:
            self._end_survey(self._surveyed)
        return message

    def _supervise(self, now_s: float) -> list[Message]:
        """Stop a reader that is dead or hung, and start another when it is time."""
        if self._restart_at_s is not None:
            if now_s >= self._restart_at_s:
                self._restart_at_s, self._heard_at_s = None, now_s + _STARTING_S
                self._restarts += self._survey is None
                self._start(self._bus_now_ns(), self._assembler.zero_ns, resuming=True)
            return []
        status = self._process.exit_status()
        if status is None and now_s < self._heard_at_s + _HUNG_S * self._slowness:
            return []
        self._process.stop(grace_s=0)
        self._restart_at_s = now_s + self._back_off.pause_s(1e9 * now_s)
        what = "hung" if status is None else _ending(status)
        message = f"The reader process {what}, and is being started again."
        self._end_survey(Surveyed(failure=message))
        return [*self._process.receive(), Trouble(self._bus_now_ns(), "restart", message)]

    def _bus_now_ns(self) -> int:
        """Give the present time by the bus's clock.

        A virtual clock stands still without its reader, unless it keeps to the true one.
        """
        return max(self._assembler.latest_ns, time.monotonic_ns() if self._job.speed == 1 else 0)

    def _start(self, now_ns: int, zero_ns: int | None, *, resuming: bool) -> None:
        hardware = self._job.hardware.starting(now_ns, zero_ns)
        job = replace(self._job, hardware=hardware, survey_first=self._survey is not None)
        self._process.start(job, resuming=resuming)


class InProcess:
    """A `Recording` that opens its bus afresh each time it is read. Its notices are warnings."""

    def __init__(self, job: ReaderJob, duration_s: float | None) -> None:
        self._job, self._duration_s = job, duration_s
        with self._start() as (assembler, _):
            self.info = assembler.info
            self.frames = None if duration_s is None else int(assembler.length)
        self.warnings = list(job.warnings)

    def blocks(self) -> Iterator[Block]:
        self.warnings[:] = self._job.warnings
        with self._start() as (assembler, messages):
            while not assembler.ended:
                for item in assembler.push(next(messages)):
                    if isinstance(item, Block):
                        yield item
                    else:
                        time_s = item.index / self.info.rate_hz
                        self.warnings.append(f"At {time_s:.1f} s: {item.message}")

    @contextlib.contextmanager
    def _start(self) -> Iterator[tuple[Assembler, Iterator[Message]]]:
        job = self._job
        bus, _ = job.hardware.open()
        with contextlib.closing(acquire(bus, job.config, job.spi_hz)) as messages:
            try:
                started = next(messages)
            except ChipError as error:
                kind = InputError if isinstance(error, ConfigError) else HrecgError
                raise kind(str(error)) from None
            assert isinstance(started, Started)
            yield Assembler(job, started, self._duration_s), messages


def _ending(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
