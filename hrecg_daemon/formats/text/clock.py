"""Reads the sample rate from a column of times, and finds the rows that are missing from it.

Times are rounded when they are written. While the rounding is small beside the sample period,
each step is simply counted in periods. When it is not (2 kHz written to the millisecond), single
steps say nothing, and a row is missing where time has got ahead of the count of rows.
"""

import math
import re

import numpy as np
from numpy.typing import NDArray

from hrecg_daemon.formats.reading.signal_file import MAX_RATE_HZ, FormatError, check_gap
from hrecg_daemon.formats.reading.units import seconds
from hrecg_daemon.formats.text.cells import DAY_S
from hrecg_daemon.formats.text.layout import Clock, Column
from hrecg_daemon.model.blocks import Floats

_USUAL_HZ = (
    *(256, 300, 360, 400, 480, 512, 600, 720, 750, 800, 1000, 1024, 1200, 1250, 1500),
    *(2000, 2048, 2400, 2500, 3000, 4000, 4096, 5000, 8000, 10_000),
)
_TIME = re.compile(
    r"^t$|time|elapsed|zeit|temps|tempo|tiempo|tijd|^tid|czas|[čc]as$|aika|id[őo]$|zaman|timp|"
    r"vrijeme|waktu|время|час|χρόνος|时间|時間|時刻|시간|زمن|وقت|זמן|समय",
    re.I,
)
_COUNTER = re.compile(r"^(?:[#ni]|n[or]\.?|id|row)$|sample|ind[ei]x|idx|frame|seq|count", re.I)
_MAX_COARSENESS = 10.5
Indices = NDArray[np.int64]


class UnevenError(FormatError):
    """The column does not tell the rate, though something else may."""


def is_time(column: Column) -> bool:
    named = seconds(column.unit) or seconds(column.label) or _TIME.search(column.label)
    return column.clock or bool(named)


def is_counter(column: Column) -> bool:
    return column.counts or bool(_COUNTER.search(column.label))


def rises(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and (steps >= 0).mean() > 0.99 and values[-1] > values[0]


def fit_clock(column: Column, times: Floats, known_hz: float | None) -> Clock:
    """Work out a column's clock from its first values.

    `known_hz` is the rate that the user or the file states.
    """
    name = f"column {column.label or column.position + 1}"
    wrap = DAY_S if column.clock else _counter_wrap(column, times)
    steps = _steps(times, wrap)
    if len(steps) and np.median(steps) < 0:
        raise FormatError(f"the times in {name} run backward. Sort the rows by time.")
    if not (steps > 0).any():
        raise UnevenError(f"the times in {name} do not advance")
    if (first_repeat := int((steps == 0).argmax())) > 1000:
        steps = steps[:first_repeat]  # From there on the times are coarser, or spoilt.
    tick = _tick(steps)
    period, coarse = _period(steps, tick, name)
    unit_s, guess = _unit_s(column, period, known_hz, name)
    rate_hz = 1 / (period * unit_s)
    if rate_hz > 1.1 * MAX_RATE_HZ:
        raise UnevenError(f"the times in {name} are closer than samples can be")
    scatter = tick + 4 * float(np.median(np.abs(steps - np.median(steps))))
    doubt = max(2 * scatter / steps[steps > 0].sum(), 1e-7)
    if coarse:
        # Rows may be missing unseen, so only a rate that is stated or is a usual one will do.
        usual = (hz for hz in _USUAL_HZ if abs(rate_hz / hz - 1) < doubt + 5e-4)
        fits = known_hz and 0.85 < rate_hz / known_hz < 1.005
        rate_hz = known_hz if known_hz and fits else next(usual, 0)
        if not rate_hz or tick > _MAX_COARSENESS * period:
            raise UnevenError(f"the times in {name} have too few decimals to tell the rate")
    else:
        rounded = (round(rate_hz, digits) for digits in range(-2, 9))
        rate_hz = next((hz for hz in rounded if abs(hz / rate_hz - 1) <= doubt), rate_hz)
    if known_hz and not math.isclose(rate_hz, known_hz, rel_tol=0.005):
        raise FormatError(
            f"{name} gives {rate_hz:g} Hz, but --rate or the file's heading says {known_hz:g} Hz. "
            "Correct or leave out the one that is wrong."
        )
    period = 1 / (rate_hz * unit_s)
    return Clock(column, rate_hz, period, tick / period if coarse else 0, wrap, guess)


def _steps(times: Floats, wrap: float | None) -> Floats:
    steps = np.diff(times)
    if wrap == DAY_S:
        steps[steps < -DAY_S / 2] += DAY_S
    elif wrap:
        steps[steps <= 0] += wrap
    return steps


def _counter_wrap(column: Column, times: Floats) -> float | None:
    """The count at which a counter goes round, if it does so in `times`.

    It is a power of two, unless the counter turns at one value again and again, or at a round
    one. A step back that is not from near the top to near the bottom is a fault, and no wrap.
    """
    falls = -np.diff(times)
    if not is_counter(column) or is_time(column) or not (falls > 0).any():
        return None
    span = times.max() - min(times.min(), 1) + 1
    tops = times[:-1][falls > 0]
    own = (tops == times.max()).sum() > 2 and np.median(-falls) == 1
    wrap = span if own or span % 100 == 0 else 2 ** math.ceil(math.log2(max(span, 2)))
    return float(wrap) if falls.max() > wrap / 2 else None


def _tick(steps: Floats) -> float:
    """The last decimal place that is written; 0 if there are more than we can tell."""
    places = (10.0**-digits for digits in range(8))
    whole = (p for p in places if np.abs(steps / p - np.rint(steps / p)).max() < 0.01)
    return next((place for place in whole if steps[steps > 0].min() > place / 2), 0)


def _period(steps: Floats, tick: float, name: str) -> tuple[float, bool]:
    """The sample period, and whether the times are too coarse to be counted step by step."""
    usual = float(np.sort(steps)[len(steps) // 2])
    if usual < 2.5 * tick:
        ticks, usual_ticks = np.rint(steps / tick), round(usual / tick)
        on_grid = usual_ticks and ((ticks > 0) & (ticks % usual_ticks == 0)).mean() > 0.99
        if on_grid and not _beats_against_the_tick(ticks):
            return usual_ticks * tick, False
        longest = 1 if (ticks == 0).mean() > 0.01 else usual_ticks + 1
        single = ticks[(ticks >= 0) & (ticks <= longest)]
        if not single.any():
            raise UnevenError(f"the times in {name} are unevenly spaced")
        return float(single.mean() * tick), True
    single = steps[np.abs(steps - usual) < usual / 2]
    periods = steps / single.mean() if len(single) else steps * 0
    counts = np.rint(periods)
    odd = (np.abs(periods - counts) > 0.4) | (counts < 1)
    # A host that stamps samples as they arrive, in bursts, seems to lose most of them.
    bursts = np.sort(counts)[: len(counts) * 99 // 100 + 1].mean() > 3
    if bursts or odd.sum() > max(0.01 * len(steps), 2):
        raise UnevenError(f"the times in {name} are unevenly spaced")
    near = (counts >= 1) & (counts <= 10)
    return float(steps[near].sum() / counts[near].sum()), False


def _beats_against_the_tick(ticks: Floats) -> bool:
    """Tell whether the steps are uneven only because the times are rounded.

    At 800 Hz, milliseconds go up by one, one, one and two: more evenly than rows are lost.
    """
    runs = ticks[: len(ticks) // 64 * 64].reshape(-1, 64)
    means = runs.mean(axis=1, keepdims=True)
    even = np.ptp(np.cumsum(runs - means, axis=1), axis=1) < 2
    return bool(2 * (even & (means[:, 0] > 1.2) & (means[:, 0] < 1.9)).sum() > len(runs))


def _unit_s(
    column: Column, period: float, known_hz: float | None, name: str
) -> tuple[float, str | None]:
    """Seconds per unit of the column, and what was assumed to get it."""
    # rdsamp can count in sample intervals, and gives their length as the unit.
    size, unit = re.findall(r"^(\d*\.?\d*)\s*(.*)", column.unit or column.label)[0]
    if stated := 1.0 if column.clock else seconds(unit):
        return stated * (float(size) if size.strip(".0") else 1), None
    whole = period == round(period)
    if known_hz:
        fitting = (u for u in (1, 1e-3, 1e-6, 1e-9) if 0.995 < period * u * known_hz < 1.18)
        counts = period == 1 or (whole and not is_time(column))
        if unit_s := next(fitting, 1 / (period * known_hz) if counts else 0):
            return unit_s, None
    if period < 0.03:
        return 1.0, None
    if period > 30 or (whole and not is_time(column)):
        counted = is_counter(column) and not is_time(column)
        raise UnevenError(f"{name} {'only counts samples' if counted else 'has no unit of time'}")
    guess = f"The times in {name} are taken as ms. If they count samples, give --rate."
    return 1e-3, guess if period == 1 else None


class Indexer:
    """Gives each row its frame number, run after run."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last_time: float | None = None
        self._last_index = -1
        self._rounding, self._wrap = clock.rounding, clock.wrap
        self._ahead = 0.0
        """In periods: how far the last row's time was ahead of its frame."""

    def indices(self, line_numbers: Indices, times: Floats) -> Indices:
        clock, starting = self._clock, self._last_time is None
        before = times[0] - clock.period if self._last_time is None else self._last_time
        since = np.append(before, times)
        self._wrap = self._wrap or _counter_wrap(clock.column, since)  # A wide one turns late.
        periods = _steps(since, self._wrap) / clock.period
        if clock.column.clock and (hour := abs(abs(periods / clock.rate_hz) - 3600) < 0.1).any():
            raise FormatError(
                f"time jumps by just an hour at line {line_numbers[hour.argmax()]}, as when the "
                "clocks change. Export it with UTC offsets, or with the time since the start."
            )
        if not self._rounding and (periods == 0).sum() > 10:
            # Written to so many significant digits, times lose a decimal as they grow.
            self._rounding = 10 ** math.ceil(math.log10(clock.period * 1.01)) / clock.period
            self._ahead, starting = -self._rounding / 2, False
        if self._rounding:
            ahead = self._ahead + np.cumsum(periods - 1)
            if starting:
                ahead -= min(ahead[:64].max(), self._rounding)
            missing = np.maximum.accumulate(np.rint(ahead).clip(0))
            self._ahead = ahead[-1] - missing[-1]
            steps = 1 + np.diff(missing, prepend=0)
            steps[(periods < 0) | (ahead - missing < -self._rounding - 1.5)] = 0
        else:
            steps = np.rint(periods)
        for row in (steps.argmin(), steps.argmax()):
            check_gap((steps[row] - 1) / clock.rate_hz, f"line {line_numbers[row]}")
        indices: Indices = self._last_index + np.cumsum(steps.astype(np.int64))
        self._last_time, self._last_index = times[-1], int(indices[-1])
        return indices
