"""Short flights with a fault, and whether the audit would catch what must never happen."""

import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from companion.base.errors import InputError
from mcu_firmware import flight_loop, listener
from protocol.crc import CRC_BYTES
from protocol.stuffing import unstuff
from tools.sim.faults.catalogue import parse_fault
from tools.sim.faults.line import Line
from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

CHEAP = ("sim.perception=ideal", "sim.firmware=cpython")


def flight_with(faults, *assignments, name="forest"):
    return Flight(Stage(load_scenario(name, [*CHEAP, f"faults=[{faults}]", *assignments]), seed=1))


def hover_with(faults):
    return flight_with(faults, "mission.max_s=0.3", name="hover").fly()


@pytest.mark.parametrize(
    ("fault", "words", "within_s"),
    [
        ("link_to_companion_cut@4", "nothing comes from the board", 2.1),
        ("link_delay@3:0.08", "its start time had passed", 3.5),
        ("depth_frozen@5", "depth image stopped changing", 0.4),
        ("pose_jump@4:0.4", "pose jumped", 0.25),
        ("pose_frozen@4", "pose lost", 0.6),
        ("motor_weak@2:0.3", "motors out of balance", 3),
    ],
)
def test_it_notices_says_so_and_lands_where_it_meant_to(fault, words, within_s):
    result = flight_with(fault).fly()
    assert (result.outcome, result.disarmed_motor_ticks) == ("landed", 0)
    assert words in result.response and result.response_s < within_s
    assert result.stray_m < 0.3


def test_it_plans_no_further_on_a_low_battery():
    flight, offers = flight_with("battery_low@1:1.03"), []
    flight.service.sender.offer = offers.append
    result = flight.fly()
    assert (offers, result.outcome, result.failsafes) == ([], "landed", ["low battery"])


def test_a_bad_cable_a_bad_clock_and_a_full_disk_are_ridden_out():
    cable = "link_bit_errors@0, link_duplicates@0:1, link_garbage@2, link_delay@1:0.008"
    faults = f"{cable}, clock_wrap@3, clock_drift@1:2000, disk_full@3.5"
    result = flight_with(faults, "mission.goal=[8, 0, 1.2]", "source.background_cps=40").fly()
    assert (result.outcome, result.alarm) == ("completed", None)
    assert result.warnings == ["the log has stopped: No space left on device"]
    assert result.damaged_frames > 50 and result.corrupt_frames_used == 0
    assert result.pulses_received == result.pulses_emitted > 200


@pytest.mark.parametrize(("down_s", "alarm"), [(0.3, "already armed"), (5, "")])
def test_a_restarted_companion_lands_the_aircraft_and_cannot_start_it_again(down_s, alarm):
    result = hover_with(f"companion_restart@2:{down_s}")
    assert (result.outcome, result.disarmed_motor_ticks) == ("landed", 0)
    assert alarm in (result.alarm or "") and result.stray_m < 0.2


def test_lost_flow_is_warned_of_and_the_operators_landing_is_no_failsafe():
    flight = flight_with("flow_lost@0", name="hover")
    result = flight.fly(lambda _: flight.service.warnings and flight.service.abort("", "operator"))
    assert (result.outcome, result.ending) == ("landed", "operator")
    assert "no optical flow" in result.warnings[0]


def test_a_land_order_on_the_ground_never_takes_off():
    flight = flight_with("land_order@0.7", name="hover")
    result = flight.fly()
    assert (result.ending, result.path_m) == ("operator", pytest.approx(0, abs=0.01))


def test_a_hold_order_stops_the_aircraft_until_it_ends_and_a_land_order_lands_it():
    flight, speeds = flight_with("hold_order@4:4, land_order@9.1"), []
    result = flight.fly(lambda _: speeds.append(np.linalg.norm(flight.rig.velocity)))
    assert speeds[3] > 1 > 0.1 > speeds[7] and speeds[8] > 0.5
    assert (result.outcome, result.ending, result.failsafes) == ("landed", "operator", [])
    assert 0.3 < result.touchdown_mps < 0.8


def test_the_audit_sees_a_motor_that_turns_while_disarmed(monkeypatch):
    def stop_late(n):
        n[flight_loop.THROTTLE] = max(n[flight_loop.THROTTLE] - 100, 0)
        for motor in (1, 2, 3):
            n[flight_loop.THROTTLE + motor] = 0

    monkeypatch.setattr(flight_loop, "_stop_motors", stop_late)
    assert hover_with("link_cut@1").disarmed_motor_ticks > 0


@pytest.mark.parametrize("end", ["board", "companion"])
def test_the_audit_sees_a_corrupt_frame_that_is_used(end, monkeypatch):
    class AnyCrc(int):
        def __ne__(self, other):
            return False

    if end == "board":
        monkeypatch.setattr(listener, "unseal", lambda wire, size: unstuff(wire, size) - CRC_BYTES)
    else:
        lenient = SimpleNamespace(crc32=lambda body: AnyCrc(zlib.crc32(body)))
        monkeypatch.setattr("companion.link.codec.zlib", lenient)
    assert hover_with("link_bit_errors@2:5e-4, link_restored@2.5").corrupt_frames_used > 0


def test_a_line_flips_bits_at_its_rate():
    line = Line(0.002, np.random.default_rng(0))
    line.bit_error_rate = 1e-4
    carried = b"".join(line.carry(bytes(1000)) for _ in range(500))
    assert int.from_bytes(carried).bit_count() == pytest.approx(400, rel=0.15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("link_cut@3:2", "has no size"),
        ("motor_weak@3:2", "between 0 and 1"),
        ("link_delay@3:soon", "between 0 and 10"),
        ("link_delay@:1", "NAME@SECONDS"),
    ],
)
def test_a_wrong_size_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_fault(text)


def test_in_the_dark_it_holds_on_flow_and_then_flies_on_with_no_jump():
    flight = flight_with("darkness@4:4", "mission.goal=[16, 0, 1.2]")
    result = flight.fly()
    assert (result.outcome, result.alarm, result.failsafes) == ("completed", None, ["pose lost"])
    assert "the odometry was lost" in result.warnings[0] and result.stray_m < 0.25
    assert np.linalg.norm(flight.service.anchor.offset.shift_m) > 0.15  # the board's gate


@pytest.mark.parametrize("faults", ["darkness@4:8", "darkness@4:2, flow_lost@4"])
def test_it_lands_and_says_why_if_the_darkness_lasts_or_blinds_the_flow_sensor_too(faults):
    result = flight_with(faults, "world.density=0").fly()
    assert result.outcome == "landed" and "scene dark" in result.alarm
