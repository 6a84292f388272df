"""The unit at a glance: the `status` message."""

import time

from hrecg_daemon.daemon.dates import UNSURE
from hrecg_daemon.daemon.unit import Unit
from hrecg_daemon.net.messages import DiskStatus, Status

_SLOW_DISK_S = 5


def status_of(unit: Unit) -> Status:
    """Bring the analysis up to the present frame, and describe the unit as it then is."""
    unit.catch_up()
    info = unit.info
    signal = unit.session.pipeline.summary.status()
    health = unit.source.health()
    study = unit.study.status() if unit.study else None
    space = unit.archive.space
    measuring = unit.contacts.measuring
    signal_is_missing = not (health.flowing or unit.stopping or measuring)
    warnings = [
        f"No signal. {health.trouble or ''}".strip() if signal_is_missing else None,
        unit.disk_failure,
        space.warning,
        unit.archive.exposure,
        UNSURE if study and unit.dates.is_unsure(study.id) else None,
        _slow_disk(unit.backlog_s, study.unrecorded_frames if study else 0),
        *(() if measuring else signal.warnings),  # There is no ECG while impedance is measured.
        *unit.source.warnings,
        *health.warnings,
        _dropped_markers(unit.study.dropped_markers if unit.study else 0),
    ]
    return Status(
        time_ns=time.time_ns(),
        state=signal.state,
        flowing=health.flowing and not (unit.stopping or measuring),
        stopping=unit.stopping,
        study=study,
        last_study=unit.last_study,
        origin=info.origin,
        lead_system=info.lead_system,
        profile=unit.settings.profile,
        leads=list(info.leads),
        rate_hz=info.rate_hz,
        measured_rate_hz=health.measured_rate_hz,
        dc_mode=unit.settings.dc.mode,
        heart_rate_bpm=signal.heart_rate_bpm,
        senses_lead_off=unit.source.senses_lead_off,
        measures_impedance=unit.source.survey is not None,
        lead_off=list(signal.lead_off),
        electrodes_off=list(health.electrodes_off),
        all_off=health.all_off,
        impedance=unit.session.info.impedance or unit.contacts.latest,
        measuring_impedance=measuring,
        saturated=list(signal.saturated),
        quality=signal.quality,
        mains=signal.mains,
        noise_uv=signal.noise_uv,
        target_noise_uv=signal.target_noise_uv,
        min_beats=unit.settings.averaging.min_beats,
        max_beats=unit.settings.averaging.max_beats,
        shape_changed=signal.shape_changed,
        beats=signal.beats,
        frames=unit.frames,
        source={"device": info.device, **health.counters},
        disk=DiskStatus(state=_disk_state(unit), free_bytes=space.free_bytes),
        warnings=list(dict.fromkeys(filter(None, warnings))),
        control=unit.control,
        sent=unit.publisher.sent,
    )


def _disk_state(unit: Unit) -> str:
    space = unit.archive.space
    if space.full:
        return "failed" if space.lost else "full"
    if unit.disk_failure:
        return "failed"
    return "low" if space.low else "ok"


def _dropped_markers(count: int) -> str | None:
    return f"{count} markers were not kept: this study has its limit of them." if count else None


def _slow_disk(backlog_s: float, unrecorded_frames: int) -> str | None:
    if unrecorded_frames:
        return f"The disk is too slow: {unrecorded_frames} frames are missing from the recording."
    if backlog_s > _SLOW_DISK_S:
        return "The disk is slow: the recording is waiting in memory."
    return None
