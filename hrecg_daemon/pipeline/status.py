"""Puts the live status together from what the stages know."""

from dataclasses import dataclass, field

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.dsp.averaging.tally import SILENCE_S
from hrecg_daemon.dsp.conditioning.stretch import Mark
from hrecg_daemon.model.blocks import StreamInfo
from hrecg_daemon.model.events import SignalStatus, State
from hrecg_daemon.model.result import FrameCounts
from hrecg_daemon.pipeline import beat_warnings, caveats
from hrecg_daemon.pipeline.detection import BeatDetector
from hrecg_daemon.pipeline.timeline import Timeline

_BEAT_DELAY_S = 3.9


@dataclass(frozen=True)
class Summary:
    """How the signal and the main average stand at present."""

    info: StreamInfo
    settings: ProcessingSettings
    timeline: Timeline
    detector: BeatDetector
    averaging: Averaging
    _latch: caveats.Latch = field(default_factory=caveats.Latch)
    _of_leads: dict[tuple[int, int], list[str]] = field(default_factory=dict)

    @property
    def state(self) -> State:
        if not self.averaging.unfinished:
            return State.MONITORING if self.averaging.monitor else State.DONE
        return State.LEARNING if self.averaging.selector.judge is None else State.AVERAGING

    def status(self) -> SignalStatus:
        averaging, timeline, pulse = self.averaging, self.timeline, self.detector.pulse
        silence_s = pulse.silence_s(timeline.frames / self.info.rate_hz - _BEAT_DELAY_S)
        rate_bpm = pulse.recent_bpm(timeline.latest_rate_hz) if silence_s <= SILENCE_S else None
        shape_changed = averaging.counting and averaging.selector.shape_changed
        lead_off, saturated = map(self.detector.leads_with, (Mark.LEAD_OFF, Mark.SATURATED))
        mains = self.detector.recent_mains(self._clock_ratio(timeline.latest_rate_hz))
        heard, loose = self.detector.quality.latest(), lead_off + saturated
        rate_bpm = heard.too_fast_bpm or rate_bpm
        noise_uv = None if averaging.monitor else averaging.average.noise_uv()
        warnings, on_noise = caveats.dc_warnings(self.settings), []
        if self.info.stream:  # Only another maker's amplifier can have a filter to turn off.
            warnings += caveats.filter_warnings(averaging.average)
        if not loose:
            warnings += beat_warnings.pulse_warnings(rate_bpm, silence_s)
            warnings += self._lead_warnings() + caveats.tone_warnings(heard)
        if averaging.unfinished:
            warnings += beat_warnings.of_beats(averaging, heard, final=False)
        if averaging.counting and not loose and not caveats.explains_noise(heard):
            rule, beats = self.settings.averaging, averaging.tally.accepted
            on_noise = caveats.forecast_warnings(rule, beats, noise_uv, heard.leads, self._latch)
            on_noise += self._noise_warnings()
        # A noisy lead is given the same sentence, so that it is said once.
        quality = caveats.with_advice(heard, mains, loose, self._latch, *on_noise)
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
            warnings=(*warnings, *on_noise),
        )

    def _clock_ratio(self, measured_rate_hz: float | None) -> float:
        return (measured_rate_hz or self.info.rate_hz) / self.info.rate_hz

    def _lead_warnings(self) -> list[str]:
        """Give the warnings about the leads, which are sought again only as the beats double."""
        average = self.averaging.average
        key = self.averaging.averages, average.averager.beats.bit_length()
        if key not in self._of_leads:
            self._of_leads.clear()
            self._of_leads[key] = caveats.lead_warnings(average, live=True)
        return self._of_leads[key]

    def _noise_warnings(self) -> list[str]:
        beats, noise_uv = self.averaging.tally.accepted, self.averaging.average.noise_uv()
        return caveats.noise_warnings(self.settings.averaging, beats, noise_uv or 0.0)
