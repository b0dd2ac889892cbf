"""Flights of the flight core that are stopped at a random instant, with no camera or planner.

`python -m tests.mcu_firmware.orders FIRST_SEED COUNT` flies more of them than the tests do.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from companion.flight.segment_sender import LEAD_S
from companion.planning.segment import Segment
from companion.planning.yaw import turn_to
from mcu_firmware import slots
from protocol import codes
from tools.benchmarks.control_sortie import Sortie, reference_airframe
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import Rig

AIRFRAME = reference_airframe()
HARDEST_MPS = 0.8
WIDEST_M = 0.25
_HORIZON_S = 2.0
_REPLAN_S = 1 / 15


@dataclass(frozen=True)
class Stopped:
    """`strays_m` is the most that it left the accepted segments, and the line down from their end.

    Only that path is known to be free, so it stands for a collision.
    """

    orders: list[tuple[str, str]]  # each with the stage of the segment that it met
    touchdown_mps: float
    strays_m: float

    @property
    def safe(self):
        return self.touchdown_mps <= HARDEST_MPS and self.strays_m <= WIDEST_M


class Wanderer(Sortie):
    """Replans at 15 Hz towards a random velocity, which is new after each hold."""

    def __init__(self, seed):
        self.rng = np.random.default_rng([seed, 1])
        rig = Rig(LocalFirmware, AIRFRAME, Imperfections(), np.random.default_rng(seed))
        super().__init__(rig, AIRFRAME, climb_m=self.rng.uniform(0.5, 1.0))
        self.strays_m, self._velocity, self._due_s = 0.0, None, 0.0
        self.s, self.n = rig.firmware.loop.s, rig.firmware.loop.n

    @property
    def stage(self):
        n = self.n
        if n[slots.CHECKS_LEFT]:
            return "being checked"
        if n[slots.PENDING_ID] != slots.NO_SEGMENT:
            return "accepted"
        if not n[slots.MOVING]:
            return "ended"
        return "the board's own" if n[slots.ACTIVE_ID] == codes.OWN_SEGMENT else "running"

    def wander(self, seconds):
        heading, speed = self.rng.uniform(-math.pi, math.pi), self.rng.uniform(0, 2.5)
        self._velocity = speed * np.array([math.cos(heading), math.sin(heading), 0.0])
        self.wait(seconds)
        self._velocity = None

    def tick(self):
        super().tick()
        if self._velocity is not None and self.rig.time_s >= self._due_s:
            self._plan()
        if self.rig.ticks % 10 == 0 and self.rig.airborne:
            self._measure()

    def _plan(self):
        if self.pilot.can_offer(self.board_s) and self.sequencer.ending is None:
            self._due_s = self.rig.time_s + _REPLAN_S
            in_hand, start_s = self.pilot.in_hand, self.board_s + LEAD_S
            state = in_hand.state_at(start_s)
            end = state[0] + 4 / 7 * _HORIZON_S * self._velocity
            turn = turn_to(in_hand, start_s, math.atan2(self._velocity[1], self._velocity[0]))
            self.pilot.offer(Segment(start_s, state, end, _HORIZON_S, turn))

    def _measure(self):
        s, end = self.s, slots.ACTIVE + slots.SEGMENT_END
        on_path = np.array(s[slots.REFERENCE : slots.REFERENCE + 3])
        on_path[2] += s[slots.DESCENT]
        position = self.rig.position
        below_end_m = math.dist(position[:2], s[end : end + 2])
        self.strays_m = max(self.strays_m, min(math.dist(position, on_path), below_end_m))


def stopped_flight(seed):
    """A hold, a start and then a land order; or, in half of the flights, only the last.

    The times are even in their logarithm, because most goes wrong just after a start.
    """
    sortie, orders = Wanderer(seed), []
    rng = sortie.rng

    def some_s():
        return math.exp(rng.uniform(math.log(0.004), math.log(2.0)))

    sortie.wait_until(lambda: sortie.rig.board_state == codes.FLYING, "take off")
    if rng.random() < 0.85:  # or else the first order comes in the climb
        sortie.take_off()
        sortie.wait(rng.uniform(0, _REPLAN_S))  # frames do not keep step with the board's status
    if rng.random() < 0.5:
        sortie.wander(some_s())
        orders.append(("hold", sortie.stage))
        sortie.wait(rng.uniform(0, 2.6))
    sortie.wander(some_s())
    sortie.sequencer.end("operator")
    while sortie.rig.board_state == codes.FLYING:
        stage = sortie.stage
        sortie.tick()
    orders.append(("land", stage))
    sortie.land()
    return Stopped(orders, float(sortie.rig.body["impact_mps"][0]), sortie.strays_m)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        flight = stopped_flight(seed)
        print(seed, "safe" if flight.safe else "UNSAFE", flight, flush=True)
