"""The P wave's measures between two end points, be they automatic or set by hand."""

import numpy as np

from hrecg_daemon.analysis.core import AnyResult
from hrecg_daemon.analysis.p_wave.declaration import P_WAVE, PMeasures
from hrecg_daemon.model.blocks import Floats
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.events import Waveform

TERMINAL_MS = 20.0
_BY_HAND = (
    "The P wave's onset and offset were set by hand; the automatic ones are kept beside them."
)


def between(time_ms: Floats, magnitude_uv: Floats, onset_ms: float, offset_ms: float) -> PMeasures:
    onset_ms, offset_ms = round(onset_ms, 1), round(offset_ms, 1)
    terminal_ms = np.linspace(offset_ms - TERMINAL_MS, offset_ms, 201)
    return PMeasures(
        duration_ms=round(offset_ms - onset_ms, 1),
        rms20_uv=round(float(np.interp(terminal_ms, time_ms, magnitude_uv**2).mean()) ** 0.5, 2),
        onset_ms=onset_ms,
        offset_ms=offset_ms,
    )


def with_markers(
    result: AnyResult, average: Waveform | None, onset_ms: float | None, offset_ms: float | None
) -> AnyResult:
    """Measure the P wave between these markers, on its own average, which is in the result."""
    wave = P_WAVE.part_of(result)
    if wave is None or wave.average is None:
        why = f": {wave.reason}" if wave else ""
        raise InputError(f"No P wave was averaged, so there is none to set markers on{why}.")
    onset_ms = wave.onset_ms if onset_ms is None else onset_ms
    offset_ms = wave.offset_ms if offset_ms is None else offset_ms
    if onset_ms is None or offset_ms is None:
        raise InputError("The P wave has no automatic end points: give both onset and offset.")
    time_ms, magnitude_uv = np.array([wave.average.time_ms(), wave.average.magnitude_uv])
    first_ms, last_ms = round(time_ms[0], 1), round(time_ms[-1], 1)
    if not first_ms <= onset_ms <= offset_ms - TERMINAL_MS <= last_ms - TERMINAL_MS:
        raise InputError(
            f"Onset {onset_ms:g} ms and offset {offset_ms:g} ms are not allowed for this P wave. "
            f"They count from mid-QRS, from {first_ms:g} to {last_ms:g} ms, and the onset must "
            f"come at least {TERMINAL_MS:g} ms before the offset."
        )
    by_hand: dict[str, object] = dict(between(time_ms, magnitude_uv, onset_ms, offset_ms)) | {
        "markers": "manual",
        "automatic": wave.automatic or PMeasures(**wave.model_dump(exclude={"average"})),
        "reason": None,
        "intervals": {},  # They say how far noise moves the automatic end points, not these.
    }
    warnings = list(dict.fromkeys([*result.warnings, _BY_HAND]))
    return result.model_copy(
        update={P_WAVE.name: wave.model_copy(update=by_hand), "warnings": warnings}
    )
