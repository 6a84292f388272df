"""The one builder of results: of the main average, of a phase, and of a row of the trend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from hrecg_daemon.analysis.averaging import Averaging
from hrecg_daemon.analysis.protocol import Finding
from hrecg_daemon.assembly.processing import ProcessingSettings
from hrecg_daemon.assembly.result import Result
from hrecg_daemon.dsp.averaging.tally import Pulse
from hrecg_daemon.dsp.averaging.window import CutBeat
from hrecg_daemon.model.blocks import SourceFile, StreamInfo
from hrecg_daemon.model.result import Ending, FrameCounts, by_advice, stop_of
from hrecg_daemon.model.version import VERSION
from hrecg_daemon.pipeline import beat_warnings, caveats
from hrecg_daemon.pipeline.detection import BeatDetector


@dataclass(frozen=True)
class RecordingFacts:
    """What holds for a whole recording, and so is the same in each of its results."""

    info: StreamInfo
    settings: ProcessingSettings
    warnings: Sequence[str]
    """The source's warnings. More may appear while it is read."""
    to_s: float | None
    """Where the analysis ends, if the recording itself goes on."""

    @cached_property
    def departures(self) -> list[str]:
        return caveats.departures(self.settings)

    @cached_property
    def recorded_settings(self) -> dict[str, Any]:
        return self.settings.recorded()


class StretchResultBuilder:
    """Meters one stretch of the signal as it passes, and then gives the stretch's whole result.

    The frames, mains, quality and heart rate are counted from nothing, so that no result says
    anything of another stretch. Make it when the beats have reached the stretch's first frame.
    """

    def __init__(
        self, facts: RecordingFacts, detector: BeatDetector, first: int, settling_s: float = 0.0
    ) -> None:
        """Begin metering at frame `first`.

        No beat will be added during the first `settling_s`, so that does not count as a silence.
        """
        self._facts = facts
        self._detector = detector
        self._first = first
        rate_hz = facts.info.rate_hz
        self._lost_earlier = detector.lost_before(first)
        self._quality = detector.quality.begin_sums(first)
        self._mains = detector.new_mains_meter()
        self._pulse = Pulse(rate_hz, first / rate_hz + settling_s)

    def add(self, beat: CutBeat) -> None:
        self._mains.add(beat.hum, beat.other_hum)
        self._pulse.add(beat)

    def build(
        self,
        averaging: Averaging,
        findings: Mapping[str, Finding],
        end: int,
        ended_by: Ending,
        measured_rate_hz: float | None,
    ) -> Result:
        """Give the result of the stretch, which ends before frame `end`."""
        facts = self._facts
        info, settings = facts.info, facts.settings
        average = averaging.average
        counts = averaging.tally.counts()
        if ended_by == "end_of_signal" and facts.to_s is not None:
            ended_by = "end_of_stretch"
        lost = self._detector.lost_before(end) - self._lost_earlier
        frames = FrameCounts(total=end - self._first, lost=lost)
        from_s = round(info.start_s + self._first / info.rate_hz, 6)
        to_s = round(info.start_s + end / info.rate_hz, 6)

        measured_rate_hz = average.measured_rate_hz or measured_rate_hz
        clock_ratio = (measured_rate_hz or info.rate_hz) / info.rate_hz
        mains = self._mains.overall(clock_ratio)
        signal = self._detector.quality.of_stretch(self._quality, end)
        loose = beat_warnings.loose_leads(averaging.tally)
        if averaging.others:
            loose += beat_warnings.loose_leads(averaging.others.tally)
        quality = caveats.with_advice(signal, mains, loose, caveats.Latch())
        rate_bpm = signal.too_fast_bpm or self._pulse.mean_bpm(measured_rate_hz)
        silence_s = self._pulse.longest_silence_s(end / info.rate_hz)

        warnings = [*facts.warnings, *facts.departures, *caveats.unsearched_warnings(settings)]
        warnings += caveats.lead_warnings(average) + caveats.tone_warnings(signal)
        if not signal.too_fast_bpm:
            warnings += beat_warnings.count_warnings(counts, averaging.template_from_s)
        warnings += beat_warnings.pulse_warnings(rate_bpm, silence_s)
        warnings += beat_warnings.selection_warnings(averaging, signal, final=True)
        if not caveats.explains_noise(signal):
            noise_uv = average.noise_uv() or 0.0
            warnings += caveats.noise_warnings(settings.averaging, counts.accepted, noise_uv)
        warnings += caveats.loss_warnings(frames) + by_advice(quality)
        warnings += caveats.impedance_warnings(info) + caveats.dc_warnings(settings)
        warnings += [text for finding in findings.values() for text in finding.warnings]

        parts: dict[str, Any] = {name: finding.part for name, finding in findings.items()}
        return Result(
            origin=info.origin,
            sample_rate_hz=info.rate_hz,
            measured_rate_hz=measured_rate_hz,
            original_rate_hz=info.original_rate_hz,
            prefiltering=average.prefiltering().words,
            leads=list(average.leads),
            file=_with_notes_between(info.file, from_s, to_s) if info.file else None,
            stream=info.stream,
            frames=frames,
            beats=counts,
            heart_rate_bpm=rate_bpm,
            stopped=stop_of(ended_by),
            ended_by=ended_by,
            template_from_s=averaging.template_from_s,
            from_s=from_s,
            to_s=to_s,
            **parts,
            mains=mains,
            quality=quality,
            impedance=info.impedance,
            droop_corrected=average.corrects_droop,
            corrected_corner_hz=average.corrected_corner_hz,
            standard=not facts.departures,
            warnings=warnings,
            settings=facts.recorded_settings,
            software_version=VERSION,
        )


def _with_notes_between(file: SourceFile, from_s: float, to_s: float) -> SourceFile:
    return replace(file, notes=tuple(note for note in file.notes if from_s <= note.time_s < to_s))
