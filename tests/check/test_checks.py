"""Each check passes on a sound simulated aircraft, and fails on the fault that it is for."""

import math

import numpy as np
import pytest

from companion.base.errors import JobError
from companion.link.board_link import BoardLink
from mcu_firmware.boards import simulated as fields
from protocol import schema
from tools.benchmarks.control_sortie import reference_airframe
from tools.check.at_rest import check_at_rest
from tools.check.by_hand import check_orientation, check_radio
from tools.check.motors import check_motors
from tools.check.probe import Probe
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import Rig

AIRFRAME = reference_airframe()
GYRO, ACCEL = fields.IN_IMU, fields.IN_IMU + 3


class Table:
    """`meddle` changes each tick's inputs before the firmware sees them."""

    def __init__(self, meddle=lambda inputs: None, cps=10):
        self.rig = rig = Rig(LocalFirmware, AIRFRAME, Imperfections(), np.random.default_rng(5))
        rig.pulses_s.extend(0.1 + k / cps for k in range(5 * cps))
        tick = rig.firmware.tick
        rig.firmware.tick = lambda: (meddle(rig.firmware.inputs), tick())
        self.probe = Probe(BoardLink(rig.wire, 1), self.advance)

    def advance(self):
        self.rig.tick()
        return self.rig.time_s

    def failures(self):
        found = check_at_rest(self.probe, AIRFRAME, tube_s=3)
        return {one.name: one.detail for one in found if one.result != "pass"}


def setting(**values):
    def meddle(inputs):
        for name, value in values.items():
            inputs[getattr(fields, f"IN_{name.upper()}")] = value

    return meddle


def upside_down(inputs):
    inputs[ACCEL + 2] *= -1


def unplugged(inputs):
    for channel in range(6):
        inputs[GYRO + channel] = 0


def slow_clock(inputs):
    inputs[fields.IN_TIME_US] = inputs[fields.IN_TIME_US] * 5 // 4 % 2**30


def test_a_sound_aircraft_passes():
    assert Table().failures() == {}


@pytest.mark.parametrize(
    ("meddle", "name", "advice"),
    [
        (upside_down, "imu", "imu_axes"),
        (unplugged, "imu", "absent or stuck"),
        (setting(new_rc=0), "rc", "transmitter"),
        (setting(kill_switch=1), "rc", "kill switch on"),
        (setting(battery_mv=14_000), "battery", "charge it"),
        (setting(battery_mv=19_000), "battery", "battery_divider"),
        (setting(pulse_count=0), "tube", "high voltage"),
        (setting(new_flow=0), "flow", "no flow"),
        (slow_clock, "loop", "400 Hz"),
    ],
)
def test_a_fault_is_named(meddle, name, advice):
    assert advice in Table(meddle).failures()[name]


def test_a_noisy_wire_fails_and_a_dead_one_says_so():
    table = Table()
    table.rig.wire.write(b"noise\0")
    assert "1 frames were damaged" in table.failures()["link"]
    table.rig.wire.cut = True
    with pytest.raises(JobError, match="does not answer"):
        table.probe.health()


class Hands:
    """Does as it is told. `imu` and `flow` map the true x and y to what the sensors say."""

    def __init__(self, imu=((1, 0), (0, 1)), flow=((1, 0), (0, 1)), channels=(0, 1, 2, 3)):
        self.imu, self.flow, self.channels = np.array(imu), np.array(flow), channels
        self.tilt, self.rate, self.radio = np.zeros(2), np.zeros(2), {}
        self.probe = Table(self.meddle).probe
        self.probe.wait(0.6)

    def tell(self, text):
        self.rate[:] = -1 if "left side" in text else 0, 1 if "nose" in text else 0
        if "level" in text:
            self.tilt[:] = 0
        moves = ("roll stick", "pitch stick", "throttle up", "yaw stick")
        for channel, move in zip(self.channels, moves, strict=True):
            self.radio[fields.IN_STICKS + channel] = 1000 * (move in text)
        for name in ("kill", "manual", "arm"):
            self.radio[getattr(fields, f"IN_{name.upper()}_SWITCH")] = f"{name} switch on" in text

    def meddle(self, inputs):
        self.tilt += self.rate * 0.002
        force = self.imu @ [-math.sin(self.tilt[1]), math.sin(self.tilt[0])] * 2048
        for axis in range(2):
            inputs[ACCEL + axis] = round(force[axis])
            inputs[GYRO + axis] += round((self.imu @ self.rate)[axis] / schema.GYRO_RAD_S_PER_COUNT)
            inputs[fields.IN_FLOW + axis] = round((self.flow @ self.rate)[axis] * 1000)
        inputs[fields.IN_RANGE_MM] = 500
        for field, value in self.radio.items():
            inputs[field] = value


@pytest.mark.parametrize(
    ("mounting", "results"),
    [
        ({}, ["pass", "pass"]),
        ({"imu": ((0, 1), (-1, 0))}, ["fail", "fail"]),
        ({"imu": ((-1, 0), (0, -1))}, ["fail", "fail"]),
        ({"flow": ((1, 0), (0, -1))}, ["pass", "fail"]),
    ],
)
def test_a_sensor_mounted_the_wrong_way_round_is_found(mounting, results):
    hands = Hands(**mounting)
    assert [one.result for one in check_orientation(hands.probe, hands)] == results


def test_swapped_radio_channels_are_found():
    hands = Hands()
    assert check_radio(hands.probe, hands).result == "pass"
    hands = Hands(channels=(1, 0, 2, 3))
    assert check_radio(hands.probe, hands).detail.endswith("roll stick right, pitch stick forward")


def test_no_motor_is_tested_with_the_kill_switch_on():
    table = Table(setting(kill_switch=1))
    with pytest.raises(JobError, match="refused to turn a motor: kill switch on"):
        check_motors(table.probe, Hands())
    assert not table.rig.motors_turn
