"""A unit's status, for a terminal."""

from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hrecg_daemon.cli.display import origin_text, table
from hrecg_daemon.model.text import harmless
from hrecg_daemon.net.messages import Average, Status
from hrecg_daemon.report.conclusion import conclusion_of
from hrecg_daemon.report.wording import (
    MEASURES,
    RAW_NOISE,
    RUNNING_NOISE,
    STAGED,
    advice,
    contact,
    figure,
    impedance,
    mains,
    rejections,
    uncapitalized,
)


def _hours_minutes_seconds(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _state_text(status: Status) -> str:
    if status.stopping:
        return "stopping"
    if status.measuring_impedance:
        return "measuring the electrodes"
    if not status.flowing:
        return "NO SIGNAL"
    return f"averaging {phase}" if (phase := _later_phase(status)) else status.state


def _later_phase(status: Status) -> str:
    """Name the phase under way, or give "" if it is the first or there are none.

    The status's beats and noise remain the first phase's, so they are not shown during a later one.
    """
    phases = status.study.phases if status.study else []
    # The unnamed baseline is not listed, so any phase that starts after 0 is a later one.
    return phases[-1].name if phases and phases[-1].start_s > 0 else ""


def one_line(status: Status) -> str:
    """The status in one line, for a log or a pipe."""
    name = status.unit
    if status.origin in STAGED:
        name += f" ({status.origin})".upper()
    uptime = _hours_minutes_seconds(status.frames.total / status.rate_hz)
    parts = [f"{name} {uptime} {_state_text(status)}", f"{figure(status.heart_rate_bpm, 0)} bpm"]
    if not _later_phase(status):
        parts.append(f"{status.beats.accepted} of {status.beats.detected} beats")
        parts.append(f"{RUNNING_NOISE.lower()} {figure(status.noise_uv, 2, 'µV')}")
    parts.append(f"{status.frames.lost} frames lost")
    parts += [f"{lead} off" for lead in status.lead_off]
    parts += [f"{lead} saturated" for lead in status.saturated]
    return harmless("; ".join(parts))


def dashboard(status: Status, average: Average | None, alarm: str = "") -> RenderableType:
    """The status as a screen. With an `alarm` the figures are old, and are dimmed."""
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold", no_wrap=True)
    for name, value in _fact_rows(status) + (_measure_rows(average) if average else []):
        facts.add_row(name, value)
    leads = table(
        ["Lead", "Contact", f"{RAW_NOISE} µV", "Mains µV", "Offset mV"], _lead_rows(status)
    )
    off = contact(status.electrodes_off, status.lead_off, status.saturated, all_off=status.all_off)
    said = filter(None, [off, *advice(status.warnings, status.quality)])
    warnings = [Text(f"! {line}", style="yellow") for line in said]
    title = Text(f"{status.unit}: {_state_text(status)}", style="bold")
    if alarm or not (status.flowing or status.measuring_impedance):
        facts.row_styles = leads.row_styles = ["dim"]
        title = Text(f" {status.unit}: {alarm or _state_text(status)} ", style="bold white on red")
    staged = [origin_text(status.origin)] if status.origin in STAGED else []
    return Group(title, *staged, *warnings, facts, "", leads)


def _fact_rows(status: Status) -> list[tuple[str, RenderableType]]:
    study = status.study
    beats = status.beats
    rows: list[tuple[str, RenderableType]] = [
        ("Heart rate", figure(status.heart_rate_bpm, 0, "bpm"))
    ]
    if study:
        elapsed = _hours_minutes_seconds(study.elapsed_s)
        rows += [
            ("Study", study.id + (f", subject {study.subject}" if study.subject else "")),
            ("Recorded", f"{elapsed} of at most {_hours_minutes_seconds(study.length_s)}"),
        ]
        if phase := _later_phase(status):
            rows.append(("Phase", phase))
        else:
            target = f"(target: {status.target_noise_uv:g} or less)"
            rows += [
                ("Beats", f"{beats.accepted} of {beats.detected} averaged"),
                ("Rejected", rejections(beats) or "none"),
                (RUNNING_NOISE, f"{figure(status.noise_uv, 2, 'µV')} {target}"),
                ("Progress", ProgressBar(total=1, completed=_progress(status), width=30)),
            ]
    else:
        rows.append(("Study", "none; begin one with `hrecg study start`"))
    if status.impedance:
        rows.append(("Impedance", impedance(status.impedance)))
    if status.mains:
        rows.append(("Mains", mains(status.mains)))
    rate = figure(status.measured_rate_hz or status.rate_hz, 2, "Hz")
    return [
        *rows,
        ("Frames", f"{status.frames.total} at {rate}; {status.frames.lost} lost since start-up"),
        ("Disk", f"{status.disk.state}; {status.disk.free_bytes / 1e9:.1f} GB free"),
    ]


def _progress(status: Status) -> float:
    """How near the stop rule is, from 0 to 1. Noise falls as 1/√beats."""
    if status.state == "done":
        return 1
    by_noise = (status.target_noise_uv / status.noise_uv) ** 2 if status.noise_uv else 0
    by_beats = status.beats.accepted / status.min_beats
    return min(by_beats, by_noise, 1)


def _measure_rows(average: Average) -> list[tuple[str, RenderableType]]:
    late = average.late_potentials
    measures = ", ".join(
        f"{title} {figure(getattr(late, name), 1, unit)}"
        for name, (title, unit) in MEASURES.items()
    )
    if not average.final:
        return [("Provisional", f"{measures}; from {average.beats} beats")]
    conclusion = conclusion_of(late)
    verdict = f"{uncapitalized(conclusion.label)}, in study {average.study}. {conclusion.grounds}"
    return [("Late potentials", verdict), ("Result", measures)]


def _lead_rows(status: Status) -> list[list[str]]:
    rows = []
    for name in status.leads:
        quality = status.quality.get(name)
        figures = (quality.noise_uv, quality.mains_uv, quality.offset_mv) if quality else [None] * 3
        rows.append([name, _contact(status, name), *map(figure, figures)])
    return rows


def _contact(status: Status, lead: str) -> str:
    if lead in status.lead_off:
        return "OFF"
    if lead in status.saturated:
        return "SATURATED"
    return "ok" if status.senses_lead_off else "not sensed"
