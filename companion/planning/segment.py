"""A piece of reference trajectory, as the board will fly it."""

import math
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.planning import minimum_snap


def wrapped(angle: float) -> float:
    """The same angle within ±π."""
    return math.remainder(angle, math.tau)


@dataclass(frozen=True)
class Turn:
    """Cubic yaw from `yaw` and `rate` to rest at `end`."""

    yaw: float
    rate: float
    end: float
    duration_s: float

    def at(self, time_s: float) -> tuple[float, float]:
        """Yaw within ±π, and its rate."""
        tau = min(time_s / self.duration_s, 1.0)
        d, v = self.end - self.yaw, self.rate * self.duration_s
        c2, c3 = 3 * d - 2 * v, v - 2 * d
        yaw = self.yaw + tau * (v + tau * (c2 + tau * c3))
        return wrapped(yaw), (v + tau * (2 * c2 + 3 * tau * c3)) / self.duration_s


@dataclass(frozen=True)
class Segment:
    """Minimum snap from `state` at `start_s` to rest at `end`, where it then stays."""

    start_s: float
    state: Floats
    end: Floats
    duration_s: float
    turn: Turn

    @classmethod
    def resting(cls, time_s: float, position: Floats, yaw: float) -> "Segment":
        """A segment that has already ended at this position and yaw."""
        state = np.zeros((4, 3))
        state[0] = position
        return cls(time_s - 1, state, position, 1.0, Turn(yaw, 0.0, yaw, 1.0))

    def state_at(self, time_s: float) -> Floats:
        """Rows of position, velocity, acceleration and jerk at a board time."""
        return minimum_snap.state_at(self.state, self.end, self.duration_s, time_s - self.start_s)

    def yaw_at(self, time_s: float) -> tuple[float, float]:
        """The yaw (rad) and its rate (rad/s) at a board time."""
        return self.turn.at(time_s - self.start_s)

    def left_s(self, time_s: float) -> float:
        """The time until it comes to rest."""
        return max(self.start_s + self.duration_s - time_s, 0.0)

    def wire_values(self) -> list[float]:
        """The floats of a SEGMENT message, in order."""
        turn = self.turn
        motion = [*self.state.flat, *self.end, self.duration_s]
        return [*motion, turn.yaw, turn.rate, turn.end, turn.duration_s]
