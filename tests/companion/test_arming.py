"""What must hold before take-off."""

import numpy as np
import pytest

from companion.base.errors import InputError, JobError
from companion.flight.phases import Sequencer
from companion.link.board_link import BoardLink
from companion.link.messages import Status
from protocol import codes
from tools.sim.scenario import load_scenario
from tools.sim.wire import Wire


def wait(conditions_at, seconds):
    sequencer = Sequencer(BoardLink(Wire(0.002), 1), load_scenario("hover").airframe, 1.0)
    for second in range(seconds + 1):
        state = (second, codes.DISARMED, conditions_at(second), 0, 0, 0, 0)
        sequencer.on_status(Status(*state, *[np.zeros(3)] * 5, 0.0, 16.0), camera_works=True)


def test_the_pilot_has_a_minute_to_turn_the_arm_switch_on():
    wait(lambda second: codes.ARM_OFF, 60)
    with pytest.raises(JobError, match="arm switch off"):
        wait(lambda second: codes.ARM_OFF, 61)


def test_the_other_checks_have_ten_seconds_from_then():
    def conditions_at(second):
        return codes.TILTED | codes.ARM_OFF * (second <= 30)

    wait(conditions_at, 40)
    with pytest.raises(JobError, match="not level"):
        wait(conditions_at, 41)


def test_the_planner_keeps_inside_the_boards_fence():
    assert load_scenario("patrol").planner.fence_m == 450
    assert load_scenario("patrol", ["airframe.fence_radius_m=30"]).planner.fence_m == 29.5


@pytest.mark.parametrize("key", ["fence_radius_m=30", "fence_height_m=0.8"])
def test_a_goal_beyond_the_boards_fence_is_refused(key):
    with pytest.raises(InputError, match=key.partition("=")[0]):
        load_scenario("forest", [f"airframe.{key}"])
