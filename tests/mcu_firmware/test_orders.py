"""Closed-loop flights that are ordered to hold or land, or are handed back, at a bad moment."""

import numpy as np
import pytest

from mcu_firmware.boards import simulated as fields
from protocol import codes
from tests.mcu_firmware.orders import AIRFRAME, HARDEST_MPS, stopped_flight
from tools.benchmarks.control_sortie import Sortie
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import Rig


@pytest.mark.parametrize("seed", range(4))
def test_orders_at_random_instants_end_in_a_soft_landing_on_the_accepted_path(seed):
    flight = stopped_flight(seed)
    assert flight.safe, flight


@pytest.mark.parametrize("radio_lost", [False, True])
def test_the_stop_after_a_fast_sinking_pass_by_the_pilot_stays_off_the_ground(radio_lost):
    rig = Rig(LocalFirmware, AIRFRAME, Imperfections(), np.random.default_rng(7))
    sortie, inputs = Sortie(rig, AIRFRAME, climb_m=2.0), rig.firmware.inputs
    sortie.take_off()
    inputs[fields.IN_MANUAL_SWITCH], inputs[fields.IN_STICKS + 1] = 1, 800
    sortie.wait(1.0)
    inputs[fields.IN_STICKS + 1], inputs[fields.IN_STICKS + 2] = 0, -350
    sortie.wait_until(lambda: rig.velocity[2] < -1.0, "sink")
    if radio_lost:
        rig.rc_lost = True
    else:
        sortie.wait(0.5)
        inputs[fields.IN_MANUAL_SWITCH] = 0
    sortie.wait_until(lambda: rig.board_state != codes.MANUAL, "take over")
    assert rig.velocity[0] > 2.5 and rig.velocity[2] < -0.8 and rig.position[2] > 0.7
    sortie.land()
    assert rig.body["impact_mps"][0] <= HARDEST_MPS
