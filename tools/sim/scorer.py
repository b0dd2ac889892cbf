"""Compares what the companion believes and commands with the truth."""

import math
from dataclasses import dataclass

from companion.base.arrays import Floats
from companion.planning.segment import Segment
from companion.tracking.track import Track
from tools.sim.odometry import IdealOdometry
from tools.sim.rig import Rig

_FRESH_S = 0.2
_FOUND_WITHIN_M = 0.6


@dataclass
class Mean:
    """A running mean, which is NaN while it is empty."""

    total: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.total += value
        self.count += 1

    @property
    def value(self) -> float:
        return self.total / self.count if self.count else math.nan


class Scorer:
    """Gathers a flight's figures.

    It is fed once a frame while under way: from the first planned segment to the mission's end.
    """

    def __init__(self, rig: Rig, odometry: IdealOdometry) -> None:
        self.speed_mps, self.tracking_m2, self.target_m2 = Mean(), Mean(), Mean()
        self.in_view, self.on_target = Mean(), Mean()
        self.min_range_m = math.inf
        self.refound_s = math.nan
        self.hidden_until_s = -math.inf
        self._rig = rig
        self._odometry = odometry

    def hide_vehicle(self, for_s: float) -> None:
        """Note that the vehicle is hidden from now on, to time how soon it is found again."""
        self.hidden_until_s, self.refound_s = self._rig.time_s + for_s, math.nan

    def flying(self, board_s: float, in_hand: Segment) -> float:
        """Score the speed and the distance from the reference; returns that distance, in metres."""
        reference = self._odometry.in_world(in_hand.state_at(board_s)[0])
        error_m = math.dist(self._rig.position, reference)
        self.tracking_m2.add(error_m**2)
        self.speed_mps.add(math.hypot(*self._rig.velocity))
        return error_m

    def following(
        self, board_s: float, vehicle: Floats, in_view: bool, target: Track | None
    ) -> None:
        """Score the range, the view and the target's track against the true `vehicle`."""
        self.min_range_m = min(self.min_range_m, math.dist(self._rig.position[:2], vehicle[:2]))
        shown_s = self._rig.time_s - self.hidden_until_s
        if shown_s < 0:
            return
        if math.isnan(self.refound_s) and math.isfinite(shown_s):
            self.refound_s = math.inf  # only now: a flight may end while the vehicle is hidden
        self.in_view.add(in_view)
        if target is not None and board_s - target.seen_s < _FRESH_S:
            miss_m = math.dist(self._odometry.in_world(target.predict(board_s)[0]), vehicle)
            self.target_m2.add(miss_m**2)
            self.on_target.add(miss_m < _FOUND_WITHIN_M)
            if miss_m < _FOUND_WITHIN_M and self.refound_s == math.inf:
                self.refound_s = shown_s
