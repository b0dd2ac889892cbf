"""Closed-loop flights of the flight core."""

import itertools
import math

import numpy as np
import pytest

from mcu_firmware.boards import simulated as fields
from protocol import codes
from tools.benchmarks.control import DISTURBED, NOMINAL, fly_slalom, without_feed_forward
from tools.benchmarks.control_sortie import Sortie, reference_airframe
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import Rig

AIRFRAME = reference_airframe()


def on_the_ground():
    return Sortie(Rig(LocalFirmware, AIRFRAME, Imperfections(), np.random.default_rng(7)), AIRFRAME)


@pytest.fixture
def cruising():
    sortie = on_the_ground()
    sortie.take_off()
    sortie.cruise(lambda time_s: np.array([min(2 * time_s, 3.0), 0.0, 0.0]), 2.5)
    return sortie


def assert_lands_softly(sortie, failsafe):
    sortie.steers = False
    sortie.wait_until(lambda: not sortie.rig.motors_turn, "land")
    sortie.rig.wire.cut = False
    sortie.wait(0.3)
    assert failsafe in codes.fault_names(sortie.status.failsafes)
    assert sortie.rig.position[2] < 0.21 and sortie.rig.body["impact_mps"][0] < 1


def test_the_slalom_is_followed_closely_and_feed_forward_helps():
    nominal = fly_slalom(AIRFRAME, NOMINAL, seed=50)
    assert nominal.mean_speed_mps > 4.9 and nominal.rms_m <= 0.05
    assert fly_slalom(AIRFRAME, DISTURBED, seed=50).rms_m <= 0.15
    assert fly_slalom(without_feed_forward(AIRFRAME), NOMINAL, seed=50).rms_m > nominal.rms_m


def test_with_the_link_cut_it_stops_where_the_segment_ends_and_lands(cruising):
    cruising.wait(0.1)
    end = cruising.pilot.in_hand.end
    cruising.rig.wire.cut = True
    assert_lands_softly(cruising, "link lost")
    assert math.dist(cruising.rig.position[:2], end[:2]) < 0.5


def test_the_scale_of_the_flow_is_learnt_from_poses_and_keeps_a_stop_without_them_true():
    sortie = on_the_ground()
    sortie.rig.sensors["flow_scale"] = 1.15
    sortie.take_off()
    sortie.cruise(lambda time_s: np.array([min(2 * time_s, 3.0), 0.0, 0.0]), 2.5)
    sortie.wait(0.1)
    end, sortie.rig.wire.cut = sortie.pilot.in_hand.end, True
    assert_lands_softly(sortie, "link lost")
    assert math.dist(sortie.rig.position[:2], end[:2]) < 0.08


def test_after_a_jump_of_the_pose_it_lands_without_chasing_it(cruising):
    cruising.pose_error = np.array([0.0, 5.0, 0.0])
    assert_lands_softly(cruising, "pose jumped")
    assert abs(cruising.rig.position[1]) < 0.5


@pytest.mark.parametrize(("stick", "axis", "sign"), [(0, 1, -1), (1, 0, 1), (2, 2, 1)])
def test_the_sticks_move_the_aircraft_their_way_and_it_stops_when_handed_back(stick, axis, sign):
    sortie = on_the_ground()
    sortie.take_off()
    rig, inputs = sortie.rig, sortie.rig.firmware.inputs
    inputs[fields.IN_MANUAL_SWITCH], inputs[fields.IN_STICKS + stick] = 1, 500
    sortie.wait(1)
    assert sortie.status.state == codes.MANUAL
    assert sign * rig.velocity[axis] > 1.5 and np.abs(np.delete(rig.velocity, axis)).max() < 0.6
    inputs[fields.IN_MANUAL_SWITCH] = 0
    sortie.wait_until(lambda: sortie.pilot.in_hand, "resume")
    assert np.linalg.norm(rig.velocity) < 0.2


def test_the_pilot_can_turn_right_and_land_with_no_companion(cruising):
    rig, inputs = cruising.rig, cruising.rig.firmware.inputs
    cruising.wait(2.2)
    rig.wire.cut = True
    inputs[fields.IN_MANUAL_SWITCH], inputs[fields.IN_STICKS + 3] = 1, 500
    cruising.wait(1)
    assert 2 * math.asin(rig.attitude[3]) == pytest.approx(-0.75, abs=0.15)
    inputs[fields.IN_STICKS + 2], inputs[fields.IN_STICKS + 3] = -80, 0
    cruising.wait_until(lambda: rig.position[2] < 0.21, "come down")
    assert rig.motors_turn
    inputs[fields.IN_STICKS + 2] = -1000
    cruising.wait(0.4)
    assert not rig.motors_turn


def test_losing_the_radio_in_manual_flight_lands(cruising):
    cruising.rig.firmware.inputs[fields.IN_MANUAL_SWITCH] = 1
    cruising.wait(0.3)
    cruising.rig.rc_lost = True
    assert_lands_softly(cruising, "RC lost")


@pytest.mark.parametrize(("cps", "loses"), [(500, False), (5000, True)])
def test_pulses_from_a_cut_link_are_resent_or_else_counted_as_lost(cps, loses):
    sortie = on_the_ground()
    sortie.steers = False
    sortie.rig.pulses_s.extend(0.2 + np.arange(2 * cps) / cps)
    for sortie.rig.wire.cut, seconds in ((False, 0.5), (True, 0.8), (False, 2.0)):
        sortie.wait(seconds)
    lost = sum(batch.lost for batch in sortie.pulses)
    assert lost + sum(len(batch.times_s) for batch in sortie.pulses) == 2 * cps
    assert bool(lost) == loses
    for earlier, later in itertools.pairwise(sortie.pulses):
        assert (later.start_s > earlier.end_s) == bool(later.lost)
