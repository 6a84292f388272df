"""The unit at a glance: the `status` message."""

import time

from hrecg_daemon.daemon.dates import CLOCK_UNSURE_WARNING
from hrecg_daemon.daemon.unit import Unit
from hrecg_daemon.net.messages import DiskStatus, Status

_SLOW_DISK_S = 5


def status_of(unit: Unit) -> Status:
    """Bring the analysis up to the present frame, and describe the unit as it then is."""
    unit.catch_up()
    info = unit.info
    analysis = unit.session.pipeline.summary.status()
    health = unit.source.health()
    study = unit.study.status() if unit.study else None
    space = unit.archive.space
    measuring_impedance = unit.contacts.measuring
    signal_is_missing = not (health.flowing or unit.stopping or measuring_impedance)
    warnings = [
        f"No signal. {health.trouble or ''}".strip() if signal_is_missing else None,
        unit.disk_failure,
        space.warning,
        unit.archive.privacy_warning,
        CLOCK_UNSURE_WARNING if study and unit.dates.is_unsure(study.id) else None,
        _slow_disk(unit.backlog_s, study.unrecorded_frames if study else 0),
        *(() if measuring_impedance else analysis.warnings),  # There is then no ECG.
        *unit.source.warnings,
        *health.warnings,
        _dropped_markers(unit.study.dropped_markers if unit.study else 0),
    ]
    return Status(
        time_ns=time.time_ns(),
        state=analysis.state,
        flowing=health.flowing and not (unit.stopping or measuring_impedance),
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
        heart_rate_bpm=analysis.heart_rate_bpm,
        senses_lead_off=unit.source.senses_lead_off,
        measures_impedance=unit.source.survey is not None,
        lead_off=list(analysis.lead_off),
        electrodes_off=list(health.electrodes_off),
        all_off=health.all_off,
        impedance=unit.session.info.impedance or unit.contacts.latest,
        measuring_impedance=measuring_impedance,
        saturated=list(analysis.saturated),
        quality=analysis.quality,
        mains=analysis.mains,
        noise_uv=analysis.noise_uv,
        target_noise_uv=analysis.target_noise_uv,
        min_beats=unit.settings.averaging.min_beats,
        max_beats=unit.settings.averaging.max_beats,
        shape_changed=analysis.shape_changed,
        beats=analysis.beats,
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
