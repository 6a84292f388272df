"""The requirements on the amplifier: the simulated chip together with DC removal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.dsp.conditioning import dc
from hrecg_daemon.dsp.conditioning.marking import Bridge, SampleMarker
from hrecg_daemon.dsp.conditioning.stretch import Stretch
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.leads import XYZ
from hrecg_daemon.settings.processing import DcSettings
from hrecg_daemon.sources.opening import simulate
from hrecg_daemon.verification.check import DC_PAPER, TASK_FORCE, Check, at_least, at_most

MODES = get_args(DcSettings.model_fields["mode"].annotation)
_TONES_HZ = (0.5, 0.67, 10.0, 50.0, 60.0, 250.0)
_TONE_UV = 500.0
_EVENT_S = 8.0
"""When a pulse or step comes, in a run twice as long."""


@dataclass(frozen=True)
class _Generator:
    """A signal generator in the patient's place, with a signal for each lead."""

    signals: Callable[[Floats], list[Floats]]
    leads: tuple[str, ...] = XYZ

    def sample(self, times_s: Floats) -> Floats:
        return np.stack(self.signals(times_s), axis=1)


class _Run:
    """Three signals as the chip delivered them."""

    def __init__(self, settings: Settings, signals: Callable[[Floats], list[Floats]]) -> None:
        recording = simulate(settings, duration_s=2 * _EVENT_S, body=_Generator(signals))
        self.info = recording.info
        marker, bridge = SampleMarker(self.info), Bridge(len(XYZ))
        self.raw = Stretch.joined([bridge.process(marker.process(b)) for b in recording.blocks()])
        # The chip's clock may be off; the generator's is not.
        self.time_s: Floats = np.arange(len(self.raw)) / (
            self.info.rate_hz * (1 + settings.sim.oscillator_percent / 100)
        )

    def filtered(self, settings: DcSettings, lead: int, *, display: bool = True) -> Floats:
        make = dc.display_filter if display else dc.averaging_filter
        stage = make(settings, self.info.rate_hz, 1)
        one = Stretch(self.raw.uv[lead : lead + 1], self.raw.marks[lead : lead + 1])
        uv: Floats = Stretch.joined([stage.process(one), stage.finish()]).uv[0]
        return uv

    def fit(self, uv: Floats, tones_hz: tuple[float, ...]) -> tuple[Floats, Floats]:
        """Each tone's amplitude, and the residue, in the middle of the run."""
        part = (self.time_s > 4) & (self.time_s < 2 * _EVENT_S - 2)
        angles = 2 * np.pi * np.outer(self.time_s[part], tones_hz)
        drift = np.vander(self.time_s[part] / _EVENT_S - 1, 4)
        basis = np.hstack([np.sin(angles), np.cos(angles), drift])
        weights = np.linalg.lstsq(basis, uv[part])[0]
        return np.hypot(*weights[: 2 * len(tones_hz)].reshape(2, -1)), uv[part] - basis @ weights


def _sine(time_s: Floats, hz: float, uv: float) -> Floats:
    return uv * np.sin(2 * np.pi * hz * time_s)


def response_checks(settings: Settings) -> Iterator[Check]:
    """Check the sample rate and the amplifier's response to test tones.

    Both the displayed signal and the averager's input must pass: the worse is reported.
    """
    run = _Run(
        settings,
        lambda t: [
            np.sum([_sine(t, hz, _TONE_UV) for hz in _TONES_HZ], axis=0),
            _sine(t, 10, 2500),
            _sine(t, 10, 1000),
        ],
    )
    gains = [run.fit(run.filtered(settings.dc, 0, display=d), _TONES_HZ)[0] for d in (True, False)]
    losses_db = -20 * np.log10(np.maximum(np.min(gains, axis=0) / _TONE_UV, 1e-6))
    loss_db = dict(zip(_TONES_HZ, losses_db.tolist(), strict=True))
    yield at_least(TASK_FORCE, "Sample rate", run.info.rate_hz, 1000, "Hz")
    bits = np.log2(5000 / max(run.info.uv_per_count))
    yield at_least(TASK_FORCE, "Resolution over ±2.5 mV", bits, 12, "bits")
    yield at_most(TASK_FORCE, "Bandwidth: loss at 0.5 Hz", loss_db[0.5], 3, "dB")
    yield at_most(TASK_FORCE, "Bandwidth: loss at 250 Hz", loss_db[250], 3, "dB")
    for hz in (50, 60):
        yield at_most(TASK_FORCE, f"No notch: loss at {hz} Hz", loss_db[hz], 0.5, "dB")

    def measured(one: _Run, lead: int) -> tuple[float, Floats]:
        amplitudes, residue = one.fit(one.filtered(settings.dc, lead, display=False), (10.0,))
        return float(amplitudes[0]), residue

    yield at_most(
        TASK_FORCE, "Calibration: error at 1 mV", abs(measured(run, 2)[0] / 10 - 100), 2, "%"
    )
    amplitude_uv, residue = measured(run, 1)
    error_uv = abs(amplitude_uv - 2500) + float(np.quantile(abs(residue), 0.99))
    yield at_most(TASK_FORCE, "Linearity: error over ±2.5 mV", error_uv / 25, 2, "%")

    offsets = _Run(settings, lambda t: [_sine(t, 10, 1000) + uv for uv in (3e5, -3e5, 0)])
    worst = max(abs(measured(offsets, lead)[0] / 10 - 100) for lead in (0, 1))
    yield at_most(DC_PAPER, "Offset range: error at ±300 mV", worst, 2, "%")
    yield at_most(DC_PAPER, "Loss at 0.67 Hz", loss_db[0.67], 0.9, "dB")

    monitor = run.filtered(settings.dc.model_copy(update={"mode": "monitor"}), 0)
    monitor_db = -20 * np.log10(max(run.fit(monitor, _TONES_HZ)[0][1] / _TONE_UV, 1e-6))
    check = at_most(DC_PAPER, "Loss at 0.67 Hz, monitor", monitor_db, 3, "dB")
    yield check if check.passed or settings.dc.mode == "monitor" else replace(check, passed=None)


class PulseTests:
    """The standards' 3 mV by 100 ms pulse, a 100 mV step, and a train of unipolar QRS complexes."""

    def __init__(self, settings: Settings) -> None:
        self._dc = settings.dc
        self._run = _Run(
            settings,
            lambda t: [
                np.where((t >= _EVENT_S) & (t < _EVENT_S + 0.1), 3000.0, 0.0),
                np.where(t >= _EVENT_S, 100_000.0, 0.0),
                _unipolar_beats(t),
            ],
        )

    def checks(self) -> Iterator[Check]:
        """Check each DC mode's response to the pulse.

        One that is not in use cannot fail the unit.
        """
        for mode in MODES:
            settings = self._dc.model_copy(update={"mode": mode})
            offset_uv, slope_uv_s = self._after_pulse(settings)
            mode_checks = [
                at_most(DC_PAPER, f"Pulse offset, {mode}", offset_uv, 100, "µV"),
                at_most(DC_PAPER, f"Pulse slope, {mode}", slope_uv_s, 300, "µV/s"),
            ]
            if mode == "adaptive":
                late_uv = self._run.filtered(settings, 1)[self._run.time_s >= _EVENT_S + 2]
                mode_checks.append(
                    at_most(
                        DC_PAPER, "2 s after a 100 mV step, adaptive", abs(late_uv).max(), 100, "µV"
                    )
                )
            for check in mode_checks:
                yield (
                    check if check.passed or mode == self._dc.mode else replace(check, passed=None)
                )
        if self._dc.mode in ("monitor", "adaptive"):
            offset_uv, _ = self._after_pulse(self._dc.model_copy(update={"mode": "diagnostic"}))
            yield at_most(DC_PAPER, "Pulse offset, before the averager", offset_uv, 100, "µV")
        for corner_hz, papers_uv in ((0.14, 100), (0.67, 195)):
            offset_uv, _ = self._after_pulse(DcSettings(mode="zero-phase", corner_hz=corner_hz))
            name = f"Pulse offset, zero-phase at {corner_hz} Hz"
            yield Check(DC_PAPER, name, f"paper: {papers_uv}", round(offset_uv, 1), "µV", None)

    def st_segments(self) -> tuple[Floats, Floats, dict[str, Floats]]:
        """Time, the raw signal and each mode's, all zeroed just before the first QRS shown."""
        time_s = self._run.time_s - _EVENT_S
        shown = (time_s > 0) & (time_s < 2)

        def trace(mode: str) -> Floats:
            uv = self._run.filtered(self._dc.model_copy(update={"mode": mode}), 2)
            zeroed: Floats = uv[shown] - uv[(time_s > 0.26) & (time_s < 0.29)].mean()
            return zeroed

        return time_s[shown], trace("off"), {mode: trace(mode) for mode in MODES if mode != "off"}

    def _after_pulse(self, settings: DcSettings) -> tuple[float, float]:
        """The largest offset from the resting level, and the steepest slope, over 100 ms steps."""
        uv, time_s = self._run.filtered(settings, 0), self._run.time_s
        resting_uv = uv[time_s < 1].mean()
        starts_s = _EVENT_S + 0.11 + 0.1 * np.arange(15)
        levels_uv = np.array([uv[(time_s >= at) & (time_s < at + 0.02)].mean() for at in starts_s])
        return float(abs(levels_uv - resting_uv).max()), float(abs(np.diff(levels_uv)).max() / 0.1)


def _unipolar_beats(time_s: Floats) -> Floats:
    """A 1.5 mV triangle and a small T wave each second: the worst case for a high-pass filter."""
    phase_s = time_s % 1
    qrs_uv = 1500 * np.maximum(0, 1 - abs(phase_s - 0.35) / 0.05)
    uv: Floats = qrs_uv + 250 * np.exp(-(((phase_s - 0.62) / 0.05) ** 2))
    return uv
