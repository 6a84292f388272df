"""The simulated host: its wires, its interrupts, and all that can go wrong with them."""

import heapq
import math
import random
import time
from collections.abc import Callable

from firmware_sim.board import Board
from firmware_sim.chip import Chip
from firmware_sim.clocks import TrueClock, VirtualClock
from firmware_sim.datasheet import FASTEST_SCLK_HZ, RDATA
from firmware_sim.scenario import Scenario

# Roughly a Raspberry Pi 4's.
_CLOCKS_PER_BYTE = 9
_LATENCY_NS, _JITTER_NS = 4_000, 6_000
_WAKE_NS, _SYSTEM_CALL_NS = 40_000, 10_000


class SimBus:
    """A bus for the `ads129x` driver, with a simulated chip on it."""

    def __init__(
        self, board: Board, scenario: Scenario, start_ns: int = 0, zero_ns: int | None = None
    ) -> None:
        self._scenario = scenario
        self._clock = TrueClock() if scenario.true_clock else VirtualClock(start_ns)
        self._started_ns = self._seen_ns = self._clock.now_ns()
        self.chip = Chip(board, scenario, self._started_ns, zero_ns)
        self._random = random.Random(scenario.seed).random
        self._number = scenario.first_edge_number - 1
        self._delay_ns = self._wall_jump_ns = 0.0
        self._clocked_ns = self._low_since_ns = -math.inf
        self._stalled_until_ns = math.inf if scenario.defect == "no-drdy" else -math.inf
        self._events: list[tuple[float, int, Callable[[float], None]]] = []
        self._scheduled = False
        # A fault can strike only at a frame that is read, and each lost burst passes some over.
        lost = scenario.lost_fraction
        self._burst_chance = lost / (1 - lost) / scenario.lost_burst

    def transfer(self, data: bytes, speed_hz: int, cs_delay_us: int, /) -> bytes:
        scenario, clock, chip = self._scenario, self._clock, self.chip
        if self._delay_ns:
            clock.wait_until(clock.now_ns() + self._delay_ns)
            self._delay_ns = 0.0
        start_ns = clock.now_ns() + _SYSTEM_CALL_NS
        self._run_events(start_ns)
        byte_ns = 1e9 * _CLOCKS_PER_BYTE / (speed_hz * scenario.spi_clock_factor)
        hold_ns = 0 if scenario.defect == "cs-early" else 1000 * cs_delay_us
        sent = bytes(len(data)) if scenario.defect == "din-open" else data
        if scenario.true_clock and not chip.is_prepared(start_ns + byte_ns):
            with clock.paused():
                reply = chip.transfer(sent, start_ns, byte_ns, hold_ns)
        else:
            reply = chip.transfer(sent, start_ns, byte_ns, hold_ns)
        self._clocked_ns = start_ns + len(data) * byte_ns
        clock.spend_until(self._clocked_ns + hold_ns)

        if scenario.defect in ("no-power", "dout-high"):
            return (b"\xff" if scenario.defect == "dout-high" else b"\0") * len(data)
        if scenario.defect == "low-supply":  # The chip gives out after the first bits of a byte.
            return bytes(byte & 0xC0 for byte in reply)
        slips = data[0] == RDATA and self._strikes(scenario.corrupt_fraction)
        if slips or scenario.defect == "spi-mode" or speed_hz > FASTEST_SCLK_HZ:
            return (int.from_bytes(reply) >> 1).to_bytes(len(reply))
        return reply

    def wait_edge(self, timeout_s: float, /) -> tuple[int, int] | None:
        clock, scenario, period_ns = self._clock, self._scenario, self.chip.period_ns
        deadline_ns = clock.now_ns() + 1e9 * timeout_s
        fall_ns = self._next_fall_ns(deadline_ns)
        if fall_ns > deadline_ns:
            clock.wait_until(deadline_ns)
            return None

        now_ns = clock.now_ns()
        if fall_ns - now_ns > 2 * _WAKE_NS and self._strikes(scenario.extra_edge_fraction):
            return self._interrupt(now_ns + self._random() * (fall_ns - now_ns - _WAKE_NS))
        if self._strikes(scenario.missed_edge_fraction):
            # The interrupt is held off past the next edge, and the two count as one.
            self._seen_ns = fall_ns + period_ns
            return self._interrupt(fall_ns + (1.05 + 0.4 * self._random()) * period_ns)
        asleep_ns = scenario.lost_burst * period_ns if self._strikes(self._burst_chance) else 0
        clock.wait_until(fall_ns + asleep_ns + (0 if scenario.true_clock else _WAKE_NS))
        self._seen_ns = self._low_since_ns = fall_ns
        while (fall_ns := self._next_fall_ns(clock.now_ns())) <= clock.now_ns():
            self._seen_ns = self._low_since_ns = fall_ns
            self._number += 1
        if self._strikes(scenario.late_fraction):
            self._delay_ns = (0.6 + 0.8 * self._random()) * period_ns
        return self._interrupt(self._seen_ns)

    def set_pin(self, pin: str, high: bool, /) -> None:
        self.chip.set_pin(pin, high, self._clock.now_ns())

    def now_ns(self) -> int:
        return int(self._clock.now_ns())

    def utc_offset_ns(self) -> int:
        return time.time_ns() - time.monotonic_ns() + round(self._wall_jump_ns)

    def sleep(self, duration_s: float, /) -> None:
        self._clock.wait_until(self._clock.now_ns() + 1e9 * duration_s)
        self._run_events(self._clock.now_ns())

    def close(self) -> None:
        """Do nothing, since a simulated bus holds nothing to release."""

    def _strikes(self, chance: float) -> bool:
        """Draw whether a fault of this chance happens now.

        None does before the first frame is read.
        """
        return chance > 0 and self.chip.zero_ns is not None and self._random() < chance

    def _interrupt(self, fall_ns: float) -> tuple[int, int]:
        stamp_ns = fall_ns + _LATENCY_NS + _JITTER_NS * self._random() ** 3
        self._clock.spend_until(stamp_ns)
        self._number += 1
        return int(stamp_ns), self._number % 2**32

    def _next_fall_ns(self, until_ns: float) -> float:
        """When DRDY next falls after the last fall seen. Faults due before then happen first."""
        after_ns = self._seen_ns
        if not self._scenario.unread_frames_pulse_drdy:
            if self._low_since_ns > self._clocked_ns:
                return math.inf
            after_ns = max(after_ns, self._clocked_ns)
        while self._stalled_until_ns < math.inf:
            if after_ns < self._stalled_until_ns:
                after_ns = self._stalled_until_ns
            fall_ns = self.chip.next_conversion_ns(after_ns)
            if not self._run_events(fall_ns if fall_ns < until_ns else until_ns):
                return fall_ns
        return math.inf

    def _run_events(self, until_ns: float) -> bool:
        """Stage the timed faults that are due; say whether there were any."""
        if not self._scheduled and self.chip.zero_ns is not None:
            self._schedule(self.chip.zero_ns)
        events, any_due = self._events, False
        while events and events[0][0] <= until_ns:
            at_ns, order, action = heapq.heappop(events)
            if at_ns >= self._started_ns or action == self._jump:
                action(at_ns)
                any_due = True
            if self._scenario.repeat_s:
                heapq.heappush(events, (at_ns + 1e9 * self._scenario.repeat_s, order, action))
        return any_due

    def _schedule(self, zero_ns: float) -> None:
        self._scheduled = True
        for times_s, action in (
            (self._scenario.resets_at_s, self.chip.reset),
            (self._scenario.upsets_at_s, self.chip.upset),
            (self._scenario.stalls_at_s, self._stall),
            (self._scenario.wall_jumps_at_s, self._jump),
        ):
            for time_s in times_s:
                heapq.heappush(self._events, (zero_ns + 1e9 * time_s, len(self._events), action))

    def _stall(self, now_ns: float) -> None:
        self._stalled_until_ns = now_ns + 1e9 * self._scenario.stall_s

    def _jump(self, now_ns: float) -> None:
        self._wall_jump_ns += 1e9 * self._scenario.wall_jump_s
