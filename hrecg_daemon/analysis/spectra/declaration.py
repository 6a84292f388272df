"""The spectral analysis: its part of the result. It has no settings."""

from hrecg_daemon.analysis.protocol import Analysis
from hrecg_daemon.model.record import Record


class Spectra(Record):
    """The spectral part of a result. The method is not standardised, so it has no verdict."""

    start_ms: float
    end_ms: float
    area_ratio: dict[str, float | None]
    """Per lead: the 20-50 Hz area over the 0-20 Hz area."""


SPECTRA = Analysis("spectra", Spectra, {}, f"{__package__}.measurement:SpectraAnalyser")
