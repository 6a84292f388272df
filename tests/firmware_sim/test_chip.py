"""The simulated chip, driven by hand with the data sheet's bytes, rightly and wrongly."""

import numpy as np
import pytest

from firmware_sim.board import Board
from firmware_sim.bus import SimBus
from firmware_sim.scenario import Scenario
from tests.acquisition.support import Signal, sim_bus, tone

RAIL = 2**23 - 1
WORKING = ("43 00 CC", "41 00 84", "4D 00 01")  # Reference and RLD on, 2 kHz.
LSB_UV = 2.4e6 / 6 / RAIL


def send(bus, text, speed_hz=1_000_000, delay_us=3):
    return bus.transfer(bytes.fromhex(text), speed_hz, delay_us)


def awake(bus, *commands, settle_s=0.15):
    bus.sleep(0.13)
    for command in ("06", "11", *commands):
        send(bus, command)
        bus.sleep(2e-5)
    bus.sleep(settle_s)
    return bus


def codes(frame):
    return [int.from_bytes(frame[at : at + 3], signed=True) for at in range(3, len(frame), 3)]


def frames(bus, count):
    send(bus, "08")
    replies = [bus.wait_edge(1) and send(bus, "12" + "00" * 27, 4_000_000) for _ in range(count)]
    return np.array([codes(reply[1:]) for reply in replies])


def steady(uv):
    return Signal(lambda times_s: 0 * times_s + uv)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("ADS1298", "92 06 40 40 00" + " 00" * 15 + " 0F" + " 00" * 5),
        ("ADS1299", "3E 96 C0 60 00" + " 61" * 8 + " 00" * 7 + " 0F 00 00 00 00 00"),
    ],
)
def test_registers_reset_to_the_data_sheets_values(model, expected):
    assert send(awake(sim_bus(model=model)), "20 19" + "00" * 26)[2:] == bytes.fromhex(expected)


def test_registers_cannot_be_reached_in_rdatac_which_follows_every_reset():
    bus = awake(sim_bus(), "06", "41 00 84")
    assert send(bus, "20 00 00")[2] == 0xC0
    send(bus, "11")
    assert send(bus, "20 01 00 00")[2:] == b"\x92\x06"


def test_the_chip_is_deaf_after_power_up_and_just_after_a_reset():
    early = sim_bus()
    send(early, "11")
    early.sleep(0.2)
    assert send(early, "20 00 00")[2] == 0xC0
    hasty = awake(sim_bus())
    send(hasty, "06 11", 4_000_000)
    hasty.sleep(0.001)
    assert send(hasty, "20 00 00")[2] == 0xC0


def test_without_a_reset_after_power_up_it_does_not_convert():
    bus = sim_bus()
    bus.sleep(0.2)
    send(bus, "08")
    assert bus.wait_edge(1) is None


@pytest.mark.parametrize(("speed_hz", "delay_us"), [(1_000_000, 0), (8_000_000, 3)])
def test_a_write_without_the_cs_delay_or_time_to_decode_is_ignored(speed_hz, delay_us):
    bus = awake(sim_bus())
    send(bus, "41 00 84", speed_hz, delay_us)
    assert send(bus, "21 00 00")[2] == 0x06


def test_bytes_sent_during_a_read_are_taken_as_commands():
    bus = awake(sim_bus(), *WORKING, "08")
    send(bus, "12" + "00" * 10 + "06" + "00" * 16)
    assert bus.wait_edge(1) is None


@pytest.mark.parametrize(
    ("model", "config1", "first_clocks", "period_clocks"),
    [
        ("ADS1298", "84", 4616, 1024),
        ("ADS1298", "85", 9224, 2048),
        ("ADS1298", "04", 9224, 2048),
        ("ADS1299", "93", 4105, 1024),
    ],
)
def test_conversions_keep_the_data_sheets_times(model, config1, first_clocks, period_clocks):
    bus = awake(sim_bus(model=model), f"41 00 {config1}")
    bus.set_pin("START", True)
    started_ns, first_ns = bus.now_ns(), bus.chip.next_conversion_ns(0)
    assert (first_ns - started_ns) * 2.048e-3 == pytest.approx(first_clocks, abs=0.01)
    assert (bus.chip.next_conversion_ns(first_ns) - first_ns) * 2.048e-3 == period_clocks


def test_stop_lets_one_more_conversion_finish_and_standby_none():
    bus = awake(sim_bus(), *WORKING)
    frames(bus, 3)
    send(bus, "0A")
    assert [bus.wait_edge(0.1) is None for _ in range(2)] == [False, True]
    frames(bus, 3)
    send(bus, "04")
    assert bus.wait_edge(0.1) is None
    send(bus, "02")
    assert [bus.wait_edge(timeout_s) is None for timeout_s in (0.009, 0.003)] == [True, False]


def test_the_reference_is_off_after_reset_and_takes_150_ms_to_come_up():
    assert frames(awake(sim_bus(steady(10_000)), "41 00 84"), 5)[-1, 0] == RAIL
    hasty = frames(awake(sim_bus(steady(100_000)), *WORKING, settle_s=0), 400)[:, 0] * LSB_UV
    assert hasty[0] > 200_000
    assert hasty[300] == pytest.approx(hasty[-1], rel=1e-4)


def test_gain_codes_are_not_in_order_and_samples_clip():
    def code(uv, channel_set):
        bus = awake(sim_bus(steady(uv), noise_factor=0), *WORKING, f"45 00 {channel_set:02X}")
        return frames(bus, 1)[0, 0]

    gains = [code(100_000, n << 4) / code(100_000, 0x10) for n in range(7)]
    assert gains == pytest.approx([6, 1, 2, 3, 4, 8, 12], rel=1e-5)
    assert [code(401_000, 0), code(-401_000, 0), code(100_000, 0x81)] == [RAIL, -RAIL - 1, 0]


@pytest.mark.parametrize(
    ("config1", "rate_hz", "frequency_hz", "gain"),
    [
        ("85", 1000, 100, 0.952),
        ("85", 1000, 250, 0.730),
        ("85", 1000, 750, 0.027),
        ("84", 2000, 250, 0.925),
        ("84", 2000, 524, 0.707),
    ],
)
def test_the_response_is_sinc_cubed_aliases_included(config1, rate_hz, frequency_hz, gain):
    bus = awake(sim_bus(Signal(tone(frequency_hz)), noise_factor=0), *WORKING, f"41 00 {config1}")
    uv = frames(bus, rate_hz)[:, 0] * LSB_UV
    assert uv.std() * 2**0.5 / 1000 == pytest.approx(gain, abs=0.001)


@pytest.mark.parametrize(
    ("config1", "channel_set", "lsb_uv", "noise_uv"),
    [("84", "01", LSB_UV, 1.1), ("85", "01", LSB_UV, 0.8), ("03", "11", 6 * LSB_UV, 6.1)],
)
def test_shorted_inputs_have_the_data_sheets_noise(config1, channel_set, lsb_uv, noise_uv):
    bus = awake(sim_bus(), *WORKING, f"41 00 {config1}", f"45 00 {channel_set}")
    assert frames(bus, 4000)[:, 0].std() * lsb_uv == pytest.approx(noise_uv, rel=0.05)


def test_frames_just_after_a_change_of_input_are_unsettled():
    bus = awake(sim_bus(steady(100_000)), *WORKING)
    frames(bus, 3)
    send(bus, "45 00 01")
    assert (abs(frames(bus, 5)[:, 0]) * LSB_UV < 600).tolist() == [False] * 3 + [True] * 2


def test_without_the_right_leg_drive_there_is_mains():
    assert frames(awake(sim_bus(), "43 00 C0", "41 00 84"), 400)[:, 0].std() * LSB_UV > 20


@pytest.mark.parametrize(
    ("wct", "error_uv"), [("0B D4", 0), ("0A E3", 0), ("0B 00", 6000), ("00 00", None)]
)
def test_chest_leads_are_right_only_with_all_three_limbs_in_the_wct(wct, error_uv):
    body = Signal(steady(9000).function, ("V6", "I", "II"))
    bus = SimBus(Board(body, body.leads, wct_wired=True), Scenario())
    code = frames(awake(bus, *WORKING, f"58 01 {wct}"), 1)[0, 0]
    assert code == (
        RAIL if error_uv is None else pytest.approx((9000 + error_uv) / LSB_UV, abs=11e3)
    )


@pytest.mark.parametrize(
    ("commands", "railed", "seen"),
    [
        (["44 00 03", "4F 00 FF", "57 00 02"], True, True),
        (["44 00 03", "4F 00 FF"], True, False),
        # An alternating current turns back before the open input has charged to the rail.
        (["44 00 01", "4F 00 FF", "57 00 02"], False, False),
    ],
)
def test_lead_off_is_seen_only_with_direct_current_and_the_comparators_on(commands, railed, seen):
    bus = awake(sim_bus(lead_off_at_s=(0.0,), lead_off_electrode="Y+"), *WORKING, *commands)
    assert (frames(bus, 5)[-1, 1] == RAIL) == railed
    assert int.from_bytes(send(bus, "12 00 00 00")[1:]) >> 12 == 0xC00 | 0x02 * seen


@pytest.mark.parametrize("restarts", [True, False])
def test_a_late_read_is_corrupt_behind_a_good_header_in_rdatac_but_whole_with_rdata(restarts):
    def read_across_a_conversion(mode, request):
        ramp = Signal(lambda times_s: 4e7 * times_s, tuple("abcdefgh"))
        bus = awake(sim_bus(ramp, overlap_restarts_frame=restarts), *WORKING, mode)
        send(bus, "08")
        bus.wait_edge(1)
        bus.sleep(420e-6)
        frame = send(bus, request, 4_000_000)[-27:]
        assert frame[0] == 0xC0
        return np.ptp(codes(frame)) * LSB_UV

    assert read_across_a_conversion("10", "00" * 27) > 10_000
    assert read_across_a_conversion("11", "12" + "00" * 27) < 1100


@pytest.mark.parametrize(("config1", "repeats"), [("C4", True), ("84", False)])
def test_extra_clocks_repeat_the_frame_only_outside_daisy_chain_mode(config1, repeats):
    bus = awake(sim_bus(), *WORKING, f"41 00 {config1}")
    frames(bus, 1)
    reply = send(bus, "12" + "00" * 54, 4_000_000)
    assert reply[28:] == (reply[1:28] if repeats else bytes(27))


@pytest.mark.parametrize("pulses", [True, False])
def test_unread_frames_are_overwritten_and_recorded(pulses):
    bus = awake(sim_bus(unread_frames_pulse_drdy=pulses), *WORKING)
    frames(bus, 3)
    bus.sleep(0.005)
    assert bus.wait_edge(1)[1] == (13 if pulses else 4)
    send(bus, "12")
    assert list(bus.chip.unread) == [range(3, 12)]
