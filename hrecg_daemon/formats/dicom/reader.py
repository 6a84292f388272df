"""Reads the rhythm waveform of a DICOM ECG (PS3.3 C.10.9)."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.exporting.annotations import annotated
from hrecg_daemon.formats.reading.filters import harmful
from hrecg_daemon.formats.reading.labels import lead_of
from hrecg_daemon.formats.reading.signal_file import (
    Channel,
    FormatError,
    Piece,
    SignalFile,
)
from hrecg_daemon.formats.reading.stated import Stated, date_of, stated
from hrecg_daemon.model.blocks import SourceNote
from hrecg_daemon.studies.raw import PIECE_FRAMES

MAX_DICOM_BYTES = 1 << 29
"""A DICOM waveform is one value, which is held in memory."""
_TYPES = {"SB": "i1", "UB": "u1", "SS": "<i2", "US": "<u2", "SL": "<i4", "UL": "<u4"}
_BARE_START = re.compile(rb"[\x02\x08]\0[\0-\x20]\0.*1\.2\.840\.10008\.", re.S)
"""The start of a file with no preamble: an early tag of group 2 or 8, and soon its class."""
_LEAST_PADDING_S = 0.02
_IN_A_YEAR = {"D": 365.25, "W": 52.18, "M": 12, "Y": 1}


def is_dicom(start: bytes) -> bool:
    return start[128:132] == b"DICM" or bool(_BARE_START.match(start))


def open_dicom(path: Path) -> SignalFile:
    import pydicom

    if path.stat().st_size > MAX_DICOM_BYTES:
        raise FormatError("it is over 512 MiB, too large for a DICOM waveform. Use BDF+.")
    with warnings.catch_warnings(action="ignore"):
        try:
            return _open(pydicom.dcmread(path, force=True))
        except FormatError:
            raise
        except Exception:  # A damaged file comes out of pydicom as almost any exception.
            raise FormatError("this DICOM file is cut short or damaged. Export it again.") from None


def _open(dataset: Any) -> SignalFile:
    groups = [g for g in dataset.get("WaveformSequence", []) if g.WaveformOriginality == "ORIGINAL"]
    if not groups:
        raise FormatError("this DICOM file holds no original waveform. Export the ECG's rhythm.")
    group = max(groups, key=lambda group: group.NumberOfWaveformSamples)
    dtype = _TYPES.get(group.WaveformSampleInterpretation)
    if not dtype or not dataset.original_encoding[1]:
        raise FormatError("its samples are not plain little-endian integers. Export it as EDF.")
    rate_hz, frames = float(group.SamplingFrequency), group.NumberOfWaveformSamples
    samples, limits = np.frombuffer(group.WaveformData, dtype), np.iinfo(dtype)
    # An unsigned sample needs a bit more as a signed count, and 33 are too many.
    bits = None if dtype == "<u4" else limits.bits + (limits.min == 0)
    channels = [_channel(item, rate_hz, bits) for item in group.ChannelDefinitionSequence]
    if len(channels) != group.NumberOfWaveformChannels:
        raise ValueError
    samples = samples[: frames * len(channels)].reshape(frames, len(channels))
    annotations = list(_annotations(dataset, dataset.WaveformSequence.index(group) + 1, rate_hz))

    def read(picked: Sequence[int], first: int) -> Iterator[Piece]:
        for start in range(first, frames, PIECE_FRAMES):
            values = samples[start : start + PIECE_FRAMES].take(picked, axis=1)
            index = np.arange(start, start + len(values))[:, np.newaxis]
            missing = (index < spans[picked, 0]) | (index >= spans[picked, 1])
            if reserved:
                missing |= np.isin(values, padding)
            yield values.astype(np.int32 if bits else np.float64), missing

    opened = SignalFile(channels, frames / rate_hz, read, stated=_stated(dataset))
    opened = annotated(opened, lambda: annotations)
    padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", dtype)[:1]
    reserved = opened.provenance or np.isin(padding, (limits.min, limits.max)).any()
    spans = _unpadded(samples, padding[:0] if reserved else padding, rate_hz)
    return opened


def _annotations(dataset: Any, group: int, rate_hz: float) -> Iterator[SourceNote]:
    """The texts that have a time in this waveform, which a cart's interpretation does not."""
    for item in dataset.get("WaveformAnnotationSequence", []):
        text = item.get("UnformattedTextValue")
        if text and np.ravel(item.get("ReferencedWaveformChannels") or group)[0] == group:
            if (offsets_s := item.get("ReferencedTimeOffsets")) is not None:
                times_s = np.ravel(offsets_s).astype(float)
            elif positions := item.get("ReferencedSamplePositions"):
                times_s = (np.ravel(positions) - 1) / rate_hz
            else:
                continue
            is_stretch = item.get("TemporalRangeType") == "SEGMENT" and times_s[-1] > times_s[0]
            duration_s = float(times_s[-1] - times_s[0]) if is_stretch else 0.0
            yield SourceNote(float(times_s[0]), text, duration_s)


def _stated(dataset: Any) -> Stated:
    def text(keyword: str) -> str:
        return str(dataset.get(keyword) or "")

    recorded = date_of(text("AcquisitionDateTime")[:14].ljust(14), "%Y%m%d%H%M%S")
    recorded = recorded or date_of(text("ContentDate") or text("StudyDate"), "%Y%m%d")
    age = re.fullmatch(r"(\d{1,3})([DWMY])", text("PatientAge"))
    # An anonymizer that must leave a value there writes 000Y or 000D.
    years = int(int(age[1]) / _IN_A_YEAR[age[2]]) if age and int(age[1]) else None
    born = date_of(text("PatientBirthDate"), "%Y%m%d")
    return stated(text("PatientSex"), recorded, age=years, born=born)


def _unpadded(samples: NDArray[Any], padding: NDArray[Any], rate_hz: float) -> NDArray[np.int64]:
    """[channels, 2]: where each channel's samples start and stop.

    Carts declare a padding of 0, which is also a sample like any other. It is padding only in a
    run at either end, and one that is too long for chance, or that all the channels share.
    """
    frames, count = samples.shape
    runs = np.zeros((count, 2), np.int64)
    for column in range(count if len(padding) else 0):
        held = samples[:, column] != padding[0]
        runs[column] = (held.argmax(), held[::-1].argmax()) if held.any() else frames
    shared = runs.min(axis=0) if count > 1 else 0
    runs = np.where(runs >= _LEAST_PADDING_S * rate_hz, runs, shared)
    return np.stack([runs[:, 0], frames - runs[:, 1]], axis=1)


def _channel(item: Any, rate_hz: float, bits: int | None) -> Channel:
    source = item.ChannelSourceSequence[0].CodeMeaning.partition(",")[0].partition(" (")[0]
    label = str(item.get("ChannelLabel") or source)
    if lead_of(source) and not lead_of(label):
        label = source
    # The newer classes keep these in sequences of their own.
    stated = {
        e.keyword: float(e.value or 0) for e in item.iterall() if e.keyword.endswith("Frequency")
    }
    low_hz, high_hz = stated.get("FilterLowFrequency", 0), stated.get("FilterHighFrequency", 0)
    if 0 < high_hz < low_hz:  # Some carts take the low frequency to mean the low-pass.
        low_hz, high_hz = high_hz, low_hz
    notch_hz = stated.get("NotchFilterFrequency", 0)
    filters = harmful(high_pass_hz=low_hz, low_pass_hz=high_hz, notch_hz=notch_hz)
    if "ChannelSensitivity" not in item:
        return Channel(label, rate_hz, None, bits=bits, filters=filters)
    correction = float(item.get("ChannelSensitivityCorrectionFactor") or 1)
    scale = float(item.ChannelSensitivity) * correction
    unit = str(item.ChannelSensitivityUnitsSequence[0].CodeValue)
    baseline = -float(item.get("ChannelBaseline") or 0) / scale
    return Channel(label, rate_hz, unit, scale, baseline, bits, filters)
