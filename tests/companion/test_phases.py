"""The sequencer against a board that obeys each command."""

import numpy as np
import pytest

from companion.flight.phases import TRANSITIONS, Phase, Sequencer
from companion.link.messages import Ack, Status
from protocol import codes
from protocol.schema import SETTINGS
from tools.sim.scenario import load_scenario

OBEYED = {
    codes.ARM: codes.ARMED,
    codes.DISARM: codes.DISARMED,
    codes.TAKE_OFF: codes.FLYING,
    codes.RESUME: codes.FLYING,
    codes.LAND: codes.LANDING,
}


class Board:
    def __init__(self, state=codes.DISARMED):
        self.state, self.commands, self.time_s = state, [], 0.0
        self.sequencer = Sequencer(self, load_scenario("hover").airframe, 1.0)

    def awaits(self, layout):
        return False

    def request(self, layout, ints, floats):
        if layout is SETTINGS:
            self.sequencer.on_ack(Ack(SETTINGS.kind, 1, codes.ACCEPTED))
        else:
            self.commands.append(ints[0])
            self.state = OBEYED[ints[0]]

    def report(self, times=1, state=None, **orders):
        self.state = self.state if state is None else state
        for _ in range(times):
            self.time_s += 0.3
            status = Status(self.time_s, self.state, *[0] * 5, *[np.zeros(3)] * 5, 0.0, 16.0)
            self.sequencer.on_status(status, camera_works=True, **orders)
        return self.sequencer.phase


def test_a_flight_goes_through_its_phases_in_order():
    board = Board()
    assert board.report(100, started=False) is Phase.CONFIGURE  # and loses no patience
    assert [board.report() for _ in range(4)] == [
        Phase.ARM,
        Phase.ARM,
        Phase.TAKE_OFF,
        Phase.MISSION,
    ]
    assert board.report(state=codes.HOLDING) is Phase.MISSION
    board.sequencer.end("arrived")
    assert (board.report(), board.report(state=codes.DISARMED)) == (Phase.LAND, Phase.DONE)
    assert board.commands == [codes.ARM, codes.TAKE_OFF, codes.RESUME, codes.LAND]
    assert board.sequencer.ending == "arrived"


def test_an_alarm_on_the_ground_disarms_and_never_takes_off():
    board = Board()
    board.report(2)
    assert board.report(2, called_off=True) is Phase.DONE
    assert board.commands == [codes.ARM, codes.DISARM]


@pytest.mark.parametrize("reports", range(3))
def test_a_flight_that_ends_before_take_off_never_takes_off(reports):
    board = Board()
    board.report(reports)
    board.sequencer.end("tube fault")
    assert board.report(3) is Phase.DONE
    assert codes.TAKE_OFF not in board.commands and board.state == codes.DISARMED


def test_a_land_order_withdraws_a_take_off_that_has_not_arrived():
    board = Board()
    board.report(3)
    board.awaits = lambda layout: True
    board.report(state=codes.ARMED, called_off=True)
    board.report(state=codes.ARMED, called_off=True)
    assert board.commands == [codes.ARM, codes.TAKE_OFF, codes.DISARM]


def test_a_land_order_that_crosses_the_take_off_lands():
    board = Board()
    board.report(3)
    board.report(state=codes.ARMED, called_off=True)
    assert board.report(state=codes.FLYING, called_off=True) is Phase.LAND
    assert board.commands[-1] == codes.LAND


def test_a_flight_that_it_did_not_start_is_landed():
    board = Board(codes.HOLDING)
    assert board.report() is Phase.LAND
    assert (board.commands, board.sequencer.ending) == ([codes.LAND], "failsafe")


@pytest.mark.parametrize("state", [codes.LANDING, codes.DISARMED])
def test_a_board_that_comes_down_by_itself_ends_the_flight(state):
    board = Board()
    board.report(4)
    assert board.report(state=state) in (Phase.LAND, Phase.DONE)
    assert board.sequencer.ending == "failsafe"


def test_every_phase_leads_to_the_end():
    ending = {Phase.DONE}
    for _ in Phase:
        ending |= {phase for phase, _, following in TRANSITIONS if following in ending}
    assert ending == set(Phase)
