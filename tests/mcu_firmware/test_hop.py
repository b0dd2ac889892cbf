"""Closed-loop manual flight: with no companion at all, and with one whose poses are wrong."""

import math

import numpy as np
import pytest

from companion.base.rotations import matrix, turned
from mcu_firmware.boards import simulated as fields
from protocol import codes
from tools.benchmarks.control_sortie import Sortie, reference_airframe
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import Rig

AIRFRAME = reference_airframe()
THROTTLE = fields.IN_STICKS + 2


def tilt_deg(rig):
    return math.degrees(math.acos(min(matrix(rig.attitude)[2, 2], 1.0)))


class Hop:
    """A pilot alone with the aircraft, who has armed it and holds a height by the throttle."""

    def __init__(self, flow_sensor=True, seed=3):
        flaws = Imperfections(flow_sensor=flow_sensor)
        self.rig = Rig(LocalFirmware, AIRFRAME, flaws, np.random.default_rng(seed))
        self.rig.firmware.loop.allow_hops(vars(AIRFRAME))
        self.inputs, self.tilt_deg, self.top_m = self.rig.firmware.inputs, 0.0, 0.0
        self.inputs[fields.IN_MANUAL_SWITCH], self.inputs[THROTTLE] = 1, -1000
        self.wait(0.3)
        for self.inputs[fields.IN_ARM_SWITCH] in (0, 1):
            self.wait(0.4)
        assert self.rig.board_state == codes.PILOT_ARMED

    def wait(self, seconds):
        for _ in range(round(seconds / 0.02)):
            for _ in range(10):
                self.rig.tick()
            self.tilt_deg = max(self.tilt_deg, tilt_deg(self.rig))
            self.top_m = max(self.top_m, self.rig.position[2])

    def hold(self, height_m, seconds):
        for _ in range(round(seconds / 0.1)):
            climb_mps = np.clip(height_m - self.rig.position[2], -0.4, 0.6)
            self.inputs[THROTTLE] = int(60 + 500 * (climb_mps - self.rig.velocity[2]))
            self.wait(0.1)


def test_a_pilot_arms_hops_and_lands_with_no_companion():
    hop = Hop()
    hop.hold(1.0, 5)
    assert hop.rig.position[2] == pytest.approx(1.0, abs=0.25)
    hop.hold(-1.0, 3)
    hop.inputs[THROTTLE] = -1000
    hop.wait(0.4)
    assert not hop.rig.motors_turn and not hop.rig.airborne and hop.tilt_deg < 5
    assert hop.rig.body["impact_mps"][0] < 1.5


@pytest.mark.parametrize("flow_sensor", [True, False])
def test_a_hop_that_loses_its_radio_lands(flow_sensor):
    hop = Hop(flow_sensor)
    hop.hold(1.0, 5)
    hop.rig.rc_lost = True
    hop.wait(4)
    assert not hop.rig.motors_turn and not hop.rig.airborne and hop.top_m < 1.4
    assert hop.rig.body["impact_mps"][0] < 1.5


def test_a_radio_that_is_lost_before_lift_off_leaves_it_on_the_ground():
    hop = Hop()
    hop.inputs[THROTTLE] = -400
    hop.wait(2)
    assert hop.rig.board_state == codes.MANUAL
    hop.rig.rc_lost = True
    hop.wait(2.5)
    assert not hop.rig.motors_turn and hop.top_m < 0.3


def test_poses_that_tilt_away_do_not_tilt_manual_flight():
    rig = Rig(LocalFirmware, AIRFRAME, Imperfections(), np.random.default_rng(7))
    sortie = Sortie(rig, AIRFRAME, climb_m=1.0)
    sortie.take_off()
    rig.firmware.inputs[fields.IN_MANUAL_SWITCH] = 1
    send, began_s = sortie.link.send_pose, rig.time_s

    def send_tilted(time_s, position, attitude):
        send(time_s, position, list(turned(np.array(attitude), 0.1 * (rig.time_s - began_s), 0, 0)))

    sortie.link.send_pose = send_tilted
    sortie.wait(3)
    believed_deg = math.degrees(math.acos(matrix(np.array(sortie.status.attitude))[2, 2]))
    assert believed_deg > 6 and tilt_deg(rig) < 2
