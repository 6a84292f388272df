"""The averager's sums, in the forms that analyses ask for."""

from dataclasses import replace

import numpy as np

from hrecg_daemon.analysis.core import CoreSettings
from hrecg_daemon.analysis.droop import undo_corner, undo_droop
from hrecg_daemon.analysis.late_potentials.uncertainty import steady_noise_uv
from hrecg_daemon.analysis.lead_algebra import late_potential_leads, result_leads
from hrecg_daemon.analysis.lead_checks import LeadChecks, lead_checks
from hrecg_daemon.analysis.pacing import Pacing, find_pacing
from hrecg_daemon.analysis.prefiltering import Prefiltering, prefiltering
from hrecg_daemon.dsp.averaging.averager import Averager
from hrecg_daemon.dsp.averaging.qrs import unfiltered_qrs
from hrecg_daemon.dsp.averaging.selection import Decision
from hrecg_daemon.dsp.averaging.window import Window
from hrecg_daemon.dsp.conditioning.stretch import EVERY_ROW, Rows, leads_in
from hrecg_daemon.dsp.conditioning.traces import Traces
from hrecg_daemon.model.blocks import Floats, StreamInfo
from hrecg_daemon.model.events import Waveform

_ISOELECTRIC_MS = (-20.0, -5.0)
"""From the QRS's onset: the part of the PR segment that the average is zeroed on."""
_FILTERS_EVERY_BEATS = 16


class Average:
    """The average of one template's beats, as it stands."""

    def __init__(
        self,
        info: StreamInfo,
        settings: CoreSettings,
        window: Window,
        averager: Averager,
        rows: Rows = EVERY_ROW,
    ) -> None:
        """Wrap an averager. `rows` are the acquired leads that its beats were judged on."""
        self.rows = rows
        self.others: Average | None = None
        """The other leads' own average, if they have one."""
        self.info, self.settings, self.window, self.averager = info, settings, window, averager
        self._lead_map = result_leads(info.leads, cr_leads=settings.hf_qrs.cr_leads)
        self.leads = self._lead_map.leads
        correcting = settings.late_potentials.correct_droop
        self.corrects_droop = info.sinc3 and correcting
        self.corrected_corner_hz = info.input_corner_hz if correcting else None
        self._xyz = late_potential_leads(leads_in(info.leads, rows)).matrix
        self.measured_rate_hz: float | None = None
        self._noise_uv: float | None = None
        self._traces = Traces()
        self._prefiltering: tuple[int, Prefiltering] | None = None
        """The number of beats at which the prefiltering was last judged, and what was found."""
        self._waveform: Waveform | None = None
        self._qrs_ms: tuple[float, float] | None = None
        self._pacing: Pacing | None = None
        self._lead_checks: dict[tuple[str, ...], LeadChecks] = {}

    def update(self, beat: Decision, measured_rate_hz: float | None) -> None:
        """Note that this beat has been added to the averager."""
        self._traces = beat.cut.traces if beat.cut else Traces()
        self.measured_rate_hz = measured_rate_hz
        self._noise_uv = self._waveform = self._qrs_ms = self._pacing = None
        self._lead_checks.clear()

    def take_others(self, others: "Average") -> None:
        """Take the other leads' own average, whenever that has changed."""
        self.others, self._waveform = others, None

    def time_ms(self) -> Floats:
        step_ms = 1000 / (self.measured_rate_hz or self.info.rate_hz)
        return (np.arange(self.window.length, dtype=np.float64) - self.window.before) * step_ms

    def waveform(self) -> Waveform:
        """Every lead of the result."""
        if self._waveform is None:
            uv = self.averager.mean()
            if (others := self.others) and others.averager.beats:
                uv[others.rows] = others.averager.mean()[others.rows]
            self._waveform = Waveform(self.time_ms(), self.leads, self.to_leads(uv).T)
        return self._waveform

    def qrs_ms(self) -> tuple[float, float]:
        """The unfiltered QRS's onset and offset, in X, Y and Z."""
        if self._qrs_ms is None:
            self._qrs_ms = unfiltered_qrs(self.time_ms(), self.to_xyz(self.averager.mean()).T)
        return self._qrs_ms

    def pacing(self) -> Pacing:
        """The pacing spikes in X, Y and Z."""
        if self._pacing is None:
            uv = self.to_xyz(self.averager.mean())
            self._pacing = find_pacing(self.time_ms(), uv, self.qrs_ms(), self.deviations)
        return self._pacing

    def lead_checks(self, rows: Rows) -> LeadChecks:
        """Any faults in the wiring of the acquired leads in `rows`."""
        leads = leads_in(self.info.leads, rows)
        if leads not in self._lead_checks:
            self._lead_checks[leads] = lead_checks(self.info, self.window, self.averager, rows)
        return self._lead_checks[leads]

    def zeroed(self) -> Waveform:
        """Give the waveform with its PR segment at zero, as it is drawn and stored."""
        average = self.waveform()
        first, last = np.searchsorted(average.time_ms - self.qrs_ms()[0], _ISOELECTRIC_MS)
        return replace(average, uv=average.uv - average.uv[first:last].mean(axis=0))

    def to_leads(self, uv: Floats) -> Floats:
        """Turn [acquired leads, samples] into every lead of the result."""
        return self._lead_map.matrix @ self._corrected(uv)

    def to_xyz(self, uv: Floats) -> Floats:
        """Turn [..., acquired leads, samples] into X, Y and Z, or what stands in for them."""
        return self._corrected(self._xyz @ uv[..., self.rows, :])

    def deviations(self) -> Floats:
        """Give the averager's deviations in X, Y and Z."""
        return self.to_xyz(self.averager.deviations())

    def noise_uv(self) -> float | None:
        """The stop rule's figure."""
        if self._noise_uv is None and self.averager.beats > 1:
            filtering = self.settings.late_potentials
            noise_uv = steady_noise_uv(self.time_ms(), self.deviations(), filtering)
            self._noise_uv = round(noise_uv * (1 - self.averager.bridged) ** -0.5, 3)
        return self._noise_uv

    def prefiltering(self, *, final: bool = True) -> Prefiltering:
        """The filters that the source states, and those that the signal shows.

        They change seldom and are costly to find, so unless `final` a recent finding will do.
        """
        beats, fresh = self.averager.beats, 1 if final else _FILTERS_EVERY_BEATS
        if self._prefiltering is None or beats - self._prefiltering[0] >= fresh:
            self._prefiltering = beats, prefiltering(self, self._traces)
        return self._prefiltering[1]

    def _corrected(self, uv: Floats) -> Floats:
        if self.corrected_corner_hz:
            uv = undo_corner(uv, self.corrected_corner_hz, self.info.rate_hz)
        return undo_droop(uv) if self.corrects_droop else uv
