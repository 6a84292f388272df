"""Writes a DICOM ECG, of 32 or 16 bits: the samples, their average, and the annotations."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials
from hrecg_daemon.disk.files import replacing
from hrecg_daemon.formats.dicom.dataset import code, instance, item, short
from hrecg_daemon.formats.dicom.narrowing import PADDING, TOP_RATE_HZ, narrowed
from hrecg_daemon.formats.dicom.reader import MAX_DICOM_BYTES
from hrecg_daemon.formats.exporting.contents import Contents
from hrecg_daemon.model.blocks import Floats, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Waveform
from hrecg_daemon.model.leads import DERIVED_LIMB, INDEPENDENT, XYZ
from hrecg_daemon.studies import raw

_FINEST_AVERAGE_UV = 0.001
# Tags and value representations, as in PS3.5 7.1.2 and 7.5.
_ANNOTATIONS = struct.pack("<HH4s", 0x0040, 0xB020, b"SQ")
_WAVEFORMS = struct.pack("<HH4s", 0x5400, 0x0100, b"SQ")
_DATA = struct.pack("<HH4s", 0x5400, 0x1010, b"OW")
_ITEM = struct.pack("<HH", 0xFFFE, 0xE000)
_RAW_GROUP, _AVERAGE_GROUP = 1, 2
_LEAD_CODES = {  # PS3.16 CID 3001
    lead: code
    for leads, first in ((INDEPENDENT, 1), (XYZ, 16), (DERIVED_LIMB, 61))
    for code, lead in enumerate(leads, first)
}
_AUGMENTED = {"aVR": "right", "aVL": "left", "aVF": "foot"}


def write_dicom(path: Path, contents: Contents) -> list[Path]:
    from pydicom import uid

    _check(path, contents, 4 * contents.frames)
    dataset = instance(contents, uid.General32bitECGWaveformStorage, 1, "High-resolution ECG")
    _write(path, dataset, contents, contents.average, 32, np.zeros(len(contents.info.leads)))
    return [path]


def write_classic_dicom(path: Path, contents: Contents) -> list[Path]:
    from pydicom import uid

    _check(path, contents, 2 * contents.frames * min(1, TOP_RATE_HZ / contents.info.rate_hz))
    dataset = instance(contents, uid.GeneralECGWaveformStorage, 2, "ECG in 16 bits")
    narrow = narrowed(contents)
    _write(path, dataset, narrow.contents, narrow.average, 16, narrow.baseline_uv)
    return [path]


def _check(path: Path, contents: Contents, lead_bytes: float) -> None:
    contents.identity.claim(path)
    if lead_bytes * len(contents.info.leads) > 0.9 * MAX_DICOM_BYTES:
        raise InputError("This study is too long for one DICOM waveform. Export it as BDF+.")


def _write(
    path: Path,
    dataset: Any,
    contents: Contents,
    average: Waveform | None,
    bits: int,
    baseline_uv: Floats,
) -> None:
    """Write the dataset and its waveforms to a file.

    pydicom would hold a sequence in memory, twice. The two long ones come last, so we append them.
    """
    from pydicom.filebase import DicomIO
    from pydicom.filewriter import write_dataset

    info, dtype = contents.info, np.dtype(f"<i{bits // 8}")
    rhythm = _group("ORIGINAL", "RHYTHM", info, contents.frames, bits, baseline_uv)
    padding = np.array(raw.LOST if bits == 32 else PADDING, dtype)
    rhythm.add_new("WaveformPaddingValue", "OW", padding.tobytes())
    groups: list[tuple[Any, Iterable[Floats | raw.Counts]]] = [(rhythm, contents.samples())]
    if average:
        step_uv = max(_FINEST_AVERAGE_UV, abs(average.uv).max() / np.iinfo(dtype).max)
        leads = average.leads
        beat = StreamInfo(round(average.rate_hz, 4), leads, (step_uv,) * len(leads))
        group = _group("DERIVED", "AVERAGED BEAT", beat, len(average.uv), bits, [0] * len(leads))
        groups.append((group, [np.rint(average.uv / step_uv)]))

    dataset.AcquisitionContextSequence = []
    with replacing(path, private=contents.private) as partial, partial.open("wb") as file:
        dataset.save_as(file, enforce_file_format=True)
        out = DicomIO(file)
        out.is_little_endian, out.is_implicit_VR = True, False
        with _enclosed(file, _ANNOTATIONS):
            for note in _notes(contents, average):
                with _enclosed(file, _ITEM):
                    write_dataset(out, note, dataset.SpecificCharacterSet)
        with _enclosed(file, _WAVEFORMS):
            for group, pieces in groups:
                with _enclosed(file, _ITEM):
                    write_dataset(out, group, dataset.SpecificCharacterSet)
                    with _enclosed(file, _DATA):
                        file.writelines(piece.astype(dtype).tobytes() for piece in pieces)


@contextmanager
def _enclosed(file: BinaryIO, opening: bytes) -> Iterator[None]:
    """An element or an item around whatever is written meanwhile, with its length filled in."""
    file.write(opening + bytes(4))
    start = file.tell()
    yield
    end = file.tell()
    file.seek(start - 4)
    file.write(struct.pack("<I", end - start))
    file.seek(end)


def _decimal(number: float) -> str:
    from pydicom.valuerep import format_number_as_ds

    return format_number_as_ds(float(number))


def _source(lead: str) -> list[Any]:
    meaning = f"Lead {lead}" if lead in _LEAD_CODES else "Unspecified lead"
    if lead in _AUGMENTED:
        meaning = f"{lead}, augmented voltage, {_AUGMENTED[lead]}"
    return code(f"2:{_LEAD_CODES.get(lead, 0)}", "MDC", meaning)


def _group(
    originality: str,
    label: str,
    info: StreamInfo,
    frames: int,
    bits: int,
    baseline_uv: Iterable[float],
) -> Any:
    """Describe one waveform group, with all but its samples."""
    channels = [
        item(
            ChannelLabel=short(lead, 16),
            ChannelSourceSequence=_source(lead),
            ChannelSensitivity=_decimal(uv),
            ChannelSensitivityUnitsSequence=code("uV", "UCUM", "microvolt"),
            ChannelSensitivityCorrectionFactor="1",
            ChannelBaseline=_decimal(zero_uv),
            ChannelSampleSkew="0",
            WaveformBitsStored=bits,
        )
        for lead, uv, zero_uv in zip(info.leads, info.uv_per_count, baseline_uv, strict=True)
    ]
    return item(
        WaveformOriginality=originality,
        MultiplexGroupLabel=label,
        NumberOfWaveformChannels=len(channels),
        NumberOfWaveformSamples=frames,
        SamplingFrequency=_decimal(info.rate_hz),
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=bits,
        WaveformSampleInterpretation="SL" if bits == 32 else "SS",
    )


def _notes(contents: Contents, average: Waveform | None) -> Iterator[Any]:
    rate_hz = contents.info.rate_hz
    for note in contents.annotations:
        yield _note(_RAW_GROUP, note.text, note.index / rate_hz, note.count / rate_hz)
    if contents.outcome and average:
        yield from _measures(average, contents.outcome.result.late_potentials)


def _note(group: int, text: str, time_s: float | None = None, duration_s: float = 0) -> Any:
    note = item(UnformattedTextValue=text, ReferencedWaveformChannels=[group, 0])
    if time_s is not None:
        times_s = [time_s, time_s + duration_s] if duration_s else [time_s]
        note.TemporalRangeType = "SEGMENT" if duration_s else "POINT"
        note.ReferencedTimeOffsets = [f"{at:.7f}" for at in times_s]
    return note


def _measures(average: Waveform, late: LatePotentials) -> Iterator[Any]:
    points = {"Fiducial point": 0, "QRS onset": late.onset_ms, "QRS offset": late.offset_ms}
    for name, at_ms in points.items():
        if at_ms is not None:
            yield _note(_AVERAGE_GROUP, name, (at_ms - average.time_ms[0]) / 1000)
    values = {"Filtered QRS (ms)": late.fqrs_ms, "RMS40 (uV)": late.rms40_uv}
    values |= {"LAS40 (ms)": late.las40_ms, "Noise (uV)": late.noise_uv}
    for name, value in values.items():
        if value is not None:
            yield _note(_AVERAGE_GROUP, f"{name}: {value:g}")
    verdict = late.verdict + ", tail only" * late.tail_only
    yield _note(_AVERAGE_GROUP, f"Late potentials: {verdict} ({late.markers} markers)")
