"""The digital half of the chip. It sees only SPI bytes and pins, and forgives nothing."""

import math
from collections import deque

import numpy as np

from firmware_sim import datasheet as ds
from firmware_sim.board import Board
from firmware_sim.converter import Converter
from firmware_sim.scenario import Scenario

_RUN = 500
"""Frames are made this many at a time."""
_WAKE_NS = 9e6
_WORK_IN_RDATAC = (ds.SDATAC, ds.START, ds.STOP, ds.RESET)


class Chip:
    """A simulated ADS129x, as it behaves at its pins.

    Times are in nanoseconds on the host's clock. The body's time zero is the first frame that is
    read, so that frame `i` of a stream shows the body at `i` periods. `zero_ns` gives it instead to
    a chip that takes over a stream.
    """

    def __init__(
        self, board: Board, scenario: Scenario, powered_ns: float, zero_ns: float | None = None
    ) -> None:
        self.part = ds.Part(ds.IDS[scenario.model])
        self.zero_ns = zero_ns
        self.unread: deque[range] = deque(maxlen=50_000)
        """The latest runs of frames that were overwritten unread, counted from time zero."""
        self._scenario = scenario
        self._converter = Converter(board, scenario, self.part)
        self._clock_ns = 1e9 / ds.CLOCK_HZ / (1 + scenario.oscillator_percent / 100)
        self._size = 3 + 3 * self.part.channels
        self._frame_request = bytes([ds.RDATA]) + bytes(self._size)
        self._pins = {"RESET": True, "PWDN": True, "START": scenario.start_tied_high}
        self._sdatac_to_miss = scenario.missed_sdatac
        self._last_read = -1
        self._reset_fell_ns = self._end_ns = self._deaf_until_ns = 0.0
        self._power_up(powered_ns)

    def set_pin(self, pin: str, high: bool, now_ns: float) -> None:
        if self._pins[pin] == high or (pin == "START" and self._scenario.start_tied_high):
            return
        self._pins[pin] = high
        if pin == "START":
            self._set_running(high, now_ns)
        elif not high:
            self._reset_fell_ns, self._end_ns = now_ns, min(self._end_ns, now_ns)
        elif pin == "PWDN":
            self._power_up(now_ns)
        elif now_ns >= max(self._reset_fell_ns + 2 * self._clock_ns, self._deaf_until_ns):
            self.reset(now_ns)

    def reset(self, now_ns: float) -> None:
        self.registers = self.part.reset_values(0x40 * self._scenario.config2_resets_to_40)
        self.period_ns = math.inf
        self._rdatac, self._standby, self._was_reset = True, False, True
        self._deaf_until_ns = now_ns + 18 * self._clock_ns
        self._first_ns, self._end_ns, self._reference_on_ns = math.inf, -math.inf, now_ns
        self._unsettled_ns = -math.inf
        self._run_start, self._run = 0, b""
        self._set_running(self._pins["START"], now_ns)

    def upset(self, now_ns: float) -> None:
        """Static flips a bit of the first channel's gain, and the chip goes on converting."""
        self._write(ds.CH1SET, self.registers[ds.CH1SET] ^ 0x10, now_ns)

    def next_conversion_ns(self, after_ns: float) -> float:
        """Give the time of the first conversion after `after_ns`, or infinity if none is due."""
        due_ns = self._first_ns
        if after_ns >= due_ns:
            due_ns += ((after_ns - due_ns + 1) // self.period_ns + 1) * self.period_ns
        return due_ns if due_ns <= self._end_ns else math.inf

    def is_prepared(self, now_ns: float) -> bool:
        """Whether a read now would need no new frames to be computed."""
        return 0 <= (self._newest(now_ns) - self._run_start) * self._size < len(self._run)

    def transfer(self, data: bytes, start_ns: float, byte_ns: float, hold_ns: float) -> bytes:
        """One assertion of CS, which rises `hold_ns` after the last clock."""
        if start_ns < self._deaf_until_ns or not (self._pins["RESET"] and self._pins["PWDN"]):
            return bytes(len(data))
        if data == self._frame_request and not self._rdatac:  # Nearly every transfer is this one.
            return b"\0" + self._read_frame(self._latched_ns(start_ns, start_ns + byte_ns))
        reply = bytearray(self._stream(data, start_ns, byte_ns) if self._rdatac else len(data))
        # Every byte is decoded, those sent during a read too. Zero is no command.
        at, end = 0, len(data.rstrip(b"\0"))
        while at < end:
            opcode, now_ns = data[at], start_ns + (at + 1) * byte_ns
            at += 1
            if now_ns < self._deaf_until_ns or (self._rdatac and opcode not in _WORK_IN_RDATAC):
                continue
            if opcode == ds.RDATA:
                frame = self._read_frame(self._latched_ns(start_ns, now_ns))
                reply[at:] = self._shift_out(frame, len(data) - at)
            elif opcode & 0xE0 in (ds.RREG, ds.WREG):
                if byte_ns < 4 * self._clock_ns:  # tSDECODE
                    break
                at = self._access(data, at - 1, reply, now_ns, hold_ns >= 4 * self._clock_ns)
            elif (len(data) - at) * byte_ns + hold_ns >= 4 * self._clock_ns:
                self._command(opcode, now_ns)
        return bytes(reply)

    def _latched_ns(self, start_ns: float, opcode_ns: float) -> float:
        """When RDATA takes its frame: as CS falls, or once its opcode has been clocked in."""
        return opcode_ns if self._scenario.rdata_latches_at_opcode else start_ns

    def _power_up(self, now_ns: float) -> None:
        self.reset(now_ns)
        self._was_reset = False
        self._deaf_until_ns = now_ns + max(2**18 * self._clock_ns, 1e9 * self._scenario.power_up_s)

    def _command(self, opcode: int, now_ns: float) -> None:
        if opcode == ds.RESET:
            self.reset(now_ns)
        elif opcode in (ds.START, ds.STOP) and not self._pins["START"]:
            self._set_running(opcode == ds.START, now_ns)
        elif opcode == ds.SDATAC and self._sdatac_to_miss:
            self._sdatac_to_miss -= 1
        elif opcode in (ds.RDATAC, ds.SDATAC):
            self._rdatac = opcode == ds.RDATAC
        elif opcode == ds.STANDBY and self._end_ns == math.inf:
            self._standby, self._end_ns = True, now_ns
        elif opcode == ds.WAKEUP and self._standby:
            self._standby = False
            self._restart_filter(now_ns + _WAKE_NS)

    def _set_running(self, running: bool, now_ns: float) -> None:
        if running and self._end_ns < math.inf and self._was_reset and not self._standby:
            self._restart_filter(now_ns)
        elif not running and self._end_ns == math.inf:
            self._end_ns = now_ns + self.period_ns  # The running conversion finishes.

    def _restart_filter(self, now_ns: float) -> None:
        self._first_ns, self._end_ns, self._run = math.inf, math.inf, b""
        if clocks := self.part.period_clocks(self.registers[ds.CONFIG1]):
            self.period_ns = clocks * self._clock_ns
            self._first_ns = now_ns + self.part.settling_clocks(clocks) * self._clock_ns

    def _access(self, data: bytes, at: int, reply: bytearray, now_ns: float, held: bool) -> int:
        """Carry out the RREG or WREG that starts at `at`; return where it ends."""
        end = min(at + 3 + (data[at + 1] & 0x1F), len(data)) if at + 1 < len(data) else len(data)
        first = data[at] & 0x1F
        if data[at] & 0xE0 == ds.RREG:
            reply[at + 2 : end] = self._readable(now_ns)[first : first + max(end - at - 2, 0)]
        else:
            for address, value in enumerate(data[at + 2 : end if held else len(data) - 1], first):
                self._write(address, value, now_ns)
        return end

    def _readable(self, now_ns: float) -> bytearray:
        scenario, values = self._scenario, self.registers + bytes(64)
        if scenario.lead_off_at_s or values[ds.CONFIG4] & 0x02:
            now_s = np.array([(now_ns - (self.zero_ns or now_ns)) / 1e9])
            bits = int(self._converter.lead_off_bits(self.registers, now_s)[0])
            values[ds.LOFF_STATP], values[ds.LOFF_STATN] = divmod(bits, 256)
        if not self.part.is_1299:
            values[ds.CONFIG2] |= 0x40 * scenario.config2_resets_to_40
            values[ds.RESP] &= 0xFF if scenario.resp_bit_reads_back else 0xDF
        filler, present = 0xFF * scenario.absent_bits_read_high, (1 << self.part.channels) - 1
        for address in range(ds.CH1SET + self.part.channels, ds.RLD_SENSP):
            values[address] = filler
        for address in range(ds.RLD_SENSP, ds.LOFF_STATP):
            values[address] = values[address] & present | filler & ~present
        return values

    def _write(self, address: int, value: int, now_ns: float) -> None:
        if address in (ds.ID, ds.LOFF_STATP, ds.LOFF_STATN) or address >= len(self.registers):
            return
        value &= {ds.CONFIG3: 0xFE, ds.GPIO: 0x0F}.get(address, 0xFF)
        changed, self.registers[address] = self.registers[address] ^ value, value
        self._run = b""
        if address == ds.CONFIG3 and changed & 0xA0:
            self._reference_on_ns = now_ns
        elif address in (ds.CONFIG1, ds.RESP) and changed and self._end_ns == math.inf:
            self._restart_filter(now_ns)
        elif ds.CH1SET <= address < ds.RLD_SENSP and changed:
            self._unsettled_ns = now_ns + 3 * self.period_ns if self._end_ns == math.inf else 0

    def _newest(self, now_ns: float) -> int:
        """The number of the last conversion, or -1."""
        since_ns = (now_ns if now_ns < self._end_ns else self._end_ns) - self._first_ns
        return int(since_ns // self.period_ns) if since_ns >= 0 else -1

    def _read_frame(self, now_ns: float) -> bytes:
        if (number := self._newest(now_ns)) < 0:
            return b"\xc0".ljust(self._size, b"\0")
        converted_ns = self._first_ns + number * self.period_ns
        if self.zero_ns is None:
            self.zero_ns = converted_ns
        index = round((converted_ns - self.zero_ns) / self.period_ns)
        if index > self._last_read + 1:
            self.unread.append(range(self._last_read + 1, index))
        elif index == self._last_read and not self._scenario.rdata_repeats:
            return bytes(self._size)
        self._last_read = index
        at = (number - self._run_start) * self._size
        if not 0 <= at < len(self._run):
            at = self._convert(number, self.zero_ns)
        if converted_ns < self._unsettled_ns:
            return self._run[at : at + 3].ljust(self._size, b"\x15")
        return self._run[at : at + self._size]

    def _convert(self, number: int, zero_ns: float) -> int:
        """Make the run that holds this conversion; return its place there."""
        start = self._run_start = number - number % _RUN
        self._run = self._converter.frames(
            self.registers,
            range(start, start + _RUN),
            first_s=(self._first_ns + start * self.period_ns - zero_ns) / 1e9,
            period_s=self.period_ns / 1e9,
            reference_on_s=(self._reference_on_ns - zero_ns) / 1e9,
        ).tobytes()
        return (number - start) * self._size

    def _stream(self, data: bytes, start_ns: float, byte_ns: float) -> bytes:
        """What DOUT carries in RDATAC, where a new conversion overwrites a read in progress."""
        length = len(data)
        if data[0] & 0xE0 == ds.RREG and self._scenario.id_reads_c0_in_rdatac:
            return b"\xc0" * length
        if any(data) and self.zero_ns is None:  # A command, which is not to start the body's time.
            return b"\xc0".ljust(length, b"\0")
        reply = self._shift_out(self._read_frame(start_ns), length)
        due_ns = self.next_conversion_ns(start_ns)
        if due_ns < start_ns + length * byte_ns:
            cut = int((due_ns - start_ns) / byte_ns)
            newer = self._shift_out(self._read_frame(due_ns + 1), length)
            restarts = self._scenario.overlap_restarts_frame
            return reply[:cut] + (newer[: length - cut] if restarts else newer[cut:])
        return reply

    def _shift_out(self, frame: bytes, length: int) -> bytes:
        if length > len(frame) and self.registers[ds.CONFIG1] & 0x40:
            frame *= length // len(frame) + 1
        return frame[:length].ljust(length, b"\0")  # DAISY_IN is grounded.
