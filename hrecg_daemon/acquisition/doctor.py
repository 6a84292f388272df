"""Checks the host, the wires and the chip, in the order in which each depends on the last."""

import contextlib
import statistics
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from ads129x import Bus, ChipError, Device, Input
from ads129x.device import CLOCKS_PER_BYTE
from hrecg_daemon.acquisition import host_checks, impedance, loss_checks, self_test
from hrecg_daemon.acquisition.job import Header, ReaderJob
from hrecg_daemon.acquisition.realtime import enter_real_time
from hrecg_daemon.acquisition.self_test import Check, capture
from hrecg_daemon.settings.processing import AveragingSettings

_OSCILLATOR_PERCENT = 2.5  # The internal one's limit over its whole temperature range.
_LONG_TRANSFER_BYTES = 256


def diagnose(
    job: ReaderJob, averaging: AveragingSettings, data_dir: Path | None = None
) -> Iterator[Check]:
    """Each check as it is made. Ends early at a failure that leaves nothing more to test."""
    for warning in job.warnings:
        yield Check("leads", "not fit for this board", warning, only_warns=True)
    if isinstance(job.hardware, Header):
        devices = list(host_checks.devices(job.hardware.wiring))
        yield from devices
        if not all(check.passed for check in devices):
            return
        yield host_checks.service_user(job.hardware.wiring)
        yield host_checks.clock(datetime.now(UTC))
    else:
        yield from (Check(name, "simulated") for name in ("SPI", "permissions", "GPIO chip"))
    step = "pins"
    try:
        with contextlib.closing(job.hardware.open()[0]) as bus:
            if job.hardware.is_real_time:
                yield _real_time(job)
            step = "ID"
            device = Device(bus, job.spi_hz)
            try:
                yield Check(step, device.model.name)
                yield _transfer_time(device, job.config.rate_hz)
                step = "read-back"
                device.configure(job.config)
                yield Check(step, "every register reads as written")
                step = "DRDY rate"
                yield _rate(device.start().rate_hz, job.config.rate_hz)
                step = "stability"
                yield from _signals(bus, job, averaging, data_dir)
            finally:
                device.shut_down()
    except (ChipError, OSError) as error:
        problem, _, cure = str(error).partition(". ")
        yield Check(step, problem.rstrip("."), cure or "Check the wiring and the settings.")


def _real_time(job: ReaderJob) -> Check:
    if refusals := enter_real_time(job.priority, job.core):
        return Check("real time", "refused", " ".join(refusals))
    granted = f"priority {job.priority}" if job.priority else "not asked for"
    return Check("real time", granted if job.core is None else f"{granted}, on core {job.core}")


def _transfer_time(device: Device, rate_hz: int) -> Check:
    size = len(device.frame_request)
    frame_ns, long_ns = (
        statistics.median(device.time_transfer_ns(length) for _ in range(51))
        for length in (size, size + _LONG_TRANSFER_BYTES)
    )
    # The difference leaves out the system call, and so shows the clock itself.
    clock_hz = 1e9 * CLOCKS_PER_BYTE * _LONG_TRANSFER_BYTES / max(long_ns - frame_ns, 1)
    cure = None
    if clock_hz < 0.7 * device.spi_hz:
        cure = (
            f"The SPI clock should be {device.spi_hz / 1e6:g} MHz. On a Pi 3 or 4 it follows the "
            "core clock: put force_turbo=1 in /boot/firmware/config.txt and reboot."
        )
    elif frame_ns * rate_hz > 0.4e9:
        cure = "That leaves too little time to wake. Raise pi.spi_hz, or set chip.rate_hz = 1000."
    measured = f"{frame_ns / 1e3:.0f} µs of {1e6 / rate_hz:.0f}, at {clock_hz / 1e6:.1f} MHz"
    return Check("transfer time", measured, cure)


def _rate(measured_hz: float, nominal_hz: int) -> Check:
    percent = round(100 * (measured_hz / nominal_hz - 1), 2) + 0.0
    cure = "The chip's oscillator is further off than it may be. Check CLKSEL and the clock."
    measured = f"{measured_hz:.1f} Hz, {percent:+.2f}% from nominal"
    return Check("DRDY rate", measured, cure if abs(percent) > _OSCILLATOR_PERCENT else None)


def _signals(
    bus: Bus, job: ReaderJob, averaging: AveragingSettings, data_dir: Path | None
) -> Iterator[Check]:
    inside = replace(job.config, lead_off=())
    worn = capture(bus, job, 2.0)
    yield self_test.electrodes(worn)
    testing = replace(job, config=replace(inside, input=Input.TEST))
    square = capture(bus, testing, loss_checks.CAPTURE_S)
    yield self_test.amplitude(square)
    shorted = capture(bus, replace(job, config=replace(inside, input=Input.SHORTED)), 1.0)
    yield self_test.noise(shorted)
    warmth = capture(
        bus, replace(job, config=replace(inside, input=Input.TEMPERATURE, gain=1)), 0.1
    )
    yield self_test.reference(warmth)
    yield self_test.stability([worn, square, shorted, warmth])
    yield impedance.check(bus, job, data_dir)
    yield loss_checks.lost_frames(square)
    yield loss_checks.beats_kept(bus, square, averaging)
