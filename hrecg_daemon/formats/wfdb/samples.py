"""Decodes WFDB signal files, as signal(5) of the WFDB Applications Guide lays them out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hrecg_daemon.formats.reading.signal_file import FormatError
from hrecg_daemon.formats.wfdb.header import Signal
from hrecg_daemon.studies.raw import Counts, unpack_24


def _words(dtype: str, zero: int = 0) -> Callable[[bytes], Counts]:
    return lambda data: np.subtract(np.frombuffer(data, dtype), zero, dtype=np.int32)


def _signed(bits: int, *columns: Counts) -> Counts:
    """The low bits of each column as two's complement, interleaved."""
    return (np.stack(columns, axis=1).ravel() << 32 - bits) >> 32 - bits


def _unpack_212(data: bytes) -> Counts:
    word = unpack_24(data)
    return _signed(12, word, (word >> 4 & 0xF00) | (word >> 16 & 0xFF))


def _unpack_310(data: bytes) -> Counts:
    word = _words("<i4")(data)
    return _signed(10, word >> 1, word >> 17, (word >> 11 & 0x1F) | (word >> 22 & 0x3E0))


def _unpack_311(data: bytes) -> Counts:
    word = _words("<i4")(data)
    return _signed(10, word, word >> 10, word >> 20)


@dataclass(frozen=True)
class _Packing:
    bits: int
    unpack: Callable[[bytes], Counts]
    whole: Sequence[int]
    """How many bytes of a group make one sample whole, two, and so on to the last."""


DIFFERENCES = 8
_PACKINGS = {
    DIFFERENCES: _Packing(32, _words("i1"), [1]),
    16: _Packing(16, _words("<i2"), [2]),
    24: _Packing(24, unpack_24, [3]),
    32: _Packing(32, _words("<i4"), [4]),
    61: _Packing(16, _words(">i2"), [2]),
    80: _Packing(8, _words("u1", 1 << 7), [1]),
    160: _Packing(16, _words("<u2", 1 << 15), [2]),
    212: _Packing(12, _unpack_212, [2, 3]),
    310: _Packing(10, _unpack_310, [2, 4, 4]),
    311: _Packing(10, _unpack_311, [2, 3, 4]),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


def bits_of(signal: Signal) -> int:
    """Give a signal's width in bits. The most negative number of that width is a missing sample."""
    if signal.format not in _PACKINGS | _FLAC_BITS:
        raise FormatError(f"WFDB has no signal format {signal.format}. Check the header.")
    return _FLAC_BITS.get(signal.format) or _PACKINGS[signal.format].bits


class SampleFile:
    """One file, in which each frame holds the samples of its signals one after another."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.signals = signals
        self._first = signals[0]
        self._width = sum(signal.per_frame for signal in signals)
        if self._first.format in _FLAC_BITS:
            samples = self._flac(lambda file: file.frames - self._first.offset) * len(signals)
        else:
            whole = _PACKINGS[self._first.format].whole
            groups, rest = divmod(self._first.path.stat().st_size - self._first.offset, whole[-1])
            samples = groups * len(whole) + sum(size <= rest for size in whole)
        self.frames: int = max(samples // self._width, 0)

    def read(self, start: int, count: int) -> Counts:
        """Read `count` frames, or fewer at the end of the file, as [frames, samples in a frame]."""
        count = min(count, self.frames - start)
        if count <= 0:
            return np.zeros((0, self._width), np.int32)
        if self._first.format in _FLAC_BITS:
            return self._read_flac(start, count)
        packing = _PACKINGS[self._first.format]
        group, skip = divmod(start * self._width, len(packing.whole))
        size = -(-(skip + count * self._width) // len(packing.whole)) * packing.whole[-1]
        with self._first.path.open("rb") as file:
            file.seek(self._first.offset + group * packing.whole[-1])
            samples = packing.unpack(file.read(size).ljust(size, b"\0"))
        return samples[skip : skip + count * self._width].reshape(count, self._width)

    def _read_flac(self, start: int, count: int) -> Counts:
        per_frame = self._first.per_frame

        def read(file: Any) -> Any:
            file.seek(self._first.offset + start * per_frame)
            samples = file.read(count * per_frame, dtype="int32", always_2d=True)
            by_signal = samples.reshape(count, per_frame, -1).transpose(0, 2, 1)
            return by_signal.reshape(count, self._width)

        frames: Counts = self._flac(read) >> 32 - bits_of(self._first)
        return frames

    def _flac(self, use: Callable[[Any], Any]) -> Any:
        import soundfile

        try:
            with soundfile.SoundFile(self._first.path.absolute()) as file:
                return use(file)
        except (soundfile.SoundFileError, ValueError):
            raise FormatError(
                f"{self._first.path.name} is not the FLAC data that its header describes, "
                "or is cut short. Copy it again."
            ) from None


class SignalReader:
    """Takes one signal out of its file's frames, which must be given in order."""

    def __init__(self, file: SampleFile, position: int) -> None:
        self.file, self.signal = file, file.signals[position]
        first = sum(signal.per_frame for signal in file.signals[:position])
        self._columns = slice(first, first + self.signal.per_frame)
        self._level = self.signal.initial
        if self.signal.format == DIFFERENCES and self.signal.skew:
            self.take(file.read(0, self.signal.skew))

    def take(self, frames: Counts) -> Counts:
        samples = frames[:, self._columns].reshape(-1)
        if self.signal.format == DIFFERENCES and len(samples):
            samples = self._level + np.cumsum(samples, dtype=np.int32)
            self._level = int(samples[-1])
        return samples
