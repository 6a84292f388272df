"""The published messages. The daemon writes and the client reads these same definitions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, cast

import msgpack
import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, create_model

from hrecg_daemon.analysis import protocol
from hrecg_daemon.analysis.hf_qrs.declaration import HfQrs
from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.analysis.registry import SERIES
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.model import events
from hrecg_daemon.model.blocks import Floats, Impedance, LeadSystem, Origin
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.model.record import Record
from hrecg_daemon.model.result import BeatCounts, FrameCounts, LeadQuality, Mains
from hrecg_daemon.settings.study import Details

VERSION = 1


def _array(dtype: str, *, per_lead: bool) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> NDArray[Any]:
        packed = isinstance(value, bytes)
        array = np.frombuffer(value, dtype) if packed else np.asarray(value, dtype)
        return array.reshape(-1, len(info.data.get("leads", ()))) if per_lead else array

    return PlainValidator(validate)


_AS_BYTES = PlainSerializer(lambda array: array.tobytes())
Series = Annotated[NDArray[np.floating[Any]], _array("<f4", per_lead=False), _AS_BYTES]
"""[samples] of float32; bytes on the wire."""
Microvolts = Annotated[NDArray[np.floating[Any]], _array("<f4", per_lead=True), _AS_BYTES]
"""[samples, leads] of float32; bytes on the wire. `leads` must be an earlier field."""
Counts = Annotated[NDArray[np.int32], _array("<i4", per_lead=True), _AS_BYTES]


def pack(document: Mapping[str, object]) -> bytes:
    return cast(bytes, msgpack.packb(document, unicode_errors="replace"))


def unpack(data: bytes) -> dict[str, Any]:
    """A msgpack map, or a ValueError."""
    try:
        document = msgpack.unpackb(data)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        document = None
    if not isinstance(document, dict):
        raise ValueError("not a msgpack map with string keys")
    return document


class Message(Record):
    """What every message has. `model_dump()` gives the map that travels."""

    topic: ClassVar[str]
    v: int = VERSION
    unit: str = ""
    run: str = ""
    """Changes at each start of the daemon."""
    seq: int = 0
    """Counts the topic's messages in this run, from 0."""


class Frames(Message):
    first_index: int
    count: int
    """Lost frames included."""
    time_ns: int
    """UTC of the first frame."""
    rate_hz: float
    """Nominal; `Status` has the measured rate."""
    leads: list[str]
    lost: list[tuple[int, int]]
    """Runs of lost frames, as (index, count)."""


class Samples(Frames):
    """20 ms of signal with its DC removed. A lost frame repeats the last good one."""

    topic = "samples"
    uv: Microvolts


class Raw(Frames):
    """20 ms of signal as the chip gave it. A lost frame is zero."""

    topic = "raw"
    counts: Counts
    uv_per_count: list[float]


class Beat(Message):
    """One detected beat, and what was decided about it."""

    topic = "beat"
    study: str | None
    index: float
    """The aligned fiducial point, in frames."""
    time_s: float
    """The fiducial point's time, from the start of the study or of the time between studies."""
    time_ns: int
    accepted: bool
    reason: str | None
    correlation: float | None
    counted: bool
    """Whether the beat belongs to a study's result."""
    rate_hz: float
    leads: list[str]
    qrs_uv: Microvolts | None
    template_uv: Microvolts | None


class Trace(Record):
    """Some leads over part of a beat."""

    start_ms: float
    """The time of the first sample, from the fiducial point."""
    rate_hz: float
    leads: list[str]
    uv: Microvolts

    @classmethod
    def of(cls, waveform: events.Waveform) -> Self:
        return cls(
            start_ms=float(waveform.time_ms[0]),
            rate_hz=waveform.rate_hz,
            leads=list(waveform.leads),
            uv=waveform.uv,
        )

    @property
    def time_ms(self) -> Floats:
        return self.start_ms + np.arange(len(self.uv), dtype=np.float64) * 1000 / self.rate_hz


class Average(Message):
    """The average so far, with its filtered forms and measures."""

    topic = "average"
    study: str
    final: bool
    """Averaging has ended, and the measures are the result's."""
    beats: int
    noise_uv: float | None
    """The stop rule's figure."""
    average: Trace
    filtered: Trace
    """The late-potential leads after Simson's filter."""
    magnitude_uv: Series
    """The vector magnitude of those leads, the "filtered QRS", at the times of `filtered`."""
    high_frequency: Trace | None
    late_potentials: LatePotentials
    hf_qrs: HfQrs | None

    @classmethod
    def of(cls, preview: events.Preview, study: str, *, final: bool, **more: Any) -> Self:
        curves = preview.curves
        high = curves.high_frequency
        return cls(
            study=study,
            final=final,
            beats=preview.beats,
            noise_uv=preview.parts["late_potentials"].noise_steady_uv,
            average=Trace.of(curves.average),
            filtered=Trace.of(curves.filtered),
            magnitude_uv=curves.magnitude_uv,
            high_frequency=Trace.of(high) if high else None,
            late_potentials=preview.parts["late_potentials"],
            hf_qrs=preview.parts.get("hf_qrs"),
            **more,
        )


class StudyResult(Result, Message):
    """A study's result, with whose it is."""

    topic = "result"
    study: str
    subject: str | None = None
    visit: str | None = None


class PhaseAverage(Average):
    """The present phase's average so far, once the study's own has ended."""

    topic = "phase_average"
    phase: str


def _row_message(series: protocol.Series) -> type[Message]:
    """One more row of a study's series. Its topic is the series' name."""
    name = series.name.title().replace("_", "")
    bases: Any = series.row, Message
    kind: type[Message] = create_model(name, __base__=bases, __module__=__name__, study=(str, ...))
    kind.topic = series.name
    return kind


ROWS = {series.name: _row_message(series) for series in SERIES}
Trend = ROWS["trend"]

if TYPE_CHECKING:  # A type checker cannot follow the list.
    SeriesRows = Record
else:
    _lists = {name: (list[kind], Field(default_factory=list)) for name, kind in ROWS.items()}
    SeriesRows = create_model("SeriesRows", __base__=Record, **_lists)
    """A base with a list of messages for each series, under its name."""


class StudyStatus(Details):
    id: str
    first_index: int
    elapsed_s: float
    length_s: float
    """The length at which the study stops by itself."""
    frames: FrameCounts
    notes: int
    unrecorded_frames: int
    """Averaged, but missing from the recording because the disk fell too far behind."""
    phases: list[Phase] = Field(default_factory=list)
    """The phases that have been named so far."""


class EndedStudy(Record):
    id: str
    reason: str
    """`stopped`, `set length`, `disk failure`, `end of signal`, `stream changed` or
    `daemon stopped`."""
    elapsed_s: float


class DiskStatus(Record):
    state: str
    """`ok`, `low`, `full`, or `failed` if it cut the last study short."""
    free_bytes: int


class Status(Message):
    """The unit at a glance."""

    topic = "status"
    time_ns: int
    """UTC of sending."""
    state: str
    """`monitoring`, `learning`, `averaging` or `done`."""
    flowing: bool
    """Frames are arriving. If not, the figures of the signal are old."""
    stopping: bool
    """The signal has ended, and the daemon is about to exit."""
    study: StudyStatus | None
    last_study: EndedStudy | None = None
    origin: Origin | None = None
    """Whether the signal is a person's, a simulation or a replay."""
    lead_system: LeadSystem | None = None
    profile: str
    leads: list[str]
    rate_hz: float
    measured_rate_hz: float | None
    dc_mode: str
    """How `samples` had their DC removed."""
    heart_rate_bpm: float | None
    senses_lead_off: bool = True
    """The source can tell that an electrode is off. If not, empty lists below prove nothing."""
    measures_impedance: bool = True
    """The source can carry out the `impedance` command."""
    lead_off: list[str]
    electrodes_off: list[str]
    all_off: bool = False
    """Every electrode reads as off, which a loose right-leg electrode alone causes."""
    impedance: Impedance | None = None
    """The electrodes' impedance, for the study under way or else for the next."""
    measuring_impedance: bool = False
    """Whether the electrodes are being measured. There is no signal meanwhile."""
    saturated: list[str]
    quality: dict[str, LeadQuality]
    mains: Mains | None = None
    noise_uv: float | None
    target_noise_uv: float
    min_beats: int
    max_beats: int | None = None
    shape_changed: bool
    """The beats have taken a new shape for good: offer a new template."""
    beats: BeatCounts
    frames: FrameCounts
    """The counts of frames since the daemon started."""
    source: dict[str, Any]
    """The device's name, and the source's own counters."""
    disk: DiskStatus
    warnings: list[str]
    control: str
    """Where the control socket is bound."""
    sent: dict[str, int]
    """How many messages of each topic came before this one."""

    def own(self, average: Average | None) -> Average | None:
        """`average` if it is of the study under way, and of that study's present phase.

        Any other may be another person's, or show a verdict that no longer holds.
        """
        if not (average and self.study and average.study == self.study.id):
            return None
        begun = [phase.name for phase in self.study.phases if phase.start_s]
        return average if not begun or getattr(average, "phase", None) == begun[-1] else None


_KINDS: list[type[Message]] = [Samples, Raw, Beat, Average, PhaseAverage, StudyResult, Status]
TOPICS = {kind.topic: kind for kind in _KINDS} | ROWS


def row_message(series: str, row: Record, study: str) -> Message:
    return ROWS[series].model_validate(dict(row) | {"study": study})
