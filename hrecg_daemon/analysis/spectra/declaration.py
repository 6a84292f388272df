"""The spectral analysis: its part of the result. It has no settings."""

from hrecg_daemon.analysis.protocol import Analysis
from hrecg_daemon.model.record import Record

TERMINAL_MS, ST_MS = 40.0, 100.0
"""The spectrum covers this much before the QRS's end, and this much after it."""
LOW_BAND_HZ, HIGH_BAND_HZ = (0, 20), (20, 50)
"""The area ratio is the power in the high band over that in the low."""

# The windows of the spectro-temporal map. The first starts this long from the QRS's end.
MAP_START_MS = -20.0
MAP_WINDOWS = 25
MAP_WINDOW_MS = 80.0
MAP_STEP_MS = 3.0


class Spectra(Record):
    """The spectral part of a result. The method is not standardised, so it has no verdict."""

    start_ms: float
    end_ms: float
    area_ratio: dict[str, float | None]
    """Per lead: the 20-50 Hz area over the 0-20 Hz area."""


SPECTRA = Analysis("spectra", Spectra, {}, f"{__package__}.measurement:SpectraAnalyser")
