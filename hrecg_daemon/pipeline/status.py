"""Puts the live status together from what the stages know."""

from dataclasses import dataclass, field

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.dsp.averaging.tally import SILENCE_S
from hrecg_daemon.dsp.conditioning.quality import Quality
from hrecg_daemon.dsp.conditioning.stretch import Mark
from hrecg_daemon.model.blocks import StreamInfo
from hrecg_daemon.model.events import SignalStatus, State
from hrecg_daemon.model.result import FrameCounts
from hrecg_daemon.pipeline import beat_warnings, caveats
from hrecg_daemon.pipeline.detection import BeatDetector
from hrecg_daemon.pipeline.timeline import Timeline

_BEAT_DELAY_S = 3.9
"""A beat may be counted this long after its frames arrive, so the latest seconds are no silence."""


@dataclass(frozen=True)
class Summary:
    """How the signal and the main average stand at present."""

    info: StreamInfo
    settings: ProcessingSettings
    timeline: Timeline
    detector: BeatDetector
    averaging: Averaging
    _latch: caveats.Latch = field(default_factory=caveats.Latch)
    _cached_lead_warnings: dict[tuple[int, int], list[str]] = field(default_factory=dict)

    @property
    def state(self) -> State:
        if not self.averaging.unfinished:
            return State.MONITORING if self.averaging.monitor else State.DONE
        return State.LEARNING if self.averaging.selector.judge is None else State.AVERAGING

    def status(self) -> SignalStatus:
        averaging, timeline, detector = self.averaging, self.timeline, self.detector
        measured_rate_hz = timeline.latest_rate_hz
        silence_s = detector.pulse.silence_s(timeline.frames / self.info.rate_hz - _BEAT_DELAY_S)
        rate_bpm = detector.pulse.recent_bpm(measured_rate_hz) if silence_s <= SILENCE_S else None
        shape_changed = averaging.counting and averaging.selector.shape_changed
        lead_off = detector.leads_with(Mark.LEAD_OFF)
        saturated = detector.leads_with(Mark.SATURATED)
        loose = lead_off + saturated
        mains = detector.recent_mains(self._clock_ratio(measured_rate_hz))
        signal = detector.quality.latest()
        rate_bpm = signal.too_fast_bpm or rate_bpm
        noise_uv = None if averaging.monitor else averaging.average.noise_uv()

        warnings = caveats.dc_warnings(self.settings)
        if self.info.stream:  # Only another maker's amplifier can have a filter to turn off.
            warnings += caveats.filter_warnings(averaging.average)
        if not loose:
            warnings += beat_warnings.pulse_warnings(rate_bpm, silence_s)
            warnings += self._lead_warnings() + caveats.tone_warnings(signal)
        if averaging.unfinished:
            warnings += beat_warnings.selection_warnings(averaging, signal, final=False)
        noise_warnings = []
        if averaging.counting and not loose and not caveats.explains_noise(signal):
            noise_warnings = self._noise_warnings(noise_uv, signal)
        # A noisy lead is given the same sentence, so that it is said once.
        noise_advice = noise_warnings[0] if noise_warnings else None
        quality = caveats.with_advice(signal, mains, loose, self._latch, noise_advice)
        return SignalStatus(
            state=self.state,
            heart_rate_bpm=rate_bpm,
            lead_off=lead_off,
            saturated=saturated,
            noise_uv=noise_uv,
            target_noise_uv=self.settings.averaging.target_noise_uv,
            frames=FrameCounts(total=timeline.frames, lost=timeline.lost),
            beats=averaging.tally.counts(),
            quality=quality,
            shape_changed=shape_changed,
            mains=mains,
            warnings=(*warnings, *noise_warnings),
        )

    def _clock_ratio(self, measured_rate_hz: float | None) -> float:
        return (measured_rate_hz or self.info.rate_hz) / self.info.rate_hz

    def _lead_warnings(self) -> list[str]:
        """Give the warnings about the leads, which are sought again only as the beats double."""
        average = self.averaging.average
        doublings = average.averager.beats.bit_length()
        key = self.averaging.averages, doublings
        if key not in self._cached_lead_warnings:
            self._cached_lead_warnings.clear()
            self._cached_lead_warnings[key] = caveats.lead_warnings(average, live=True)
        return self._cached_lead_warnings[key]

    def _noise_warnings(self, noise_uv: float | None, signal: Quality) -> list[str]:
        """Warn that the noise will miss its target or, after `warn_beats`, that it has done."""
        rule = self.settings.averaging
        beats = self.averaging.tally.accepted
        forecast = caveats.forecast_warnings(rule, beats, noise_uv, signal.leads, self._latch)
        reached_uv = self.averaging.average.noise_uv() or 0.0
        return forecast + caveats.noise_warnings(rule, beats, reached_uv)
