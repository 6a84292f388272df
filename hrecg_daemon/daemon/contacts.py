"""The electrodes' impedance, from its measurement until the study that it belongs to."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

from hrecg_daemon.acquisition import impedance
from hrecg_daemon.acquisition.messages import Surveyed
from hrecg_daemon.acquisition.protocol import Source
from hrecg_daemon.model.blocks import Impedance
from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net.responder import Reply

_MAX_AGE_S = 30 * 60
"""After this long a measurement may be another person's, even if no electrode came off."""


class Contacts:
    """Measures the impedance between studies, and keeps it for the next study to take."""

    def __init__(self, source: Source, data_dir: Path) -> None:
        self._source = source
        self._data_dir = data_dir
        self._worker = ThreadPoolExecutor(1, "impedance")
        self._reply: Future[Reply] | None = None
        self._measured: tuple[Impedance, float] | None = None
        """The last measurement, and its time by the monotonic clock."""

    @property
    def measuring(self) -> bool:
        return self._reply is not None and not self._reply.done()

    @property
    def latest(self) -> Impedance | None:
        """The last measurement with its age, unless it is too old."""
        if (measured := self._measured) is None:  # The worker may replace it at any moment.
            return None
        contacts, measured_at_s = measured
        age_s = time.monotonic() - measured_at_s
        return replace(contacts, age_s=round(age_s, 1)) if age_s <= _MAX_AGE_S else None

    def forget(self) -> None:
        self._measured = None

    def refuse_if_measuring(self) -> None:
        if self.measuring:
            raise HrecgError(f"{impedance.MEASURING} Try again in a few seconds.")

    def measure(self, *, wires: bool) -> Future[Reply]:
        """Begin measuring the electrodes or, with `wires`, the joined wires' own resistance."""
        if self._source.survey is None:
            raise HrecgError(
                "This source cannot measure impedance. A replayed recording has no electrodes to "
                "measure, and another maker's amplifier measures them in its own program."
            )
        self.refuse_if_measuring()
        self.forget()
        self._reply = self._worker.submit(self._finish, self._source.survey(), wires)
        return self._reply

    def _finish(self, survey: Future[Surveyed], wires: bool) -> Reply:
        """Turn a survey into the reply. This runs in the worker, since it waits for the disk."""
        if wires:
            return {"wires_kohm": impedance.store_wires(self._data_dir, survey.result()).kohm}
        contacts = impedance.impedance(survey.result(), impedance.stored_wires(self._data_dir))
        self._measured = contacts, time.monotonic()
        return {"impedance": asdict(contacts)}
