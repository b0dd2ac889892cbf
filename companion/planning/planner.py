"""What every planner is given, and gives back."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from companion.base.arrays import Floats
from companion.perception.pooling import Pooled
from companion.planning.keep_out import no_discs
from companion.planning.segment import Segment
from companion.planning.yaw import bearing

LOOK_AHEAD_S = 0.5  # about the lag of the yaw
_SEARCH_STEP_RAD = 0.7


@dataclass(frozen=True)
class Vehicle:
    """The target, as predicted for the segment's start. `hold_m` is the range to rest at."""

    position: Floats
    velocity: Floats
    lead_s: float
    hold_m: float

    def at(self, time_s: float) -> Floats:
        """Its position `time_s` after the segment's start."""
        return self.position + self.velocity * time_s


class Pace(NamedTuple):
    """The acceleration wanted along (x, y), the level unit vector to the vehicle.

    Under `least`, the camera lifts off it. If `urgent`, more than `wanted` breaks the stand-off.
    """

    x: float
    y: float
    wanted: float
    least: float
    urgent: bool


NO_PACE = Pace(0.0, 0.0, 0.0, 0.0, False)


@dataclass(frozen=True)
class Aim:
    """Come to rest at `position`, in no less than `least_s`, outside the discs of `keep_out`.

    The camera sweeps round in the direction of `search` (+1 is left) if that is not 0, else
    points at `watch` if there is one, else looks where the planner likes. A planner keeps
    its distance from the vehicle by `pace` if it can, and otherwise by the discs of `stand_off`.
    """

    position: Floats
    vehicle: Vehicle | None = None
    watch: Floats | None = None
    search: float = 0.0
    least_s: float = 0.0
    keep_out: Floats = field(default_factory=no_discs)
    pace: Pace = NO_PACE
    stand_off: Floats = field(default_factory=no_discs)
    most_mps: float = math.inf  # towards the vehicle

    def heading(self, in_hand: Segment, start_s: float) -> float | None:
        """The yaw that the search or the watching asks for; None if the planner may choose."""
        if self.search:
            return in_hand.yaw_at(start_s)[0] + math.copysign(_SEARCH_STEP_RAD, self.search)
        if self.watch is None:
            return None
        return bearing(in_hand.state_at(start_s + LOOK_AHEAD_S)[0], self.watch)


@dataclass(frozen=True)
class Plan:
    """A planned segment, and how many ends were ranked. In an `emergency`, none was clear."""

    segment: Segment
    candidates: int
    emergency: bool = False


class Planner(Protocol):
    """Turns depth and an aim into segments."""

    def observe(self, depth: Pooled, ground_z: float) -> None:
        """Take in every frame, whether or not a plan follows."""

    def plan(self, in_hand: Segment, start_s: float, aim: Aim) -> Plan:
        """A segment that takes over from `in_hand` at `start_s`."""


def ground_distance(one: Floats, other: Floats) -> float:
    """The distance between two points, ignoring height."""
    return math.hypot(one[0] - other[0], one[1] - other[1])


def ground_direction(origin: Floats, point: Floats) -> Floats:
    """The level unit vector from `origin` towards `point`."""
    angle = bearing(origin, point)
    return np.array([math.cos(angle), math.sin(angle), 0.0])
